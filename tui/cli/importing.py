from pathlib import Path
from typing import Annotated

import typer

from tui.cli.output import Exit, warn
from tui.cli.record import summary_of

_OPTIONS = "Options for gfxrecon-replay."


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE.gfxr", help="A capture of GFXReconstruct.", readable=False)],
    options: Annotated[list[str] | None, typer.Argument(metavar="[-- OPTION...]", help=_OPTIONS)] = None,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="OUT", help="By default FILE.vkcap.")] = None,
    reference: Annotated[bool, typer.Option("--reference", help="Also store the driver's results.")] = False,
) -> int:
    """Convert a capture of GFXReconstruct, by recording its replay on this machine's driver."""
    from vkcapture.importing import import_gfxr
    from vkcapture.launch import RecordError

    output = output or file.parent / f"{file.stem}.vkcap"
    try:
        recording = import_gfxr(file, output, options=options or (), reference=reference)
    except RecordError as error:
        warn(str(error))
        return Exit.UNUSABLE
    for message in (*recording.messages, summary_of(output)):
        warn(message)
    return Exit.FINE
