"""The kernel of a dispatch, and the one that tells whether the workers that shared it kept apart."""

import ctypes
from ctypes import c_int32, c_void_p
from dataclasses import dataclass

from replayer.jit.control import ENTRY, Loop, define, leave, set_float_mode, span, when
from replayer.jit.function import LANES, Module
from replayer.jit.lanes import any_lane
from replayer.jit.memory import Record, Variable, advance, fetch_and_add, load, store
from replayer.jit.values import I32, POINTER, integer, select, splat
from replayer.kernels.workgroup import Dispatch, each_workgroup
from replayer.shader.abi import Status
from replayer.shader.program import Shader

MARKS_TOGETHER = 1 << 13


@dataclass(frozen=True)
class Compute:
    shader: Shader
    marked: tuple[int, ...] | None = None
    """The bindings whose reads it can mark, in place of those that it writes."""

    def emit(self, module: Module) -> None:
        program = self.shader.program
        marked = program.written_bindings if self.marked is None else self.marked
        with define(module, ENTRY, [POINTER] * 2, lanes=program.lanes) as (pointer, scratch):
            set_float_mode()
            job = Record(Dispatch, pointer)
            with each_workgroup(program, job, scratch, job.get("run_length"), None if self.shader.probe else marked):
                pass


class MarksJob(ctypes.Structure):
    """Each worker has a plane of reads and then one of writes. Their size is a multiple of `MARKS_TOGETHER`."""

    _fields_ = (("planes", c_void_p), ("plane_bytes", c_int32), ("workers", c_int32), ("next", c_int32))


@dataclass(frozen=True)
class CompareMarks:
    """Fails if one worker wrote a word that another touched. It leaves the planes clear."""

    def emit(self, module: Module) -> None:
        with define(module, ENTRY, [POINTER] * 2) as (pointer, _):
            job, zero = Record(MarksJob, pointer), splat(integer(0))
            size, clashes = job.get("plane_bytes"), Variable(zero)
            with Loop() as pieces:
                start = fetch_and_add(job.address("next"), integer(MARKS_TOGETHER))
                pieces.stop(start >= size)
                with span(start, start + MARKS_TOGETHER, 4 * LANES) as at:
                    touched, written = Variable(zero), Variable(zero)
                    with span(0, job.get("workers")) as worker:
                        places = [advance(job.get("planes"), (worker * 2 + plane) * size + at) for plane in (0, 1)]
                        reads, writes = (load(place, I32, LANES) for place in places)
                        clashes.set(clashes.get() | writes & touched.get() | reads & written.get())
                        touched.set(touched.get() | reads | writes)
                        written.set(written.get() | writes)
                        for place, marks in zip(places, (reads, writes), strict=True):
                            # A page that is only read takes no memory.
                            with when(any_lane(marks.ne(0))):
                                store(place, zero)
            leave(select(any_lane(clashes.get().ne(0)), Status.NOT_SHAREABLE, Status.DONE))
