"""Records a program, and keeps beside the capture what went wrong with the program, if anything did."""

import os
from collections.abc import Collection
from pathlib import Path

from benchmarks.corpus.isolation import WorkError, isolated
from benchmarks.corpus.programs import Program
from vkcapture import launch

# The specification leaves anisotropic filtering to each driver.
HIDDEN = ("samplerAnisotropy",)


def _complaint_file(capture: Path) -> Path:
    return capture.with_suffix(".failed")


def complaint_about(capture: Path) -> str:
    """Why the program failed under the layer; empty if it passed."""
    file = _complaint_file(capture)
    return file.read_text() if file.exists() else ""


def captures_in(path: Path) -> list[Path]:
    """Includes those that a failed program never wrote."""
    if not path.is_dir():
        return [path]
    return sorted({each.with_suffix(".vkcap") for each in path.rglob("*") if each.suffix in (".vkcap", ".failed")})


def _complaint(program: Program, recording: launch.Recording, output: str) -> str:
    if recording.messages:
        return "; ".join(recording.messages)
    if program.passes(recording.status, output):
        return ""
    last_line = "".join(output.strip().splitlines()[-1:])
    return f"exit status {recording.status}: {last_line}"


def record(
    program: Program,
    folder: Path,
    time_limit: float,
    *,
    reference: bool = True,
    hide: Collection[str] = HIDDEN,
    frames: tuple[int, int] | None = None,
) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    capture, log = folder / f"{program.name}.vkcap", folder / f"{program.name}.log"
    # An earlier run's capture must not pass for this one's.
    capture.unlink(missing_ok=True)
    _complaint_file(capture).unlink(missing_ok=True)

    def work() -> launch.Recording:
        variables = {**os.environ, **program.variables}
        return launch.record(program.command, capture, reference=reference, hide=hide, env=variables, frames=frames)

    try:
        complaint = _complaint(program, isolated(work, log, time_limit), log.read_text(errors="replace"))
    except WorkError as error:
        complaint = str(error)
    if complaint:
        _complaint_file(capture).write_text(complaint)
    return capture
