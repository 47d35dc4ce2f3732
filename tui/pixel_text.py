"""A pixel's history as text, for the command and the view alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from replayer import Fragment, Pixel


def pixel_text(pixel: "Pixel") -> str:
    parts = [pixel.aspect] * (pixel.aspect != "color")
    parts += [f"{name} {number}" for name, number in (("level", pixel.level), ("layer", pixel.layer)) if number]
    return f"{pixel.x}, {pixel.y} of {pixel.name} ({', '.join([pixel.format, *parts])})"


def components_text(values: Sequence[float], pixel: "Pixel | None" = None) -> str:
    shown = values[:1] if pixel and pixel.aspect != "color" else values
    return " ".join(f"{value:.7g}" if isinstance(value, float) else str(value) for value in shown)


def fragment_text(fragment: "Fragment") -> str:
    optional = (("instance", fragment.instance), ("draw", fragment.draw_index))
    return ", ".join([f"primitive {fragment.primitive}", *(f"{name} {number}" for name, number in optional if number)])
