import os
import pty
import select
import termios
import threading

import numpy as np
import pytest
from textual.screen import ModalScreen
from textual.widgets import Static

from tests.app.driving import piloted
from tests.app.terminals import Terminal
from tui import terminal
from tui.app.image import protocols
from tui.app.image.canvas import Canvas
from tui.app.image.graphics import GraphicsApp
from tui.app.image.scene import Scene
from tui.terminal import Graphics, detect_graphics

CELL = (4, 8)
NOISE = np.random.default_rng(0).integers(0, 256, (61, 130, 3), np.uint8)
# Multiples of 51 are whole percentages, so sixel has them exactly.
FEW_COLORS = (NOISE[:8, :16] // 51 * 51).astype(np.uint8)


def _shown(sequence, pixels):
    screen = Terminal(pixels.shape[1], pixels.shape[0], (1, 1))
    screen.write(sequence)
    return screen.screen


def test_kitty_carries_every_pixel_in_chunks():
    assert np.array_equal(_shown(protocols.kitty(NOISE, 7), NOISE), NOISE)


@pytest.mark.parametrize(("down", "across"), [(1, 1), (2, 3), (5, 4), (7, 70)])
def test_sixel_is_exact_for_few_colours(down, across):
    pixels = FEW_COLORS.repeat(down, axis=0).repeat(across, axis=1)
    assert np.array_equal(_shown(protocols.sixel(pixels, 256), pixels), pixels)


@pytest.mark.parametrize(("colors", "error"), [(256, 6), (16, 20)])
def test_sixel_keeps_to_the_colours_that_the_terminal_has(colors, error):
    y, x = np.mgrid[:61, :130]
    pixels = np.uint8(np.stack([x, 2 * y, x + y], axis=-1))
    shown = _shown(protocols.sixel(pixels, colors), pixels)
    assert len(np.unique(shown.reshape(-1, 3), axis=0)) <= colors
    assert shown.min() >= 0 and np.abs(shown - pixels).mean() < error


def _detected(answers, **environment):
    """Gives also what was asked, of a terminal that knows these answers."""
    outer, inner = pty.openpty()
    asked, settings, done = [], termios.tcgetattr(inner), threading.Event()

    def serve():
        while not done.is_set():
            if select.select([outer], [], [], 0.01)[0]:
                asked.append(os.read(outer, 4096).decode())
                os.write(outer, "".join(text for question, text in answers.items() if question in asked[-1]).encode())

    (server := threading.Thread(target=serve)).start()
    try:
        graphics = detect_graphics({"TERM": "xterm-256color", **environment}, inner)
        assert termios.tcgetattr(inner) == settings
    finally:
        done.set()
        server.join()
        os.close(outer)
        os.close(inner)
    return graphics, "".join(asked)


SIZE = {"\x1b[16t": "\x1b[6;20;10t"}
KITTY = {"a=q": "\x1b_Gi=31;OK\x1b\\", **SIZE, "\x1b[c": "\x1b[?62;c"}
SIXEL = {**SIZE, "\x1b[?1;1;0S": "\x1b[?1;0;16S", "\x1b[c": "\x1b[?63;1;4;22c"}
PLAIN = {**SIZE, "\x1b[c": "\x1b[?64;1;14;22c"}


@pytest.mark.parametrize(
    ("answers", "environment", "graphics"),
    [
        (KITTY, {}, Graphics("kitty", (10, 20))),
        (SIXEL, {}, Graphics("sixel", (10, 20), 16)),
        (PLAIN, {}, None),
        ({"\x1b[c": SIXEL["\x1b[c"]}, {}, None),
        ({"\x1b[c": PLAIN["\x1b[c"]}, {"VKCAPTURE_GRAPHICS": "kitty"}, Graphics("kitty", (8, 16))),
        (PLAIN, {"VKCAPTURE_GRAPHICS": "sixel", "TMUX": "1"}, Graphics("sixel", (10, 20))),
    ],
)
def test_the_terminal_is_asked_what_it_has(answers, environment, graphics):
    assert _detected(answers, **environment)[0] == graphics


@pytest.mark.parametrize(
    "environment", [{"VKCAPTURE_GRAPHICS": "blocks"}, {"TMUX": "1"}, {"TERM": "screen-256color"}, {"NO_COLOR": "1"}]
)
def test_nothing_is_asked_where_blocks_are_wanted_or_safer(environment):
    assert _detected(KITTY, **environment) == (None, "")


def test_a_terminal_that_never_answers_gets_blocks(monkeypatch):
    monkeypatch.setattr(terminal, "_PATIENCE_SECONDS", 0.05)
    assert _detected({})[0] is None


class _OnePicture(GraphicsApp):
    """Its canvas is 64 by 16 cells from the second line, so each texel is 16 pixels wide."""

    CSS = "Canvas { width: 64; height: 16; }"

    def __init__(self, protocol):
        super().__init__()
        self.graphics, self.terminal, self.canvas = Graphics(protocol, CELL), Terminal(80, 24, CELL), Canvas()

    def compose(self):
        yield from (Static("title"), self.canvas)

    def write_to_terminal(self, sequences):
        self.terminal.write(sequences)

    @property
    def shows_picture(self):
        return np.array_equal(self.terminal.screen[8:136, :256], FEW_COLORS.repeat(16, axis=0).repeat(16, axis=1))


async def _until(pilot, condition):
    for _ in range(2000):
        if condition():
            return
        await pilot.pause(0.01)
    pytest.fail("it never came about")


@pytest.mark.parametrize("protocol", ["kitty", "sixel"])
@piloted
async def test_a_picture_is_placed_over_its_widget_and_a_cursor_sends_one_tile(protocol):
    async with (app := _OnePicture(protocol)).run_test() as pilot:
        app.canvas.show(Scene(FEW_COLORS))
        await _until(pilot, lambda: app.shows_picture)
        await pilot.pause()
        received = app.terminal.received
        app.canvas.point_at((2, 1))
        await _until(pilot, lambda: not app.shows_picture)
        assert app.terminal.received == received + 1


@piloted
async def test_sixels_are_drawn_again_where_text_was_written():
    async with (app := _OnePicture("sixel")).run_test() as pilot:
        app.canvas.show(Scene(FEW_COLORS))
        await _until(pilot, lambda: app.shows_picture)
        app.terminal.images.clear()
        app.canvas.refresh()
        await _until(pilot, lambda: app.shows_picture)


@piloted
async def test_kitty_images_go_when_hidden_or_covered_and_on_exit():
    async with (app := _OnePicture("kitty")).run_test() as pilot:
        app.canvas.show(Scene(FEW_COLORS))
        ways = [
            (lambda: app.canvas.set_styles("display: none;"), lambda: app.canvas.set_styles("display: block;")),
            (lambda: app.push_screen(ModalScreen()), app.pop_screen),
            (app.exit, lambda: None),
        ]
        for hide, show in ways:
            await _until(pilot, lambda: app.shows_picture)
            hide()
            await _until(pilot, lambda: not app.terminal.images)
            show()
