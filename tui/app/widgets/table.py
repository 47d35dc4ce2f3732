"""Items as rows of cells. Only those in sight are turned into text."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from rich.cells import cell_len
from rich.text import Text
from textual.message import Message

from tui.app.keys import Keys, key
from tui.app.widgets.cells import Cell, plain, styled
from tui.app.widgets.rows import Rows

T = TypeVar("T")

_MEASURED_ROWS = 100


class Column(NamedTuple):
    title: str = ""
    widest: int = 40
    """Longer cells are cut short, except in the last column."""
    right: bool = False


class Table(Rows, Generic[T]):
    BINDINGS: ClassVar[Keys] = [key("enter", "open", "Open the row")]
    GAP: ClassVar[str] = "  "

    @dataclass
    class _AboutRow(Message):
        table: "Table[Any]"
        item: Any

        @property
        def control(self) -> "Table[Any]":
            return self.table

    class Highlighted(_AboutRow):
        """The user moved the cursor."""

    class Opened(_AboutRow):
        """Enter, or a double click."""

    def __init__(self, *, id: str | None = None, classes: str | None = None) -> None:
        super().__init__(id=id, classes=classes)
        self.items: Sequence[T] = ()
        self._cells: Callable[[T], Sequence[Cell]] = lambda _: ()
        self._columns: Sequence[Column] = ()
        self._widths: list[int] = []

    @property
    def item(self) -> T | None:
        """The one at the cursor."""
        return self.item_at(self.cursor) if self.row_count else None

    def item_at(self, row: int) -> T:
        return self.items[row]

    def show(
        self,
        items: Sequence[T],
        cells: Callable[[T], Sequence[Cell]],
        columns: Sequence[Column | str] = (),
        cursor: int | None = None,
    ) -> None:
        """A row with one cell spans all columns. The cursor stays on its row unless it is given."""
        self.items, self._cells = items, cells
        self._columns = [Column(each) if isinstance(each, str) else each for each in columns]
        self._widths = [cell_len(each.title) for each in self._columns]
        self.has_heading = any(self._widths)
        self.lay_out()
        count = self.row_count
        for row in {*range(min(count, _MEASURED_ROWS)), *range(max(count - _MEASURED_ROWS, 0), count)}:
            self._measure(self.cells_at(row))
        if cursor is not None:
            self.place_cursor(cursor)

    def lay_out(self) -> None:
        self.set_row_count(len(self.items))

    def cells_at(self, row: int) -> Sequence[Cell]:
        return self._cells(self.item_at(row))

    def _column(self, index: int) -> Column:
        return self._columns[index] if index < len(self._columns) else Column()

    def _measure(self, cells: Sequence[Cell]) -> bool:
        """Widens the columns for a row, and says whether that was needed."""
        before = list(self._widths)
        if len(cells) > 1:
            self._widths += [0] * (len(cells) - len(self._widths))
            for index, cell in enumerate(cells):
                self._widths[index] = max(self._widths[index], min(cell_len(plain(cell)), self._column(index).widest))
        return before != self._widths

    def _line(self, cells: Sequence[Cell]) -> Text:
        texts = [styled(self.app, each) for each in cells]
        if len(texts) == 1:
            return texts[0]
        for index, (text, width) in enumerate(zip(texts, self._widths, strict=False)):
            if self._column(index).right:
                text.pad_left(max(width - text.cell_len, 0))
            if index < len(texts) - 1 and width:
                text.truncate(width, overflow="ellipsis", pad=True)
                text.append(self.GAP)
        return Text(end="").join(texts)

    def heading(self) -> Text:
        return self._line([(each.title, "quiet bold") for each in self._columns])

    def row_text(self, row: int) -> Text:
        if self._measure(cells := self.cells_at(row)):
            self.call_later(self.refresh)
        return self._line(cells)

    def row_chosen(self, row: int) -> None:
        self.post_message(self.Highlighted(self, self.item_at(row)))

    def action_open(self) -> None:
        if self.row_count:
            self.post_message(self.Opened(self, self.item))
