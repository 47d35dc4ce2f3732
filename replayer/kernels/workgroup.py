"""Workgroups of compute, task and mesh shaders. Their invocations fill one group of lanes after another."""

import ctypes
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from ctypes import c_int32, c_int64, c_uint8, c_void_p

from replayer.errors import InvalidError
from replayer.jit import coroutine
from replayer.jit.control import Loop, leave, span, when
from replayer.jit.coroutine import Coroutine, define_coroutine
from replayer.jit.function import current
from replayer.jit.lanes import extract, first_lane, lane_numbers
from replayer.jit.maths import minimum
from replayer.jit.memory import Record, Variable, advance, atomically, call, fetch_and_add, fill_bytes
from replayer.jit.values import FALSE, I32, I64, POINTER, Value, constant, integer, select
from replayer.shader import abi
from replayer.shader.abi import Status
from replayer.shader.interface import Cell
from replayer.shader.marking import Marking
from replayer.shader.program import Program
from replayer.shader.run import run_shader
from replayer.shader.stage import Stage
from replayer.shader.work import RUN_STEPS
from vkcapture.format.limits import FIXED

MAX_INVOCATIONS = 1024
# More than a program may declare, since each scalar takes as much room as the widest of its variable.
_AREA_BYTES = 1 << 19
_ONE = constant(I64, 1)


_Marked = Sequence[int] | None
"""As `Marking.bindings`; None for a kernel that cannot mark."""


class Dispatch(ctypes.Structure):
    _fields_ = (
        ("resources", abi.Resources),
        ("base", c_int32 * 3),
        ("count", c_int32 * 3),
        ("next_workgroup", c_int64),
        ("end_workgroup", c_int64),
        ("payload", c_void_p),  # what a task shader leaves for its mesh shaders
        ("draw_index", c_int32),
        ("view", c_int32),
        ("run_length", c_int64),  # how many workgroups of a compute shader a worker takes at once
    )


class Scratch(ctypes.Structure):
    """A worker's memory for one stage. The frames of its groups of lanes follow."""

    _fields_ = (
        ("counts", c_int32 * 64),  # of the mesh workgroups that a task starts, or a mesh's vertices and primitives
        ("shared", c_uint8 * _AREA_BYTES),
        ("outputs", c_uint8 * _AREA_BYTES),  # a task's payload, or a mesh's outputs
        ("marks", abi.Marks),
        ("slack", c_uint8 * (256 - ctypes.sizeof(abi.Marks))),
    )


def scratch_bytes(program: Program) -> int:
    return ctypes.sizeof(Scratch) + _lane_groups(program) * coroutine.FRAME_BYTES * _suspends(program)


def least_steps(program: Program) -> int:
    """What a workgroup takes even if it does nothing."""
    return _lane_groups(program) * RUN_STEPS


def _lane_groups(program: Program) -> int:
    invocations = math.prod(program.workgroup_size)
    if not 0 < invocations <= MAX_INVOCATIONS:
        raise InvalidError(f"a workgroup has {invocations} invocations; the device takes 1 to {MAX_INVOCATIONS}")
    return -(-invocations // program.lanes)


def _suspends(program: Program) -> bool:
    return "OpControlBarrier" in program.ops and _lane_groups(program) > 1


def _within_area(size: int) -> int:
    if size > _AREA_BYTES:
        raise InvalidError(f"a workgroup's variables take more than {_AREA_BYTES} bytes; {FIXED}")
    return size


class _Invocations(Stage):
    loop_scale = 64

    def __init__(self, program: Program, arguments: Sequence[Value], pause: Coroutine | None, marked: _Marked) -> None:
        job, scratch, group, *workgroup = arguments
        self._job, self._scratch = Record(Dispatch, job), Record(Scratch, scratch, fixed=False)
        super().__init__(self._job.part("resources"))
        self._program, self._pause = program, pause
        self.marking = None if marked is None else Marking(Record(Scratch, scratch).part("marks"), marked)
        self.used = {"shared": 0, "outputs": _within_area(4 * program.shared_outputs.words)}
        size, subgroup = program.workgroup_size, program.shader.subgroup_size
        self._index = index = lane_numbers() + group * program.lanes
        local = [index % size[0], index // size[0] % size[1], index // (size[0] * size[1])]
        self._built_ins = {
            "NumWorkgroups": [self._job.get("count", axis) for axis in range(3)],
            "WorkgroupId": workgroup,
            "WorkgroupSize": list(map(integer, size)),
            "LocalInvocationId": local,
            "LocalInvocationIndex": [index],
            "GlobalInvocationId": [workgroup[axis] * size[axis] + local[axis] for axis in range(3)],
            "SubgroupId": [index // subgroup],
            "NumSubgroups": [integer(-(-math.prod(size) // subgroup))],
            "DrawIndex": [self._job.get("draw_index")],
            "ViewIndex": [self._job.get("view")],
        }

    def run(self) -> dict[str, int]:
        """Returns how many bytes it uses of each area of the scratch memory."""
        run_shader(self._program, self, self._index < math.prod(self._program.workgroup_size))
        return self.used

    def read(self, cell: Cell) -> Value:
        return self.built_in(self._built_ins, cell)

    def shared_memory(self, offset: int, size: int) -> Value:
        self.used["shared"] = _within_area(offset + size)
        return self._scratch.address("shared", offset)

    def shared_outputs(self) -> tuple[Value, Value]:
        return self._scratch.address("outputs"), integer(0)

    def payload(self, size: int) -> Value:
        if self._program.shader.model == "GLCompute":
            return super().payload(size)
        _within_area(size)
        if self._program.shader.model != "TaskEXT":
            return self._job.get("payload")
        self.used["outputs"] = max(self.used["outputs"], size)
        return self._scratch.address("outputs")

    def set_counts(self, counts: Sequence[Value], lanes: Value) -> None:
        for index, count in enumerate(counts):
            self._scratch.set("counts", extract(count.resize(I32), first_lane(lanes)), index)

    def barrier(self) -> None:
        if self._pause:
            self._pause.suspend()

    def abort(self, status: Status) -> None:
        if self.marking:
            atomically("max", self._job.address("next_workgroup"), self._job.get("end_workgroup"))  # Stops the others.
        if self._pause:
            self._pause.finish(integer(status))
        else:
            super().abort(status)


@contextmanager
def _each_number(job: Record, run_length: Value) -> Iterator[Value]:
    with Loop() as runs:
        first, end = fetch_and_add(job.address("next_workgroup"), run_length), job.get("end_workgroup")
        runs.stop(first >= end)
        with span(first, minimum(first + run_length, end)) as number:
            yield number


@contextmanager
def each_workgroup(
    program: Program, job: Record, scratch: Value, run_length: Value = _ONE, marked: _Marked = None
) -> Iterator[Record]:
    """A loop that takes the job's workgroups one at a time. Its body comes after each has run."""
    memory = Record(Scratch, scratch, fixed=False)
    with _each_number(job, run_length) as number:
        width, height = (job.get("count", axis).resize(I64) for axis in range(2))
        position = (number % width, number // width % height, number // (width * height))
        workgroup = [value.resize(I32) + job.get("base", axis) for axis, value in enumerate(position)]
        start = current().place()
        if _suspends(program):
            used = _interleave(program, job.pointer, scratch, workgroup, marked)
        else:
            with span(0, _lane_groups(program)) as group:
                used = _Invocations(program, [job.pointer, scratch, group, *workgroup], None, marked).run()
        with current().at(start):
            for area, size in {"counts": 12, **used}.items():
                fill_bytes(memory.address(area), 0, integer(size))
        yield memory


def _interleave(
    program: Program, job: Value, scratch: Value, workgroup: Sequence[Value], marked: _Marked
) -> dict[str, int]:
    """Runs every group of lanes up to its next barrier, in order, until all have finished."""
    with define_coroutine(current().module, "@lanes", [POINTER] * 2 + [I32] * 4, program.lanes) as (pause, arguments):
        used = _Invocations(program, arguments, pause, marked).run()
    started = Variable(FALSE)
    with Loop() as rounds:
        waiting = Variable(FALSE)
        with span(0, _lane_groups(program)) as group:
            frame = advance(scratch, group * coroutine.FRAME_BYTES + ctypes.sizeof(Scratch))
            with when(started.get() & coroutine.status_of(frame).eq(coroutine.SUSPENDED)):
                coroutine.resume(frame)
            with when(~started.get()):
                call("@lanes", POINTER, frame, job, scratch, group, *workgroup)
            status = coroutine.status_of(frame)
            suspended = status.eq(coroutine.SUSPENDED)
            leave(select(status > 0, status, Status.OUT_OF_MEMORY), ~suspended & status.ne(0))
            waiting.set(waiting.get() | suspended)
        started.set(1)
        rounds.stop(~waiting.get())
    return used
