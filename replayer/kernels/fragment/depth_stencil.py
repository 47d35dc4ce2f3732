"""The depth bounds, stencil and depth tests on one sample of a block."""

from collections.abc import Callable

from replayer.jit import maths
from replayer.jit.function import current
from replayer.jit.memory import Record, load, store
from replayer.jit.values import F32, I32, TRUE, Value, integer, select
from replayer.kernels import texels
from replayer.kernels.fates import Fate
from replayer.kernels.fragment.state import FragmentState, StencilOps
from vkcapture.schema.enums import StencilOp

_STENCIL_OPS: dict[StencilOp, Callable[[Value, Value], Value]] = {
    StencilOp.KEEP: lambda old, _: old,
    StencilOp.ZERO: lambda *_: integer(0),
    StencilOp.REPLACE: lambda _, reference: reference,
    StencilOp.INCREMENT_AND_CLAMP: lambda old, _: maths.minimum(old + 1, 255),
    StencilOp.DECREMENT_AND_CLAMP: lambda old, _: maths.maximum(old - 1, 0),
    StencilOp.INVERT: lambda old, _: ~old,
    StencilOp.INCREMENT_AND_WRAP: lambda old, _: old + 1,
    StencilOp.DECREMENT_AND_WRAP: lambda old, _: old - 1,
}


class DepthStencil:
    def __init__(self, state: FragmentState, draw: Record, front_facing: Value) -> None:
        self._state, self._draw, self._front_facing = state, draw, front_facing

    def test(self, depth: Value, mask: Value, depth_at: Value, stencil_at: Value, *, write: bool) -> dict[Fate, Value]:
        """The lanes that fail each test, and those that pass all. Depth is compared as it would be stored."""
        state, lanes, passes, failing = self._state, current().lanes, TRUE, {}
        if state.depth_format is not None:
            field, old = state.depth_format.fields[0], load(depth_at, I32, lanes)
            stored, new = texels.field_bits(field, [old]), texels.encode_field(field, depth)

            def comparable(bits: Value) -> Value:
                return bits.reinterpret(F32) if field.numeric == "SFLOAT" else bits

            if state.depth_bounds:
                low, high = (texels.encode_field(field, self._draw.get("depth_bounds", end)) for end in (0, 1))
                within = (comparable(stored) >= comparable(low)) & (comparable(stored) <= comparable(high))
                failing[Fate.DEPTH_BOUNDS], mask = mask & ~within, mask & within
            if state.depth_compare is not None:
                passes = texels.COMPARISONS[state.depth_compare](comparable(new), comparable(stored))
                failing[Fate.DEPTH_TEST] = mask & ~passes
        if state.stencil is not None:
            stencil_passes = self._stencil(state.stencil, stencil_at, mask, passes, write)
            failing[Fate.STENCIL_TEST], passes = mask & ~stencil_passes, passes & stencil_passes
        if write and state.depth_write:
            store(depth_at, select(mask & passes, new, old))
        return failing | {Fate.PASSED: mask & passes}

    def _stencil(
        self, faces: tuple[StencilOps, StencilOps], at: Value, mask: Value, depth_passes: Value, write: bool
    ) -> Value:
        values, old = self._draw.part("stencil", self._front_facing.resize(I32)), load(at, I32, current().lanes)
        reference, compared, written = (values.get(name) & 0xFF for name in ("reference", "compare_mask", "write_mask"))

        def outcome(ops: StencilOps) -> tuple[Value, Value]:
            passes = texels.COMPARISONS[ops.compare](reference & compared, old & compared)
            failed, passed, depth_failed = (_STENCIL_OPS[op](old, reference) for op in ops[:3])
            return passes, select(passes, select(depth_passes, passed, depth_failed), failed)

        outcomes = {ops: outcome(ops) for ops in dict.fromkeys(faces)}
        passes, new = (
            select(self._front_facing, *pair) for pair in zip(outcomes[faces[1]], outcomes[faces[0]], strict=True)
        )
        if write and any(ops.writes for ops in faces):
            store(at, select(mask, new & written | old & ~written, old))
        return passes
