"""Pipelines, each with its layout and its one descriptor set. A shader is GLSL text or SPIR-V bytes."""

import struct
from collections.abc import Callable, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from vkcapture.api import structs as vk
from vkcapture.api.arguments import build, layout_of
from vkcapture.api.errors import UsageError, suggestion
from vkcapture.api.kit.descriptors import Binding, descriptor_set, set_layout
from vkcapture.api.kit.gpu import Gpu
from vkcapture.api.kit.passes import Pass
from vkcapture.api.kit.shaders import compile_glsl
from vkcapture.schema.enums import (
    Format,
    PipelineBindPoint,
    PrimitiveTopology,
    ShaderStageFlags,
    VertexInputRate,
)

Constants = Mapping[int, bool | int | float | bytes]
"""A number takes four bytes."""

STAGES = {
    "vert": ShaderStageFlags.VERTEX,
    "tesc": ShaderStageFlags.TESSELLATION_CONTROL,
    "tese": ShaderStageFlags.TESSELLATION_EVALUATION,
    "geom": ShaderStageFlags.GEOMETRY,
    "task": ShaderStageFlags.TASK_EXT,
    "mesh": ShaderStageFlags.MESH_EXT,
    "frag": ShaderStageFlags.FRAGMENT,
    "comp": ShaderStageFlags.COMPUTE,
}
PUSH_RANGE = (ShaderStageFlags.ALL, 0, 128)
_STATE = {
    "pVertexInputState": "VkPipelineVertexInputStateCreateInfo",
    "pTessellationState": "VkPipelineTessellationStateCreateInfo",
    "pInputAssemblyState": "VkPipelineInputAssemblyStateCreateInfo",
    "pViewportState": "VkPipelineViewportStateCreateInfo",
    "pRasterizationState": "VkPipelineRasterizationStateCreateInfo",
    "pMultisampleState": "VkPipelineMultisampleStateCreateInfo",
    "pDepthStencilState": "VkPipelineDepthStencilStateCreateInfo",
    "pColorBlendState": "VkPipelineColorBlendStateCreateInfo",
    "pDynamicState": "VkPipelineDynamicStateCreateInfo",
}
# The structures that may be chained to those.
_EXTENSIONS = {
    "VkPipelineVertexInputDivisorStateCreateInfo": "pVertexInputState",
    "VkPipelineTessellationDomainOriginStateCreateInfo": "pTessellationState",
    "VkPipelineViewportDepthClipControlCreateInfoEXT": "pViewportState",
    "VkPipelineRasterizationDepthClipStateCreateInfoEXT": "pRasterizationState",
    "VkPipelineRasterizationProvokingVertexStateCreateInfoEXT": "pRasterizationState",
    "VkPipelineRasterizationStateStreamCreateInfoEXT": "pRasterizationState",
    "VkPipelineRasterizationLineStateCreateInfo": "pRasterizationState",
    "VkPipelineColorWriteCreateInfoEXT": "pColorBlendState",
}


class Pipeline(NamedTuple):
    handle: int
    bind_point: PipelineBindPoint
    layout: int
    sets: Sequence[int]


class VertexBuffer(NamedTuple):
    """One vertex binding. Its attributes, each a format and an offset, take the next free locations."""

    stride: int
    attributes: Sequence[tuple[Format, int]]
    rate: VertexInputRate = VertexInputRate.VERTEX


def compute_pipeline(
    gpu: Gpu,
    shader: str | bytes,
    bindings: Sequence[Binding] = (),
    name: str | None = None,
    *,
    constants: Constants | None = None,
    layout: int | None = None,
    **stage: Any,
) -> Pipeline:
    """With a `layout` it has no set of its own. `stage` takes members of `VkPipelineShaderStageCreateInfo`."""
    layout, sets = (layout, []) if layout else _layout(gpu, bindings)
    info = {"stage": shader_stage(gpu, "comp", shader, constants) | stage, "layout": layout}
    (handle,) = gpu.api.vkCreateComputePipelines(gpu.device, 0, [info])
    return Pipeline(gpu.own("Pipeline", handle, name), PipelineBindPoint.COMPUTE, layout, sets)


def graphics_pipeline(
    gpu: Gpu,
    render_pass: Pass,
    vertex: str | bytes | None,
    fragment: str | bytes | None,
    bindings: Sequence[Binding] = (),
    name: str | None = None,
    *,
    stages: Mapping[str, str | bytes] | None = None,
    constants: Constants | None = None,
    edit: Callable[[dict[str, Any]], Mapping[str, Any]] = dict,
    **state: Any,
) -> Pipeline:
    """Draws triangles over the whole framebuffer, with no culling, tests or blending.

    `stages` has further shaders by their file endings, such as "geom". `state` is as for `_fixed_state`. `edit` is
    given the members of `VkGraphicsPipelineCreateInfo`, and returns those to use.
    """
    layout, sets = _layout(gpu, bindings)
    shaders = {"vert": vertex, "frag": fragment, **(stages or {})}
    info = {
        "pNext": [] if render_pass.handle else [vk.PipelineRenderingCreateInfo(**render_pass.formats())],
        "pStages": [shader_stage(gpu, stage, shader, constants) for stage in STAGES if (shader := shaders.get(stage))],
        **_fixed_state(render_pass, **state),
        "layout": layout,
        "renderPass": render_pass.handle,
    }
    (handle,) = gpu.api.vkCreateGraphicsPipelines(gpu.device, 0, [edit(info)])
    return Pipeline(gpu.own("Pipeline", handle, name), PipelineBindPoint.GRAPHICS, layout, sets)


def _fixed_state(
    render_pass: Pass,
    subpass: int = 0,
    vertex_buffers: Sequence[VertexBuffer] = (),
    blend: Mapping[str, Any] | None = None,
    **state: Any,
) -> dict[str, Any]:
    """`state` takes members of the fixed-function structures and their extensions, such as `cullMode`. `blend` takes
    members of `VkPipelineColorBlendAttachmentState`, for every colour attachment."""
    defaults = {
        **_vertex_input(vertex_buffers),
        "topology": PrimitiveTopology.TRIANGLE_LIST,
        "pViewports": [(0, 0, *render_pass.size, 0, 1)],
        "pScissors": [((0, 0), render_pass.size)],
        "lineWidth": 1,
        "rasterizationSamples": render_pass.samples(subpass),
        "depthTestEnable": False,
        "pAttachments": [{"colorWriteMask": 0xF, **(blend or {})}] * len(render_pass.subpasses[subpass].colors),
    }
    return {**_sort_state(defaults | state), "subpass": subpass}


def pipeline_layout(gpu: Gpu, set_layouts: Sequence[int]) -> int:
    return gpu.create("PipelineLayout", pSetLayouts=set_layouts, pPushConstantRanges=[PUSH_RANGE])


def _layout(gpu: Gpu, bindings: Sequence[Binding]) -> tuple[int, list[int]]:
    if not bindings:
        return pipeline_layout(gpu, []), []
    layout = set_layout(gpu, bindings)
    made = descriptor_set(gpu, bindings, layout)
    gpu.api.vkUpdateDescriptorSets(gpu.device, [each.write(n, dstSet=made) for n, each in enumerate(bindings)], [])
    return pipeline_layout(gpu, [layout]), [made]


def shader_stage(gpu: Gpu, stage: str, shader: str | bytes, constants: Constants | None = None) -> dict[str, Any]:
    """The members of a `VkPipelineShaderStageCreateInfo`."""
    code = compile_glsl(shader, stage) if isinstance(shader, str) else shader
    values = {number: _constant_bytes(value) for number, value in (constants or {}).items()}
    sizes = list(map(len, values.values()))
    specialization = {
        "pMapEntries": list(zip(values, accumulate(sizes, initial=0), sizes, strict=False)),
        "pData": b"".join(values.values()),
    }
    return {
        "stage": STAGES[stage],
        "module": gpu.create("ShaderModule", pCode=code),
        "pName": "main",
        "pSpecializationInfo": specialization if values else None,
    }


def _constant_bytes(value: bool | int | float | bytes) -> bytes:
    if isinstance(value, bytes):
        return value
    return struct.pack("<f", value) if isinstance(value, float) else struct.pack("<I", value % 2**32)


def _vertex_input(buffers: Sequence[VertexBuffer]) -> dict[str, Any]:
    attributes = [(binding, *attribute) for binding, buffer in enumerate(buffers) for attribute in buffer.attributes]
    return {
        "pVertexBindingDescriptions": [(binding, buffer.stride, buffer.rate) for binding, buffer in enumerate(buffers)],
        "pVertexAttributeDescriptions": [(location, *attribute) for location, attribute in enumerate(attributes)],
    }


def _sort_state(state: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Puts each member into the structure that has it."""
    types = {structure: structure for structure in _EXTENSIONS} | _STATE
    homes = {member.name: home for home, structure in types.items() for member, _ in layout_of(structure)[2:]}
    del homes["flags"]
    structures: dict[str, dict[str, Any]] = {}
    for name, value in state.items():
        if name not in homes:
            raise UsageError(f"a pipeline has no state {name}{suggestion(name, homes)}")
        structures.setdefault(homes[name], {})[name] = value
    for extension, pointer in _EXTENSIONS.items():
        if members := structures.pop(extension, None):
            structures.setdefault(pointer, {}).setdefault("pNext", []).append(build(extension, members))
    return structures
