"""Drives the UI with Textual's Pilot, and reads what is on its screen."""

import asyncio
import time
from contextlib import asynccontextmanager
from functools import wraps

import replayer
from tui.app import Viewer

_PATIENCE_SECONDS = 120


def piloted(test):
    return wraps(test)(lambda *arguments, **fixtures: asyncio.run(test(*arguments, **fixtures)))


class User:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    async def until(self, condition):
        deadline = time.monotonic() + _PATIENCE_SECONDS
        await self.pilot.pause()
        while not condition():
            assert time.monotonic() < deadline, self.text()
            await self.pilot.pause(0.02)
        await self.pilot.pause()

    async def settle(self):
        status = self.app.screen_stack[0].query_one("#status")
        await self.until(lambda: not status.has_class("-busy"))

    async def press(self, *keys):
        for key in keys:
            await self.pilot.press(key)
            await self.settle()

    def _strips(self):
        return self.app.screen._compositor.render_strips()

    def text(self):
        return "\n".join(strip.text for strip in self._strips())

    def colors(self, widget="Canvas"):
        """Those of the half blocks in a widget."""
        region = self.app.screen.query_one(widget).region
        strips = [strip.crop(region.x, region.right) for strip in self._strips()[region.y : region.bottom]]
        return {tuple(each.style.color.triplet) for strip in strips for each in strip if "▀" in each.text}


@asynccontextmanager
async def viewing(path, size=(80, 24), settle=True, **place):
    with replayer.open(path, browsing=True) as session:
        async with Viewer(session, **place).run_test(size=size, notifications=True) as pilot:
            user = User(pilot)
            if settle:
                await user.settle()
            yield user
