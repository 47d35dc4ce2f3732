"""The one draw state that pipelines, libraries, shader objects and dynamic state all come down to."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeVar

from replayer.errors import InvalidError
from replayer.kernels.abi import MAX_ATTRIBUTES
from replayer.kernels.fragment.state import Equation, StencilOps
from replayer.objects.passes import Rect
from replayer.shader.program import Shader
from vkcapture.format import Struct
from vkcapture.schema.enums import (
    BlendFactor,
    BlendOp,
    ColorComponentFlags,
    CompareOp,
    CullModeFlags,
    DynamicState,
    FrontFace,
    LineRasterizationMode,
    LogicOp,
    PolygonMode,
    PrimitiveTopology,
    ProvokingVertexModeEXT,
    StencilOp,
    TessellationDomainOrigin,
    VertexInputRate,
)

_Value = TypeVar("_Value")


class VertexAttribute(NamedTuple):
    location: int
    binding: int
    format: int
    offset: int
    input_rate: VertexInputRate
    divisor: int


class Viewport(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    min_depth: float
    max_depth: float


class DepthBias(NamedTuple):
    constant_factor: float
    clamp: float
    slope_factor: float


_KEEP = StencilOps(StencilOp.KEEP, StencilOp.KEEP, StencilOp.KEEP, CompareOp.ALWAYS)


class DrawState(NamedTuple):
    """A pair is for front faces, then back faces. Other tuples are by binding, viewport or colour attachment."""

    vertex_attributes: tuple[VertexAttribute, ...] = ()
    vertex_strides: tuple[int | None, ...] = ()
    topology: PrimitiveTopology = PrimitiveTopology.TRIANGLE_LIST
    primitive_restart_enable: bool = False

    vertex_shader: Shader | None = None
    tessellation_control_shader: Shader | None = None
    tessellation_evaluation_shader: Shader | None = None
    geometry_shader: Shader | None = None
    task_shader: Shader | None = None
    mesh_shader: Shader | None = None
    patch_control_points: int = 0
    domain_origin: TessellationDomainOrigin = TessellationDomainOrigin.UPPER_LEFT
    viewport_count: int = 0
    viewports: tuple[Viewport | None, ...] = ()
    scissors: tuple[Rect | None, ...] = ()
    negative_one_to_one: bool = False
    depth_clamp_enable: bool = False
    depth_clip_enable: bool | None = None
    """None leaves it to be the opposite of `depth_clamp_enable`."""
    rasterizer_discard_enable: bool = False
    rasterization_stream: int = 0
    polygon_mode: PolygonMode = PolygonMode.FILL
    cull_mode: CullModeFlags = CullModeFlags.NONE
    front_face: FrontFace = FrontFace.COUNTER_CLOCKWISE
    provoking_vertex: ProvokingVertexModeEXT = ProvokingVertexModeEXT.FIRST_VERTEX_EXT
    depth_bias_enable: bool = False
    depth_bias: DepthBias = DepthBias(0.0, 0.0, 0.0)
    line_width: float = 1.0
    line_rasterization_mode: LineRasterizationMode = LineRasterizationMode.DEFAULT
    line_stipple_enable: bool = False
    line_stipple: tuple[int, int] = (1, 0xFFFF)
    """The factor and the pattern."""

    fragment_shader: Shader | None = None
    depth_test_enable: bool = False
    depth_write_enable: bool = False
    depth_compare_op: CompareOp = CompareOp.NEVER
    depth_bounds_test_enable: bool = False
    depth_bounds: tuple[float, float] = (0.0, 1.0)
    stencil_test_enable: bool = False
    stencil_ops: tuple[StencilOps, StencilOps] = (_KEEP, _KEEP)
    stencil_compare_mask: tuple[int, int] = (0, 0)
    stencil_write_mask: tuple[int, int] = (0, 0)
    stencil_reference: tuple[int, int] = (0, 0)

    rasterization_samples: int = 1
    min_sample_shading: float = 0.0
    """0 if sample shading is off."""
    sample_mask: int = 0xFFFF_FFFF
    alpha_to_coverage_enable: bool = False
    alpha_to_one_enable: bool = False

    logic_op_enable: bool = False
    logic_op: LogicOp = LogicOp.COPY
    color_blend_enables: tuple[bool | None, ...] = ()
    color_blend_equations: tuple[tuple[Equation, Equation] | None, ...] = ()
    color_write_masks: tuple[ColorComponentFlags | None, ...] = ()
    color_write_enables: tuple[bool, ...] = ()
    color_locations: tuple[int, ...] = ()
    blend_constants: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)


def element(values: Sequence[_Value | None], index: int, default: _Value) -> _Value:
    """Of state that is set in ranges, and so may have gaps."""
    value = values[index] if index < len(values) else None
    return default if value is None else value


def _fields(first: str, last: str) -> tuple[str, ...]:
    return DrawState._fields[DrawState._fields.index(first) : DrawState._fields.index(last) + 1]


GROUPS = {
    "vertex input": _fields("vertex_attributes", "primitive_restart_enable"),
    "pre-rasterization": _fields("vertex_shader", "line_stipple"),
    "fragment shader": _fields("fragment_shader", "stencil_reference"),
    "multisample": _fields("rasterization_samples", "alpha_to_one_enable"),
    "fragment output": _fields("logic_op_enable", "blend_constants"),
}

_IRREGULAR: Mapping[str, tuple[str, ...]] = {
    "VIEWPORT": ("viewports",),
    "SCISSOR": ("scissors",),
    "VIEWPORT_WITH_COUNT": ("viewports", "viewport_count"),
    "SCISSOR_WITH_COUNT": ("scissors",),
    "PRIMITIVE_TOPOLOGY": ("topology",),
    "VERTEX_INPUT_BINDING_STRIDE": ("vertex_strides",),
    "VERTEX_INPUT": ("vertex_attributes", "vertex_strides"),
    "STENCIL_OP": ("stencil_ops",),
    "TESSELLATION_DOMAIN_ORIGIN": ("domain_origin",),
    "COLOR_BLEND_ENABLE": ("color_blend_enables",),
    "COLOR_BLEND_EQUATION": ("color_blend_equations",),
    "COLOR_WRITE_MASK": ("color_write_masks",),
    "COLOR_WRITE_ENABLE": ("color_write_enables",),
    "PROVOKING_VERTEX_MODE": ("provoking_vertex",),
    "DEPTH_CLIP_NEGATIVE_ONE_TO_ONE": ("negative_one_to_one",),
}


def fields_of(dynamic: int) -> tuple[str, ...]:
    """The fields that a dynamic state stands for; none if the device has no such state."""
    name = DynamicState(dynamic).name.removesuffix("_EXT")
    return _IRREGULAR.get(name) or tuple({name.lower()}.intersection(DrawState._fields))


def equations_of(given: Struct) -> tuple[Equation, Equation]:
    """From a blend attachment's state, or a `VkColorBlendEquationEXT`."""
    return (
        Equation(
            BlendFactor(given.srcColorBlendFactor), BlendFactor(given.dstColorBlendFactor), BlendOp(given.colorBlendOp)
        ),
        Equation(
            BlendFactor(given.srcAlphaBlendFactor), BlendFactor(given.dstAlphaBlendFactor), BlendOp(given.alphaBlendOp)
        ),
    )


def stencil_ops_of(given: Struct) -> StencilOps:
    return StencilOps(
        StencilOp(given.failOp), StencilOp(given.passOp), StencilOp(given.depthFailOp), CompareOp(given.compareOp)
    )


def vertex_input_of(
    bindings: Sequence[Struct], attributes: Sequence[Struct], divisors: Mapping[int, int]
) -> dict[str, object]:
    by_number = {binding.binding: binding for binding in bindings}
    if max([*by_number, *(attribute.location for attribute in attributes)], default=0) >= MAX_ATTRIBUTES:
        raise InvalidError(f"a vertex binding or attribute is numbered {MAX_ATTRIBUTES} or more")

    def attribute_of(given: Struct) -> VertexAttribute:
        rate = VertexInputRate(by_number[given.binding].inputRate)
        return VertexAttribute(
            given.location, given.binding, given.format, given.offset, rate, divisors.get(given.binding, 1)
        )

    strides = [
        by_number[number].stride if number in by_number else None for number in range(max(by_number, default=-1) + 1)
    ]
    return {"vertex_attributes": tuple(map(attribute_of, attributes)), "vertex_strides": tuple(strides)}
