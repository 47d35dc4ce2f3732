"""Runs a kernel on several threads. ctypes lets go of the interpreter's lock for the length of the call."""

import ctypes
import os
import threading
import weakref
from collections.abc import Callable, Sequence
from ctypes import addressof, c_void_p
from functools import cache

from replayer.errors import UsageError
from replayer.jit.compiler import Compiler
from replayer.jit.crew import Board, Crew, Seat

MAX_THREADS = 256

_new_lock = ctypes.PYFUNCTYPE(c_void_p)(("PyThread_allocate_lock", ctypes.pythonapi))
_hold_lock = ctypes.PYFUNCTYPE(ctypes.c_int, c_void_p, ctypes.c_int)(("PyThread_acquire_lock", ctypes.pythonapi))
_free_lock = ctypes.PYFUNCTYPE(None, c_void_p)(("PyThread_free_lock", ctypes.pythonapi))


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def entry_point(address: int) -> Callable[[int, int], int]:
    """A kernel that Python calls takes two pointers: the job, and what belongs to this worker."""
    return ctypes.CFUNCTYPE(ctypes.c_int32, c_void_p, c_void_p)(address)


class _Helpers:
    """The threads of one process. Each spends its life inside `Crew`."""

    def __init__(self, compiler: Compiler, threads: int) -> None:
        self.process, self._crew = os.getpid(), entry_point(compiler.address(Crew()))
        self._seats, self._busy = (Seat * threads)(), threading.Lock()
        self._board = Board(
            seats=addressof(self._seats),
            acquire=ctypes.cast(ctypes.pythonapi.PyThread_acquire_lock_timed, c_void_p),
            release=ctypes.cast(ctypes.pythonapi.PyThread_release_lock, c_void_p),
        )
        self._signals = [signal for seat in self._seats for signal in (seat.start, seat.done)]
        for signal in self._signals:
            signal.lock = _new_lock()
            _hold_lock(signal.lock, 0)
        # Daemons, since the interpreter would wait for others before it lets `dismiss` run.
        self._threads = [
            threading.Thread(target=self._serve, args=[seat], name="vkcapture-worker", daemon=True)
            for seat in self._seats[1:]
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def _serve(self, seat: Seat) -> None:
        self._crew(addressof(self._board), addressof(seat))

    def run(self, kernel: int, job: int, workers: Sequence[int], poll: int) -> int:
        board = self._board
        with self._busy:
            board.kernel, board.job, board.count, board.poll = kernel, job, len(workers), poll
            for index, worker in enumerate(workers):
                self._seats[index].worker = worker
            return self._crew(addressof(board), 0)

    def dismiss(self) -> None:
        if self.process != os.getpid():
            return
        self.run(0, 0, [0] * len(self._seats), 0)
        for thread in filter(threading.Thread.is_alive, self._threads):
            thread.join()
        for signal in self._signals:
            _free_lock(signal.lock)


class Pool:
    def __init__(self, threads: int | None, compiler: Compiler) -> None:
        self.threads = min(available_cores(), MAX_THREADS) if threads is None else threads
        if not 1 <= self.threads <= MAX_THREADS:
            raise UsageError(f"the number of threads must be from 1 to {MAX_THREADS}, not {threads}")
        self._compiler = compiler
        self._helpers: _Helpers | None = None
        self._dismiss: Callable[[], object] = lambda: None

    def run(self, address: int, job: int, workers: Sequence[int], poll: int) -> int:
        """Calls the kernel once for each worker, and gives the highest status.

        The calls may be at the same time or not, so none may wait for another. `poll` is a native function that this
        thread calls now and then while it waits.
        """
        if len(workers) == 1:
            return entry_point(address)(job, workers[0])
        if self._helpers is None or self._helpers.process != os.getpid():
            self._helpers = _Helpers(self._compiler, self.threads)
            self._dismiss = weakref.finalize(self, self._helpers.dismiss)
            self._helpers.start()
        return self._helpers.run(address, job, workers, poll)

    def close(self) -> None:
        self._helpers = None
        self._dismiss()
