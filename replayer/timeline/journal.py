"""What each call of a command buffer set. Recording only appends; the index is made when someone asks."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import Any, NamedTuple

from replayer.objects.pipelines import Pipeline
from vkcapture.format import Call

Key = str | tuple[str, int]
"""A field of the draw state, or a name such as `index_buffer`, or one with a number such as `("graphics set", 1)`."""


class Entry(NamedTuple):
    position: int
    pipeline: Pipeline | None
    """If the call set it by binding a pipeline."""


class Journal:
    def __init__(self) -> None:
        self.calls: list[Call] = []
        self._unindexed: list[Any] = []
        """A call, its keys and its pipeline, and so on. Being flat, it costs no object for each."""
        self._indexed = 0
        self._index: dict[Key, list[Entry]] = {}

    def note(self, keys: Iterable[Key], pipeline: Pipeline | None = None) -> None:
        """The latest call sets these. They are read later, so they must not change."""
        self._unindexed += self.calls[-1], keys, pipeline

    def last(self, key: Key, position: int) -> Entry | None:
        self._catch_up()
        entries = self._index.get(key, ())
        found = bisect_right(entries, position, key=lambda entry: entry.position)
        return entries[found - 1] if found else None

    def in_force(self, position: int) -> set[int]:
        """The numbers of the calls that were the last to set something."""
        self._catch_up()
        entries = (self.last(key, position) for key in self._index)
        return {self.calls[entry.position].index for entry in entries if entry}

    def _catch_up(self) -> None:
        for call, keys, pipeline in zip(*[iter(self._unindexed)] * 3, strict=True):
            while self.calls[self._indexed] is not call:
                self._indexed += 1
            entry = Entry(self._indexed, pipeline)
            for key in keys:
                self._index.setdefault(key, []).append(entry)
        self._unindexed.clear()


class Place(NamedTuple):
    """Where in its command buffer an event was recorded."""

    journal: Journal
    start: int
    """The first call after the previous event."""
    position: int

    @property
    def calls(self) -> list[Call]:
        return self.journal.calls[self.start : self.position + 1]
