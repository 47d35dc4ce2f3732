"""Links that log the vertices passing between two stages, and change nothing. They run on one thread.

A stream becomes a `Header`, then a row for each corner of each primitive: a `Corner`, then a word for each key.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from replayer.jit.control import span, when
from replayer.jit.function import Module
from replayer.jit.memory import Record, Variable, advance
from replayer.jit.values import I32, Value, integer
from replayer.kernels.geometry.assembly import Assembled, Assembly
from replayer.kernels.geometry.chain import Chain, Layout, corner_index, define_link, read_vertex, shared_output_reader
from replayer.kernels.geometry.vertex import AttributeKind, VertexInputs
from replayer.shader import abi, log
from replayer.shader.interface import LOCATION, Key
from replayer.shader.program import Shader

_Word = TypeVar("_Word")

ANY = -1
INDEX, VERTEX_INDEX = Key("index", 0), Key("VertexIndex", 0)
TAPS = 5
_INSTANCE, _DRAW, _VIEW, _BUDGETS = range(4)


def watched(instance: int, draw: int, view: int, primitives: int) -> list[int]:
    """For `Probe.watched`. Each tap counts down how many more primitives it may log."""
    return [instance, draw, view, *[primitives] * TAPS]


class Header(NamedTuple, Generic[_Word]):
    tap: _Word
    primitives: _Word
    chunk: _Word
    draw: _Word
    view: _Word
    stream: _Word


class Corner(NamedTuple, Generic[_Word]):
    instance: _Word
    primitive_id: _Word
    identity: _Word
    """The same for corners that are one vertex."""


@dataclass(frozen=True)
class Tap(ABC):
    number: int
    shader: Shader
    corners: int

    @property
    @abstractmethod
    def keys(self) -> Layout: ...

    @abstractmethod
    def _read(self, chain: Chain, primitive: Value, corner: Value) -> tuple[Value, Sequence[Value]]:
        """A vertex's identity, and its words."""

    def emit(self, module: Module) -> None:
        with define_link(module) as chain:
            draw, stream = chain.draw, chain.stream
            probe = Record(abi.Probe, draw.get("probe"), fixed=False)

            def is_watched(place: int, value: Value) -> Value:
                return probe.get("watched", place).eq(ANY) | probe.get("watched", place).eq(value)

            # Instances come in order, so those of one are side by side.
            budget = probe.get("watched", _BUDGETS + self.number)
            first, count = Variable(integer(0)), Variable(integer(0))
            with span(0, stream.get("count")) as primitive:
                wanted = is_watched(_INSTANCE, stream.get("instances", primitive) + draw.get("first_instance"))
                first.set(primitive, count.get().eq(0))
                count.set(count.get() + 1, wanted & (count.get() < budget))
            wanted = is_watched(_DRAW, draw.get("draw_index")) & is_watched(_VIEW, draw.get("view"))
            with when(wanted & (count.get() > 0)):
                probe.set("watched", budget - count.get(), _BUDGETS + self.number)
                self._log(chain, probe, first.get(), count.get())
            chain.pass_on(stream)

    def _log(self, chain: Chain, probe: Record, first: Value, count: Value) -> None:
        draw, stream = chain.draw, chain.stream
        place = chain.worker.get("chunk"), draw.get("draw_index"), draw.get("view"), stream.get("vertex_stream")
        log.append(probe, Header(integer(self.number), count, *place))
        with span(first, first + count) as primitive, span(0, self.corners) as corner:
            identity, words = self._read(chain, primitive, corner)
            instance = stream.get("instances", primitive) + draw.get("first_instance")
            log.append(probe, [*Corner(instance, stream.get("primitive_ids", primitive), identity), *words])


@dataclass(frozen=True)
class InputTap(Tap):
    """Before the vertex shader. A vertex's identity is its place in the draw."""

    assembly: Assembly
    attributes: tuple[AttributeKind, ...]

    @property
    def keys(self) -> Layout:
        return INDEX, VERTEX_INDEX, *(cell.key for cell in self.shader.program.input_cells if cell.key.name == LOCATION)

    def _read(self, chain: Chain, primitive: Value, corner: Value) -> tuple[Value, Sequence[Value]]:
        assembled = Record(Assembled, chain.stream.pointer, fixed=False)
        index = assembled.get("vertex_indices", chain.stream.get("corners", corner_index(corner, primitive)))
        inputs = VertexInputs(chain, self.attributes, index, chain.stream.get("instances", primitive))
        place = Variable(integer(0))
        for each, value in enumerate(self.assembly.places(chain, chain.stream.get("primitive_ids", primitive))[0]):
            place.set(value, corner.eq(each))
        cells = [cell for cell in self.shader.program.input_cells if cell.key.name == LOCATION]
        return place.get(), [index - chain.draw.get("vertex_offset"), index, *map(inputs.read, cells)]


@dataclass(frozen=True)
class OutputTap(Tap):
    """After a shader that makes vertices. A vertex's identity is its place in the arena, which holds for a chunk."""

    layout: Layout

    @property
    def keys(self) -> Layout:
        return self.layout

    def _read(self, chain: Chain, primitive: Value, corner: Value) -> tuple[Value, Sequence[Value]]:
        vertex = chain.stream.get("corners", corner_index(corner, primitive))
        return vertex, [read_vertex(chain.arena, vertex, self.layout, key, I32) for key in self.layout]


@dataclass(frozen=True)
class PatchTap(Tap):
    """After the tessellation control shader. Each control point comes with the outputs of its patch."""

    @property
    def keys(self) -> Layout:
        return tuple(key for key, vertex in self.shader.program.shared_outputs.word_of if vertex == 0)

    def _read(self, chain: Chain, primitive: Value, corner: Value) -> tuple[Value, Sequence[Value]]:
        patch = advance(chain.arena, chain.stream.get("corners", corner_index(0, primitive)))
        read = shared_output_reader(self.shader.program, patch)
        return corner, [read(key, corner) for key in self.keys]
