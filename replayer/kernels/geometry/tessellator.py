"""The fixed-function tessellator: from a patch's levels to points in its domain, and primitives that join them.

Where the specification leaves a choice, it is that of Direct3D, which GPUs follow: the place of the two short
segments of a fractional level, and diagonals that point at the centre. Triangles have a positive area in u and v.
"""

import ctypes
from collections.abc import Callable, Sequence
from ctypes import c_float, c_int32
from functools import partial
from typing import NamedTuple

from replayer.jit import maths
from replayer.jit.control import define, leave, span, when
from replayer.jit.function import Module
from replayer.jit.memory import Record, Variable
from replayer.jit.values import I32, POINTER, Value, every, integer, intrinsic, real, select

MAX_LEVEL = 64
_MAX_POINTS = (MAX_LEVEL + 1) ** 2 + 64
_MAX_PRIMITIVES = 2 * MAX_LEVEL**2
_JUST_OVER_ONE = 1 + 2.0**-16
_NO_WRAP = 1 << 30


class Pattern(ctypes.Structure):
    _fields_ = (
        ("outer", c_float * 4),
        ("inner", c_float * 2),
        ("point_count", c_int32),
        ("primitive_count", c_int32),
        ("u", c_float * _MAX_POINTS),
        ("v", c_float * _MAX_POINTS),
        ("corners", c_int32 * (3 * _MAX_PRIMITIVES)),
    )


def _top_bit(number: Value) -> Value:
    return integer(1) << 31 - intrinsic("ctlz", number | 1, flag="i1 false")


def _rank(segment: Value, count: Value) -> Value:
    """Where a segment would lie if each half of its edge were divided by repeated halving, from its end inwards.

    A level that grows then splits one segment, and leaves the triangles of the others as they were.
    """
    near, top = maths.minimum(segment, count - 1 - segment), _top_bit(count >> 1)
    halved = maths.maximum((count >> 1) - top, 0)
    rank = select(near < 2 * halved, near, 2 * (near - halved)) * (integer(MAX_LEVEL) // top)
    return select((2 * segment + 1).eq(count), 0, select(near.eq(segment), rank - 4 * MAX_LEVEL, 4 * MAX_LEVEL - rank))


class _Division:
    """An edge cut into `count` segments."""

    def __init__(self, level: Value, spacing: str) -> None:
        self._fractional = spacing != "SpacingEqual"
        odd = spacing == "SpacingFractionalOdd"
        self._level = maths.clamp(level, 2.0 if spacing == "SpacingFractionalEven" else 1.0, float(MAX_LEVEL - odd))
        whole = maths.ceiling(self._level).truncate()
        self.count = whole + (whole + odd & 1) if self._fractional else whole

    def at(self, index: Value) -> Value:
        """Exactly symmetric, so that patches which share an edge agree on its points."""
        mirrored = 2 * index > self.count
        near = select(mirrored, self.count - index, index)
        position = near.to_float() / self.count.to_float()
        if self._fractional:
            fewer = maths.maximum(self.count - 2, 1)
            half = fewer >> 1
            split = select(half.eq(0), 0, 2 * (half - _top_bit(half)) + 1)
            before = (near - (near > split).resize(I32)).to_float() / fewer.to_float()
            position = select(
                self.count > 2, maths.lerp(before, position, (self._level - fewer.to_float()) * 0.5), position
            )
        position = (position + 1.0) - 1.0
        return select(mirrored, 1.0 - position, position)


class _Side(NamedTuple):
    """Points in a row: `segments` steps from `start`, in a ring of `size` points that begins at `base`."""

    base: Value
    start: Value
    segments: Value
    size: Value
    step: Value

    def point(self, index: Value) -> Value:
        return self.base + (self.start + index * self.step) % maths.maximum(self.size, 1)


class _Builder:
    def __init__(self, pattern: Record, spacing: str) -> None:
        self._pattern, self._spacing = pattern, spacing
        self.points, self.primitives = Variable(integer(0)), Variable(integer(0))

    def point(self, u: Value, v: Value) -> None:
        self._pattern.set("u", u, self.points.get())
        self._pattern.set("v", v, self.points.get())
        self.points.set(self.points.get() + 1)

    def primitive(self, *corners: Value) -> None:
        for index, corner in enumerate(corners):
            self._pattern.set("corners", corner, 3 * self.primitives.get() + index)
        self.primitives.set(self.primitives.get() + 1)

    def outer(self, *levels: int) -> list[_Division]:
        """A patch with a level that is not positive is discarded."""
        leave(integer(0), ~every(self._pattern.get("outer", level) > 0.0 for level in levels))
        return [_Division(self._pattern.get("outer", level), self._spacing) for level in levels]

    def inner(self, outer: Sequence[_Division], *levels: int) -> tuple[list[_Division], Value]:
        """Also whether the patch is not divided at all. If it is, no inner level stays at 1."""
        given = [self._pattern.get("inner", level) for level in levels]
        whole = every(each.count.eq(1) for each in (*outer, *(_Division(level, self._spacing) for level in given)))
        return [_Division(maths.maximum(level, _JUST_OVER_ONE), self._spacing) for level in given], whole

    def ring(self, edges: Sequence[tuple[Value, Callable[[Value], tuple[Value, Value]]]]) -> list[_Side]:
        """Each edge has a number of segments, and gives the point that starts each."""
        base, starts = self.points.get(), []
        for segments, point in edges:
            starts.append(self.points.get() - base)
            with span(0, segments) as index:
                self.point(*point(index))
        size = self.points.get() - base
        return [
            _Side(base, start, segments, size, integer(1)) for start, (segments, _) in zip(starts, edges, strict=True)
        ]

    def stitch(self, outer: _Side, inner: _Side) -> None:
        """Takes the segments of both sides in the order of their ranks."""
        done = Variable(integer(0))
        with span(0, outer.segments + inner.segments) as steps:
            i, j = done.get(), steps - done.get()
            lead = _rank(j + 1, inner.segments + 2) - _rank(i, outer.segments)
            outer_first = (lead > 0) | (lead.eq(0) & (2 * i + 1 > outer.segments))
            on_outer = j.eq(inner.segments) | ((i < outer.segments) & outer_first)
            self.primitive(outer.point(i), select(on_outer, outer.point(i + 1), inner.point(j + 1)), inner.point(j))
            done.set(i + on_outer.resize(I32))


def _isolines(out: _Builder, pattern: Record) -> None:
    _, along = out.outer(0, 1)
    lines = _Division(pattern.get("outer", 0), "SpacingEqual")
    with span(0, lines.count) as line, span(0, along.count + 1) as index:
        with when(index > 0):
            out.primitive(out.points.get() - 1, out.points.get())
        out.point(along.at(index), lines.at(line))


def _quads(out: _Builder, pattern: Record) -> None:
    bottom, right, top, left = edges = out.outer(1, 2, 3, 0)
    (across, up), whole = out.inner(edges, 0, 1)
    zero, one = real(0), real(1)
    sides = out.ring(
        [
            (bottom.count, lambda index: (bottom.at(index), zero)),
            (right.count, lambda index: (one, right.at(index))),
            (top.count, lambda index: (1.0 - top.at(index), one)),
            (left.count, lambda index: (zero, 1.0 - left.at(index))),
        ]
    )
    with when(whole):
        for corners in ((0, 1, 2), (0, 2, 3)):
            out.primitive(*map(integer, corners))
    with when(~whole):
        base, width, height = out.points.get(), across.count - 1, up.count - 1
        with span(0, height) as row, span(0, width) as column:
            d = out.points.get()
            out.point(across.at(column + 1), up.at(row + 1))
            with when((row > 0) & (column > 0)):
                a, b, c = d - width - 1, d - width, d - 1
                from_centre = (2 * column - width) * (2 * row - height)
                rising = select(from_centre.eq(0), (2 * column).eq(width), from_centre > 0)
                out.primitive(a, b, select(rising, d, c))
                out.primitive(select(rising, a, b), d, c)
        last = width * height - 1
        walks = (
            (integer(0), width, integer(1)),
            (width - 1, height, width),
            (last, width, integer(-1)),
            (last - width + 1, height, -width),
        )
        for side, (start, points, step) in zip(sides, walks, strict=True):
            out.stitch(side, _Side(base, start, points - 1, integer(_NO_WRAP), step))


def _on_triangle(edge: int, inset: Value, along: Value) -> tuple[Value, Value]:
    rest = 1.0 - inset - along
    return ((along, inset), (rest, along), (inset, rest))[edge]


def _triangles(out: _Builder, pattern: Record) -> None:
    edges = out.outer(1, 2, 0)
    (inner,), whole = out.inner(edges, 0)

    def outer_point(edge: int, index: Value) -> tuple[Value, Value]:
        return _on_triangle(edge, real(0), edges[edge].at(index))

    def inner_point(edge: int, ring: Value, index: Value) -> tuple[Value, Value]:
        inset = inner.at(ring) * (2 / 3)
        return _on_triangle(edge, inset, inner.at(ring + index) - inset * 0.5)

    outermost = out.ring([(edges[edge].count, partial(outer_point, edge)) for edge in range(3)])
    previous = [[Variable(value) for value in side] for side in outermost]
    with span(1, select(whole, 0, (inner.count >> 1) + 1)) as ring:
        segments = inner.count - 2 * ring
        sides = out.ring([(segments, partial(inner_point, edge, ring)) for edge in range(3)])
        with when(segments.eq(0)):
            out.point(real(1 / 3), real(1 / 3))
        for earlier, side in zip(previous, sides, strict=True):
            out.stitch(_Side(*(variable.get() for variable in earlier)), side)
            for variable, value in zip(earlier, side, strict=True):
                variable.set(value)
    with when(whole | (inner.count & 1).ne(0)):
        out.primitive(*(out.points.get() - back for back in (3, 2, 1)))


DOMAINS = {"Isolines": _isolines, "Quads": _quads, "Triangles": _triangles}


TESSELLATE = "@tessellate"


def define_tessellator(module: Module, domain: str, spacing: str) -> None:
    """The function takes a `Pattern` whose levels are set, and fills in the rest."""
    with define(module, TESSELLATE, [POINTER], attributes="noinline") as (pointer,):
        pattern = Record(Pattern, pointer, fixed=False)
        pattern.set("point_count", 0)
        pattern.set("primitive_count", 0)
        out = _Builder(pattern, spacing)
        DOMAINS[domain](out, pattern)
        pattern.set("point_count", out.points.get())
        pattern.set("primitive_count", out.primitives.get())
