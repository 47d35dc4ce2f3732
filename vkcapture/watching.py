"""Follows a recording while its program runs: what the layer reports, and the keys that trigger a capture."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from vkcapture import triggers

MESSAGES = ("error", "note")
"""The events whose text is for the user."""
_FRAMES_BY_KEY = {"\n": 1, "c": 1} | {str(count): count for count in range(1, 10)}
_INTERVAL_SECONDS = 0.05


def read_events(session: Path) -> list[tuple[str, str]]:
    """What the layer reported in each process: an event's name and its text."""
    log = session / "events"
    entries = os.fsdecode(log.read_bytes()).split("\0")[:-1] if log.exists() else []
    return [(name, text) for name, _, text in (entry.partition(" ") for entry in entries)]


def _trigger_all(session: Path, frames: int, tell: Callable[[str], None]) -> None:
    try:
        ours = [each for each in triggers.waiting() if each.session == str(session)]
        for each in ours:
            triggers.trigger(each.pid, frames)
        if not ours:
            tell("there is nothing to capture yet: the program has made no Vulkan device")
    except (triggers.TriggerError, OSError) as error:
        tell(str(error))


@contextmanager
def watch(session: Path, on_event: Callable[[Path | str], None] | None, *, keyboard: bool) -> Iterator[None]:
    """Leaves the terminal as it was."""
    from vkcapture.keyboard import Keyboard

    terminal, done, tell = Keyboard(), threading.Event(), on_event or (lambda _: None)

    def follow() -> None:
        seen = 0
        while not done.wait(_INTERVAL_SECONDS):
            if frames := max((_FRAMES_BY_KEY.get(key, 0) for key in terminal.pressed()), default=0) if keyboard else 0:
                _trigger_all(session, frames, tell)
            for name, text in read_events(session)[seen:]:
                seen += 1
                if name == "finished" or name in MESSAGES:
                    tell(Path(text) if name == "finished" else text)

    thread = threading.Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        terminal.close()
