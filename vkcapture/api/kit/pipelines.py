"""Pipelines, each with its layout and its one descriptor set. A shader is GLSL text or SPIR-V bytes."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from vkcapture.api import structs as vk
from vkcapture.api.arguments import layout_of
from vkcapture.api.errors import UsageError, suggestion
from vkcapture.api.kit.descriptors import Binding, descriptor_set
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

Constants = Mapping[int, bool | int | float]

_PUSH_BYTES = 128
_STAGES = {"vert": ShaderStageFlags.VERTEX, "frag": ShaderStageFlags.FRAGMENT, "comp": ShaderStageFlags.COMPUTE}
_STATE = {
    "pInputAssemblyState": "VkPipelineInputAssemblyStateCreateInfo",
    "pViewportState": "VkPipelineViewportStateCreateInfo",
    "pRasterizationState": "VkPipelineRasterizationStateCreateInfo",
    "pMultisampleState": "VkPipelineMultisampleStateCreateInfo",
    "pDepthStencilState": "VkPipelineDepthStencilStateCreateInfo",
    "pColorBlendState": "VkPipelineColorBlendStateCreateInfo",
    "pDynamicState": "VkPipelineDynamicStateCreateInfo",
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
) -> Pipeline:
    layout, sets = _layout(gpu, bindings)
    info = {"stage": _stage(gpu, "comp", shader, constants), "layout": layout}
    (handle,) = gpu.api.vkCreateComputePipelines(gpu.device, 0, [info])
    return Pipeline(gpu.own("Pipeline", handle, name), PipelineBindPoint.COMPUTE, layout, sets)


def graphics_pipeline(
    gpu: Gpu,
    render_pass: Pass,
    vertex: str | bytes,
    fragment: str | bytes | None,
    bindings: Sequence[Binding] = (),
    name: str | None = None,
    *,
    subpass: int = 0,
    vertex_buffers: Sequence[VertexBuffer] = (),
    blend: Mapping[str, Any] | None = None,
    constants: Constants | None = None,
    **state: Any,
) -> Pipeline:
    """Draws triangles over the whole framebuffer, with no culling, tests or blending.

    `state` takes members of the fixed-function structures, such as `cullMode` and `depthTestEnable`. `blend` takes
    members of `VkPipelineColorBlendAttachmentState`, for every colour attachment.
    """
    layout, sets = _layout(gpu, bindings)
    defaults = {
        "topology": PrimitiveTopology.TRIANGLE_LIST,
        "pViewports": [(0, 0, *render_pass.size, 0, 1)],
        "pScissors": [((0, 0), render_pass.size)],
        "lineWidth": 1,
        "rasterizationSamples": render_pass.attachments[0].image.samples,
        "pAttachments": [{"colorWriteMask": 0xF, **(blend or {})}] * len(render_pass.subpasses[subpass].colors),
    }
    shaders = {"vert": vertex, "frag": fragment}
    info = {
        "pNext": None if render_pass.handle else vk.PipelineRenderingCreateInfo(**render_pass.formats()),
        "pStages": [_stage(gpu, stage, shader, constants) for stage, shader in shaders.items() if shader],
        "pVertexInputState": _vertex_input(vertex_buffers),
        **_sort_state(defaults | state),
        "layout": layout,
        "renderPass": render_pass.handle,
        "subpass": subpass,
    }
    (handle,) = gpu.api.vkCreateGraphicsPipelines(gpu.device, 0, [info])
    return Pipeline(gpu.own("Pipeline", handle, name), PipelineBindPoint.GRAPHICS, layout, sets)


def _layout(gpu: Gpu, bindings: Sequence[Binding]) -> tuple[int, list[int]]:
    sets = [descriptor_set(gpu, bindings)] if bindings else []
    layout = gpu.create(
        "PipelineLayout",
        pSetLayouts=[set_layout for _, set_layout in sets],
        pPushConstantRanges=[(ShaderStageFlags.ALL, 0, _PUSH_BYTES)],
    )
    return layout, [made for made, _ in sets]


def _stage(gpu: Gpu, stage: str, shader: str | bytes, constants: Constants | None) -> dict[str, Any]:
    code = compile_glsl(shader, stage) if isinstance(shader, str) else shader
    constants = constants or {}
    specialization = {
        "pMapEntries": [(number, 4 * position, 4) for position, number in enumerate(constants)],
        "pData": b"".join(
            struct.pack("<f", value) if isinstance(value, float) else struct.pack("<I", value % 2**32)
            for value in constants.values()
        ),
    }
    return {
        "stage": _STAGES[stage],
        "module": gpu.create("ShaderModule", pCode=code),
        "pName": "main",
        "pSpecializationInfo": specialization if constants else None,
    }


def _vertex_input(buffers: Sequence[VertexBuffer]) -> dict[str, Any]:
    attributes = [(binding, *attribute) for binding, buffer in enumerate(buffers) for attribute in buffer.attributes]
    return {
        "pVertexBindingDescriptions": [(binding, buffer.stride, buffer.rate) for binding, buffer in enumerate(buffers)],
        "pVertexAttributeDescriptions": [(location, *attribute) for location, attribute in enumerate(attributes)],
    }


def _sort_state(state: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Puts each member into the structure that has it."""
    homes = {member.name: pointer for pointer, structure in _STATE.items() for member, _ in layout_of(structure)[3:]}
    structures: dict[str, dict[str, Any]] = {"pDepthStencilState": {}}
    for name, value in state.items():
        if name not in homes:
            raise UsageError(f"a pipeline has no state {name}{suggestion(name, homes)}")
        structures.setdefault(homes[name], {})[name] = value
    return structures
