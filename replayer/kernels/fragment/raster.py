"""Which samples of a tile a triangle covers.

An edge function is exact: it is evaluated in 64 bits at the tile's corner, and from there whole pixels are 32-bit
steps. A sample on an edge belongs to the triangle if that is a top or a left edge.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce

from replayer.jit import maths
from replayer.jit.control import each_lane, span
from replayer.jit.function import current
from replayer.jit.memory import gather, table
from replayer.jit.values import I32, I64, Value, every, integer, per_lane, select, total
from replayer.kernels import abi
from replayer.kernels.abi import BLOCK, TILE, Triangle
from replayer.kernels.fragment.triangles import NodeTriangle
from replayer.kernels.geometry.state import edge_steps

# The specification's standard sample locations, in sixteenths of a pixel.
SAMPLE_LOCATIONS = {
    1: ((8, 8),),
    2: ((12, 12), (4, 4)),
    4: ((6, 2), (14, 6), (2, 10), (10, 14)),
    8: ((9, 5), (7, 11), (13, 9), (5, 3), (3, 13), (1, 7), (11, 15), (15, 1)),
}
_BLOCK_LANES = BLOCK * BLOCK


def pixel_of_lane(lane: int) -> tuple[int, int]:
    """A kernel with more than 16 lanes takes blocks that are side by side."""
    block, within = divmod(lane, _BLOCK_LANES)
    return BLOCK * block + (within & 1 | within >> 1 & 2), within >> 1 & 1 | within >> 2 & 2


def sample_position(samples: int, index: Value) -> list[Value]:
    """From the pixel's top left corner, in pixels."""
    sixteenths = table(I32, [value for location in SAMPLE_LOCATIONS[samples] for value in location])
    start = (index & samples - 1) * 8
    return [gather(sixteenths, start + at, I32, fixed=True).to_float() * (1 / 16) for at in (0, 4)]


def _block_size() -> tuple[int, int]:
    return current().lanes // BLOCK, BLOCK


class _Edge:
    def __init__(
        self, triangle: NodeTriangle, start: Sequence[Value], end: Sequence[Value], locations: Sequence[tuple[int, int]]
    ) -> None:
        """The vertices are in subpixels from the tile's corner."""
        with triangle.set_up():
            steps, owns_ties = edge_steps(start, end)
            at_corner = []
            for location in locations:
                to_sample = [
                    (sixteenths << abi.SUBPIXEL_BITS - 4) - origin
                    for sixteenths, origin in zip(location, start, strict=True)
                ]
                wide = [[value.resize(I64, signed=True) for value in pair] for pair in (steps, to_sample)]
                exact = (maths.dot(*wide) - (~owns_ties).resize(I64)).shift_signed(abi.SUBPIXEL_BITS)
                at_corner.append(maths.clamp(exact, -(1 << 30), (1 << 30) - 1).resize(I32))
            rises = (maths.maximum(step, 0) * (size - 1) for step, size in zip(steps, _block_size(), strict=True))
            best = reduce(maths.maximum, at_corner) + total(rises)
        self.steps, self.at_corner = ([triangle.own(value) for value in values] for values in (steps, at_corner))
        self.best = triangle.own(best)
        """The highest value in the tile's first block."""

    def rise(self, x: Value, y: Value) -> Value:
        return self.steps[0] * x + self.steps[1] * y


class Raster:
    """One triangle in one tile. Positions are in pixels from the tile's corner."""

    def __init__(self, triangle: NodeTriangle, origin: Sequence[Value], locations: Sequence[tuple[int, int]]) -> None:
        lanes, group = current().lanes, triangle.group
        self.width = _block_size()[0]
        self.lane_x, self.lane_y = (per_lane(I32, axis) for axis in zip(*map(pixel_of_lane, range(lanes)), strict=True))
        with triangle.set_up():
            self.vertices = [
                [
                    group.get(Triangle.VERTICES + abi.VERTEX_ROWS * corner + axis, I32)
                    - (origin[axis] << abi.SUBPIXEL_BITS)
                    for axis in (0, 1)
                ]
                for corner in range(3)
            ]
            """Those of all the node's triangles."""
            box = [maths.clamp(group.get(Triangle.BOX + side, I32) - origin[side % 2], 0, TILE) for side in range(4)]
        self._edges = [_Edge(triangle, self.vertices[end - 1], self.vertices[end], locations) for end in range(3)]
        self._lane_rises = [edge.rise(self.lane_x, self.lane_y) for edge in self._edges]
        self._box = [triangle.own(side) for side in box]

    @contextmanager
    def blocks(self) -> Iterator[tuple[Value, Value]]:
        """A loop over the corners of the blocks that no single edge rules out. A row of them is tested at once."""
        left, top, right, bottom = self._box
        xs = per_lane(I32, range(0, self.width * _BLOCK_LANES, self.width))
        in_box = (xs + self.width > left) & (xs < right)
        best = [edge.steps[0] * xs + edge.best for edge in self._edges]
        with span(top & -BLOCK, bottom, BLOCK) as y:
            reached = every(value + edge.steps[1] * y >= 0 for edge, value in zip(self._edges, best, strict=True))
            with each_lane(in_box & reached) as column:
                yield column * self.width, y

    def coverage(self, x: Value, y: Value) -> Value:
        """For each lane of a block, a bit for each sample."""
        left, top, right, bottom = self._box
        scissored = (self.lane_x + (x - left)).below(right - left) & (self.lane_y + (y - top)).below(bottom - top)
        bits = integer(0)
        for sample in range(len(self._edges[0].at_corner)):
            signs = integer(0)
            for edge, lane_rise in zip(self._edges, self._lane_rises, strict=True):
                signs |= lane_rise + (edge.at_corner[sample] + edge.rise(x, y))
            bits |= select(scissored & (signs >= 0), 1 << sample, 0)
        return bits


def block_offset(x: Value, y: Value) -> Value:
    """Where a block's lanes start in a plane of a tile."""
    return (y * TILE + x * BLOCK) * 4
