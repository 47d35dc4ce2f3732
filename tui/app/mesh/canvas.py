"""A wireframe in braille, and the keys and mouse that move its camera."""

from collections.abc import Callable, Sequence
from itertools import groupby
from operator import itemgetter
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from rich.text import Text
from textual import events
from textual.geometry import Offset
from textual.widget import Widget

from replayer import Camera, Ink
from tui.app.keys import Keys, key
from tui.app.widgets import Cell, Span, styled

DOTS = (2, 4)
"""Across and down a cell, which makes them about square."""

_BRAILLE, _BITS = 0x2800, np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_MARK = "◆"
_TONES = {Ink.VIEW_VOLUME: "quiet", Ink.EDGE: "value", Ink.SELECTED_EDGE: "warn bold", Ink.SELECTED_VERTEX: "bad"}
_DEGREES_A_KEY, _DEGREES_A_COLUMN = 15, 3
_ZOOM_STEP, _ZOOM_RANGE = 1.4, (1e-3, 1e6)
_COLUMNS_A_KEY = 4


def braille(inks: NDArray[np.uint8]) -> list[Cell]:
    """A cell has one colour, that of its strongest ink. The selected vertex has a sign of its own."""
    cells = inks.reshape(-1, DOTS[1], inks.shape[1] // DOTS[0], DOTS[0]).swapaxes(1, 2)
    codes = _BRAILLE + ((cells > 0) * _BITS).sum(axis=(2, 3))
    strongest = cells.max(axis=(2, 3))
    codes = np.select([strongest == Ink.NOTHING, strongest == Ink.SELECTED_VERTEX], [ord(" "), ord(_MARK)], codes)
    return list(map(_runs, strongest.tolist(), codes.tolist()))


def _runs(inks: Sequence[Ink], codes: Sequence[int]) -> list[Span]:
    runs = groupby(zip(inks, codes, strict=True), itemgetter(0))
    return [("".join(chr(code) for _, code in run), _TONES.get(ink, "")) for ink, run in runs]


class WireframeCanvas(Widget, can_focus=True):
    BINDINGS: ClassVar[Keys] = [
        key("left", "turn(-1, 0)", "Turn the wireframe to the left; so does a drag"),
        key("right", "turn(1, 0)", "Turn it to the right"),
        key("up", "turn(0, -1)", "Tilt it up"),
        key("down", "turn(0, 1)", "Tilt it down"),
        key("shift+left", "pan(-1, 0)", "Move it to the left; so does a drag with the right button"),
        key("shift+right", "pan(1, 0)", "Move it to the right"),
        key("shift+up", "pan(0, -1)", "Move it up"),
        key("shift+down", "pan(0, 1)", "Move it down"),
    ]
    ALLOW_SELECT = False

    def __init__(self, redraw: Callable[[], None]) -> None:
        super().__init__()
        self.camera, self._redraw = Camera(), redraw
        self._lines: Sequence[Cell] = ()
        self._dragged_to: Offset | None = None

    def show(self, lines: Sequence[Cell]) -> None:
        self._lines = lines
        self.refresh()

    def render(self) -> Text:
        return Text("\n").join(styled(self.app, line) for line in self._lines)

    def look(self, camera: Camera) -> None:
        self.camera = camera
        self._redraw()

    def _turn(self, right: float, down: float) -> None:
        yaw, pitch = (self.camera.yaw - right + 180) % 360 - 180, min(max(self.camera.pitch + down, -90), 90)
        self.look(self.camera._replace(yaw=yaw, pitch=pitch))

    def _pan(self, columns: float, rows: float) -> None:
        step = 2 / max(min(self.size.width * DOTS[0], self.size.height * DOTS[1]), 1) / self.camera.zoom
        x, y = self.camera.pan
        self.look(self.camera._replace(pan=(x - columns * DOTS[0] * step, y + rows * DOTS[1] * step)))

    def action_turn(self, right: int, down: int) -> None:
        self._turn(right * _DEGREES_A_KEY, down * _DEGREES_A_KEY)

    def action_pan(self, right: int, down: int) -> None:
        self._pan(right * _COLUMNS_A_KEY, down * _COLUMNS_A_KEY / 2)

    def action_zoom(self, steps: int) -> None:
        least, most = _ZOOM_RANGE
        self.look(self.camera._replace(zoom=min(max(self.camera.zoom * _ZOOM_STEP**steps, least), most)))

    def on_resize(self) -> None:
        self._redraw()

    def on_mouse_down(self, event: events.MouseDown) -> None:
        self._dragged_to = event.screen_offset
        self.capture_mouse()

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self._dragged_to is None:
            return
        (columns, rows), self._dragged_to = event.screen_offset - self._dragged_to, event.screen_offset
        if event.button > 1 or event.shift:
            self._pan(columns, rows)
        else:
            self._turn(columns * _DEGREES_A_COLUMN, 2 * rows * _DEGREES_A_COLUMN)

    def on_mouse_up(self) -> None:
        self._dragged_to = None
        self.release_mouse()

    def on_mouse_scroll_up(self) -> None:
        self.action_zoom(1)

    def on_mouse_scroll_down(self) -> None:
        self.action_zoom(-1)
