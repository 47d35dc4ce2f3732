"""Whole processes: ours, and `gfxrecon-replay` on a driver."""

import os
import platform
import re
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.corpus.isolation import WorkError, isolated, run_plainly
from benchmarks.corpus.programs import Program
from benchmarks.speed.workloads import GFXRECON_REPLAY, TIME_LIMIT

_LAVAPIPE = [Path(f"/usr/share/vulkan/icd.d/lvp_icd{suffix}.json") for suffix in (f".{platform.machine()}", "")]
_SWIFTSHADER = [Path("/usr/lib/chromium/vk_swiftshader_icd.json")]


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def _usage(program: Program) -> Usage:
    start = time.perf_counter()
    # With no time limit of its own, which `subprocess` would poll for.
    done = subprocess.run(program.command, env={**os.environ, **program.variables}, capture_output=True, check=False)
    seconds = time.perf_counter() - start
    if done.returncode:
        last_line = b"".join((done.stdout + done.stderr).splitlines()[-1:]).decode(errors="replace")
        raise WorkError(f"{program.name} failed with exit status {done.returncode}: {last_line}")
    return Usage(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)


def usage_of(program: Program, log: Path) -> Usage:
    return isolated(partial(_usage, program), log, TIME_LIMIT)


def vkcapture(*arguments: object) -> Program:
    return Program("vkcapture", [sys.executable, "-m", "tui", *map(str, arguments)])


@dataclass(frozen=True, eq=False)
class Driver:
    name: str
    version: str
    variables: dict[str, str]
    headless: bool
    """Whether it can present to nothing, as replay does."""
    options: tuple[str, ...]

    def replaying(self, capture: Path, *options: str) -> Program:
        surface = ["--wsi", "headless"] * self.headless
        command = [*GFXRECON_REPLAY, *surface, *self.options, *options, str(capture.with_suffix(".gfxr"))]
        return Program(f"gfxrecon-replay on {self.name}", command, self.variables)


def _driver(name: str, given: Path | None, usual: list[Path], *options: str) -> Driver:
    manifest = given or next(filter(Path.exists, usual), usual[-1])
    if not manifest.exists():
        raise WorkError(f"{manifest} does not exist: name the manifest of {name} with --{name.lower()}")
    variables = dict.fromkeys(("VK_DRIVER_FILES", "VK_ICD_FILENAMES"), str(manifest.absolute()))
    _, facts = run_plainly(["vulkaninfo", "--summary"], variables, TIME_LIMIT)
    found = dict(re.findall(r"^\s*(driverInfo|deviceName)\s*= *(.*)$", facts, re.MULTILINE))
    if not found:
        raise WorkError(f"{manifest} gives no Vulkan device")
    version = found.get("driverInfo") or found["deviceName"]
    return Driver(name, version, variables, "VK_EXT_headless_surface" in facts, options)


def lavapipe(manifest: Path | None) -> Driver:
    return _driver("lavapipe", manifest, _LAVAPIPE)


def swiftshader(manifest: Path | None) -> Driver:
    """It is given calls that were recorded on lavapipe, whose memory types and extensions differ."""
    return _driver("SwiftShader", manifest, _SWIFTSHADER, "-m", "rebind", "--remove-unsupported")


@contextmanager
def screen() -> Iterator[str]:
    """The name of a display of our own. For a window as wide as it, `gfxrecon-replay` would await a window manager."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        assert server.stdout is not None
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()
