"""Exact operations on numbers, with one defined result wherever LLVM has none."""

from collections.abc import Sequence

from replayer.jit.function import current
from replayer.jit.values import (
    F16,
    F32,
    I16,
    I32,
    INTEGERS,
    Kind,
    Operand,
    Value,
    compare,
    constant,
    intrinsic,
    like,
    mark_computed,
    select,
    total,
)

_CANONICAL_NAN = {16: 0x7E00, 32: 0x7FC0_0000, 64: 0x7FF8 << 48}
_MANTISSA_BITS = {32: 23, 64: 52}


def bits_of(value: Value) -> Value:
    """The bits as a program may see them: a NaN that arithmetic made is the canonical one."""
    bits = value.reinterpret(INTEGERS[value.kind.bits])
    return select(value.is_nan(), _CANONICAL_NAN[value.kind.bits], bits) if value.computed else bits


def canonical(value: Value) -> Value:
    return bits_of(value).reinterpret(value.kind) if value.computed else value


def as_computed(value: Value) -> Value:
    return mark_computed(Value(value.kind, value.text, value.width, invariant=value.invariant))


def needs_canonical(values: Sequence[Value]) -> bool:
    """Whether a choice among these values would mix computed NaNs with ones whose bits must be kept."""
    return not all(value.computed or _is_number(value) for value in values)


def choose(condition: Value, chosen: Value, otherwise: Value) -> Value:
    """`select` for a program's own values."""
    if needs_canonical([chosen, otherwise]):
        chosen, otherwise = canonical(chosen), canonical(otherwise)
    return select(condition, chosen, otherwise)


def _is_number(value: Value) -> bool:
    """A float constant other than NaN."""
    if value.constant is None or not value.kind.is_float:
        return False
    magnitude = value.constant & (1 << value.kind.bits - 1) - 1
    return magnitude <= (constant(value.kind, float("inf")).constant or 0)


def _extreme(left: Value, operand: Operand, smallest: bool) -> Value:
    right = like(left, operand)
    if not left.kind.is_float:
        return select(left < right if smallest else left > right, left, right)
    if _is_number(left):
        left, right = right, left
    take_left = left < right if smallest else left > right
    return select(take_left if _is_number(right) else take_left | right.is_nan(), left, right)


def minimum(left: Value, right: Operand) -> Value:
    """Signed. A NaN loses to a number; between zeros, the right or the constant one wins."""
    return _extreme(left, right, smallest=True)


def maximum(left: Value, right: Operand) -> Value:
    return _extreme(left, right, smallest=False)


def clamp(value: Value, low: Operand, high: Operand) -> Value:
    """A NaN becomes `low`."""
    return minimum(maximum(value, low), high)


def unsigned_minimum(left: Value, right: Operand) -> Value:
    return select(left.below(right), left, right)


def unsigned_maximum(left: Value, right: Operand) -> Value:
    return select(compare("ugt", left, right), left, right)


def absolute(value: Value) -> Value:
    if value.kind.is_float:
        return mark_computed(intrinsic("fabs", value), value.computed)
    return select(value < 0, -value, value)


def copy_sign(magnitude: Value, sign: Value) -> Value:
    """The sign of a NaN is not reproducible: the magnitude must then be a NaN too."""
    return mark_computed(intrinsic("copysign", magnitude, sign))


def floor(value: Value) -> Value:
    return mark_computed(intrinsic("floor", value))


def ceiling(value: Value) -> Value:
    return mark_computed(intrinsic("ceil", value))


def round_to_zero(value: Value) -> Value:
    return mark_computed(intrinsic("trunc", value))


def round_to_even(value: Value) -> Value:
    return mark_computed(intrinsic("roundeven", value))


def square_root(value: Value) -> Value:
    return mark_computed(intrinsic("sqrt", value))


def is_infinite(value: Value) -> Value:
    return absolute(value).eq(float("inf"))


def dot(left: Sequence[Value], right: Sequence[Value]) -> Value:
    return total(a * b for a, b in zip(left, right, strict=True))


def lerp(start: Value, end: Value, weight: Value) -> Value:
    return start + (end - start) * weight


def to_integer(value: Value, kind: Kind = I32, *, signed: bool = True) -> Value:
    """Rounds towards zero and saturates; a NaN becomes 0."""
    limit = 2.0 ** (kind.bits - signed)
    largest = min(limit - 1, limit * (1 - 2.0 ** -(_MANTISSA_BITS[value.kind.bits] + 1)))
    inside = clamp(value, -limit if signed else 0.0, largest).truncate(kind, signed=signed)
    saturated = select(value >= limit, int(limit) - 1, inside)
    return select(value.is_nan(), 0, saturated) if signed else saturated


def power_of_two(exponent: Value, kind: Kind = F32) -> Value:
    """The exponent must be that of a normal number."""
    mantissa = _MANTISSA_BITS[kind.bits]
    bias = (1 << kind.bits - mantissa - 2) - 1
    return ((exponent + bias).resize(INTEGERS[kind.bits]) << mantissa).reinterpret(kind)


def scale_by_power(value: Value, exponent: Value) -> Value:
    """`value * 2**exponent`, in three steps so that each factor is a normal number."""
    reach = 3 * ((1 << value.kind.bits - _MANTISSA_BITS[value.kind.bits] - 2) - 2)
    remaining = clamp(exponent, -reach, reach)
    for _ in range(3):
        step = clamp(remaining, -reach // 3, reach // 3)
        value, remaining = value * power_of_two(step, value.kind), remaining - step
    return value


def split_exponent(value: Value) -> tuple[Value, Value]:
    """As `frexp`: a significand in [0.5, 1) and the exponent. Zero, infinity and NaN keep themselves, with 0."""
    mantissa = _MANTISSA_BITS[value.kind.bits]
    field = (1 << value.kind.bits - mantissa - 1) - 1
    half = field // 2 - 1
    tiny = absolute(value) < 2.0**-half
    bits = select(tiny, value * 2.0**64, value).reinterpret(INTEGERS[value.kind.bits])
    biased = (bits >> mantissa & field).resize(I32)
    significand = (bits & ~(field << mantissa) | half << mantissa).reinterpret(value.kind)
    special = value.eq(0.0) | biased.eq(field)
    return select(special, value, significand), select(special, 0, biased - select(tiny, half + 64, half))


def decode_small_float(magnitude: Value, mantissa: int) -> Value:
    """An unsigned float with five exponent bits, as in 16-bit and packed 11-bit and 10-bit floats."""
    widened = magnitude << 23 - mantissa
    special = (widened | 0x7F80_0000).reinterpret(F32)
    # Through integers for denormals: arithmetic on them is very slow on some processors.
    normal = (widened + (112 << 23)).reinterpret(F32)
    finite = select(magnitude < 1 << mantissa, magnitude.to_float() * 2.0 ** (-14 - mantissa), normal)
    return select(magnitude >= 31 << mantissa, special, finite)


def encode_small_float(magnitude: Value, mantissa: int) -> Value:
    """The inverse, rounding to the nearest even; too large a value becomes infinity."""
    shift = 23 - mantissa
    bits = magnitude.reinterpret(I32)
    normal = bits - (112 << 23) + ((1 << shift - 1) - 1) + (bits >> shift & 1) >> shift
    denormal = round_to_even(minimum(magnitude, 1.0) * 2.0 ** (14 + mantissa)).truncate()
    finite = select(magnitude < 2.0**-14, denormal, minimum(normal, 31 << mantissa))
    return select(magnitude.is_nan(), 63 << mantissa - 1, finite)


def from_half(bits: Value) -> Value:
    """From the low 16 bits of an integer."""
    if current().module.target.converts_halves:
        return bits.resize(I16).reinterpret(F16).resize(F32)
    word = bits.resize(I32)
    magnitude = decode_small_float(word & 0x7FFF, 10).reinterpret(I32)
    return mark_computed((magnitude | (word & 0x8000) << 16).reinterpret(F32))


def to_half(value: Value) -> Value:
    """To the low 16 bits of a 32-bit integer, rounding to the nearest even."""
    if current().module.target.converts_halves:
        bits = value.resize(F16).reinterpret(I16).resize(I32)
    else:
        bits = encode_small_float(absolute(value), 10) | value.reinterpret(I32) >> 16 & 0x8000
    return select(value.is_nan(), _CANONICAL_NAN[16], bits)


def sign_extend(value: Value, bits: int) -> Value:
    unused = value.kind.bits - bits
    return (value << unused).shift_signed(unused)


def pack_fields(fields: Sequence[tuple[Value, int]]) -> Value:
    """One integer from values and their widths, lowest first. Each is cut to its width."""
    packed, shift = constant(fields[0][0].kind, 0), 0
    for value, bits in fields:
        packed, shift = packed | (value & (1 << bits) - 1) << shift, shift + bits
    return packed


def to_normalised(value: Value, bits: int, *, signed: bool) -> Value:
    """The nearest normalised fixed-point number; a NaN becomes 0."""
    largest = float((1 << bits - signed) - 1)
    bounded = clamp(select(value.is_nan(), 0.0, value), -1.0, 1.0) if signed else clamp(value, 0.0, 1.0)
    return round_to_even(bounded * largest).truncate()


def from_normalised(field: Value, bits: int, *, signed: bool) -> Value:
    """From the low bits of an integer, whose other bits are 0."""
    largest = float((1 << bits - signed) - 1)
    return maximum(sign_extend(field, bits).to_float() / largest, -1.0) if signed else field.to_float() / largest
