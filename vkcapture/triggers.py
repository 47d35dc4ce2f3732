"""Asks programs that run under `record --trigger` for a capture.

Each has a file in a private folder, named after its process id, which it keeps locked and mapped (src/trigger.c): a
32-bit number of frames, which it takes and clears, then its name, a zero byte, and its recording's folder.
"""

import os
import stat
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

MOST_FRAMES = 2**32 - 1
_WORD = 4


class TriggerError(Exception):
    """No capture was asked for. The message is one line that names the cause."""


@dataclass(frozen=True)
class Waiting:
    """A process that takes triggers."""

    pid: int
    program: str
    session: str
    """The same for all the processes of one `record`."""


def folder() -> Path:
    runtime = os.environ.get("XDG_RUNTIME_DIR", "")
    if os.path.isabs(runtime) and os.access(runtime, os.W_OK):
        return Path(runtime) / "vkcapture"
    return Path(tempfile.gettempdir()) / f"vkcapture-{os.geteuid()}"


def _read(file: Path) -> Waiting | None:
    """Removes the file of a process that was killed."""
    import fcntl

    with suppress(FileNotFoundError), file.open("rb") as stream:
        try:
            fcntl.flock(stream, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            program, _, session = os.fsdecode(stream.read()[_WORD:]).partition("\0")
            return Waiting(int(file.name), program, session)
        file.unlink()
    return None


def waiting() -> list[Waiting]:
    """This user's processes that have made a device and take triggers, by id."""
    if sys.platform != "linux" or not os.path.lexists(folder()):
        return []
    status = folder().lstat()
    if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.geteuid() or status.st_mode & 0o077:
        raise TriggerError(f"{folder()} is not a folder for this user alone: remove it")
    found = (_read(file) for file in folder().iterdir() if file.name.isdecimal())
    return sorted(filter(None, found), key=lambda each: each.pid)


def trigger(pid: int | None = None, frames: int = 1) -> Waiting:
    """Asks a process, by default the only one that waits, to record its next whole frames. Returns at once."""
    if not 1 <= frames <= MOST_FRAMES:
        raise TriggerError(f"the number of frames must be from 1 to {MOST_FRAMES}")
    everyone = waiting()
    chosen = [each for each in everyone if pid in (None, each.pid)]
    if len(chosen) != 1:
        listed = ", ".join(f"{each.pid} ({each.program})" for each in everyone)
        if chosen:
            raise TriggerError(f"several programs wait for a trigger, so name one: {listed}")
        who = "no program waits" if pid is None else f"process {pid} does not wait"
        hint = f"these do: {listed}" if listed else "start one with `vkcapture record --trigger`"
        raise TriggerError(f"{who} for a trigger; {hint}")
    try:
        with (folder() / str(chosen[0].pid)).open("r+b", buffering=0) as stream:
            stream.write(frames.to_bytes(_WORD, sys.byteorder))
    except FileNotFoundError:
        raise TriggerError(f"process {chosen[0].pid} has just ended") from None
    return chosen[0]
