"""Runs a kernel on several threads. ctypes lets go of the interpreter's lock for the length of the call."""

import ctypes
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Protocol

from replayer.errors import UsageError

MAX_THREADS = 256
_SECONDS_BETWEEN_POLLS = 0.05


class Supervisor(Protocol):
    def poll(self) -> None: ...

    def stop(self, cause: BaseException) -> None:
        """Makes the running kernels end soon."""


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def entry_point(address: int) -> Callable[[int, int], int]:
    """A kernel that Python calls takes two pointers: the job, and what belongs to this worker."""
    return ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)(address)


def _awaited(future: Future[int], supervisor: Supervisor) -> int:
    while True:
        try:
            return future.result(_SECONDS_BETWEEN_POLLS)
        except TimeoutError:
            supervisor.poll()


class Pool:
    def __init__(self, threads: int | None) -> None:
        self.threads = min(available_cores(), MAX_THREADS) if threads is None else threads
        if not 1 <= self.threads <= MAX_THREADS:
            raise UsageError(f"the number of threads must be from 1 to {MAX_THREADS}, not {threads}")
        self._executor = ThreadPoolExecutor(self.threads, "vkcapture-worker")

    def run(self, address: int, job: int, workers: Sequence[int], supervisor: Supervisor) -> list[int]:
        """Calls the kernel once for each worker, all at the same time, and returns each status."""
        kernel = entry_point(address)
        if len(workers) == 1:
            return [kernel(job, workers[0])]
        others: list[Future[int]] = []
        try:
            for worker in workers[1:]:
                others.append(self._executor.submit(kernel, job, worker))
            return [kernel(job, workers[0]), *(_awaited(other, supervisor) for other in others)]
        except BaseException as error:
            # The others still use memory that the caller would free, and one may not be in the list yet.
            supervisor.stop(error)
            self._executor.shutdown()
            self._executor = ThreadPoolExecutor(self.threads, "vkcapture-worker")
            raise

    def close(self) -> None:
        self._executor.shutdown()
