"""A table whose rows fold. Its items are in reading order, each with a depth."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, TypeVar

from tui.app.keys import Keys, key
from tui.app.widgets.cells import Cell, Span
from tui.app.widgets.table import Table

T = TypeVar("T")

_DEEPEST_INDENT = 8
_ROOM_FOR_WIDE_INDENT = 40


class Tree(Table[T]):
    BINDINGS: ClassVar[Keys] = [
        key("left,h", "fold", "Fold, or go to the parent"),
        key("right,l", "unfold", "Unfold"),
        key("space", "toggle_fold", "Fold or unfold"),
    ]

    def __init__(
        self, depth: Callable[[T], int], *, indented: int = 0, id: str | None = None, classes: str | None = None
    ) -> None:
        """`indented` is the column that shows the depth."""
        super().__init__(id=id, classes=classes)
        self._depth, self._indented = depth, indented
        self._rows: Sequence[int] = ()
        self.folded: set[int] = set()
        """Indices of items. It outlasts `show`, so set it before that for items of another shape."""

    @property
    def index(self) -> int:
        """Of the item at the cursor."""
        return self._rows[self.cursor]

    def item_at(self, row: int) -> T:
        return self.items[self._rows[row]]

    def lay_out(self) -> None:
        self._rows = list(self._unfolded()) if self.folded else range(len(self.items))
        self.set_row_count(len(self._rows))

    def _unfolded(self) -> Iterator[int]:
        folded_at = None
        for index, depth in enumerate(map(self._depth, self.items)):
            if folded_at is None or depth <= folded_at:
                yield index
                folded_at = depth if index in self.folded else None

    def cells_at(self, row: int) -> Sequence[Cell]:
        index, cells = self._rows[row], list(super().cells_at(row))
        column = min(self._indented, len(cells) - 1)
        step = 1 if 0 < self.size.width < _ROOM_FOR_WIDE_INDENT else 2
        marker = "  " if not self._has_children(index) else "▸ " if index in self.folded else "▾ "
        indent: Span = (" " * step * min(self._depth(self.items[index]), _DEEPEST_INDENT) + marker, "quiet")
        cell = cells[column]
        cells[column] = [indent, *cell] if isinstance(cell, list) else [indent, cell]
        return cells

    def reveal(self, index: int) -> None:
        """Puts the cursor on an item, and unfolds what holds it."""
        if self.folded and not self.folded.isdisjoint(ancestors := list(self._ancestors(index))):
            self.folded.difference_update(ancestors)
            self.lay_out()
        self.place_cursor(bisect_left(self._rows, index))

    def _ancestors(self, index: int) -> Iterator[int]:
        """Innermost first."""
        depth = self._depth(self.items[index])
        for earlier in reversed(range(index)):
            if self._depth(self.items[earlier]) < depth:
                yield earlier
                depth = self._depth(self.items[earlier])

    def _has_children(self, index: int) -> bool:
        return index + 1 < len(self.items) and self._depth(self.items[index + 1]) > self._depth(self.items[index])

    def action_toggle_fold(self) -> None:
        if self._rows and self._has_children(self.index):
            self.folded ^= {self.index}
            self.lay_out()

    def action_unfold(self) -> None:
        if self._rows and self.index in self.folded:
            self.action_toggle_fold()
        else:
            self.action_shift(1)

    def action_fold(self) -> None:
        if self._shift or not self._rows:
            self.action_shift(-1)
        elif self._has_children(self.index) and self.index not in self.folded:
            self.action_toggle_fold()
        elif (parent := next(self._ancestors(self.index), None)) is not None:
            self.choose(bisect_left(self._rows, parent))
