"""The arguments and options that several commands take."""

import re
from pathlib import Path
from typing import Annotated, Literal

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="A capture.", readable=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Frame = Annotated[int | None, typer.Option(metavar="N", help="The frame; by default the last that has an output.")]
Event = Annotated[int | None, typer.Option(metavar="N", help="Just after this event; by default the frame's last.")]
Threads = Annotated[int | None, typer.Option(metavar="N", help="Threads to replay on; by default one a core.")]
Cpu = Annotated[Literal["baseline", "avx2", "native"], typer.Option(help="The instruction set of the kernels.")]
Undefined = Annotated[Literal["keep"], typer.Option(help="What becomes of contents that Vulkan leaves undefined.")]


def frame_range(text: str | None) -> tuple[int | None, int | None]:
    """From `A-B`, `A-` or `A`."""
    if text is None:
        return None, None
    found = re.fullmatch(r"(\d{1,18})(-(\d{1,18})?)?", text)
    if not found or (found[3] and int(found[3]) < int(found[1])):
        raise typer.BadParameter(f"{text!r} is not a range such as 5-20.", param_hint="'--frames'")
    return int(found[1]), int(found[3]) if found[3] else None if found[2] else int(found[1])
