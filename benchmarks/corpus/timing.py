"""What a further frame costs, and how much memory it takes, on replay and on the driver."""

import math
import re
import resource
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import replayer
from benchmarks.corpus import recording
from benchmarks.corpus.isolation import WorkError, isolated, run_plainly
from benchmarks.corpus.programs import Program

WARM_UP = 3
"""Frames that are not timed: they load assets and compile shaders."""

_ROUNDS = 3
_FEWEST_FRAMES = 3
_LACKING_CALL = re.compile(r"Unsupported function (\w+)")
_FRAME_RATE = re.compile(r"([\d.]+) fps")
# The samples say how long their frames took, which leaves out the noise of starting.
_RUN_TIME = re.compile(r"^runtime: ([\d.]+)$", re.MULTILINE)


@dataclass(frozen=True)
class Cost:
    milliseconds: float
    """Of a further frame."""
    megabytes: float
    frames: int = 0
    """How many were timed."""
    digest: str = ""
    """Of replay's last frame before those."""


def _peak_megabytes(who: int) -> float:
    return resource.getrusage(who).ru_maxrss / 1024


def replay_cost(
    capture: Path,
    seconds: float = math.inf,
    clock: Callable[[], float] = time.perf_counter,
    picture: Path | None = None,
    **settings: Any,
) -> Cost:
    """Over the frames that fit in `seconds`. The one before goes to `picture`. `settings` are `replayer.open`'s."""
    ends: list[float] = []
    digest, deadline = "", math.inf
    with replayer.open(capture, **settings) as session:
        for frame in session.whole_frames():
            if omissions := frame.omissions:
                raise WorkError(f"replay is incomplete: {omissions[0].what}")
            if not frame.has_output:
                continue
            if len(ends) == WARM_UP - 1:
                if picture:
                    frame.export(picture)
                digest, deadline = frame.digest(), time.perf_counter() + seconds
            ends.append(clock())
            if len(ends) >= WARM_UP + _FEWEST_FRAMES and time.perf_counter() > deadline:
                break
    timed = ends[WARM_UP - 1 :]
    if len(timed) < 2:
        raise WorkError(f"only {len(ends)} frames have an output")
    frames = len(timed) - 1
    return Cost(1000 * (timed[-1] - timed[0]) / frames, _peak_megabytes(resource.RUSAGE_SELF), frames, digest)


def _output_of(program: Program, time_limit: float) -> str:
    status, output = run_plainly(program.command, program.variables, time_limit)
    if not program.passes(status, output):
        raise WorkError(f"{program.name} failed with exit status {status}")
    return output


def measuring(frames: range) -> Sequence[str]:
    """The options that make `gfxrecon-replay` time those frames, with the device idle at both ends, and then quit."""
    span = f"{frames.start}-{frames.stop}"
    return "--measurement-frame-range", span, "--flush-measurement-range", "--quit-after-measurement-range"


def gfxrecon_cost(replay: Program, frames: range, time_limit: float) -> Cost:
    """`replay` is `gfxrecon-replay` with its file."""
    output = _output_of(replace(replay, command=[*replay.command, *measuring(frames)]), time_limit)
    if lacking := _LACKING_CALL.search(output):
        raise WorkError(f"lacks {lacking[1]}")
    if not (rates := _FRAME_RATE.findall(output)):
        raise WorkError("gfxrecon-replay gave no frame rate")
    return Cost(1000 / float(rates[-1]), _peak_megabytes(resource.RUSAGE_CHILDREN), len(frames))


def _run_time(program: Program, time_limit: float) -> tuple[float, float]:
    start = time.perf_counter()
    own_clock = _RUN_TIME.search(_output_of(program, time_limit))
    return float(own_clock[1]) if own_clock else time.perf_counter() - start, _peak_megabytes(resource.RUSAGE_CHILDREN)


def _recorded(program: Program, folder: Path, time_limit: float, hide: tuple[str, ...]) -> Path:
    capture = recording.record(program, folder, time_limit, reference=False, hide=hide)
    if complaint := recording.complaint_about(capture):
        raise WorkError(complaint)
    return capture


def _best_replay(capture: Path, time_limit: float) -> Cost:
    """The least time and the most memory: with a cold cache the first round also compiles."""
    costs = [isolated(partial(replay_cost, capture), capture.with_suffix(".log"), time_limit) for _ in range(_ROUNDS)]
    return Cost(min(cost.milliseconds for cost in costs), max(cost.megabytes for cost in costs))


def gfxrecon_variables(file: Path) -> dict[str, str]:
    """Those that make GFXReconstruct record a program."""
    return {
        "VK_INSTANCE_LAYERS": "VK_LAYER_LUNARG_gfxreconstruct",
        "GFXRECON_CAPTURE_FILE": str(file),
        "GFXRECON_CAPTURE_FILE_TIMESTAMP": "false",
        "GFXRECON_MEMORY_TRACKING_MODE": "unassisted",
    }


def beside_gfxrecon(program: Program, frames: int, folder: Path, time_limit: float) -> tuple[Cost, Cost]:
    """Replay's cost and the driver's. GFXReconstruct records below our layer, so both replay the same calls."""
    file = folder.absolute() / f"{program.name}.gfxr"
    variables = {**program.variables, **gfxrecon_variables(file)}
    capture = _recorded(replace(program, variables=variables), folder, time_limit, recording.HIDDEN)
    if b"[gfxrecon] WARNING" in capture.with_suffix(".log").read_bytes():
        raise WorkError("GFXReconstruct left a part of the calls out")
    replay = Program("gfxrecon-replay", ["gfxrecon-replay", str(file)])
    work = partial(gfxrecon_cost, replay, range(WARM_UP + 1, frames + 1), time_limit)
    costs = [isolated(work, file.with_suffix(".log"), time_limit) for _ in range(_ROUNDS)]
    return _best_replay(capture, time_limit), min(costs, key=lambda cost: cost.milliseconds)


def beside_program(program: Program, short: Program, frames: int, folder: Path, time_limit: float) -> tuple[Cost, Cost]:
    """Replay's cost and the driver's, which is what `program` takes longer than `short`, its warm-up alone.

    Without the layer nothing turns anisotropic filtering off, so it stays on for both.
    """
    capture = _recorded(program, folder, time_limit, ())
    log = capture.with_suffix(".log")
    (seconds, megabytes), (warm_up, _) = (
        min(isolated(partial(_run_time, each, time_limit), log, time_limit) for _ in range(_ROUNDS))
        for each in (program, short)
    )
    if seconds <= warm_up:
        raise WorkError("the further frames take less time than the start varies by: ask for more frames")
    return _best_replay(capture, time_limit), Cost(1000 * (seconds - warm_up) / (frames - WARM_UP), megabytes)
