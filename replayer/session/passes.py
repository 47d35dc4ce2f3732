"""A frame's render passes: attachments against subpasses, and the dependencies between subpasses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from struct import pack, unpack
from typing import Any, NamedTuple

from replayer.checks.advice.traffic import loaded_bytes, stored_bytes
from replayer.objects import passes as model
from replayer.objects.operations import Boundary
from replayer.session.plain import named, plain
from replayer.session.targets import Target, name_of
from replayer.timeline.events import FramePlan
from vkcapture.schema.enums import AttachmentLoadOp, ImageUsageFlags


@dataclass(frozen=True)
class PassAttachment:
    """One aspect of an attachment: depth and stencil share an index."""

    index: int
    aspect: str
    image: int
    name: str
    format: str
    width: int
    height: int
    samples: int
    level: int
    layer: int
    transient: bool
    load_op: str
    store_op: str
    clear_value: Any
    """None unless it is cleared."""
    initial_layout: str | None
    """None in dynamic rendering, which changes no layout."""
    final_layout: str | None
    loaded_bytes: int
    """What a tile-based GPU moves for the load operation, without compression."""
    stored_bytes: int


@dataclass(frozen=True)
class SubpassUse:
    """A cell of the grid. With its last four fields, `Frame.picture` shows what the subpass makes of it."""

    attachment: int
    """A place in the pass's `attachments`."""
    role: str
    """`color0`, `depth`, `stencil`, `input0`, `resolve0`, `resolve_depth`, `resolve_stencil` or `preserve`."""
    layout: str | None
    load_op: str | None
    """If it happens here."""
    store_op: str | None
    resolve_mode: str | None
    resolves: int | None
    """The attachment that is resolved into this one."""
    target: Target
    event: int
    level: int
    layer: int


@dataclass(frozen=True)
class Subpass:
    index: int
    first_event: int
    last_event: int
    """The last before the next subpass or the end of the pass."""
    draws: int
    view_mask: int
    uses: Sequence[SubpassUse]

    def uses_of(self, attachment: int) -> list[SubpassUse]:
        return [use for use in self.uses if use.attachment == attachment]


class SubpassDependency(NamedTuple):
    source: int | None
    """None for what is outside the pass."""
    destination: int | None
    source_stages: tuple[str, ...]
    destination_stages: tuple[str, ...]
    source_access: tuple[str, ...]
    destination_access: tuple[str, ...]
    flags: tuple[str, ...]


@dataclass(frozen=True)
class RenderPass:
    first_event: int
    last_event: int
    render_pass: int | None
    """The object's id; None for dynamic rendering."""
    name: str
    """The object's, or else the label around it."""
    render_area: model.Rect
    layers: int
    suspends: bool
    resumes: bool
    attachments: Sequence[PassAttachment]
    subpasses: Sequence[Subpass]
    dependencies: Sequence[SubpassDependency]
    loaded_bytes: int
    stored_bytes: int


def passes_of(plan: FramePlan) -> list[RenderPass]:
    found: list[tuple[model.Pass, list[int]]] = []
    for step in plan.steps:
        if step.work and isinstance(boundary := step.work.operation, Boundary):
            if boundary.ending is None:
                found.append((boundary.render_pass, []))
            found[-1][1].append(step.event)
    return [_described(plan, begun, boundaries) for begun, boundaries in found]


def _described(plan: FramePlan, begun: model.Pass, boundaries: Sequence[int]) -> RenderPass:
    first, last = boundaries[0], boundaries[-1]
    ended = plan.events[last - 1].kind == "end_pass"
    while not ended and last < len(plan.events) and plan.events[last].render_pass is begun:
        last += 1
    ends = [*boundaries[1:], last + 1]
    subpasses = []
    for subpass, start, end in zip(begun.subpasses, boundaries[: len(boundaries) - ended], ends, strict=False):
        draws = sum(event.kind == "draw" for event in plan.events[start : end - 1])
        uses = list(_uses(plan, begun, subpass, end - 1, min(end, last)))
        subpasses.append(Subpass(subpass.index, start, end - 1, draws, subpass.view_mask, uses))
    parent, area = plan.events[first - 1].parent, begun.subpasses[0]
    attachments = [_attachment(plan, begun, each) for each in begun.attachments]
    return RenderPass(
        first,
        last,
        begun.render_pass or None,
        plan.names.get(begun.render_pass) or (plan.events[parent - 1].label if parent else ""),
        area.render_area,
        area.layers,
        begun.suspends,
        begun.resumes,
        attachments,
        subpasses,
        [_dependency(each) for each in begun.dependencies],
        sum(each.loaded_bytes for each in attachments),
        sum(each.stored_bytes for each in attachments),
    )


def _attachment(plan: FramePlan, begun: model.Pass, attachment: model.Attachment) -> PassAttachment:
    view, layouts = attachment.view, [named("VkImageLayout", each)[0] for each in attachment.layouts]
    image, (width, height) = view.image, attachment.surface.extent
    return PassAttachment(
        attachment.index,
        str(attachment.aspect.name).lower(),
        image.id,
        name_of(plan, image),
        plain(view.format, "format"),
        width,
        height,
        image.samples,
        view.first_level,
        view.first_layer,
        bool(image.usage & ImageUsageFlags.TRANSIENT_ATTACHMENT),
        attachment.load_op.name,
        attachment.store_op.name,
        _clear_value(attachment) if attachment.load_op == AttachmentLoadOp.CLEAR else None,
        layouts[0] if layouts else None,
        layouts[1] if layouts else None,
        loaded_bytes(begun, attachment),
        stored_bytes(begun, attachment),
    )


def _clear_value(attachment: model.Attachment) -> Any:
    code = {"UINT": "I", "SINT": "i"}.get(attachment.surface.format.numeric, "f")
    numbers = plain(unpack(f"<4{code}", pack("<4I", *attachment.clear_value)))
    return numbers if attachment.aspect == model.COLOR else numbers[0]


def _uses(plan: FramePlan, begun: model.Pass, subpass: model.Subpass, last: int, end: int) -> Iterator[SubpassUse]:
    """`last` is the subpass's last event, and `end` the one that resolves it."""
    rows = {(each.index, each.aspect): row for row, each in enumerate(begun.attachments)}
    used_later = {use.attachment.index for later in begun.subpasses[subpass.index + 1 :] for _, use in later.roles()}
    loaded = {(each.index, each.aspect) for each, _ in subpass.loads}
    resolves = {resolve.target: resolve for resolve in subpass.resolves}
    for role, use in subpass.roles():
        attachment, resolve = use.attachment, resolves[use] if role.startswith("resolve") else None
        key = attachment.index, attachment.aspect
        # A role names an attachment only while its subpass lasts.
        target = attachment.view.image.id if resolve and plan.events[end - 1].kind == "next_subpass" else role
        yield SubpassUse(
            rows[key],
            role,
            use.layout.name,
            attachment.load_op.name if key in loaded else None,
            None if begun.suspends or attachment.index in used_later else attachment.store_op.name,
            plain(resolve.mode) if resolve else None,
            rows[resolve.source.index, resolve.source.aspect] if resolve else None,
            target,
            end if resolve else last,
            attachment.view.first_level,
            attachment.view.first_layer,
        )
    for row, kept in enumerate(begun.attachments):
        if kept.index in subpass.preserved:
            view = kept.view
            seen = (view.image.id, last, view.first_level, view.first_layer)
            yield SubpassUse(row, "preserve", None, None, None, None, None, *seen)


def _dependency(given: model.Dependency) -> SubpassDependency:
    return SubpassDependency(
        given.source,
        given.destination,
        named("VkPipelineStageFlagBits2", given.source_stages),
        named("VkPipelineStageFlagBits2", given.destination_stages),
        named("VkAccessFlagBits2", given.source_access),
        named("VkAccessFlagBits2", given.destination_access),
        named("VkDependencyFlagBits", given.flags),
    )
