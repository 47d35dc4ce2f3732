"""From a draw state to the descriptions of its kernels. State that has no effect is left out, so kernels are shared."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from replayer.errors import InvalidError, UnsupportedError
from replayer.jit.compiler import Kernel
from replayer.kernels.abi import CHUNK_PRIMITIVES, MAX_CORNERS, Probing
from replayer.kernels.formats import TexelFormat, texel_format
from replayer.kernels.fragment.raster import SAMPLE_LOCATIONS
from replayer.kernels.fragment.state import ColorTarget, FragmentState, LocalRead
from replayer.kernels.geometry.assembly import Assembly
from replayer.kernels.geometry.chain import Discard, Layout, layout_of
from replayer.kernels.geometry.feedback import TransformFeedback
from replayer.kernels.geometry.geometry_shader import TAG, GeometryShading, output_topology
from replayer.kernels.geometry.mesh import MeshLaunch, MeshShading, TaskShading, mesh_corners, mesh_layout
from replayer.kernels.geometry.setup import Setup
from replayer.kernels.geometry.state import SetupState
from replayer.kernels.geometry.taps import InputTap, OutputTap, PatchTap, Tap
from replayer.kernels.geometry.tessellation import Modes, TessellationControl, TessellationEvaluation
from replayer.kernels.geometry.topology import Shape, shape_of
from replayer.kernels.geometry.vertex import AttributeKind, VertexShading
from replayer.objects.passes import Subpass
from replayer.objects.state import DrawState, element
from replayer.objects.table import DeviceFacts
from replayer.shader.interface import LOCATION, Key
from replayer.shader.program import Shader
from vkcapture.schema.enums import (
    LineRasterizationMode,
    PolygonMode,
    PrimitiveTopology,
    ProvokingVertexModeEXT,
    TessellationDomainOrigin,
    VertexInputRate,
)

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


class Variant(NamedTuple):
    """What else, beside the state and the targets, decides a draw's kernels."""

    meshes: bool
    index_bytes: int
    counts: bool
    feedback: bool
    probing: Probing
    few_vertices: bool = False
    local_reads: tuple[LocalRead, ...] = ()


@dataclass
class Kernels:
    shape: Shape
    chunk_size: int
    links: list[tuple[Kernel, Shader | None]]
    layout: Layout
    """Of the vertices that leave the last link so far."""
    corners: int
    probed: bool
    """Whether a tap follows each stage."""
    fragment: FragmentState | None = None

    @property
    def taps(self) -> list[Tap]:
        return [kernel for kernel, _ in self.links if isinstance(kernel, Tap)]

    def tap(self, kind: Callable[..., Tap], shader: Shader, corners: int, *details: object) -> None:
        if self.probed:
            self.links.append((kind(len(self.taps), shader, corners, *details), None))

    def add(self, kernel: Kernel, shader: Shader, corners: int, chunk_size: int = CHUNK_PRIMITIVES) -> None:
        """A stage that can multiply its input takes smaller chunks, so that what it makes fits the arena."""
        self.links.append((kernel, shader))
        self.layout, self.corners = layout_of(shader.program), corners
        self.chunk_size = min(self.chunk_size, chunk_size)
        self.tap(
            OutputTap, shader, corners, (*self.layout, TAG) if isinstance(kernel, GeometryShading) else self.layout
        )


def geometry_for(state: DrawState, variant: Variant) -> Kernels:
    """The stages before rasterization."""
    return _mesh_stages(state, variant) if variant.meshes else _vertex_stages(state, variant)


def kernels_for(state: DrawState, device: DeviceFacts, targets: Targets, variant: Variant) -> Kernels:
    kernels = geometry_for(state, variant)
    if state.rasterizer_discard_enable or kernels.probed:
        kernels.links.append((Discard(), None))
        return kernels
    samples = targets.samples or state.rasterization_samples
    if samples not in SAMPLE_LOCATIONS:
        raise UnsupportedError(f"rasterization with {samples} samples")
    setup = _setup(state, device, targets, kernels.layout, kernels.corners, samples)
    setup = setup._replace(probed=bool(variant.probing & (Probing.COVERAGE | Probing.FRAGMENTS)))
    kernels.links.append((Setup(setup), None))
    fragment = _fragment(state, targets, kernels.layout, setup, samples, variant)
    kernels.fragment = fragment.coverage_only() if variant.probing & Probing.COVERAGE else fragment
    return kernels


def _provokes_last(state: DrawState) -> bool:
    return state.provoking_vertex == ProvokingVertexModeEXT.LAST_VERTEX_EXT


def _mesh_stages(state: DrawState, variant: Variant) -> Kernels:
    if state.mesh_shader is None:
        raise InvalidError("no mesh shader is bound")
    links: list[tuple[Kernel, Shader | None]] = [(MeshLaunch(), None)]
    links += [(TaskShading(state.task_shader), state.task_shader)] if state.task_shader else []
    shader, probed = state.mesh_shader, Probing.VERTICES in variant.probing
    links.append((MeshShading(shader, probed), shader))
    layout, corners = mesh_layout(shader.program, probed), mesh_corners(shader.program)
    kernels = Kernels(Shape(1, 1, (0,)), 1 if state.task_shader else 4, links, layout, corners, probed)
    kernels.tap(OutputTap, shader, corners, layout)
    return kernels


def _vertex_stages(state: DrawState, variant: Variant) -> Kernels:
    last, geometry = state.vertex_shader, state.geometry_shader
    control, evaluation = state.tessellation_control_shader, state.tessellation_evaluation_shader
    if last is None:
        raise InvalidError("no vertex shader is bound")
    shape = shape_of(state.topology, state.patch_control_points)
    if len({bool(control), bool(evaluation), state.topology == PrimitiveTopology.PATCH_LIST}) > 1:
        raise InvalidError("patches and the two tessellation shaders must come together")
    if not 0 < shape.corners <= MAX_CORNERS:
        raise InvalidError(f"a patch has {shape.corners} control points")
    restart = state.primitive_restart_enable and variant.index_bytes > 0
    assembly = Assembly(
        state.topology, shape.corners, variant.index_bytes, restart, _provokes_last(state), bool(geometry)
    )
    kernels = Kernels(shape, CHUNK_PRIMITIVES, [(assembly, None)], (), 0, Probing.VERTICES in variant.probing)
    attributes, corners = _attributes(state, last), shape.corners if geometry else len(shape.own)
    kernels.tap(InputTap, last, corners, assembly, attributes)
    kernels.add(VertexShading(last, attributes), last, corners)
    if control and evaluation:
        modes = Modes.of(control, evaluation, state.domain_origin == TessellationDomainOrigin.LOWER_LEFT)
        kernels.links.append((TessellationControl(control, kernels.layout, kernels.corners, modes.vertices), control))
        kernels.tap(PatchTap, control, modes.vertices)
        kernels.add(
            TessellationEvaluation(evaluation, control, modes), evaluation, modes.corners, 4 if geometry else 16
        )
        last = evaluation
    if geometry:
        corners = shape_of(output_topology(geometry.program), 0).corners
        kernels.add(
            GeometryShading(geometry, kernels.layout, kernels.corners, _provokes_last(state)), geometry, corners, 64
        )
        last = geometry
    if variant.feedback:
        captures = tuple((cell.key, cell.capture) for cell in last.program.output_cells if cell.capture)
        kernels.links.append((TransformFeedback(kernels.layout, kernels.corners, captures), None))
    return kernels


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
        stippled=False,
        provoking_last=_provokes_last(state),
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
    setup = setup._replace(within_viewport=setup.drawn_as == PolygonMode.FILL or device.habits.clips_on_screen)
    if setup.drawn_as == PolygonMode.POINT:
        return setup._replace(
            point_size_row=row("PointSize"),
            point_size_limit=device.largest_point,
            keeps_outer_points=device.keeps_outer_points and corners == 1,
        )
    if setup.drawn_as == PolygonMode.LINE:
        default = LineRasterizationMode.RECTANGULAR if device.strict_lines else None
        return setup._replace(line_mode=state.line_rasterization_mode or default, stippled=state.line_stipple_enable)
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
    state: DrawState, targets: Targets, layout: Layout, setup: SetupState, samples: int, variant: Variant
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
        stippled=setup.stippled,
        counts=variant.counts,
        local_reads=variant.local_reads,
        probed=setup.probed,
        wide=variant.few_vertices,
    )
