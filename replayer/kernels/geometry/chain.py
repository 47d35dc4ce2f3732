"""What every link in a draw's chain of kernels has to hand."""

import ctypes
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from replayer.jit.control import ENTRY, define, leave
from replayer.jit.function import LANES, Module, current
from replayer.jit.lanes import shuffle
from replayer.jit.maths import canonical
from replayer.jit.memory import Record, advance, call, gather, stack_bytes, store
from replayer.jit.values import F32, I32, POINTER, Kind, Value, constant, integer, splat
from replayer.kernels import abi
from replayer.shader.abi import Status
from replayer.shader.interface import Cell, Key

Layout = tuple[Key, ...]
"""The rows of a stage's vertices. The position comes first."""

POSITION = tuple(Key("Position", axis) for axis in range(4))


def layout_of(outputs: Sequence[Cell]) -> Layout:
    return POSITION + tuple(sorted({cell.key for cell in outputs} - set(POSITION)))


def read_vertex(arena: Value, vertex: Value, layout: Layout, key: Key, kind: Kind = F32) -> Value:
    """What the earlier stage did not write is 0."""
    if key not in layout:
        return constant(kind, 0)
    return gather(advance(arena, layout.index(key) * abi.ROW_BYTES), vertex, kind)


class Chain:
    def __init__(self, worker: Value, link: Value, stream: Value) -> None:
        self.worker = Record(abi.Worker, worker)
        self.link = Record(abi.Link, link)
        self.stream = Record(abi.Stream, stream, fixed=False)
        self.draw = self.worker.follow("draw", abi.Draw)
        self.batch = self.worker.follow("batch", abi.Batch)
        self.arena = self.worker.get("arena")
        self.arguments = (worker, link, stream)

    def allocate(self, size: Value | int) -> Value:
        """An offset in the arena."""
        changing = Record(abi.Worker, self.worker.pointer, fixed=False)
        start = changing.get("arena_used")
        leave(integer(Status.OUT_OF_MEMORY), self.worker.get("arena_size") - start < size)
        changing.set("arena_used", start + size)
        return start

    def allocate_vertices(self, layout: Layout, count: Value | int) -> Value:
        """With room for a last, partly used group of lanes."""
        lanes = current().lanes
        return self.allocate((count + lanes - 1 & -lanes) * (4 * len(layout)))

    def write_vertices(self, start: Value, first: Value, layout: Layout, outputs: Mapping[Key, Value]) -> None:
        """Stores one vertex for each lane; `first` is a multiple of the lane count."""
        for row, key in enumerate(layout):
            value = splat(canonical(outputs.get(key, integer(0))))
            for column in range(0, value.width, abi.COLUMNS):
                address = advance(self.arena, start + (first + column) * (4 * len(layout)) + row * abi.ROW_BYTES)
                store(address, shuffle([value], range(column, column + abi.COLUMNS)))

    def call(self, function: Value | str, *arguments: Value) -> None:
        status = call(function, I32, *arguments)
        leave(status, status.ne(0))

    def pass_on(self, stream: Record) -> None:
        following = Record(abi.Link, advance(self.link.pointer, ctypes.sizeof(abi.Link)))
        self.call(following.get("kernel"), self.worker.pointer, following.pointer, stream.pointer)


def vertex_at(start: Value, number: Value, layout: Layout) -> Value:
    return start + (number & -abi.COLUMNS) * (4 * len(layout)) + (number & abi.COLUMNS - 1) * 4


def corner_index(corner: Value | int, primitive: Value) -> Value:
    return primitive + corner * abi.CHUNK_PRIMITIVES


def new_stream() -> Record:
    return Record(abi.Stream, stack_bytes(ctypes.sizeof(abi.Stream)), fixed=False)


@contextmanager
def define_link(module: Module, lanes: int = LANES) -> Iterator[Chain]:
    with define(module, ENTRY, [POINTER] * 3, lanes=lanes) as arguments:
        yield Chain(*arguments)


@dataclass(frozen=True)
class Discard:
    """The last link when rasterization is off."""

    def emit(self, module: Module) -> None:
        with define_link(module):
            pass
