"""A list with a cursor that draws only the rows in sight, so that its length costs nothing."""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.geometry import Size
from textual.scroll_view import ScrollView
from textual.strip import Strip

from tui.app.keys import Keys, key

_SIDEWAYS_STEP = 8


class Rows(ScrollView, can_focus=True):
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
        self.cursor = max(min(row, self.row_count - 1), 0)
        self._reveal_cursor()
        self.refresh()

    def choose(self, row: int) -> None:
        before = self.cursor
        self.place_cursor(row)
        if self.cursor != before:
            self.row_chosen(self.cursor)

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

    def render_line(self, y: int) -> Strip:
        row, width = y - self.has_heading + self.scroll_offset.y, self.scrollable_content_region.width
        heading = self.heading() if y < self.has_heading else None
        if heading is None and row >= self.row_count:
            return Strip.blank(width, self.rich_style)
        text = self.row_text(row) if heading is None else heading
        self._widest = max(self._widest, text.cell_len)
        text.truncate(self._shift + width, overflow="ellipsis", pad=True)
        if heading is None and row == self.cursor:
            text.stylize_before(self.get_component_rich_style("rows--cursor"))
        strip = Strip(text.render(self.app.console)).crop(self._shift, self._shift + width)
        return strip.apply_style(self.rich_style)
