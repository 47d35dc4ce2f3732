from pathlib import Path
from typing import Annotated

import typer

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened

_EVENT = "Keep only this draw, dispatch or transfer, and what it depends on."


@options.replays
def trim(
    replaying: options.Replaying,
    file: options.File,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="The capture to write.")],
    frames: Annotated[str | None, typer.Option(metavar="A-B", help="The frames to keep.")] = None,
    frame: options.Frame = None,
    event: Annotated[int | None, typer.Option(metavar="N", help=_EVENT)] = None,
    as_json: options.Json = False,
) -> None:
    """Write a smaller capture that replays to the same bytes."""
    if frames is not None and frame is not None:
        raise typer.BadParameter("give --frames or --frame, not both.")
    first, last = (frame, frame) if frames is None else options.frame_range(frames)
    if event is not None and first != last:
        raise typer.BadParameter("an event is in one frame.", param_hint="'--frames'")
    with opened(file, replaying) as session:
        with progress_bar(session, last):
            if first is None:
                first = last = session.frame().number
            if event is None:
                last = session.trim(output, first, last)[-1]
            else:
                event = session.frame(first).trim(output, event)
        size = output.stat().st_size
        if as_json:
            print_json({"file": str(output), "first_frame": first, "last_frame": last, "event": event, "bytes": size})
        else:
            kept = f"frame {first}" if first == last else f"frames {first} to {last}"
            print(styled(f"wrote {output}: {kept}{f', where it is event {event}' * bool(event)}, {size:,} bytes"))
