"""Pixels as half blocks: a cell shows two, one above the other, which makes them about square."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rich.color import Color, ColorType
from rich.color_triplet import ColorTriplet
from rich.segment import Segment
from rich.style import Style
from textual.strip import Strip

from tui.app.image.protocols import Pixels, packed

_SHADES = np.array(list(" ░▒▓█"))
_BLACK, _WHITE = 0, 0xFFFFFF


class Label(NamedTuple):
    """Text over a picture, from the pixel at its top left. It is ASCII."""

    x: int
    y: int
    text: str


def brightness(pixels: Pixels) -> Pixels:
    return np.asarray(pixels @ np.array([0.299, 0.587, 0.114], np.float32)).astype(np.uint8)


@lru_cache(1 << 15)
def _color(rgb: int) -> Color:
    return Color(f"#{rgb:06x}", ColorType.TRUECOLOR, None, ColorTriplet(*rgb.to_bytes(3)))


@lru_cache(1 << 15)
def _style(upper: int, lower: int) -> Style:
    return Style.from_color(_color(upper), _color(lower))


def block_line(rows: Pixels, labels: Sequence[Label], *, colored: bool) -> Strip:
    """From two rows of RGB. Without colour, shades stand for brightness."""
    width, light = rows.shape[1], brightness(rows)
    upper, lower = packed(rows)
    cells = np.full(width, "▀") if colored else _SHADES[(light.mean(axis=0) * len(_SHADES) / 256).astype(int)]
    for x, _, text in labels:
        start, end = max(x, 0), min(x + len(text), width)
        if start < end:
            cells[start:end] = list(text[start - x : end - x])
            upper[start:end] = np.where(light[1, start:end] < 128, _WHITE, _BLACK)
    if not colored:
        return Strip([Segment("".join(cells), _style(_WHITE, _BLACK))], width)
    # Some terminals leave hairlines round a block, which would show in even areas.
    cells[upper == lower] = " "
    starts = np.flatnonzero(np.diff(upper << 24 | lower, prepend=-1)).tolist()
    line, runs = "".join(cells.tolist()), zip(upper[starts].tolist(), lower[starts].tolist(), strict=True)
    spans = zip(starts, [*starts[1:], width], runs, strict=True)
    return Strip([Segment(line[start:end], _style(*colors)) for start, end, colors in spans], width)
