"""Makes texels of any format visible in eight bits."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.kernels.formats import TexelFormat
from vkcapture import schema

Floats = NDArray[np.floating]

_NAN_COLOR = (1, 0, 1)
_SIGNED_SHARE = 0.01
"""With more negative values than this, an image is taken to hold vectors and not light."""
_DARKEST_DEPTH, _BRIGHTEST_DEPTH = 0.1, 0.9


class Shown(NamedTuple):
    pixels: NDArray[np.uint8]
    mapping: str


def to_srgb(linear: Floats) -> Floats:
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def from_srgb(encoded: Floats) -> Floats:
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def to_bytes(values: Floats) -> NDArray[np.uint8]:
    return (np.clip(np.nan_to_num(values), 0, 1) * 255 + 0.5).astype(np.uint8)


def shown(texels: NDArray[np.generic], format: TexelFormat, presented: bool) -> Shown:
    pixels = np.full(texels.shape, 255, np.uint8)
    is_depth = schema.formats()[format.format].components[0][0] == "D"
    if texels.dtype == np.uint8:
        pixels[...], mapping = texels, ""
    elif format.numeric in ("UNORM", "SRGB") and not is_depth:
        values = texels.astype(np.float32)
        pixels[...], mapping = to_bytes(values), ""
        if format.numeric == "SRGB":
            pixels[..., :3] = to_bytes(to_srgb(values[..., :3]))
    else:
        # A lone channel is grey.
        given = texels[..., : 1 if len(format.fields) == 1 and format.fields[0].channel == 0 else 3].astype(np.float64)
        finite = given[np.isfinite(given)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
        bounded = np.nan_to_num(given, posinf=max(high, 1), neginf=min(low, 0))
        colors, mapping = _depth(bounded) if is_depth else _colors(bounded, format, presented)
        pixels[..., :3] = to_bytes(np.where(np.isnan(given).any(axis=-1, keepdims=True), _NAN_COLOR, colors))
    if presented:
        pixels[..., 3] = 255
    return Shown(pixels, mapping)


def _depth(values: Floats) -> tuple[Floats, str]:
    """Perspective crowds depths together, so those between the usual clear values, 0 and 1, are spread out."""
    drawn = (values > 0) & (values < 1)
    low, high = (values[drawn].min(), values[drawn].max()) if drawn.any() else (0, 0)
    if low == high:
        return values, ""
    spread = _DARKEST_DEPTH + (values - low) / (high - low) * (_BRIGHTEST_DEPTH - _DARKEST_DEPTH)
    return np.where(drawn, spread, values), f"{low:.4g} to {high:.4g}, stretched"


def _colors(values: Floats, format: TexelFormat, presented: bool) -> tuple[Floats, str]:
    low, high = min(values.min(), 0), max(values.max(), 1)
    if format.is_integer or format.numeric.endswith("SCALED"):
        return (values - low) / (high - low), f"{low:.0f} to {high:.0f}, stretched"
    if not presented and (format.numeric == "SNORM" or (values < 0).mean() > _SIGNED_SHARE):
        reach = max(high, -low)
        return values / reach / 2 + 0.5, f"{-reach:.4g} to {reach:.4g}, 0 is grey"
    if presented or high == 1:
        return to_srgb(values), ""
    # Reinhard's curve, with the brightest value as white.
    light = np.maximum(values, 0)
    return to_srgb(light * (1 + light / high**2) / (1 + light)), f"0 to {high:.4g}, tone-mapped"
