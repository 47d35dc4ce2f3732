"""The draws of a batch. Adding one only notes what is its own; their records are made all at once."""

import ctypes
import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from replayer.device.memory import address_of
from replayer.kernels import abi
from replayer.objects.operations import ActiveQuery
from replayer.shader.abi import PUSH_CONSTANT_BYTES, SLACK_BYTES, Meter, Resources

RECORD_BYTES = ctypes.sizeof(abi.Draw)

_OWN = {
    "first": "I", "vertex_offset": "I", "first_instance": "I", "primitives": "I", "instances": "I",
    "workgroups": "3I", "draw_index": "I", "view": "I", "event": "I", "strips": "Q", "counters": "Q",
}  # fmt: skip
"""The first of the counters is that of vertices."""
pack_own = struct.Struct("<" + "".join(_OWN.values())).pack

_OWN_WORDS = np.array(
    [
        getattr(abi.Draw, name).offset // 4 + at
        for name, form in _OWN.items()
        for at in range(struct.calcsize(form) // 4)
    ]
)
_EVENT, _STATUS, _COUNTERS = abi.Draw.event.offset // 4, abi.Draw.status.offset // 4, abi.Draw.counters.offset // 8
_LINKS = np.array(
    [*(abi.Draw.links.offset + at * ctypes.sizeof(abi.Link) for at in range(abi.MAX_LINKS)), abi.Draw.fragment.offset]
)
_LINK_EVENTS = (_LINKS + abi.Link.resources.offset + Resources.event.offset) // 4
_LINK_PUSHES = (_LINKS + abi.Link.resources.offset + Resources.push_constants.offset) // 8
_METERS = np.append(_LINKS + abi.Link.resources.offset + Resources.meter.offset, abi.Draw.meter.offset) // 8

Row = tuple[bytes, bytes, bytes, int, int]
"""The record that a draw shares with others, what `pack_own` gives, its push constants, its chunks, and the steps that
its event may still take."""


class DrawList:
    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.chunks = 0
        self.queries: dict[int, tuple[ActiveQuery, ...]] = {}
        """By row."""


class Records:
    """As kernels read and leave them."""

    def __init__(self, rows: Sequence[Row], control: int) -> None:
        shared, own, pushed, chunks, steps = zip(*rows, strict=True)
        self.count = count = len(rows)
        self._words = np.frombuffer(bytearray().join(shared), np.uint32).reshape(count, -1)
        self._words[:, _OWN_WORDS] = np.frombuffer(b"".join(own), np.uint32).reshape(count, -1)
        self._words[:, _LINK_EVENTS] = self._words[:, _EVENT, None]
        self._pushed = np.frombuffer(b"".join((*pushed, bytes(SLACK_BYTES))), np.uint8)
        self._meters = np.empty((count, ctypes.sizeof(Meter) // 8), np.int64)
        self._meters[:, Meter.left.offset // 8], self._meters[:, Meter.control.offset // 8] = steps, control
        runs = np.append(0, self.events[1:] != self.events[:-1]).cumsum()
        self.ends = runs.searchsorted(runs, "right")
        """For each row, the first of the next event. An event's meter is that of its last row."""
        pointers = self._words.view(np.int64)
        pointers[:, _LINK_PUSHES] = self._addresses(self._pushed, PUSH_CONSTANT_BYTES)[:, None]
        pointers[:, _METERS] = self._addresses(self._meters, ctypes.sizeof(Meter))[self.ends - 1, None]
        self.pointers = self._addresses(self._words, RECORD_BYTES)
        self.chunk_ends = np.array(chunks, np.int32).cumsum(dtype=np.int32)
        self.chunks = int(self.chunk_ends[-1])

    def first_spent(self) -> int:
        """The first row of the first event that ran out of steps; with none, the number of rows."""
        for row in self.statuses.nonzero()[0].tolist():
            if self._meters[self.ends[row] - 1, Meter.left.offset // 8] < 0:
                return int(self.ends.searchsorted(self.ends[row]))
        return self.count

    def _addresses(self, array: NDArray[np.generic], stride: int) -> NDArray[np.int64]:
        start = address_of(array)
        return np.arange(start, start + self.count * stride, stride, dtype=np.int64)

    @property
    def events(self) -> NDArray[np.uint32]:
        return self._words[:, _EVENT]

    @property
    def statuses(self) -> NDArray[np.uint32]:
        return self._words[:, _STATUS]

    @property
    def counters(self) -> NDArray[np.int64]:
        return self._words.view(np.int64)[:, _COUNTERS : _COUNTERS + abi.Counter.COUNT]
