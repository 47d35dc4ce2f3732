"""Bounds on what a capture may ask of whoever opens it. All are far above what programs need; see docs/limits.md."""

import re
from collections.abc import Mapping
from typing import NamedTuple

HEADER_BYTES = 64 << 10
CHUNK_BYTES = 16 << 20
FIELDS = 1024
SHAPE = 2
NESTING = 32

FIXED = "this limit cannot be raised"
"""Ends the refusal of what our offsets, stacks or tables cannot hold."""

_LARGEST = 1 << 60
_SUFFIXES = ("", "K", "M", "G", "T")


class Limits(NamedTuple):
    """Those that the user can change."""

    chunk: int = CHUNK_BYTES
    contents: int = 32 << 20
    blob: int = 4 << 30
    arguments: int = 256 << 20
    shader: int = 16 << 20
    instructions: int = 1 << 20
    allocation: int = 8 << 30
    memory: int = 16 << 30
    commands: int = 4 << 20
    loop: int = 1 << 20
    work: int = 64 << 30

    @classmethod
    def of(cls, changes: Mapping[str, int | str]) -> "Limits":
        """A value is a number, or text such as `64G`. Raises `ValueError` with a message for the user."""
        for name in changes:
            if name not in cls._fields:
                raise ValueError(f"there is no limit {name!r} to change: choose from {', '.join(cls._fields)}")
        return cls(**{name: _number(name, value) for name, value in changes.items()})

    def refusal(self, name: str, what: str) -> str:
        return f"{what} is over the limit {name}={spelled(getattr(self, name))}; --limit {name}=VALUE raises it"


DEFAULT = Limits()


def spelled(number: int) -> str:
    power = max(power for power in range(len(_SUFFIXES)) if number % 1024**power == 0)
    return f"{number // 1024**power}{_SUFFIXES[power]}"


def _number(name: str, value: int | str) -> int:
    found = re.fullmatch(r"([0-9]{1,19})([KMGT]?)", str(value).upper())
    number = int(found[1]) * 1024 ** _SUFFIXES.index(found[2]) if found else 0
    if not 0 < number <= _LARGEST:
        raise ValueError(f"the limit {name} cannot be {value!r}: give a number from 1 to 2^60, such as 4096 or 64G")
    return int(number)
