"""Task and mesh shaders. A chunk is a few workgroups, and the first links hand each other a `Dispatch`."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass

from replayer.errors import InvalidError
from replayer.jit import maths
from replayer.jit.control import leave, span
from replayer.jit.function import Module
from replayer.jit.lanes import lane_numbers
from replayer.jit.memory import Record, copy_bytes, stack_bytes
from replayer.jit.values import I32, I64, Value, constant, integer, select
from replayer.kernels.geometry.chain import (
    POSITION,
    Chain,
    Emitter,
    Layout,
    define_link,
    layout_of,
    shared_output_reader,
    vertex_at,
)
from replayer.kernels.workgroup import Dispatch, Scratch, each_workgroup
from replayer.shader.abi import Resources, Status
from replayer.shader.interface import Key
from replayer.shader.program import Program, Shader

_INDICES = {
    "OutputPoints": ("PrimitivePointIndicesEXT", 1),
    "OutputLinesEXT": ("PrimitiveLineIndicesEXT", 2),
    "OutputTrianglesEXT": ("PrimitiveTriangleIndicesEXT", 3),
}
_CULLED = Key("CullPrimitiveEXT", 0)
WORKGROUP = tuple(Key("WorkgroupId", axis) for axis in range(3))
MESH_VERTEX, MESH_START = Key("mesh vertex", 0), Key("mesh start", 0)
"""The vertex's number in its mesh, and the mesh's place in the arena."""
MAX_WORKGROUPS = 1 << 22


def _indices(program: Program) -> tuple[str, int]:
    for mode, indices in _INDICES.items():
        # Before the EXT extension, the same enumerants had NV's names.
        if mode in program.modes or mode.replace("EXT", "NV") in program.modes:
            return indices
    raise InvalidError("a mesh shader declares no output primitive")


def mesh_corners(program: Program) -> int:
    return _indices(program)[1]


def mesh_layout(program: Program, probed: bool) -> Layout:
    left_out = (_indices(program)[0], *[_CULLED.name] * (not probed))
    layout = tuple(key for key in layout_of(program) if key.name not in left_out)
    return (*layout, *WORKGROUP, MESH_VERTEX, MESH_START) if probed else layout


def _launch(chain: Chain, counts: Sequence[Value], first: Value, end: Value, payload: Value) -> None:
    job = Record(Dispatch, stack_bytes(ctypes.sizeof(Dispatch)), fixed=False)
    copy_bytes(job.address("resources"), chain.following.address("resources"), integer(ctypes.sizeof(Resources)))
    for axis, count in enumerate(counts):
        job.set("base", 0, axis)
        job.set("count", count, axis)
    fields = {"next_workgroup": first, "end_workgroup": end, "payload": payload}
    for name, value in (fields | {name: chain.draw.get(name) for name in ("draw_index", "view")}).items():
        job.set(name, value)
    chain.pass_on(job)


def _scratch(chain: Chain, stage: int) -> Value:
    return chain.worker.get("workgroup_scratch", stage)


def _workgroup(chain: Chain) -> dict[Key, Value]:
    """The one that has just run."""
    job = Record(Dispatch, chain.stream.pointer, fixed=False)
    number, width, height = job.get("next_workgroup").resize(I32) - 1, job.get("count", 0), job.get("count", 1)
    return dict(zip(WORKGROUP, (number % width, number // width % height, number // (width * height)), strict=True))


@dataclass(frozen=True)
class MeshLaunch:
    def emit(self, module: Module) -> None:
        with define_link(module) as chain:
            first, count = chain.primitives_of_chunk()
            # Without a task shader nothing writes this payload.
            payload = Record(Scratch, _scratch(chain, 0)).address("outputs")
            _launch(
                chain,
                [chain.draw.get("workgroups", axis) for axis in range(3)],
                first,
                first + count.resize(I64),
                payload,
            )


@dataclass(frozen=True)
class TaskShading:
    shader: Shader

    def emit(self, module: Module) -> None:
        program = self.shader.program
        with (
            define_link(module, program.lanes) as chain,
            each_workgroup(program, Record(Dispatch, chain.stream.pointer), _scratch(chain, 0)) as memory,
        ):
            counts = [memory.get("counts", axis) for axis in range(3)]
            x, y, z = (maths.unsigned_minimum(count, 1 << 20).resize(I64) for count in counts)
            leave(integer(Status.OUT_OF_MEMORY), x * y * z > MAX_WORKGROUPS)
            _launch(chain, counts, constant(I64, 0), x * y * z, memory.address("outputs"))


@dataclass(frozen=True)
class MeshShading:
    """Each primitive gets vertices of its own, which also carry its per-primitive outputs."""

    shader: Shader
    probed: bool
    """Then vertices also say where they come from, and those of a culled primitive keep their position."""

    def emit(self, module: Module) -> None:
        program = self.shader.program
        layout, (indices, corners) = mesh_layout(program, self.probed), _indices(program)
        per_primitive = {cell.key for cell in program.output_cells if cell.per_primitive}
        primitives = sum(cell.key == Key(indices, 0) for cell in program.output_cells)
        with (
            define_link(module, program.lanes) as chain,
            Emitter(chain) as out,
            each_workgroup(program, Record(Dispatch, chain.stream.pointer), _scratch(chain, 1)) as memory,
        ):
            output = shared_output_reader(program, memory.address("outputs"))
            count = maths.unsigned_minimum(memory.get("counts", 1), primitives)
            starts = [chain.allocate_vertices(layout, count) for _ in range(corners)]
            with span(0, count, program.lanes) as first:
                primitive = lane_numbers() + first
                for corner, start in enumerate(starts):
                    vertex = output(Key(indices, corner), primitive)
                    words = {key: output(key, primitive if key in per_primitive else vertex) for key in layout}
                    if self.probed:
                        words |= {MESH_VERTEX: vertex, MESH_START: starts[0], **_workgroup(chain)}
                    else:
                        # All ones is a NaN, for which set-up drops the primitive.
                        words[POSITION[0]] = select(output(_CULLED, primitive).ne(0), -1, words[POSITION[0]])
                    chain.write_vertices(start, first, layout, words)
            with span(0, count) as primitive:
                out.add([vertex_at(start, primitive, layout) for start in starts], primitive, integer(0))
