"""Compiles the kernels that are about to be needed while earlier ones are compiled and run."""

import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress

from replayer.errors import ReplayError
from replayer.jit.backend import Source
from replayer.jit.compiler import Compiler, Kernel
from replayer.jit.farm import Farm, Job

_MAX_PROCESSES = 7
_JOBS_A_THREAD = 8
_IR_WORTH_A_PROCESS = 200_000
"""Characters, which take LLVM about twice as long as a process takes to start."""


class CompilerAhead:
    """Looks ahead only when a kernel is in no cache, so a warm replay pays nothing. It never changes a result."""

    def __init__(self, compiler: Compiler, threads: int) -> None:
        self._compiler, self._processes = compiler, min(threads - 1, _MAX_PROCESSES)
        self._farm = Farm(compiler.target)
        self._upcoming: Iterator[Kernel] = iter(())
        self._jobs: dict[Kernel, tuple[Source, Job]] = {}
        self._lock = threading.Lock()

    def expect(self, kernels: Iterable[Kernel]) -> None:
        """In place of those that were expected before."""
        self._upcoming = iter(kernels if self._processes else ())

    def address(self, kernel: Kernel) -> int:
        if (address := self._compiler.cached(kernel)) is not None:
            return address
        with self._lock:
            self._look_ahead(kernel)
            while kernel in self._jobs:
                # While a process works on it, the last that nobody has begun is done here.
                order = (kernel,) if self._jobs[kernel][1].done() else (kernel, *reversed(self._jobs))
                self._finish(next((each for each in order if self._jobs[each][1].cancel()), kernel))
            return self._compiler.address(kernel)

    def _look_ahead(self, needed: Kernel) -> None:
        waiting = [source for source, job in self._jobs.values() if not job.done()]
        for kernel in self._upcoming if len(waiting) < _JOBS_A_THREAD * (self._processes + 1) else ():
            if kernel == needed or kernel in self._jobs or self._compiler.cached(kernel) is not None:
                continue
            # What is wrong with it is reported by the event that needs it.
            with suppress(ReplayError):
                waiting.append(source := self._compiler.source_of(kernel))
                self._jobs[kernel] = source, self._farm.submit(source)
            self._farm.grow_to(min(sum(len(each.text) for each in waiting) // _IR_WORTH_A_PROCESS, self._processes))
            if len(waiting) >= _JOBS_A_THREAD * (self._processes + 1):
                break

    def _finish(self, kernel: Kernel) -> None:
        source, job = self._jobs.pop(kernel)
        with suppress(ReplayError):
            code = b"" if job.cancelled() else job.result()
            self._compiler.add(kernel, code or self._compiler.machine_code(source))

    def close(self) -> None:
        self._farm.close()
