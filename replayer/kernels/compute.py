"""The kernel of a dispatch. A workgroup's invocations fill one group of lanes after another."""

import ctypes
import math
from collections.abc import Sequence
from ctypes import c_int32, c_int64
from dataclasses import dataclass

from replayer.errors import InvalidError
from replayer.jit import coroutine
from replayer.jit.control import ENTRY, Loop, define, leave, set_float_mode, span, when
from replayer.jit.coroutine import Coroutine, define_coroutine
from replayer.jit.function import Module, current
from replayer.jit.lanes import lane_numbers
from replayer.jit.memory import Record, Variable, advance, call, fetch_and_add, fill_bytes
from replayer.jit.values import FALSE, I32, I64, POINTER, Value, constant, integer, select
from replayer.shader import abi
from replayer.shader.abi import Status
from replayer.shader.interface import Cell
from replayer.shader.program import Program, Shader
from replayer.shader.run import run_shader
from replayer.shader.stage import Stage

MAX_INVOCATIONS = 1024
# More than a program may declare, since each scalar takes as much room as the widest of its variable.
SHARED_BYTES = 1 << 19
_SHARED_AREA = SHARED_BYTES + 256


class Dispatch(ctypes.Structure):
    _fields_ = (
        ("resources", abi.Resources),
        ("base", c_int32 * 3),
        ("count", c_int32 * 3),
        ("next_workgroup", c_int64),
    )


def scratch_bytes(program: Program) -> int:
    """What a worker needs, aligned to 256: the workgroup's memory, then a frame for each group of lanes."""
    return _SHARED_AREA + _lane_groups(program) * coroutine.FRAME_BYTES * _suspends(program)


def _lane_groups(program: Program) -> int:
    invocations = math.prod(program.workgroup_size)
    if not 0 < invocations <= MAX_INVOCATIONS:
        raise InvalidError(f"a workgroup has {invocations} invocations; the device takes 1 to {MAX_INVOCATIONS}")
    return -(-invocations // program.lanes)


def _suspends(program: Program) -> bool:
    return "OpControlBarrier" in program.ops and _lane_groups(program) > 1


class _Invocations(Stage):
    loop_budget = 1 << 26

    def __init__(
        self,
        program: Program,
        job: Record,
        scratch: Value,
        workgroup: Sequence[Value],
        group: Value,
        pause: Coroutine | None,
    ) -> None:
        super().__init__(job.part("resources"))
        self.program, self._scratch, self._pause = program, scratch, pause
        self.shared_size = 0
        size, subgroup = program.workgroup_size, program.shader.subgroup_size
        self.index = lane_numbers() + group * program.lanes
        local = [self.index % size[0], self.index // size[0] % size[1], self.index // (size[0] * size[1])]
        self._built_ins = {
            "NumWorkgroups": [job.get("count", axis) for axis in range(3)],
            "WorkgroupId": workgroup,
            "WorkgroupSize": list(map(integer, size)),
            "LocalInvocationId": local,
            "LocalInvocationIndex": [self.index],
            "GlobalInvocationId": [workgroup[axis] * size[axis] + local[axis] for axis in range(3)],
            "SubgroupId": [self.index // subgroup],
            "NumSubgroups": [integer(-(-math.prod(size) // subgroup))],
        }

    def run(self) -> int:
        """Returns the size of the workgroup's memory."""
        run_shader(self.program, self, self.index < math.prod(self.program.workgroup_size))
        return self.shared_size

    def read(self, cell: Cell) -> Value:
        return self.built_in(self._built_ins, cell)

    def shared_memory(self, offset: int, size: int) -> Value:
        self.shared_size = offset + size
        if self.shared_size > SHARED_BYTES:
            raise InvalidError(f"a workgroup's variables take more than {SHARED_BYTES} bytes")
        return advance(self._scratch, offset)

    def barrier(self) -> None:
        if self._pause:
            self._pause.suspend()

    def abort(self, status: Status) -> None:
        if self._pause:
            self._pause.finish(integer(status))
        else:
            super().abort(status)


@dataclass(frozen=True)
class Compute:
    shader: Shader

    def emit(self, module: Module) -> None:
        program = self.shader.program
        with define(module, ENTRY, [POINTER] * 2, lanes=program.lanes) as (pointer, scratch), Loop() as workgroups:
            job = Record(Dispatch, pointer)
            set_float_mode()
            width, height, depth = (job.get("count", axis).resize(I64) for axis in range(3))
            number = fetch_and_add(job.address("next_workgroup"), constant(I64, 1))
            workgroups.stop(number >= width * height * depth)
            position = (number % width, number // width % height, number // (width * height))
            workgroup = [value.resize(I32) + job.get("base", axis) for axis, value in enumerate(position)]
            start = current().place()
            if _suspends(program):
                shared_size = self._interleave(module, job, scratch, workgroup)
            else:
                with span(0, _lane_groups(program)) as group:
                    shared_size = _Invocations(program, job, scratch, workgroup, group, None).run()
            with current().at(start):
                fill_bytes(scratch, 0, integer(shared_size))

    def _interleave(self, module: Module, job: Record, scratch: Value, workgroup: Sequence[Value]) -> int:
        """Runs every group of lanes up to its next barrier, in order, until all have finished."""
        program, kinds = self.shader.program, [POINTER, POINTER, I32, I32, I32, I32]
        with define_coroutine(module, "@lanes", kinds, program.lanes) as (pause, (pointer, shared, group, *own)):
            shared_size = _Invocations(program, Record(Dispatch, pointer), shared, own, group, pause).run()
        started = Variable(FALSE)
        with Loop() as rounds:
            waiting = Variable(FALSE)
            with span(0, _lane_groups(program)) as group:
                frame = advance(scratch, group * coroutine.FRAME_BYTES + _SHARED_AREA)
                with when(started.get() & coroutine.status_of(frame).eq(coroutine.SUSPENDED)):
                    coroutine.resume(frame)
                with when(~started.get()):
                    call("@lanes", POINTER, frame, job.pointer, scratch, group, *workgroup)
                status = coroutine.status_of(frame)
                suspended = status.eq(coroutine.SUSPENDED)
                leave(select(status > 0, status, Status.OUT_OF_MEMORY), ~suspended & status.ne(0))
                waiting.set(waiting.get() | suspended)
            started.set(1)
            rounds.stop(~waiting.get())
        return shared_size
