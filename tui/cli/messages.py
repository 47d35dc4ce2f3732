from typing import Annotated

import typer

from tui.cli import options
from tui.cli.output import print_json, styled, warn
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened
from tui.shader_text import origin_text, truncation_text


@options.replays
def messages(
    replaying: options.Replaying,
    file: options.File,
    frame: options.Frame = None,
    event: Annotated[int | None, typer.Option(metavar="N", help="Only this event's.")] = None,
    as_json: options.Json = False,
) -> None:
    """List what a frame's shaders print with debugPrintfEXT."""
    with opened(file, replaying) as session:
        with progress_bar(session, frame):
            chosen = session.frame(frame)
            events = chosen.events if event is None else [chosen.event(event)]
            printed = {each: found for each in events if (found := each.messages())}
        if as_json:
            print_json([{"event": each.number, **one._asdict()} for each, found in printed.items() for one in found])
            return
        for each, found in printed.items():
            print(styled(f"event {each.number}: {each.command}", "bold"))
            for message in found:
                print(f"  {styled(message.text)}  {styled(origin_text(message), 'dim')}")
            if remark := truncation_text(found):
                print(styled(f"  {remark}", "yellow"))
        if not printed:
            warn(f"no shader prints in frame {chosen.number}" + f", event {event}" * (event is not None))
