"""From a draw state to the descriptions of its kernels. State that has no effect is left out, so kernels are shared."""

from typing import NamedTuple

from replayer.errors import InvalidError, UnsupportedError
from replayer.jit.compiler import Kernel
from replayer.kernels.formats import TexelFormat, texel_format
from replayer.kernels.fragment.raster import SAMPLE_LOCATIONS
from replayer.kernels.fragment.state import ColorTarget, FragmentState
from replayer.kernels.geometry.assembly import Assembly
from replayer.kernels.geometry.chain import Discard, Layout, layout_of
from replayer.kernels.geometry.setup import Setup
from replayer.kernels.geometry.state import SetupState
from replayer.kernels.geometry.topology import Shape, shape_of
from replayer.kernels.geometry.vertex import AttributeKind, VertexShading
from replayer.objects.passes import Subpass
from replayer.objects.state import DrawState, element
from replayer.objects.table import DeviceFacts
from replayer.shader.interface import LOCATION, Key
from replayer.shader.program import Shader
from vkcapture.schema.enums import LineRasterizationMode, PolygonMode, ProvokingVertexModeEXT, VertexInputRate

_SMOOTH_EDGED = (LineRasterizationMode.BRESENHAM, LineRasterizationMode.RECTANGULAR_SMOOTH)


class Targets(NamedTuple):
    """What kernels need to know of a subpass."""

    colors: tuple[TexelFormat | None, ...]
    depth: TexelFormat | None
    stencil: bool
    samples: int | None

    @classmethod
    def of(cls, subpass: Subpass) -> "Targets":
        counts = {attachment.view.image.samples for attachment in subpass.targets()}
        if len(counts) > 1:
            raise UnsupportedError("a subpass whose attachments differ in their number of samples")
        colors = tuple(use.attachment.surface.format if use else None for use in subpass.colors)
        depth = subpass.depth.attachment.surface.format if subpass.depth else None
        return cls(colors, depth, subpass.stencil is not None, next(iter(counts), None))


class Kernels(NamedTuple):
    shape: Shape
    links: list[tuple[Kernel, Shader | None]]
    fragment: FragmentState | None


def kernels_for(
    state: DrawState, device: DeviceFacts, targets: Targets, index_bytes: int, counts_samples: bool
) -> Kernels:
    for stage in ("tessellation_control", "tessellation_evaluation", "geometry", "task", "mesh"):
        if getattr(state, f"{stage}_shader"):
            raise UnsupportedError(f"a {stage.replace('_', ' ')} shader")
    if state.vertex_shader is None:
        raise InvalidError("no vertex shader is bound")
    shape = shape_of(state.topology, state.patch_control_points)
    if not 1 <= len(shape.own) <= 3:
        raise InvalidError("patches are drawn without tessellation shaders")
    last = state.provoking_vertex == ProvokingVertexModeEXT.LAST_VERTEX_EXT
    restart = state.primitive_restart_enable and index_bytes > 0
    links: list[tuple[Kernel, Shader | None]] = [
        (Assembly(state.topology, shape.corners, index_bytes, restart, last, False), None),
        (VertexShading(state.vertex_shader, _attributes(state, state.vertex_shader)), state.vertex_shader),
    ]
    if state.rasterizer_discard_enable:
        return Kernels(shape, [*links, (Discard(), None)], None)
    layout = layout_of(state.vertex_shader.program.output_cells)
    samples = targets.samples or state.rasterization_samples
    if samples not in SAMPLE_LOCATIONS:
        raise UnsupportedError(f"rasterization with {samples} samples")
    setup = _setup(state, device, targets, layout, len(shape.own), samples)
    fragment = _fragment(state, targets, layout, setup, samples, counts_samples)
    return Kernels(shape, [*links, (Setup(setup), None)], fragment)


def _attributes(state: DrawState, shader: Shader) -> tuple[AttributeKind, ...]:
    read = {cell.key.number // 4 for cell in shader.program.input_cells if cell.key.name == LOCATION}
    kinds = []
    for attribute in sorted(state.vertex_attributes):
        if attribute.location in read:
            per_instance, format = attribute.input_rate == VertexInputRate.INSTANCE, texel_format(attribute.format)
            if format.compression:
                raise InvalidError("a vertex attribute has a compressed format")
            kinds.append(
                AttributeKind(attribute.location, format, per_instance, per_instance and attribute.divisor != 1)
            )
    return tuple(kinds)


def _setup(
    state: DrawState, device: DeviceFacts, targets: Targets, layout: Layout, corners: int, samples: int
) -> SetupState:
    def row(name: str) -> int | None:
        return layout.index(Key(name, 0)) if Key(name, 0) in layout else None

    if state.polygon_mode > PolygonMode.POINT:
        raise UnsupportedError(f"the polygon mode {state.polygon_mode.name}")
    setup = SetupState(
        corners=corners,
        polygon_mode=state.polygon_mode if corners == 3 else PolygonMode.FILL,
        line_mode=None,
        provoking_last=state.provoking_vertex == ProvokingVertexModeEXT.LAST_VERTEX_EXT,
        depth_clip=not state.depth_clamp_enable if state.depth_clip_enable is None else state.depth_clip_enable,
        negative_one_to_one=state.negative_one_to_one,
        multisampled=samples > 1,
        subpixel_bits=device.subpixel_bits,
        biased_depth=targets.depth if state.depth_bias_enable and corners == 3 else None,
        point_size_row=None,
        point_size_limit=1.0,
        layer_row=row("Layer"),
        viewport_row=row("ViewportIndex"),
        primitive_id_row=row("PrimitiveId"),
        cull_rows=tuple(index for index, key in enumerate(layout) if key.name == "CullDistance"),
    )
    if setup.drawn_as == PolygonMode.POINT:
        return setup._replace(point_size_row=row("PointSize"), point_size_limit=device.largest_point)
    if setup.drawn_as == PolygonMode.LINE:
        if state.line_stipple_enable:
            raise UnsupportedError("line stipple")
        default = LineRasterizationMode.RECTANGULAR if device.strict_lines else None
        return setup._replace(line_mode=state.line_rasterization_mode or default)
    return setup


def _colors(state: DrawState, targets: Targets, shader: Shader) -> tuple[ColorTarget, ...]:
    """An attachment for which the shader has no output keeps its contents."""
    written = {cell.key.number // 4 for cell in shader.program.output_cells if cell.key.name == LOCATION}
    colors = []
    for index, format in enumerate(targets.colors):
        location, mask = element(state.color_locations, index, index), int(element(state.color_write_masks, index, 15))
        if format and mask and location in written and element(state.color_write_enables, index, True):
            blend = (
                element(state.color_blend_equations, index, None)
                if element(state.color_blend_enables, index, False)
                else None
            )
            colors.append(ColorTarget(index, location, format, mask, blend))
    return tuple(colors)


def _fragment(
    state: DrawState, targets: Targets, layout: Layout, setup: SetupState, samples: int, counts: bool
) -> FragmentState:
    shader = state.fragment_shader
    inputs = shader.program.input_cells if shader else ()
    per_sample = any(cell.sampling == "Sample" or cell.key.name in ("SampleId", "SamplePosition") for cell in inputs)
    depth_test = bool(targets.depth and state.depth_test_enable)
    depth_bounds = bool(targets.depth and state.depth_bounds_test_enable)
    return FragmentState(
        shader=shader,
        layout=layout,
        provoking_corner=2 * setup.provoking_last,
        samples=samples,
        centred_samples=setup.line_mode in _SMOOTH_EDGED,
        sample_shading=samples > 1 and shader is not None and (per_sample or state.min_sample_shading * samples > 1),
        alpha_to_coverage=state.alpha_to_coverage_enable,
        alpha_to_one=state.alpha_to_one_enable,
        depth_format=targets.depth if depth_test or depth_bounds else None,
        depth_compare=state.depth_compare_op if depth_test else None,
        depth_write=depth_test and state.depth_write_enable,
        depth_bounds=depth_bounds,
        depth_clamp=state.depth_clamp_enable,
        stencil=state.stencil_ops[::-1] if targets.stencil and state.stencil_test_enable else None,
        colors=_colors(state, targets, shader) if shader else (),
        logic_op=state.logic_op if state.logic_op_enable else None,
        counts_samples=counts,
    )
