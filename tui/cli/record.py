import shlex
from pathlib import Path
from typing import Annotated

import typer

import replayer
from tui.cli.options import Json, frame_range
from tui.cli.output import Exit, print_json, warn
from tui.text import counted, printable

Output = Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The capture to write.")]
Frames = Annotated[
    str | None, typer.Option(metavar="A-B", help="Record only these frames. Also A, and A- for the rest.")
]
Trigger = Annotated[bool, typer.Option("--trigger", help="Record on request: a key, `vkcapture trigger`, or a label.")]
Reference = Annotated[bool, typer.Option("--reference", help="Also store the driver's results, for verify.")]
Hide = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Hide an extension or a feature. May be repeated.")
]
NoFilter = Annotated[bool, typer.Option("--no-filter", help="Do not hide what cannot be replayed.")]


def record(
    program: Annotated[list[str], typer.Argument(metavar="-- PROGRAM...", help="The program and its arguments.")],
    output: Output,
    frames: Frames = None,
    trigger: Trigger = False,
    reference: Reference = False,
    hide: Hide = None,
    no_filter: NoFilter = False,
) -> int:
    """Run a program and record its Vulkan calls.

    Exits as the program did.
    """
    from vkcapture import launch

    wanted, told = _frames(frames), []

    def tell(event: Path | str) -> None:
        told.append(event)
        warn(summary_of(event) if isinstance(event, Path) else event)

    if trigger and not launch.why_unavailable():
        warn(_how_to_trigger())
    try:
        recording = launch.record(
            program, output, reference=reference, hide=hide or (), filter=not no_filter,
            frames=wanted, trigger=trigger, keyboard=trigger, on_event=tell if wanted or trigger else None,
        )  # fmt: skip
    except launch.RecordError as error:
        warn(str(error))
        return Exit.UNUSABLE
    events: list[Path | str] = [*recording.messages, *recording.files]
    for event in [each for each in events if each not in told]:
        tell(event)
    return recording.status


def trigger(
    pid: Annotated[int | None, typer.Argument(metavar="[PID]", help="By default the only program that waits.")] = None,
    frames: Annotated[int, typer.Option(metavar="N", help="How many frames to record.")] = 1,
    as_json: Json = False,
) -> int:
    """Ask a program that runs under `record --trigger` for a capture."""
    from vkcapture import triggers

    try:
        asked = triggers.trigger(pid, frames)
    except triggers.TriggerError as error:
        warn(str(error))
        return Exit.UNUSABLE
    if as_json:
        print_json({"pid": asked.pid, "program": asked.program, "frames": frames})
    else:
        print(f"asked {printable(asked.program)} (process {asked.pid}) for {counted(frames, 'frame')}")
    return Exit.FINE


def env(
    output: Output,
    frames: Frames = None,
    trigger: Trigger = False,
    reference: Reference = False,
    hide: Hide = None,
    no_filter: NoFilter = False,
    as_json: Json = False,
) -> int:
    """Print the variables that record a program which a launcher starts."""
    from vkcapture import launch

    try:
        variables = launch.lasting_variables(
            output, reference=reference, hide=hide or (), filter=not no_filter, frames=_frames(frames), trigger=trigger
        )
    except launch.RecordError as error:
        warn(str(error))
        return Exit.UNUSABLE
    if as_json:
        print_json(variables)
    else:
        print(" ".join(f"{name}={shlex.quote(value)}" for name, value in variables.items()))
    return Exit.FINE


def _frames(text: str | None) -> tuple[int, int | None] | None:
    first, last = frame_range(text)
    return None if first is None else (first, last)


def _how_to_trigger() -> str:
    from vkcapture import keyboard

    keys = "press Enter for one frame or 2 to 9 for more, or " * keyboard.is_available()
    return f"waiting for a trigger: {keys}run `vkcapture trigger` in another shell"


def summary_of(file: Path) -> str:
    try:
        with replayer.open(file) as session:
            info = session.info
    except replayer.CaptureError as error:
        return str(error)
    ending = f"; it ends early: {info.ends_early}" if info.ends_early else ""
    return f"wrote {file}: {counted(info.frames, 'frame')}, {counted(info.calls, 'call')}{ending}"
