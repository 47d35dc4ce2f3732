"""What a render pass does by itself: layout transitions, loads, resolves and stores, and its dependencies."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from replayer.checks import stages
from replayer.checks.hazards.layout_names import is_read_only
from replayer.checks.hazards.order import Edge, Link, link_of, subpass_lane
from replayer.checks.hazards.regions import Fit, Region, subresource_of
from replayer.checks.hazards.uses import IDLE_STORE, Role, Use, attachment_masks, attachment_regions, box_of
from replayer.objects.barriers import Masks
from replayer.objects.passes import COLOR, Attachment, Dependency, Pass, Subpass
from vkcapture.schema.enums import AttachmentLoadOp, AttachmentStoreOp, DependencyFlags

_EARLY, _LATE = map(stages.stage_mask, ("EARLY_FRAGMENT_TESTS", "LATE_FRAGMENT_TESTS"))
_WRITES = stages.access_mask("COLOR_ATTACHMENT_WRITE DEPTH_STENCIL_ATTACHMENT_WRITE")
_READS = stages.access_mask("COLOR_ATTACHMENT_READ DEPTH_STENCIL_ATTACHMENT_READ INPUT_ATTACHMENT_READ")


class Transition(NamedTuple):
    use: Use
    previous: int | None
    """The subpass that last used the attachment."""
    after: tuple[Link, ...]
    before: frozenset[Edge]


class Crossing(NamedTuple):
    """The start of a subpass, or the end of the pass."""

    transitions: Sequence[Transition]
    links: tuple[Link, ...]
    loads: Sequence[Use] = ()
    resolves: Sequence[Use] = ()
    stores: Sequence[tuple[Attachment, Use]] = ()
    """These two are at the end of the subpass."""


@lru_cache(maxsize=256)
def layouts_in(render_pass: Pass) -> Sequence[Mapping[Attachment, int]]:
    """For each subpass, the attachments that it uses. A reference names both aspects, even where one is used."""
    result = []
    for subpass in render_pass.subpasses:
        named = {use.attachment: int(use.layout) for _, use in subpass.roles()}
        by_index = {each.index: layout for each, layout in named.items()} if render_pass.render_pass else {}
        used = (each for each in render_pass.attachments if each in named or each.index in by_index)
        result.append({each: named[each] if each in named else by_index[each.index] for each in used})
    return result


@lru_cache(maxsize=1024)
def subresources_of(attachment: Attachment, render_pass: Pass) -> Sequence[Region]:
    if attachment.view.image.dimensions == 3:
        return [subresource_of(attachment.surface)]
    layers = sorted({layer for subpass in render_pass.subpasses for layer in subpass.drawn_layers})
    return list(attachment_regions(attachment, layers, Fit.EXACT, None))


def _uses(attachment: Attachment, subpass: Subpass, how: str, role: Role, stage: int, access: int) -> Iterator[Use]:
    writes = bool(access & _WRITES)
    fit = Fit.WIDENING if writes else Fit.EXACT
    for region in attachment_regions(attachment, subpass.drawn_layers, fit, box_of(subpass.render_area)):
        yield Use(region, how, stage, access, writes, role)


def _resolves(subpass: Subpass) -> Iterator[Use]:
    for source, (target, _), *_ in subpass.resolves:
        for each, how, writes in ((source, "resolve source", False), (target, "resolve target", True)):
            # Editions of the specification differ on the stage in which depth is resolved.
            (stage, access), own = attachment_masks(True, writes), attachment_masks(each.aspect == COLOR, writes)
            yield from _uses(each, subpass, how, Role.DRAWN, stage | own[0], access | own[1])


class Schedule:
    def __init__(self, render_pass: Pass, queue: int) -> None:
        self._pass, self._queue, self.layouts = render_pass, queue, layouts_in(render_pass)
        self.users = {
            each: users
            for each in render_pass.attachments
            if (users := [index for index, used in enumerate(self.layouts) if each in used])
        }
        first = render_pass.subpasses[0]
        drawn = {*first.targets(), *(each for each, _ in first.stand_ins)}
        self._loaded = {each for each in self.users if render_pass.render_pass or each in drawn}
        """In dynamic rendering, what is resolved into is neither loaded nor stored."""
        self._dependencies = [each for each in render_pass.dependencies if each.source != each.destination]
        self._dependencies += dict.fromkeys(self._implicit() if render_pass.render_pass else ())
        self.crossings = [*map(self._entry, render_pass.subpasses), self._exit()]
        self.settled = {
            (each.view.image.id, (int(each.aspect), each.view.first_level))
            for each in self._loaded
            if each.load_op != AttachmentLoadOp.NONE
        }
        """The subresources whose load operation comes before, and stands for, every use as an attachment."""

    def _implicit(self) -> Iterator[Dependency]:
        given = {each[:2] for each in self._pass.dependencies}
        for each, users in self.users.items():
            first, last = users[0], users[-1]
            if (None, first) not in given and each.layouts[0] != self.layouts[first][each]:
                yield Dependency(None, first, 0, stages.ALL_COMMANDS, 0, _READS | _WRITES, 0)
            if (last, None) not in given and each.layouts[1] != self.layouts[last][each]:
                yield Dependency(last, None, stages.ALL_COMMANDS, 0, _WRITES, 0, 0)

    def _links(self, sources: Sequence[int | None] | None, targets: Sequence[int | None] | None) -> tuple[Link, ...]:
        """None stands for any."""
        return tuple(
            link_of(
                Masks(*each[2:6]),
                self._lane(each.source),
                self._lane(each.destination),
                self._queue,
                bool(each.flags & DependencyFlags.BY_REGION),
            )
            for each in self._dependencies
            if (sources is None or each.source in sources) and (targets is None or each.destination in targets)
        )

    def _lane(self, subpass: int | None) -> int:
        return self._queue if subpass is None else subpass_lane(subpass)

    def _transitions(
        self, attachment: Attachment, previous: int | None, index: int | None, before: Sequence[Link]
    ) -> Iterator[Transition]:
        users = self.users[attachment]
        after = self._links([None], users) if previous is None else self._links([previous], None)
        after += self._links(None, [index])
        edges = frozenset([Edge(self._lane(index), stages.BOTTOM, 0, 0), *(link.edge for link in before)])
        how = f"transition {'from the initial' if previous is None else 'to the final' if index is None else 'of its'}"
        for region in subresources_of(attachment, self._pass):
            yield Transition(Use(region, f"{how} layout", 0, 0, True, Role.TRANSITION), previous, after, edges)

    def _entry(self, subpass: Subpass) -> Crossing:
        index, transitions, loads, stores = subpass.index, list[Transition](), list[Use](), []
        for each, layout in self.layouts[index].items():
            users, is_color = self.users[each], each.aspect == COLOR
            previous = max((user for user in users if user < index), default=None)
            old = self.layouts[previous][each] if previous is not None else (*each.layouts, layout)[0]
            # Between two read-only layouts, the implementation adds what dependency it needs.
            unwritten = previous is not None and all(is_read_only(one, each.aspect) for one in (old, layout))
            if old != layout and not unwritten:
                later = [user for user in users if user >= index]
                transitions += self._transitions(each, previous, index, self._links(None, later))
            if each not in self._loaded:
                continue
            if previous is None and each.load_op != AttachmentLoadOp.NONE and not self._pass.resumes:
                stage, access = attachment_masks(is_color, each.load_op != AttachmentLoadOp.LOAD)
                loads += _uses(each, subpass, f"load operation {each.load_op.name}", Role.LOAD, stage & ~_LATE, access)
            if index == users[-1] and not self._pass.suspends:
                stage, access = attachment_masks(is_color, True)
                idle = all(is_read_only(self.layouts[user][each], each.aspect) for user in users)
                kept = each.store_op == AttachmentStoreOp.STORE
                how = IDLE_STORE if idle and kept else f"store operation {each.store_op.name}"
                made = _uses(each, subpass, how, Role.STORE, stage & ~_EARLY, access)
                stores += [(each, use) for use in made]
        return Crossing(transitions, self._links(None, [index]), loads, list(_resolves(subpass)), stores)

    def _exit(self) -> Crossing:
        transitions = [
            transition
            for each, users in self.users.items()
            if each.layouts and each.layouts[1] != self.layouts[users[-1]][each]
            for transition in self._transitions(each, users[-1], None, self._links(users, [None]))
        ]
        return Crossing(transitions, self._links(None, [None]))


schedule_of = lru_cache(maxsize=256)(Schedule)
