"""Between a texel's 32-bit words and its four components, as in the specification's "Fixed-Point Data Conversions"."""

import operator
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import cache

from replayer.jit import maths
from replayer.jit.memory import advance, gather, gather_words, scatter, table
from replayer.jit.transcendental import polynomial
from replayer.jit.values import F32, FALSE, I8, I16, I32, TRUE, Value, integer, real, select
from replayer.kernels.formats import Field, TexelFormat
from vkcapture.schema.enums import CompareOp, Format

_SRGB_KNEE = 0.0031308
# The Chebyshev interpolant of 1.055 s^(5/3) - 0.055 above the knee, for s the fourth root. It errs by under 2e-6.
_SRGB_CURVE = (-0.0585816804, 0.125506082, 1.4502421, -1.12084929, 1.14651502, -0.833786523, 0.358946374, -0.0679922621)

COMPARISONS: dict[CompareOp, Callable[[Value, Value], Value]] = {
    CompareOp.NEVER: lambda *_: FALSE,
    CompareOp.LESS: operator.lt,
    CompareOp.EQUAL: Value.eq,
    CompareOp.LESS_OR_EQUAL: operator.le,
    CompareOp.GREATER: operator.gt,
    CompareOp.NOT_EQUAL: Value.ne,
    CompareOp.GREATER_OR_EQUAL: operator.ge,
    CompareOp.ALWAYS: lambda *_: TRUE,
}


@cache
def srgb_levels() -> list[float]:
    def linear(level: Decimal) -> Decimal:
        if level <= Decimal("0.04045"):
            return level / Decimal("12.92")
        return ((level + Decimal("0.055")) / Decimal("1.055")) ** Decimal("2.4")

    # In decimal arithmetic, which unlike libm is the same everywhere.
    return [float(linear(Decimal(level) / 255)) for level in range(256)]


def _to_srgb(value: Value) -> Value:
    curve = polynomial(maths.square_root(maths.square_root(maths.clamp(value, _SRGB_KNEE, 1.0))), _SRGB_CURVE)
    return select(value > _SRGB_KNEE, curve, value * 12.92)


def read_words(format: TexelFormat, base: Value, offset: Value) -> list[Value]:
    return gather_words(base, offset, format.words)


def read_pair(format: TexelFormat, base: Value, offset: Value) -> list[Value]:
    """The words of a texel, and then of the next in its row."""
    if format.block_bytes <= 2:
        (both,) = gather_words(base, offset, 1)
        return [both, both >> 8 * format.block_bytes]
    if format.block_bytes in (4, 8):
        return gather_words(base, offset, 2 * format.words)
    return [word for at in (0, format.block_bytes) for word in read_words(format, advance(base, at), offset)]


def write_words(format: TexelFormat, base: Value, offset: Value, words: Sequence[Value], mask: Value) -> None:
    position = 0
    while position < format.block_bytes:
        kind = next(kind for kind in (I32, I16, I8) if position + kind.bits // 8 <= format.block_bytes)
        scatter(base, offset + position, (words[position // 4] >> position % 4 * 8).resize(kind), mask)
        position += kind.bits // 8


def field_bits(field: Field, words: Sequence[Value]) -> Value:
    return words[field.shift // 32] >> field.shift % 32 & (1 << field.bits) - 1


def _decode_field(field: Field, bits: Value) -> Value:
    match field.numeric:
        case "UNORM" | "SNORM":
            return maths.from_normalised(bits, field.bits, signed=field.numeric == "SNORM")
        case "SRGB":
            return gather(table(F32, srgb_levels()), bits * 4, F32)
        case "SFLOAT":
            return bits.reinterpret(F32) if field.bits == 32 else maths.from_half(bits)
        case "UFLOAT":
            return maths.as_computed(maths.decode_small_float(bits, field.bits - 5))
    number = maths.sign_extend(bits, field.bits) if field.numeric.startswith("S") else bits
    return number.to_float() if field.numeric.endswith("SCALED") else number


def defaults(format: TexelFormat) -> list[Value]:
    return [(integer if format.is_integer else real)(number) for number in (0, 0, 0, 1)]


def decode(format: TexelFormat, words: Sequence[Value], *, unscaled: bool = False) -> list[Value]:
    """`unscaled` leaves unsigned normalised components as whole numbers, to be given to `scale` after filtering."""
    components = defaults(format)
    for field in format.fields:
        bits = field_bits(field, words)
        if format.format == Format.E5B9G9R9_UFLOAT_PACK32:
            components[field.channel] = bits.to_float() * maths.power_of_two((words[0] >> 27) - 24)
        else:
            components[field.channel] = (
                bits.to_float() if unscaled and field.numeric == "UNORM" else _decode_field(field, bits)
            )
    return components


def scale(format: TexelFormat, components: Sequence[Value]) -> list[Value]:
    largest = {field.channel: (1 << field.bits) - 1 for field in format.fields if field.numeric == "UNORM"}
    return [value / largest[channel] if channel in largest else value for channel, value in enumerate(components)]


def encode_field(field: Field, value: Value) -> Value:
    """An integer that does not fit is clamped, as drivers do."""
    signed, top = field.numeric.startswith("S"), (1 << field.bits - 1) - 1
    match field.numeric:
        case "UNORM" | "SNORM":
            return maths.to_normalised(value, field.bits, signed=signed)
        case "SRGB":
            return maths.to_normalised(_to_srgb(value), field.bits, signed=False)
        case "SFLOAT":
            return maths.bits_of(value) if field.bits == 32 else maths.to_half(value)
        case "UFLOAT":
            mantissa = field.bits - 5
            positive = select(value <= 0.0, 0.0, value)
            # A finite value stays finite.
            bounded = select(
                positive < float("inf"), maths.minimum(positive, 65536.0 - 2.0 ** (15 - mantissa)), positive
            )
            return maths.encode_small_float(bounded, mantissa)
    number = maths.to_integer(value) if field.numeric.endswith("SCALED") else value
    if field.bits == 32:
        return number
    return maths.clamp(number, -top - 1, top) if signed else maths.unsigned_minimum(number, 2 * top + 1)


def _encode_shared_exponent(components: Sequence[Value]) -> Value:
    clamped = [maths.clamp(value, 0.0, 65408.0) for value in components[:3]]
    largest = maths.maximum(maths.maximum(clamped[0], clamped[1]), clamped[2])
    exponent = maths.maximum((largest.reinterpret(I32) >> 23 & 0xFF) - 111, 0)

    def quantised(value: Value) -> Value:
        return maths.floor(value * maths.power_of_two(24 - exponent) + 0.5).truncate()

    exponent = exponent + quantised(largest).eq(512).resize(I32)
    return maths.pack_fields([*((quantised(value), 9) for value in clamped), (exponent, 5)])


def as_components(format: TexelFormat, values: Sequence[Value]) -> list[Value]:
    """A value of the wrong numeric type is taken by its bits."""
    return [maths.bits_of(value) if format.is_integer else value.reinterpret(F32) for value in values]


def encode(format: TexelFormat, components: Sequence[Value]) -> list[Value]:
    if format.format == Format.E5B9G9R9_UFLOAT_PACK32:
        return [_encode_shared_exponent(components)]
    words = [integer(0)] * format.words
    for field in format.fields:
        bits = encode_field(field, components[field.channel]) & (1 << field.bits) - 1
        words[field.shift // 32] |= bits << field.shift % 32
    return words
