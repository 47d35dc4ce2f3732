"""The index: loaded from its chunk, or gathered from the records as they are written or scanned."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from vkcapture.format.limits import CHUNK_BYTES
from vkcapture.format.records import FIRST_COMMAND_ID, Tag

_MOST_FRAMES_IN_A_CHUNK = CHUNK_BYTES // 5


class ChunkEntry(NamedTuple):
    offset: int
    calls_before: int
    frames_before: int


@dataclass
class Index:
    chunks: list[ChunkEntry] = field(default_factory=list)
    calls: int = 0
    frames: int = 0
    commands: Counter[str] = field(default_factory=Counter)
    definitions: list[Sequence[Any]] = field(default_factory=list)
    notes: list[Sequence[Any]] = field(default_factory=list)
    _names: dict[int, str] = field(default_factory=dict)

    @classmethod
    def from_stored(cls, stored: Any) -> Self:
        """Raises one of `MALFORMED` unless `stored` is an index."""
        chunks = [ChunkEntry(*entry) for entry in stored["chunks"]]
        commands = Counter(dict(stored["commands"]))
        numbers = [stored["calls"], stored["frames"], *commands.values(), *(n for entry in chunks for n in entry)]
        if not all(type(number) is int and number >= 0 for number in numbers):
            raise ValueError("not a count")
        if len({entry.offset for entry in chunks}) != len(chunks) or not all(type(name) is str for name in commands):
            raise ValueError("not an index")
        if stored["frames"] > len(chunks) * _MOST_FRAMES_IN_A_CHUNK:
            raise ValueError("more frames than there is room for")
        return cls(
            chunks, stored["calls"], stored["frames"], commands, list(stored["definitions"]), list(stored["notes"])
        )

    def to_stored(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    def add_chunk(self, offset: int, records: Iterable[Sequence[Any]]) -> None:
        """Of a call, only the first element is looked at."""
        self.chunks.append(ChunkEntry(offset, self.calls, self.frames))
        for record in records:
            tag = record[0]
            if tag >= FIRST_COMMAND_ID:
                self.commands[self._names[tag]] += 1
                self.calls += 1
            elif tag == Tag.FRAME_END:
                self.frames += 1
            elif tag == Tag.NOTE:
                self.notes.append(record)
            elif tag in (Tag.COMMAND, Tag.STRUCT):
                self.definitions.append(record)
                if tag == Tag.COMMAND:
                    self._names[record[1]] = str(record[2])
