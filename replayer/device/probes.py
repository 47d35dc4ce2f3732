"""The memory that probed kernels report into."""

from collections.abc import Sequence
from ctypes import addressof
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from replayer.device.memory import address_of, zeroed
from replayer.kernels.abi import Counter, Probing
from replayer.shader import abi

LOG_WORDS = 1 << 26


@dataclass
class Observation:
    log: NDArray[np.uint32]
    truncated: bool
    """The log was full, and lacks its later entries."""
    counts: NDArray[np.int64]
    """For a draw, by `Counter`."""
    problems: Sequence[str]
    tallies: Sequence[int]
    """By `PrimitiveFate` and `Fate`."""


class Probes:
    """Its record never moves, so other records may point to it."""

    def __init__(self) -> None:
        self._record = abi.Probe()
        self.address = addressof(self._record)
        self._log = np.zeros(0, np.uint32)
        self.counts = np.zeros(Counter.COUNT, np.int64)

    def start(self, probing: Probing, watched: Sequence[int], marks: NDArray[np.uint32] | None) -> None:
        if not len(self._log):
            self._log = zeroed(4 * LOG_WORDS).view(np.uint32)
        self.counts = np.zeros(Counter.COUNT, np.int64)
        record = self._record
        record.log, record.capacity, record.used, record.full = address_of(self._log), LOG_WORDS, 0, 0
        record.watched = (*watched, *[0] * (len(record.watched) - len(watched)))
        record.marks, record.marks_extent = (
            (record.log, (0, 0)) if marks is None else (address_of(marks), marks.shape[1::-1])
        )
        x, y = record.watched[:2]
        record.reach = (x, y, x + 1, y + 1) if probing & Probing.COVERAGE and x >= 0 else (0, 0, 2**31 - 1, 2**31 - 1)
        record.tallies = (0,) * len(record.tallies)

    def stop(self, problems: Sequence[str]) -> Observation:
        record = self._record
        seen = Observation(
            self._log[: record.used].copy(), bool(record.full), self.counts, problems, list(record.tallies)
        )
        record.capacity, record.used, record.marks_extent = 0, 0, (0, 0)
        return seen
