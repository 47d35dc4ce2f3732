"""Drives the UI with Textual's Pilot, and reads what is on its screen."""

import asyncio
import os
import time
from contextlib import asynccontextmanager
from functools import wraps
from pathlib import Path

import pytest
from rich.cells import cell_len

import replayer
from tui.app import Viewer
from tui.app.views import VIEWS

_PATIENCE_SECONDS = 120
_SNAPSHOTS = Path(__file__).parent / "snapshots"

at_both_sizes = pytest.mark.parametrize("size", [(80, 24), (200, 50)], ids=["80x24", "200x50"])


def piloted(test):
    return wraps(test)(lambda *arguments, **fixtures: asyncio.run(test(*arguments, **fixtures)))


class User:
    def __init__(self, pilot):
        self.pilot, self.app, self.shell = pilot, pilot.app, pilot.app.shell

    @property
    def selection(self):
        return self.shell.selection

    async def until(self, condition):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        await self.pilot.pause(0)
        while not condition():
            assert time.monotonic() < deadline, self.text()
            await self.pilot.pause(0.02)
        await self.pilot.pause(0)
        # An app that has crashed never refreshes.
        await asyncio.wait_for(self.app.screen.wait_for_refresh(), _PATIENCE_SECONDS)

    async def settle(self):
        """An answer may lead to a new layout, and that to another question."""
        calm = 0
        while calm < 2:
            await self.until(lambda: self.shell.is_settled and not self._awaits_layout())
            calm = calm + 1 if self.shell.is_settled and not self._awaits_layout() else 0

    def _awaits_layout(self):
        """A widget asks for one when it is next idle, by a message to the screen."""
        widgets = self.app.screen.walk_children(with_self=True)
        return any(
            each._layout_required or each._refresh_styles_required or each.message_queue_size for each in widgets
        )

    async def press(self, *keys):
        for key in keys:
            await self.pilot.press(key)
            await self.settle()

    async def answer(self, text):
        """Replaces the text in the open prompt, and enters it."""
        await self.pilot.press("ctrl+u")
        self.shell.prompt.insert(text)
        await self.press("enter")

    async def click(self, widget, offset=(0, 0), times=1):
        await self.pilot.click(widget, offset, times=times)
        await self.settle()

    async def click_on(self, text, times=1):
        """The first place on the screen that shows it."""
        y, line = next((y, line) for y, line in enumerate(self.text().splitlines()) if text in line)
        await self.click(None, (cell_len(line[: line.index(text)]), y), times)

    async def go(self, view=None, payload=None, **changes):
        self.shell.go(view, payload, **changes)
        await self.settle()

    def _strips(self, widget=None):
        strips = self.app.screen._compositor.render_strips()
        if widget is None:
            return strips
        region = self.app.screen.query_one(widget).region
        return [strip.crop(region.x, region.right) for strip in strips[region.y : region.bottom]]

    def text(self, widget=None):
        """Of the screen, or of the widget that a selector such as `#state` names."""
        return "\n".join(strip.text for strip in self._strips(widget))

    def colors(self, widget="Canvas"):
        """Those of the half blocks in a widget. A cell whose halves are equal is a space in that colour."""
        cells = (each for strip in self._strips(widget) for each in strip if each.style and each.style.color)
        drawn = (each.style for each in cells if "▀" in each.text or each.style.color == each.style.bgcolor)
        return {tuple(style.color.triplet) for style in drawn} - {self.app.screen.background_colors[1].rgb}

    def matches_snapshot(self, name, widget=None):
        """Compares a widget's text, by default the chosen view's, with the stored. UPDATE_SNAPSHOTS=1 stores it."""
        path = _SNAPSHOTS / "{}-{}x{}.txt".format(name, *self.app.size)
        text = self.text(widget or f"#{self.shell.view.NAME}") + "\n"
        if os.environ.get("UPDATE_SNAPSHOTS"):
            path.write_text(text, encoding="utf-8")
        assert text == path.read_text(encoding="utf-8")


@asynccontextmanager
async def viewing(path, size=(80, 24), settle=True, view=None, **place):
    """`view` is the name of a view to open, or a class, which is added if it is not listed."""
    added = [view] if isinstance(view, type) else []
    views = list({each.NAME: each for each in (*VIEWS, *added)}.values())
    with replayer.open(path, browsing=True) as session:
        async with Viewer(session, views=views, **place).run_test(size=size, notifications=True) as pilot:
            user = User(pilot)
            if view:
                user.shell.action_view(getattr(view, "NAME", view))
            if settle:
                await user.settle()
            yield user
