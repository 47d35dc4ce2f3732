"""The first link: a chunk's primitives, and the vertices that they need, each once."""

import ctypes
from ctypes import c_int32
from dataclasses import dataclass

from replayer.jit.control import span
from replayer.jit.function import Module
from replayer.jit.memory import Record, Variable, advance, fill_bytes, gather, load, stack_bytes, store
from replayer.jit.values import I32, I64, INTEGERS, Value, integer, select
from replayer.kernels import abi
from replayer.kernels.geometry import topology
from replayer.kernels.geometry.chain import Chain, corner_index, define_link
from vkcapture.schema.enums import PrimitiveTopology

_MAX_VERTICES = abi.MAX_CORNERS * abi.CHUNK_PRIMITIVES
_RECENT = 2048
_PLACE_BITS = 16


class Assembled(ctypes.Structure):
    """A stream whose corners are places in a list of vertices that are still to be shaded."""

    _fields_ = (
        ("stream", abi.Stream),
        ("corners", c_int32),
        ("vertex_count", c_int32),
        ("vertex_indices", c_int32 * _MAX_VERTICES),
        ("instances", c_int32 * _MAX_VERTICES),
    )


@dataclass(frozen=True)
class Assembly:
    topology: PrimitiveTopology
    patch_size: int
    index_bytes: int
    """0 for a draw without indices."""
    restart: bool
    provoking_last: bool
    adjacency: bool
    """Whether a geometry shader wants the adjacent vertices."""

    def emit(self, module: Module) -> None:
        with define_link(module) as chain:
            draw, out = chain.draw, Record(Assembled, stack_bytes(ctypes.sizeof(Assembled)), fixed=False)
            stream, primitives = out.part("stream"), draw.get("primitives")
            first, count = chain.primitives_of_chunk()
            instance = Variable((first // primitives.resize(I64)).resize(I32))
            number, vertices = Variable((first % primitives.resize(I64)).resize(I32)), Variable(integer(0))
            recent = self._recent_vertices()
            with span(0, count) as primitive:
                places, continues = self.places(chain, number.get())
                indices, frees = [self._vertex_index(chain, place) for place in places], [vertices.get()]
                for corner, index in enumerate(indices):
                    place, free = _place(recent, frees[-1], index, instance.get())
                    stream.set("corners", place, corner_index(corner, primitive))
                    frees.append(free)
                # Last, since loads wait for a store whose address is not known. What is not new is overwritten.
                for index, free in zip(indices, frees, strict=False):
                    out.set("vertex_indices", index, free)
                    out.set("instances", instance.get(), free)
                vertices.set(frees[-1])
                stream.set("primitive_ids", number.get(), primitive)
                stream.set("instances", instance.get(), primitive)
                stream.set("continues", continues, primitive)
                wraps = (number.get() + 1).eq(primitives)
                number.set(select(wraps, 0, number.get() + 1))
                instance.set(instance.get() + wraps.resize(I32))
            stream.set("count", count)
            stream.set("vertex_stream", 0)
            chain.count(abi.Counter.INPUT_PRIMITIVES, count)
            chain.count(abi.Counter.VERTEX_INVOCATIONS, vertices.get())
            out.set("corners", len(places))
            out.set("vertex_count", vertices.get())
            chain.pass_on(out)

    def _recent_vertices(self) -> Value | None:
        """An empty table for `_place`, if a vertex can come twice."""
        shape = topology.shape_of(self.topology, self.patch_size)
        if not self.index_bytes and shape.step == shape.corners:
            return None
        recent = stack_bytes(8 * _RECENT)
        fill_bytes(recent, 0xFF, integer(8 * _RECENT))
        return recent

    def places(self, chain: Chain, number: Value) -> tuple[list[Value], Value]:
        """Where in the draw the corners of a primitive are, and whether it carries on a strip."""
        shape = topology.shape_of(self.topology, self.patch_size)
        strip = [integer(0), number, chain.draw.get("primitives")]
        if self.restart:
            strip = [gather(chain.draw.get("strips"), number.resize(I64) * 12 + at, I32) for at in (0, 4, 8)]
        places = topology.positions(self.topology, shape, self.provoking_last, *strip[1:])
        kept = range(shape.corners) if self.adjacency else shape.own
        return [strip[0] + places[corner] for corner in kept], (strip[1] > 0).resize(I32) * (shape.step < shape.corners)

    def _vertex_index(self, chain: Chain, place: Value) -> Value:
        """An index past the end of its buffer is 0."""
        position = chain.draw.get("first") + place
        if not self.index_bytes:
            return position
        inside = position.below(chain.draw.get("index_count"))
        offset = select(inside, position, 0).resize(I64) * self.index_bytes
        index = gather(chain.draw.get("indices"), offset, INTEGERS[8 * self.index_bytes]).resize(I32)
        return select(inside, index, 0) + chain.draw.get("vertex_offset")


def _place(recent: Value | None, free: Value, index: Value, instance: Value) -> tuple[Value, Value]:
    """The vertex's place in the list, and the next free one. `recent` holds a vertex and its place for each hash."""
    if recent is None:
        return free, free + 1
    address = advance(recent, (index + instance * 97 & _RECENT - 1) * 8)
    # A chunk spans so few instances that their low bits tell them apart, and never give a key of all ones.
    key = index.resize(I64) << 32 | (instance % abi.CHUNK_PRIMITIVES << _PLACE_BITS).resize(I64)
    known = load(address, I64) ^ key
    found = known.below(1 << _PLACE_BITS)
    place = select(found, known.resize(I32), free)
    store(address, key | place.resize(I64))
    return place, free + (~found).resize(I32)
