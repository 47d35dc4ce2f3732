"""A picture with a cursor, that can be zoomed and panned."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from textual import events
from textual.message import Message

from tui.app.image.bitmap import Bitmap
from tui.app.image.blocks import Label, brightness
from tui.app.image.protocols import Pixels
from tui.app.image.scene import Rgb, Scene
from tui.app.image.viewport import Point, Viewport
from tui.app.keys import Keys, key

_ARROWS = {"left": "-1, 0", "right": "1, 0", "up": "0, -1", "down": "0, 1"}
_LABEL_LETTERS = 10
_CHECKER_CELLS = 2


class Canvas(Bitmap, can_focus=True):
    BINDINGS: ClassVar[Keys] = [
        *(key(name, f"step({way})", f"Move the cursor {name}") for name, way in _ARROWS.items()),
        *(key(f"shift+{name}", f"nudge({way})", f"One texel {name}") for name, way in _ARROWS.items()),
        *(key(f"ctrl+{name}", f"pan({way})", f"Pan {name}") for name, way in _ARROWS.items()),
        key("+,=", "zoom(1)", "Magnify at the cursor", "Magnify", "+ -"),
        key("-", "zoom(-1)", "Magnify less"),
        key("f", "fit", "Fit the whole picture, or show it at 100%"),
    ]

    @dataclass
    class Moved(Message):
        """The user has moved the cursor or the viewport."""

        canvas: "Canvas"
        picked: bool
        """Whether it was the cursor."""

    scene: Scene | None = None
    cursor: Point | None = None
    _viewport = Viewport((1, 1), (1, 1))
    _backdrop: tuple[object, Pixels] | None = None
    _press: tuple[tuple[float, float], Viewport] | None = None
    _is_dragging = False

    @property
    def viewport(self) -> Viewport:
        if self._viewport.screen != self.pixel_size:
            self._viewport = replace(self._viewport, screen=self.pixel_size)
        return self._viewport

    def show(self, scene: Scene | None) -> None:
        """Zoom and pan stay, if the picture has the size of the last."""
        self.scene = scene
        if scene and scene.size != self._viewport.image:
            self._viewport = Viewport(scene.size, self._viewport.screen)
        self.redraw()

    def point_at(self, texel: Point | None) -> None:
        """Moves the cursor, and pans to it. No message is sent."""
        if texel != self.cursor and texel and self.viewport.contains(texel):
            self._viewport = self.viewport.revealing(texel)
        self.cursor = texel
        self.redraw()

    def follow(self, other: "Canvas") -> None:
        """Takes its cursor, zoom and pan, for pictures side by side."""
        self._viewport = replace(self.viewport, zoom=other.viewport.zoom, center=other.viewport.center)
        self.cursor = other.cursor
        self.redraw()

    def pick(self, texel: Point) -> None:
        """As the user does."""
        if self.scene:
            self.point_at(self.viewport.nearest(texel))
            self.post_message(self.Moved(self, True))

    @property
    def focus_texel(self) -> Point:
        """The cursor; without one, the texel in the middle."""
        viewport = self.viewport
        return viewport.nearest(self.cursor or viewport.texel_at((viewport.screen[0] / 2, viewport.screen[1] / 2)))

    def _look(self, viewport: Viewport) -> None:
        self._viewport = viewport
        self.redraw()
        self.post_message(self.Moved(self, False))

    def action_nudge(self, across: int, down: int) -> None:
        x, y = self.focus_texel
        self.pick((x + across, y + down) if self.cursor else (x, y))

    def action_step(self, across: int, down: int) -> None:
        """By the width of a cell, or by a texel if that is more."""
        texels = max(round(self.cell[0] / self.viewport.scale), 1)
        self.action_nudge(across * texels, down * texels)

    def action_pan(self, across: int, down: int) -> None:
        width, height = self.viewport.screen
        self._look(self.viewport.panned(-across * width / 4, -down * height / 4))

    def action_zoom(self, direction: int) -> None:
        self._look(self.viewport.zoomed(direction, self.focus_texel))

    def action_fit(self) -> None:
        viewport, (x, y) = self.viewport, self.focus_texel
        self._look(replace(viewport, zoom=None if viewport.zoom else 1, center=(x + 0.5, y + 0.5)))

    def _pixel_under(self, event: events.MouseEvent) -> tuple[float, float]:
        """Most terminals tell only the cell."""
        x, y = event.pointer_screen_x - self.content_region.x, event.pointer_screen_y - self.content_region.y
        x, y = (x + 0.5, y + 0.49) if x == int(x) and y == int(y) else (x, y)
        return x * self.cell[0], y * self.cell[1]

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._press, self._is_dragging = (self._pixel_under(event), self.viewport), False
        self.capture_mouse()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._press:
            ((x, y), viewport), pixel = self._press, self._pixel_under(event)
            self._is_dragging |= math.dist(pixel, (x, y)) >= self.cell[0]
            if self._is_dragging:
                self._look(viewport.panned(pixel[0] - x, pixel[1] - y))

    def on_mouse_up(self, event: events.MouseUp) -> None:
        self.release_mouse()
        texel = self.viewport.texel_at(self._pixel_under(event))
        if self._press and not self._is_dragging and self.viewport.contains(texel):
            self.pick(texel)
        self._press = None

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._zoom_at(event, 1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._zoom_at(event, -1)

    def _zoom_at(self, event: events.MouseEvent, direction: int) -> None:
        event.stop()
        viewport = self.viewport
        self._look(viewport.zoomed(direction, viewport.nearest(viewport.texel_at(self._pixel_under(event)))))

    def draw(self, size: Point, background: Rgb) -> tuple[Pixels, Sequence[Label]] | None:
        if self.scene is None:
            return None
        viewport = self.viewport
        source = (self.scene, viewport, background)
        if self._backdrop is None or self._backdrop[0] != source:
            self._backdrop = source, self.scene.draw(viewport, background, _CHECKER_CELLS * self.cell[0])
        pixels = self._backdrop[1].copy()
        if self.cursor and viewport.contains(self.cursor):
            for left, top, right, bottom in self._cursor_bars(self.cursor):
                bar = pixels[max(top, 0) : max(bottom, 0), max(left, 0) : max(right, 0)]
                bar[...] = 255 * (brightness(bar) < 128)[..., None]
        return pixels, list(self._labels(self.scene))

    def _cursor_bars(self, texel: Point) -> list[tuple[int, int, int, int]]:
        """A frame round a large texel, and the arms of a cross round a small one. Its own colour stays in sight."""
        (x, y), side = self.viewport.pixel_of(texel), math.ceil(self.viewport.scale)
        pen, arm, right, bottom = math.ceil(self.cell[0] / 6), 2 * self.cell[0], x + side, y + side
        if side > 2 * pen:
            across = [(x - pen, top, right + pen, top + pen) for top in (y - pen, bottom)]
            return [*across, *((left, y, left + pen, bottom) for left in (x - pen, right))]
        side = max(side, pen)
        across = [(left, y, left + arm, y + side) for left in (x - pen - arm, x + side + pen)]
        return [*across, *((x, top, x + side, top + arm) for top in (y - pen - arm, y + side + pen))]

    def _labels(self, scene: Scene) -> Iterator[Label]:
        """Values inside the texels, once they fit."""
        viewport, picture, (width, height) = self.viewport, scene.picture, self.letter
        side = int(viewport.scale)
        if picture is None or side < max(_LABEL_LETTERS * width, (len(picture.channels) + 1) * height):
            return
        (left, top), (right, bottom) = (viewport.nearest(viewport.texel_at(at)) for at in ((0, 0), viewport.screen))
        margin = (side - len(picture.channels) * height) // 4 * 2
        for y in range(top, bottom + 1):
            for x in range(left, right + 1):
                corner, values = viewport.pixel_of((x, y)), picture.texels[y, x].tolist()
                for line, channel in enumerate(picture.channels):
                    text = f"{channel} {_short(values[max('RGBA'.find(channel), 0)], side // width - 4)}"
                    yield Label(corner[0] + width, corner[1] + margin + line * height, text)


def _short(value: float, letters: int) -> str:
    """With as many digits as fit."""
    exact = [str(value)] if isinstance(value, int) else []
    texts = [*exact, *(f"{value:.{digits}g}" for digits in range(7, 0, -1))]
    return next((text for text in texts if len(text) <= letters), texts[-1])
