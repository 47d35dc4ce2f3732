"""The memory in which witnessed work notes what it touches."""

import ctypes
from collections import Counter
from ctypes import addressof
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.device.memory import address_of, zeroed
from replayer.objects.operations import DrawRange
from replayer.shader import ledger
from replayer.shader.ledger import Mark

KEY_WORDS = 4
_FLAGS, _NEXT, _EVIDENCE = (field.offset // 4 for field in (Mark.flags, Mark.next, Mark.evidence))
Words = NDArray[np.uint32]


class IndexOverrun(NamedTuple):
    draw: int
    part: DrawRange
    available: int
    shaded: bool
    """Whether a vertex was shaded for an index past the end."""


class Entries(NamedTuple):
    marks: Words
    """Sorted rows of a key, the flags, the inverted first and the last."""
    faults: Words
    """Sorted rows of a key and its evidence."""
    samples_passed: Counter[int]
    overruns: dict[int, IndexOverrun]
    truncated: bool


def _sorted_with_starts(rows: Words) -> tuple[Words, NDArray[np.intp]]:
    """With the first row of each key."""
    rows = rows[np.lexsort(rows.T[::-1])]
    keys = rows[:, :KEY_WORDS]
    return rows, np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))


def _merged(rows: Words) -> Words:
    rows, starts = _sorted_with_starts(rows)
    if len(starts) >= len(rows):
        return rows
    merged = np.maximum.reduceat(rows, starts)
    merged[:, _FLAGS] = np.bitwise_or.reduceat(rows[:, _FLAGS], starts)
    return merged


class Ledger:
    def __init__(self) -> None:
        size = ctypes.sizeof(Mark)
        self._marks = zeroed(size * (ledger.MAX_MARKS + 1))[: size * (ledger.MAX_MARKS + 1)].view(np.uint32)
        self._marks = self._marks.reshape(-1, size // 4)
        self._record = ledger.Ledger(address_of(self._marks))
        self.address = addressof(self._record)
        self.samples_passed: Counter[int] = Counter()
        self.overruns: dict[int, IndexOverrun] = {}

    def take(self) -> Entries:
        """Empties it. No kernel may be running, and no batch waiting."""
        record = self._record
        rows = self._marks[1 : min(record.used + 1, ledger.MAX_MARKS)]
        faulty = rows[:, 1] >= ledger.FAULTY
        faults = rows[:0]
        if faulty.any():
            faults, starts = _sorted_with_starts(np.delete(rows[faulty], slice(KEY_WORDS, _EVIDENCE), axis=1))
            faults = faults[starts]
        marks, truncated = _merged(rows[~faulty, :_NEXT]), record.used >= ledger.MAX_MARKS
        entries = Entries(marks, faults, self.samples_passed, self.overruns, truncated)
        rows[:], record.used, self.samples_passed, self.overruns = 0, 0, Counter(), {}
        ctypes.memset(record.buckets, 0, ctypes.sizeof(record.buckets))
        return entries
