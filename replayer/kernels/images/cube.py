"""Cube maps: "Cube Map Face Selection" and "Cube Map Edge Handling". Faces are +X, -X, +Y, -Y, +Z, -Z."""

from collections.abc import Sequence

from replayer.jit.maths import absolute, clamp
from replayer.jit.values import I32, Value, select


class Face:
    """The face that a direction points at. It works on floats and on integers."""

    def __init__(self, direction: Sequence[Value]) -> None:
        x, y, z = map(absolute, direction)
        self._on_z = (z >= x) & (z >= y)
        self._on_y = ~self._on_z & (y >= x)
        self._negative = self._by_axis(*direction) < 0
        self.index = select(self._on_z, 4, select(self._on_y, 2, 0)) + self._negative.resize(I32)

    def _by_axis(self, x: Value, y: Value, z: Value) -> Value:
        return select(self._on_z, z, select(self._on_y, y, x))

    def local(self, vector: Sequence[Value]) -> tuple[Value, Value, Value]:
        """The specification's sc and tc, and the component along the face's outward normal."""
        x, y, z = vector
        signed_x, signed_z, major = (select(self._negative, -v, v) for v in (x, z, self._by_axis(x, y, z)))
        return self._by_axis(-signed_z, x, signed_x), select(self._on_y, signed_z, -y), major


def cross_edge(face: Value, i: Value, j: Value, size: Value) -> tuple[Value, Value, Value]:
    """The face and texel that lie one step past an edge. Past a corner it is one of the two neighbours there."""
    sc, tc = 2 * i + 1 - size, 2 * j + 1 - size
    on_y, on_z, negative = (face >> 1).eq(1), face >= 4, (face & 1).ne(0)
    signed_s, signed_t, major = (select(negative, -value, value) for value in (sc, tc, size))
    direction = (
        select(on_z, signed_s, select(on_y, sc, major)),
        select(on_y, major, -tc),
        select(on_z, major, select(on_y, signed_t, -signed_s)),
    )
    neighbour = Face(direction)
    column, row = (clamp((value + size - 1).shift_signed(1), 0, size - 1) for value in neighbour.local(direction)[:2])
    return neighbour.index, column, row
