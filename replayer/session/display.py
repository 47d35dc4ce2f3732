"""Makes texels of any format visible in eight bits."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.kernels.formats import TexelFormat
from vkcapture import schema

Floats = NDArray[np.floating]
Range = tuple[float, float]

CHANNELS = "RGBA"
_NAN_COLOR = (255, 0, 255)
_SIGNED_SHARE = 0.01
"""With more negative values than this, an image is taken to hold vectors and not light."""
_DARKEST_DEPTH, _BRIGHTEST_DEPTH = 0.1, 0.9


class Look(NamedTuple):
    channels: str | None = None
    """Letters of `CHANNELS`, in their order. None for all that mean something."""
    range: Range | None = None
    """The values that become black and white. None to choose by the format and the values."""


class Shown(NamedTuple):
    pixels: NDArray[np.uint8]
    mapping: str
    range: Range


class Histogram(NamedTuple):
    low: float
    high: float
    counts: Mapping[str, tuple[int, ...]]
    """By channel: the texels in each of the equal steps from `low` to `high`."""
    below: int
    above: int
    """The values outside the range, infinities included."""
    nans: int


def to_srgb(linear: Floats) -> Floats:
    linear = np.clip(linear, 0, 1)
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def from_srgb(encoded: Floats) -> Floats:
    return np.where(encoded <= 0.04045, encoded / 12.92, ((encoded + 0.055) / 1.055) ** 2.4)


def to_bytes(values: Floats) -> NDArray[np.uint8]:
    return np.asarray(np.fmin(np.fmax(values, 0), 1) * 255 + 0.5).astype(np.uint8)


def linear(texels: NDArray[Any], format: TexelFormat) -> NDArray[Any]:
    if texels.dtype != np.uint8:
        return texels
    values = texels.astype(np.float32) / np.float32(255)
    if format.numeric == "SRGB":
        values[..., :3] = from_srgb(np.arange(256, dtype=np.float32) / np.float32(255))[texels[..., :3]]
    return values


def extremes(values: NDArray[np.generic]) -> Range:
    """Of the finite values."""
    finite = values if (is_finite := np.isfinite(values)).all() else values[is_finite]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def histogram(values: Mapping[str, NDArray[np.generic]], range: Range, bins: int) -> Histogram:
    low, high = sorted(range)
    counts, below, above, nans = {}, 0, 0, 0
    for channel, given in values.items():
        each = given.astype(np.float64).ravel()
        steps = (each[(each >= low) & (each <= high)] - low) / (high - low or 1) * bins
        counts[channel] = tuple(np.bincount(np.minimum(steps.astype(np.intp), bins - 1), minlength=bins).tolist())
        below, above = below + int((each < low).sum()), above + int((each > high).sum())
        nans += int(np.isnan(each).sum())
    return Histogram(low, high, counts, below, above, nans)


def shown(texels: NDArray[Any], format: TexelFormat, presented: bool, look: Look) -> Shown:
    is_depth = schema.formats()[format.format].components[0][0] == "D"
    is_color = format.numeric in ("UNORM", "SRGB") and not is_depth
    chosen = [CHANNELS.index(letter) for letter in look.channels or "RGB"]
    if look.channels is None and not is_color and [field.channel for field in format.fields] == [0]:
        chosen = [0]
    # A lone channel is grey, even alpha.
    colors = chosen if len(chosen) == 1 else [channel for channel in chosen if channel < 3]
    is_alpha, has_alpha = colors == [3], len(colors) < len(chosen) if look.channels else is_color and not presented
    if texels.dtype == np.uint8 and look.range is None:
        given, result = None, Shown(texels[..., colors], "", (0.0, 1.0))
    else:
        given = linear(texels, format)[..., colors]
        given = given.astype(np.float64 if is_depth or format.is_integer else np.float32, copy=False)
        is_light = not (is_alpha or is_depth) and format.numeric in ("SRGB", "SFLOAT", "UFLOAT")
        if look.range or is_color:
            result = _between(given, look.range, is_light)
        else:
            bounded = _bounded(given)
            result = _depth(bounded) if is_depth else _colors(bounded, format, presented, is_light)
    pixels = np.zeros(texels.shape, np.uint8)
    pixels[..., slice(3) if len(chosen) == 1 else colors] = result.pixels
    if given is not None and (nans := np.isnan(given)).any():
        pixels[nans.any(axis=-1), :3] = _NAN_COLOR
    alpha = texels[..., 3]
    pixels[..., 3] = 255 if not has_alpha else alpha if alpha.dtype == np.uint8 else to_bytes(alpha.astype(np.float32))
    return result._replace(pixels=pixels)


def _bounded(values: Floats) -> Floats:
    if np.isfinite(values).all():
        return values
    low, high = extremes(values)
    return np.nan_to_num(values, posinf=max(high, 1), neginf=min(low, 0))


def _between(values: Floats, range: Range | None, is_light: bool) -> Shown:
    low, high = range or (0.0, 1.0)
    with np.errstate(all="ignore"):
        shares = (values.astype(np.float64) - low) / (high - low) if range else values
    pixels = to_bytes(to_srgb(shares) if is_light and 0 <= low < high else shares)
    return Shown(pixels, f"{low:.7g} to {high:.7g}" if range else "", (low, high))


def _depth(values: Floats) -> Shown:
    """Perspective crowds depths together, so those between the usual clear values, 0 and 1, are spread out."""
    drawn = (values > 0) & (values < 1)
    low, high = extremes(values[drawn])
    if low == high:
        return Shown(to_bytes(values), "", (0.0, 1.0))
    spread = _DARKEST_DEPTH + (values - low) / (high - low) * (_BRIGHTEST_DEPTH - _DARKEST_DEPTH)
    return Shown(to_bytes(np.where(drawn, spread, values)), f"{low:.4g} to {high:.4g}, stretched", (low, high))


def _colors(values: Floats, format: TexelFormat, presented: bool, is_light: bool) -> Shown:
    low, high = min(float(values.min()), 0.0), max(float(values.max()), 1.0)
    if format.is_integer or format.numeric.endswith("SCALED"):
        return Shown(to_bytes((values - low) / (high - low)), f"{low:.0f} to {high:.0f}, stretched", (low, high))
    if not presented and (format.numeric == "SNORM" or (values < 0).mean() > _SIGNED_SHARE):
        reach = max(high, -low)
        return Shown(to_bytes(values / reach / 2 + 0.5), f"{-reach:.4g} to {reach:.4g}, 0 is grey", (-reach, reach))
    if presented or high == 1:
        return _between(values, None, is_light or presented)
    # Reinhard's curve, with the brightest value as white.
    light = np.maximum(values, 0)
    mapped = to_srgb(light / (1 + light) * (1 + light / high / high))
    return Shown(to_bytes(mapped), f"0 to {high:.4g}, tone-mapped", (0.0, high))
