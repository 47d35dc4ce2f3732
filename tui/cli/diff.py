import dataclasses
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import replayer
from tui.cli import options
from tui.cli.output import Exit, print_json, styled
from tui.cli.progress import progress_bar
from tui.cli.reporting import open_recorded, open_session, reported, with_edits
from tui.cli.view import run_viewer
from tui.differences import cause_heading, event_text, summary, unpaired_frames
from tui.text import counted, value_text

if TYPE_CHECKING:
    from tui.app import Viewer

_EVENTS_SHOWN = 8


@options.replays
def diff(
    replaying: options.Replaying,
    a: Annotated[Path, typer.Argument(metavar="A", help="A capture.", readable=False)],
    b: Annotated[Path | None, typer.Argument(metavar="B", help="Another; by default A again.", readable=False)] = None,
    frame: Annotated[int | None, typer.Option(metavar="N", help="Only this frame; by default all.")] = None,
    frame_a: Annotated[int | None, typer.Option(metavar="N", help="The frame of A.")] = None,
    frame_b: Annotated[int | None, typer.Option(metavar="N", help="The frame of B.")] = None,
    view: Annotated[bool, typer.Option("--view", help="Show both side by side in the terminal.")] = False,
    as_json: options.Json = False,
) -> int:
    """Find where two captures, or two frames, part.

    \b
      vkcapture diff good.vkcap bad.vkcap
      vkcapture diff app.vkcap --frame-a 3 --frame-b 4
      vkcapture diff app.vkcap --replace-shader ID=FILE

    Edits apply to B alone.
    """
    numbers = [frame if each is None else each for each in (frame_a, frame_b)]
    if b is None and numbers[0] == numbers[1] and not replaying.has_edits:
        raise typer.BadParameter("give a second capture, two frames with --frame-a and --frame-b, or an edit.")
    if view and as_json:
        raise typer.BadParameter("--view and --json exclude each other.")
    of_b = replaying._replace(frame=numbers[1])
    with (
        open_recorded(a, replaying, browsing=view) as ours,
        open_session(b, of_b, browsing=view) if b else with_edits(ours, of_b) as theirs,
        reported(ours, theirs),
    ):
        with progress_bar(ours, numbers[0]):
            theirs.progress = ours.progress
            if numbers == [None, None]:
                found = replayer.diff(ours, theirs)
            else:
                found = replayer.diff(ours.frame(numbers[0]), theirs.frame(numbers[1]))
        ours.progress = theirs.progress = None
        if view:
            return _show(ours, theirs, found)
        if as_json:
            omissions = {"a": ours.omissions, "b": theirs.omissions}
            print_json(_json(found) | {"omissions": [x._asdict() | {"side": s} for s in "ab" for x in omissions[s]]})
        else:
            print("\n".join(_lines(found)))
    return Exit.FINE if found.identical else Exit.FINDING


def _show(a: "replayer.Session", b: "replayer.Session", found: "replayer.Diff") -> int:
    def make() -> "Viewer":
        from tui.app.diff.viewer import DiffViewer

        return DiffViewer(a, b, found)

    return run_viewer(make) or (Exit.FINE if found.identical else Exit.FINDING)


def _difference_json(found: "replayer.Difference | None") -> dict[str, Any] | None:
    if found is None:
        return None
    sides = {
        name: event and {"frame": frame, "event": event.number, "command": event.command}
        for name, frame, event in zip("ab", found.frames, found.row, strict=True)
    }
    outputs, causes = list(map(dataclasses.asdict, found.outputs)), [each._asdict() for each in found.causes]
    return {"frame": found.frame, "event": found.event, **sides, "outputs": outputs, "causes": causes}


def _json(found: "replayer.Diff") -> dict[str, Any]:
    aligned = found.aligned
    nothing: dict[str, Any] = {"a": None, "b": None, "outputs": [], "causes": []}
    return {
        "identical": found.identical,
        **(_difference_json(found.first) or {"frame": found.frame, "event": found.event, **nothing}),
        "first_draw": _difference_json(found.first_draw),
        "draws_agree": found.draws_agree,
        "compared": found.compared,
        "frames_only_in_a": list(found.only_in_a),
        "frames_only_in_b": list(found.only_in_b),
        "aligned": {
            "frames": [aligned.a.number, aligned.b.number],
            "events": [[event and event.number for event in row] for row in aligned.rows],
        },
    }


def _difference_lines(heading: str, found: "replayer.Difference") -> Iterator[str]:
    yield styled(heading, "bold")
    for name, frame, event in zip("AB", found.frames, found.row, strict=True):
        yield styled(
            f"  {name}  frame {frame}, {f'event {event.number}: {event_text(event)}' if event else 'no such event'}"
        )
    entries = [(f"{each.target} ({each.name}): {each.text}", "red", each.a, each.b, "") for each in found.outputs]
    entries += [(cause_heading(each), "cyan", each.a, each.b, each.detail) for each in found.causes]
    for number, (title, style, a, b, detail) in enumerate(entries):
        if number in (0, len(found.outputs)):
            yield "\nwhat they were given:" if number else "\nwhat they wrote:"
        yield f"  {styled(title, style)}"
        yield from (styled(f"    {line}") for line in detail.splitlines())
        if (a, b) != (None, None):
            yield from (styled(f"    {name}  {value_text(value)}") for name, value in zip("AB", (a, b), strict=True))


def _lines(found: "replayer.Diff") -> Iterator[str]:
    if found.first is None:
        yield styled(summary(found), "green" if found.identical else "red")
    else:
        yield from _difference_lines("first difference", found.first)
        if found.first_draw and found.first_draw is not found.first:
            yield ""
            yield from _difference_lines("first draw or dispatch that differs", found.first_draw)
        if found.draws_agree:
            yield f"\n{styled('every draw and dispatch writes the same', 'green')}"
        yield from (f"\n{styled(line)}" for line in unpaired_frames(found))
    for side, frame in enumerate((found.aligned.a, found.aligned.b)):
        if alone := [event for row in found.aligned.rows if row[1 - side] is None and (event := row[side])]:
            yield f"\n{counted(len(alone), 'event')} only in {'AB'[side]}, frame {frame.number}:"
            yield from (styled(f"  {each.number:>5}  {event_text(each)}") for each in alone[:_EVENTS_SHOWN])
            yield from ["    ..."] * (len(alone) > _EVENTS_SHOWN)
