"""Keeps the views, the worker and the garbage collector from holding up the keys."""

import gc
import sys
import time
from collections.abc import Callable

from textual.message_pump import MessagePump

_SWITCH_SECONDS = 0.0005
"""The UI's thread waits this long for the GIL after each system call, and one key takes dozens of those."""
_YOUNG = 700, 10
"""Python's own thresholds for the young generations, which keep each collection short."""
_OVERDUE, _DUE = 5000, 50
"""Collections of the middle generation, after which a full one is run at once, or at the next pause."""
_PAUSE_SECONDS = 5.0
_REPEAT_SECONDS = 0.07
"""Longer than between the repeats of a held key, and shorter than between two presses."""


class Pace:
    """Calls a function at once; but while a key is held, only at its first stroke and when it is let go."""

    def __init__(self, pump: MessagePump, function: Callable[[], None]) -> None:
        self._pump, self._function = pump, function
        self._last = -_REPEAT_SECONDS
        self.is_behind = False

    def call(self) -> None:
        repeats, self._last = time.monotonic() - self._last < _REPEAT_SECONDS, time.monotonic()
        if self.is_behind:
            return
        if repeats:
            self.is_behind = True
            self._pump.set_timer(_REPEAT_SECONDS, self._catch_up)
        else:
            self._function()

    def _catch_up(self) -> None:
        if (left := self._last + _REPEAT_SECONDS - time.monotonic()) > 0:
            self._pump.set_timer(left, self._catch_up)
        else:
            self.is_behind = False
            self._function()


class Latency:
    """A full collection stops all threads, for most of a second with a large frame. So it waits for a pause."""

    def __init__(self) -> None:
        self._former = sys.getswitchinterval(), gc.get_threshold()
        self._active = time.monotonic()

    def start(self) -> None:
        sys.setswitchinterval(_SWITCH_SECONDS)
        gc.set_threshold(*_YOUNG, _OVERDUE)

    def stop(self) -> None:
        sys.setswitchinterval(self._former[0])
        gc.set_threshold(*self._former[1])

    def note_activity(self) -> None:
        self._active = time.monotonic()

    def collect_if_paused(self) -> None:
        if time.monotonic() - self._active > _PAUSE_SECONDS and gc.get_count()[2] > _DUE:
            gc.collect()
