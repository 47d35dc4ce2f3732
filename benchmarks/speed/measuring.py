"""Each figure of a workload. It is measured once, in a process of its own, however many tables show it."""

import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from unittest import mock

import replayer
from benchmarks.corpus import timing
from benchmarks.corpus.isolation import WorkError, isolated
from benchmarks.corpus.programs import Program
from benchmarks.corpus.timing import WARM_UP, Cost
from benchmarks.speed.processes import Driver, Usage, usage_of, vkcapture
from benchmarks.speed.workloads import TIME_LIMIT, Workload

_Result = TypeVar("_Result")
_SWIFTSHADER_SHARE = 10
"""It is timed on one frame for this many of ours."""


@dataclass(frozen=True, eq=False)
class Bench:
    captures: Path
    scratch: Path
    seconds: float
    """How long further frames are timed for."""
    lavapipe: Driver
    swiftshader: Driver

    def apart(self, work: Callable[[], _Result]) -> _Result:
        return isolated(work, self.scratch / "log", TIME_LIMIT)

    def usage(self, program: Program) -> Usage:
        return usage_of(program, self.scratch / "log")


class FirstPicture(NamedTuple):
    cold: Usage
    warm: Usage
    file: Path


def cache_variables(folder: Path) -> dict[str, str]:
    return {"VKCAPTURE_CACHE_DIR": str(folder / "kernels"), "MESA_SHADER_CACHE_DIR": str(folder / "mesa")}


@cache
def first_picture(bench: Bench, workload: Workload, driver: Driver | None) -> FirstPicture:
    """From starting the process until it has written frame 1 to a file and ended. With no driver, by us."""
    capture, folder = workload.recorded(bench.captures), Path(tempfile.mkdtemp(dir=bench.scratch))
    if driver:
        screenshot = "--screenshots", "1", "--screenshot-dir", str(folder), *timing.measuring(range(1, 2))
        program, file = driver.replaying(capture, *screenshot), folder / "screenshot_frame_1.bmp"
    else:
        file = folder / "frame.png"
        program = vkcapture("export", capture, "--frame", 1, "-o", file)
    program = replace(program, variables={**program.variables, **cache_variables(folder)})
    cold = bench.usage(program)
    # SwiftShader keeps no cache.
    warm = cold if driver is bench.swiftshader else bench.usage(program)
    for kernel in folder.glob("kernels/*"):
        kernel.replace(bench.scratch / "kernels" / kernel.name)
    return FirstPicture(cold, warm, file)


@cache
def our_frame(bench: Bench, workload: Workload, **settings: Any) -> Cost:
    cost = bench.apart(partial(timing.replay_cost, workload.recorded(bench.captures), bench.seconds, **settings))
    if settings and cost.digest != our_frame(bench, workload).digest:
        raise WorkError(f"the picture changes with {', '.join(settings)}")
    return cost


@cache
def driver_frame(bench: Bench, workload: Workload, driver: Driver) -> Cost:
    """Over the frames that we were timed on, or fewer for SwiftShader."""
    first, count = WARM_UP + 1, our_frame(bench, workload).frames
    if driver is bench.swiftshader:
        first, count = 2, max(count // _SWIFTSHADER_SHARE, 1)
    replay = driver.replaying(workload.recorded(bench.captures))
    return bench.apart(partial(timing.gfxrecon_cost, replay, range(first, first + count), TIME_LIMIT))


def _outside_kernels(capture: Path, seconds: float) -> Cost:
    from replayer.device.machine import Machine

    run, inside = Machine.run, 0.0

    def timed(*arguments: Any, **named: Any) -> Any:
        nonlocal inside
        start = time.perf_counter()
        status = run(*arguments, **named)
        inside += time.perf_counter() - start
        return status

    with mock.patch.object(Machine, "run", timed):
        return timing.replay_cost(capture, seconds, lambda: time.perf_counter() - inside, threads=1)


def outside_kernels(bench: Bench, workload: Workload) -> Cost:
    """A further frame on a clock that stands while kernels run: reading, planning and preparing its events."""
    return bench.apart(partial(_outside_kernels, workload.recorded(bench.captures), bench.seconds))


def _device_megabytes(capture: Path) -> float:
    live: dict[str, int] = {}
    most = 0
    with replayer.open(capture) as session:
        for frame in session.frame_numbers[:WARM_UP]:
            for _, _, name, args, _, _ in session.calls(frame):
                if name == "vkAllocateMemory":
                    live[str(args["pMemory"])] = args["pAllocateInfo"]["allocationSize"]
                elif name == "vkFreeMemory":
                    live.pop(str(args["memory"]), None)
                elif name == "vkCreateSwapchainKHR":
                    count, extent = args["pCreateInfo"]["minImageCount"], args["pCreateInfo"]["imageExtent"]
                    live["swapchain"] = count * extent["width"] * extent["height"] * 4
                else:
                    continue
                most = max(most, sum(live.values()))
    return most / 2**20


def device_megabytes(bench: Bench, workload: Workload) -> float:
    """The most that the program has allocated at once in its first frames, with its swapchain."""
    return bench.apart(partial(_device_megabytes, workload.recorded(bench.captures)))


def _compared(ours: Path, theirs: Path) -> tuple[bool, float]:
    import numpy as np
    from PIL import Image

    comparison = replayer.compare_images(*(np.array(Image.open(file).convert("RGB")) for file in (ours, theirs)))
    return comparison.matches, comparison.differing


def _verified(capture: Path) -> bool:
    with replayer.open(capture) as session:
        return all(check.matches for check in session.verify())


def picture_verdict(bench: Bench, workload: Workload) -> str:
    """Anisotropic filtering is each driver's own, so a picture that differs gets a second trial without it."""
    files = (first_picture(bench, workload, driver).file for driver in (None, bench.lavapipe))
    matches, differing = bench.apart(partial(_compared, *files))
    if matches:
        return f"matches ({differing:.2%} of pixels differ)"
    if bench.apart(partial(_verified, workload.recorded_for_verifying(bench.captures))):
        return f"matches without anisotropy (with it, {differing:.2%} differ)"
    raise WorkError(f"{differing:.2%} of its pixels differ from lavapipe's, and too many without anisotropy")
