"""What commands print. Results go to standard output, and all else to standard error."""

import json
import math
import os
import sys
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from enum import IntEnum
from typing import Any

from tui.text import printable

_STYLES = {"bold": "1", "dim": "2", "red": "31", "green": "32", "yellow": "33", "cyan": "36"}


class Exit(IntEnum):
    FINE = 0
    FINDING = 1
    UNUSABLE = 2
    INCOMPLETE = 3
    INTERRUPTED = 130


def styled(text: str, style: str = "") -> str:
    """Escapes the text, and colours it if standard output is a terminal that wants colour."""
    plain = not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return printable(text) if plain or not style or not text else f"\x1b[{_STYLES[style]}m{printable(text)}\x1b[0m"


def as_object(value: object) -> Any:
    """Records become objects with their fields as keys. JSON has no NaN or infinity, so those become strings."""
    if is_dataclass(value):
        return {each.name: as_object(getattr(value, each.name)) for each in fields(value)}
    if isinstance(value, Mapping):
        return {name: as_object(each) for name, each in value.items()}
    if isinstance(value, tuple | list):
        elements = list(map(as_object, value))
        return dict(zip(names, elements, strict=True)) if (names := getattr(value, "_fields", None)) else elements
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def print_json(value: object) -> None:
    print(json.dumps(value))


def warn(message: str) -> None:
    print(f"vkcapture: {printable(message)}", file=sys.stderr)
