"""How every command opens a capture, and what it says at the end of what was lost or left out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import typer

import replayer
from tui.cli.options import Replaying, limits
from tui.cli.output import Exit, warn
from tui.cli.progress import progress_bar
from tui.text import counted, omission_text

_PLACES_SHOWN = 3


def with_edits(session: "replayer.Session", replaying: Replaying) -> "replayer.Session":
    try:
        return session.edited(*replaying.edits())
    except replayer.UsageError as error:
        # A compiler says several lines.
        for line in str(error).splitlines():
            warn(line)
        raise typer.Exit(Exit.UNUSABLE) from None


def open_recorded(file: Path, replaying: Replaying, *, browsing: bool = False) -> "replayer.Session":
    return replayer.open(
        file, threads=replaying.threads, cpu=replaying.cpu, browsing=browsing, limits=limits(replaying.limit)
    )


def open_session(file: Path, replaying: Replaying, *, browsing: bool = False) -> "replayer.Session":
    session = open_recorded(file, replaying, browsing=browsing)
    if not replaying.has_edits:
        return session
    with session:
        return with_edits(session, replaying)


@contextmanager
def reported(*sessions: "replayer.Session") -> Iterator[None]:
    """On leaving, warns of a file that ends early, and exits if replay left anything out."""

    def omissions() -> list["replayer.Omission"]:
        return sorted({omission for session in sessions for omission in session.omissions})

    def early_ends() -> dict[Path, str]:
        return {session.path: reason for session in sessions if (reason := session.info.ends_early)}

    try:
        yield
    except replayer.ReplayError as error:
        warn(str(error))
        exit_if_incomplete(omissions())
        raise typer.Exit(Exit.INCOMPLETE) from None
    except replayer.UsageError as error:
        # What was asked for may be in the part that is lost.
        for reason in early_ends().values():
            if reason not in str(error):
                raise replayer.UsageError(f"{error} (the file ends early: {reason})") from None
        raise
    for path, reason in early_ends().items():
        warn(f"warning: {path} ends early: {reason}")
    exit_if_incomplete(omissions())


@contextmanager
def opened(file: Path, replaying: Replaying | None = None) -> Iterator["replayer.Session"]:
    with open_session(file, replaying or Replaying()) as session, reported(session):
        yield session


@contextmanager
def opened_frame(file: Path, number: int | None, limit: list[str] | None) -> Iterator["replayer.Frame"]:
    """For commands that do not replay. Reading up to a late frame can still take a while."""
    with opened(file, Replaying(limit=limit)) as session:
        with progress_bar(session, number):
            frame = session.frame(number)
            _ = frame.events
        yield frame


def exit_if_incomplete(omissions: Sequence["replayer.Omission"]) -> None:
    """Each cause is named. One that recurs, as in every frame, is given with its first places and a count."""
    by_cause: dict[str, list[replayer.Omission]] = {}
    for omission in omissions:
        by_cause.setdefault(omission.what, []).append(omission)
    for same in by_cause.values():
        for omission in same[:_PLACES_SHOWN]:
            warn(f"left out: {omission_text(omission)}")
        if rest := same[_PLACES_SHOWN:]:
            warn(f"left out: the same at {counted(len(rest), 'more event')}, up to frame {rest[-1].frame}")
    if omissions:
        raise typer.Exit(Exit.INCOMPLETE)
