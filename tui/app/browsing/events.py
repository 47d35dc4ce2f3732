"""The tree of a frame's passes, subpasses, labels and events."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING

from tui.app.widgets import Cell, Tree

if TYPE_CHECKING:
    from replayer import Node

_TONES = {
    "draw": "good",
    "dispatch": "good",
    "begin_pass": "heading",
    "subpass": "heading",
    "next_subpass": "heading",
    "label": "accent",
    "barrier": "quiet",
    "end_pass": "quiet",
}


class EventTree(Tree["Node"]):
    BORDER_TITLE = "Events"
    GAP = ""

    def __init__(self, choose: Callable[[int], object]) -> None:
        super().__init__(attrgetter("depth"), indented=1)
        self._choose = choose
        self._incomplete: set[int] = set()

    def show_outline(self, nodes: "Sequence[Node]") -> None:
        if len(nodes) != len(self.items):
            self.folded, self.cursor = set(), 0
        self._incomplete = set()
        self.show(nodes, self._describe)

    def show_event(self, event: int | None) -> None:
        if self.item and self.item.shows != event:
            self.reveal(next(index for index, node in enumerate(self.items) if node.event == event))

    def mark_incomplete(self, numbers: set[int]) -> None:
        if numbers != self._incomplete:
            self._incomplete = numbers
            self.refresh()

    def go_to_draw(self, direction: int) -> None:
        if not (current := self.item):
            return
        for index in range(self.index + direction, len(self.items) if direction > 0 else -1, direction):
            if self.items[index].kind in ("draw", "dispatch") and self.items[index].shows != current.shows:
                self.reveal(index)
                self.row_chosen(self.cursor)
                return

    def action_open(self) -> None:
        self.action_toggle_fold()

    def row_chosen(self, row: int) -> None:
        self._choose(self.item_at(row).shows)

    def _describe(self, node: "Node") -> list[Cell]:
        number = f"{node.event or '':>{len(str(len(self.items)))}}"
        mark = "!" if node.incomplete or node.event in self._incomplete else " "
        return [
            [(number, "quiet"), (mark, "bad")],
            [(node.title, _TONES.get(node.kind, "")), (f" {node.detail}", "quiet")],
        ]
