"""The values of a triangle's attributes at a place in a pixel."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from replayer.jit.maths import clamp, dot, minimum
from replayer.jit.memory import Rows
from replayer.jit.values import F32, F64, I32, Value
from replayer.kernels import abi
from replayer.kernels.abi import Triangle
from replayer.kernels.fragment.raster import Raster
from replayer.kernels.fragment.state import FragmentState
from replayer.kernels.fragment.triangles import NodeTriangle
from replayer.kernels.geometry.chain import POSITION, read_vertex
from replayer.kernels.geometry.state import plane_slopes
from replayer.shader.interface import Cell, Key

_DEPTH, _INVERSE_W, _FIRST_WEIGHT = 0, 1, 2


class Weights(NamedTuple):
    """Those of the primitive's second and third corner."""

    perspective: Sequence[Value]
    linear: Sequence[Value]
    inverse_w: Value


def _planes(triangles: Rows, vertices: Sequence[Sequence[Value]]) -> tuple[list[Value], list[list[Value]]]:
    """A pixel's corner in the tile, near the triangle; and for each quantity its value there and its two slopes.

    They are found in double precision. So a vertex far off the screen costs no accuracy, and triangles that
    coincide get the same depths whichever vertex comes first.
    """
    lowest = (reduce(minimum, axis).shift_signed(abi.SUBPIXEL_BITS) for axis in zip(*vertices, strict=True))
    anchor = [clamp(value, 0, abi.TILE) for value in lowest]
    first, *others = ([value.to_float(F64) * 2.0**-abi.SUBPIXEL_BITS for value in vertex] for vertex in vertices)
    (x1, y1), (x2, y2) = edges = [[end[axis] - first[axis] for axis in (0, 1)] for end in others]
    scale, to_anchor = 1.0 / (x1 * y2 - x2 * y1), [anchor[axis].to_float(F64) - first[axis] for axis in (0, 1)]
    planes = []
    for row in range(2, abi.VERTEX_ROWS):
        values = [triangles.get(Triangle.VERTICES + abi.VERTEX_ROWS * corner + row).resize(F64) for corner in range(3)]
        slopes = [slope * scale for slope in plane_slopes(edges, values)]
        planes.append([value.resize(F32) for value in (values[0] + dot(slopes, to_anchor), *slopes)])
    return [value.to_float() for value in anchor], planes


class Interpolator:
    """Made once for each triangle. A position is in pixels from the tile's corner."""

    def __init__(
        self, state: FragmentState, arena: Value, triangle: NodeTriangle, raster: Raster, cells: Sequence[Cell]
    ) -> None:
        with triangle.set_up():
            anchor, planes = _planes(triangle.group, raster.vertices)
        self._anchor, *self._planes = ([triangle.keep(value) for value in values] for values in (anchor, *planes))
        corners = [triangle.rows.scalar(Triangle.CORNERS + corner, I32) for corner in range(3)]
        self._ws = [read_vertex(arena, corner, state.layout, POSITION[3]) for corner in corners[1:]]
        self._flat: dict[Key, Value] = {}
        self._slopes: dict[Key, list[Value]] = {}
        for cell in cells:
            if cell.flat:
                kind = F32 if cell.is_float else I32
                self._flat[cell.key] = read_vertex(arena, corners[state.provoking_corner], state.layout, cell.key, kind)
            else:
                first, *others = (read_vertex(arena, corner, state.layout, cell.key) for corner in corners)
                self._slopes[cell.key] = [first, *(other - first for other in others)]

    def _plane(self, plane: int, position: Sequence[Value]) -> Value:
        start, along_x, along_y = self._planes[plane]
        return start() + along_x() * (position[0] - self._anchor[0]()) + along_y() * (position[1] - self._anchor[1]())

    def depth(self, position: Sequence[Value]) -> Value:
        return self._plane(_DEPTH, position)

    def weights(self, position: Sequence[Value]) -> Weights:
        inverse_w = self._plane(_INVERSE_W, position)
        over_w, w = [self._plane(_FIRST_WEIGHT + corner, position) for corner in (0, 1)], 1.0 / inverse_w
        linear = [weight * own_w for weight, own_w in zip(over_w, self._ws, strict=True)]
        return Weights([weight * w for weight in over_w], linear, inverse_w)

    def attribute(self, cell: Cell, weights: Weights) -> Value:
        if cell.flat:
            return self._flat[cell.key]
        first, to_second, to_third = self._slopes[cell.key]
        second, third = weights.perspective if cell.perspective else weights.linear
        return first + to_second * second + to_third * third
