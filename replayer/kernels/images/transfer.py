"""Moving texels between two views, through their routines: blits, resolves and changes of format."""

import ctypes
from ctypes import c_float, c_int32, c_void_p
from dataclasses import dataclass

from replayer.jit import maths
from replayer.jit.control import ENTRY, Loop, define, set_float_mode, span
from replayer.jit.function import LANES, Module
from replayer.jit.lanes import lane_numbers, pack_mask
from replayer.jit.memory import Record, Rows, Variable, call, fetch_and_add, stack_bytes, store
from replayer.jit.values import F32, I32, POINTER, Value, integer
from replayer.shader.abi import Row
from vkcapture.schema.enums import ResolveModeFlags


class TransferJob(ctypes.Structure):
    """Coordinates are x, y, z and the layer."""

    _fields_ = (
        ("source", c_void_p),
        ("read", c_void_p),
        ("sampler", c_void_p),
        ("target", c_void_p),
        ("write", c_void_p),
        ("start", c_int32 * 4),
        ("extent", c_int32 * 4),
        ("source_start", c_int32 * 4),
        ("scale", c_float * 3),
        ("samples", c_int32),
        ("next_row", c_int32),
    )


@dataclass(frozen=True)
class Transfer:
    scaled: bool = False
    """Whether `read` samples at unnormalised coordinates, rather than fetches."""
    resolve_mode: ResolveModeFlags = ResolveModeFlags.SAMPLE_ZERO
    integers: bool = False

    def emit(self, module: Module) -> None:
        with define(module, ENTRY, [POINTER] * 2) as (pointer, _):
            set_float_mode()
            job, rows = Record(TransferJob, pointer), Rows(stack_bytes(Row.COUNT * 4 * LANES))
            width, height, depth, layers = (job.get("extent", axis) for axis in range(4))
            rows.set(Row.LOD, integer(0))
            with Loop() as lines:
                line = fetch_and_add(job.address("next_row"), integer(1))
                lines.stop(line >= height * depth * layers)
                others = [line % height, line // height % depth, line // (height * depth)]
                with span(0, width, LANES) as x:
                    position = [lane_numbers() + x, *others]
                    store(rows.address(Row.MASK), pack_mask(position[0] < width))
                    self._read(job, rows, position)
                    for axis, value in enumerate(position):
                        rows.set(Row.COORDINATES + axis, value + job.get("start", axis))
                    rows.set(Row.SAMPLE, integer(0))
                    call(job.get("write"), I32, job.get("target"), job.get("sampler"), rows.pointer)

    def _read(self, job: Record, rows: Rows, position: list[Value]) -> None:
        for axis, value in enumerate(position):
            start = job.get("source_start", axis)
            if self.scaled and axis < 3:
                rows.set(Row.COORDINATES + axis, (value.to_float() + 0.5) * job.get("scale", axis) + start.to_float())
            else:
                rows.set(Row.COORDINATES + axis, value + start)

        def sample(index: Value) -> list[Value]:
            rows.set(Row.SAMPLE, index)
            call(job.get("read"), I32, job.get("source"), job.get("sampler"), rows.pointer)
            return [rows.get(Row.TEXEL + component, I32 if self.integers else F32) for component in range(4)]

        first = sample(integer(0))
        if self.resolve_mode == ResolveModeFlags.SAMPLE_ZERO:
            return
        combine = {ResolveModeFlags.MIN: maths.minimum, ResolveModeFlags.MAX: maths.maximum}.get(self.resolve_mode)
        results = [Variable(value) for value in first]
        with span(1, job.get("samples")) as index:
            for result, value in zip(results, sample(index), strict=True):
                result.set(combine(result.get(), value) if combine else result.get() + value)
        for component, result in enumerate(results):
            value = result.get() if combine else result.get() / job.get("samples").to_float()
            rows.set(Row.TEXEL + component, maths.canonical(value))
