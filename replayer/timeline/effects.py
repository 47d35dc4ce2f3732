"""What work reads, may write and is sure to replace, as bytes of allocations, since resources can share those."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

from replayer.objects import operations as ops
from replayer.objects.accesses import BindingAccess, Source, changes_of, has_side_effects, sources_of
from replayer.objects.buffers import Span
from replayer.objects.images import Surface
from replayer.objects.passes import COLOR, Attachment, Rect, Subpass
from vkcapture.schema.enums import AttachmentLoadOp, DescriptorType


class Guess(NamedTuple):
    """Bytes that work seems meant to replace. Only running it can tell whether it does."""

    kind: Hashable
    """The same for work that will likely behave alike."""
    spans: Sequence[Span]


def spans_of(parts: Iterable[Span | Surface]) -> list[Span]:
    return [span for part in parts for span in ([part] if isinstance(part, Span) else _slices(part))]


def _slices(surface: Surface) -> Iterator[Span]:
    span, layout = surface.image.span(surface.aspect, surface.level), surface.layout
    if surface.image.linear or surface.slices == layout.blocks[2]:
        yield span
        return
    for sample in range(surface.image.samples):
        start = span.offset + sample * layout.sample_pitch + surface.first_slice * layout.slice_pitch
        yield span._replace(offset=start, size=surface.slices * layout.slice_pitch)


def only_draws(work: ops.Work) -> bool:
    """Whether it is a draw that changes nothing but its attachments."""
    if not isinstance(work.operation, ops.Draw) or work.spoils or work.context.queries:
        return False
    return work.context.feedback is None and not has_side_effects(work.operation.state)


def targets_of(subpass: Subpass | None) -> list[Span]:
    return spans_of(attachment.surface for attachment in (subpass.targets() if subpass else ()))


def written_by(work: ops.Work) -> list[Span] | None:
    """None if it changes what no resource holds, and so must always run."""
    match operation := work.operation:
        case ops.Release() | ops.Feedback():
            return None
        case ops.Boundary(_, ending, beginning) if any(each and each.stand_ins for each in (ending, beginning)):
            return None
        case ops.Draw() if work.context.feedback is not None:
            return None
    drawn = targets_of(work.context.subpass) if isinstance(operation, ops.Draw) else []
    if isinstance(operation, ops.Boundary):
        # They change nothing there, but that is where the guess is made.
        drawn = [span for guess in guesses_for(work) for span in guess.spans]
    spoiled = (part.surface if isinstance(part := each.part, ops.Box) else part for each in work.spoils)
    return drawn + spans_of((*changes_of(work), *spoiled))


def read_sources(work: ops.Work) -> Iterator[Source | Span | Surface]:
    operation = work.operation
    if isinstance(operation, ops.CopyQueries):
        yield operation.queries
    elif isinstance(operation, ops.Boundary) and operation.beginning:
        yield from (attachment.surface for attachment, _ in operation.beginning.stand_ins)
    yield from sources_of(work)


def read_through(source: Source | Span | Surface) -> list[Span]:
    """A load operation reads nothing here: the device leaves the bytes where they are."""
    if isinstance(source, Span | Surface):
        return spans_of([source])
    return spans_of(each.part for each in source.accesses() if each.reads and each.how != "load")


def read_by(work: ops.Work) -> list[Span]:
    return [span for source in read_sources(work) for span in read_through(source)]


def replaced_by(work: ops.Work) -> list[Span]:
    """Before it reads them, if it does."""
    return spans_of(part for part in _replaced(work) if isinstance(part, Span) or not part.image.linear)


def _replaced(work: ops.Work) -> Iterator[Span | Surface]:
    match work.operation:
        case ops.HostWrite(memory, offset, data):
            yield Span(memory, offset, len(data), 0)
        case ops.Fill(target):
            yield target._replace(size=target.size & -4)
        case ops.SetQueries(queries, available=False):
            yield queries
        case ops.Copy(regions):
            yield from (target for _, target in regions if isinstance(target, Span))
            yield from _whole(target for _, target in regions if isinstance(target, ops.Box))
        case ops.Clear(boxes):
            yield from _whole(box for box, _ in boxes)
        case ops.ResolveImage(regions):
            yield from _whole(target for source, target in regions if source.surface.slices >= target.surface.slices)
        case ops.Blit(regions):
            yield from (each.target for each in regions if _blits_whole(each))
        case ops.Boundary(_, ending, beginning):
            for resolve in ending.resolves if ending else ():
                assert ending is not None
                yield from _layers(resolve.target.attachment, ending.render_area, ending.drawn_layers)
            yield from (surface for _, surface in wholly_loaded(beginning, AttachmentLoadOp.CLEAR))


def _whole(boxes: Iterable[ops.Box]) -> Iterator[Surface]:
    return (box.surface for box in boxes if _covers(Rect(*box[1:]), box.surface))


def _covers(area: Rect, surface: Surface) -> bool:
    return area.x == area.y == 0 and area.width >= surface.extent[0] and area.height >= surface.extent[1]


def _blits_whole(region: ops.BlitRegion) -> bool:
    target = region.target
    extent = (*target.extent, target.slices if target.image.dimensions == 3 else 1)
    return [sorted(pair) for pair in zip(*region.target_corners, strict=True)] == [[0, size] for size in extent]


def _layers(attachment: Attachment, area: Rect, layers: Iterable[int]) -> Iterator[Surface]:
    surface = attachment.surface
    if _covers(area, surface):
        chosen = (layer for layer in layers if layer < surface.slices)
        yield from (surface._replace(first_slice=surface.first_slice + layer, slices=1) for layer in chosen)


def wholly_loaded(subpass: Subpass | None, load_op: AttachmentLoadOp) -> Iterator[tuple[Attachment, Surface]]:
    for attachment, layers in subpass.loads if subpass else ():
        if subpass and attachment.load_op == load_op:
            yield from ((attachment, surface) for surface in _layers(attachment, subpass.render_area, layers))


def guesses_for(work: ops.Work) -> Iterator[Guess]:
    """Colour attachments that are not loaded, and storage images that a dispatch only writes."""
    operation = work.operation
    if isinstance(operation, ops.Boundary):
        for attachment, surface in wholly_loaded(operation.beginning, AttachmentLoadOp.DONT_CARE):
            if attachment.aspect == COLOR and not surface.image.linear:
                kind = operation.render_pass.render_pass, attachment.index, attachment.view.format
                yield Guess(kind, spans_of([surface]))
    elif isinstance(operation, ops.Dispatch):
        for source in sources_of(work):
            if isinstance(source, BindingAccess) and source.binding.layout.type == DescriptorType.STORAGE_IMAGE:
                parts = [each.part for each in source.accesses() if each.writes and not each.reads]
                if len(parts) == 1:
                    yield Guess(operation.shader.digest, spans_of(parts))
