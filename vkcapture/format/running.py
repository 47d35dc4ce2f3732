"""The words in the header by which the layer marks the calls that have begun and not returned."""

import struct
from collections.abc import Mapping
from typing import Any, NamedTuple

_TAG_BITS, _NUMBER_BITS, _THREAD_BITS = 12, 36, 16
_WORD = struct.Struct("<Q")
_MOST_WORDS = 64


class Running(NamedTuple):
    number: int
    """Its place among the calls, if it got as far as being written."""
    tag: int
    thread: int
    """Only its low bits."""

    def is_on(self, thread: int) -> bool:
        return thread % (1 << _THREAD_BITS) == self.thread


def running_calls(about: Mapping[str, Any]) -> list[Running]:
    stored = about.get("running")
    if not isinstance(stored, bytes):
        return []
    words = [word for (word,) in _WORD.iter_unpack(stored[len(stored) % _WORD.size :]) if word][:_MOST_WORDS]
    return sorted(
        Running((word >> _TAG_BITS) % (1 << _NUMBER_BITS), word % (1 << _TAG_BITS), word >> _TAG_BITS + _NUMBER_BITS)
        for word in words
    )
