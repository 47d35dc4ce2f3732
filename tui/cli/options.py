"""The arguments and options that several commands take."""

import functools
import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

import typer

import replayer

_Result = TypeVar("_Result")

File = Annotated[Path, typer.Argument(metavar="FILE", help="A capture.", readable=False)]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Frame = Annotated[int | None, typer.Option(metavar="N", help="The frame; by default the last that has an output.")]
Event = Annotated[int | None, typer.Option(metavar="N", help="Just after this event; by default the frame's last.")]
Limit = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="Change a limit that a refusal names. Repeatable.")
]

_REPLACE_SHADER = "Replace a shader, by its id or name, with GLSL, SPIR-V or its assembly. Repeatable."
_SWITCH_OFF = (
    "Switch off a draw, or its culling, depth_test or blending: culling@12, or draw@3:12 in frame 3. Repeatable."
)


class Replaying(NamedTuple):
    """The options of every command that replays."""

    threads: Annotated[int | None, typer.Option(metavar="N", help="Threads to replay on; by default one a core.")] = (
        None
    )
    cpu: Annotated[Literal["baseline", "avx2", "native"], typer.Option(help="The instruction set of the kernels.")] = (
        "native"
    )
    undefined: Annotated[
        Literal["keep", "poison"], typer.Option(help="Keep what Vulkan leaves undefined, or destroy it as a phone may.")
    ] = "keep"
    replace_shader: Annotated[list[str] | None, typer.Option(metavar="ID=FILE", help=_REPLACE_SHADER)] = None
    switch_off: Annotated[list[str] | None, typer.Option(metavar="WHAT@EVENT", help=_SWITCH_OFF)] = None
    limit: Limit = None
    frame: int | None = None
    """The command's own `--frame`, which is where a switch that names no frame applies."""

    @property
    def has_edits(self) -> bool:
        return bool(self.replace_shader or self.switch_off or self.undefined == "poison")

    def edits(self) -> "list[replayer.ReplaceShader | replayer.SwitchOff | replayer.Poison]":
        poison = [replayer.Poison()] if self.undefined == "poison" else []
        switches = (each for text in self.switch_off or () for each in _switches(text, self.frame))
        return [*map(_replacement, self.replace_shader or ()), *switches, *poison]


def limits(given: list[str] | None) -> dict[str, str]:
    for text in given or ():
        if "=" not in text:
            raise typer.BadParameter(f"{text!r} is not NAME=VALUE, such as work=1T.", param_hint="'--limit'")
    return dict(text.split("=", 1) for text in given or ())


def _replacement(text: str) -> "replayer.ReplaceShader":
    """A name or a path may hold `=` too: the split that leaves an existing file wins."""
    splits = [(text[: each.start()], text[each.end() :]) for each in re.finditer(r"(?<=.)=(?=.)", text)]
    if not splits:
        raise typer.BadParameter(f"{text!r} is not ID=FILE.", param_hint="'--replace-shader'")
    paths = [(shader, os.path.expanduser(file)) for shader, file in splits]
    return replayer.ReplaceShader(*next((each for each in paths if os.path.exists(each[1])), paths[0]))


def _switches(text: str, frame: int | None) -> "list[replayer.SwitchOff]":
    found = re.fullmatch(r"(?:([\w,-]+)@)?(?:(\d{1,18}):)?(\d{1,18})", text)
    if not found:
        raise typer.BadParameter(f"{text!r} is not such as culling@12 or draw@3:12.", param_hint="'--switch-off'")
    names: list[Any] = (found[1] or "draw").replace("-", "_").split(",")
    return [replayer.SwitchOff(name, int(found[3]), int(found[2]) if found[2] else frame) for name in names]


def _is_count(text: str) -> bool:
    return bool(re.fullmatch(r"-?[0-9]{1,18}", text))


def replays(command: Callable[..., _Result]) -> Callable[..., _Result]:
    """Gives a command those options in place of its parameter `replaying`."""

    @functools.wraps(command)
    def with_options(**arguments: Any) -> _Result:
        replaying = Replaying(**{each.name: arguments.pop(each.name) for each in added}, frame=arguments.get("frame"))
        if rows:
            counts = [int(each) for each in replaying.limit or () if _is_count(each)]
            arguments["limit"] = counts[-1] if counts else rows.default
            replaying = replaying._replace(limit=[each for each in replaying.limit or () if not _is_count(each)])
        return command(replaying=replaying, **arguments)

    own = [each for each in inspect.signature(command).parameters.values() if each.name != "replaying"]
    added = [each for each in inspect.signature(Replaying).parameters.values() if each.name != "frame"]
    # A command's own `--limit N`, on the length of what it prints, shares the option.
    if rows := next((each for each in own if each.name == "limit"), None):
        text = f"{rows.annotation.__metadata__[0].help} NAME=VALUE changes a limit that a refusal names."
        shared = Annotated[list[str] | None, typer.Option(metavar="N", help=text)]
        own.remove(rows)
        added = [each.replace(annotation=shared) if each.name == "limit" else each for each in added]
    signature = inspect.Signature([*own, *added])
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
