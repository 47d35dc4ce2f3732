"""ASTC's "Integer Sequence Encoding", and the unquantization of the weights and colour values in it."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from replayer.jit.control import span
from replayer.jit.function import LANES
from replayer.jit.lanes import lane_numbers
from replayer.jit.memory import advance, fill_bytes, gather, stack_bytes, store
from replayer.jit.values import I32, Value, constant, integer
from replayer.kernels.compressed.blocks import I128, Bits, look_up, pick

MAX_VALUES = 64
# By base, a group of values: after the low bits of each come this many bits of the group's packed digits.
_SHARES = {1: (0,), 3: (2, 2, 1, 2, 1), 5: (3, 2, 2)}
_BASES = tuple(_SHARES)


class Range(NamedTuple):
    """A value is a digit in the base, followed by bits."""

    base: int
    bits: int

    @property
    def levels(self) -> int:
        return self.base << self.bits

    def size(self, count: int) -> int:
        """How many bits that many values take."""
        shares = _SHARES[self.base]
        return count * self.bits + -(-count * sum(shares) // len(shares))


RANGES = sorted(
    (each for base in _BASES for bits in range(9) if 2 <= (each := Range(base, bits)).levels <= 256),
    key=lambda each: each.levels,
)
WEIGHT_RANGES = 12
FIRST_COLOR_RANGE = 4

# By number of levels: how a value's bits are spread, with b the second lowest, and what its digit is multiplied by.
_COLOR_SCALES = {
    6: ("000000000", 204), 10: ("000000000", 113), 12: ("b000b0bb0", 93), 20: ("b0000bb00", 54),
    24: ("cb000cbcb", 44), 40: ("cb0000cbc", 26), 48: ("dcb000dcb", 22), 80: ("dcb0000dc", 13),
    96: ("edcb000ed", 11), 160: ("edcb0000e", 6), 192: ("fedcb000f", 5),
}  # fmt: skip
_WEIGHT_SCALES = {
    6: ("0000000", 50),
    10: ("0000000", 28),
    12: ("b000b0b", 23),
    20: ("b0000b0", 13),
    24: ("cb000cb", 11),
}
_DIGIT_WEIGHTS = {3: (0, 32, 63), 5: (0, 16, 32, 47, 63)}


def _trits(packed: int) -> tuple[int, ...]:
    low, middle, top = packed & 31, packed >> 5 & 3, packed >> 7
    if low >> 2 == 7:
        low, upper = packed >> 5 << 2 | low & 3, (2, 2)
    else:
        upper = (top, 2) if middle == 3 else (middle, top)
    first, second, third = low & 3, low >> 2 & 3, low >> 4
    if first == 3:
        return min(second, 2), third, 2, *upper
    return (first, 2, 2, *upper) if second == 3 else (first, second, third, *upper)


def _quints(packed: int) -> tuple[int, ...]:
    low, middle, top = packed & 7, packed >> 3 & 3, packed >> 5 & 3
    if low >= 6 and top == 0:
        return 4, 4, 4 if low & 1 else middle
    if low >= 6:
        low, top = (3 - top) << 1 | low & 1, 4
    return (middle, 4, top) if low == 5 else (low, middle, top)


@cache
def _digits() -> list[int]:
    """By base and packed digits: three bits for each member of the group."""
    unpackers: tuple[Callable[[int], tuple[int, ...]], ...] = (lambda _: (), _trits, _quints)
    return [
        sum(digit << 3 * member for member, digit in enumerate(unpack(packed)))
        for unpack in unpackers
        for packed in range(256)
    ]


def _unquantized(value: int, each: Range, size: int, scales: dict[int, tuple[str, int]]) -> int:
    if each.base == 1:
        return int((f"{value:0{each.bits}b}" * size)[:size], 2)
    pattern, factor = scales[each.levels]
    spread = int(
        "".join(letter if letter == "0" else str(value >> "abcdef".index(letter) & 1) for letter in pattern), 2
    )
    scaled = (value >> each.bits) * factor + spread >> 2
    # The lowest bit mirrors the value into the upper half.
    return scaled ^ (1 << size) - 1 if value & 1 else scaled


def _weight(value: int, each: Range) -> int:
    weight = _unquantized(value, each, 6, _WEIGHT_SCALES) if each.bits else _DIGIT_WEIGHTS[each.base][value]
    return weight + (weight > 32)


@cache
def _meanings(weights: bool) -> tuple[list[int], list[int]]:
    """The unquantized values of one range after another, and where each range starts."""
    values: list[int] = []
    starts = []
    for index, each in enumerate(RANGES):
        starts.append(len(values))
        if weights and index < WEIGHT_RANGES:
            values += (_weight(value, each) for value in range(each.levels))
        elif not weights and index >= FIRST_COLOR_RANGE:
            values += (_unquantized(value, each, 8, _COLOR_SCALES) for value in range(each.levels))
    return values, starts


class IntegerSequence:
    """The unquantized values in the lowest `size` bits of a stream. The size is below 128."""

    def __init__(self, stream: Value, size: Value, count: Value, range_index: Value, *, weights: bool) -> None:
        # A last group that is not full reads as zeros.
        bits = Bits(stream & (constant(I128, 1) << size.resize(I128)) - 1)
        base = look_up([_BASES.index(each.base) for each in RANGES], range_index)
        low_size = look_up([each.bits for each in RANGES], range_index)
        members = pick(base, [len(shares) for shares in _SHARES.values()])
        reciprocal = pick(base, [-(-1024 // len(shares)) for shares in _SHARES.values()])
        shares = [pick(base, [(*row, 0, 0, 0, 0)[member] for row in _SHARES.values()]) for member in range(5)]
        group_size = members * low_size + pick(base, [sum(row) for row in _SHARES.values()])
        meanings, starts = _meanings(weights)
        self._values = stack_bytes(4 * MAX_VALUES)
        fill_bytes(self._values, 0, integer(4 * MAX_VALUES))
        with span(0, count, LANES) as first:
            index = lane_numbers() + first
            group = index * reciprocal >> 10
            member, position = index - group * members, group * group_size
            packed, shift, positions = integer(0), integer(0), []
            for share in shares:
                positions.append(position)
                packed |= bits.field(position + low_size, share) << shift
                position, shift = position + low_size + share, shift + share
            digit = look_up(_digits(), base * 256 + packed) >> 3 * member & 7
            value = digit << low_size | bits.field(pick(member, positions), low_size)
            place = advance(self._values, 4 * (first & MAX_VALUES - LANES))
            store(place, look_up(meanings, look_up(starts, range_index) + value))

    def __getitem__(self, index: Value) -> Value:
        return gather(self._values, 4 * (index & MAX_VALUES - 1), I32)
