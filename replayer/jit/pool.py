"""Runs a kernel on several threads. ctypes lets go of the interpreter's lock for the length of the call."""

import ctypes
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from replayer.errors import UsageError

MAX_THREADS = 256


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def entry_point(address: int) -> Callable[[int, int], int]:
    """A kernel that Python calls takes two pointers: the job, and what belongs to this worker."""
    return ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p)(address)


class Pool:
    def __init__(self, threads: int | None) -> None:
        self.threads = min(available_cores(), MAX_THREADS) if threads is None else threads
        if not 1 <= self.threads <= MAX_THREADS:
            raise UsageError(f"the number of threads must be from 1 to {MAX_THREADS}, not {threads}")
        self._executor = ThreadPoolExecutor(self.threads, "vkcapture-worker")

    def run(self, address: int, job: int, workers: Sequence[int]) -> list[int]:
        """Calls the kernel once for each worker, all at the same time, and returns each status."""
        kernel = entry_point(address)
        if len(workers) == 1:
            return [kernel(job, workers[0])]
        others = [self._executor.submit(kernel, job, worker) for worker in workers[1:]]
        try:
            own = kernel(job, workers[0])
        finally:
            # Even on Ctrl-C: the others still use memory that the caller would free.
            statuses = [other.result() for other in others]
        return [own, *statuses]

    def close(self) -> None:
        self._executor.shutdown()
