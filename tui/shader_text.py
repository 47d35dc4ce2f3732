"""Shaders, their values and their traces as text, for the commands and the views alike."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from tui.text import printable

if TYPE_CHECKING:
    from replayer import ImageRead, Message, ShaderValue, Specialization, Step, Trace

Stage = Literal[
    "vertex", "tessellation_control", "tessellation_evaluation", "geometry", "task", "mesh", "fragment", "compute"
]  # fmt: skip


def plain(value: object) -> object:
    """For JSON, which has no NaN or infinity."""
    match value:
        case float() if not math.isfinite(value):
            return str(value)
        case Mapping():
            return {name: plain(each) for name, each in value.items()}
        case tuple() | list():
            return [plain(each) for each in value]
    return value


def code_lines(text: str) -> list[str]:
    return [printable(line.removesuffix("\r").expandtabs(4)) for line in text.removesuffix("\n").split("\n")]


def specialization_text(constant: "Specialization") -> str:
    source = f"specialized; the default is {constant.default_text}" if constant.specialized else "the default"
    return f"constant {constant.constant_id}: {constant.type} {constant.name} = {constant.text} ({source})"


def assignment_text(value: "ShaderValue") -> str:
    return f"{value.name} = {value.text}"


def file_name(path: str) -> str:
    return path.replace("\\", "/").rpartition("/")[2]


def place_text(at: "Step | Message") -> str:
    """The file's own name and the line; empty without debug information."""
    name = file_name(at.file)
    return f"{name}:{at.line}" if at.line and name else f"line {at.line}" if at.line else ""


def origin_text(message: "Message") -> str:
    return f"[{', '.join(filter(None, [f'{message.stage}: {message.invocation_text}', place_text(message)]))}]"


def truncation_text(messages: Sequence["Message"]) -> str:
    return f"truncated: only the first {len(messages):,} messages are kept" * messages[-1].truncated


def step_text(step: "Step") -> str:
    return ", ".join(filter(None, [f"step {step.number}", place_text(step)]))


def read_text(read: "ImageRead") -> str:
    parts = "".join(f" {name} {getattr(read, name)}" for name in ("level", "layer", "sample") if getattr(read, name))
    aspect = " stencil" * (read.aspect == "stencil")
    return f"{read.name}{aspect}{parts} ({read.x}, {read.y}){' outside the image' * (not read.inside)}"


def remarks(trace: "Trace") -> list[str]:
    """What is unusual about an invocation."""
    found = list(trace.problems)
    if nan := trace.first_nan:
        found.append(f"first NaN or infinity at {step_text(nan)}: {nan.instruction}")
    if trace.discarded:
        found.append("discarded" + (f" at {step_text(trace.discard)}" if trace.discard else ""))
    if trace.truncated:
        found.append(f"truncated: only the first {len(trace.steps):,} steps are kept")
    return found
