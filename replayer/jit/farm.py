"""Compiles IR in other processes, since llvmlite lets only one thread of a process into LLVM."""

import os
import queue
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import llvmlite

from replayer.jit import backend
from replayer.jit.backend import Source
from replayer.jit.target import Target

_IDLE_SECONDS = 1.0
_ROOTS = (Path(__file__).parents[2], Path(llvmlite.__file__).parents[1])

Job = Future[bytes]
"""Its result is empty if the process could not make the code. One that no process has begun can be cancelled."""


class Farm:
    """A process ends when it is idle, when the farm is closed, and when this process ends in any way."""

    def __init__(self, target: Target) -> None:
        self._command = [sys.executable, "-S", "-P", "-m", backend.__name__, target.cpu, target.features]
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._sources: dict[Job, Source] = {}
        self._workers: dict[subprocess.Popen[bytes], threading.Thread] = {}
        self._is_broken = not sys.executable

    def submit(self, source: Source) -> Job:
        job = Job()
        self._sources[job] = source
        job.add_done_callback(self._sources.pop)
        self._jobs.put(job)
        return job

    def grow_to(self, count: int) -> None:
        self._workers = {process: feeder for process, feeder in self._workers.items() if feeder.is_alive()}
        while len(self._workers) < count and not self._is_broken:
            try:
                process = subprocess.Popen(
                    self._command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, _ROOTS))},
                )
            except OSError:
                self._is_broken = True
                return
            feeder = threading.Thread(target=self._feed, args=(process,), name="vkcapture-farm", daemon=True)
            self._workers[process] = feeder
            feeder.start()

    def _feed(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin is not None and process.stdout is not None
        if hasattr(signal, "pthread_sigmask"):
            # The command line dies of SIGPIPE, which a write to a process that has ended would raise.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGPIPE])
        with suppress(queue.Empty, OSError), process:
            try:
                backend.receive(process.stdout)  # Until it is ready, the jobs are left to others.
                while job := self._jobs.get(timeout=_IDLE_SECONDS):
                    if job.set_running_or_notify_cancel():
                        code = b""
                        try:
                            backend.send(process.stdin, backend.request_for(self._sources[job]))
                            code = backend.receive(process.stdout)
                        finally:
                            job.set_result(code)
            except (EOFError, BrokenPipeError):
                self._is_broken = True
            finally:
                process.kill()

    def close(self) -> None:
        self._is_broken = True
        for process in self._workers:
            process.kill()
            self._jobs.put(None)
        for feeder in self._workers.values():
            feeder.join()
        self._workers.clear()
