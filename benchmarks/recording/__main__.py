"""Runs programs unrecorded, recorded, waiting for a trigger and under GFXReconstruct, and prints Markdown tables.

The ways take turns, starting with another in each round. Each figure is the least of its rounds, since noise only adds.
"""

import argparse
import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from pathlib import Path

from benchmarks.corpus.programs import ZINK, Program
from benchmarks.recording.runs import Cost, Way, by_gfxreconstruct, measure, recorded, unrecorded, waiting
from benchmarks.speed.processes import lavapipe, screen
from fixtures import programs

WAYS: dict[str, Way] = {
    "unrecorded": unrecorded,
    "waiting": waiting,
    "recorded": recorded,
    "GFXReconstruct": by_gfxreconstruct,
}
SCENES = ("build:use-vbo=false", "texture", "shading:shading=phong", "buffer:update-method=map", "ideas", "desktop")
USES = ("uniforms", "vertices", "indexed")
CUBE_FRAMES, SCENE_FRAMES, DRAW_FRAMES = 3000, 60, 30
FEW, MANY = 10, 1010


def _workloads(folder: Path, variables: Mapping[str, str], side: int) -> list[tuple[Program, int]]:
    cube = f"vkcube --c {CUBE_FRAMES} --present_mode 0 --width {side} --height {side}".split()
    glmark2 = ["glmark2", "-s", f"{side}x{side}", *(f"--benchmark={each}:nframes={SCENE_FRAMES}" for each in SCENES)]
    draws = [str(programs.build("many_draws", folder, "-O2")), str(DRAW_FRAMES)]
    return [
        (Program("vkcube", cube, variables), CUBE_FRAMES),
        (Program("glmark2", glmark2, {**variables, **ZINK}), len(SCENES) * SCENE_FRAMES),
        (Program("draws", draws, variables), DRAW_FRAMES),
    ]


def _least(program: Program, frames: int, folder: Path, ways: Sequence[Way], rounds: int) -> list[Cost]:
    costs: dict[Way, list[Cost]] = {way: [] for way in ways}
    for number in range(rounds):
        first = number % len(ways)
        for way in (*ways[first:], *ways[:first]):
            costs[way].append(way(program, frames, folder))
    return [Cost(*map(min, zip(*map(astuple, costs[way]), strict=True))) for way in ways]


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _head(*cells: str) -> None:
    print()
    _row(*cells)
    _row(*["---"] * len(cells))


def _compare(workloads: Sequence[tuple[Program, int]], folder: Path, rounds: int) -> None:
    _head("Program", "Figure", *WAYS, "waiting costs", "recorded / GFXReconstruct")
    for program, frames in workloads:
        # The driver fills its cache of shaders.
        unrecorded(program, frames, folder)
        costs = _least(program, frames, folder, list(WAYS.values()), rounds)
        for name, label, times in (
            (program.name, "wall", [cost.wall for cost in costs]),
            ("", "CPU", [cost.cpu for cost in costs]),
        ):
            plain, waited, ours, theirs = times
            _row(name, label, *(f"{t:.2f} s" for t in times), f"{waited / plain - 1:+.1%}", f"{ours / theirs:.2f}")
        ours, theirs = (cost.size / 1000 for cost in costs[2:])
        _row("", "file", "", "", f"{ours:,.0f} kB", f"{theirs:,.0f} kB", "", f"{ours / theirs:.2f}")


def _large_mapping(folder: Path, variables: Mapping[str, str], rounds: int) -> None:
    path = str(programs.build("large_mapping", folder, "-O2"))
    _head("1 KiB of 1 GiB, read as", "file, a frame", "CPU added, a frame", f"CPU added, first {FEW}", "memory added")
    for use in USES:
        (plain_few, few), (plain_many, many) = (
            _least(Program(use, [path, str(frames), use], variables), frames, folder, [unrecorded, recorded], rounds)
            for frames in (FEW, MANY)
        )
        at_first, in_all = few.cpu - plain_few.cpu, many.cpu - plain_many.cpu
        _row(
            use,
            f"{(many.size - few.size) / (MANY - FEW):,.0f} bytes",
            f"{(in_all - at_first) / (MANY - FEW) * 1e6:,.0f} µs",
            f"{at_first * 1e3:.0f} ms",
            f"{(many.memory - plain_many.memory) / 1e6:.0f} MB",
        )


def _launcher(folder: Path, rounds: int) -> None:
    command = [sys.executable, "-m", "tui", "record", "-o", str(folder / "none.vkcap"), "--", "true"]
    seconds = min(measure(command, os.environ, Path.cwd()).wall for _ in range(rounds))
    print(f"\n`vkcapture record` itself takes {seconds:.2f} s more, once.")


def main() -> None:
    parts = ("vkcube", "glmark2", "draws", "mapping")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.recording", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=4)
    parser.add_argument("--side", type=int, default=64, help="of the windows; in large ones drawing hides the layers")
    parser.add_argument("--driver", type=Path, help="its manifest; by default the system's lavapipe")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, screen() as display:
        folder = Path(name)
        variables = {**os.environ, "DISPLAY": display, **lavapipe(options.driver).variables}
        variables["MESA_SHADER_CACHE_DIR"] = str(folder / "cache")
        programs.compile_shaders(folder)
        if chosen := [each for each in _workloads(folder, variables, options.side) if each[0].name in options.only]:
            _compare(chosen, folder, options.rounds)
        if "mapping" in options.only:
            _large_mapping(folder, variables, options.rounds)
        _launcher(folder, options.rounds)


if __name__ == "__main__":
    main()
