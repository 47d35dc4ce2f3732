"""Counts what becomes of the primitives that reach set-up."""

from collections.abc import Sequence
from functools import reduce

from replayer.jit import maths
from replayer.jit.control import each_lane
from replayer.jit.lanes import extract, lane_numbers, permute
from replayer.jit.memory import Record, fetch_and_add
from replayer.jit.values import I64, Value, constant, integer, select
from replayer.kernels.fates import PrimitiveFate
from replayer.kernels.geometry.state import ScreenVertex
from replayer.shader.abi import Probe

_SLIVER = 2.0**-18
"""A triangle's height over its length, below which its vertices are on one line but for rounding."""


def culled_fate(front_facing: Value) -> Value:
    return select(front_facing, integer(PrimitiveFate.CULLED_FRONT), integer(PrimitiveFate.CULLED_BACK))


def triangle_fate(vertices: Sequence[ScreenVertex], snapped_area: Value, culled: Value, front_facing: Value) -> Value:
    """One that is merely too small for the subpixel grid is not degenerate: it just covers nothing."""
    (x1, y1), (x2, y2) = ([end[axis] - vertices[0][axis] for axis in (0, 1)] for end in vertices[1:])
    longest = maths.maximum(x1 * x1 + y1 * y1, x2 * x2 + y2 * y2)
    degenerate = (maths.absolute(x1 * y2 - x2 * y1) <= longest * _SLIVER) & (snapped_area.eq(0) | (longest >= 1.0))
    fate = select(culled & snapped_area.ne(0), culled_fate(front_facing), integer(PrimitiveFate.RASTERIZED))
    return select(degenerate, integer(PrimitiveFate.DEGENERATE), fate)


def tally(draw: Record, fates: Value, present: Value, lanes_each: int) -> None:
    """A primitive that takes several lanes has the fate of the one that got furthest."""
    others = (permute(fates, step.__xor__) for step in range(lanes_each))
    furthest, probe = reduce(maths.maximum, others), draw.follow("probe", Probe)
    with each_lane(present & (lane_numbers() % lanes_each).eq(0)) as lane:
        fetch_and_add(probe.address("tallies", extract(furthest, lane)), constant(I64, 1))
