"""Kitty and sixel graphics over Textual's cells.

Textual knows nothing of them. So the application tells each `Painter` which cells it has just written, and the painter
draws again what was lost there. A picture is sent in tiles, and only those that have changed, which suits SSH.
"""

import asyncio
import itertools
import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from rich.console import RenderableType
from textual._compositor import ChopsUpdate
from textual.app import App
from textual.geometry import Region
from textual.screen import Screen

from tui.app.image import protocols
from tui.app.image.protocols import Pixels
from tui.terminal import Graphics

_TILE_COLUMNS, _TILE_ROWS = 32, 6
"""Six rows are whole bands of sixels, whatever the height of a cell."""
_numbers = itertools.count((os.getpid() % 0x7F + 1) << 24)


class GraphicsApp(App[None]):
    graphics: Graphics | None = None
    """Set it before the application runs. None for half blocks."""

    def __init__(self) -> None:
        super().__init__()
        self.painters: dict[Painter, Callable[[Sequence[Region] | None], None]] = {}
        """Each with whom to tell of the cells that were written; None stands for all."""

    def write_to_terminal(self, sequences: str) -> None:
        if sequences and self._driver:
            self._driver.write(sequences)
            self._driver.flush()

    def _display(self, screen: Screen[Any], renderable: RenderableType | None) -> None:
        # Textual has no public way to learn what it wrote.
        super()._display(screen, renderable)
        if self.painters and renderable is not None:
            spans = renderable.spans if isinstance(renderable, ChopsUpdate) else None
            written = None if spans is None else [Region(start, y, end - start, 1) for y, start, end in spans]
            for tell in list(self.painters.values()):
                tell(written)

    def exit(self, result: None = None, return_code: int = 0, message: RenderableType | None = None) -> None:
        for painter in self.painters:
            painter.erase()
        self.painters.clear()
        super().exit(result, return_code, message)


@dataclass
class _Tile:
    number: int = field(default_factory=lambda: next(_numbers))
    pixels: Pixels | None = None
    sequence: str = ""
    """What draws those pixels."""


class Painter:
    def __init__(self, graphics: Graphics, write: Callable[[str], None]) -> None:
        self._graphics, self._write = graphics, write
        self.region: Region | None = None
        """The cells that it draws over, if any."""
        self._tiles: dict[Region, _Tile] = {}
        self._waiting: Pixels | None = None
        self._task: asyncio.Task[None] | None = None

    def draw(self, region: Region, pixels: Pixels) -> None:
        """Returns at once. Of several pictures that wait to be encoded, only the newest is."""
        if region != self.region:
            self.erase()
            self.region, self._tiles = region, {cells: _Tile() for cells in _tiles_of(region)}
        self._waiting = pixels
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._send())

    def restore(self, written: Sequence[Region] | None) -> None:
        """Text wipes out sixels. Kitty's images go only with the whole screen, as when it is resized."""
        if written is None or self._graphics.protocol == "sixel":
            lost = [cells for cells in self._tiles if written is None or any(map(cells.overlaps, written))]
            self._write("".join(self._tiles[cells].sequence for cells in lost))

    def erase(self) -> None:
        """Sixels go when the cells are next written."""
        if self._graphics.protocol == "kitty":
            self._write("".join(protocols.kitty_erase(tile.number) for tile in self._tiles.values() if tile.sequence))
        self.region, self._tiles, self._waiting = None, {}, None

    async def _send(self) -> None:
        while self._waiting is not None and self.region:
            pixels, tiles, self._waiting = self._waiting, self._tiles, None
            changed = await asyncio.to_thread(self._encode, self.region, pixels, tiles)
            if tiles is self._tiles:
                tiles.update(changed)
                self._write("".join(tile.sequence for tile in changed.values()))

    def _encode(self, region: Region, pixels: Pixels, tiles: dict[Region, _Tile]) -> dict[Region, _Tile]:
        (width, height), changed = self._graphics.cell, {}
        for cells, tile in tiles.items():
            left, top, right, bottom = cells.translate(-region.offset).corners
            part = np.ascontiguousarray(pixels[top * height : bottom * height, left * width : right * width])
            if tile.pixels is None or not np.array_equal(part, tile.pixels):
                is_kitty = self._graphics.protocol == "kitty"
                image = protocols.kitty(part, tile.number) if is_kitty else protocols.sixel(part, self._graphics.colors)
                changed[cells] = _Tile(tile.number, part, f"\x1b7\x1b[{cells.y + 1};{cells.x + 1}H{image}\x1b8")
        return changed


def _tiles_of(region: Region) -> Iterator[Region]:
    for y in range(region.y, region.bottom, _TILE_ROWS):
        for x in range(region.x, region.right, _TILE_COLUMNS):
            yield Region(x, y, _TILE_COLUMNS, _TILE_ROWS).intersection(region)
