"""Texels and the values that they stand for, from the specification's chapter on formats and its conversions."""

import numpy as np

from vkcapture import schema

_EXPONENT_BITS = {10: 5, 11: 5, 16: 5, 32: 8}


def srgb_to_linear(encoded):
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def linear_to_srgb(linear):
    return np.where(linear <= 0.0031308, linear * 12.92, 1.055 * linear ** (1 / 2.4) - 0.055)


def _random_floats(rng, bits, signed, count):
    exponent_bits = _EXPONENT_BITS[bits]
    mantissa_bits, bias = bits - exponent_bits - signed, 2 ** (exponent_bits - 1) - 1
    sign, exponent = rng.integers(0, 1 + signed, count), rng.integers(-10, 10, count)
    mantissa = rng.integers(0, 2**mantissa_bits, count)
    codes = (sign << exponent_bits | exponent + bias) << mantissa_bits | mantissa
    return codes, (1 - 2 * sign) * (1 + mantissa / 2**mantissa_bits) * 2.0**exponent


def _random_component(rng, bits, numeric_format, count):
    if numeric_format.endswith("FLOAT"):
        return _random_floats(rng, bits, numeric_format == "SFLOAT", count)
    signed = numeric_format in ("SNORM", "SINT", "SSCALED")
    largest = 2 ** (bits - signed) - 1
    numbers = np.append([-largest * signed, largest], rng.integers(-largest * signed, largest + 1, count - 2))
    values = numbers / largest if numeric_format in ("UNORM", "SNORM", "SRGB") else numbers
    return numbers % 2**bits, values


def _shared_exponent_texels(rng, count):
    """The largest mantissa has its top bit set, so that no other texel has the same values."""
    exponents, mantissas = rng.integers(0, 32, (count, 1)), rng.integers([0, 256, 0], 512, (count, 3))
    words = np.hstack([mantissas, exponents]) @ (1 << np.arange(0, 36, 9))
    return words.astype("<u4").tobytes(), np.hstack([mantissas * 2.0 ** (exponents - 24), np.ones((count, 1))])


def random_texels(format, count):
    """The bytes of texels that include each component's extremes, and the RGBA values that they are read as."""
    row, rng = schema.formats()[format], np.random.default_rng(format)
    if "E5B9G9R9" in row.name:
        return _shared_exponent_texels(rng, count)
    words, values, shift = [0] * count, np.tile([0.0, 0.0, 0.0, 1.0], (count, 1)), 0
    for letter, bits, numeric_format in reversed(row.components) if row.packed else row.components:
        codes, decoded = _random_component(rng, bits, numeric_format, count)
        is_srgb = numeric_format == "SRGB" and letter != "A"
        values[:, "RGBA".index(letter)] = srgb_to_linear(decoded) if is_srgb else decoded
        words = [word | int(code) << shift for word, code in zip(words, codes, strict=True)]
        shift += bits
    return b"".join(word.to_bytes(row.block_bytes, "little") for word in words), values


def shader_type(format):
    """The type of the numbers that a shader sees."""
    return {"UINT": np.uint32, "SINT": np.int32}.get(schema.formats()[format].components[0][2], np.float32)
