"""Which part of an image lies where on the screen. Screen pixels are half cells, or the terminal's own."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

Point = tuple[int, int]

_SCALES = (*(2.0**power for power in range(-12, 4)), 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_FEWEST_TEXELS = 2


@dataclass(frozen=True)
class Viewport:
    image: Point
    screen: Point
    """The width and height of each."""
    zoom: float | None = None
    """Pixels for each texel; None to fit."""
    center: tuple[float, float] = (0.0, 0.0)
    """The place in the image that is in the middle, as far as its edges allow."""

    @cached_property
    def fitting(self) -> float:
        """Enlarging is by a whole factor, so that all texels are the same size."""
        scale = min(max(room, 1) / size for room, size in zip(self.screen, self.image, strict=True))
        return int(scale) or scale

    @property
    def scale(self) -> float:
        return self.zoom or self.fitting

    @cached_property
    def size(self) -> Point:
        """Of the whole image, in pixels."""
        return max(round(self.image[0] * self.scale), 1), max(round(self.image[1] * self.scale), 1)

    @cached_property
    def origin(self) -> Point:
        """The pixel of the image's top left corner."""
        x, y = (
            (room - size) // 2 if size <= room else min(max(round(room / 2 - center * self.scale), room - size), 0)
            for room, size, center in zip(self.screen, self.size, self.center, strict=True)
        )
        # Enlarged texels start on whole cells.
        return x, y + y % 2 * (1 if y < 0 else -1) if self.scale > 1 else y

    def visible(self, axis: int) -> range:
        """The pixels of the whole image that are on the screen."""
        return range(max(-self.origin[axis], 0), min(self.screen[axis] - self.origin[axis], self.size[axis]))

    def texel_at(self, pixel: tuple[float, float]) -> Point:
        x, y = ((math.floor(pixel[n]) + 0.5 - self.origin[n]) * self.image[n] // self.size[n] for n in (0, 1))
        return int(x), int(y)

    def pixel_of(self, texel: Point) -> Point:
        """The first that shows it."""
        x, y = (self.origin[n] + texel[n] * self.size[n] // self.image[n] for n in (0, 1))
        return x, y

    def contains(self, texel: Point) -> bool:
        return all(0 <= at < size for at, size in zip(texel, self.image, strict=True))

    def nearest(self, texel: Point) -> Point:
        return min(max(texel[0], 0), self.image[0] - 1), min(max(texel[1], 0), self.image[1] - 1)

    def panned(self, across: float, down: float) -> "Viewport":
        """The image moves by that many pixels."""
        x, y = ((self.screen[n] / 2 - self.origin[n] - by) / self.scale for n, by in enumerate((across, down)))
        return replace(self, center=(x, y))

    def revealing(self, texel: Point) -> "Viewport":
        """Panned as little as will show the texel; or to its middle, if it is far."""
        side = math.ceil(self.scale)
        moves = [max(min(room - side - at, 0), -at) for at, room in zip(self.pixel_of(texel), self.screen, strict=True)]
        if max(map(abs, moves)) > 2 * side:
            return replace(self, center=(texel[0] + 0.5, texel[1] + 0.5))
        return self.panned(*moves) if any(moves) else self

    def zoomed(self, direction: int, texel: Point) -> "Viewport":
        """A step in or out. The texel stays where it is on the screen."""
        closest = max(min(self.screen) / _FEWEST_TEXELS, _SCALES[-8])
        scales = [scale for scale in _SCALES if self.fitting * 1.2 < scale <= closest]
        if direction > 0:
            zoom = next((scale for scale in scales if scale > self.scale), self.zoom)
        else:
            zoom = next((scale for scale in reversed(scales) if scale < self.scale), None)
        pixel = [self.origin[n] + (texel[n] + 0.5) * self.scale for n in (0, 1)]
        x, y = (texel[n] + 0.5 + (self.screen[n] / 2 - pixel[n]) / (zoom or self.fitting) for n in (0, 1))
        return replace(self, zoom=zoom, center=(x, y)).revealing(texel)
