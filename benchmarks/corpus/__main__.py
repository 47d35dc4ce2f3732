"""Records real programs, replays them and prints a table. Exits 1 unless every row is good, 2 on wrong usage."""

import argparse
import os
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import fields, replace
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.corpus import recording, timing
from benchmarks.corpus.checking import Outcome, check
from benchmarks.corpus.consistency import consistency
from benchmarks.corpus.findings import checked
from benchmarks.corpus.isolation import WorkError
from benchmarks.corpus.programs import NEEDING_A_FOLDER, SETS, Program, Selection
from benchmarks.corpus.seeking import sought
from benchmarks.corpus.trimming import trimmed

_SEEDED = {"debug": consistency, "trim": trimmed, "seek": sought}
_ON_KEPT = ("verify", "check", *_SEEDED)
_COMMANDS = {
    "run": "record a set of programs and verify each",
    "record": "only record them",
    "verify": "verify captures that were kept",
    "debug": "hold the debugger's answers on kept captures against replay, at random places",
    "trim": "trim kept captures, and compare the parts with the whole",
    "check": "count the errors and warnings of kept captures, by rule",
    "seek": "go straight to frames of kept captures, and compare with replaying all before them",
    "time": "measure a further frame and peak memory, beside the driver's",
}


def _size(text: str) -> str:
    if not re.fullmatch(r"\d+x\d+", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not WIDTHxHEIGHT")
    return text


def _add_set_options(parser: argparse.ArgumentParser, usual: Selection) -> None:
    add = parser.add_argument
    add("set", choices=SETS)
    add("folder", nargs="?", type=Path, help="the samples' executables, pygfx's examples/validation, or piglit's root")
    add("--captures", type=Path, help="keep captures, logs and pictures here, and not in a new temporary folder")
    add("--driver", type=Path, help="the ICD manifest of the driver to use")
    add("--frames", type=int, default=usual.frames, help="how many each program draws (%(default)s)")
    add("--size", type=_size, default=usual.size, help="for the programs that take one (%(default)s)")
    add("--python", type=Path, default=usual.python, help="the interpreter that has pygfx or wgpu")
    add("--scene", dest="scenes", action="append", default=[], help="a glmark2 benchmark, in place of its own list")
    add("--count", type=int, default=usual.count, help="how many piglit tests to draw (%(default)s)")
    add("--seed", type=int, default=usual.seed, help="of that draw (%(default)s)")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpus", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        add = command.add_argument
        if name in _ON_KEPT:
            add("paths", nargs="+", type=Path, help="captures, or folders of them")
        else:
            _add_set_options(command, Selection(frames=20, size="1280x720") if name == "time" else Selection())
        add("--only", action="append", metavar="GLOB", help="take only the programs with such a name")
        add("--time-limit", type=float, default=Selection.time_limit, help="seconds for each process (%(default)s)")
        if name in ("run", "verify"):
            add("--digests", action="store_true", help="also compare digests across threads and instruction sets")
        if name in ("run", "record"):
            add("--skip", type=int, default=0, metavar="N", help="start in mid-run, after N more frames (%(default)s)")
        if name in _SEEDED:
            add("--seed", type=int, default=0, help="of those places (%(default)s)")
        if name == "time":
            add("--peer", choices=("gfxrecon", "program"), help="by default gfxrecon-replay where it works")
    return parser


def _wanted(name: str, options: argparse.Namespace) -> bool:
    return any(fnmatch(name, pattern) for pattern in options.only or ["*"])


def _selection(options: argparse.Namespace) -> Selection:
    if options.set in NEEDING_A_FOLDER and not (options.folder and options.folder.is_dir()):
        raise WorkError(f"{options.set} needs the folder of its programs")
    if options.set not in ("pygfx", "wgpu") and "DISPLAY" not in os.environ:
        raise WorkError(f"{options.set} needs a screen: set DISPLAY, or use xvfb-run")
    return Selection(**{each.name: getattr(options, each.name) for each in fields(Selection)})


def _programs(selection: Selection, options: argparse.Namespace) -> Iterator[Program]:
    return (program for program in SETS[options.set](selection) if _wanted(program.name, options))


def _verify(captures: Iterable[Path], options: argparse.Namespace) -> Iterator[str]:
    print(f"{'outcome':14} {'matched':>9}  program: detail")
    for capture in captures:
        if options.command in _SEEDED:
            verdict = _SEEDED[options.command](capture, options.time_limit, options.seed)
        else:
            verdict = check(capture, options.time_limit, digests=options.digests)
        counts = f"{verdict.matched}/{verdict.compared}"
        print(f"{verdict.outcome:14} {counts:>9}  {capture.stem}: {verdict.detail}", flush=True)
        yield verdict.outcome


def _check(captures: Iterable[Path], options: argparse.Namespace) -> Iterator[str]:
    for capture in captures:
        outcome, detail = checked(capture, options.time_limit)
        print(f"{outcome:14}  {capture.stem}{detail and ': '}{detail}", flush=True)
        yield outcome


def _record(captures: Iterable[Path]) -> Iterator[str]:
    for capture in captures:
        complaint = recording.complaint_about(capture)
        outcome = Outcome.PROGRAM_FAILED if complaint else "recorded"
        print(f"{outcome:14}  {capture.stem}{complaint and ': '}{complaint}", flush=True)
        yield outcome


def _measure(program: Program, short: Program, options: argparse.Namespace) -> tuple[str, timing.Cost, timing.Cost]:
    rest = options.frames, options.captures, options.time_limit
    if options.peer != "program":
        try:
            return "gfxrecon", *timing.beside_gfxrecon(program, *rest)
        except WorkError:
            if options.peer:
                raise
    return "program", *timing.beside_program(program, short, *rest)


def _time(selection: Selection, options: argparse.Namespace) -> Iterator[str]:
    if selection.frames <= timing.WARM_UP:
        raise WorkError(f"the first {timing.WARM_UP} frames are not timed: ask for more")
    print(f"{'ms':>9} {'peer ms':>9} {'ratio':>6} {'MB':>6} {'peer MB':>7}  {'peer':8}  program")
    shorts = _programs(replace(selection, frames=timing.WARM_UP), options)
    for program, short in zip(_programs(selection, options), shorts, strict=True):
        if program.command == short.command:
            continue  # It has no further frames.
        try:
            peer, ours, theirs = _measure(program, short, options)
        except WorkError as error:
            print(f"{Outcome.ERROR:51}  {program.name}: {error}", flush=True)
            yield Outcome.ERROR
            continue
        times = f"{ours.milliseconds:9.1f} {theirs.milliseconds:9.1f} {ours.milliseconds / theirs.milliseconds:6.2f}"
        print(f"{times} {ours.megabytes:6.0f} {theirs.megabytes:7.0f}  {peer:8}  {program.name}", flush=True)
        yield "timed"


def _rows(options: argparse.Namespace) -> Iterator[str]:
    """Prints each row as it is known, and yields its outcome."""
    if options.command in _ON_KEPT:
        if missing := [path for path in options.paths if not path.exists()]:
            raise WorkError(f"{missing[0]} does not exist")
        kept = (capture for path in options.paths for capture in recording.captures_in(path))
        rows = _check if options.command == "check" else _verify
        return rows((capture for capture in kept if _wanted(capture.stem, options)), options)
    selection = _selection(options)
    if options.driver:
        os.environ.update(dict.fromkeys(("VK_DRIVER_FILES", "VK_ICD_FILENAMES"), str(options.driver.absolute())))
    options.captures = options.captures or Path(tempfile.mkdtemp(prefix="corpus-"))
    print(f"Captures, logs and difference images go to {options.captures}", file=sys.stderr)
    if options.command == "time":
        return _time(selection, options)
    last = options.skip + selection.frames
    frames = (options.skip + 1, last) if options.skip else None
    programs = _programs(replace(selection, frames=last), options)
    if frames:
        # A program that runs the same either way has no further frames.
        pairs = zip(programs, _programs(selection, options), strict=True)
        programs = (program for program, short in pairs if program.command != short.command)
    captures = (recording.record(each, options.captures, options.time_limit, frames=frames) for each in programs)
    return _verify(captures, options) if options.command == "run" else _record(captures)


def main() -> int:
    parser = _parser()
    try:
        outcomes = Counter(_rows(parser.parse_args()))
    except (WorkError, OSError) as error:
        parser.exit(2, f"{error}\n")
    if not outcomes:
        parser.exit(2, "found no program\n")
    print(f"\nOf {outcomes.total()}: " + ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common()))
    return int(any(outcome in outcomes for outcome in Outcome if outcome != Outcome.MATCH))


if __name__ == "__main__":
    sys.exit(main())
