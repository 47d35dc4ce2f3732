"""The rules by which replay matches a driver."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.errors import UsageError

CHANNEL_TOLERANCE = 4
"""In 255ths."""
PIXEL_TOLERANCE = 0.005

# By a float's bytes: the loosest bound in the specification's "Precision of Individual Operations". For 32 bits that
# is 4096 ULP for atan and an absolute 2^-11 for sin and cos; 64-bit operations need be no better.
FLOAT_PRECISION = {2: 2.0**-7, 4: 2.0**-11, 8: 2.0**-11}


class Comparison(NamedTuple):
    differing: float
    """The share of pixels with a channel beyond the tolerance."""

    @property
    def matches(self) -> bool:
        return self.differing <= PIXEL_TOLERANCE


def differing_pixels(ours: NDArray[np.generic], theirs: NDArray[np.generic]) -> NDArray[np.bool_]:
    """`uint8` counts in 255ths and floats in ones. Wider integers are not colours, and must be equal."""
    if ours.shape != theirs.shape or ours.dtype != theirs.dtype:
        raise UsageError(f"cannot compare {ours.dtype} of shape {ours.shape} with {theirs.dtype} of {theirs.shape}")
    if ours.dtype == np.uint8:
        apart = np.abs(ours.astype(np.int16) - theirs.astype(np.int16)) > CHANNEL_TOLERANCE
    elif ours.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            one, other = ours.astype(np.float64), theirs.astype(np.float64)
            apart = ~np.isclose(one, other, rtol=0, atol=CHANNEL_TOLERANCE / 255, equal_nan=True)
    else:
        apart = ours != theirs
    return np.asarray(apart.any(axis=-1))


def compare_images(ours: NDArray[np.generic], theirs: NDArray[np.generic]) -> Comparison:
    """For two arrays of rows, pixels and channels."""
    return Comparison(float(differing_pixels(ours, theirs).mean()))


def close_floats(ours: NDArray[np.floating], theirs: NDArray[np.floating]) -> NDArray[np.bool_]:
    """Which pairs are within the precision, relative to their size or to the largest value up to 1.

    Small integers that were stored as floats' bits look like subnormals or NaNs. So a subnormal is close to nothing,
    and only the NaN that the device's arithmetic makes is close to another.
    """
    precision, limits = FLOAT_PRECISION[ours.itemsize], np.finfo(ours.dtype)
    bits = ours.view(f"u{ours.itemsize}")
    with np.errstate(invalid="ignore", over="ignore"):
        one, other = ours.astype(np.float64), theirs.astype(np.float64)
        floor = min(np.abs(other[np.isfinite(other)]).max(initial=0), 1)
        near = np.isfinite(other) & (np.abs(one - other) <= precision * np.maximum(np.abs(other), floor))
        subnormal = [(each != 0) & (np.abs(each) < limits.smallest_normal) for each in (one, other)]
    computed_nan = bits == np.array(np.nan, ours.dtype).view(bits.dtype)
    return np.asarray(near & ~subnormal[0] & ~subnormal[1] | computed_nan & np.isnan(other))
