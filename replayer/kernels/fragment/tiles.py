"""The kernel that each worker runs for the tiles of a batch.

A tile's attachments are copied into the worker's own memory in lane order, drawn there, and copied back. So a
fragment kernel loads whole vectors, and never meets the edge of an image.
"""

import ctypes
import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

from replayer.jit import maths
from replayer.jit.control import ENTRY, Loop, define, is_null, set_float_mode, span, when
from replayer.jit.function import Module
from replayer.jit.lanes import join, shuffle
from replayer.jit.memory import Record, Variable, advance, call, copy_bytes, fetch_and_add, load, stack_bytes, store
from replayer.jit.values import FALSE, I32, INTEGERS, POINTER, Value, integer, select
from replayer.kernels import abi
from replayer.kernels.abi import BLOCK, TILE
from replayer.kernels.fragment.raster import block_offset, pixel_of_lane

TEXEL_SIZES = (1, 2, 3, 4, 6, 8, 12, 16)
_NO_CHUNK = 2**31 - 1
_STRIP = 16
"""How many pixels across are reordered at a time."""


@dataclass(frozen=True)
class TileCopy:
    """Between a whole tile of an image, at a row pitch, and the planes of a tile's memory."""

    texel_bytes: int
    to_image: bool

    def emit(self, module: Module) -> None:
        # A texel moves in the largest units that divide both it and a word.
        unit, words = math.gcd(self.texel_bytes, 4), -(-self.texel_bytes // 4)
        units, kind, lanes = self.texel_bytes // unit, INTEGERS[8 * unit], _STRIP * BLOCK
        places = [divmod(part * unit, 4) for part in range(units)]
        # For each unit of each lane, its place in four rows laid end to end.
        pixels = [y * _STRIP + x for x, y in map(pixel_of_lane, range(lanes))]
        order = [pixel * units + part for part in range(units) for pixel in pixels]
        with (
            define(module, ENTRY, [POINTER, I32, POINTER]) as (image, pitch, tile),
            span(0, TILE, BLOCK) as y,
            span(0, TILE, _STRIP) as x,
        ):
            rows = [advance(image, (y + row) * pitch + x * self.texel_bytes) for row in range(BLOCK)]
            planes = [advance(tile, block_offset(x, y) + word * abi.TILE_PLANE_BYTES) for word in range(words)]
            if self.to_image:
                joined = join([(load(planes[word], I32, lanes) >> 8 * byte).resize(kind) for word, byte in places])
                back = sorted(range(len(order)), key=order.__getitem__)
                for row, texels in zip(rows, _parts(joined, back, BLOCK), strict=True):
                    store(row, texels)
            else:
                parts = _parts(join([load(row, kind, _STRIP * units) for row in rows]), order, units)
                for word, plane in enumerate(planes):
                    own = [
                        part.resize(I32) << 8 * byte
                        for part, (at, byte) in zip(parts, places, strict=True)
                        if at == word
                    ]
                    store(plane, reduce(operator.or_, own))


def _parts(vector: Value, order: Sequence[int], count: int) -> list[Value]:
    size = len(order) // count
    return [shuffle([vector], order[start : start + size]) for start in range(0, len(order), size)]


@dataclass(frozen=True)
class TileJob:
    """A tile whose shader fails is left there, so that what is drawn never depends on timing."""

    def emit(self, module: Module) -> None:
        with define(module, ENTRY, [POINTER] * 2) as (batch_pointer, worker_pointer):
            set_float_mode()
            batch, memory = Record(abi.Batch, batch_pointer), Record(abi.Worker, worker_pointer).get("tile")
            visit = Record(abi.TileVisit, stack_bytes(ctypes.sizeof(abi.TileVisit)), fixed=False)
            visit.set("batch", batch_pointer)
            visit.set("memory", memory)
            across, down = batch.get("tiles", 0), batch.get("tiles", 1)
            with Loop() as tiles:
                tile = fetch_and_add(batch.address("next_tile"), integer(1))
                tiles.stop(tile >= across * down * batch.get("extent", 2))
                position = [tile % across * TILE, tile // across % down * TILE, tile // (across * down)]
                with when(_earliest(batch, tile)[1].eq(_NO_CHUNK)):
                    _clear_planes(batch, position)
                    tiles.repeat()
                for axis in (0, 1):
                    visit.set("origin", position[axis], axis)
                _copy_planes(batch, memory, position, "load")
                _draw_tile(batch, tile, visit)
                _copy_planes(batch, memory, position, "store")


def _bin_of(batch: Record, worker: Value, tile: Value) -> tuple[Record, Value]:
    record = batch.follow("workers", abi.Worker, worker)
    return Record(abi.Bin, record.follow("bins", abi.Bin, tile).pointer, fixed=False), record.get("arena")


def _earliest(batch: Record, tile: Value) -> tuple[Value, Value, Value]:
    """The worker whose next triangle in this tile comes first, that one's chunk, and the next chunk of any other."""
    owner, first, second = (Variable(integer(value)) for value in (0, _NO_CHUNK, _NO_CHUNK))
    with span(0, batch.get("worker_count")) as worker:
        bin_, arena = _bin_of(batch, worker, tile)
        head = bin_.get("head")
        chunk = select(head.eq(0), _NO_CHUNK, Record(abi.Node, advance(arena, head)).get("chunk"))
        owner.set(worker, chunk < first.get())
        second.set(maths.minimum(second.get(), maths.maximum(first.get(), chunk)))
        first.set(maths.minimum(first.get(), chunk))
    return owner.get(), first.get(), second.get()


def _draw_tile(batch: Record, tile: Value, visit: Record) -> None:
    """Merges the workers' bins back into the order of the draws, and leaves them empty."""
    status = Variable(integer(0))
    with Loop() as runs:
        owner, chunk, before = _earliest(batch, tile)
        runs.stop(chunk.eq(_NO_CHUNK))
        bin_, arena = _bin_of(batch, owner, tile)
        visit.set("arena", arena)
        visit.set("before_chunk", before)
        visit.set("node", select(status.get().eq(0), bin_.get("head"), 0))
        with when(status.get().eq(0)):
            draw = Record(abi.Node, advance(arena, bin_.get("head"))).follow("draw", abi.Draw)
            status.set(call(draw.part("fragment").get("kernel"), I32, draw.pointer, visit.pointer))
            with when(status.get().ne(0)):
                draw.set("status", status.get())
        bin_.set("head", visit.get("node"))


def _size_at(batch: Record, position: Sequence[Value]) -> list[Value]:
    return [maths.minimum(batch.get("extent", axis) - position[axis], TILE) for axis in (0, 1)]


def _address_in(plane: Record, position: Sequence[Value]) -> Value:
    pitches = [plane.get(name) for name in ("texel_bytes", "row_pitch", "layer_pitch")]
    return advance(plane.get("data"), maths.dot(position, pitches))


def _clear_planes(batch: Record, position: Sequence[Value]) -> None:
    """In the images, for a tile that nothing is drawn in."""
    width, height = _size_at(batch, position)
    with span(0, batch.get("plane_count")) as index:
        plane = batch.follow("planes", abi.Plane, index)
        image, clear, size = _address_in(plane, position), plane.get("clear"), width * plane.get("texel_bytes")
        with when(~is_null(clear)), span(0, height) as row:
            copy_bytes(advance(image, row * plane.get("row_pitch")), clear, size)


def _copy_planes(batch: Record, memory: Value, position: Sequence[Value], direction: str) -> None:
    """A tile at the image's edge goes through a whole one on the stack."""
    width, height = _size_at(batch, position)
    partial, bounce = (width < TILE) | (height < TILE), stack_bytes(TILE * TILE * max(TEXEL_SIZES))
    with span(0, batch.get("plane_count")) as index:
        plane = batch.follow("planes", abi.Plane, index)
        routine, size, pitch = plane.get(direction), plane.get("texel_bytes"), plane.get("row_pitch")
        image, tile = _address_in(plane, position), advance(memory, plane.get("tile_offset"))
        cleared = ~is_null(plane.get("clear")) if direction == "load" else FALSE

        def copy_rows() -> None:
            with when(partial), span(0, height) as row:
                ends = [advance(bounce, row * TILE * size), advance(image, row * pitch)]
                target, source = ends if direction == "load" else ends[::-1]
                copy_bytes(target, source, width * size)

        with when(cleared):
            call(routine, I32, plane.get("clear"), integer(0), tile)
        with when(~is_null(routine) & ~cleared):
            if direction == "load":
                copy_rows()
            call(routine, I32, select(partial, bounce, image), select(partial, TILE * size, pitch), tile)
            if direction == "store":
                copy_rows()
