"""A widget of pixels: the terminal's own where it has graphics, else half blocks."""

from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from textual.errors import NoWidget
from textual.filter import ANSIToTruecolor, LineFilter, NoColor
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tui.app.image.blocks import Label, block_line, brightness
from tui.app.image.graphics import GraphicsApp, Painter
from tui.app.image.protocols import Pixels
from tui.app.image.scene import Rgb
from tui.app.image.viewport import Point

_HALF_BLOCKS = (1, 2)
_FONT_CELL = (6, 12)
_PROBE_STEP = (8, 2)
"""Whatever may lie over a picture, such as a notification, has at least so many columns and rows."""


class Bitmap(Widget):
    """A subclass implements `draw`, and calls `redraw` when that would give something else."""

    DEFAULT_CSS = "Bitmap { width: 1fr; height: 1fr; }"
    ALLOW_SELECT = False

    _painter: Painter | None = None
    _is_covered = False
    """Graphics would hide what lies over them, so blocks stand in meanwhile."""
    _drawn_for: object = None
    _pixels: Pixels | None = None
    _lines: Sequence[tuple[object, Strip]] = ()
    """Each with what it was made from."""

    def draw(self, size: Point, background: Rgb) -> tuple[Pixels, Sequence[Label]] | None:
        """Rows of RGB of that width and height, and text over them; None for nothing."""
        raise NotImplementedError

    @property
    def cell(self) -> Point:
        """In pixels."""
        app = self.app
        return app.graphics.cell if isinstance(app, GraphicsApp) and app.graphics else _HALF_BLOCKS

    @property
    def letter(self) -> Point:
        """The pixels of one character of a label."""
        return _HALF_BLOCKS if self.cell == _HALF_BLOCKS else _FONT_CELL

    @property
    def pixel_size(self) -> Point:
        return self.size.width * self.cell[0], self.size.height * self.cell[1]

    def on_mount(self) -> None:
        if isinstance(app := self.app, GraphicsApp) and app.graphics:
            self._painter = Painter(app.graphics, app.write_to_terminal)
            app.painters[self._painter] = self._after_display

    def on_unmount(self) -> None:
        if self._painter and isinstance(self.app, GraphicsApp):
            self.app.painters.pop(self._painter, None)
            self._painter.erase()

    def redraw(self) -> None:
        """Only the lines that change are sent to the terminal again."""
        if self._drawn_for is None:
            self.refresh()
            return
        earlier = self._lines
        self._draw()
        for y, (_, line) in enumerate(self._lines):
            if y >= len(earlier) or line is not earlier[y][1]:
                self.refresh(Region(0, y, self.size.width, 1))
        if self._painter and self._painter.region:
            self._place(self._painter)

    def get_line_filters(self) -> Sequence[LineFilter]:
        """Pictures have no ANSI colours to convert, and looking for them in every cell is slow."""
        return [each for each in super().get_line_filters() if not isinstance(each, ANSIToTruecolor)]

    def render_line(self, y: int) -> Strip:
        if self._drawn_for != self._circumstances():
            self._draw()
        return self._lines[y][1] if y < len(self._lines) else Strip.blank(self.size.width, self.rich_style)

    def _circumstances(self) -> object:
        return self.size, self.rich_style, self._is_covered

    def _draw(self) -> None:
        (columns, rows), self._drawn_for = self.size, self._circumstances()
        drawn = self.draw(self.pixel_size, self.background_colors[1].rgb) if columns and rows else None
        pixels, labels = drawn or (None, ())
        if self._painter and pixels is not None:
            self._pixels, labels = _lettered(pixels, labels), ()
            small = Image.fromarray(pixels).resize((columns, 2 * rows), Image.Resampling.BOX)
            pixels = np.asarray(small) if self._is_covered else None
        else:
            self._pixels = None
        known, lines, colored = dict(self._lines), [], self._has_colors()
        for y in range(rows):
            own = tuple(label for label in labels if label.y // 2 == y)
            pair = None if pixels is None else pixels[2 * y : 2 * y + 2]
            key = (columns, self.rich_style) if pair is None else (pair.tobytes(), own)
            if key not in known:
                blank = Strip.blank(columns, self.rich_style)
                known[key] = blank if pair is None else block_line(pair, own, colored=colored)
            lines.append((key, known[key]))
        self._lines = lines

    def _has_colors(self) -> bool:
        """Sixteen are too few for a picture."""
        has_sixteen = self.app.console.color_system == "standard" and not self.app.is_headless
        return not (has_sixteen or any(isinstance(each, NoColor) for each in self.get_line_filters()))

    def _after_display(self, written: Sequence[Region] | None) -> None:
        assert self._painter is not None
        region, painted = self.content_region, self._painter.region
        if written is not None and not any(each and any(map(each.overlaps, written)) for each in (region, painted)):
            return
        if (is_covered := bool(region) and not self._is_in_front(region)) != self._is_covered:
            self._is_covered = is_covered
            self.refresh()
        if painted == region and not is_covered:
            self._painter.restore(written)
        self._place(self._painter)

    def _place(self, painter: Painter) -> None:
        region = self.content_region
        if self._drawn_for != self._circumstances():
            self._draw()
        if self._pixels is not None and region and not self._is_covered:
            painter.draw(region, self._pixels)
        elif painter.region:
            painter.erase()
            self.refresh()

    def _is_in_front(self, region: Region) -> bool:
        screen = self.screen
        # A sixel image on the last line would scroll the screen.
        if self.app.screen is not screen or region.bottom >= screen.size.height:
            return False
        columns = (*range(region.x, region.right, _PROBE_STEP[0]), region.right - 1)
        rows = (*range(region.y, region.bottom, _PROBE_STEP[1]), region.bottom - 1)
        try:
            return all(screen.get_widget_at(x, y)[0] is self for x in columns for y in rows)
        except NoWidget:
            return False


def _lettered(pixels: Pixels, labels: Sequence[Label]) -> Pixels:
    if not labels:
        return pixels
    image, font = Image.fromarray(pixels), ImageFont.load_default_imagefont()
    pen, (height, width, _) = ImageDraw.Draw(image), pixels.shape
    for x, y, text in labels:
        under = pixels[min(max(y + _FONT_CELL[1] // 2, 0), height - 1), min(max(x, 0), width - 1)]
        pen.text((x, y), text, "white" if brightness(under) < 128 else "black", font)
    return np.asarray(image)
