"""The `vkCmdSet` commands."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from replayer.errors import UnsupportedError
from replayer.objects.passes import Rect
from replayer.objects.pipelines import typed
from replayer.objects.state import DepthBias, DrawState, Viewport, equations_of, stencil_ops_of, vertex_input_of
from replayer.objects.table import items
from replayer.timeline.recording import Recording, overlaid, records
from vkcapture.format import Struct
from vkcapture.schema.enums import ColorComponentFlags

# The commands whose one parameter is the field's value.
_PLAIN = {
    "LineWidth": "line_width", "CullMode": "cull_mode", "FrontFace": "front_face", "PrimitiveTopology": "topology",
    "DepthTestEnable": "depth_test_enable", "DepthWriteEnable": "depth_write_enable",
    "DepthCompareOp": "depth_compare_op", "DepthBoundsTestEnable": "depth_bounds_test_enable",
    "StencilTestEnable": "stencil_test_enable", "RasterizerDiscardEnable": "rasterizer_discard_enable",
    "DepthBiasEnable": "depth_bias_enable", "PrimitiveRestartEnable": "primitive_restart_enable",
    "BlendConstants": "blend_constants", "PatchControlPointsEXT": "patch_control_points", "LogicOpEXT": "logic_op",
    "DepthClampEnableEXT": "depth_clamp_enable", "PolygonModeEXT": "polygon_mode",
    "RasterizationSamplesEXT": "rasterization_samples", "AlphaToCoverageEnableEXT": "alpha_to_coverage_enable",
    "AlphaToOneEnableEXT": "alpha_to_one_enable", "LogicOpEnableEXT": "logic_op_enable",
    "TessellationDomainOriginEXT": "domain_origin", "RasterizationStreamEXT": "rasterization_stream",
    "ProvokingVertexModeEXT": "provoking_vertex", "LineRasterizationModeEXT": "line_rasterization_mode",
    "LineStippleEnableEXT": "line_stipple_enable", "DepthClipNegativeOneToOneEXT": "negative_one_to_one",
}  # fmt: skip

# Those that take a first element, a count and an array.
_RANGES: dict[str, tuple[str, Callable[[Any], object]]] = {
    "Viewport": ("viewports", Viewport._make),
    "Scissor": ("scissors", Rect.of),
    "ColorBlendEnableEXT": ("color_blend_enables", bool),
    "ColorBlendEquationEXT": ("color_blend_equations", equations_of),
    "ColorWriteMaskEXT": ("color_write_masks", ColorComponentFlags),
}

_FACES: dict[str, tuple[str, Callable[[Struct], object]]] = {
    "StencilCompareMask": ("stencil_compare_mask", lambda args: args.compareMask),
    "StencilWriteMask": ("stencil_write_mask", lambda args: args.writeMask),
    "StencilReference": ("stencil_reference", lambda args: args.reference),
    "StencilOp": ("stencil_ops", stencil_ops_of),
}


def _vertex_input(args: Struct) -> Mapping[str, object]:
    bindings = items(args.pVertexBindingDescriptions)
    divisors = {binding.binding: binding.divisor for binding in bindings}
    return vertex_input_of(bindings, items(args.pVertexAttributeDescriptions), divisors)


_OTHERS: dict[str, Callable[[Struct], Mapping[str, object]]] = {
    "ViewportWithCount": lambda args: {
        "viewport_count": args.viewportCount,
        "viewports": tuple(map(Viewport._make, args.pViewports)),
    },
    "ScissorWithCount": lambda args: {"scissors": tuple(map(Rect.of, args.pScissors))},
    "DepthBias": lambda args: {"depth_bias": DepthBias._make(args[1:])},
    "DepthBounds": lambda args: {"depth_bounds": args[1:]},
    "DepthClipEnableEXT": lambda args: {"depth_clip_enable": bool(args.depthClipEnable)},
    "LineStipple": lambda args: {"line_stipple": args[1:]},
    "SampleMaskEXT": lambda args: {"sample_mask": (args.pSampleMask or [0xFFFF_FFFF])[0]},
    "ColorWriteEnableEXT": lambda args: {"color_write_enables": tuple(map(bool, items(args.pColorWriteEnables)))},
    "VertexInputEXT": _vertex_input,
    "RenderingAttachmentLocations": lambda args: {
        "color_locations": tuple(items(args.pLocationInfo.pColorAttachmentLocations))
    },
}


_Fields = Mapping[str, object]


def _plain(field: str, state: DrawState, args: Struct) -> _Fields:
    return {field: typed(field, args[1])}


def _range(field: str, convert: Callable[[Any], object], state: DrawState, args: Struct) -> _Fields:
    _, first, _, values = args
    return {field: overlaid(getattr(state, field), first, list(map(convert, items(values))))}


def _faces(field: str, read: Callable[[Struct], object], state: DrawState, args: Struct) -> _Fields:
    faces = enumerate(getattr(state, field))
    return {field: tuple(read(args) if args.faceMask >> face & 1 else old for face, old in faces)}


def _other(read: Callable[[Struct], _Fields], state: DrawState, args: Struct) -> _Fields:
    return read(args)


def _sets(command: str, fields: Callable[[DrawState, Struct], _Fields]) -> None:
    records(None, f"Set{command}")(
        lambda recording, args: recording.update((command, args[1:]), lambda: fields(recording.state, args))
    )


for _command, _field in _PLAIN.items():
    _sets(_command, partial(_plain, _field))
for _command, (_field, _convert) in _RANGES.items():
    _sets(_command, partial(_range, _field, _convert))
for _command, (_field, _value) in _FACES.items():
    _sets(_command, partial(_faces, _field, _value))
for _command, _read in _OTHERS.items():
    _sets(_command, partial(_other, _read))


@records(None, "SetSampleLocationsEnableEXT", "SetConservativeRasterizationModeEXT", "SetDiscardRectangleEnableEXT")
def _must_stay_off(recording: Recording, args: Struct) -> None:
    if args[1]:
        raise UnsupportedError("switching this state on")


@records(None, "SetRenderingInputAttachmentIndices", "SetAttachmentFeedbackLoopEnableEXT", "SetDeviceMask")
def _changes_nothing(recording: Recording, args: Struct) -> None:
    """Input attachments are read through their descriptors, feedback loops are found, and there is one device."""
