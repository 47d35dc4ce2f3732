"""The geometry shader. Each lane is one invocation for one primitive, with room for all that it may emit."""

from dataclasses import dataclass

from replayer.errors import InvalidError
from replayer.jit import maths
from replayer.jit.control import each_lane, span, when
from replayer.jit.function import Module
from replayer.jit.lanes import extract, lane_numbers
from replayer.jit.memory import Variable, advance, gather, scatter
from replayer.jit.values import I32, Value, integer
from replayer.kernels import abi
from replayer.kernels.abi import Counter
from replayer.kernels.geometry import topology
from replayer.kernels.geometry.chain import (
    Chain,
    Emitter,
    Layout,
    PrimitiveStage,
    define_link,
    layout_of,
    vertex_bytes,
    word_offset,
)
from replayer.shader.interface import Key
from replayer.shader.program import Program, Shader
from replayer.shader.run import run_shader
from replayer.shader.stage import Outputs
from vkcapture.schema.enums import PrimitiveTopology
from vkcapture.schema.support import LIMITS

_OUTPUTS = {
    "OutputPoints": PrimitiveTopology.POINT_LIST,
    "OutputLineStrip": PrimitiveTopology.LINE_STRIP,
    "OutputTriangleStrip": PrimitiveTopology.TRIANGLE_STRIP,
}
_MAX_INVOCATIONS = 128
_STREAM_SHIFT, INVOCATION_SHIFT = 16, 24
TAG = Key("tag", 0)
"""After a vertex's own rows comes one with its place in its strip, its stream and its invocation."""


def output_topology(program: Program) -> PrimitiveTopology:
    for mode, output in _OUTPUTS.items():
        if mode in program.modes:
            return output
    raise InvalidError("a geometry shader declares no output primitive")


class _Emitting(PrimitiveStage):
    def __init__(self, chain: Chain, kernel: "GeometryShading", primitive: Value, invocation: Value) -> None:
        super().__init__(chain, kernel.layout, kernel.corners, primitive, {"InvocationId": [invocation]})
        self._invocation = invocation
        program = kernel.shader.program
        self._layout, self._limit = layout_of(program), program.modes["OutputVertices"][0]
        if self._limit > LIMITS["maxGeometryOutputVertices"]:
            raise InvalidError(f"a geometry shader may emit {self._limit} vertices, which is over the device's limit")
        self.step = vertex_bytes(len(self._layout) + 1) * abi.COLUMNS
        start = chain.allocate(self._limit * self.step * (program.lanes // abi.COLUMNS))
        self.first = (
            start
            + lane_numbers() // abi.COLUMNS * (self._limit * self.step)
            + lane_numbers() % abi.COLUMNS * abi.PART_BYTES
        )
        self.emitted, self._place = (Variable(integer(0), varying=True) for _ in range(2))
        self.streams: set[int] = set()

    def emit_vertex(self, outputs: Outputs, stream: int, lanes: Value) -> None:
        self.streams.add(stream)
        lanes &= self.emitted.get() < self._limit
        words = [maths.canonical(outputs.get(key, integer(0))) for key in self._layout]
        tag = self._place.get() | stream << _STREAM_SHIFT | self._invocation << INVOCATION_SHIFT
        for row, word in enumerate([*words, tag]):
            scatter(
                advance(self.chain.arena, word_offset(row)), self.first + self.emitted.get() * self.step, word, lanes
            )
        for counter in (self.emitted, self._place):
            counter.set(counter.get() + 1, lanes)

    def end_primitive(self, lanes: Value) -> None:
        self._place.set(0, lanes)

    def tag_of(self, vertex: Value) -> tuple[Value, Value]:
        word = gather(self.chain.arena, vertex + word_offset(len(self._layout)), I32)
        return (word & (1 << INVOCATION_SHIFT) - 1) >> _STREAM_SHIFT, word & (1 << _STREAM_SHIFT) - 1


@dataclass(frozen=True)
class GeometryShading:
    shader: Shader
    layout: Layout
    corners: int
    provoking_last: bool

    def emit(self, module: Module) -> None:
        program = self.shader.program
        invocations = min(max(program.modes.get("Invocations", (1,))[0], 1), _MAX_INVOCATIONS)
        with define_link(module, program.lanes) as chain, Emitter(chain) as out:
            count = chain.stream.get("count") * invocations
            chain.count(Counter.GEOMETRY_INVOCATIONS, count)
            with span(0, count, program.lanes) as first:
                mask, number = lane_numbers() + first < count, maths.minimum(lane_numbers() + first, count - 1)
                stage = _Emitting(chain, self, number // invocations, number % invocations)
                run_shader(program, stage, mask)
                for stream in sorted(stage.streams):
                    out.switch_to(stream)
                    with each_lane(mask) as lane:
                        self._assemble(stage, out, lane, stream)
            chain.count(Counter.GEOMETRY_PRIMITIVES, out.total.get())

    def _assemble(self, stage: _Emitting, out: Emitter, lane: Value, stream: int) -> None:
        output = output_topology(self.shader.program)
        shape, first = topology.shape_of(output, 0), extract(stage.first, lane)
        with span(0, extract(stage.emitted.get(), lane)) as index:
            own_stream, place = stage.tag_of(first + index * stage.step)
            number = place - (shape.corners - 1)
            with when(own_stream.eq(stream) & (number >= 0)):
                corners = topology.positions(output, shape, self.provoking_last, number, number)
                vertices = [first + (index - place + corner) * stage.step for corner in corners]
                out.add(vertices, extract(stage.primitive_id, lane), extract(stage.instance, lane), number > 0)
