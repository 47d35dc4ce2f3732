"""Pixels as the escape sequences of kitty and sixel graphics. Each draws at the terminal's cursor."""

import base64
import zlib

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Pixels = NDArray[np.uint8]

_KITTY_CHUNK = 4096
_BAND = 6
"""A sixel is a column of six pixels."""
_SHORTEST_REPEAT = 4


def kitty(pixels: Pixels, number: int) -> str:
    """Replaces the image of that number. The terminal does not answer, and its cursor stays."""
    height, width, _ = pixels.shape
    data = base64.b64encode(zlib.compress(pixels.tobytes(), 1)).decode()
    chunks = [data[start : start + _KITTY_CHUNK] for start in range(0, len(data), _KITTY_CHUNK)]
    keys = f"a=T,f=24,o=z,s={width},v={height},i={number},p=1,C=1,z=-1,"
    return "".join(
        f"\x1b_G{keys * (index == 0)}q=2,m={int(index < len(chunks) - 1)};{chunk}\x1b\\"
        for index, chunk in enumerate(chunks)
    )


def kitty_erase(number: int) -> str:
    return f"\x1b_Ga=d,d=I,i={number},q=2\x1b\\"


def packed(pixels: Pixels) -> NDArray[np.int64]:
    """Each colour as the number 0xRRGGBB."""
    return np.asarray(pixels @ np.array([1 << 16, 1 << 8, 1]))


def _paletted(pixels: Pixels, most: int) -> tuple[Pixels, Pixels]:
    """Each pixel's index, and the colours. They are exact if there are few enough, as when texels are enlarged."""
    image = Image.fromarray(pixels)
    if colors := image.getcolors(most):
        palette = np.array(sorted(color for _, color in colors), np.uint8)
        return np.searchsorted(packed(palette), packed(pixels)).astype(np.uint8), palette
    # The quick method has only sixteen steps for each channel, so they are spread over the colours that occur.
    low, high = np.array(image.getextrema(), np.float32).T
    step = np.maximum(high - low, 1) / 255
    reduced = Image.fromarray(((pixels - low) / step).astype(np.uint8)).quantize(most, Image.Quantize.FASTOCTREE)
    indices, spread = np.asarray(reduced), np.array(reduced.getpalette()).reshape(-1, 3)
    return indices, np.rint(spread[: int(indices.max()) + 1] * step + low).astype(np.uint8)


def _digits(numbers: NDArray[np.intp], places: int) -> NDArray[np.intp]:
    """A row of characters for each number, with 0 in place of a leading zero."""
    powers = 10 ** np.arange(places - 1, -1, -1)
    return np.where((numbers[:, None] >= powers) | (powers == 1), numbers[:, None] // powers % 10 + ord("0"), 0)


def sixel(pixels: Pixels, most_colors: int) -> str:
    """A band of six rows is drawn once for each colour that it has."""
    height, width, _ = pixels.shape
    indices, palette = _paletted(pixels, most_colors)
    rows = np.arange(height)
    keys = (rows // _BAND * len(palette))[:, None] + indices
    is_used = np.bincount(keys.ravel()) > 0
    (bands, colors), line_of = np.divmod(np.flatnonzero(is_used), len(palette)), (np.cumsum(is_used) - 1)[keys]
    lines = np.zeros((len(bands), width), np.uint8)
    for bit in range(_BAND):
        lines[line_of[bit::_BAND], np.arange(width)] |= np.uint8(1 << bit)

    is_start = np.ones(lines.shape, np.bool_)
    is_start[:, 1:] = lines[:, 1:] != lines[:, :-1]
    starts = np.flatnonzero(is_start)
    lengths, symbols = np.diff(starts, append=lines.size), lines.ravel()[starts] + ord("?")
    is_first, places = starts % width == 0, len(str(width))
    lengths[(symbols == ord("?")) & ((starts + lengths) % width == 0)] = 0

    # A row of characters for each run, where 0 is none: the start of a line, a count, and the symbol up to three times.
    text = np.zeros((len(starts), 9 + places), np.uint8)
    text[is_first, 0] = np.where(np.diff(bands, prepend=0), ord("-"), ord("$"))
    text[is_first, 1], text[is_first, 2:5] = ord("#"), _digits(colors, 3)
    is_long = lengths >= _SHORTEST_REPEAT
    text[is_long, 5], text[is_long, 6:-3] = ord("!"), _digits(lengths[is_long], places)
    text[:, -3:] = symbols[:, None] * (np.arange(3) < np.where(is_long, 1, lengths)[:, None])
    percents = np.rint(palette / 2.55).astype(int).tolist()
    defined = "".join(f"#{index};2;{red};{green};{blue}" for index, (red, green, blue) in enumerate(percents))
    return f'\x1bP0;1q"1;1;{width};{height}{defined}{text[text != 0][1:].tobytes().decode()}\x1b\\'
