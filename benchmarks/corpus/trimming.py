"""Trims one capture, and holds the parts against the whole."""

import random
import tempfile
from functools import partial
from pathlib import Path

import replayer
from benchmarks.corpus.checking import Outcome, Verdict
from benchmarks.corpus.isolation import WorkError, isolated


def _held(frame: replayer.Frame, event: int) -> dict[str, bytes]:
    attachments = frame.event(event).attachments
    return {each.target: frame.read(each.target, event) for each in attachments if "resolve" not in each.target}


def _check(capture: Path, seed: int) -> Verdict:
    """The last two frames that have an output, and one draw of the last."""
    with tempfile.TemporaryDirectory() as folder, replayer.open(capture) as whole:
        frames, one, last = Path(folder, "frames.vkcap"), Path(folder, "draw.vkcap"), whole.frame()
        numbers = whole.trim(frames, max(last.number - 1, whole.frame_numbers.start), last.number)
        with replayer.open(frames) as part:
            held = {f"frame {each}": part.frame(each).digest() == whole.frame(each).digest() for each in numbers}
            held["omissions"] = not part.omissions or bool(whole.omissions)
        if drawing := next((each for number in reversed(numbers) if (each := whole.frame(number)).draws), None):
            event = random.Random(seed).choice(drawing.draws).number
            renumbered = drawing.trim(one, event)
            with replayer.open(one) as part:
                held[f"event {event}"] = _held(part.frames[0], renumbered) == _held(drawing, event)
        sizes = ", ".join(f"{each.stat().st_size >> 10:,} KiB" for each in (capture, frames, one) if each.exists())
    wrong = [name for name, holds in held.items() if not holds]
    return Verdict(
        Outcome.MISMATCH if wrong else Outcome.MATCH, ", ".join(wrong) or sizes, sum(held.values()), len(held)
    )


def trimmed(capture: Path, time_limit: float, seed: int) -> Verdict:
    try:
        return isolated(partial(_check, capture, seed), capture.with_suffix(".replay.log"), time_limit)
    except WorkError as error:
        return Verdict(Outcome.ERROR, str(error))
