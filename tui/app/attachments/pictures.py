"""One large picture, and a strip of all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from rich.segment import Segment
from rich.text import Text
from textual import events
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from tui.app.attachments.blocks import half_blocks
from tui.app.worker import Shot

_WIDEST_THUMBNAIL = 26
_NARROWEST_THUMBNAIL = 8


class _Drawn(Widget):
    """Draws its lines once for each content, size and background."""

    shots: Sequence[Shot] = ()
    chosen = 0
    _drawn: tuple[object, list[Strip]] = (None, [])

    def show(self, shots: Sequence[Shot], chosen: int) -> None:
        self.shots, self.chosen, self._drawn = shots, chosen, (None, [])
        self.refresh()

    def draw(self, columns: int, rows: int) -> list[Strip]:
        raise NotImplementedError

    def render_line(self, y: int) -> Strip:
        key = (self.size, self.rich_style)
        if self._drawn[0] != key:
            self._drawn = key, self.draw(*self.size) if self.shots else []
        lines = self._drawn[1]
        return lines[y] if y < len(lines) else Strip.blank(self.size.width, self.rich_style)


class Canvas(_Drawn):
    def draw(self, columns: int, rows: int) -> list[Strip]:
        return half_blocks(self.shots[self.chosen].image, columns, rows, self.rich_style)


class Filmstrip(_Drawn):
    """Names on its last line, under thumbnails if it is tall enough."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {"filmstrip--chosen", "filmstrip--other"}

    @dataclass
    class Chosen(Message):
        index: int

    def _places(self) -> tuple[range, int, int]:
        """The shots in sight, the width of each, and the margin before them."""
        columns = self.size.width
        narrowest = max(_NARROWEST_THUMBNAIL, *(len(shot.target) + 2 for shot in self.shots))
        width = max(min(columns // len(self.shots), _WIDEST_THUMBNAIL), narrowest)
        count = max(min(columns // width, len(self.shots)), 1)
        first = max(min(self.chosen - count // 2, len(self.shots) - count), 0)
        return range(first, first + count), width, max(columns - count * width, 0) // 2

    def draw(self, columns: int, rows: int) -> list[Strip]:
        (indices, width, margin), background = self._places(), self.rich_style
        gap, cells = Strip.blank(1, background), []
        for index in indices:
            style = self.get_component_rich_style("filmstrip--chosen" if index == self.chosen else "filmstrip--other")
            name = Text(self.shots[index].target)
            name.align("center", width - 2)
            lines = half_blocks(self.shots[index].image, width - 2, rows - 1, background)
            cells.append([Strip.join([gap, line, gap]) for line in (*lines, Strip([Segment(name.plain, style)]))])
        start = Strip.blank(margin, background)
        return [Strip.join([start, *line]).adjust_cell_length(columns, background) for line in zip(*cells, strict=True)]

    def on_click(self, event: events.Click) -> None:
        if self.shots:
            indices, width, margin = self._places()
            if (index := indices.start + (event.x - margin) // width) in indices:
                self.post_message(self.Chosen(index))
