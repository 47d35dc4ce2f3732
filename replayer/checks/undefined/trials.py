"""Replays with chosen fills, to find which site causes a difference and which event first consumes it."""

from bisect import bisect_left
from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.checks.checker import Setting
from replayer.checks.undefined.sinks import Sink
from replayer.device.device import Device
from replayer.device.memory import Bytes, Checkpoint
from replayer.errors import ReplayError, attempt
from replayer.objects import operations as ops
from replayer.objects.accesses import Access, accesses_of
from replayer.timeline.edits import edited
from replayer.timeline.events import FramePlan
from replayer.timeline.planner import plan_frames
from replayer.timeline.player import run_steps
from replayer.timeline.undefined.allocations import overlap, span_of
from replayer.timeline.undefined.sites import Site, poisoned
from replayer.timeline.undefined.survey import Survey


class Surveyed(NamedTuple):
    plan: FramePlan
    sites: Sequence[Site]

    def filled(self, is_high: Callable[[Site], bool]) -> FramePlan:
        return poisoned(
            self.plan, ((site, "high" if site.cause != "released" and is_high(site) else "low") for site in self.sites)
        )

    def sparing(self, keys: Container[Hashable]) -> FramePlan:
        return self.filled(lambda site: site.key not in keys)

    @property
    def low(self) -> FramePlan:
        return self.filled(lambda _: False)


class Place(NamedTuple):
    plan: FramePlan
    event: int


class Culprit(NamedTuple):
    site: Site
    origin: Place
    consumer: Place
    how: str
    """What the consumer takes it for, such as "depth attachment"."""
    mask: NDArray[np.bool_]


class Replays:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self._spare: list[Device] = []

    def run(self, device: Device, plan: FramePlan, start: int = 0, end: int | None = None) -> None:
        steps = range(start, len(plan.steps) if end is None else end)
        if steps:
            self.setting.progress(plan.number, start / len(plan.steps))
            run_steps(device, plan, steps, lambda frame, done, total: self.setting.progress(frame, done / total))
            device.problems.clear()

    def frames_through(self, last: int) -> Iterator[Surveyed]:
        survey = Survey(self.setting.mapped)
        for recorded in filter(None, plan_frames(self.setting.reader)):
            plan = edited(recorded, self.setting.changes)
            yield Surveyed(plan, survey.sites_of(plan))
            if plan.number >= last:
                return

    def spare(self, number: int, start: Checkpoint, *, nearby: bool = False) -> Device:
        while len(self._spare) <= number:
            self._spare.append(self.setting.new_device())
        self._spare[number].restore(start, nearby=nearby)
        return self._spare[number]


class Trials:
    """On the frames from `first` to that of a sink. All that is earlier is filled low."""

    def __init__(self, replays: Replays, first: int, last: int, sink: Sink, low: Bytes) -> None:
        self._replays, self._sink, self._low = replays, sink, low
        self._frames: list[Surveyed] = []
        device = replays.spare(0, Checkpoint({}))
        for frame in replays.frames_through(last):
            if frame.plan.number < first:
                replays.run(device, frame.low)
            else:
                self._frames.append(frame._replace(sites=[part for site in frame.sites for part in _by_level(site)]))
        self._start = device.memory.checkpoint()

    def _end_of(self, plan: FramePlan) -> int:
        is_last = plan.number == self._frames[-1].plan.number
        return plan.steps_through(self._sink.event) if is_last else len(plan.steps)

    def _plans(self, high: Sequence[Site]) -> list[FramePlan]:
        chosen = set(map(id, high))
        return [frame.filled(lambda site: id(site) in chosen) for frame in self._frames]

    def _difference(self, high: Sequence[Site]) -> NDArray[np.bool_] | None:
        device = self._replays.spare(0, self._start, nearby=True)
        for plan in self._plans(high):
            self._replays.run(device, plan, 0, self._end_of(plan))
        return self._sink.difference(self._low, self._sink.contents(device))

    def culprit(self, known: Container[Hashable]) -> Culprit | None:
        """The site with which the run of high fills, taken in order, first makes a difference."""
        found = [
            (site, plan)
            for plan, sites in self._frames
            for site in sites
            if site.key not in known and site.step < self._end_of(plan)
        ]
        sites = [site for site, _ in found]
        if self._difference(sites) is None:
            return None
        at = bisect_left(range(1, len(sites)), True, key=lambda count: self._difference(sites[:count]) is not None)
        site, plan = found[at]
        mask = self._difference([*sites[:at], *(each for each in sites[at:] if each.key == site.key)])
        mask = self._difference(sites[: at + 1]) if mask is None else mask
        assert mask is not None
        origin = Place(plan, plan.steps[site.step].event)
        return Culprit(site, origin, *((origin, "") if site.change else self._consumer(sites[: at + 1], plan)), mask)

    def _consumer(self, high: Sequence[Site], origin: FramePlan) -> tuple[Place, str]:
        """Two replays go side by side that differ in the last site alone, until an event passes the difference on."""
        site, devices = high[-1], [self._replays.spare(number, self._start, nearby=True) for number in (0, 1)]
        spoiled = [span_of(part.surface if isinstance(part, ops.Box) else part) for part in site.parts]
        for frame, *plans in zip(self._frames, self._plans(high[:-1]), self._plans(high), strict=True):
            plan, done = frame.plan, 0
            first = site.step + (site.when == "after") if plan is origin else 0
            for index in range(first, self._end_of(plan)) if plan.number >= origin.number else ():
                accesses = _accesses(plan.steps[index].work)
                reads = [
                    each.how
                    for each in accesses
                    if each.reads and each.how != "load" and any(overlap(span_of(each.part), part) for part in spoiled)
                ]
                if reads:
                    self._advance(devices, plans, done, index)
                    done = index + 1
                    if self._passes_on(devices, plans, index, accesses):
                        return Place(plan, plan.steps[index].event), reads[0]
            self._advance(devices, plans, done, self._end_of(plan))
        return Place(self._frames[-1].plan, self._sink.event), ""

    def _advance(self, devices: Sequence[Device], plans: Sequence[FramePlan], start: int, end: int) -> None:
        for device, plan in zip(devices, plans, strict=True):
            self._replays.run(device, plan, start, end)

    def _passes_on(
        self, devices: Sequence[Device], plans: Sequence[FramePlan], index: int, accesses: Sequence[Access]
    ) -> bool:
        """Whether a step leaves a byte different that it has changed."""
        spans = {span_of(each.part) for each in accesses if each.writes}
        before = {span: [device.memory.bytes_of(span).copy() for device in devices] for span in spans}
        self._advance(devices, plans, index, index + 1)
        for span, (old_low, old_high) in before.items():
            low, high = (device.memory.bytes_of(span) for device in devices)
            if ((low != high) & ((low != old_low) | (high != old_high))).any():
                return True
        return False


def _by_level(site: Site) -> list[Site]:
    """So that a finding can name the level or aspect that matters. They share the key."""
    is_barrier = site.cause == "transition" and not site.attachment
    return [site._replace(parts=(part,)) for part in site.parts] if is_barrier else [site]


def _accesses(work: ops.Work | None) -> list[Access]:
    found = attempt(lambda: list(accesses_of(work)) if work else [])
    return [] if isinstance(found, ReplayError) else found
