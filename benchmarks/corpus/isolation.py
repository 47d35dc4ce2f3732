"""Runs one piece of work in a process of its own, so that a crash or a hang costs one row of the table."""

import faulthandler
import multiprocessing
import os
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")


class WorkError(Exception):
    """The work gave no result. The message is one line."""


def _serve(work: Callable[[], object], log: Path, pipe: Connection) -> None:
    os.setsid()
    os.set_inheritable(pipe.fileno(), False)
    with log.open("wb") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__
    faulthandler.enable()
    try:
        pipe.send(work())
    except WorkError as error:
        pipe.send(error)
    except Exception as error:
        traceback.print_exc()
        pipe.send(WorkError(f"{type(error).__name__}: {error}".splitlines()[0]))


def isolated(work: Callable[[], _Result], log: Path, time_limit: float) -> _Result:
    """What `work` returns. Its output goes to `log`, and no process that it started outlives it."""
    context = multiprocessing.get_context("fork")
    reading, writing = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(work, log, writing))
    child.start()
    assert child.pid is not None
    writing.close()
    try:
        if not reading.poll(time_limit):
            raise WorkError(f"still running after {time_limit:g} s")
        result: _Result | WorkError = reading.recv()
    except EOFError:
        child.join()
        code = child.exitcode or 0
        raise WorkError(f"killed by {signal.Signals(-code).name}" if code < 0 else f"exited with {code}") from None
    finally:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.kill()
        child.join()
        reading.close()
    if isinstance(result, WorkError):
        raise result
    return result


def run_plainly(command: Sequence[str], variables: Mapping[str, str], time_limit: float) -> tuple[int, str]:
    """The exit status and the output of a program that runs without the layer."""
    try:
        done = subprocess.run(
            command, env={**os.environ, **variables}, capture_output=True, timeout=time_limit, check=False
        )
    except subprocess.TimeoutExpired:
        raise WorkError(f"{command[0]} still running after {time_limit:g} s") from None
    except OSError as error:
        raise WorkError(f"cannot run {command[0]}: {error.strerror}") from None
    return done.returncode, (done.stdout + done.stderr).decode(errors="replace")
