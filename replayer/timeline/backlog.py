"""The steps on the way to a later frame, less those whose results are all replaced before anything reads them.

Running what is left gives the same memory, byte for byte, as running them all.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Container, Hashable, Iterable, Sequence
from typing import NamedTuple

from replayer.errors import MALFORMED, ReplayError
from replayer.objects import operations as ops
from replayer.objects.buffers import Span
from replayer.objects.passes import Subpass
from replayer.timeline import effects
from replayer.timeline.effects import Guess
from replayer.timeline.events import FramePlan

_FRAMES_BETWEEN_PRUNINGS = 64
_STEPS_BETWEEN_PRUNINGS = 1 << 16


class Due(NamedTuple):
    frame: int
    event: int
    work: ops.Work
    relied_on: bool = False
    """Earlier steps may have been dropped because this one replaces their results."""
    guesses: Sequence[Guess] = ()
    """Likewise, if these are right."""


class _DeadBytes:
    """Those that will be replaced before they are read."""

    def __init__(self) -> None:
        self.edges: defaultdict[int, list[int]] = defaultdict(list)
        """By allocation, the starts and ends of ranges in turn."""

    def hold(self, spans: Iterable[Span]) -> bool:
        for memory, offset, size, _ in spans:
            edges = self.edges[memory.id]
            at = bisect_right(edges, offset)
            if not at & 1 or offset + size > edges[at]:
                return False
        return True

    def mark(self, spans: Iterable[Span], dead: bool) -> None:
        for memory, offset, size, _ in spans:
            if size > 0:
                edges = self.edges[memory.id]
                low, high = bisect_left(edges, offset), bisect_right(edges, offset + size)
                edges[low:high] = [offset] * (low & 1 != dead) + [offset + size] * (high & 1 != dead)


class _Pruning:
    """Is shown the steps from the last to the first."""

    def __init__(self, distrusted: Container[Hashable] | None) -> None:
        self._dead, self._distrusted = _DeadBytes(), distrusted
        self._written: dict[Hashable, Sequence[Span] | None] = {}
        self._read: dict[Hashable, Sequence[Span]] = {}

    def needs(self, due: Due) -> Due | None:
        try:
            written = self._written_by(due.work)
            return None if written is not None and self._dead.hold(written) else self._keep(due)
        except (ReplayError, *MALFORMED):
            self._dead = _DeadBytes()
            return due

    def _written_by(self, work: ops.Work) -> Sequence[Span] | None:
        operation = work.operation
        key: Subpass | int | None
        if isinstance(operation, ops.Boundary | ops.Present) and not (work.context.queries or work.spoils):
            key = id(operation)
        elif effects.only_draws(work):
            key = work.context.subpass
        else:
            return effects.written_by(work)
        if key not in self._written:
            self._written[key] = effects.written_by(work)
        return self._written[key]

    def _keep(self, due: Due) -> Due:
        work, dead = due.work, self._dead
        if isinstance(work.operation, ops.Release):
            dead.edges[work.operation.id] = [0, 1 << 64]
            return due
        replaced = effects.replaced_by(work)
        guesses = [] if self._distrusted is None else list(effects.guesses_for(work))
        guesses = [each for each in guesses if each.kind not in (self._distrusted or ()) and not dead.hold(each.spans)]
        dead.mark(replaced + [span for guess in guesses for span in guess.spans], True)
        for source in effects.read_sources(work):
            if source not in self._read:
                self._read[source] = effects.read_through(source)
            dead.mark(self._read[source], False)
        return Due(due.frame, due.event, work, bool(replaced), guesses)


class Backlog:
    def __init__(self, distrusted: Container[Hashable] | None) -> None:
        """It makes no guess of the kinds that are distrusted, and with None, none at all."""
        self._steps: list[Due] = []
        self._distrusted = distrusted
        self._frames = self._pruned_steps = 0

    def add(self, plan: FramePlan, start: int) -> None:
        self._steps += [Due(plan.number, event, work) for event, work, _ in plan.steps[start:] if work]
        self._frames += 1

    def piles_up(self) -> bool:
        """Whether old work stays needed, as where each frame builds on the last, so that waiting gains nothing."""
        grown = len(self._steps) - self._pruned_steps
        if not self._steps or (self._frames < _FRAMES_BETWEEN_PRUNINGS and grown < _STEPS_BETWEEN_PRUNINGS):
            return False
        old = self._steps[-1].frame - self._frames // 2
        self._prune()
        has_old = any(each.frame < old and not isinstance(each.work.operation, ops.HostWrite) for each in self._steps)
        return has_old or len(self._steps) > _STEPS_BETWEEN_PRUNINGS

    def take(self) -> list[Due]:
        self._prune()
        steps, self._steps, self._pruned_steps = self._steps, [], 0
        return steps

    def _prune(self) -> None:
        self._steps = list(filter(None, map(_Pruning(self._distrusted).needs, reversed(self._steps))))[::-1]
        self._frames, self._pruned_steps = 0, len(self._steps)
