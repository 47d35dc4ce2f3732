"""The NumPy decoder, against the specification's conversions."""

import numpy as np
import pytest

from replayer.device.texels import decode, resolve
from replayer.kernels.formats import texel_format
from vkcapture.schema.enums import Format


def _bytes(values):
    return np.frombuffer(values.tobytes(), np.uint8)


@pytest.mark.parametrize(
    ("format", "stored", "value"),
    [
        (Format.R8G8B8_SNORM, np.int8([-128, -127, 127]), [-1, -1, 1, 1]),
        (Format.R16G16_SINT, np.int16([-32768, 5]), [-32768, 5, 0, 1]),
        (Format.R8G8_SSCALED, np.int8([-3, 4]), [-3, 4, 0, 1]),
        (Format.B8G8R8A8_SRGB, np.uint8([0, 255, 188, 51]), [0.502886, 1, 0, 0.2]),
        (Format.R5G6B5_UNORM_PACK16, np.uint16([31 << 11 | 21 << 5]), [1, 1 / 3, 0, 1]),
        (Format.X8_D24_UNORM_PACK32, np.uint32([0xAB55_5555]), [1 / 3, 0, 0, 1]),
        (Format.R16G16_SFLOAT, np.uint16([1, 0xFC00]), [2.0**-24, -np.inf, 0, 1]),
        (Format.B10G11R11_UFLOAT_PACK32, np.uint32([(16 << 5 | 16) << 22 | 31 << 17 | 1]), [2.0**-20, np.inf, 3, 1]),
        (Format.E5B9G9R9_UFLOAT_PACK32, np.uint32([25 << 27 | 3 << 18 | 2 << 9 | 511]), [1022, 4, 6, 1]),
    ],
)
def test_stored_bits_become_what_a_shader_would_read(format, stored, value):
    assert decode(_bytes(stored)[None], texel_format(format))[0].tolist() == pytest.approx(value, rel=1e-6)


def test_floats_resolve_to_their_average_and_integers_to_the_first_sample():
    for format, stored, red in ((Format.R32_SFLOAT, np.float32([1, 4]), 2.5), (Format.R32_UINT, np.uint32([1, 4]), 1)):
        assert resolve(_bytes(stored).reshape(2, 1, 4), texel_format(format))[0, 0] == red


def test_a_nan_from_a_resolve_has_the_same_bits_everywhere():
    opposites = _bytes(np.float32([np.inf, -np.inf])).reshape(2, 1, 4)
    assert resolve(opposites, texel_format(Format.R32_SFLOAT)).view(np.uint32)[0, 0] == 0x7FC0_0000
