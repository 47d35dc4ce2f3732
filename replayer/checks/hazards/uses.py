"""The accesses of an operation, each with its stage and access type, and no wider than it is."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

from replayer.checks.hazards.regions import Box, Fit, Region, common, region_of
from replayer.checks.stages import access_mask, stage_mask
from replayer.checks.witness import Touch
from replayer.objects import operations as ops
from replayer.objects.buffers import Span
from replayer.objects.fixed_accesses import AttachmentUse
from replayer.objects.passes import COLOR, Attachment, Rect, Subpass
from replayer.objects.state import element
from vkcapture import schema
from vkcapture.schema.enums import VertexInputRate


class Role(Enum):
    OTHER = auto()
    LOAD = auto()
    DRAWN = auto()
    """In rasterization order."""
    INPUT = auto()
    STORE = auto()
    TRANSITION = auto()


class Use(NamedTuple):
    """A mask with several bits is satisfied by any of them."""

    region: Region
    how: str
    stage: int
    access: int
    writes: bool
    role: Role = Role.OTHER
    commutes: bool = False
    """With its like, as atomics do."""
    non_local: bool = False


IDLE_STORE = "store operation STORE in a read-only layout"

_COLOR_STAGE, _DEPTH_STAGES = "COLOR_ATTACHMENT_OUTPUT", "EARLY_FRAGMENT_TESTS LATE_FRAGMENT_TESTS"
_FIXED = {
    "copy source": ("COPY", "TRANSFER_READ"),
    "copy target": ("COPY", "TRANSFER_WRITE"),
    "blit source": ("BLIT", "TRANSFER_READ"),
    "blit target": ("BLIT", "TRANSFER_WRITE"),
    "resolve source": ("RESOLVE", "TRANSFER_READ"),
    "resolve target": ("RESOLVE", "TRANSFER_WRITE"),
    "clear": ("CLEAR", "TRANSFER_WRITE"),
    "fill": ("COPY CLEAR", "TRANSFER_WRITE"),
    "update": ("COPY CLEAR", "TRANSFER_WRITE"),
    "query results": ("COPY", "TRANSFER_WRITE"),
    "vertex buffer": ("VERTEX_ATTRIBUTE_INPUT", "VERTEX_ATTRIBUTE_READ"),
    "index buffer": ("INDEX_INPUT", "INDEX_READ"),
    "indirect parameters": ("DRAW_INDIRECT", "INDIRECT_COMMAND_READ"),
    "condition": ("CONDITIONAL_RENDERING_EXT", "CONDITIONAL_RENDERING_READ_EXT"),
    "transform feedback": ("TRANSFORM_FEEDBACK_EXT", "TRANSFORM_FEEDBACK_WRITE_EXT"),
    "feedback counter": ("TRANSFORM_FEEDBACK_EXT", "TRANSFORM_FEEDBACK_COUNTER_WRITE_EXT"),
    "resumed counter": ("TRANSFORM_FEEDBACK_EXT DRAW_INDIRECT", "TRANSFORM_FEEDBACK_COUNTER_READ_EXT"),
    "byte count": ("DRAW_INDIRECT", "TRANSFORM_FEEDBACK_COUNTER_READ_EXT INDIRECT_COMMAND_READ"),
    "host write": ("HOST", "HOST_WRITE"),
}
_MASKS = {how: (stage_mask(stage), access_mask(access), "WRITE" in access) for how, (stage, access) in _FIXED.items()}
# Older editions of the specification count uniform reads among shader reads.
_SHADER_READS = {
    "uniform buffer": "UNIFORM_READ SHADER_READ",
    "input attachment": "INPUT_ATTACHMENT_READ",
    "sampled image": "SHADER_SAMPLED_READ",
    "uniform texel buffer": "SHADER_SAMPLED_READ",
}


def fixed(how: str, region: Region) -> Use:
    return Use(region, how, *_MASKS[how], commutes=how == "transform feedback")


@cache
def _shader_masks(stage: str, how: str, writes: bool) -> tuple[int, int]:
    name = f"{stage.upper()}_SHADER{'_EXT' * (stage in ('task', 'mesh'))}"
    access = "SHADER_STORAGE_WRITE" if writes else _SHADER_READS.get(how, "SHADER_STORAGE_READ")
    return stage_mask(name), access_mask(access)


def shader_uses(touches: Sequence[Touch]) -> Iterator[Use]:
    for touch in touches:
        part, how, reads, writes, stage = touch.access
        role = Role.INPUT if how == "input attachment" else Role.OTHER
        region = region_of(part, Fit.SPARSE)
        for writing in [False] * reads + [True] * writes:
            masks = _shader_masks(stage, how, writing)
            yield Use(region, how, *masks, writing, role, touch.atomic, touch.non_local and stage == "fragment")


@cache
def attachment_masks(is_color: bool, writes: bool) -> tuple[int, int]:
    access = f"{'COLOR' if is_color else 'DEPTH_STENCIL'}_ATTACHMENT_{'WRITE' if writes else 'READ'}"
    return stage_mask(_COLOR_STAGE if is_color else _DEPTH_STAGES), access_mask(access)


def box_of(rect: Rect) -> Box:
    return rect.x, rect.y, rect.x + rect.width, rect.y + rect.height


def attachment_regions(attachment: Attachment, layers: Sequence[int], fit: Fit, box: Box | None) -> Iterator[Region]:
    """One for each run of layers."""
    whole, present = region_of(attachment.surface, fit, box), set(layers)
    starts, ends = ([layer for layer in layers if layer + side not in present] for side in (-1, 1))
    for first, last in zip(starts, ends, strict=True):
        yield whole._replace(start=whole.start + first, end=min(whole.start + last + 1, whole.end))


def drawn_uses(uses: Sequence[AttachmentUse], subpass: Subpass, rect: Rect | None) -> Iterator[Use]:
    box = common(box_of(rect or subpass.render_area), box_of(subpass.render_area))
    for attachment, how, _, writes in uses if box else ():
        masks = attachment_masks(attachment.aspect == COLOR, writes)
        for region in attachment_regions(attachment, subpass.drawn_layers, Fit.EXACT, box):
            yield Use(region, how, *masks, writes, Role.DRAWN)


def _within(span: Span, start: int, end: int, fit: Fit) -> Region:
    return Region(span.resource, None, span.offset + min(start, span.size), span.offset + min(end, span.size), fit)


def _parameters(given: ops.Indirect, size: int) -> Iterator[Use]:
    fit = Fit.EXACT if given.draws == 1 or given.stride == size else Fit.SPARSE
    if given.count_at:
        yield fixed("indirect parameters", region_of(given.count_at))
    if given.draws:
        end = (given.draws - 1) * given.stride + size
        yield fixed("indirect parameters", _within(given.arguments, 0, end, Fit.BOUND if given.count_at else fit))


@cache
def _format_bytes(format: int) -> int:
    return int(schema.formats()[format].block_bytes)


def _vertex_uses(draw: ops.Draw, each: ops.DrawRange | None) -> Iterator[Use]:
    """Without a range, which vertices are fetched is not known."""
    indices, spans = draw.indices, dict[int, tuple[int, int, Fit]]()
    if indices and indices.span:
        first, last = (each.first, each.first + each.vertices) if each else (0, indices.span.size)
        fit = Fit.EXACT if each else Fit.BOUND
        yield fixed("index buffer", _within(indices.span, first * indices.bytes_each, last * indices.bytes_each, fit))
    for _, binding, format, offset, rate, divisor in draw.state.vertex_attributes:
        if each and rate == VertexInputRate.INSTANCE:
            first, last = each.first_instance, each.first_instance + ((each.instances - 1) // divisor if divisor else 0)
        elif each and not indices:
            first, last = each.first, each.first + each.vertices - 1
        else:
            spans[binding] = (0, 2**64, Fit.BOUND)
            continue
        stride = element(draw.state.vertex_strides, binding, 0)
        start, end = first * stride + offset, last * stride + offset + _format_bytes(format)
        known = spans.get(binding, (start, end))
        spans[binding] = (min(start, known[0]), max(end, known[1]), Fit.SPARSE)
    for binding, extent in spans.items():
        if binding < len(draw.vertex_buffers) and (span := draw.vertex_buffers[binding]):
            yield fixed("vertex buffer", _within(span, *extent))


def _draw_uses(draw: ops.Draw) -> Iterator[Use]:
    ranges = draw.ranges
    if isinstance(ranges, ops.Indirect):
        yield from _parameters(ranges, 12 if draw.meshes else 20 if draw.indices else 16)
    elif isinstance(ranges, ops.FeedbackRange):
        yield fixed("byte count", region_of(ranges.counter))
    if draw.meshes:
        return
    if isinstance(ranges, ops.Indirect | ops.FeedbackRange):
        yield from _vertex_uses(draw, None)
        return
    for each in map(ops.DrawRange._make, ranges):
        if each.vertices and each.instances:
            yield from _vertex_uses(draw, each)


def _copied(how: str, part: Span | bytes | ops.Box | ops.Packed, other: object = None) -> Iterator[Use]:
    if isinstance(part, ops.Box):
        yield fixed(how, region_of(part.surface, box=(part.x, part.y, part.x + part.width, part.y + part.height)))
    elif isinstance(part, Span):
        yield fixed(how, region_of(part))
    elif isinstance(part, ops.Packed) and isinstance(part.source, Span) and isinstance(other, ops.Box):
        format = other.surface.format
        across, down = format.blocks_in(other.width, other.height)
        tight = part.source.size == across * down * other.surface.slices * format.block_bytes
        yield fixed(how, region_of(part.source, Fit.EXACT if tight else Fit.SPARSE))


def _blitted(regions: Sequence[ops.BlitRegion]) -> Iterator[Use]:
    for each in regions:
        for how, surface, corners in (("blit source", *each[:2]), ("blit target", *each[2:])):
            (left, right), (top, bottom), (near, far) = map(sorted, zip(*corners, strict=True))
            region = region_of(surface, box=(left, top, right, bottom))
            yield fixed(how, region._replace(start=near, end=far) if surface.image.dimensions == 3 else region)


def fixed_uses(work: ops.Work) -> Iterator[Use]:
    """All but those of attachments and shaders."""
    operation, context = work.operation, work.context
    if context.predicate and isinstance(operation, ops.Draw | ops.Dispatch | ops.ClearAttachments):
        yield fixed("condition", region_of(context.predicate[0]))
    match operation:
        case ops.Draw():
            yield from _draw_uses(operation)
            yield from (
                fixed("transform feedback", region_of(each, Fit.BOUND)) for each in context.feedback or () if each
            )
        case ops.Dispatch(groups=ops.Indirect() as groups):
            yield from _parameters(groups, 12)
        case ops.Feedback(begins, _, counters):
            how = "resumed counter" if begins else "feedback counter"
            yield from (fixed(how, region_of(span)) for span in counters if span)
        case ops.Copy(regions=pairs) | ops.ResolveImage(regions=pairs):
            verb = "copy" if isinstance(operation, ops.Copy) else "resolve"
            for source, target in pairs:
                yield from _copied(f"{verb} source", source, target)
                yield from _copied("update" if isinstance(source, bytes) else f"{verb} target", target, source)
        case ops.Blit(blits):
            yield from _blitted(blits)
        case ops.Clear(boxes):
            yield from (fixed("clear", region_of(box.surface)) for box, _ in boxes)
        case ops.Fill(target):
            yield fixed("fill", region_of(target))
        case ops.CopyQueries(target=target):
            yield fixed("query results", region_of(target, Fit.SPARSE))
