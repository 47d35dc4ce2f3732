"""Runs a dispatch on all threads, to the bytes that running its workgroups in order would give.

Each worker takes workgroups in rising order and marks what it touches. If no worker wrote what another touched, nothing
could tell the result from the one in order. Otherwise the memory is put back, and one thread runs it all again.
"""

import ctypes
import math
from collections.abc import Sequence
from dataclasses import replace

from replayer.device import queries, ranges
from replayer.device.footprints import Footprint, footprint_of
from replayer.device.graphics import Problems
from replayer.device.machine import Machine
from replayer.device.memory import Bytes, address_of, zeroed
from replayer.device.resources import ShaderResources
from replayer.device.views import Views
from replayer.errors import InvalidError, attempt
from replayer.kernels import workgroup
from replayer.kernels.abi import Counter
from replayer.kernels.compute import MARKS_TOGETHER, CompareMarks, Compute, MarksJob
from replayer.objects import operations as ops
from replayer.shader import abi
from replayer.shader.abi import Status
from replayer.shader.program import Shader
from vkcapture.format.limits import FIXED

_STEPS_TO_SHARE = 1 << 19
"""A dispatch must take more than this and the next, as its meter counts them, to gain from threads."""
_STEPS_FOR_A_TRACKED_BYTE = 1
_STEPS_OF_A_NEW_INVOCATION = 64
_MAX_EXTRA_BYTES = 1 << 28
"""For the copy of what may be written, and the marks."""
_RUNS_FOR_A_WORKER = 64


class Dispatches:
    def __init__(self, machine: Machine, views: Views, resources: ShaderResources, problems: Problems) -> None:
        self._machine, self._views, self._resources, self._problems = machine, views, resources, problems
        self._steps_each: dict[Shader, float] = {}
        """What an invocation took the last time."""
        self._unshareable: set[Shader] = set()
        self._clear_planes: Bytes | None = None

    def run(self, dispatch: ops.Dispatch, work: ops.Work, event: int) -> None:
        machine, program, groups = self._machine, dispatch.shader.program, dispatch.groups
        counts = (
            tuple(ranges.read_indirect(machine.memory, groups, 3)[0].tolist())
            if isinstance(groups, ops.Indirect)
            else groups
        )
        invocations = math.prod(counts) * math.prod(program.workgroup_size)
        if math.prod(counts) * workgroup.least_steps(program) > machine.limits.work:
            raise InvalidError(machine.fault(Status.TOO_MUCH_WORK))
        if max(counts) >= 2**31:
            raise InvalidError(f"the dispatch has 2^31 workgroups or more along one axis; {FIXED}")
        meter = machine.new_meter()
        table = self._resources.bindings(dispatch.shader, work.sets)
        self._problems += ((event, problem) for problem in table.problems)
        resources = self._resources.record(
            table, dispatch.push_constants, work.context.addresses, event, ctypes.addressof(meter)
        )
        job = workgroup.Dispatch(resources, dispatch.base, counts, 0, math.prod(counts), run_length=1)
        counted = [invocations * (counter == Counter.COMPUTE_INVOCATIONS) for counter in range(Counter.COUNT)]
        queries.add_counts(machine.memory, work.context.queries, counted)
        shader = replace(dispatch.shader, probe="witness") if machine.ledger else dispatch.shader
        steps_left, steps = meter.left, invocations * self._steps_each.get(shader, _STEPS_OF_A_NEW_INVOCATION)
        if not self._shared(shader, work, job, steps):
            job.next_workgroup, meter.left = 0, steps_left
            if status := self._launch(Compute(shader), job, [self._scratch(shader, 0, abi.Marks())]):
                raise InvalidError(machine.fault(status))
        if invocations:
            self._steps_each[shader] = (steps_left - meter.left) / invocations

    def _scratch(self, shader: Shader, worker: int, marks: abi.Marks) -> int:
        address = address_of(self._machine.scratch(("compute", worker), workgroup.scratch_bytes(shader.program)))
        workgroup.Scratch.from_address(address).marks = marks
        return address

    def _launch(self, kernel: Compute, job: workgroup.Dispatch, workers: list[int]) -> Status:
        status = self._machine.run(self._machine.compiler.address(kernel), job, workers)
        self._views.raise_failure()
        return status

    def _shared(self, shader: Shader, work: ops.Work, job: workgroup.Dispatch, steps: float) -> bool:
        """Tries several threads, if that is possible and likely to pay. Gives whether the work is done."""
        machine, workers = self._machine, min(self._machine.pool.threads, job.end_workgroup)
        if workers < 2 or steps < _STEPS_TO_SHARE or shader.probe or shader in self._unshareable:
            return False
        (footprint,) = machine.remember(
            ("footprint", shader, work.sets, work.context.addresses),
            lambda: [attempt(lambda: footprint_of(machine, shader.program, work))],
        )
        if not isinstance(footprint, Footprint) or steps < footprint.size * _STEPS_FOR_A_TRACKED_BYTE:
            return False
        workers = min(workers, (_MAX_EXTRA_BYTES - footprint.size) // (2 * _plane_bytes(footprint)))
        return workers > 1 and self._run_shared(shader, job, footprint, workers)

    def _run_shared(self, shader: Shader, job: workgroup.Dispatch, footprint: Footprint, workers: int) -> bool:
        """If it fails, memory is as it was."""
        machine, size, steps = self._machine, _plane_bytes(footprint), self._machine.watch.control.steps
        # They are not clear until the end, which an interruption would never reach.
        planes, self._clear_planes = self._clear_planes, None
        if planes is None or len(planes) < 2 * workers * size:
            planes = zeroed(2 * workers * size)
        first, copy = address_of(planes), address_of(machine.scratch("undo", footprint.size))
        scratches = [
            self._scratch(shader, worker, _marks(footprint, first + 2 * worker * size)) for worker in range(workers)
        ]
        tracked: Sequence[abi.TrackedRange] = footprint.records[1:]
        for each in tracked:
            ctypes.memmove(copy + each.position, each.start, each.size)
        job.run_length = max(job.end_workgroup // (workers * _RUNS_FOR_A_WORKER), 1)
        marked = None if footprint.bindings == shader.program.written_bindings else footprint.bindings
        failed = self._launch(Compute(shader, marked), job, scratches)
        clashed = machine.run(machine.compiler.address(CompareMarks()), MarksJob(first, size, workers), scratches)
        self._clear_planes = planes
        if failed or clashed:
            self._unshareable.add(shader)
            machine.watch.control.steps = steps
            for each in tracked:
                ctypes.memmove(each.start, copy + each.position, each.size)
        return not (failed or clashed)


def _plane_bytes(footprint: Footprint) -> int:
    return (footprint.size // 4 + abi.LONGEST_MARK + MARKS_TOGETHER) & -MARKS_TOGETHER


def _marks(footprint: Footprint, planes: int) -> abi.Marks:
    writes = planes + _plane_bytes(footprint)
    return abi.Marks(footprint.address, len(footprint.records), footprint.size // 4, planes, writes)
