"""Times a further frame of `check` beside a further frame of `replay`. Exits 1 if it takes more than 6 times as long.

Without captures, it records frames of many small draws.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import replayer
from benchmarks.many_draws import record_many_draws

MOST, WARM_UP = 6, 2


class Times(NamedTuple):
    cpu: float
    wall: float


def _replay(session: replayer.Session) -> None:
    for frame in session.whole_frames():
        frame.digest()


def _further_frame(capture: Path, work: Callable[[replayer.Session], object]) -> Times:
    """In milliseconds, from the start of the first frame after the warm-up to the start of the last."""
    starts: dict[int, Times] = {}

    def note(progress: replayer.Progress) -> None:
        if progress.activity != "reading" and progress.frame not in starts:
            starts[progress.frame] = Times(time.process_time(), time.perf_counter())

    with replayer.open(capture) as session:
        timed = session.frame_numbers[WARM_UP:]
        if len(timed) < 2:
            raise replayer.UsageError(f"{capture} needs at least {WARM_UP + 2} frames")
        session.progress = note
        work(session)
    pairs = zip(starts[timed[0]], starts[timed[-1]], strict=True)
    return Times(*(1000 * (end - start) / (len(timed) - 1) for start, end in pairs))


def _measure(capture: Path, rounds: int) -> Sequence[Times]:
    """The best of rounds in which the two take turns. What the first compiles, the others find in the cache."""
    taken = [[_further_frame(capture, work) for work in (_replay, replayer.Session.check)] for _ in range(rounds)]
    return [Times(*map(min, zip(*each, strict=True))) for each in zip(*taken, strict=True)]


def _print_table(captures: Sequence[Path], rounds: int) -> bool:
    print(f"{'CPU ms':>25}{'wall ms':>25}\n" + f"{'replay':>9}{'check':>9}{'ratio':>7}" * 2)
    ratios = list[float]()
    for capture in captures:
        pairs = list(zip(*_measure(capture, rounds), strict=True))
        ratios += [check / replay for replay, check in pairs]
        cells = (f"{replay:9.2f}{check:9.2f}{check / replay:7.1f}" for replay, check in pairs)
        print(f"{''.join(cells)}  {capture.stem}", flush=True)
    return max(ratios) <= MOST


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.checking", description=__doc__)
    parser.add_argument("captures", nargs="*", type=Path)
    parser.add_argument("--rounds", type=int, choices=range(2, 21), default=3, metavar="N", help="(%(default)s)")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        try:
            captures = options.captures or [record_many_draws(Path(folder, "many draws.vkcap"), 6, 20, (320, 180))]
            return int(not _print_table(captures, options.rounds))
        except (replayer.UsageError, replayer.CaptureError, OSError) as error:
            parser.exit(2, f"{error}\n")


if __name__ == "__main__":
    sys.exit(main())
