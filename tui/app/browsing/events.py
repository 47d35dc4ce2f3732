"""The tree of a frame's passes, subpasses, labels and events."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual import events
from textual.binding import Binding, BindingType
from textual.message import Message

from tui.app.browsing.rows import Rows
from tui.text import printable

if TYPE_CHECKING:
    from replayer import Node

_CLASSES = {
    "draw": "tree--work",
    "dispatch": "tree--work",
    "begin_pass": "tree--pass",
    "subpass": "tree--pass",
    "next_subpass": "tree--pass",
    "label": "tree--label",
    "barrier": "tree--quiet",
    "end_pass": "tree--quiet",
}
_DEEPEST_INDENT = 8
_ROOM_FOR_WIDE_INDENT = 40


class EventTree(Rows):
    BORDER_TITLE = "Events"
    COMPONENT_CLASSES: ClassVar[set[str]] = {*_CLASSES.values(), "tree--incomplete"}
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left,h", "fold", "Fold", show=False),
        Binding("right,l", "unfold", "Unfold", show=False),
        Binding("space,enter", "toggle_fold", "Fold or unfold", show=False),
    ]

    @dataclass
    class Chosen(Message):
        event: int

    def __init__(self) -> None:
        super().__init__()
        self._outline: Sequence[Node] = ()
        self._rows: list[int] = []
        """The nodes that are not folded away."""
        self._folded: set[int] = set()
        self._incomplete: set[int] = set()

    @property
    def node(self) -> "Node | None":
        return self._outline[self._rows[self.cursor]] if self._rows else None

    def show(self, nodes: "Sequence[Node]", event: int | None) -> None:
        if nodes is not self._outline:
            if len(nodes) != len(self._outline):
                self._folded, self.cursor = set(), 0
            self._outline, self._incomplete = nodes, set()
            self._lay_out()
        if self.node and self.node.shows != event:
            self._reveal(next(index for index, node in enumerate(nodes) if node.event == event))

    def mark_incomplete(self, numbers: set[int]) -> None:
        self._incomplete = numbers
        self.refresh()

    def go_to_draw(self, direction: int) -> None:
        if not (current := self.node):
            return
        indices = range(self._rows[self.cursor] + direction, len(self._outline) if direction > 0 else -1, direction)
        for index in indices:
            if self._outline[index].kind in ("draw", "dispatch") and self._outline[index].shows != current.shows:
                self._reveal(index)
                self.row_chosen(self.cursor)
                return

    def _reveal(self, index: int) -> None:
        if self._folded:
            self._folded.difference_update(self._ancestors(index))
            self._lay_out()
        self.place_cursor(self._rows.index(index))

    def _ancestors(self, index: int) -> list[int]:
        """Innermost first."""
        found, depth = [], self._outline[index].depth
        for earlier in reversed(range(index)):
            if self._outline[earlier].depth < depth:
                found.append(earlier)
                depth = self._outline[earlier].depth
        return found

    def _lay_out(self) -> None:
        self._rows, folded_at = [], None
        for index, node in enumerate(self._outline):
            if folded_at is None or node.depth <= folded_at:
                self._rows.append(index)
                folded_at = node.depth if index in self._folded else None
        self.cursor = max(min(self.cursor, len(self._rows) - 1), 0)
        self.set_row_count(len(self._rows))

    def _has_children(self, index: int) -> bool:
        return index + 1 < len(self._outline) and self._outline[index + 1].depth > self._outline[index].depth

    def action_toggle_fold(self) -> None:
        if self._rows and self._has_children(index := self._rows[self.cursor]):
            self._folded ^= {index}
            self._lay_out()

    def action_unfold(self) -> None:
        if self._rows and self._rows[self.cursor] in self._folded:
            self.action_toggle_fold()

    def action_fold(self) -> None:
        """On a leaf, or what is folded already, goes to the parent."""
        if not self._rows:
            return
        if self._has_children(index := self._rows[self.cursor]) and index not in self._folded:
            self.action_toggle_fold()
        elif ancestors := self._ancestors(index):
            self.choose(self._rows.index(ancestors[0]))

    def on_click(self, event: events.Click) -> None:
        if event.chain == 2:
            self.action_toggle_fold()

    def row_chosen(self, row: int) -> None:
        self.post_message(self.Chosen(self._outline[self._rows[row]].shows))

    def row_text(self, row: int) -> Text:
        index = self._rows[row]
        node, style = self._outline[index], self.get_component_rich_style
        quiet = style("tree--quiet", partial=True)
        indent = min(node.depth, _DEEPEST_INDENT) * (1 + (self.size.width >= _ROOM_FOR_WIDE_INDENT))
        marker = "▸ " if index in self._folded else "▾ " if self._has_children(index) else "  "
        return Text.assemble(
            (f"{node.event or '':>{len(str(len(self._outline)))}}", quiet),
            (
                "!" if node.incomplete or node.event in self._incomplete else " ",
                style("tree--incomplete", partial=True),
            ),
            (" " * indent + marker, quiet),
            (printable(node.title), style(_CLASSES[node.kind], partial=True) if node.kind in _CLASSES else ""),
            (f" {printable(node.detail)}", quiet),
        )
