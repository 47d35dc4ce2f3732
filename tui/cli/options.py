"""The arguments and options that several commands take."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

import typer

_Result = TypeVar("_Result")

File = Annotated[Path, typer.Argument(metavar="FILE", help="A capture.", readable=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Frame = Annotated[int | None, typer.Option(metavar="N", help="The frame; by default the last that has an output.")]
Event = Annotated[int | None, typer.Option(metavar="N", help="Just after this event; by default the frame's last.")]


class Replaying(NamedTuple):
    """The options of every command that replays."""

    threads: Annotated[int | None, typer.Option(metavar="N", help="Threads to replay on; by default one a core.")] = (
        None
    )
    cpu: Annotated[Literal["baseline", "avx2", "native"], typer.Option(help="The instruction set of the kernels.")] = (
        "native"
    )
    undefined: Annotated[
        Literal["keep"], typer.Option(help="What becomes of contents that Vulkan leaves undefined.")
    ] = "keep"


def replays(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Gives a command those options in place of its parameter `replaying`."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> _Result:
        return command(replaying=Replaying._make(map(arguments.pop, Replaying._fields)), **arguments)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "replaying"]
    signature = inspect.Signature([*own, *inspect.signature(Replaying).parameters.values()])
    with_options.__signature__ = signature  # type: ignore[attr-defined]
    with_options.__annotations__ = {name: each.annotation for name, each in signature.parameters.items()}
    return with_options


def frame_range(text: str | None) -> tuple[int | None, int | None]:
    """From `A-B`, `A-` or `A`."""
    if text is None:
        return None, None
    found = re.fullmatch(r"(\d{1,18})(-(\d{1,18})?)?", text)
    if not found or (found[3] and int(found[3]) < int(found[1])):
        raise typer.BadParameter(f"{text!r} is not a range such as 5-20.", param_hint="'--frames'")
    return int(found[1]), int(found[3]) if found[3] else None if found[2] else int(found[1])
