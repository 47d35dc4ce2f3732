"""Transcendental functions of 32-bit floats, from series over a reduced range. None calls libm."""

import math
from collections.abc import Sequence

from replayer.jit.maths import (
    absolute,
    clamp,
    copy_sign,
    maximum,
    minimum,
    power_of_two,
    round_to_even,
    square_root,
)
from replayer.jit.values import F32, F64, I32, Value, real, select

# Written out so that no constant depends on the platform's libm.
LN2 = 0.6931471805599453
LOG2_E = 1.4426950408889634
_ROOT_HALF_BITS = 0x3F35_04F3
_TAN_EIGHTH_PI = 0.41421356237309503


def polynomial(x: Value, coefficients: Sequence[float]) -> Value:
    result = real(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = result * x + coefficient
    return result


def exp2(x: Value) -> Value:
    bounded = clamp(x, -160.0, 129.0)
    whole = round_to_even(bounded)
    series = polynomial(bounded - whole, [math.prod([LN2] * n) / math.factorial(n) for n in range(8)])
    exponent = whole.truncate()
    half = exponent.shift_signed(1)
    return select(x.is_nan(), x, series * power_of_two(half) * power_of_two(exponent - half))


def log2(x: Value) -> Value:
    denormal = x < 2.0**-126
    bits = select(denormal, x * 2.0**24, x).reinterpret(I32)
    exponent = (bits - _ROOT_HALF_BITS).shift_signed(23)
    significand = (bits - (exponent << 23)).reinterpret(F32)
    # ln(m) = 2 atanh((m - 1) / (m + 1))
    ratio = (significand - 1.0) / (significand + 1.0)
    series = ratio * polynomial(ratio * ratio, [2 * LOG2_E / n for n in (1, 3, 5, 7, 9)])
    result = (exponent - select(denormal, 24, 0)).to_float() + series
    return select(x > 0.0, select(x.eq(math.inf), math.inf, result), select(x.eq(0.0), -math.inf, math.nan))


def exp(x: Value) -> Value:
    return exp2(x * LOG2_E)


def log(x: Value) -> Value:
    return log2(x) * LN2


def power(x: Value, y: Value) -> Value:
    """A negative base gives NaN, except for the constant exponents that drivers turn into products."""
    for exponent in (1, 2, 3, 4):
        if y.constant == real(exponent).constant:
            return x if exponent == 1 else x * power(x, real(exponent - 1))
    return exp2(y * log2(x))


def _sine(x: Value, quarter_turns: int) -> Value:
    # Reducing in double precision keeps large arguments, as in noise functions, accurate.
    wide = clamp(x, -(2.0**30), 2.0**30).resize(F64)
    quadrant = round_to_even(wide * (2 / math.pi))
    rest = (wide - quadrant * (math.pi / 2)).resize(F32)
    turn, square = quadrant.truncate() + quarter_turns, rest * rest
    odd = rest + rest * square * polynomial(square, [(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 5)])
    even = polynomial(square, [(-1) ** n / math.factorial(2 * n) for n in range(6)])
    magnitude = select((turn & 1).eq(0), odd, even)
    return select(absolute(x) < math.inf, select((turn & 2).eq(0), magnitude, -magnitude), math.nan)


def sin(x: Value) -> Value:
    return _sine(x, 0)


def cos(x: Value) -> Value:
    return _sine(x, 1)


def tan(x: Value) -> Value:
    return sin(x) / cos(x)


def atan2(y: Value, x: Value) -> Value:
    """Two zeros give 0."""
    small, large = minimum(absolute(x), absolute(y)), maximum(absolute(x), absolute(y))
    slope = select(large.eq(0.0), 0.0, select(small.eq(large), 1.0, small / large))
    shifted = slope > _TAN_EIGHTH_PI
    rest = select(shifted, (slope - 1.0) / (slope + 1.0), slope)
    angle = rest * polynomial(rest * rest, [(-1) ** n / (2 * n + 1) for n in range(8)])
    angle = select(shifted, angle + math.pi / 4, angle)
    angle = select(absolute(y) > absolute(x), math.pi / 2 - angle, angle)
    angle = select(x < 0.0, math.pi - angle, angle)
    return select(x.is_nan() | y.is_nan(), math.nan, copy_sign(angle, y))


def atan(x: Value) -> Value:
    return atan2(x, real(1))


def asin(x: Value) -> Value:
    return atan2(x, square_root((1.0 - x) * (1.0 + x)))


def acos(x: Value) -> Value:
    return atan2(square_root((1.0 - x) * (1.0 + x)), x)


def sinh(x: Value) -> Value:
    series = x * polynomial(x * x, [1 / math.factorial(2 * n + 1) for n in range(5)])
    growth = exp(x)
    return select(absolute(x) < 0.5, series, (growth - 1.0 / growth) * 0.5)


def cosh(x: Value) -> Value:
    growth = exp(x)
    return (growth + 1.0 / growth) * 0.5


def tanh(x: Value) -> Value:
    return select(absolute(x) > 10.0, copy_sign(real(1), x), sinh(x) / cosh(x))


def _log_of_sum(x: Value, addend: float) -> Value:
    """ln(x + sqrt(x² + addend)), without the square's overflow."""
    return select(x > 2.0**32, log(x) + LN2, log(x + square_root(x * x + addend)))


def asinh(x: Value) -> Value:
    return select(absolute(x) < 2.0**-10, x, copy_sign(_log_of_sum(absolute(x), 1.0), x))


def acosh(x: Value) -> Value:
    return _log_of_sum(x, -1.0)


def atanh(x: Value) -> Value:
    return select(absolute(x) < 2.0**-10, x, log((1.0 + x) / (1.0 - x)) * 0.5)
