import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tui.cli import options
from tui.cli.output import Exit, warn
from tui.cli.reporting import open_session

if TYPE_CHECKING:
    from tui.app import Viewer


@options.replays
def view(
    replaying: options.Replaying,
    file: options.File,
    frame: options.Frame = None,
    event: Annotated[int | None, typer.Option(metavar="N", help="The event; by default the last draw.")] = None,
) -> int:
    """Browse a capture in the terminal."""
    return browse(file, replaying, frame, event)


def browse(file: Path, replaying: options.Replaying, frame: int | None = None, event: int | None = None) -> int:
    with open_session(file, replaying, browsing=True) as session:
        # If there is no such frame or event, that is said before the screen is taken.
        if event is not None:
            session.frame(frame).event(event)
        elif frame is not None or not session.frame_numbers:
            session.frame(frame)

        def make() -> "Viewer":
            from tui.app import Viewer

            return Viewer(session, frame, event)

        return run_viewer(make)


def run_viewer(make: "Callable[[], Viewer]") -> int:
    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        warn("browsing needs a terminal; without one, use `vkcapture info`, `events`, `state` or `export`")
        return Exit.UNUSABLE
    from tui.terminal import detect_graphics

    viewer = make()
    viewer.graphics = detect_graphics()
    viewer.run()
    if viewer.is_replaying:
        # The compiler cannot be interrupted, and an ordinary exit would wait for it. Nothing is being written.
        sys.stdout.flush()
        os._exit(viewer.return_code or Exit.FINE)
    return viewer.return_code or Exit.FINE
