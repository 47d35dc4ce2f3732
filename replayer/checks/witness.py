"""Replays frames, and says what each event's shaders really did."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from replayer.checks.touches import Touch, touches_of
from replayer.device.device import Device
from replayer.device.ledgers import KEY_WORDS, Entries, IndexOverrun, Words
from replayer.errors import ReplayError
from replayer.objects.accesses import shaders_in
from replayer.objects.operations import Dispatch, Draw, Work
from replayer.shader import ledger
from replayer.shader.ledger import MODELS, Use
from replayer.shader.program import Shader
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.player import run_steps

__all__ = ["Fault", "Seen", "Touch", "Witness"]

_MAX_REMEMBERED = 1 << 15


class Fault(NamedTuple):
    """One invocation's access outside a resource, or to one that is not there. It may well be legal."""

    model: str
    use: Use
    by_address: bool
    binding: int
    element: int
    identity: Sequence[int]
    values: Sequence[int]


@dataclass(frozen=True)
class Seen:
    touches: Sequence[Touch]
    """Events that touched the same share one object."""
    samples_passed: int | None = None
    """For a draw: those that passed every test. None if some of the draw was left out."""
    faults: Sequence[Fault] = ()
    overrun: IndexOverrun | None = None


def _faults_by_event(rows: Words) -> Mapping[int, Sequence[Fault]]:
    faults, values = defaultdict(list), KEY_WORDS + ledger.IDENTITY_WORDS
    for row in rows.tolist():
        event, stage = divmod(row[0], len(MODELS))
        by_address, use = divmod(row[1] - ledger.FAULTY, ledger.BY_ADDRESS)
        fault = Fault(MODELS[stage], Use(use), bool(by_address), row[2], row[3], row[KEY_WORDS:values], row[values:])
        faults[event].append(fault)
    return faults


class Witness:
    def __init__(self, new_device: Callable[[], Device]) -> None:
        self._new_device = new_device
        self.omissions: set[Omission] = set()
        self._known: dict[Hashable, tuple[Seen, Sequence[Shader]]] = {}
        """The shaders are kept since the keys hold their ids."""

    @cached_property
    def device(self) -> Device:
        return self._new_device()

    def run(self, plan: FramePlan, progress: Callable[[float], None]) -> Mapping[int, Seen]:
        """By event. Frames must come in order."""
        progress(0)
        device = self.device
        notes = device.witness()
        run_steps(device, plan, range(len(plan.steps)), lambda _, done, steps: progress(done / steps))
        entries, troubled = notes.take(), {event for event, _ in device.problems}
        self.omissions.update(Omission(plan.number, *problem) for problem in device.problems)
        device.problems.clear()
        if entries.truncated:
            self.omissions.add(Omission(plan.number, 0, "shaders used too many descriptors for all to be checked"))
        if len(self._known) > _MAX_REMEMBERED:
            self._known.clear()
        return self._by_event(plan, entries, troubled)

    def _by_event(self, plan: FramePlan, entries: Entries, troubled: set[int]) -> Mapping[int, Seen]:
        marks, faults, result = entries.marks, _faults_by_event(entries.faults), {}
        starts = np.searchsorted(marks[:, 0], np.arange(len(plan.events) + 2) * len(MODELS)).tolist()
        marks[:, 0] %= len(MODELS)
        for event, work, _ in plan.steps:
            if work and isinstance(work.operation, Draw | Dispatch):
                counted = isinstance(work.operation, Draw) and event not in troubled
                samples = entries.samples_passed[event] if counted else None
                seen = self._seen(work, marks[starts[event] : starts[event + 1]], samples)
                if event in faults or event in entries.overruns:
                    seen = Seen(seen.touches, samples, faults.get(event, ()), entries.overruns.get(event))
                result[event] = seen
        return result

    def _seen(self, work: Work, marks: Words, samples: int | None) -> Seen:
        shaders = shaders_in(work)
        key = (marks.tobytes(), work.sets, work.context.addresses, *map(id, shaders))
        if known := self._known.get(key):
            seen = known[0]
            return seen if seen.samples_passed == samples else Seen(seen.touches, samples)
        stages = {shader.model: shader for shader in shaders}
        touches: list[Touch] = []
        for mark in marks.tolist():
            # A descriptor that cannot be resolved read as null, and is among the device's problems.
            with suppress(ReplayError):
                touches += touches_of(work, stages[MODELS[mark[0]]].program, mark)
        seen = Seen(tuple(touches), samples)
        self._known[key] = seen, shaders
        return seen
