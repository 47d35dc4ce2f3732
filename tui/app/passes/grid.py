"""One pass as cells: a row for each attachment, and a column for each subpass. Only whole cells in sight are drawn."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from textual import events
from textual.message import Message
from textual.strip import Strip
from textual.widget import Widget

from tui.app.image.blocks import block_line
from tui.app.image.protocols import Pixels
from tui.app.image.scene import Scene
from tui.app.image.viewport import Viewport
from tui.app.keys import Keys, key
from tui.app.widgets import Cell, styled
from tui.pass_text import attachment_lines, subpass_lines, use_lines

if TYPE_CHECKING:
    from replayer import RenderPass

Spot = tuple[int, int]
"""An attachment's row and a subpass's column."""

_HEADING_LINES = 2
_CELL_LINES = (2, 6)
_TEXT_WIDTHS = (8, 28)
_WIDEST_NAMES = 40
_WIDEST_THUMBNAIL = 16
_ROOM_FOR_A_GAP = 4


class _Layout(NamedTuple):
    names: int
    thumbnail: int
    text: int
    lines: int
    """Of a cell, with the gap below it."""
    rows: int
    columns: int

    @property
    def width(self) -> int:
        return self.thumbnail + 1 + self.text

    @property
    def filled(self) -> int:
        return self.lines - (self.lines >= _ROOM_FOR_A_GAP)


class PassGrid(Widget, can_focus=True):
    BINDINGS: ClassVar[Keys] = [
        key("up,k", "move(-1, 0)", "The attachment above"),
        key("down,j", "move(1, 0)", "The attachment below"),
        key("left,h", "move(0, -1)", "The previous subpass"),
        key("right,l", "move(0, 1)", "The next subpass"),
        key("enter", "open", "View the attachment in this subpass", "View"),
    ]

    class Moved(Message):
        pass

    class Opened(Message):
        pass

    shown: "RenderPass | None" = None
    cursor: Spot = (0, 0)
    _first: Spot = (0, 0)

    def __init__(self) -> None:
        super().__init__()
        self._scenes: Mapping[Spot, Scene] = {}
        self._drawn: dict[tuple[Spot, int, int, object], Pixels] = {}

    def show(self, shown: "RenderPass", cursor: Spot) -> None:
        if shown is not self.shown:
            self.shown, self._first = shown, (0, 0)
            self.show_pictures({})
        self._place(cursor)

    def show_pictures(self, scenes: Mapping[Spot, Scene]) -> None:
        self._scenes, self._drawn = scenes, {}
        self.refresh()

    def _layout_of(self, shown: "RenderPass") -> _Layout:
        (width, height), area = self.size, shown.render_area
        lines = _within((height - _HEADING_LINES) // max(len(shown.attachments), 1), *_CELL_LINES)
        names = min(width // 4, _WIDEST_NAMES)
        share = (width - names) // max(len(shown.subpasses), 1)
        natural = round(2 * (lines - (lines >= _ROOM_FOR_A_GAP)) * area.width / max(area.height, 1))
        thumbnail = _within(min(natural, share * 2 // 5, share - 1 - _TEXT_WIDTHS[0]), 3, _WIDEST_THUMBNAIL)
        text = _within(share - thumbnail - 1, *_TEXT_WIDTHS)
        rows, columns = (height - _HEADING_LINES) // lines, (width - names) // (thumbnail + 1 + text)
        return _Layout(names, thumbnail, text, lines, max(rows, 1), max(columns, 1))

    def _place(self, cursor: Spot) -> None:
        if (shown := self.shown) is None:
            return
        layout = self._layout_of(shown)
        row, column = _within(cursor[0], 0, len(shown.attachments) - 1), _within(cursor[1], 0, len(shown.subpasses) - 1)
        top = min(self._first[0], max(len(shown.attachments) - layout.rows, 0))
        left = min(self._first[1], max(len(shown.subpasses) - layout.columns, 0))
        self.cursor = row, column
        self._first = _within(top, row - layout.rows + 1, row), _within(left, column - layout.columns + 1, column)
        self.refresh()

    def on_resize(self) -> None:
        self._place(self.cursor)

    def action_move(self, down: int, right: int) -> None:
        self._place((self.cursor[0] + down, self.cursor[1] + right))
        self.post_message(self.Moved())

    def action_open(self) -> None:
        self.post_message(self.Opened())

    def on_mouse_scroll_down(self) -> None:
        self.action_move(1, 0)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-1, 0)

    def on_click(self, event: events.Click) -> None:
        if self.shown:
            layout = self._layout_of(self.shown)
            row = self._first[0] + (event.y - _HEADING_LINES) // layout.lines
            column = self._first[1] + (event.x - layout.names) // layout.width
            self.action_move(row - self.cursor[0], column - self.cursor[1])
            if event.chain == 2:
                self.action_open()

    def render_line(self, y: int) -> Strip:
        parts = self._line(self.shown, y) if self.shown else []
        return Strip.join(parts).adjust_cell_length(self.size.width).apply_style(self.rich_style)

    def _line(self, shown: "RenderPass", y: int) -> list[Strip]:
        layout, (top, left) = self._layout_of(shown), self._first
        columns = range(left, min(left + layout.columns, len(shown.subpasses)))
        if y < _HEADING_LINES:
            hidden = (top, len(shown.attachments) - top - layout.rows, left, len(shown.subpasses) - columns.stop)
            more = " ".join(f"{arrow}{count}" for arrow, count in zip("▴▾◂▸", hidden, strict=True) if count > 0)
            titles = ((subpass_lines(shown.subpasses[column])[y], "quiet" if y else "heading") for column in columns)
            corner = self._text((more if y else "", "accent"), layout.names)
            return [corner, *(self._text(title, layout.width) for title in titles)]
        row, line = divmod(y - _HEADING_LINES, layout.lines)
        if row >= layout.rows or (row := row + top) >= len(shown.attachments) or line >= layout.filled:
            return []
        name = "".join(attachment_lines(shown.attachments[row])[line : line + 1])
        parts = [self._text((name, "quiet" if line else "bold"), layout.names)]
        for column in columns:
            lines = use_lines(shown, shown.subpasses[column].uses_of(row), layout.filled)
            tone = ("quiet" if line else "value") + " reverse" * ((row, column) == self.cursor and not line)
            mark = "▸" if (row, column) == self.cursor and not line else " "
            words = self._text([mark, ("".join(lines[line : line + 1]), tone)], layout.text + 1)
            parts += [self._thumbnail((row, column), layout, line), words]
        return parts

    def _text(self, cell: Cell, width: int) -> Strip:
        text = styled(self.app, cell)
        text.truncate(max(width - 1, 1), overflow="ellipsis")
        return Strip(text.render(self.app.console)).adjust_cell_length(width)

    def _thumbnail(self, spot: Spot, layout: _Layout, line: int) -> Strip:
        if (scene := self._scenes.get(spot)) is None:
            return Strip.blank(layout.thumbnail, self.rich_style)
        size, background = (layout.thumbnail, 2 * layout.filled), self.background_colors[1].rgb
        if (wanted := (spot, *size, background)) not in self._drawn:
            self._drawn[wanted] = scene.draw(Viewport(scene.size, size), background, 1)
        return block_line(self._drawn[wanted][2 * line : 2 * line + 2], (), colored=not self.app.no_color)


def _within(value: int, least: int, most: int) -> int:
    return max(min(value, most), least)
