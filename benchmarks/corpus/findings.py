"""Checks one capture with all rules, and counts its errors and warnings by rule."""

from collections import Counter
from functools import partial
from pathlib import Path

import replayer
from benchmarks.corpus.checking import Outcome
from benchmarks.corpus.isolation import WorkError, isolated
from benchmarks.corpus.recording import complaint_about


def _check(capture: Path) -> tuple[str, str]:
    with replayer.open(capture) as session:
        findings = [each for each in session.check() if each.severity != "advice"]
        omissions = session.omissions
    for each in findings:
        print(f"{each.severity} {each.rule}, frame {each.frame}, event {each.event}: {each.message}", flush=True)
    counts = Counter((each.severity, each.rule) for each in findings)
    details = [f"{count} {severity}{'s' * (count > 1)} {rule}" for (severity, rule), count in counts.items()]
    if omissions:
        return Outcome.INCOMPLETE, ", ".join([omissions[0].what, *details])
    return Outcome.FAULTY if any(each.severity == "error" for each in findings) else "no error", ", ".join(details)


def checked(capture: Path, time_limit: float) -> tuple[str, str]:
    """The outcome and its detail. Leaves the findings' messages in NAME.check.log beside the capture."""
    if complaint := complaint_about(capture):
        return Outcome.PROGRAM_FAILED, complaint
    try:
        return isolated(partial(_check, capture), capture.with_suffix(".check.log"), time_limit)
    except WorkError as error:
        return Outcome.ERROR, str(error)
