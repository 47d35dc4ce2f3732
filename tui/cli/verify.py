from typing import Annotated

import typer

from tui.cli import options
from tui.cli.output import Exit, print_json, styled, warn
from tui.cli.progress import progress_bar
from tui.cli.reporting import opened
from tui.text import counted


@options.replays
def verify(
    replaying: options.Replaying,
    file: options.File,
    frames: Annotated[str | None, typer.Option(metavar="A-B", help="The frames to compare; by default all.")] = None,
    as_json: options.Json = False,
) -> int:
    """Compare replay with what the driver produced.

    The capture must have been recorded with --reference.
    """
    first, last = options.frame_range(frames)
    with opened(file, replaying) as session:
        with progress_bar(session, last):
            checks = session.verify(first, last)
        failed, uncertain = [check for check in checks if not check.matches], [c for c in checks if c.uncertain]
        matched = len(checks) - len(failed)
        if as_json:
            print_json(
                {
                    "compared": len(checks),
                    "matched": matched,
                    "uncertain": len(uncertain),
                    "checks": [check._asdict() for check in checks],
                    "omissions": [omission._asdict() for omission in session.omissions],
                }
            )
        else:
            for check in failed:
                print(styled(f"frame {check.frame}: {check.kind} of {check.name}: {check.detail}", "red"))
            print(styled(f"{matched:,} of {counted(len(checks), 'reference')} matched", "red" if failed else "green"))
        if uncertain:
            warn(
                f"warning: {counted(len(uncertain), 'comparison')}, from frame {uncertain[0].frame} on, followed "
                "uncertain host writes: the driver's own results may have been recorded as the program's"
            )
    return Exit.FINDING if failed else Exit.FINE
