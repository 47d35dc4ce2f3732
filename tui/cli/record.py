from pathlib import Path
from typing import Annotated

import typer

import replayer
from tui.cli.output import Exit, warn
from tui.text import counted


def record(
    program: Annotated[list[str], typer.Argument(metavar="-- PROGRAM...", help="The program and its arguments.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The capture to write.")],
    reference: Annotated[
        bool, typer.Option("--reference", help="Also store the driver's results, for verify.")
    ] = False,
    hide: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Hide an extension or a feature. May be repeated.")
    ] = None,
    no_filter: Annotated[bool, typer.Option("--no-filter", help="Do not hide what cannot be replayed.")] = False,
) -> int:
    """Run a program and record its Vulkan calls.

    Exits as the program did.
    """
    from vkcapture import launch

    try:
        recording = launch.record(program, output, reference=reference, hide=hide or (), filter=not no_filter)
    except launch.RecordError as error:
        warn(str(error))
        return Exit.UNUSABLE
    for message in recording.messages:
        warn(message)
    for file in recording.files:
        warn(summary_of(file))
    return recording.status


def summary_of(file: Path) -> str:
    try:
        with replayer.open(file) as session:
            info = session.info
    except replayer.CaptureError as error:
        return str(error)
    ending = f"; it ends early: {info.ends_early}" if info.ends_early else ""
    return f"wrote {file}: {counted(info.frames, 'frame')}, {counted(info.calls, 'call')}{ending}"
