"""Holds going straight to a frame against replaying every frame up to it."""

import random
from functools import partial
from pathlib import Path

import replayer
from benchmarks.corpus.checking import Outcome, Verdict
from benchmarks.corpus.consistency import memory_digest
from benchmarks.corpus.isolation import WorkError, isolated


def _held(frame: replayer.Frame) -> tuple[str, str]:
    return frame.digest(), memory_digest(frame._seek(None))


def _check(capture: Path, seed: int) -> Verdict:
    """All of the device's memory is compared, in the last frame and in one of the later half."""
    with replayer.open(capture) as session:
        numbers = session.frame_numbers
        chosen, wanted = {numbers[-1], random.Random(seed).choice(numbers[len(numbers) // 2 :])}, {}
        for frame in session.whole_frames():
            frame.digest()
            if frame.number in chosen:
                wanted[frame.number] = _held(frame)
    wrong = []
    for number, held in wanted.items():
        with replayer.open(capture) as session:
            wrong += [f"frame {number}"] * (_held(session.frame(number)) != held)
    detail = ", ".join(wrong) or f"of {len(numbers)} frames"
    return Verdict(Outcome.MISMATCH if wrong else Outcome.MATCH, detail, len(wanted) - len(wrong), len(wanted))


def sought(capture: Path, time_limit: float, seed: int) -> Verdict:
    try:
        return isolated(partial(_check, capture, seed), capture.with_suffix(".replay.log"), time_limit)
    except WorkError as error:
        return Verdict(Outcome.ERROR, str(error))
