"""Conversions between numeric types, and casts that keep the bits."""

from collections.abc import Callable, Sequence

from replayer.jit import maths
from replayer.jit.values import Kind, Value, select
from replayer.shader.binary import Instruction
from replayer.shader.scope import PURE, Scope, register


def _quantize(value: Value, _: Kind) -> Value:
    rounded = maths.from_half(maths.to_half(value))
    return select(maths.absolute(rounded) < 2.0**-14, rounded * 0.0, rounded)


# A conversion to float counts as computed, so that a 16-bit result gets rounded.
_CONVERSIONS: dict[str, Callable[[Value, Kind], Value]] = {
    "OpConvertFToU": lambda value, kind: maths.to_integer(value, kind, signed=False),
    "OpConvertFToS": maths.to_integer,
    "OpConvertSToF": lambda value, kind: maths.as_computed(value.to_float(kind)),
    "OpConvertUToF": lambda value, kind: maths.as_computed(value.to_float(kind, signed=False)),
    "OpUConvert": Value.resize,
    "OpSConvert": lambda value, kind: value.resize(kind, signed=True),
    "OpFConvert": lambda value, kind: maths.as_computed(value.resize(kind)),
    "OpQuantizeToF16": _quantize,
    "OpConvertPtrToU": Value.resize,
    "OpConvertUToPtr": Value.resize,
}


@register(PURE, *_CONVERSIONS)
def _convert(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    kind = scope.type(instruction.type).scalar.kind
    return [_CONVERSIONS[instruction.op](leaf, kind) for leaf in scope.value(instruction.args[0])]


def regroup(parts: Sequence[Value], kind: Kind) -> list[Value]:
    """The same little-endian bits in integers of another width."""
    bits = parts[0].kind.bits
    if bits >= kind.bits:
        return [(part >> shift).resize(kind) for part in parts for shift in range(0, bits, kind.bits)]
    count = kind.bits // bits
    groups = [parts[start : start + count] for start in range(0, len(parts), count)]
    return [maths.pack_fields([(part.resize(kind), bits) for part in group]) for group in groups]


@register(PURE, "OpBitcast", "GLSL.std.450.PackDouble2x32", "GLSL.std.450.UnpackDouble2x32")
def _bitcast(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    source, target = scope.type_of(instruction.args[0]).scalar, scope.type(instruction.type).scalar
    bits = [source.to_bits(leaf) for leaf in scope.value(instruction.args[0])]
    return [target.from_bits(part) for part in regroup(bits, target.stored_kind)]
