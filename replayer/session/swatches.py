"""The colour that stands for one texel's value."""

from collections.abc import Sequence

import numpy as np

from replayer.kernels.formats import texel_format
from replayer.session import display
from vkcapture.schema.enums import Format


def color_of(components: Sequence[float], format_name: str, *, stored: bool = True) -> tuple[int, ...]:
    """8-bit red, green and blue, with 0 as black and 1 as white, so that the values of one history compare.

    Stored values are as in `Picture.texels`; others are as a shader writes them.
    """
    format = texel_format(Format[format_name])
    texel = np.array([[(*components, 0, 0, 0)[:4]]], np.uint8 if stored and format.has_byte_channels else np.float32)
    return tuple(display.shown(texel, format, False, display.Look(None, (0.0, 1.0))).pixels[0, 0, :3].tolist())
