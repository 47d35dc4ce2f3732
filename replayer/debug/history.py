"""Pixel history: all that touched a texel in a frame, and the texels that it was resolved or copied from."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Literal, NamedTuple

from replayer.debug.draws import draw_of, uncounted
from replayer.debug.fragments import Fragment, Stop, fragments_at
from replayer.debug.texels import Components, Texel
from replayer.debug.touches import Touch, touches_of
from replayer.device.device import Device
from replayer.errors import UsageError, attempt
from replayer.kernels.abi import Probing
from replayer.kernels.fates import Entry
from replayer.objects import operations as ops
from replayer.objects.accesses import changes_of, shaders_of
from replayer.objects.buffers import Span
from replayer.objects.images import Surface
from replayer.objects.passes import Attachment, Subpass
from replayer.timeline.events import FramePlan
from replayer.timeline.player import Detour
from replayer.timeline.replay import FrameReplay

Outcome = Stop | Literal["written", "cleared", "loaded", "resolved", "copied"]

MAX_SOURCES = 64


class Pixel(NamedTuple):
    image: int
    name: str
    format: str
    aspect: str
    """`color`, `depth` or `stencil`."""
    level: int
    layer: int
    x: int
    y: int


class Modification(NamedTuple):
    event: int
    outcome: Outcome
    command: str
    text: str
    """What stopped it, or how it was written."""
    pixel: Pixel
    """The one that was asked about, or one that was later resolved or copied into it."""
    samples: tuple[int, ...]
    before: Components
    after: Components
    fragment: Fragment | None = None
    source: Pixel | None = None
    """What a resolve or a copy read."""


class _Visit(NamedTuple):
    """An event that may change the texel."""

    event: int
    work: ops.Work
    touches: Sequence[Touch] = ()
    attachment: Attachment | None = None
    """For a draw to it."""


def history_of(
    replay: FrameReplay, event: int, surface: Surface, x: int, y: int, sample: int | None = None
) -> list[Modification]:
    if not (asked := Texel.at(surface, x, y)).exists:
        width, height = surface.extent
        raise UsageError(f"there is no pixel {x}, {y}: the image is {width} by {height}")
    found: list[Modification] = []
    # Sources come first, and so stay first among the entries of one event.
    for texel, visits in reversed(_lineage(replay.plan, asked, event)):
        if visits:
            # From before the host's writes that precede the first event.
            with replay.detour(visits[0].event, early=True) as detour:
                own = _Follower(replay.plan, detour, texel).follow(visits)
            found += (each for each in own if texel.place != asked.place or sample is None or sample in each.samples)
    return sorted(found, key=lambda each: each.event)


def _lineage(plan: FramePlan, asked: Texel, event: int) -> list[tuple[Texel, list[_Visit]]]:
    """The texel and its sources, each with its events up to the last that reads it."""
    known: dict[tuple[int, ...], tuple[Texel, list[_Visit]]] = {}
    pending = [(asked, event)]
    while pending and len(known) < MAX_SOURCES:
        # The latest first, so that no texel is asked for again with a later end.
        texel, until = pending.pop(max(range(len(pending)), key=lambda at: pending[at][1]))
        if texel.place not in known and texel.exists:
            visits = list(_visits(plan, texel, until))
            known[texel.place] = texel, visits
            for visit in visits:
                # What a subpass loads is there before its stand-ins are filled.
                pending += (
                    (each.source, visit.event - (each.outcome != "loaded")) for each in visit.touches if each.source
                )
    return list(known.values())


def _visits(plan: FramePlan, texel: Texel, until: int) -> Iterator[_Visit]:
    for step in plan.steps[: plan.steps_through(until)]:
        visit = attempt(partial(_visit, step.event, step.work, texel)) if step.work else None
        if isinstance(visit, _Visit):
            yield visit


def _visit(event: int, work: ops.Work, texel: Texel) -> _Visit | None:
    operation, subpass = work.operation, work.context.subpass
    if isinstance(operation, ops.Draw) and subpass:
        for attachment in subpass.targets():
            if texel.layer_in(attachment.surface) in subpass.drawn_layers:
                return _Visit(event, work, (), attachment)
    if touches := list(touches_of(work, texel)):
        return _Visit(event, work, touches)
    by_shader = isinstance(operation, ops.Draw | ops.Dispatch)
    for part in changes_of(work):
        # What other commands do to the image itself is known exactly.
        if isinstance(part, Span) or by_shader or part.image.id != texel.surface.image.id:
            span = part if isinstance(part, Span) else part.image.span(part.aspect, part.level)
            if texel.shares_memory_with(span):
                return _Visit(event, work)
    return None


def _is_repeatable(visit: _Visit) -> bool:
    """Whether it is a draw that changes nothing but its attachments."""
    if visit.attachment is None or visit.work.context.feedback is not None:
        return False
    state = draw_of(visit.work).state
    return attempt(lambda: any(shader.program.has_side_effects for shader in shaders_of(state))) is False


def pixel_of(plan: FramePlan, texel: Texel) -> Pixel:
    surface, id = texel.surface, texel.surface.image.id
    name = plan.names.get(id) or (f"image {id}" if id > 0 else "multisampled stand-in")
    aspect = (surface.aspect.name or "").lower()
    return Pixel(id, name, surface.format.format.name, aspect, surface.level, surface.first_slice, texel.x, texel.y)


class _Follower:
    def __init__(self, plan: FramePlan, detour: Detour, texel: Texel) -> None:
        self._plan, self._detour, self._texel = plan, detour, texel
        self._device: Device = detour.device
        self._held = texel.stored(self._device)
        self._found: list[Modification] = []

    def follow(self, visits: Sequence[_Visit]) -> list[Modification]:
        for repeatable, run in groupby(visits, key=self._run_of):
            for visit in self._covering(list(run)) if repeatable else run:
                self._visit(visit)
        return self._found

    @staticmethod
    def _run_of(visit: _Visit) -> Subpass | None:
        """Inside a subpass nothing that is run can be seen by the geometry of a draw but another's side effects."""
        return visit.work.context.subpass if _is_repeatable(visit) else None

    def _covering(self, draws: Sequence[_Visit]) -> list[_Visit]:
        """Of draws in one subpass, so that a probe is compiled only into those that have something to say."""
        first, texel = draws[0], self._texel
        assert first.attachment is not None
        self._detour.run_up_to(first.event)
        works = [(each.event, uncounted(each.work)) for each in draws]
        seen = self._device.observe_all(
            works, Probing.COVERAGE, (texel.x, texel.y, texel.layer_in(first.attachment.surface) or 0)
        )
        events = set(seen.log[Entry.EVENT :: Entry.COUNT].tolist())
        return [each for each in draws if each.event in events or seen.truncated]

    def _visit(self, visit: _Visit) -> None:
        if isinstance(visit.work.operation, ops.HostWrite):
            self._detour.run_up_to(visit.event)
            return self._note_change(visit.event, "written", "by the host, before this event")
        self._detour.skip_to(visit.event)
        self._note_change(visit.event, "written", "before this event, through another resource in the same memory")
        if visit.attachment:
            for drawn in fragments_at(self._device, visit.work, visit.event, visit.attachment, self._texel):
                self._add(visit.event, drawn.outcome, drawn.text, drawn.samples, drawn.after, fragment=drawn.fragment)
        else:
            conditional = isinstance(visit.work.operation, ops.ClearAttachments)
            wanted = not conditional or attempt(lambda: self._device.is_wanted(visit.work)) is True
            self._device.execute(visit.work, visit.event)
            self._device.finish()
            for touch in visit.touches if wanted else ():
                self._note_change(visit.event, touch.outcome, touch.text, touch.source, always=True)
        by_shader = isinstance(visit.work.operation, ops.Draw | ops.Dispatch)
        text = "by a shader's store" if by_shader else "through another resource in the same memory"
        return self._note_change(visit.event, "written", text)

    def _note_change(
        self, event: int, outcome: Outcome, text: str, source: Texel | None = None, *, always: bool = False
    ) -> None:
        alike: dict[tuple[bytes, bytes], list[int]] = {}
        for sample, pair in enumerate(zip(self._held, self._texel.stored(self._device), strict=True)):
            if always or pair[0] != pair[1]:
                alike.setdefault(pair, []).append(sample)
        for (_, after), samples in alike.items():
            self._add(event, outcome, text, tuple(samples), after, source=source)

    def _add(
        self,
        event: int,
        outcome: Outcome,
        text: str,
        samples: tuple[int, ...],
        after: bytes,
        *,
        fragment: Fragment | None = None,
        source: Texel | None = None,
    ) -> None:
        plan, texel = self._plan, self._texel
        values = [texel.components(stored) for stored in (self._held[samples[0]], after)]
        command, origin = plan.events[event - 1].call.name, source and pixel_of(plan, source)
        pixel = pixel_of(plan, texel)
        self._found.append(
            Modification(event, outcome, command, text, pixel, samples, values[0], values[1], fragment, origin)
        )
        for sample in samples:
            self._held[sample] = after
