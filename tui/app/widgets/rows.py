"""A list with a cursor that draws only the rows in sight, so that its length costs nothing."""

from typing import ClassVar, Self

from rich.segment import Segment
from rich.style import Style
from rich.text import Text
from textual import events
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from tui.app.keys import Keys, key
from tui.app.widgets.fitted import Fitted

_SIDEWAYS_STEP = 8
_MOST_KEPT_LINES = 1000


class Rows(ScrollView, Fitted, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"rows--cursor"}
    BINDINGS: ClassVar[Keys] = [
        key("up,k", "move(-1)", "Up"),
        key("down,j", "move(1)", "Down"),
        key("pageup", "page(-1)", "A page up"),
        key("pagedown", "page(1)", "A page down"),
        key("home", "leap(-1)", "To the first row"),
        key("end", "leap(1)", "To the last row"),
        key("shift+left,left", "shift(-1)", "Scroll long rows to the left"),
        key("shift+right,right", "shift(1)", "Scroll long rows to the right"),
    ]

    cursor = 0
    row_count = 0
    has_heading = False
    _shift = 0
    _widest = 0
    _top = 0
    _look = (0, Style(), Style())
    _lines: dict[tuple[int | None, bool], Strip]

    def row_text(self, row: int) -> Text:
        raise NotImplementedError

    def row_chosen(self, row: int) -> None:
        """The user moved the cursor."""

    def heading(self) -> Text:
        """A line that stays above the rows, if `has_heading`."""
        raise NotImplementedError

    def set_row_count(self, count: int) -> None:
        self.row_count, self._widest, self._shift = count, 0, 0
        self.cursor = max(min(self.cursor, count - 1), 0)
        self.virtual_size = Size(0, count + self.has_heading)
        self.refresh()
        self.call_after_refresh(self._reveal_cursor)

    def place_cursor(self, row: int) -> None:
        """Without a word to anyone."""
        self._move_cursor(row)
        self.refresh()

    def choose(self, row: int) -> None:
        before = self.cursor
        self._move_cursor(row)
        if self.cursor != before:
            super().refresh()
            self.row_chosen(self.cursor)

    def _move_cursor(self, row: int) -> None:
        self.cursor = max(min(row, self.row_count - 1), 0)
        self._reveal_cursor()

    def _reveal_cursor(self) -> None:
        if (height := self.size.height - self.has_heading) > 0:
            margin = min(2, (height - 1) // 2)
            top = min(max(self.scroll_offset.y, self.cursor + margin + 1 - height), self.cursor - margin)
            self.scroll_to(y=max(top, 0), animate=False, immediate=True, force=True)

    def on_resize(self) -> None:
        self.call_after_refresh(self._reveal_cursor)

    def action_move(self, rows: int) -> None:
        self.choose(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.action_move(pages * (self.size.height - self.has_heading))

    def action_leap(self, direction: int) -> None:
        self.action_move(direction * self.row_count)

    def action_shift(self, direction: int) -> None:
        hidden = self._widest - self.scrollable_content_region.width
        self._shift = max(min(self._shift + direction * _SIDEWAYS_STEP, hidden), 0)
        self.refresh()

    def on_click(self, event: events.Click) -> None:
        place = event.get_content_offset(self)
        if place and place.y >= self.has_heading:
            row = place.y - self.has_heading + self.scroll_offset.y
            if row < self.row_count:
                self.choose(row)
                if event.chain == 2:
                    self.action_open()

    def action_open(self) -> None:
        """Enter, or a double click."""

    def refresh(self, *regions: Region, repaint: bool = True, layout: bool = False, recompose: bool = False) -> Self:
        """Asks for the rows' text again. Moving the cursor and scrolling do not."""
        self._lines = {}
        return super().refresh(*regions, repaint=repaint, layout=layout, recompose=recompose)

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        self.vertical_scrollbar.position = new_value
        super().refresh()

    def render_lines(self, crop: Region) -> list[Strip]:
        look = self.scrollable_content_region.width, self.rich_style, self.get_component_rich_style("rows--cursor")
        if look != self._look or len(self._lines) > _MOST_KEPT_LINES:
            self._look, self._lines = look, {}
        self._top = self.scroll_offset.y
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        row = None if y < self.has_heading else min(y - self.has_heading + self._top, self.row_count)
        if (line := self._lines.get(which := (row, row == self.cursor))) is None:
            line = self._lines[which] = self._draw(row)
        return line

    def _draw(self, row: int | None) -> Strip:
        """None is the heading."""
        width, style, cursor_style = self._look
        if row == self.row_count:
            return Strip.blank(width, style)
        text = self.heading() if row is None else self.row_text(row)
        self._widest = max(self._widest, text.cell_len)
        text.truncate(self._shift + width, overflow="ellipsis", pad=True)
        segments = Segment.apply_style(
            text.render(self.app.console), style + cursor_style if row == self.cursor else style
        )
        strip = Strip(segments, self._shift + width)
        return strip.crop(self._shift)
