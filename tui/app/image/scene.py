"""A picture made ready for drawing at any scale."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from tui.app.image.protocols import Pixels
from tui.app.image.viewport import Viewport

if TYPE_CHECKING:
    from replayer import Picture

Rgb = tuple[int, int, int]

_CHECKER_GREYS = np.array([102, 153], np.uint8)
_SMALLEST_REDUCTION = 256
_THUMBNAIL_SIDE = 320
_OVERSAMPLING = 4
"""Shrinking starts from a reduced copy that still has this many texels across each pixel."""


class Scene:
    """Making one takes a while, so do that on the worker's thread. Drawing it is quick.

    `pixels` and `marks` are rows of RGBA. Where many texels share a pixel, `pixels` are averaged; but of the `marks`
    that lie over them the rarest colour is taken, so that a thin line or a single texel is never lost.
    The `foremost` colour comes before even those.
    """

    def __init__(
        self, pixels: Pixels, marks: Pixels | None = None, picture: "Picture | None" = None, foremost: Rgb | None = None
    ) -> None:
        self.picture = picture
        self.size = (int(pixels.shape[1]), int(pixels.shape[0]))
        self._copies = [Image.fromarray(pixels).convert("RGBA").convert("RGBa")]
        while max(self._copies[-1].size) > _SMALLEST_REDUCTION:
            self._copies.append(self._copies[-1].reduce(2))
        self._marks = None if marks is None else _by_rarity(marks, foremost)

    @classmethod
    def of(cls, picture: "Picture", marks: Pixels | None = None, foremost: Rgb | None = None) -> "Scene":
        """Without other marks, its NaNs are kept in sight."""
        screen, texels = picture.screen, picture.texels
        if marks is None and texels.dtype == np.float32 and (nans := np.isnan(texels[..., :3])).any():
            marks = screen * nans.any(axis=-1, keepdims=True)
        return cls(screen, marks, picture, foremost)

    @classmethod
    def thumbnail(cls, picture: "Picture") -> "Scene":
        """Cheap, however large the picture. It is opaque."""
        return cls(picture.reduced(_THUMBNAIL_SIDE).screen[..., :3])

    def draw(self, viewport: Viewport, background: Rgb, checker: int) -> Pixels:
        """Rows of RGB for the whole screen. What is transparent lies over squares with sides of `checker` pixels."""
        screen = Image.new("RGB", viewport.screen, background)
        columns, rows = viewport.visible(0), viewport.visible(1)
        if columns and rows:
            part = self._part(viewport, columns, rows).convert("RGBA")
            if part.getchannel("A").getextrema()[0] != 255:
                squares = (np.arange(len(rows))[:, None] // checker + np.arange(len(columns)) // checker) % 2
                part = Image.alpha_composite(Image.fromarray(_CHECKER_GREYS[squares]).convert("RGBA"), part)
            if self._marks:
                part.alpha_composite(Image.fromarray(self._marks_in(viewport, *self._marks)))
            screen.paste(part, (viewport.origin[0] + columns.start, viewport.origin[1] + rows.start))
        return np.array(screen)

    def _part(self, viewport: Viewport, columns: range, rows: range) -> Image.Image:
        level = min(max(int(1 / viewport.scale / _OVERSAMPLING).bit_length() - 1, 0), len(self._copies) - 1)
        copy = self._copies[level]
        across, down = (self.size[n] / 2**level / viewport.size[n] for n in (0, 1))
        right, bottom = min(columns.stop * across, copy.width), min(rows.stop * down, copy.height)
        method = Image.Resampling.NEAREST if viewport.scale >= 1 else Image.Resampling.BOX
        return copy.resize(
            (len(columns), len(rows)), method, (columns.start * across, rows.start * down, right, bottom)
        )

    def _marks_in(self, viewport: Viewport, ranks: NDArray[np.unsignedinteger], colors: Pixels) -> Pixels:
        for axis in (1, 0):
            pixels = viewport.visible(axis)
            edges = np.arange(pixels.start, pixels.stop + 1) * self.size[axis] // viewport.size[axis]
            within = (slice(None),) * (1 - axis) + (slice(max(edges[-1], edges[-2] + 1)),)
            ranks = np.maximum.reduceat(ranks[within], edges[:-1], axis=1 - axis)
        return np.take(colors, ranks, axis=0)


def _by_rarity(marks: Pixels, foremost: Rgb | None) -> tuple[NDArray[np.unsignedinteger], Pixels]:
    """Each texel's index into the colours, which go from the commonest to the rarest, with the opaque ones last."""
    packed = np.ascontiguousarray(marks).view(np.uint32)[..., 0]
    colors, counts = np.unique(packed, return_counts=True)
    rgba = colors.view(np.uint8).reshape(-1, 4)
    order = np.lexsort((-counts, (rgba[:, :3] == (foremost or -1)).all(axis=1), rgba[:, 3] == 255))
    ranks = np.argsort(order).astype(np.min_scalar_type(len(colors)))
    return ranks[np.searchsorted(colors, packed)], rgba[order]
