from pathlib import Path
from typing import Annotated

import typer

from tui.cli import options
from tui.cli.output import Exit, styled
from tui.cli.view import browse

DEMO = Path(__file__).parents[1] / "generated" / "demo.vkcap"


@options.replays
def demo(
    replaying: options.Replaying,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Copy it to a new file instead.")
    ] = None,
) -> int:
    """Browse the capture that comes with vkcapture.

    Its frame 9 has two bugs to find.
    """
    if output is None:
        return browse(DEMO, replaying)
    with output.open("xb") as copy:
        copy.write(DEMO.read_bytes())
    print(styled(f"wrote {output}"))
    return Exit.FINE
