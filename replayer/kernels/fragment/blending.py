"""Blending, logical operations and the write mask, on one sample of a block."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from replayer.errors import UnsupportedError
from replayer.jit import maths
from replayer.jit.function import current
from replayer.jit.memory import advance, load, store
from replayer.jit.values import I32, Value, integer, real, select
from replayer.kernels import abi, texels
from replayer.kernels.fragment.state import ColorTarget, Equation
from vkcapture.schema.enums import BlendFactor, BlendOp, LogicOp

_RANGES = {"UNORM": (0.0, 1.0), "SRGB": (0.0, 1.0), "SNORM": (-1.0, 1.0)}
_WEIGHTED: dict[BlendOp, Callable[[Value, Value], Value]] = {
    BlendOp.ADD: operator.add,
    BlendOp.SUBTRACT: operator.sub,
    BlendOp.REVERSE_SUBTRACT: lambda source, destination: destination - source,
}
_UNWEIGHTED = {BlendOp.MIN: maths.minimum, BlendOp.MAX: maths.maximum}


@dataclass
class _Blend:
    colors: dict[str, Sequence[Value]]
    """By the word that names each in a blend factor."""

    def _weighted(self, value: Value, factor: BlendFactor, channel: int) -> Value:
        if factor in (BlendFactor.ZERO, BlendFactor.ONE):
            return value if factor == BlendFactor.ONE else real(0)
        if factor == BlendFactor.SRC_ALPHA_SATURATE:
            return value if channel == 3 else value * maths.minimum(self.colors["SRC"][3], 1.0 - self.colors["DST"][3])
        color, part = factor.name.removeprefix("ONE_MINUS_").split("_")
        weight = self.colors[color][3 if part == "ALPHA" else channel]
        return value * (1.0 - weight if factor.name.startswith("ONE_MINUS_") else weight)

    def channel(self, equation: Equation, channel: int) -> Value:
        source, destination = self.colors["SRC"][channel], self.colors["DST"][channel]
        if equation.op in _UNWEIGHTED:
            return _UNWEIGHTED[equation.op](source, destination)
        if equation.op not in _WEIGHTED:
            raise UnsupportedError(f"the blend operation {equation.op.name}")
        return _WEIGHTED[equation.op](
            self._weighted(source, equation.source, channel), self._weighted(destination, equation.destination, channel)
        )


def _logic(op: LogicOp, source: Value, destination: Value) -> Value:
    """The bits of the enumerant are the operation's truth table."""
    terms = (source & destination, source & ~destination, ~source & destination, ~source & ~destination)
    result = integer(0)
    for bit, term in enumerate(terms):
        result |= term if op >> bit & 1 else 0
    return result


def write_color(
    target: ColorTarget, logic_op: LogicOp | None, sources: dict[str, Sequence[Value]], at: Value, mask: Value
) -> None:
    """`sources` has the shader's outputs as `SRC` and `SRC1`, and the blend constants as `CONSTANT`."""
    format = target.format
    addresses = [advance(at, word * abi.TILE_PLANE_BYTES) for word in range(format.words)]
    old = [load(address, I32, current().lanes) for address in addresses]
    color = texels.as_components(format, sources["SRC"])
    if target.blend and logic_op is None and not format.is_integer:
        limits = _RANGES.get(format.numeric)
        colors: dict[str, Sequence[Value]] = {
            name: [maths.clamp(value, *limits) if limits else value for value in texels.as_components(format, values)]
            for name, values in sources.items()
        }
        blend = _Blend(colors | {"DST": texels.decode(format, old)})
        color = [blend.channel(target.blend[channel == 3], channel) for channel in range(4)]
    new = texels.encode(format, color)
    if logic_op is not None and format.numeric in ("UNORM", "SNORM", "UINT", "SINT"):
        new = [_logic(logic_op, *words) for words in zip(new, old, strict=True)]
    kept = sum(
        (1 << field.bits) - 1 << field.shift for field in format.fields if not target.write_mask >> field.channel & 1
    )
    for word, address in enumerate(addresses):
        keep = kept >> 32 * word
        store(address, select(mask, new[word] & ~keep | old[word] & keep, old[word]))
