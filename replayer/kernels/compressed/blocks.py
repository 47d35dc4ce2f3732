"""What every decoder works with: a block's bits, its texels, and constant tables."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from replayer.jit import maths
from replayer.jit.control import span
from replayer.jit.function import LANES
from replayer.jit.lanes import lane_numbers
from replayer.jit.memory import gather, table
from replayer.jit.values import I32, Kind, Operand, Value, integer, intrinsic, like, select

I128 = Kind("i128", 128)

Piece = tuple[int, int]
"""The position of some bits, and how many they are."""


def _number(number: Value | int) -> Value:
    return integer(number) if isinstance(number, int) else number


def ones(count: Value | int) -> Value:
    """A mask of fewer than 32 low bits."""
    return (integer(1) << count) - 1


def pick(index: Value, options: Sequence[Operand]) -> Value:
    """An index out of range takes the last option."""
    result = like(index, options[-1])
    for number, option in enumerate(options[:-1]):
        result = select(index.eq(number), option, result)
    return result


def look_up(numbers: Sequence[int], index: Value) -> Value:
    """An index out of range takes the last number."""
    return gather(table(I32, numbers), maths.unsigned_minimum(index, len(numbers) - 1) * 4, I32)


def widen(value: Value, bits: Value | int) -> Value:
    """From four bits or more to eight, by repeating the highest."""
    raised = value << 8 - _number(bits)
    return raised | raised >> bits


class Bits(NamedTuple):
    whole: Value
    """A scalar of 128 bits."""

    def field(self, position: Value | int, count: Value | int) -> Value:
        """Fewer than 32 bits. Position and count may differ between lanes."""
        start = _number(position)
        if not start.width:
            return (self.whole >> (start & 127).resize(I128)).resize(I32) & ones(count)
        words = [(self.whole >> shift).resize(I32) for shift in range(0, 128, 32)]
        low, high = (pick(start >> 5, [*words[first:], 0]) for first in (0, 1))
        return intrinsic("fshr", high, low, start) & ones(count)

    def flag(self, position: int) -> Value:
        return self.field(position, 1).ne(0)

    def joined(self, *pieces: Piece) -> Value:
        """One number from pieces, the most significant first."""
        return maths.pack_fields([(self.field(*piece), piece[1]) for piece in reversed(pieces)])

    def half(self, index: int) -> "Bits":
        return Bits(self.whole >> 64 * index & 2**64 - 1)


class Texels(NamedTuple):
    """Places in a block. Their numbers go along rows."""

    number: Value
    x: Value
    y: Value


def four_by_four() -> Texels:
    number = lane_numbers()
    return Texels(number, number & 3, number >> 2)


@dataclass(frozen=True)
class Block:
    bits: Bits
    width: Value
    height: Value
    put: Callable[[Texels, Sequence[Value]], None]
    """Stores components, as the bits that they have in the decoded format."""

    @contextmanager
    def each_group(self) -> Iterator[Texels]:
        """A loop over a footprint of any size. Lanes that are left over repeat the last texel."""
        count = self.width * self.height
        with span(0, count, LANES) as first:
            number = maths.minimum(lane_numbers() + first, count - 1)
            y = number * (integer(1 << 16) // self.width + 1) >> 16
            yield Texels(number, number - y * self.width, y)
