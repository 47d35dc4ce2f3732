"""From a draw to the records that its kernels read."""

import ctypes
import math
from collections.abc import Collection, Sequence
from ctypes import addressof
from dataclasses import dataclass, replace

from replayer.device.machine import Machine
from replayer.device.specialise import Kernels, Targets, Variant, kernels_for
from replayer.errors import InvalidError
from replayer.kernels import abi
from replayer.kernels.formats import texel_format
from replayer.kernels.fragment.pipeline import FragmentPipeline
from replayer.kernels.fragment.state import LocalRead
from replayer.kernels.workgroup import scratch_bytes
from replayer.objects.accesses import binding_at
from replayer.objects.buffers import Memory, Span
from replayer.objects.descriptors import BoundSet, Descriptor
from replayer.objects.images import ImageView
from replayer.objects.operations import Context, Draw
from replayer.objects.passes import Attachment, Rect, Subpass
from replayer.objects.state import DrawState, Viewport, element
from replayer.shader.abi import FEEDBACK_BUFFERS
from replayer.shader.program import Shader
from vkcapture.schema.enums import CullModeFlags, DescriptorType, FrontFace, PolygonMode

_MAX_OFFSET = 2**31 - 1
_ANYWHERE = (0, 0, _MAX_OFFSET, _MAX_OFFSET)

FeedbackBuffers = abi.FeedbackBuffer * FEEDBACK_BUFFERS
FEEDBACK_STATE = Span(Memory(0, ctypes.sizeof(FeedbackBuffers)), 0, ctypes.sizeof(FeedbackBuffers), 0)
"""How far transform feedback has got lies in device memory, so that checkpoints hold it."""


@dataclass(eq=False)
class Template:
    """What draws with the same state share."""

    record: abi.Draw
    kernels: Kernels
    shaders: list[tuple[int | None, Shader]]
    """Each with its link; None for the fragment shader."""
    in_order: bool
    """Whether its results depend on the order in which it is run."""
    workgroup_bytes: int
    viewports: object


def _witnessed(state: DrawState) -> DrawState:
    return DrawState._make(replace(each, probe="witness") if isinstance(each, Shader) else each for each in state)


def variant_of(machine: Machine, draw: Draw, context: Context) -> Variant:
    index_bytes, counts = draw.indices.bytes_each if draw.indices else 0, bool(context.queries or machine.ledger)
    probing = context.probing or abi.Probing.NONE
    return Variant(draw.meshes, index_bytes, counts, context.feedback is not None, probing, draw.has_few_vertices)


def kernels_of(machine: Machine, draw: Draw, targets: Targets, variant: Variant) -> Kernels:
    return kernels_for(_witnessed(draw.state) if machine.ledger else draw.state, draw.device, targets, variant)


def template_for(machine: Machine, draw: Draw, targets: Targets, bounds: Rect, variant: Variant) -> Template:
    def make() -> Template:
        state, kernels = draw.state, kernels_of(machine, draw, targets, variant)
        polygons = kernels.corners == 3
        confined = (polygons and state.polygon_mode == PolygonMode.FILL) or draw.device.habits.clips_on_screen
        viewports = _viewports(state, bounds, confined) if kernels.fragment else (abi.Viewport * 1)()
        record = _fixed_function(state, polygons)
        record.viewports, record.viewport_count = addressof(viewports), len(viewports)
        record.chunk_size, record.probe = kernels.chunk_size, machine.probes.address
        if targets.depth and targets.depth.numeric == "UNORM":
            record.depth_bias_constant *= draw.device.habits.depth_bias_steps
        for link, (kernel, _) in zip(record.links, kernels.links, strict=False):
            link.kernel = machine.compiler.address(kernel)
        shaders: list[tuple[int | None, Shader]] = [(at, each) for at, (_, each) in enumerate(kernels.links) if each]
        if kernels.fragment:
            record.fragment.kernel = machine.compiler.address(FragmentPipeline(kernels.fragment))
            shaders += [(None, kernels.fragment.shader)] if kernels.fragment.shader else []
        programs = [shader.program for _, shader in shaders]
        stippled = bool(kernels.fragment and kernels.fragment.stippled)
        in_order = variant.feedback or stippled or any(program.has_side_effects for program in programs)
        return Template(
            record, kernels, shaders, in_order, max(map(scratch_bytes, programs)) * variant.meshes, viewports
        )

    return machine.remember((draw.state, draw.device, targets, bounds, variant), make)


def attachments_of(template: Template, subpass: Subpass) -> dict[Attachment, bool]:
    """Those that the draw uses, and whether it may write each."""
    state, used = template.kernels.fragment, {}
    if state:
        used = {use.attachment: True for color in state.colors if (use := subpass.colors[color.attachment])}
        if state.depth_format and subpass.depth:
            used[subpass.depth.attachment] = state.depth_write
        if state.stencil and subpass.stencil:
            used[subpass.stencil.attachment] = any(ops.writes for ops in state.stencil)
    return used


def local_reads_of(
    shader: Shader, sets: Sequence[BoundSet | None], subpass: Subpass, used: Collection[Attachment]
) -> tuple[LocalRead, ...]:
    """The shader's input attachments that are among the attachments which the draw holds in its tiles."""
    places = [("color_offsets", index, use) for index, use in enumerate(subpass.colors)]
    places += [("depth_offset", 0, subpass.depth), ("stencil_offset", 0, subpass.stencil)]
    reads = []
    for slot in shader.program.slots:
        binding, _ = binding_at(sets, slot) or (None, ())
        if binding and binding.layout.type == DescriptorType.INPUT_ATTACHMENT and binding.count == 1:
            view = binding.descriptors.get(0, Descriptor()).view
            reads += [
                LocalRead(slot, offsets, index, use.attachment.surface.format)
                for offsets, index, use in places
                if use
                and use.attachment in used
                and isinstance(view, ImageView)
                and view.aspects & use.attachment.aspect
                if view.surface(use.attachment.aspect) == use.attachment.surface
            ]
    return tuple(reads)


def _fixed_function(state: DrawState, polygons: bool) -> abi.Draw:
    faces = zip(state.stencil_compare_mask, state.stencil_write_mask, state.stencil_reference, strict=True)
    return abi.Draw(
        cull_front=polygons and bool(state.cull_mode & CullModeFlags.FRONT),
        cull_back=polygons and bool(state.cull_mode & CullModeFlags.BACK),
        counter_clockwise=state.front_face == FrontFace.COUNTER_CLOCKWISE,
        line_width=state.line_width,
        depth_bias_constant=state.depth_bias.constant_factor,
        depth_bias_slope=state.depth_bias.slope_factor,
        depth_bias_clamp=state.depth_bias.clamp,
        depth_bounds=state.depth_bounds,
        stencil=tuple(faces)[::-1],
        sample_mask=state.sample_mask,
        blend_constants=state.blend_constants,
        stipple_factor=max(state.line_stipple[0], 1),
        stipple_pattern=state.line_stipple[1],
        rasterization_stream=state.rasterization_stream,
    )


def _within(box: Sequence[int], outer: Sequence[int]) -> tuple[int, ...]:
    return tuple(min(max(value, outer[side % 2]), outer[2 + side % 2]) for side, value in enumerate(box))


def _sides(rect: Rect) -> tuple[int, ...]:
    return rect.x, rect.y, rect.x + rect.width, rect.y + rect.height


def _viewports(state: DrawState, bounds: Rect, confined: bool) -> "ctypes.Array[abi.Viewport]":
    count = min(state.viewport_count, abi.MAX_VIEWPORTS)
    given = [(element(state.viewports, index, None), element(state.scissors, index, None)) for index in range(count)]
    if not given or None in given[0]:
        raise InvalidError("no viewport or scissor is set")
    records = (abi.Viewport * count)()
    for index, (viewport, scissor) in enumerate(given):
        if viewport and scissor:
            records[index] = _viewport(viewport, _within(_sides(scissor), _sides(bounds)), state.negative_one_to_one)
            records[index].unscissored = _within(_covered(viewport), _ANYWHERE) if confined else _ANYWHERE
    return records


def _covered(viewport: Viewport) -> list[int]:
    """The pixels whose centres are inside the viewport."""
    x, y, width, height, _, _ = viewport
    (left, right), (top, bottom) = sorted((x, x + width)), sorted((y, y + height))
    return [math.ceil(side - 0.5) for side in (left, top, right, bottom)]


def _viewport(viewport: Viewport, scissor: tuple[int, ...], negative_one_to_one: bool) -> abi.Viewport:
    x, y, width, height, near, far = viewport
    depth_scale, depth_offset = ((far - near) / 2, (far + near) / 2) if negative_one_to_one else (far - near, near)
    scale, offset = (width / 2, height / 2, depth_scale), (x + width / 2, y + height / 2, depth_offset)
    return abi.Viewport(scale, offset, (min(near, far), max(near, far)), scissor, _within(_covered(viewport), scissor))


def vertex_input_for(machine: Machine, state: DrawState, buffers: tuple[Span | None, ...]) -> abi.VertexInput:
    def make() -> abi.VertexInput:
        record = abi.VertexInput()
        for attribute in state.vertex_attributes:
            span, stride = (
                element(buffers, attribute.binding, None),
                element(state.vertex_strides, attribute.binding, 0),
            )
            room = (
                min(span.size, _MAX_OFFSET) - attribute.offset - texel_format(attribute.format).block_bytes
                if span
                else -1
            )
            if span and room >= 0:
                count = room // stride + 1 if stride else 2**32 - 1
                data = machine.memory.address(span) + attribute.offset
                record.attributes[attribute.location] = abi.Attribute(data, count, stride, attribute.divisor)
            else:
                record.attributes[attribute.location] = abi.Attribute(machine.zeros)
        return record

    return machine.remember((state.vertex_attributes, state.vertex_strides, buffers), make)
