"""What a capture holds, in file order."""

from collections.abc import Callable, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, Self

from vkcapture.format.values import Struct

FIRST_COMMAND_ID = 16


class Tag(IntEnum):
    """The number that a stored record starts with, unless it is a call."""

    COMMAND = 0
    STRUCT = 1
    ENTER = 2
    RESULT = 3
    FRAME_END = 4
    MEMORY = 5
    NOTE = 6
    FACT = 7
    REFERENCE = 8
    SNAPSHOT = 9


class Blob:
    """Bytes that stay in the file until they are asked for."""

    __slots__ = ("_load", "_size")

    def __init__(self, size: int, load: Callable[[], bytes]) -> None:
        self._size = size
        self._load = load

    @classmethod
    def of(cls, data: bytes) -> Self:
        return cls(len(data), lambda: data)

    def __len__(self) -> int:
        return self._size

    def __repr__(self) -> str:
        return f"<{self._size} bytes>"

    def read(self) -> bytes:
        """Raises `CaptureError` if the bytes are damaged or the reader is closed."""
        return self._load()


class Call(NamedTuple):
    index: int  # type: ignore[assignment]  # Hides tuple.index.
    name: str
    command: str
    """The name in the core API if the command was promoted, else `name`."""
    thread: int
    result: Any
    args: Struct


class FrameEnd(NamedTuple):
    frame: int
    device: int
    reason: str


class MemoryWrite(NamedTuple):
    memory: int
    offset: int
    data: Blob
    uncertain: bool


class Note(NamedTuple):
    kind: str
    values: Mapping[str, Any]


class Fact(NamedTuple):
    kind: str
    values: Mapping[str, Any]


class Reference(NamedTuple):
    kind: str
    values: Mapping[str, Any]
    data: Blob


class Snapshot(NamedTuple):
    kind: str
    values: Mapping[str, Any]
    data: Blob | None


Record = Call | FrameEnd | MemoryWrite | Note | Fact | Reference | Snapshot
