"""`python -m benchmarks.renderdoc compare|time [SAMPLES]`. It needs a screen, a driver and RenderDoc."""

import argparse
import statistics
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import replayer
from benchmarks.corpus import programs
from benchmarks.corpus.isolation import WorkError
from benchmarks.corpus.programs import Program
from benchmarks.renderdoc import pair
from benchmarks.renderdoc.agreement import findings
from benchmarks.renderdoc.timing import timings

_SHOWN = 8


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.renderdoc", description="Compares with RenderDoc.")
    parser.add_argument("mode", choices=("compare", "time"), help="whether answers agree, or how long they take")
    parser.add_argument("samples", type=Path, nargs="?", help="a folder of built Vulkan samples")
    parser.add_argument("--only", action="append", metavar="NAME", help="vkcube or a sample; by default also subpasses")
    parser.add_argument("--size", default="1280x720", metavar="WxH", help="of a sample")
    parser.add_argument("--count", type=int, help="of pixels to compare (200), or of questions to time (40)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--python", type=Path, default=Path("/usr/bin/python3"), help="one that can import renderdoc")
    parser.add_argument("--captures", type=Path, metavar="FOLDER", help="keep both tools' captures here")
    return parser


def _programs(options: argparse.Namespace) -> list[Program]:
    known = [Program("vkcube", ["vkcube", "--c", str(pair.FRAMES), "--present_mode", "0"])]
    if options.samples:
        known += programs.samples(programs.Selection(options.samples, pair.FRAMES, options.size))
    by_name = {program.name: program for program in known}
    names = options.only or ["vkcube", *["subpasses"] * bool(options.samples)]
    if missing := [name for name in names if name not in by_name]:
        raise WorkError(f"there is no program {missing[0]}: give the folder that has it")
    return [by_name[name] for name in names]


def _compare(capture: Path, peer: pair.Peer, options: argparse.Namespace) -> bool:
    agrees = True
    with replayer.open(capture, browsing=True) as session:
        for found in findings(session.frame(pair.FRAME), peer, options.count or 200, options.seed):
            verdict = "agrees" if found.agrees else "DIFFERS"
            print(f"  {found.subject:16}{verdict:9}{found.compared}; {len(found.disagreements)} differ", flush=True)
            print("".join(f"    {line}\n" for line in found.disagreements[:_SHOWN]), end="")
            agrees &= found.agrees
    return agrees


def _milliseconds(seconds: Sequence[float]) -> str:
    return "".join(f"{1000 * measure(seconds):9.1f}" for measure in (statistics.median, statistics.mean, max))


def _time(capture: Path, peer: pair.Peer, options: argparse.Namespace) -> bool:
    """A first round, of other questions and in a session of its own, fills the caches of kernels and pipelines."""
    for seed in (options.seed + 1, options.seed):
        with replayer.open(capture, browsing=True) as session:
            measured = list(timings(session.frame(pair.FRAME), peer, options.count or 40, seed))
    print(f"  {'milliseconds':42}{'median':>9}{'mean':>9}{'worst':>9}")
    for timing in measured:
        print(f"  {timing.question:32}{'vkcapture':10}{_milliseconds(timing.ours)}")
        print(f"  {f'  {len(timing.ours)} times':32}{'RenderDoc':10}{_milliseconds(timing.theirs)}")
    return all(statistics.median(each.ours) < statistics.median(each.theirs) for each in measured)


def main() -> int:
    """1 if an answer differs or ours is slower, and 2 if there is no result."""
    options, fine = _parser().parse_args(), True
    try:
        with tempfile.TemporaryDirectory(prefix="vkcapture-") as scratch:
            for program in _programs(options):
                captures = pair.capture(program, options.python, options.captures or Path(scratch))
                with pair.replayed_by_renderdoc(captures.theirs, options.python) as peer:
                    print(f"{program.name}, frame {pair.FRAME}, beside RenderDoc {peer.ask('version')}", flush=True)
                    fine &= (_compare if options.mode == "compare" else _time)(captures.ours, peer, options)
    except (WorkError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    return 0 if fine else 1


if __name__ == "__main__":
    sys.exit(main())
