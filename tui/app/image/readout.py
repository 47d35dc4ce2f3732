"""The exact values of one texel, and the meaning of an overlay, in words."""

from collections.abc import Sequence

import numpy as np

import replayer
from tui.app.image.viewport import Point
from tui.app.widgets.cells import Cell, Span, swatch


def number_text(value: float) -> str:
    """The fewest digits that tell a 32-bit float from every other."""
    return str(value) if isinstance(value, int) else str(np.float32(value)).removesuffix(".0")


def _values(channels: str, values: Sequence[float]) -> list[Span]:
    pairs = zip(channels, values, strict=True)
    return [span for name, value in pairs for span in (f"{name} ", (f"{number_text(value)} ", "value"))]


def _stored(picture: "replayer.Picture", sample: "replayer.Sample") -> Span:
    if not sample.bits:
        return f"block {sample.stored.hex()}", "quiet"
    is_float = "FLOAT" in picture.format
    return "stored " + " ".join(f"{bits:#x}" if is_float else str(bits) for bits in sample.bits), "quiet"


def legend(overlay: "replayer.Overlay") -> Cell:
    """With the number of texels of each kind. What the picture lacks is left out, unless that is everything."""
    spans: list[Span] = []
    for each in [each for each in overlay.legend if each.pixels] or overlay.legend:
        sample = [swatch(each.color), " "] if overlay.kind != "changed" else []
        spans += [*sample, each.meaning, (f" ({each.pixels:,})  ", "quiet")]
    return spans


def _mark(overlay: "replayer.Overlay | None", place: Point) -> list[Span]:
    """So that no colour has to be told from another. Stripes have half the brightness."""
    if overlay is None:
        return []
    *color, alpha = overlay.pixels[place[::-1]].tolist()
    if overlay.kind == "changed":
        return [("unchanged " if alpha else "changed ", "accent")]
    marks = (each for each in overlay.legend if color in ([*each.color], [value // 2 for value in each.color]))
    return [(f"{'overdraw ' * (overlay.kind == 'overdraw')}{each.meaning} ", "accent") for each in marks]


def texel_lines(
    picture: "replayer.Picture", place: Point, overlay: "replayer.Overlay | None" = None, *, each_sample: bool = False
) -> list[Cell]:
    """Two lines, and if wanted one more for each of several samples."""
    (x, y), position = place, (f"{place[0]}, {place[1]} ", "bold")
    if not (0 <= x < picture.width and 0 <= y < picture.height):
        return [[position, ("is outside this picture", "quiet")], ""]
    texel = picture.texel(x, y)
    stored = _stored(picture, texel.samples[picture.sample or 0])
    if picture.sample is None and len({each.stored for each in texel.samples}) > 1:
        stored = f"resolved from {picture.samples} samples that differ", "quiet"
    lines: list[Cell] = [[position, swatch(picture.screen[y, x, :3].tolist()), " ", *_mark(overlay, place), stored]]
    lines.append(_values(picture.channels, texel.value))
    for number, sample in enumerate(texel.samples if each_sample and picture.samples > 1 else ()):
        lines.append([(f"sample {number}: ", "quiet"), *_values(picture.channels, sample.value)])
    return lines
