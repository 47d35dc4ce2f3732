"""The tessellation control and evaluation shaders. Between them a primitive is a patch: its outputs, in the arena."""

import ctypes
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from replayer.errors import InvalidError
from replayer.jit import maths
from replayer.jit.control import span
from replayer.jit.function import Module
from replayer.jit.lanes import lane_numbers
from replayer.jit.memory import Record, advance, fill_bytes, load, stack_bytes
from replayer.jit.values import F32, I32, Value, constant, integer, real, select
from replayer.kernels import abi
from replayer.kernels.abi import Counter
from replayer.kernels.geometry.chain import (
    Chain,
    Emitter,
    Layout,
    PrimitiveStage,
    corner_index,
    define_link,
    layout_of,
    vertex_at,
)
from replayer.kernels.geometry.tessellator import DOMAINS, TESSELLATE, Pattern, define_tessellator
from replayer.shader.interface import Cell, Key
from replayer.shader.program import Shader
from replayer.shader.run import run_shader
from replayer.shader.stage import Stage

_SPACINGS = ("SpacingFractionalEven", "SpacingFractionalOdd", "SpacingEqual")


class Modes(NamedTuple):
    """Either shader may declare each of these."""

    vertices: int
    domain: str
    spacing: str
    points: bool
    reversed: bool

    @classmethod
    def of(cls, control: Shader, evaluation: Shader, lower_left: bool) -> "Modes":
        modes = {**evaluation.program.modes, **control.program.modes}
        vertices, domain = modes.get("OutputVertices", (0,))[0], next((name for name in DOMAINS if name in modes), None)
        if domain is None or not 0 < vertices <= abi.MAX_CORNERS:
            raise InvalidError("the tessellation shaders declare no domain, or no valid patch size")
        spacing = next((name for name in _SPACINGS if name in modes), _SPACINGS[-1])
        return cls(vertices, domain, spacing, "PointMode" in modes, ("VertexOrderCw" in modes) == lower_left)

    @property
    def corners(self) -> int:
        return 1 if self.points else 2 if self.domain == "Isolines" else 3


class _Control(PrimitiveStage):
    patch: Value

    def shared_outputs(self) -> tuple[Value, Value]:
        return self.chain.arena, self.patch


@dataclass(frozen=True)
class TessellationControl:
    """A patch's invocations lie in one group of lanes, so they are in step at every barrier."""

    shader: Shader
    layout: Layout
    patch_size: int
    vertices: int

    def emit(self, module: Module) -> None:
        program = self.shader.program
        lanes, size = max(program.lanes, 1 << (self.vertices - 1).bit_length()), 4 * program.shared_outputs.words
        with define_link(module, lanes) as chain:
            stream, together = chain.stream, lanes // self.vertices
            count = stream.get("count")
            start = chain.allocate(count * size + 4)
            fill_bytes(advance(chain.arena, start), 0, count * size)
            with span(0, count, together) as first:
                patch = lane_numbers() // self.vertices + first
                mask = (patch < count) & (lane_numbers() < together * self.vertices)
                patch = maths.minimum(patch, count - 1)
                built_ins = {
                    "InvocationId": [lane_numbers() % self.vertices],
                    "PatchVertices": [integer(self.patch_size)],
                }
                stage = _Control(chain, self.layout, self.patch_size, patch, built_ins)
                stage.patch = start + patch * size
                run_shader(program, stage, mask)
            with span(0, count) as patch:
                stream.set("corners", start + patch * size, corner_index(0, patch))
            chain.count(Counter.CONTROL_PATCHES, count)
            chain.pass_on(stream)


class _Evaluation(Stage):
    def __init__(self, chain: Chain, control: Shader, patch: Value, built_ins: Mapping[str, Sequence[Value]]) -> None:
        super().__init__(chain.link.part("resources"))
        self._patch, self._built_ins = advance(chain.arena, patch), built_ins
        self._words = control.program.shared_outputs.word_of

    def of_patch(self, key: Key, vertex: int = 0, *, is_float: bool = True) -> Value:
        kind, word = F32 if is_float else I32, self._words.get((key, vertex))
        return constant(kind, 0) if word is None else load(advance(self._patch, 4 * word), kind)

    def read(self, cell: Cell) -> Value:
        if cell.key.name in self._built_ins:
            return self.built_in(self._built_ins, cell)
        return self.of_patch(cell.key, cell.vertex, is_float=cell.is_float)


@dataclass(frozen=True)
class TessellationEvaluation:
    shader: Shader
    control: Shader
    modes: Modes

    def emit(self, module: Module) -> None:
        program, modes = self.shader.program, self.modes
        layout, lanes = layout_of(program), program.lanes
        define_tessellator(module, modes.domain, modes.spacing)
        with define_link(module, lanes) as chain, Emitter(chain) as out, span(0, chain.stream.get("count")) as patch:
            pattern = Record(Pattern, stack_bytes(ctypes.sizeof(Pattern)), fixed=False)
            primitive_id, instance = (chain.stream.get(name, patch) for name in ("primitive_ids", "instances"))
            built_ins = {
                "PrimitiveId": [primitive_id],
                "PatchVertices": [integer(modes.vertices)],
                **chain.built_ins(instance),
            }
            stage = _Evaluation(chain, self.control, chain.stream.get("corners", corner_index(0, patch)), built_ins)
            for field, name, levels in (("outer", "TessLevelOuter", 4), ("inner", "TessLevelInner", 2)):
                for level in range(levels):
                    pattern.set(field, stage.of_patch(Key(name, level)), level)
            chain.call(TESSELLATE, pattern.pointer)
            points = pattern.get("point_count")
            start = chain.allocate_vertices(layout, points)
            with span(0, points, lanes) as first:
                mask = lane_numbers() + first < points
                u, v = (select(mask, load(pattern.address(name, first), F32, lanes), 0.0) for name in "uv")
                built_ins["TessCoord"] = [u, v, 1.0 - u - v if modes.domain == "Triangles" else real(0)]
                chain.write_vertices(start, first, layout, run_shader(program, stage, mask))
            chain.count(Counter.EVALUATION_INVOCATIONS, points)
            with span(0, points if modes.points else pattern.get("primitive_count")) as index:
                order = (0, 2, 1) if modes.reversed and modes.corners == 3 else range(modes.corners)
                corners = [index] if modes.points else [pattern.get("corners", 3 * index + corner) for corner in order]
                out.add([vertex_at(start, corner, layout) for corner in corners], primitive_id, instance)
