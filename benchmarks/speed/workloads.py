"""The programs that are timed, and their recordings."""

import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.corpus import programs, recording, timing
from benchmarks.corpus.isolation import WorkError, isolated
from benchmarks.corpus.programs import Program, Selection
from vkcapture import launch

SIZE = "1280x720"
LATE_FRAME = 3000
DRAWS = 10_000
TIME_LIMIT = 300.0
# Without the option it draws to images of its own, and copies each to the swapchain.
GFXRECON_REPLAY = ("gfxrecon-replay", "--use-captured-swapchain-indices")

# Each has frames for about a second of timing.
_SAMPLES = {
    "subpasses": 20, "deferred": 20, "pbribl": 35, "bloom": 40, "instancing": 14, "multithreading": 12,
    "computeraytracing": 7,
}  # fmt: skip
_GLMARK2 = {
    "shading": ("shading:shading=phong", 200),
    "desktop": ("desktop:effect=blur:blur-radius=5:passes=1:separable=true:windows=4", 30),
    "jellyfish": ("jellyfish", 50),
}
_NOT_PIXEL_BOUND = ("instancing", "multithreading", "shading")


class Workload(NamedTuple):
    name: str
    frames: int
    program: Callable[[int], Program]
    """For a number of frames."""
    pixel_bound: bool = False

    def recorded(self, folder: Path) -> Path:
        """Our capture, with GFXReconstruct's beside it. One that was kept is used again."""
        return _kept(replace(self.program(self.frames), name=self.name), folder, _record_for_both)

    def recorded_for_verifying(self, folder: Path) -> Path:
        """A few frames with the driver's pictures, and without anisotropic filtering."""
        program = replace(self.program(timing.WARM_UP), name=f"{self.name}-isotropic")
        return _kept(program, folder, partial(recording.record, time_limit=TIME_LIMIT))


def _record_for_both(program: Program, folder: Path) -> None:
    """GFXReconstruct records the program, and we record its replay.

    If both recorded at once it would take each page that we read for a written one, and its replay would copy them all
    for every submit. So at first our layer only hides what it usually does, and waits for a trigger that never comes.
    """
    file = folder / f"{program.name}.gfxr"
    variables = {**program.variables, **timing.gfxrecon_variables(file), "GFXRECON_MEMORY_TRACKING_MODE": "page_guard"}
    log = file.with_suffix(".log")
    run = partial(launch.record, program.command, file.with_suffix(".vkcap"), env=os.environ | variables, trigger=True)
    if status := isolated(run, log, TIME_LIMIT).status:
        raise WorkError(f"{program.command[0]} failed with exit status {status}: see {log}")
    replay = Program(program.name, [*GFXRECON_REPLAY, str(file)])
    recording.record(replay, folder, TIME_LIMIT, reference=False, hide=())


def _kept(program: Program, folder: Path, record: Callable[[Program, Path], object]) -> Path:
    capture, stamp = folder / f"{program.name}.vkcap", folder / f"{program.name}.arguments"
    arguments = " ".join(program.command[1:])
    if not (capture.exists() and stamp.exists() and stamp.read_text() == arguments):
        print(f"Recording {program.name}", file=sys.stderr, flush=True)
        stamp.unlink(missing_ok=True)
        record(program, folder)
        if complaint := recording.complaint_about(capture):
            raise WorkError(f"cannot record it: {complaint}")
        stamp.write_text(arguments)
    return capture


def _sample(folder: Path, name: str, frames: int) -> Program:
    for program in programs.samples(Selection(folder, frames, SIZE)):
        if program.name == name:
            return program
    raise WorkError(f"{folder} has no program {name}")


def _glmark2(scene: str, frames: int) -> Program:
    return programs.glmark2_scene(scene, Selection(frames=frames, size=SIZE))


def _vkcube(frames: int) -> Program:
    width, height = SIZE.split("x")
    return Program(
        "vkcube", ["vkcube", "--c", str(frames), "--present_mode", "0", "--width", width, "--height", height]
    )


def _fixture(scene: str, count: int, size: str, frames: int) -> Program:
    options = ["--count", str(count), "--size", *size.split("x"), "--frames", str(frames)]
    return Program(scene, [sys.executable, "-m", "fixtures.load", scene, *options])


VKCUBE = Workload("vkcube", LATE_FRAME, _vkcube)
_TRIANGLES = Workload("triangles", 15, partial(_fixture, "triangles", 1_000_000, SIZE))
MANY_DRAWS = Workload("draws", 20, partial(_fixture, "draws", DRAWS, SIZE))
_OVERDRAW = Workload("overdraw", 15, partial(_fixture, "overdraw", 32, SIZE), pixel_bound=True)

TENFOLD = {
    "draws": (Workload("draws-tenth", 40, partial(_fixture, "draws", DRAWS // 10, SIZE)), MANY_DRAWS),
    "triangles": (Workload("triangles-tenth", 50, partial(_fixture, "triangles", 100_000, SIZE)), _TRIANGLES),
    "pixels": (Workload("overdraw-tenth", 70, partial(_fixture, "overdraw", 32, "480x192")), _OVERDRAW),
}
"""Pairs in which the second has ten times as many."""


def workloads(samples: Path | None) -> Iterator[Workload]:
    if samples:
        for name, frames in _SAMPLES.items():
            yield Workload(name, frames, partial(_sample, samples, name), name not in _NOT_PIXEL_BOUND)
    yield VKCUBE
    for name, (scene, frames) in _GLMARK2.items():
        yield Workload(f"glmark2-{name}", frames, partial(_glmark2, scene), name not in _NOT_PIXEL_BOUND)
    yield from (_TRIANGLES, MANY_DRAWS, _OVERDRAW)
