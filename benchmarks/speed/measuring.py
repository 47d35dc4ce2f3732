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
_MOST_SWIFTSHADER_FRAMES = 50
_DIFFERING_BETWEEN_DRIVERS = 0.25
"""The share of pixels that their filtering may account for."""


@dataclass(frozen=True, eq=False)
class Bench:
    captures: Path
    scratch: Path
    seconds: float
    """How long further frames are timed for."""
    patience: float
    """Seconds that SwiftShader gets for a workload."""
    lavapipe: Driver
    swiftshader: Driver

    def apart(self, work: Callable[[], _Result], time_limit: float = TIME_LIMIT) -> _Result:
        return isolated(work, self.scratch / "log", time_limit)

    def usage(self, program: Program) -> Usage:
        return usage_of(program, self.scratch / "log")


class FirstPicture(NamedTuple):
    cold: Usage
    warm: Usage


class Brief(NamedTuple):
    first_seconds: float
    milliseconds: float
    megabytes: float


def cache_variables(folder: Path) -> dict[str, str]:
    return {"VKCAPTURE_CACHE_DIR": str(folder / "kernels"), "MESA_SHADER_CACHE_DIR": str(folder / "mesa")}


def _screenshot(frames: object, folder: Path, name: str) -> list[str]:
    """The options that make `gfxrecon-replay` write NAME_frame_FRAME.bmp."""
    return ["--screenshots", str(frames), "--screenshot-dir", str(folder), "--screenshot-prefix", name]


@cache
def first_picture(bench: Bench, workload: Workload, driver: Driver | None) -> FirstPicture:
    """From starting the process until it has written frame 1 to a file and ended. With no driver, by us."""
    capture, folder = workload.recorded(bench.captures), Path(tempfile.mkdtemp(dir=bench.scratch))
    if driver:
        program = driver.replaying(capture, *_screenshot(1, folder, driver.name), *timing.measuring(range(1, 2)))
    else:
        program = vkcapture("export", capture, "--frame", 1, "-o", folder / "frame.png")
    program = replace(program, variables={**program.variables, **cache_variables(folder)})
    cold, warm = bench.usage(program), bench.usage(program)
    for kernel in folder.glob("kernels/*"):
        kernel.replace(bench.scratch / "kernels" / kernel.name)
    return FirstPicture(cold, warm)


@cache
def our_frame(bench: Bench, workload: Workload, **settings: Any) -> Cost:
    capture, picture = workload.recorded(bench.captures), None if settings else bench.scratch / f"{workload.name}.png"
    cost = bench.apart(partial(timing.replay_cost, capture, bench.seconds, picture=picture, **settings))
    if settings and cost.digest != our_frame(bench, workload).digest:
        raise WorkError(f"the picture changes with {', '.join(settings)}")
    return cost


@cache
def lavapipe_frame(bench: Bench, workload: Workload) -> Cost:
    """Over the frames that we were timed on."""
    frames = range(WARM_UP + 1, WARM_UP + 1 + our_frame(bench, workload).frames)
    screenshot = _screenshot(f"1,{WARM_UP}", bench.scratch, workload.name)
    replay = bench.lavapipe.replaying(workload.recorded(bench.captures), *screenshot)
    return bench.apart(partial(timing.gfxrecon_cost, replay, frames, TIME_LIMIT))


@cache
def on_swiftshader(bench: Bench, workload: Workload) -> Brief | str:
    """Or why there are no figures. It is slow and keeps no cache, so one short process gives them all."""
    frames = range(2, 2 + min(max(workload.frames // 20, 1), _MOST_SWIFTSHADER_FRAMES))
    screenshot = _screenshot(1, bench.scratch, "other")
    replay = bench.swiftshader.replaying(workload.recorded(bench.captures), *screenshot)
    start = time.perf_counter()
    try:
        cost = bench.apart(partial(timing.gfxrecon_cost, replay, frames, TIME_LIMIT), bench.patience)
    except WorkError as error:
        return str(error)
    seconds = time.perf_counter() - start - cost.frames * cost.milliseconds / 1000
    lavapipe_frame(bench, workload)
    files = (bench.scratch / f"{name}_frame_1.bmp" for name in ("other", workload.name))
    if bench.apart(partial(_compared, *files))[1] > _DIFFERING_BETWEEN_DRIVERS:
        return "another picture"
    return Brief(seconds, cost.milliseconds, cost.megabytes)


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
    """Of the frame before the timed ones. Anisotropy is each driver's own, so a second trial goes without it."""
    lavapipe_frame(bench, workload)
    files = (bench.scratch / f"{workload.name}{ending}" for ending in (".png", f"_frame_{WARM_UP}.bmp"))
    matches, differing = bench.apart(partial(_compared, *files))
    if matches:
        return f"matches ({differing:.2%} of pixels differ)"
    if bench.apart(partial(_verified, workload.recorded_for_verifying(bench.captures))):
        return f"matches without anisotropy (with it, {differing:.2%} differ)"
    raise WorkError(f"{differing:.2%} of its pixels differ from lavapipe's, and too many without anisotropy")
