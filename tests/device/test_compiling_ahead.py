"""Kernels that other processes compile ahead change no result, and those processes never stay behind."""

import ctypes
import os
import select
import signal
import subprocess
import sys
from contextlib import closing
from dataclasses import dataclass

import pytest

import replayer
from replayer.errors import InvalidError
from replayer.jit import ahead
from replayer.jit.ahead import CompilerAhead
from replayer.jit.backend import Source
from replayer.jit.compiler import Compiler
from replayer.jit.control import ENTRY, define, leave
from replayer.jit.farm import Farm
from replayer.jit.target import target_for
from replayer.jit.values import integer
from tests.session.captures import DEMO

# Tells the id of its worker once that is inside a kernel that takes LLVM a minute or more.
BUSY = """
import time
from replayer.jit.backend import Source
from replayer.jit.farm import Farm
from replayer.jit.target import target_for
steps = "".join(f"%v{n + 1} = udiv i64 {n + 3}, %v{n}\\n" for n in range(300_000))
farm = Farm(target_for("native"))
job = farm.submit(Source(f"define i64 @f(i64 %v0) {{\\n{steps}ret i64 %v300000\\n}}", False))
farm.grow_to(1)
while not job.running():
    time.sleep(0.01)
print(next(iter(farm._workers)).pid, flush=True)
time.sleep(100)
"""


@dataclass(frozen=True)
class Returns:
    number: int

    def emit(self, module):
        if self.number < 0:
            module.declare(ENTRY, "this is no IR")
            return
        with define(module, ENTRY, []):
            leave(integer(self.number))


@pytest.fixture
def started(tmp_path, monkeypatch):
    """The processes that are started, with an empty cache and no kernel too small for one."""
    monkeypatch.setenv("VKCAPTURE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(ahead, "_IR_WORTH_A_PROCESS", 1)
    processes, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(popen(*a, **k)) or processes[-1])
    return processes


def compiler(threads):
    return closing(CompilerAhead(Compiler(target_for("native")), threads))


def results(compiling, numbers):
    kernels = list(map(Returns, numbers))
    compiling.expect(kernels)
    return [ctypes.CFUNCTYPE(ctypes.c_int32)(compiling.address(kernel))() for kernel in kernels]


def test_a_process_makes_the_same_code_and_survives_bad_ir():
    own = Compiler(target_for("baseline"))
    with closing(Farm(own.target)) as farm:
        source = own.source_of(Returns(7))
        jobs = [farm.submit(each) for each in (Source("nonsense", False), source)]
        farm.grow_to(1)
        assert [job.result(100) for job in jobs] == [b"", own.machine_code(source)]


def test_processes_start_only_with_threads_and_a_cold_cache_and_end_with_the_device(started):
    for threads, numbers, count in ((1, range(5), 0), (3, range(5), 0), (3, range(40), 2)):
        with compiler(threads) as compiling:
            assert results(compiling, numbers) == list(numbers)
        assert len(started) == count
    assert None not in [process.returncode for process in started]


@pytest.mark.parametrize("interpreter", ["/no/such/python", "/bin/false"])
def test_without_working_processes_all_is_compiled_here(started, monkeypatch, interpreter):
    monkeypatch.setattr(sys, "executable", interpreter)
    with compiler(2) as compiling:
        assert results(compiling, range(4)) == [0, 1, 2, 3]


def test_a_bad_kernel_fails_when_it_is_needed_and_not_before(started):
    with compiler(2) as compiling:
        compiling.expect(map(Returns, (1, -1, 2)))
        assert compiling.address(Returns(1)) and compiling.address(Returns(2))
        with pytest.raises(InvalidError, match="malformed"):
            compiling.address(Returns(-1))


@pytest.mark.skipif(not hasattr(os, "pidfd_open"), reason="needs Linux")
def test_a_busy_process_ends_when_its_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE) as parent:
        worker = os.pidfd_open(int(parent.stdout.readline()))
        parent.kill()
    ended = select.select([worker], [], [], 20)[0]
    if not ended:
        signal.pidfd_send_signal(worker, signal.SIGKILL)
    os.close(worker)
    assert ended


def test_the_shaders_kernels_that_are_foreseen_are_those_that_run(monkeypatch):
    foreseen, used, address = set(), set(), CompilerAhead.address
    monkeypatch.setattr(CompilerAhead, "expect", lambda _, kernels: foreseen.update(kernels))
    monkeypatch.setattr(CompilerAhead, "address", lambda self, kernel: used.add(kernel) or address(self, kernel))
    with replayer.open(DEMO, threads=1) as session:
        session.frame(1).digest()
    kinds = set(map(type, foreseen))
    assert {"Compute", "VertexShading", "FragmentPipeline"} <= {kind.__name__ for kind in kinds}
    assert foreseen == {kernel for kernel in used if type(kernel) in kinds}
