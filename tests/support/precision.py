"""The specification's precision tables ("Precision of Individual Operations") as arithmetic on error bounds.

A `Bounded` is a float64 result and how far from it a float32 implementation may be. Writing a formula with them gives
the bound that the specification calls "inherited from" that formula.
"""

import numpy as np


def ulp(value):
    return np.spacing(np.abs(value).astype(np.float32)).astype(np.float64)


class Bounded:
    def __init__(self, value, error=0.0):
        self.value = np.asarray(value, np.float64)
        self.error = np.broadcast_to(error, self.value.shape)

    def admits(self, found):
        return np.abs(found - self.value) <= self.error

    def __neg__(self):
        return Bounded(-self.value, self.error)

    def __add__(self, other):
        return operation(np.add, self, other)

    def __sub__(self, other):
        return operation(np.subtract, self, other)

    def __mul__(self, other):
        return operation(np.multiply, self, other)

    def __truediv__(self, other):
        return operation(np.divide, self, other, ulps=2.5)


def operation(function, *operands, ulps=1.0, absolute=0.0):
    """`function` must be monotonic within the operands' bounds. Correct rounding, in any mode, is within one ULP."""
    operands = [operand if isinstance(operand, Bounded) else Bounded(operand) for operand in operands]
    value = function(*(operand.value for operand in operands))
    corners = [
        function(
            *(operand.value + (2 * side - 1) * operand.error for operand, side in zip(operands, sides, strict=True))
        )
        for sides in np.ndindex((2,) * len(operands))
    ]
    spread = np.max(np.abs(np.array(corners) - value), axis=0)
    return Bounded(value, spread + ulps * ulp(np.abs(value) + spread) + absolute)


def constant(value):
    return Bounded(value, ulp(np.float64(value)))


def exp(x, function=np.exp):
    return operation(function, x, ulps=3 + 2 * np.abs(x.value))


def log(x, function=np.log):
    near_one = (x.value >= 0.5) & (x.value <= 2)
    return operation(function, x, ulps=np.where(near_one, 0, 3), absolute=np.where(near_one, 2.0**-21, 0))


def inversesqrt(x):
    return operation(lambda value: value**-0.5, x, ulps=2)


def sqrt(x):
    return Bounded(1) / inversesqrt(x)


def sin(x, function=np.sin):
    return operation(function, x, ulps=0, absolute=2.0**-11)


def atan2(y, x):
    return operation(np.arctan2, y, x, ulps=4096)


def dot(a, b):
    """The sum may be taken in any order, so each addition is allowed the rounding of the largest possible sum."""
    terms = [x * y for x, y in zip(a, b, strict=True)]
    largest = sum(np.abs(term.value) + term.error for term in terms)
    return Bounded(
        sum(term.value for term in terms), sum(term.error for term in terms) + (len(terms) - 1) * ulp(largest)
    )
