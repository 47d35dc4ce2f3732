"""Vertex input and the vertex shader."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from replayer.jit.control import span
from replayer.jit.function import LANES, Module
from replayer.jit.lanes import lane_numbers
from replayer.jit.maths import unsigned_maximum
from replayer.jit.memory import Record, gather_words, load, store
from replayer.jit.values import I32, Value, integer, real, select
from replayer.kernels import abi, texels
from replayer.kernels.formats import TexelFormat
from replayer.kernels.geometry.assembly import Assembled
from replayer.kernels.geometry.chain import Chain, corner_index, define_link, layout_of, vertex_at
from replayer.shader.interface import LOCATION, Cell
from replayer.shader.program import Shader
from replayer.shader.run import run_shader
from replayer.shader.stage import Stage


class AttributeKind(NamedTuple):
    location: int
    format: TexelFormat
    per_instance: bool
    divided: bool


class VertexInputs(Stage):
    def __init__(self, chain: Chain, attributes: Sequence[AttributeKind], index: Value, instance: Value) -> None:
        super().__init__(chain.link.part("resources"))
        draw = chain.draw
        self._built_ins = {
            "VertexIndex": [index],
            **chain.built_ins(instance),
            "BaseVertex": [draw.get("vertex_offset")],
            "BaseInstance": [draw.get("first_instance")],
        }
        self._fetches: list[tuple[int, Value, Value]] = []
        self._attributes = {kind.location: self._fetch(draw, kind, index, instance) for kind in attributes}

    def _fetch(self, draw: Record, kind: AttributeKind, index: Value, instance: Value) -> list[Value]:
        """An element past the end of its buffer is zeros."""
        attribute = draw.follow("vertex_input", abi.VertexInput).part("attributes", kind.location)
        if kind.divided:
            divisor = attribute.get("divisor")
            instance = select(divisor.eq(0), 0, instance // unsigned_maximum(divisor, 1))
        element = instance + draw.get("first_instance") if kind.per_instance else index
        inside = element.below(attribute.get("count"))
        self._fetches.append((kind.location, element, inside))
        offset = select(inside, element, 0) * attribute.get("stride")
        words = gather_words(attribute.get("data"), offset, kind.format.words)
        return texels.decode(kind.format, [select(inside, word, 0) for word in words])

    def vertex_fetches(self) -> Sequence[tuple[int, Value, Value]]:
        return self._fetches

    def read(self, cell: Cell) -> Value:
        if cell.key.name != LOCATION:
            return self.built_in(self._built_ins, cell)
        location, component = divmod(cell.key.number, 4)
        if location not in self._attributes:
            return (real if cell.is_float else integer)(component == 3)
        return self._attributes[location][component]


@dataclass(frozen=True)
class VertexShading:
    shader: Shader
    attributes: tuple[AttributeKind, ...]

    def emit(self, module: Module) -> None:
        program = self.shader.program
        layout, lanes = layout_of(program), program.lanes
        with define_link(module, lanes) as chain:
            assembled = Record(Assembled, chain.stream.pointer, fixed=False)
            count = assembled.get("vertex_count")
            start = chain.allocate_vertices(layout, count)
            with span(0, count, lanes) as first:
                mask = lane_numbers() + first < count
                index, instance = (
                    select(mask, load(assembled.address(name, first), I32, lanes), 0)
                    for name in ("vertex_indices", "instances")
                )
                stage = VertexInputs(chain, self.attributes, index, instance)
                chain.write_vertices(start, first, layout, run_shader(program, stage, mask))
            with span(0, assembled.get("corners")) as corner, span(0, chain.stream.get("count"), LANES) as primitive:
                address = chain.stream.address("corners", corner_index(corner, primitive))
                store(address, vertex_at(start, load(address, I32, LANES), layout))
            chain.pass_on(chain.stream)
