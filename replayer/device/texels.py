"""Stored texels as numbers, in NumPy. It needs no device, so a copy can be read later and on any thread.

The results must be those of `kernels.texels.decode`.
"""

import numpy as np
from numpy.typing import NDArray

from replayer.device.memory import Bytes
from replayer.kernels.formats import Field, TexelFormat
from replayer.kernels.texels import srgb_levels
from vkcapture.schema.enums import Format

Values = NDArray[np.generic]

_SHARED_EXPONENT = Field(0, 27, 5, "UINT")


def field_bits(stored: Bytes, field: Field) -> NDArray[np.uint32]:
    """The last axis of `stored` is the bytes of one texel."""
    if field.bits in (8, 16, 32) and field.shift % 8 == 0:
        start, size = field.shift // 8, field.bits // 8
        return stored[..., start : start + size].view(f"<u{size}")[..., 0].astype(np.uint32)
    word = stored.view(f"<u{stored.shape[-1]}")[..., 0].astype(np.uint32)
    return word >> np.uint32(field.shift) & np.uint32((1 << field.bits) - 1)


def _canonical(values: Values) -> Values:
    """Processors differ in the bits that a NaN gets from arithmetic."""
    values[np.isnan(values)] = np.nan
    return values


def _decode_field(field: Field, bits: NDArray[np.uint32]) -> Values:
    match field.numeric:
        case "SRGB":
            return np.array(srgb_levels(), np.float32)[bits]
        case "SFLOAT" if field.bits == 32:
            return bits.view(np.float32)
        case "SFLOAT" | "UFLOAT":
            # The unsigned floats are halves without the sign and the lowest bits.
            halves = (bits << np.uint32(max(15 - field.bits, 0))).astype(np.uint16).view(np.float16)
            return _canonical(halves.astype(np.float32))
    signed, spare = field.numeric.startswith("S"), 32 - field.bits
    number = bits.view(np.int32) << spare >> spare if signed else bits
    if field.numeric.endswith("NORM"):
        scaled: NDArray[np.float32] = number.astype(np.float32) / np.float32((1 << field.bits - signed) - 1)
        return scaled.clip(np.float32(-1), None)
    return number


def decode(stored: Bytes, format: TexelFormat) -> Values:
    """The bytes of each texel become the four `float32`, `uint32` or `int32` that a shader would read."""
    values = np.zeros((*stored.shape[:-1], 4), {"UINT": np.uint32, "SINT": np.int32}.get(format.numeric, np.float32))
    values[..., 3] = 1
    for field in format.fields:
        bits = field_bits(stored, field)
        if format.format == Format.E5B9G9R9_UFLOAT_PACK32:
            values[..., field.channel] = np.ldexp(bits, field_bits(stored, _SHARED_EXPONENT).view(np.int32) - 24)
        else:
            values[..., field.channel] = _decode_field(field, bits)
    return values


def resolve(samples: Bytes, format: TexelFormat) -> Values:
    """As `decode`, for samples along the first axis: their average, or for integers the first."""
    total = decode(samples[0], format)
    if format.is_integer or len(samples) == 1:
        return total
    with np.errstate(all="ignore"):
        for sample in samples[1:]:
            np.add(total, decode(sample, format), out=total)
        np.divide(total, np.float32(len(samples)), out=total)
    return _canonical(total)


def rgba_bytes(stored: Bytes, format: TexelFormat) -> Bytes:
    """For a format that `has_byte_channels`: the stored bytes, in the order RGBA."""
    if len(format.fields) == 4:
        texels = stored.copy()
    else:
        texels = np.zeros((*stored.shape[:-1], 4), np.uint8)
        texels[..., 3] = 255
    for field in format.fields:
        if len(format.fields) < 4 or field.shift != 8 * field.channel:
            texels[..., field.channel] = stored[..., field.shift // 8]
    return texels
