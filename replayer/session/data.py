"""Bytes decoded by a shader's own types. A tree is decoded only as far as it is looked at."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import xxhash

from replayer.errors import ReplayError, attempt
from replayer.session.shapes import Shape, shape_of

ELEMENTS_SHOWN = 64
_MOST_ROWS = 1 << 12
"""In a walk, for each element that an array may show. Nested arrays multiply."""
_DEEPEST = 32
_POINTERS_FOLLOWED = 2


class Pointed(NamedTuple):
    """Where a device address leads."""

    resource: int
    name: str
    offset: int
    contents: bytes | None
    """The whole buffer's, unless it was too large to keep."""


class Row(NamedTuple):
    depth: int
    datum: "Datum"
    hidden: int = 0
    """If not 0, the row stands for so many further elements of the datum."""


@dataclass(frozen=True, eq=False)
class Datum:
    """A block, member or element. Index it by name or number, as the shader does; a matrix by column."""

    name: str
    path: str
    offset: int
    """From the start of the bound range; behind a pointer, from that of the buffer."""
    _shape: Shape = field(repr=False)
    _bytes: bytes = field(repr=False)
    _follow: Callable[[int], Pointed | None] = field(repr=False)

    @property
    def type(self) -> str:
        """As GLSL writes it."""
        return self._shape.name

    @property
    def length(self) -> int:
        """How many members, elements or columns it has. A pointer that leads somewhere has one."""
        shape = self._shape
        if shape.element is None:
            return len(shape.members) or int(self._pointee() is not None)
        if shape.count is None:
            return max(len(self._bytes) - self.offset, 0) // shape.stride if shape.stride else 0
        return shape.count

    @property
    def value(self) -> Any:
        """A number, or a vector's list; None for anything else, and for what lies outside the bound range."""
        numbers = self._numbers()
        return None if numbers is None else numbers.tolist() if self._shape.count else numbers.item()

    @property
    def shown(self) -> Any:
        """The value in its shortest decimals, as JSON can hold it. A pointer is given by where it leads."""
        if (numbers := self._numbers()) is None:
            return "out of range" if self._shape.dtype else None
        if self._shape.pointee:
            target = self.target
            return f"{target.name} + {target.offset}" if target else f"{self.value:#x}" if self.value else "null"
        shortest = [_shortest(number) for number in numbers]
        return shortest if self._shape.count else shortest[0]

    @property
    def target(self) -> Pointed | None:
        return self._follow(self.value) if self._shape.pointee and self.value else None

    def __getitem__(self, key: str | int) -> "Datum":
        shape = self._shape
        if pointee := self._pointee():
            return pointee[key] if isinstance(key, str) else [pointee][key]
        index = {member.name: at for at, member in enumerate(shape.members)}[key] if isinstance(key, str) else key
        index = range(self.length)[index]
        if shape.element:
            return self._part(f"[{index}]", "", index * shape.stride, shape.element)
        name, offset, inner = shape.members[index]
        return self._part(name, ".", offset, inner)

    def rows(self, limit: int = ELEMENTS_SHOWN) -> Iterator[Row]:
        """All that it holds, depth first, with at most `limit` elements of each array."""
        rows = self._rows(0, limit, 0)
        yield from islice(rows, _MOST_ROWS * max(limit, 1))
        if next(rows, None):
            yield Row(0, self, self.length)

    def flat(self, limit: int = ELEMENTS_SHOWN) -> dict[str, Any]:
        """Each number and vector by its path. What is not listed is hashed, so that any difference shows."""
        values = {}
        for _, datum, hidden in self.rows(limit):
            if hidden:
                values[f"{datum.path}[{datum.length - hidden}:]"] = f"{hidden} more, hash {datum._hash(hidden)}"
            elif datum._shape.pointee and datum.value:
                values[datum.path] = "a valid address" if datum.target else "an address in no buffer"
            elif datum._shape.dtype:
                values[datum.path] = datum.shown
        return values

    def _rows(self, depth: int, limit: int, pointers: int) -> Iterator[Row]:
        yield Row(depth, self)
        pointers += self._shape.pointee is not None
        if pointers > _POINTERS_FOLLOWED:
            return
        length, element = self.length, self._shape.element
        is_array = element is not None and self.type.endswith("]")
        listed = 0 if depth >= _DEEPEST else min(length, limit) if is_array else length
        for index in range(listed):
            yield from self[index]._rows(depth + 1, limit, pointers)
        if listed < length:
            yield Row(depth + 1, self, length - listed)

    def _hash(self, hidden: int) -> str:
        stride, length = self._shape.stride, self.length
        end = self.offset + length * stride if stride else None
        return xxhash.xxh32_hexdigest(memoryview(self._bytes)[self.offset + (length - hidden) * stride : end])

    def _part(self, name: str, separator: str, offset: int, shape: Shape) -> "Datum":
        return Datum(name, self.path + separator + name, self.offset + offset, shape, self._bytes, self._follow)

    def _numbers(self) -> np.ndarray[Any, Any] | None:
        shape = self._shape
        count = shape.count or 1
        if not shape.dtype or self.offset + (count - 1) * shape.stride + int(shape.dtype[2]) > len(self._bytes):
            return None
        return np.ndarray(count, shape.dtype, self._bytes, self.offset, (shape.stride,))

    def _pointee(self) -> "Datum | None":
        target, pointee = self.target, self._shape.pointee
        if target is None or target.contents is None or pointee is None:
            return None
        if isinstance(shape := attempt(lambda: shape_of(*pointee)), ReplayError):
            return None
        return Datum("*", self.path + "*" * bool(shape.dtype), target.offset, shape, target.contents, self._follow)


def _shortest(number: np.generic) -> int | float | str:
    if not isinstance(number, np.floating):
        return int(number.item())
    return float(str(number)) if math.isfinite(number) else str(number)
