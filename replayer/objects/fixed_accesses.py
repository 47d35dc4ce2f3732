"""What work reads and writes without a shader's asking: its inputs, and the attachments of its subpass."""

from collections.abc import Iterator
from typing import NamedTuple

from replayer.objects import operations as ops
from replayer.objects.buffers import Span
from replayer.objects.images import Surface, surface_of
from replayer.objects.passes import COLOR, DEPTH, Attachment, Subpass
from replayer.objects.state import DrawState, element
from vkcapture.schema.enums import AttachmentLoadOp, AttachmentStoreOp, StencilOp

_LOADS = {
    AttachmentLoadOp.LOAD: ("load", True, False),
    AttachmentLoadOp.CLEAR: ("clear", False, True),
    AttachmentLoadOp.DONT_CARE: ("discard", False, False),
}
_STORES = {AttachmentStoreOp.STORE: "store", AttachmentStoreOp.DONT_CARE: "discard"}


class AttachmentUse(NamedTuple):
    attachment: Attachment
    how: str
    reads: bool
    writes: bool


def fixed_reads(work: ops.Work) -> Iterator[tuple[str, Span | Surface]]:
    """Each with how it is read."""
    match work.operation:
        case ops.Draw(state=state, vertex_buffers=buffers, indices=indices, ranges=ranges, meshes=meshes):
            used = () if meshes else sorted({attribute.binding for attribute in state.vertex_attributes})
            yield from (("vertex buffer", span) for number in used for span in buffers[number : number + 1] if span)
            if indices and indices.span:
                yield "index buffer", indices.span
            yield from _parameters(ranges)
        case ops.Dispatch(groups=groups):
            yield from _parameters(groups)
        case ops.Feedback(begins=True, counters=counters):
            yield from (("feedback counter", span) for span in counters if span)
        case ops.Copy(regions=regions):
            for source, _ in regions:
                read = source.surface if isinstance(source, ops.Box) else getattr(source, "source", source)
                if isinstance(read, Span | Surface):
                    yield "copy source", read
        case ops.Blit(regions=blits):
            yield from (("blit source", region.source) for region in blits)
        case ops.ResolveImage(regions=pairs):
            yield from (("resolve source", box.surface) for box, _ in pairs)
        case ops.Present(images=images):
            yield from (("present", surface_of(image, COLOR, 0)) for image in images)


def _parameters(given: object) -> Iterator[tuple[str, Span]]:
    if isinstance(given, ops.Indirect):
        yield from (("indirect", span) for span in (given.arguments, given.count_at) if span)
    elif isinstance(given, ops.FeedbackRange):
        yield "feedback counter", given.counter


def attachment_uses(work: ops.Work) -> Iterator[AttachmentUse]:
    subpass = work.context.subpass
    match work.operation:
        case ops.Draw(state=state) if subpass and not state.rasterizer_discard_enable:
            yield from _drawn(state, subpass)
        case ops.ClearAttachments(values=values) if subpass:
            for aspect, color, _ in values:
                uses = {COLOR: subpass.colors[color : color + 1], DEPTH: (subpass.depth,)}.get(
                    aspect, (subpass.stencil,)
                )
                yield from (AttachmentUse(use.attachment, "clear", False, True) for use in uses if use)
        case ops.Boundary() as boundary:
            yield from _at_boundary(boundary)


def _drawn(state: DrawState, subpass: Subpass) -> Iterator[AttachmentUse]:
    for index, use in enumerate(subpass.colors):
        if use and element(state.color_write_masks, index, 15) and element(state.color_write_enables, index, True):
            reads = state.logic_op_enable or element(state.color_blend_enables, index, False)
            yield AttachmentUse(use.attachment, "color attachment", reads, True)
    if subpass.depth and (state.depth_test_enable or state.depth_bounds_test_enable):
        writes = state.depth_test_enable and state.depth_write_enable
        yield AttachmentUse(subpass.depth.attachment, "depth attachment", True, writes)
    if subpass.stencil and state.stencil_test_enable:
        yield AttachmentUse(subpass.stencil.attachment, "stencil attachment", True, writes_stencil(state))


def writes_stencil(state: DrawState) -> bool:
    faces = zip(state.stencil_ops, state.stencil_write_mask, strict=True)
    return state.stencil_test_enable and any(mask & 0xFF and set(face[:3]) != {StencilOp.KEEP} for face, mask in faces)


def _at_boundary(boundary: ops.Boundary) -> Iterator[AttachmentUse]:
    render_pass, ending, beginning = boundary
    for resolve in ending.resolves if ending else ():
        yield AttachmentUse(resolve.source, "resolve source", True, False)
        yield AttachmentUse(resolve.target.attachment, "resolve target", False, True)
    for attachment, _ in beginning.loads if beginning else ():
        if attachment.load_op in _LOADS:
            yield AttachmentUse(attachment, *_LOADS[attachment.load_op])
    if beginning is None and not render_pass.suspends:
        for attachment in render_pass.attachments:
            if attachment.store_op in _STORES:
                yield AttachmentUse(attachment, _STORES[attachment.store_op], False, False)
