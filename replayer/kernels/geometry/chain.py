"""What every link in a draw's chain of kernels has to hand."""

import ctypes
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from replayer.jit.control import ENTRY, define, leave, when
from replayer.jit.function import LANES, Module, current
from replayer.jit.lanes import join, shuffle
from replayer.jit.maths import bits_of, unsigned_minimum
from replayer.jit.memory import Record, Variable, advance, call, fetch_and_add, gather, stack_bytes, store
from replayer.jit.values import F32, FALSE, I32, I64, POINTER, TRUE, Kind, Value, constant, integer, select, splat
from replayer.kernels import abi
from replayer.shader.abi import Status
from replayer.shader.interface import Cell, Key
from replayer.shader.program import Program
from replayer.shader.stage import Stage

Layout = tuple[Key, ...]
"""The words of a stage's vertices. The position comes first."""

POSITION = tuple(Key("Position", axis) for axis in range(4))
_OPTIONAL = {"PointSize", "ClipDistance", "CullDistance"}
"""Outputs for which zero, which is what they hold unwritten, does the same as having none."""


def layout_of(program: Program) -> Layout:
    keys = {
        cell.key
        for variable, cells in program.outputs.items()
        for cell in cells
        if cell.key.name not in _OPTIONAL & program.unused_built_ins[variable]
    }
    return POSITION + tuple(sorted(keys - set(POSITION)))


def word_offset(word: int) -> int:
    """From a vertex's first word."""
    part, within = divmod(word, abi.PART_WORDS)
    return part * abi.PART_BYTES * abi.COLUMNS + 4 * within


def vertex_bytes(words: int) -> int:
    return -(-words // abi.PART_WORDS) * abi.PART_BYTES


def read_vertex(arena: Value, vertex: Value, layout: Layout, key: Key, kind: Kind = F32) -> Value:
    """What the earlier stage did not write is 0."""
    if key not in layout:
        return constant(kind, 0)
    return gather(advance(arena, word_offset(layout.index(key))), vertex, kind)


def shared_output_reader(program: Program, outputs: Value) -> Callable[[Key, Value], Value]:
    """For a patch or a mesh. It takes a key, and the number of a vertex or primitive. What is not there is 0."""
    lengths, word_of = {cell.key: cell.vertex + 1 for cell in program.output_cells}, program.shared_outputs.word_of

    def read(key: Key, index: Value) -> Value:
        if key not in lengths:
            return integer(0)
        first = word_of[key, 0]
        stride = word_of.get((key, 1), first) - first
        return gather(outputs, (unsigned_minimum(index, lengths[key] - 1) * stride + first) * 4, I32)

    return read


class Chain:
    def __init__(self, worker: Value, link: Value, stream: Value) -> None:
        self.worker = Record(abi.Worker, worker)
        self.link = Record(abi.Link, link)
        self.stream = Record(abi.Stream, stream, fixed=False)
        self.draw = self.worker.follow("draw", abi.Draw)
        self.batch = self.worker.follow("batch", abi.Batch)
        self.arena = self.worker.get("arena")
        self.following = Record(abi.Link, advance(link, ctypes.sizeof(abi.Link)))
        self.arguments = (worker, link, stream)

    def allocate(self, size: Value | int, alignment: int = 1) -> Value:
        """An offset in the arena."""
        changing = Record(abi.Worker, self.worker.pointer, fixed=False)
        start = changing.get("arena_used") + (alignment - 1) & -alignment
        leave(integer(Status.OUT_OF_MEMORY), self.worker.get("arena_size") - start < size)
        changing.set("arena_used", start + size)
        return start

    def allocate_vertices(self, layout: Layout, count: Value | int) -> Value:
        """With room for a last, partly used group of lanes."""
        lanes = current().lanes
        return self.allocate((count + lanes - 1 & -lanes) * vertex_bytes(len(layout)), abi.ROW_BYTES)

    def write_vertices(self, start: Value, first: Value, layout: Layout, outputs: Mapping[Key, Value]) -> None:
        """Stores one vertex for each lane; `first` is a multiple of the lane count."""
        words = [splat(bits_of(outputs.get(key, integer(0)))) for key in layout]
        words += [splat(integer(0))] * (-len(words) % abi.PART_WORDS)
        lanes = current().lanes
        for column in range(0, lanes, abi.COLUMNS):
            group = advance(self.arena, vertex_at(start, first + column, layout))
            order = [word * lanes + column + lane for lane in range(abi.COLUMNS) for word in range(abi.PART_WORDS)]
            for word in range(0, len(words), abi.PART_WORDS):
                store(advance(group, word_offset(word)), shuffle([join(words[word : word + abi.PART_WORDS])], order))

    def call(self, function: Value | str, *arguments: Value) -> None:
        status = call(function, I32, *arguments)
        leave(status, status.ne(0))

    def pass_on(self, stream: Record) -> None:
        self.call(self.following.get("kernel"), self.worker.pointer, self.following.pointer, stream.pointer)

    def count(self, counter: Value | int, amount: Value) -> None:
        fetch_and_add(self.draw.address("counters", counter), amount.resize(I64))

    def built_ins(self, instance: Value) -> dict[str, list[Value]]:
        """What says which part of the draw this is. After the vertex stage only probes read more than the view."""
        return {
            "InstanceIndex": [instance + self.draw.get("first_instance")],
            "DrawIndex": [self.draw.get("draw_index")],
            "ViewIndex": [self.draw.get("view")],
        }

    def primitives_of_chunk(self) -> tuple[Value, Value]:
        """The first, counted through all instances, and how many."""
        primitives, instances, size = (
            self.draw.get(name).resize(I64) for name in ("primitives", "instances", "chunk_size")
        )
        first = self.worker.get("piece").resize(I64) * size
        return first, unsigned_minimum(primitives * instances - first, size).resize(I32)

    def take_last(self) -> Value:
        """For the last link: counts the stream's primitives, and gives the number of those to rasterize."""
        count, stream = self.stream.get("count"), self.stream.get("vertex_stream")
        self.count(stream + abi.Counter.GENERATED, count)
        return select(stream.eq(self.draw.get("rasterization_stream")), count, 0)


class Emitter:
    """Collects the primitives that a link makes, and passes them on a stream at a time."""

    def __init__(self, chain: Chain) -> None:
        self._chain, self._stream = chain, Record(abi.Stream, stack_bytes(ctypes.sizeof(abi.Stream)), fixed=False)
        self._stream.set("count", 0)
        self._stream.set("vertex_stream", 0)
        self.total = Variable(integer(0))

    def __enter__(self) -> "Emitter":
        return self

    def __exit__(self, *_: object) -> None:
        self._flush(TRUE)

    def _flush(self, condition: Value) -> None:
        with when(condition & (self._stream.get("count") > 0)):
            self._chain.pass_on(self._stream)
            self._stream.set("count", 0)

    def switch_to(self, vertex_stream: int) -> None:
        self._flush(self._stream.get("vertex_stream").ne(vertex_stream))
        self._stream.set("vertex_stream", vertex_stream)

    def add(self, vertices: Sequence[Value], primitive_id: Value, instance: Value, continues: Value = FALSE) -> None:
        stream, index = self._stream, self._stream.get("count")
        for corner, vertex in enumerate(vertices):
            stream.set("corners", vertex, corner_index(corner, index))
        stream.set("primitive_ids", primitive_id, index)
        stream.set("instances", instance, index)
        stream.set("continues", continues.resize(I32), index)
        stream.set("count", index + 1)
        self.total.set(self.total.get() + 1)
        self._flush(index.eq(abi.CHUNK_PRIMITIVES - 1))


class PrimitiveStage(Stage):
    """A shader that sees all the vertices of a primitive of the stream."""

    def __init__(
        self, chain: Chain, layout: Layout, corners: int, primitive: Value, built_ins: Mapping[str, Sequence[Value]]
    ) -> None:
        super().__init__(chain.link.part("resources"))
        self.chain, self._input_layout = chain, layout
        self._vertices = [chain.stream.get("corners", corner_index(corner, primitive)) for corner in range(corners)]
        self.primitive_id = chain.stream.get("primitive_ids", primitive)
        self.instance = chain.stream.get("instances", primitive)
        self._built_ins = {**built_ins, **chain.built_ins(self.instance), "PrimitiveId": [self.primitive_id]}

    def read(self, cell: Cell) -> Value:
        kind = F32 if cell.is_float else I32
        if cell.key.name in self._built_ins:
            return self.built_in(self._built_ins, cell)
        if cell.vertex >= len(self._vertices):
            return constant(kind, 0)
        return read_vertex(self.chain.arena, self._vertices[cell.vertex], self._input_layout, cell.key, kind)


def vertex_at(start: Value, number: Value, layout: Layout) -> Value:
    return start + (number & -abi.COLUMNS) * vertex_bytes(len(layout)) + (number & abi.COLUMNS - 1) * abi.PART_BYTES


def corner_index(corner: Value | int, primitive: Value) -> Value:
    return primitive + corner * abi.CHUNK_PRIMITIVES


@contextmanager
def define_link(module: Module, lanes: int = LANES) -> Iterator[Chain]:
    with define(module, ENTRY, [POINTER] * 3, lanes=lanes) as arguments:
        yield Chain(*arguments)


@dataclass(frozen=True)
class Discard:
    """The last link when rasterization is off."""

    def emit(self, module: Module) -> None:
        with define_link(module) as chain:
            chain.take_last()
