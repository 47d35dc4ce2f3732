"""Which vertices of a draw make each primitive, from the specification's "Primitive Topologies"."""

from collections.abc import Sequence
from typing import NamedTuple

from replayer.jit.values import Value, integer, select
from vkcapture.schema.enums import PrimitiveTopology as Topology


class Shape(NamedTuple):
    corners: int
    step: int
    """How many vertices each further primitive takes."""
    own: tuple[int, ...]
    """The corners that are not adjacency."""

    def count(self, vertices: int) -> int:
        corners, step, _ = self
        return (vertices - corners) // step + 1 if vertices >= corners else 0


_SHAPES = {
    Topology.POINT_LIST: Shape(1, 1, (0,)),
    Topology.LINE_LIST: Shape(2, 2, (0, 1)),
    Topology.LINE_STRIP: Shape(2, 1, (0, 1)),
    Topology.TRIANGLE_LIST: Shape(3, 3, (0, 1, 2)),
    Topology.TRIANGLE_STRIP: Shape(3, 1, (0, 1, 2)),
    Topology.TRIANGLE_FAN: Shape(3, 1, (0, 1, 2)),
    Topology.LINE_LIST_WITH_ADJACENCY: Shape(4, 4, (1, 2)),
    Topology.LINE_STRIP_WITH_ADJACENCY: Shape(4, 1, (1, 2)),
    Topology.TRIANGLE_LIST_WITH_ADJACENCY: Shape(6, 6, (0, 2, 4)),
    Topology.TRIANGLE_STRIP_WITH_ADJACENCY: Shape(6, 2, (0, 2, 4)),
}


def shape_of(topology: Topology, patch_size: int) -> Shape:
    return _SHAPES.get(topology) or Shape(patch_size, patch_size, tuple(range(patch_size)))


def positions(topology: Topology, shape: Shape, provoking_last: bool, number: Value, total: Value) -> Sequence[Value]:
    """Where in its strip each corner of a primitive is. The provoking vertex is the first own corner, or the last."""
    odd = number & 1
    match topology:
        case Topology.TRIANGLE_STRIP if provoking_last:
            return [number + odd, number + 1 - odd, number + 2]
        case Topology.TRIANGLE_STRIP:
            return [number, number + 1 + odd, number + 2 - odd]
        case Topology.TRIANGLE_FAN:
            return [integer(0), number + 1, number + 2] if provoking_last else [number + 1, number + 2, integer(0)]
        case Topology.TRIANGLE_STRIP_WITH_ADJACENCY:
            first = 2 * number
            behind, ahead = select(number.eq(0), 1, first - 2), first + select((number + 1).eq(total), 5, 6)
            even = [first, behind, first + 2, ahead, first + 4, first + 3]
            turned = [first, first + 3, first + 4, ahead, first + 2, behind]
            if provoking_last:
                turned = turned[4:] + turned[:4]
            return [select(odd.ne(0), *pair) for pair in zip(turned, even, strict=True)]
    return [number * shape.step + corner for corner in range(shape.corners)]
