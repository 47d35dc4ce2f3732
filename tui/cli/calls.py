from typing import Annotated

import typer

from tui.cli import options
from tui.cli.output import print_json, styled
from tui.cli.reporting import opened
from tui.text import value_text


def calls(
    file: options.File,
    frame: Annotated[int | None, typer.Option(metavar="N", help="Only the calls made in this frame.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON Lines, one call a line.")] = False,
    limit: options.Limit = None,
) -> None:
    """List the recorded calls."""
    with opened(file, options.Replaying(limit=limit)) as session:
        for call in session.calls(frame):
            if as_json:
                print_json(call._asdict())
                continue
            result = "did not return" if call.in_flight else "" if call.result is None else f"= {call.result}"
            line = f"{styled(f'{call.number:6}', 'dim')} {styled(call.name, 'cyan')}({value_text(call.args)})"
            print(f"{line} {styled(result, 'bold')}".rstrip())
