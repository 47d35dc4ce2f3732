"""The rule by which an image matches a driver's."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

CHANNEL_TOLERANCE = 4 / 255
PIXEL_TOLERANCE = 0.005


@dataclass(frozen=True)
class Comparison:
    differing: float
    """The share of pixels with a channel beyond the tolerance."""

    @property
    def matches(self) -> bool:
        return self.differing <= PIXEL_TOLERANCE


def compare_images(ours: NDArray[np.uint8], theirs: NDArray[np.uint8]) -> Comparison:
    difference = np.abs(ours.astype(np.int16) - theirs)
    return Comparison(float((difference > CHANNEL_TOLERANCE * 255).any(axis=-1).mean()))
