"""What render passes and layout transitions leave undefined."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from replayer.objects import operations as ops
from replayer.objects.barriers import discarded_by
from replayer.objects.fixed_accesses import attachment_uses
from replayer.objects.images import Image, Surface
from replayer.objects.passes import Attachment, Pass, Subpass
from replayer.timeline.events import FramePlan
from replayer.timeline.undefined.sites import Cause, Site
from vkcapture.schema.enums import AttachmentLoadOp, AttachmentStoreOp, ImageLayout


def whole(surface: Surface) -> ops.Box:
    return ops.Box(surface, 0, 0, *surface.extent)


def _shape(image: Image) -> tuple[object, ...]:
    return image.format, image.extent, image.samples


def transitions(plan: FramePlan, index: int) -> Iterator[Site]:
    """Of a barrier. One that is split between an event's signal and its wait counts at the wait."""
    call = plan.events[plan.steps[index].event - 1].call
    for image, surfaces in groupby(discarded_by(call, plan.resources), lambda surface: surface.image):
        yield Site("transition", index, _shape(image), image, tuple(map(whole, surfaces)))


def _uses(subpass: Subpass) -> set[int]:
    return {use.attachment.index for _, use in subpass.roles()}


def _drops(render_pass: Pass, subpass: Subpass, attachment: int) -> bool:
    """Whether a subpass loses an attachment that a later one uses. It lives on along other chains of dependencies."""
    subpasses = render_pass.subpasses
    keeping = {each.index for each in subpasses if attachment in _uses(each) or attachment in each.preserved}
    edges = sorted(
        (each.source, each.destination)
        for each in render_pass.dependencies
        if each.source is not None and each.destination is not None
    )
    if subpass.index in keeping or not any((source, subpass.index) in edges for source in keeping):
        return False
    reached = {subpass.index}
    for source, destination in edges:
        reached |= {destination} if source in reached else set()
    later = {each.index for each in subpasses[subpass.index :] if attachment in _uses(each)}
    drawn = (use.attachment.index for each in subpasses for role, use in each.roles() if not role.startswith("input"))
    return bool(later) and later <= reached and attachment in drawn


class PassSites:
    """Of one instance of a pass, given as the steps from its beginning to its end, with those of any resumption."""

    def __init__(self, plan: FramePlan, steps: Sequence[int]) -> None:
        self._works = [(index, work) for index in steps if (work := plan.steps[index].work)]

    def __iter__(self) -> Iterator[Site]:
        loaded: dict[Attachment, tuple[int, ...]] = {}
        for index, work in self._works:
            if not isinstance(work.operation, ops.Boundary):
                continue
            self._pass, ending, beginning = work.operation
            if beginning:
                yield from self._transitions(index, beginning) if ending is None else ()
                for attachment, layers in loaded.items() if ending else ():
                    if _drops(self._pass, beginning, attachment.index):
                        yield self._site("not-preserved", index, attachment, beginning, layers, "after")
                if self._pass.resumes:
                    loaded = dict.fromkeys(self._pass.attachments, beginning.drawn_layers)
                for attachment, layers in beginning.loads:
                    loaded[attachment] = (*loaded.get(attachment, ()), *layers)
                    yield from self._load(index, attachment, beginning, layers)
            elif ending and not self._pass.suspends:
                for attachment, layers in loaded.items():
                    yield from self._store(index, attachment, ending, layers)

    def _site(
        self, cause: Cause, index: int, of: Attachment, subpass: Subpass, layers: Iterable[int], when: ops.Moment
    ) -> Site:
        image, boxes = of.view.image, tuple(ops.boxes_in(of, subpass.render_area, sorted(layers)))
        key = (self._pass.render_pass, of.index, of.aspect, *_shape(image))
        return Site(cause, index, key, image, boxes, when, attachment=of, detail=subpass.index)

    def _transitions(self, index: int, first: Subpass) -> Iterator[Site]:
        replaced = {each: layers for each, layers in first.loads if each.load_op != AttachmentLoadOp.LOAD}
        for attachment in self._pass.attachments:
            if attachment.layouts[:1] == (ImageLayout.UNDEFINED,):
                box, site = whole(attachment.surface), self._site("transition", index, attachment, first, (), "before")
                covered = ops.boxes_in(attachment, first.render_area, replaced.get(attachment, ()))
                is_replaced = len(covered) == box.surface.slices and covered[0][1:] == box[1:]
                if not is_replaced or attachment.load_op == AttachmentLoadOp.NONE:
                    yield site._replace(parts=(box,))

    def _load(self, index: int, attachment: Attachment, subpass: Subpass, layers: Sequence[int]) -> Iterator[Site]:
        if attachment.load_op in (AttachmentLoadOp.LOAD, AttachmentLoadOp.CLEAR):
            return
        if not subpass.stand_ins and any(each.target.attachment is attachment for each in subpass.resolves):
            return
        if (
            attachment.load_op == AttachmentLoadOp.NONE
            and attachment.store_op == AttachmentStoreOp.NONE
            and not self._is_written(attachment)
        ):
            # The image keeps its contents, but the pass does not see them.
            for draw, work in self._works:
                uses = [each.attachment for each in attachment_uses(work)]
                if isinstance(work.operation, ops.Draw) and attachment in uses:
                    yield self._site("load", draw, attachment, subpass, layers, "during")
        else:
            yield self._site("load", index, attachment, subpass, layers, "before")

    def _store(self, index: int, attachment: Attachment, subpass: Subpass, layers: Sequence[int]) -> Iterator[Site]:
        stored = (each.surface for each in self._pass.attachments if each.store_op == AttachmentStoreOp.STORE)
        if attachment.surface in stored:
            return
        if attachment.store_op == AttachmentStoreOp.DONT_CARE:
            yield self._site("store", index, attachment, subpass, layers, "after")
        elif self._is_written(attachment):
            yield self._site("store-none", index, attachment, subpass, layers, "after")

    def _is_written(self, attachment: Attachment) -> bool:
        uses = (use for _, work in self._works for use in attachment_uses(work))
        return any(use.writes and use.attachment.surface == attachment.surface for use in uses)
