"""Points and lines as quadrilaterals. Each takes two lanes, which hold its two triangles."""

from collections.abc import Sequence

from replayer.jit import maths
from replayer.jit.lanes import lane_numbers
from replayer.jit.values import Value, select
from replayer.kernels.geometry.state import ScreenVertex, SetupState
from vkcapture.schema.enums import LineRasterizationMode


def _halves(corners: Sequence[ScreenVertex]) -> list[ScreenVertex]:
    second = (lane_numbers() & 1).ne(0)
    pairs = zip((corners[0], corners[2], corners[3]), corners[:3], strict=True)
    return [[select(second, *values) for values in zip(*pair, strict=True)] for pair in pairs]


def _moved(vertex: ScreenVertex, x: Value, y: Value) -> ScreenVertex:
    return [vertex[0] + x, vertex[1] + y, *vertex[2:]]


def point_triangles(centre: ScreenVertex, size: Value) -> list[ScreenVertex]:
    half = size * 0.5
    return _halves([_moved(centre, x, y) for x, y in ((-half, -half), (half, -half), (half, half), (-half, half))])


def line_triangles(state: SetupState, start: ScreenVertex, end: ScreenVertex, width: Value) -> list[ScreenVertex]:
    run, rise = end[0] - start[0], end[1] - start[1]
    if state.line_mode in (LineRasterizationMode.RECTANGULAR, LineRasterizationMode.RECTANGULAR_SMOOTH):
        reach = width * 0.5 / maths.square_root(run * run + rise * rise)
        x, y = -rise * reach, run * reach
    else:
        x_major = maths.absolute(run) >= maths.absolute(rise)
        if state.line_mode == LineRasterizationMode.BRESENHAM:
            width = maths.maximum(maths.round_to_even(width), 1.0)
            start, end = (_leave_diamond(vertex, start, end, x_major) for vertex in (start, end))
        x, y = select(x_major, 0.0, width * 0.5), select(x_major, width * 0.5, 0.0)
    return _halves([_moved(start, -x, -y), _moved(end, -x, -y), _moved(end, x, y), _moved(start, x, y)])


def stipple_axis(state: SetupState, start: ScreenVertex, end: ScreenVertex) -> list[Value]:
    """The direction in which the stipple counts, the line's start measured along it, and its length."""
    run, rise = end[0] - start[0], end[1] - start[1]
    if state.line_mode != LineRasterizationMode.BRESENHAM:
        length = maths.square_root(run * run + rise * rise)
        direction = [run / length, rise / length]
        return [*direction, maths.dot(direction, start[:2]), length]
    x_major = maths.absolute(run) >= maths.absolute(rise)
    direction = [
        select(x_major, select(run > 0.0, 1.0, -1.0), 0.0),
        select(x_major, 0.0, select(rise > 0.0, 1.0, -1.0)),
    ]
    first, last = (
        maths.ceiling(maths.dot(direction, _leave_diamond(vertex, start, end, x_major)[:2]) - 0.5)
        for vertex in (start, end)
    )
    return [*direction, first, last - first]


def _leave_diamond(vertex: ScreenVertex, start: ScreenVertex, end: ScreenVertex, x_major: Value) -> ScreenVertex:
    """The diamond-exit rule: an end inside a pixel's diamond moves along the line to before that pixel's centre."""
    to_centre = [maths.floor(vertex[axis]) + 0.5 - vertex[axis] for axis in (0, 1)]
    inside = maths.absolute(to_centre[0]) + maths.absolute(to_centre[1]) < 0.5
    length = select(x_major, end[0] - start[0], end[1] - start[1])
    step = (select(x_major, *to_centre) - select(length > 0.0, 0.25, -0.25)) / length
    return [select(inside, value + (b - a) * step, value) for value, a, b in zip(vertex, start, end, strict=True)]
