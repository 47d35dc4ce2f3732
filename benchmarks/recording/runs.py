"""One run of a program, in each of the ways that are compared."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from benchmarks.corpus.programs import Program
from benchmarks.corpus.timing import gfxrecon_variables
from vkcapture import layer, watching
from vkcapture.format import CaptureReader
from vkcapture.layer import environment


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    """Seconds in all threads, the kernel's included."""
    memory: int
    """The peak in bytes, if the program prints it."""
    size: int = 0
    """Of the file."""


def measure(command: Sequence[str], variables: Mapping[str, str], folder: Path) -> Cost:
    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, env=variables, cwd=folder, stdout=log, stderr=log)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        log.seek(0)
        output = log.read().decode(errors="replace")
    if process.returncode:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    peak = re.search(r"VmHWM:\s*(\d+) kB", output)
    return Cost(wall, usage.ru_utime + usage.ru_stime, 1024 * int(peak[1]) if peak else 0)


def unrecorded(program: Program, frames: int, folder: Path) -> Cost:
    return measure(program.command, program.variables, folder)


def _under_our_layer(program: Program, folder: Path, triggers: Path | None) -> tuple[Cost, Path]:
    """With the variables that `record` sets, so that Python's start is not counted."""
    output = folder / "out.vkcap"
    with tempfile.TemporaryDirectory() as name:
        variables = environment.prepare(
            program.variables, Path(name), layer.LIBRARY, output,
            reference=False, hide=(), filtered=True, triggers=triggers,
        )  # fmt: skip
        cost = measure(program.command, variables, folder)
        events = dict(watching.read_events(Path(name)))
    if "error" in events or "device" not in events:
        sys.exit(f"the layer did not follow {program.name}: {events.get('error', 'it saw no device')}")
    return cost, output


def _with_size(cost: Cost, file: Path) -> Cost:
    size = file.stat().st_size
    file.unlink()
    return replace(cost, size=size)


def recorded(program: Program, frames: int, folder: Path) -> Cost:
    cost, output = _under_our_layer(program, folder, None)
    with CaptureReader(output) as capture:
        if not capture.complete or capture.frame_count < frames:
            sys.exit(f"the capture of {program.name} is not whole: it has {capture.frame_count} of {frames} frames")
    return _with_size(cost, output)


def waiting(program: Program, frames: int, folder: Path) -> Cost:
    return _under_our_layer(program, folder, folder / "triggers")[0]


def by_gfxreconstruct(program: Program, frames: int, folder: Path) -> Cost:
    output = folder / "out.gfxr"
    variables = {**program.variables, **gfxrecon_variables(output)}
    # Left to its default, which guards pages.
    del variables["GFXRECON_MEMORY_TRACKING_MODE"]
    cost = measure(program.command, variables, folder)
    if not output.exists():
        sys.exit("GFXReconstruct's layer is missing: run `make system-packages`")
    return _with_size(cost, output)


Way = Callable[[Program, int, Path], Cost]
