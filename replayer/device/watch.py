"""Lets Ctrl-C, or the caller's progress function, stop a running kernel."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from functools import partial
from operator import methodcaller

from replayer.shader import abi

_Poll = ctypes.CFUNCTYPE(ctypes.c_int32)


class _PerThread(threading.local):
    poll: Callable[[], int] = int
    """Only the thread that asked for the work has anything to do."""


class Watch:
    """Kernels call back every few milliseconds, which is when Python runs its signal handlers.

    It does so on entering a function, outside any `try`, where ctypes would drop the exception. So the callback is made
    of built-ins, and resumes a generator that is already inside one.
    """

    def __init__(self, loop: int, on_poll: Callable[[], None]) -> None:
        self._on_poll, self._thread = on_poll, _PerThread()
        self._callback = _Poll(partial(methodcaller("poll"), self._thread))
        self.control = abi.Control(poll=ctypes.cast(self._callback, ctypes.c_void_p), loop=loop)
        self.address = ctypes.addressof(self.control)
        self.cause: BaseException | None = None
        """What stopped the latest kernel."""
        self._resume = self._polls().__next__
        self._resume()

    def start(self) -> None:
        self._thread.poll, self.control.stop, self.cause = self._resume, 0, None

    def stop(self, cause: BaseException) -> None:
        self.cause, self.control.stop = self.cause or cause, 1

    def poll(self) -> None:
        self._resume()

    def _polls(self) -> Iterator[int]:
        while True:
            try:
                while True:
                    yield 0
                    if self.cause is None:
                        self._on_poll()
            except GeneratorExit:
                return
            except BaseException as error:
                self.stop(error)
