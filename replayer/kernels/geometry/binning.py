"""Triangles on the screen: snapping, culling, depth bias, and sorting into tiles."""

import ctypes
from collections.abc import Sequence
from enum import IntEnum
from functools import reduce
from itertools import product

from replayer.jit import maths
from replayer.jit.control import define, each_lane, leave, span, when
from replayer.jit.function import Module
from replayer.jit.lanes import any_lane, unpack_mask
from replayer.jit.memory import Record, Rows, advance, prefetch, stack_bytes, store
from replayer.jit.values import F32, I16, I32, I64, POINTER, Value, either, every, integer, select
from replayer.kernels import abi
from replayer.kernels.abi import VERTEX_ROWS, Triangle
from replayer.kernels.geometry.chain import Chain
from replayer.kernels.geometry.probe import triangle_fate
from replayer.kernels.geometry.state import SetupState, edge_steps, plane_slopes
from replayer.shader.abi import Probe
from vkcapture.schema.enums import PolygonMode

BIN_TRIANGLES = "@bin_triangles"
_ONE = 1 << abi.SUBPIXEL_BITS
_SHORT_STEP = 1 << 14
"""In subpixels. The functions of edges shorter than this fit in 32 bits."""
_LINES_AHEAD = 3
_NODE_BYTES = ctypes.sizeof(abi.Node)


class Staged(IntEnum):
    """The rows in which `BIN_TRIANGLES` takes its triangles. Passed rows have their own numbers."""

    VERTICES = 0
    """Three of `ScreenVertex`."""
    DEPTH_SLOPE = 18
    """That of the polygon whose edge or vertex this is."""
    FATE = 19
    """What a probed function gives back."""


def viewport_at(state: SetupState, draw: Record, index: Value) -> Record:
    return draw.follow("viewports", abi.Viewport, integer(0) if state.viewport_row is None else index)


def is_culled(draw: Record, front_facing: Value) -> Value:
    return select(front_facing, draw.get("cull_front"), draw.get("cull_back")).ne(0)


def define_binning(module: Module, state: SetupState) -> None:
    """The function takes a link's arguments, the staged rows, and the bits of the lanes to take."""
    with define(module, BIN_TRIANGLES, [POINTER] * 4 + [I16], attributes="noinline") as (*arguments, staged, lanes):
        _bin(state, Chain(*arguments), Rows(staged), unpack_mask(lanes))


def _snap(state: SetupState, coordinate: Value) -> Value:
    bounded = maths.clamp(coordinate, *map(float, abi.GUARD_BAND))
    rounded = maths.round_to_even(bounded * 2.0**state.subpixel_bits).truncate()
    return rounded << abi.SUBPIXEL_BITS - state.subpixel_bits


def _limits(state: SetupState, chain: Chain, viewport: Record) -> list[Value]:
    name = "unscissored" if state.probed else "viewport_scissor" if state.within_viewport else "scissor"
    sides = [viewport.get(name, side) for side in range(4)]
    if not state.probed:
        return sides
    reach = [chain.draw.follow("probe", Probe).get("reach", side) for side in range(4)]
    reach[2:] = (maths.minimum(reach[2 + axis], chain.batch.get("extent", axis)) for axis in (0, 1))
    return [*map(maths.maximum, sides[:2], reach[:2]), *map(maths.minimum, sides[2:], reach[2:])]


def _box(state: SetupState, limits: Sequence[Value], axes: Sequence[Sequence[Value]]) -> list[Value]:
    """The pixels whose centre, or any sample, the triangle may cover."""
    before, after = (0, 0) if state.multisampled else (_ONE // 2 - 1, _ONE // 2)
    low = [(reduce(maths.minimum, axis) + before).shift_signed(abi.SUBPIXEL_BITS) for axis in axes]
    high = [(reduce(maths.maximum, axis) - after).shift_signed(abi.SUBPIXEL_BITS) + 1 for axis in axes]
    return [*map(maths.maximum, low, limits[:2]), *map(maths.minimum, high, limits[2:])]


def _bin(state: SetupState, chain: Chain, staged: Rows, mask: Value) -> None:
    vertices = [
        [staged.get(Staged.VERTICES + VERTEX_ROWS * corner + row) for row in range(VERTEX_ROWS)] for corner in range(3)
    ]
    xs, ys = ([_snap(state, vertex[axis]) for vertex in vertices] for axis in (0, 1))
    edges = [(xs[corner] - xs[0], ys[corner] - ys[0]) for corner in (1, 2)]
    (x1, y1), (x2, y2) = ([value.resize(I64, signed=True) for value in edge] for edge in edges)
    area = x1 * y2 - x2 * y1
    passed = {row: staged.get(row, I32) for row in state.passed_rows}
    if state.drawn_as == PolygonMode.FILL:
        front_facing = (area < 0).eq(chain.draw.get("counter_clockwise").ne(0))
        culled, passed[Triangle.FRONT_FACING] = is_culled(chain.draw, front_facing), front_facing.resize(I32)
        if state.probed:
            staged.set(Staged.FATE, triangle_fate(vertices, area, culled, front_facing))
        else:
            mask &= ~culled
    box = _box(state, _limits(state, chain, viewport_at(state, chain.draw, passed[Triangle.VIEWPORT])), (xs, ys))
    mask &= area.ne(0) & (box[0] < box[2]) & (box[1] < box[3])
    leave(integer(0), ~any_lane(mask))

    rows = Rows(stack_bytes(state.triangle_rows * abi.ROW_BYTES))
    if state.biased_depth is not None:
        depths = [vertex[2] for vertex in vertices]
        slope = (
            _depth_slope(depths, edges, area) if state.drawn_as == PolygonMode.FILL else staged.get(Staged.DEPTH_SLOPE)
        )
        bias = _depth_bias(state, chain.draw, depths, slope)
        for vertex in vertices:
            vertex[2] += bias
    snapped = [[x, y, *vertex[2:]] for x, y, vertex in zip(xs, ys, vertices, strict=True)]
    clockwise = [
        [select(area > 0, *pair) for pair in zip(snapped[corner], snapped[other], strict=True)]
        for corner, other in enumerate((0, 2, 1))
    ]
    if not (state.multisampled or state.probed):
        mask &= ~_slips_between_centres(clockwise, box)
    for row, value in (*enumerate(value for part in (*clockwise, box) for value in part), *passed.items()):
        rows.set(row, value)
    with each_lane(mask) as lane:
        column = Rows(advance(rows.pointer, 4 * lane))
        _add_to_tiles(chain, column, _keep(state, chain, column))


def _slips_between_centres(clockwise: Sequence[Sequence[Value]], box: Sequence[Value]) -> Value:
    """Whether a triangle has at most 2 by 2 pixels in its box, and covers none of them."""
    small = (box[2] - box[0] <= 2) & (box[3] - box[1] <= 2)
    outside = []
    for corner in range(3):
        start = clockwise[corner - 1]
        steps, owns_ties = edge_steps(start, clockwise[corner])
        small &= every(maths.absolute(step) < _SHORT_STEP for step in steps)
        first = maths.dot(steps, [box[axis] * _ONE + _ONE // 2 - start[axis] for axis in (0, 1)])
        first -= (~owns_ties).resize(I32)
        outside.append([first + steps[0] * x + steps[1] * y < 0 for x, y in product((0, _ONE), repeat=2)])
    return small & every(map(either, zip(*outside, strict=True)))


def _depth_slope(depths: Sequence[Value], edges: Sequence[tuple[Value, Value]], area: Value) -> Value:
    slopes = plane_slopes([[value.to_float() for value in edge] for edge in edges], depths)
    return maths.maximum(*map(maths.absolute, slopes)) * maths.absolute(float(_ONE) / area.to_float())


def _depth_bias(state: SetupState, draw: Record, depths: Sequence[Value], slope: Value) -> Value:
    assert state.biased_depth is not None
    field, constant_factor = state.biased_depth.fields[0], draw.get("depth_bias_constant")
    if field.numeric == "UNORM":
        units = constant_factor * (1 / ((1 << field.bits) - 1))
    else:
        exponent = reduce(maths.maximum, map(maths.absolute, depths)).reinterpret(I32) & 0x7F80_0000
        units = constant_factor * exponent.reinterpret(F32) * 2.0**-23
    bias, limit = slope * draw.get("depth_bias_slope") + units, draw.get("depth_bias_clamp")
    return select(limit > 0.0, maths.minimum(bias, limit), select(limit < 0.0, maths.maximum(bias, limit), bias))


def _keep(state: SetupState, chain: Chain, column: Rows) -> Value:
    """Copies a triangle into the arena, beside the last one, so that those that were dropped leave no gaps."""
    worker = Record(abi.Worker, chain.worker.pointer, fixed=False)
    with when((worker.get("next_triangle") & abi.ROW_BYTES - 1).eq(0)):
        worker.set("next_triangle", chain.allocate((max(Triangle) + 1) * abi.ROW_BYTES, abi.ROW_BYTES))
    triangle = worker.get("next_triangle")
    worker.set("next_triangle", triangle + 4)
    # Each fetches its share of where the next sixteen will go.
    ahead = worker.get("arena_used") + triangle // 4 % abi.COLUMNS * (_LINES_AHEAD * abi.ROW_BYTES)
    for line in range(_LINES_AHEAD):
        prefetch(advance(chain.arena, ahead + line * abi.ROW_BYTES))
    kept = Rows(advance(chain.arena, triangle))
    for row in range(state.triangle_rows):
        store(kept.address(row), column.scalar(row, I32))
    return triangle


def _add_to_tiles(chain: Chain, column: Rows, triangle: Value) -> None:
    left, top, right, bottom = (column.scalar(Triangle.BOX + side, I32) for side in range(4))
    across, down = (chain.batch.get("tiles", axis) for axis in (0, 1))
    first_row, chunk = column.scalar(Triangle.LAYER, I32) * down, chain.worker.get("chunk")
    group, bit = triangle & -abi.ROW_BYTES, integer(1) << triangle // 4 % abi.COLUMNS
    with (
        span(top // abi.TILE, (bottom - 1) // abi.TILE + 1) as y,
        span(left // abi.TILE, (right - 1) // abi.TILE + 1) as x,
    ):
        bin_ = Record(abi.Bin, chain.worker.follow("bins", abi.Bin, (first_row + y) * across + x).pointer, fixed=False)
        empty = bin_.get("head").eq(0)
        last = Record(abi.Node, advance(chain.arena, bin_.get("tail")), fixed=False)
        joins = ~empty & last.get("triangles").eq(group) & last.get("chunk").eq(chunk)
        with when(joins):
            last.set("columns", last.get("columns") | bit)
        with when(~joins):
            offset = chain.allocate(_NODE_BYTES)
            node = Record(abi.Node, advance(chain.arena, offset))
            node.set("draw", chain.draw.pointer)
            node.set("next", 0)
            node.set("next_triangles", 0)
            node.set("chunk", chunk)
            node.set("triangles", group)
            node.set("columns", bit)
            store(select(empty, bin_.address("head"), last.address("next")), offset)
            with when(~empty):
                last.set("next_triangles", group)
            bin_.set("tail", offset)
