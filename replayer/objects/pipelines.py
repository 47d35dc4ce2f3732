"""Pipelines and pipeline libraries, as the fields of the draw state that they fix."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from replayer.objects.passes import Rect
from replayer.objects.shaders import COMPUTE_SHADER, STAGES, stage_shader
from replayer.objects.state import (
    GROUPS,
    DepthBias,
    DrawState,
    Viewport,
    equations_of,
    fields_of,
    stencil_ops_of,
    vertex_input_of,
)
from replayer.objects.table import DeviceFacts, Objects, foreign_structures, handles, items
from vkcapture.format import Call, Struct
from vkcapture.schema import enums
from vkcapture.schema.enums import GraphicsPipelineLibraryFlagsEXT as Subsets

Fields = dict[str, object]

_SUBSETS = {
    Subsets.VERTEX_INPUT_INTERFACE_EXT: GROUPS["vertex input"],
    Subsets.PRE_RASTERIZATION_SHADERS_EXT: GROUPS["pre-rasterization"],
    Subsets.FRAGMENT_SHADER_EXT: GROUPS["fragment shader"],
    Subsets.FRAGMENT_OUTPUT_INTERFACE_EXT: GROUPS["multisample"] + GROUPS["fragment output"],
}


@dataclass(frozen=True, eq=False)
class Pipeline:
    id: int
    static: Mapping[str, object]
    """Binding the pipeline sets these fields, and leaves the others as they are."""
    dynamic: frozenset[str] = frozenset()
    libraries: tuple["Pipeline", ...] = ()
    caveats: tuple[str, ...] = ()
    """What the pipeline asks for that the device ignores."""
    subsets: int = 0
    """The parts of a graphics pipeline that it defines itself."""
    base: int | None = None
    """The pipeline that it is a derivative of."""
    created: Call | None = None

    def source_of(self, field: str) -> "Pipeline":
        """The library, however deeply linked, that fixes a field; else the pipeline itself."""
        return next((each.source_of(field) for each in reversed(self.libraries) if field in each.static), self)


def _vertex_input(given: Struct) -> Fields:
    extra = given.chained("VkPipelineVertexInputDivisorStateCreateInfo")
    divisors = {each.binding: each.divisor for each in items(extra and extra.pVertexBindingDivisors)}
    return vertex_input_of(items(given.pVertexBindingDescriptions), items(given.pVertexAttributeDescriptions), divisors)


def _input_assembly(given: Struct) -> Fields:
    return {"topology": given.topology, "primitive_restart_enable": given.primitiveRestartEnable}


def _tessellation(given: Struct) -> Fields:
    origin = given.chained("VkPipelineTessellationDomainOriginStateCreateInfo")
    return {"patch_control_points": given.patchControlPoints, "domain_origin": origin.domainOrigin if origin else 0}


def _viewport(given: Struct) -> Fields:
    control = given.chained("VkPipelineViewportDepthClipControlCreateInfoEXT")
    return {
        "viewport_count": given.viewportCount,
        "viewports": tuple(Viewport(*each) for each in items(given.pViewports)),
        "scissors": tuple(map(Rect.of, items(given.pScissors))),
        "negative_one_to_one": bool(control and control.negativeOneToOne),
    }


def _rasterization(given: Struct) -> Fields:
    fields: Fields = {
        "depth_clamp_enable": given.depthClampEnable,
        "rasterizer_discard_enable": given.rasterizerDiscardEnable,
        "polygon_mode": given.polygonMode,
        "cull_mode": given.cullMode,
        "front_face": given.frontFace,
        "depth_bias_enable": given.depthBiasEnable,
        "depth_bias": DepthBias(given.depthBiasConstantFactor, given.depthBiasClamp, given.depthBiasSlopeFactor),
        "line_width": given.lineWidth,
    }
    if clip := given.chained("VkPipelineRasterizationDepthClipStateCreateInfoEXT"):
        fields["depth_clip_enable"] = bool(clip.depthClipEnable)
    if provoking := given.chained("VkPipelineRasterizationProvokingVertexStateCreateInfoEXT"):
        fields["provoking_vertex"] = provoking.provokingVertexMode
    if stream := given.chained("VkPipelineRasterizationStateStreamCreateInfoEXT"):
        fields["rasterization_stream"] = stream.rasterizationStream
    if line := given.chained("VkPipelineRasterizationLineStateCreateInfo"):
        fields["line_rasterization_mode"] = line.lineRasterizationMode
        fields["line_stipple_enable"] = line.stippledLineEnable
        fields["line_stipple"] = (line.lineStippleFactor, line.lineStipplePattern)
    return fields


def _multisample(given: Struct) -> Fields:
    return {
        "rasterization_samples": given.rasterizationSamples,
        "min_sample_shading": given.minSampleShading if given.sampleShadingEnable else 0.0,
        "sample_mask": (given.pSampleMask or [0xFFFF_FFFF])[0],
        "alpha_to_coverage_enable": given.alphaToCoverageEnable,
        "alpha_to_one_enable": given.alphaToOneEnable,
    }


def _or_default(convert: Callable[[Struct], object], given: Struct, default: object) -> object:
    """State that is dynamic or switched off may hold garbage."""
    try:
        return convert(given)
    except ValueError:
        return default


def _depth_stencil(given: Struct) -> Fields:
    faces, keep = (given.front, given.back), DrawState().stencil_ops[0]
    return {
        "depth_test_enable": given.depthTestEnable,
        "depth_write_enable": given.depthWriteEnable,
        "depth_compare_op": given.depthCompareOp,
        "depth_bounds_test_enable": given.depthBoundsTestEnable,
        "depth_bounds": (given.minDepthBounds, given.maxDepthBounds),
        "stencil_test_enable": given.stencilTestEnable,
        "stencil_ops": tuple(_or_default(stencil_ops_of, face, keep) for face in faces),
        "stencil_compare_mask": tuple(face.compareMask for face in faces),
        "stencil_write_mask": tuple(face.writeMask for face in faces),
        "stencil_reference": tuple(face.reference for face in faces),
    }


def _color_blend(given: Struct) -> Fields:
    attachments, enables = items(given.pAttachments), given.chained("VkPipelineColorWriteCreateInfoEXT")
    return {
        "logic_op_enable": given.logicOpEnable,
        "logic_op": given.logicOp & 15,
        "color_blend_enables": tuple(bool(each.blendEnable) for each in attachments),
        "color_blend_equations": tuple(_or_default(equations_of, each, None) for each in attachments),
        "color_write_masks": tuple(enums.ColorComponentFlags(each.colorWriteMask & 15) for each in attachments),
        "color_write_enables": tuple(map(bool, items(enables and enables.pColorWriteEnables))),
        "blend_constants": tuple(given.blendConstants),
    }


_STATES = {
    "pVertexInputState": _vertex_input,
    "pInputAssemblyState": _input_assembly,
    "pTessellationState": _tessellation,
    "pViewportState": _viewport,
    "pRasterizationState": _rasterization,
    "pMultisampleState": _multisample,
    "pDepthStencilState": _depth_stencil,
    "pColorBlendState": _color_blend,
}


def typed(field: str, value: object) -> object:
    """A plain number as the boolean or enumerant that the field holds."""
    default = DrawState._field_defaults[field]
    return type(default)(value) if isinstance(default, int) and isinstance(value, int) else value


def _flags(info: Struct) -> int:
    return int((info.chained("VkPipelineCreateFlags2CreateInfo") or info).flags)


def _base(info: Struct, batch: Sequence[int]) -> int | None:
    if not _flags(info) & enums.PipelineCreateFlags.DERIVATIVE:
        return None
    return (
        batch[info.basePipelineIndex] if 0 <= info.basePipelineIndex < len(batch) else info.basePipelineHandle
    ) or None


def _own_subsets(info: Struct, links: bool) -> int:
    if given := info.chained("VkGraphicsPipelineLibraryCreateInfoEXT"):
        return int(given.flags)
    return 0 if links or _flags(info) & enums.PipelineCreateFlags.LIBRARY_KHR else sum(_SUBSETS)


def _graphics(objects: Objects, device: DeviceFacts, id: int, info: Struct) -> Pipeline:
    linked = info.chained("VkPipelineLibraryCreateInfoKHR")
    libraries = [objects.get(library, Pipeline) for library in items(linked and linked.pLibraries)]
    subsets = _own_subsets(info, bool(libraries))
    own = {field for subset, fields in _SUBSETS.items() if subsets & subset for field in fields}
    dynamic_states = items(info.pDynamicState and info.pDynamicState.pDynamicStates)
    dynamic = own.intersection(field for state in dynamic_states for field in fields_of(state))
    given: Fields = {STAGES[stage.stage][0]: stage_shader(objects, device, stage) for stage in items(info.pStages)}
    for member, read in _STATES.items():
        given |= read(getattr(info, member)) if getattr(info, member) else {}
    static = {field: typed(field, given.get(field, DrawState._field_defaults[field])) for field in own - dynamic}
    # These follow the commands of the pass, with which the pipeline must agree.
    static.pop("color_locations", None)
    caveats = list(foreign_structures(info, *(getattr(info, member) for member in _STATES)))
    for library in libraries:
        static |= library.static
        dynamic |= library.dynamic
        caveats += library.caveats
    return Pipeline(id, static, frozenset(dynamic), tuple(libraries), tuple(caveats), subsets)


def _compute(objects: Objects, device: DeviceFacts, id: int, info: Struct) -> Pipeline:
    return Pipeline(id, {COMPUTE_SHADER: stage_shader(objects, device, info.stage)})


def _create(make: Callable[[Objects, DeviceFacts, int, Struct], Pipeline], objects: Objects, args: Struct) -> None:
    """A batch may fail in part; the pipelines that were made have handles."""
    batch = items(args.pPipelines)

    def made(device: DeviceFacts, id: int, info: Struct) -> Pipeline:
        return replace(make(objects, device, id, info), base=_base(info, batch), created=objects.call)

    for id, info in zip(batch, args.pCreateInfos, strict=False):
        objects.create(id, partial(made, objects.get(args.device, DeviceFacts), id, info))


handles("vkCreateGraphicsPipelines")(partial(_create, _graphics))
handles("vkCreateComputePipelines")(partial(_create, _compute))
