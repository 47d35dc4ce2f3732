"""Replays one capture and says how it compares with the driver."""

from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image

import replayer
from benchmarks.corpus.isolation import WorkError, isolated
from benchmarks.corpus.recording import complaint_about
from replayer.jit.target import Cpu, target_for
from replayer.session.matching import differing_pixels

_SETTINGS: tuple[tuple[int, Cpu], ...] = ((1, "native"), (2, "baseline"), (7, "avx2"))


class Outcome(StrEnum):
    MATCH = "match"
    MISMATCH = "mismatch"
    INCOMPLETE = "incomplete"
    """Replay left something out, whether or not that shows."""
    UNSTABLE = "unstable"
    """The digests depend on the threads or the instruction set."""
    FAULTY = "faulty"
    """`check` finds an error in the program."""
    ERROR = "error"
    PROGRAM_FAILED = "program failed"


@dataclass(frozen=True)
class Verdict:
    outcome: Outcome
    detail: str
    matched: int = 0
    compared: int = 0


def _draw_difference(frame: replayer.Frame, path: Path) -> None:
    """Side by side: the driver's picture, replay's, and in white the pixels that are too far apart."""
    panels = []
    for reference in (True, False):
        frame.export(path, reference=reference)
        with Image.open(path) as panel:
            panels.append(panel.convert("RGB"))
    # There is no mask if the program read back only a part of the image.
    with suppress(replayer.UsageError):
        panels.append(Image.fromarray(differing_pixels(frame.output(), frame.reference().texels)))
    edges = np.cumsum([0, *(each.width for each in panels)]).tolist()
    sheet = Image.new("RGB", (edges[-1], max(each.height for each in panels)))
    for each, left in zip(panels, edges, strict=False):
        sheet.paste(each, (left, 0))
    sheet.save(path)


def _verify(capture: Path, picture: Path) -> Verdict:
    with replayer.open(capture) as session:
        checks = session.verify()
        failed = [check for check in checks if not check.matches]
        counts = len(checks) - len(failed), len(checks)
        # A buffer has no picture.
        for frame in dict.fromkeys(check.frame for check in failed):
            with suppress(replayer.UsageError, replayer.ReplayError):
                _draw_difference(session.frame(frame), picture)
                break
        # The work after the last reference must replay too.
        omissions = session.omissions or session.frame(session.frame_numbers[-1]).omissions_through()
    if omissions:
        first = omissions[0]
        return Verdict(Outcome.INCOMPLETE, f"frame {first.frame}, event {first.event}: {first.what}", *counts)
    if failed:
        return Verdict(Outcome.MISMATCH, f"frame {failed[0].frame}, {failed[0].name}: {failed[0].detail}", *counts)
    return Verdict(Outcome.MATCH, f"last check: {checks[-1].detail}", *counts)


def _digests(capture: Path, threads: int, cpu: Cpu) -> tuple[str, ...]:
    try:
        target_for(cpu)
    except replayer.UsageError:
        cpu = "native"
    with replayer.open(capture, threads=threads, cpu=cpu) as session:
        return tuple(frame.digest() for frame in session.whole_frames())


def check(capture: Path, time_limit: float, *, digests: bool) -> Verdict:
    """Leaves NAME.replay.log beside the capture, and NAME.diff.png if a picture does not match."""
    picture, log = capture.with_suffix(".diff.png"), capture.with_suffix(".replay.log")
    picture.unlink(missing_ok=True)
    if complaint := complaint_about(capture):
        return Verdict(Outcome.PROGRAM_FAILED, complaint)
    try:
        verdict = isolated(partial(_verify, capture, picture), log, time_limit)
        runs = [isolated(partial(_digests, capture, *each), log, time_limit) for each in _SETTINGS if digests]
    except WorkError as error:
        return Verdict(Outcome.ERROR, str(error))
    for (threads, cpu), run in zip(_SETTINGS, runs, strict=False):
        if run != runs[0]:
            detail = f"other digests with --threads {threads} --cpu {cpu}"
            return Verdict(Outcome.UNSTABLE, detail, verdict.matched, verdict.compared)
    return verdict
