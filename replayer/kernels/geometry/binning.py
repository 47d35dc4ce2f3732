"""Triangles on the screen: snapping, culling, the planes of their attributes, and sorting into tiles."""

import ctypes
from collections.abc import Sequence
from enum import IntEnum
from functools import reduce

from replayer.jit import maths
from replayer.jit.control import define, each_lane, leave, span
from replayer.jit.function import Module
from replayer.jit.lanes import any_lane, unpack_mask
from replayer.jit.memory import Record, Rows, advance, store
from replayer.jit.values import F32, FALSE, I16, I32, I64, POINTER, Value, integer, select
from replayer.kernels import abi
from replayer.kernels.abi import Triangle
from replayer.kernels.geometry.chain import Chain
from replayer.kernels.geometry.state import SetupState
from vkcapture.schema.enums import PolygonMode

BIN_TRIANGLES = "@bin_triangles"
_ONE = 1 << abi.SUBPIXEL_BITS
_NODE_BYTES = ctypes.sizeof(abi.Node)
# The triangle's rows from here on are given, not derived.
PASSED = range(Triangle.CORNERS, Triangle.COUNT)


class Staged(IntEnum):
    """The rows in which `BIN_TRIANGLES` takes its triangles. The rows of `PASSED` have their own numbers."""

    VERTICES = 0
    """Three of `ScreenVertex`."""
    DEPTH_SLOPE = 18
    """That of the polygon whose edge or vertex this is."""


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


def _box(state: SetupState, viewport: Record, axes: Sequence[Sequence[Value]]) -> list[Value]:
    """The pixels whose centre, or any sample, the triangle may cover."""
    scissor = "polygon_scissor" if state.drawn_as == PolygonMode.FILL else "scissor"
    before, after = (0, 0) if state.multisampled else (_ONE // 2 - 1, _ONE // 2)
    low = [(reduce(maths.minimum, axis) + before).shift_signed(abi.SUBPIXEL_BITS) for axis in axes]
    high = [(reduce(maths.maximum, axis) - after).shift_signed(abi.SUBPIXEL_BITS) + 1 for axis in axes]
    return [
        *(maths.maximum(value, viewport.get(scissor, axis)) for axis, value in enumerate(low)),
        *(maths.minimum(value, viewport.get(scissor, 2 + axis)) for axis, value in enumerate(high)),
    ]


def _sorted(vertices: list[list[Value]]) -> tuple[list[list[Value]], Value]:
    """From the top down, and whether that reverses the winding.

    So a triangle's depths do not depend on which vertex comes first, and two that coincide do not fight.
    """
    mirrored = FALSE
    for at in (0, 1, 0):
        upper, lower = vertices[at : at + 2]
        swap = (lower[1] < upper[1]) | (lower[1].eq(upper[1]) & (lower[0] < upper[0]))
        pairs = list(zip(upper, lower, strict=True))
        vertices[at : at + 2] = [select(swap, b, a) for a, b in pairs], [select(swap, a, b) for a, b in pairs]
        mirrored ^= swap
    return vertices, mirrored


def _bin(state: SetupState, chain: Chain, staged: Rows, mask: Value) -> None:
    vertices = [[staged.get(Staged.VERTICES + 6 * corner + row) for row in range(6)] for corner in range(3)]
    vertices, mirrored = _sorted([[*(_snap(state, value) for value in vertex[:2]), *vertex[2:]] for vertex in vertices])
    xs, ys = ([vertex[axis] for vertex in vertices] for axis in (0, 1))
    edges = [(xs[corner] - xs[0], ys[corner] - ys[0]) for corner in (1, 2)]
    (x1, y1), (x2, y2) = ([value.resize(I64, signed=True) for value in edge] for edge in edges)
    area = x1 * y2 - x2 * y1
    passed = {row: staged.get(row, I32) for row in PASSED}
    if state.drawn_as == PolygonMode.FILL:
        front_facing = ((area < 0) ^ mirrored).eq(chain.draw.get("counter_clockwise").ne(0))
        mask &= ~is_culled(chain.draw, front_facing)
        passed[Triangle.FRONT_FACING] = front_facing.resize(I32)
    box = _box(state, viewport_at(state, chain.draw, passed[Triangle.VIEWPORT]), (xs, ys))
    mask &= area.ne(0) & (box[0] < box[2]) & (box[1] < box[3])
    leave(integer(0), ~any_lane(mask))

    start = chain.allocate(Triangle.COUNT * abi.ROW_BYTES)
    rows = Rows(advance(chain.arena, start))
    for corner, other in enumerate((0, 2, 1)):
        for axis, values in enumerate((xs, ys)):
            rows.set(Triangle.VERTICES + 2 * corner + axis, select(area > 0, values[corner], values[other]))
    planes = _planes(vertices, edges, area)
    if state.biased_depth is not None:
        own_slope = maths.maximum(*map(maths.absolute, planes[1:3]))
        slope = own_slope if state.drawn_as == PolygonMode.FILL else staged.get(Staged.DEPTH_SLOPE)
        planes[0] += _depth_bias(state, chain.draw, [vertex[2] for vertex in vertices], slope)
    for row, value in (*enumerate(box, Triangle.BOX), *enumerate(planes, Triangle.PLANES), *passed.items()):
        rows.set(row, value)
    with each_lane(mask) as lane:
        _add_to_tiles(chain, start + 4 * lane)


def _planes(vertices: Sequence[Sequence[Value]], edges: Sequence[tuple[Value, Value]], area: Value) -> list[Value]:
    scale = float(_ONE) / area.to_float()
    (x1, y1), (x2, y2) = ([value.to_float() * scale for value in edge] for edge in edges)
    planes = []
    for first, second, third in list(zip(*vertices, strict=True))[2:]:
        rise1, rise2 = second - first, third - first
        planes += [first, rise1 * y2 - rise2 * y1, rise2 * x1 - rise1 * x2]
    return planes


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


def _add_to_tiles(chain: Chain, triangle: Value) -> None:
    column = Rows(advance(chain.arena, triangle))
    left, top, right, bottom = (column.scalar(Triangle.BOX + side, I32) for side in range(4))
    across, down = (chain.batch.get("tiles", axis) for axis in (0, 1))
    first_row = column.scalar(Triangle.LAYER, I32) * down
    with (
        span(top // abi.TILE, (bottom - 1) // abi.TILE + 1) as y,
        span(left // abi.TILE, (right - 1) // abi.TILE + 1) as x,
    ):
        offset = chain.allocate(_NODE_BYTES)
        node = Record(abi.Node, advance(chain.arena, offset))
        node.set("draw", chain.draw.pointer)
        node.set("next", 0)
        node.set("chunk", chain.worker.get("chunk"))
        node.set("triangle", triangle)
        bin_ = Record(abi.Bin, chain.worker.follow("bins", abi.Bin, (first_row + y) * across + x).pointer, fixed=False)
        empty = bin_.get("head").eq(0)
        last = Record(abi.Node, advance(chain.arena, bin_.get("tail")))
        store(select(empty, bin_.address("head"), last.address("next")), offset)
        bin_.set("tail", offset)
