"""Primitive clipping. A vertex is inside a plane where its distance is not negative."""

from collections.abc import Callable, Sequence

from replayer.jit.control import span, when
from replayer.jit.maths import lerp, maximum, minimum
from replayer.jit.memory import Record, Rows, Variable, advance, fill_bytes, stack_bytes, store
from replayer.jit.values import Value, either, integer, real, select
from replayer.kernels import abi
from replayer.kernels.geometry.state import ClipVertex, SetupState

_SMALLEST_W = 2.0**-64
_COMPONENTS = 6


def _depth_distances(state: SetupState, vertex: ClipVertex) -> list[Value]:
    z, w = vertex[2:4]
    near_and_far = [z + w if state.negative_one_to_one else z, w - z] if state.depth_clip else []
    return [*near_and_far, w - _SMALLEST_W]


def volume_distances(state: SetupState, vertex: ClipVertex, sides: Sequence[Value] = ()) -> list[Value]:
    """To the planes of the view volume, whose sides lie at w unless they are given for x and y."""
    x, y, _, w = vertex[:4]
    across, down = sides or (w, w)
    return [*_depth_distances(state, vertex), across + x, across - x, down + y, down - y]


def guard_distances(state: SetupState, vertex: ClipVertex, viewport: Record) -> list[Value]:
    """To the planes at which triangles are really cut: in x and y, scissoring does the rest."""
    distances, w = _depth_distances(state, vertex), vertex[3]
    for axis in (0, 1):
        scaled = vertex[axis] * viewport.get("scale", axis) + w * viewport.get("offset", axis)
        distances += [scaled - w * float(abi.GUARD_BAND[0]), w * float(abi.GUARD_BAND[1]) - scaled]
    return distances


def clip_line(state: SetupState, start: ClipVertex, end: ClipVertex) -> tuple[ClipVertex, ClipVertex, Value]:
    """The part of the line inside the view volume, and whether there is any."""
    enter, exit_, misses = real(0), real(1), []
    for first, second in zip(volume_distances(state, start), volume_distances(state, end), strict=True):
        crossing = first / (first - second)
        enter = select(first < 0.0, maximum(enter, crossing), enter)
        exit_ = select(second < 0.0, minimum(exit_, crossing), exit_)
        misses.append((first < 0.0) & (second < 0.0))
    pairs = list(zip(start, end, strict=True))
    return (
        [select(enter > 0.0, lerp(a, b, enter), a) for a, b in pairs],
        [select(exit_ < 1.0, lerp(a, b, exit_), b) for a, b in pairs],
        ~either(misses) & (enter < exit_),
    )


class Polygon:
    """One triangle being cut, after Sutherland and Hodgman. Its vertices are the columns of rows."""

    def __init__(self, triangle: Sequence[ClipVertex]) -> None:
        # A seventh row for distances, and an eighth so that a row can be read from its second or third column on.
        self._rows, self._spare = (Variable(stack_bytes(8 * abi.ROW_BYTES)) for _ in range(2))
        self.count = Variable(integer(len(triangle)))
        for rows in (self._rows, self._spare):
            fill_bytes(rows.get(), 0, integer(8 * abi.ROW_BYTES))
        for column, vertex in enumerate(triangle):
            self._put(self._rows.get(), integer(column), vertex)

    @staticmethod
    def _put(rows: Value, column: Value, vertex: ClipVertex) -> None:
        for row, value in enumerate(vertex):
            store(advance(rows, column * 4 + row * abi.ROW_BYTES), value)

    def column(self, index: Value | int) -> Rows:
        return Rows(advance(self._rows.get(), index * 4))

    def vertex(self, index: Value | int) -> ClipVertex:
        return [self.column(index).scalar(row) for row in range(_COMPONENTS)]

    def vertices(self, first: int) -> ClipVertex:
        """From the given one on, one for each lane."""
        return [self.column(first).get(row) for row in range(_COMPONENTS)]

    def clip(self, distances: Callable[[ClipVertex], Sequence[Value]]) -> None:
        planes = len(distances(self.vertices(0)))
        with span(0, planes) as plane:
            distance = real(0)
            for index, candidate in enumerate(distances(self.vertices(0))):
                distance = select(plane.eq(index), candidate, distance)
            self.column(0).set(_COMPONENTS, distance)
            self._cut()

    def _cut(self) -> None:
        kept, count = Variable(integer(0)), self.count.get()

        def keep(vertex: ClipVertex) -> None:
            # Rounding could make a polygon cross a plane more than twice.
            with when(kept.get() < abi.COLUMNS):
                self._put(self._spare.get(), kept.get(), vertex)
                kept.set(kept.get() + 1)

        with span(0, count) as here:
            following = select((here + 1).eq(count), 0, here + 1)
            inside = self.column(here).scalar(_COMPONENTS) >= 0.0
            with when(inside):
                keep(self.vertex(here))
            with when(inside ^ (self.column(following).scalar(_COMPONENTS) >= 0.0)):
                # Always from the inner vertex outwards, so that triangles that share the edge get the same point.
                inner, outer = select(inside, here, following), select(inside, following, here)
                near, far = (self.column(end).scalar(_COMPONENTS) for end in (inner, outer))
                ends = zip(self.vertex(inner), self.vertex(outer), strict=True)
                keep([lerp(a, b, near / (near - far)) for a, b in ends])
        rows = self._rows.get()
        self._rows.set(self._spare.get())
        self._spare.set(rows)
        self.count.set(kept.get())
