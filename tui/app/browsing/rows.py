"""A list with a cursor that draws only the rows in sight, so that its length costs nothing."""

from typing import ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.geometry import Region, Size
from textual.scroll_view import ScrollView
from textual.strip import Strip


class Rows(ScrollView, can_focus=True):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"rows--cursor"}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,k", "move(-1)", "Up", show=False),
        Binding("down,j", "move(1)", "Down", show=False),
        Binding("pageup", "page(-1)", "Page up", show=False),
        Binding("pagedown", "page(1)", "Page down", show=False),
        Binding("home", "leap(-1)", "First", show=False),
        Binding("end", "leap(1)", "Last", show=False),
    ]

    cursor = 0

    def row_text(self, row: int) -> Text:
        raise NotImplementedError

    def row_chosen(self, row: int) -> None:
        """The user moved the cursor."""
        raise NotImplementedError

    @property
    def row_count(self) -> int:
        return self.virtual_size.height

    def set_row_count(self, count: int) -> None:
        self.virtual_size = Size(0, count)
        self.refresh()

    def place_cursor(self, row: int) -> None:
        self.cursor = row
        self.refresh()
        self.call_after_refresh(self._reveal_cursor)

    def choose(self, row: int) -> None:
        row = max(min(row, self.row_count - 1), 0)
        if self.row_count and row != self.cursor:
            self.place_cursor(row)
            self.row_chosen(row)

    def _reveal_cursor(self) -> None:
        self.scroll_to_region(Region(0, self.cursor - 1, 1, 3), animate=False, immediate=True)

    def on_resize(self) -> None:
        self.call_after_refresh(self._reveal_cursor)

    def action_move(self, rows: int) -> None:
        self.choose(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.action_move(pages * self.size.height)

    def action_leap(self, direction: int) -> None:
        self.action_move(direction * self.row_count)

    def on_click(self, event: events.Click) -> None:
        if (place := event.get_content_offset(self)) and place.y + self.scroll_offset.y < self.row_count:
            self.choose(place.y + self.scroll_offset.y)

    def render_line(self, y: int) -> Strip:
        row, width = y + self.scroll_offset.y, self.scrollable_content_region.width
        if row >= self.row_count:
            return Strip.blank(width, self.rich_style)
        text = self.row_text(row)
        text.truncate(width, overflow="ellipsis", pad=True)
        if row == self.cursor:
            text.stylize(self.get_component_rich_style("rows--cursor"))
        return Strip(text.render(self.app.console), width).apply_style(self.rich_style)
