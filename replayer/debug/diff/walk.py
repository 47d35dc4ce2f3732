"""Walks two frames, each on its own device, and finds the pairs of events whose written contents differ."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from replayer.debug.diff.alignment import Pair
from replayer.debug.diff.inputs import Reader
from replayer.debug.diff.outputs import (
    Mismatch,
    Written,
    attachments_in,
    attachments_read,
    contents,
    mismatch,
    outputs_of,
)
from replayer.objects import operations as ops
from replayer.objects.passes import Subpass
from replayer.timeline.replay import FrameReplay

_PAIRS_BETWEEN_REPORTS = 256


def _written(reader: Reader, event: int | None) -> dict[str, Written]:
    """Runs the event. What it finds is copied only where it need not write everything."""
    if event is None or not (outputs := outputs_of(reader.arrive(event))):
        return {}
    before = {name: contents(reader.before(), each.place).copy() for name, each in outputs.items() if not each.filled}
    memory = reader.after()
    return {name: Written(each.place, before.get(name), contents(memory, each.place)) for name, each in outputs.items()}


class Walk:
    def __init__(self, a: FrameReplay, b: FrameReplay) -> None:
        self._a, self._b = Reader(a), Reader(b)
        self._subpasses: tuple[Subpass | None, ...] = ()
        self._unequal: set[str] = set()
        """Those attachments of these subpasses whose contents differ, whatever the reason."""

    def note_moves(self) -> None:
        """To be called when anything else has moved a device."""
        self._a.note_move()
        self._b.note_move()

    def continued(self, a: FrameReplay, b: FrameReplay) -> "Walk":
        """With the next frames."""
        self._a.continue_with(a)
        self._b.continue_with(b)
        self._subpasses = ()
        return self

    def differing(
        self, pairs: Sequence[Pair], report: Callable[[float], None]
    ) -> Iterator[tuple[Pair, list[Mismatch]]]:
        for done, pair in enumerate(pairs):
            if done % _PAIRS_BETWEEN_REPORTS == 0:
                report(done / len(pairs))
            if not self._is_surely_equal(pair) and (found := self.mismatches(pair)):
                yield pair, found

    def mismatches(self, pair: Pair) -> list[Mismatch]:
        a, b = _written(self._a, pair.a), _written(self._b, pair.b)
        if a or b:
            self._subpasses = ()
        return [found for name in a | b if (found := mismatch(name, a.get(name), b.get(name)))]

    def _is_surely_equal(self, pair: Pair) -> bool:
        if pair.a is None or pair.b is None:
            return False
        a, b = self._a.arrive(pair.a), self._b.arrive(pair.b)
        if a is None or b is None or (inputs := self._a.inputs(a)) is None or inputs != self._b.inputs(b):
            return False
        if not isinstance(a.operation, ops.Draw):
            return True
        unequal = self._unequal_attachments(a.context.subpass, b.context.subpass)
        return unequal.isdisjoint(attachments_read(a.operation.state))

    def _unequal_attachments(self, a: Subpass | None, b: Subpass | None) -> set[str]:
        if a and b and self._subpasses != (a, b):
            self._subpasses, theirs, memories = (a, b), attachments_in(b), (self._a.before(), self._b.before())
            self._unequal = {
                name
                for name, box in attachments_in(a).items()
                if not np.array_equal(contents(memories[0], box), contents(memories[1], theirs[name]))
            }
        return self._unequal
