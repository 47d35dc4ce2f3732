"""Values as text that is safe for a terminal. Any of it may come from a capture."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from replayer import Node, Omission


def printable(text: str) -> str:
    """Control characters, and others that do not print, become escapes such as `\\x1b`."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def value_text(value: object, *, nested: bool = False) -> str:
    """A setting's value on one line."""
    match value:
        case None | [] | "":
            return "none"
        case bool():
            return str(value).lower()
        case float():
            return str(value).removesuffix(".0")
        case Mapping():
            members = ", ".join(f"{key} {value_text(each, nested=True)}" for key, each in value.items())
            return printable(f"({members})" if nested else members)
        case [only]:
            return value_text(only, nested=nested)
        case list():
            elements = ", ".join(value_text(each, nested=True) for each in value)
            return f"[{elements}]" if nested else elements
    return printable(str(value))


def value_lines(value: object) -> list[str]:
    """As `value_text`, but each of several structures has a line."""
    if isinstance(value, list) and len(value) > 1 and any(isinstance(each, Mapping) for each in value):
        return [f"{index}: {value_text(each)}" for index, each in enumerate(value)]
    return [value_text(value)]


def names_text(node: "Node") -> str:
    """A draw's or dispatch's pipeline and targets."""
    parts = (node.pipeline and f"[{node.pipeline}]", node.targets and f"→ {', '.join(node.targets)}")
    return " ".join(each for each in parts if each)


def omission_text(omission: "Omission") -> str:
    return f"frame {omission.frame}, event {omission.event}: {printable(omission.what)}"
