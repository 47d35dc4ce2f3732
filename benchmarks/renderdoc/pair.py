"""One run of a program, captured by both tools, and the same frame open in each."""

import json
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from benchmarks.corpus import recording
from benchmarks.corpus.isolation import WorkError
from benchmarks.corpus.programs import Program

FRAME = 4
"""Late enough for RenderDoc to be asked for it after the program has started."""
FRAMES = FRAME + 3

_ROOT = Path(__file__).parents[2]
_SECONDS_TO_RECORD = 600


@dataclass(frozen=True)
class Captures:
    ours: Path
    theirs: Path


def capture(program: Program, python: Path, folder: Path) -> Captures:
    """Both layers are in the one process, so even a program that draws at random gives both the same calls."""
    if (executable := shutil.which(program.command[0])) is None:
        raise WorkError(f"{program.command[0]} is not installed")
    theirs = folder.absolute() / f"{program.name}.rdc"
    command = [str(python), "-m", "benchmarks.renderdoc.peer.capture", str(theirs), str(FRAME), executable]
    variables = {**program.variables, "PYTHONPATH": str(_ROOT)}
    both = replace(program, command=[*command, *program.command[1:]], variables=variables)
    ours = recording.record(both, folder, _SECONDS_TO_RECORD, reference=False)
    if complaint := recording.complaint_about(ours):
        raise WorkError(f"{complaint}: {''.join(ours.with_suffix('.log').read_text().splitlines()[-1:])}")
    return Captures(ours, theirs)


class Peer:
    """Asks `peer.replay.Replay` in its own process."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process

    def ask(self, method: str, *arguments: int) -> Any:
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):
            print(json.dumps([method, *arguments]), file=self._process.stdin, flush=True)
        if not (answer := self._process.stdout.readline()):
            raise WorkError(f"RenderDoc ended with status {self._process.wait()} at {method}{arguments}")
        return json.loads(answer)


@contextmanager
def replayed_by_renderdoc(file: Path, python: Path) -> Iterator[Peer]:
    command = [str(python), "-m", "benchmarks.renderdoc.peer.replay", str(file)]
    pipe = subprocess.PIPE
    with suppress(BrokenPipeError), subprocess.Popen(command, cwd=_ROOT, stdin=pipe, stdout=pipe, text=True) as process:
        yield Peer(process)
