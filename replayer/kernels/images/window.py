"""Squares of texels in registers. The pixels of a block mostly read within one, and picking costs less than loading."""

from collections.abc import Sequence

from replayer.jit import maths
from replayer.jit.function import LANES, current
from replayer.jit.lanes import any_lane, extract, join, look_up, permute, shuffle
from replayer.jit.memory import Record, advance, load
from replayer.jit.values import I32, Value, every, integer, select
from replayer.kernels.formats import TexelFormat

_SIDE = 8


def _of_lane(value: Value, lane: int) -> Value:
    return permute(value, lambda own: own & -LANES | lane)


class Windows:
    """One for each 16 lanes, around the middle of the first and the last, which in a block are opposite corners."""

    @staticmethod
    def suit(format: TexelFormat) -> bool:
        return current().module.target.looks_up and format.block_bytes in (4, 8)

    def __init__(self, format: TexelFormat, level: Record, first: Sequence[Value], layer: Value) -> None:
        """`first` is the top left of each lane's two by two texels."""
        self._format, self._level = format, level
        limits = [level.get("extent", axis) - _SIDE for axis in (0, 1)]
        self.corner = [
            maths.clamp((_of_lane(each, 0) + _of_lane(each, LANES - 1) - (_SIDE - 2)).shift_signed(1), 0, limit)
            for each, limit in zip(first, limits, strict=True)
        ]
        self._within = list(map(Value.__sub__, first, self.corner))
        fits = every(index.below(_SIDE - 1) for index in self._within) & layer.eq(_of_lane(layer, 0))
        self.serve = ~any_lane(~fits) & (limits[0] | limits[1] >= 0)
        """Whether they lie inside the level, and hold the texels of all lanes."""

    def read(self, offsets: Value) -> list[Value]:
        """The words of the four texels, row by row, given the offsets of the corners."""
        places = self._within[1] * _SIDE + self._within[0]
        blocks = [
            self._read_one(extract(offsets, integer(lane)), shuffle([places], range(lane, lane + LANES)))
            for lane in range(0, places.width, LANES)
        ]
        return [join(word) for word in zip(*blocks, strict=True)]

    def _read_one(self, offset: Value, place: Value) -> list[Value]:
        words, pitch = self._format.words, self._level.get("row_pitch")
        start = advance(self._level.get("data"), offset)
        rows = [load(advance(start, row * pitch), I32, _SIDE * words) for row in range(_SIDE)]
        planes = [
            [shuffle(rows[at : at + 2], range(word, LANES * words, words)) for at in range(0, _SIDE, 2)]
            for word in range(words)
        ]
        return [
            select(place < 2 * LANES - down, look_up(plane[:2], index), look_up(plane[2:], index))
            for down in (0, _SIDE)
            for index in (place + down, place + (down + 1))
            for plane in planes
        ]
