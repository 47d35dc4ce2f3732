"""The tree of a frame's passes, subpasses, labels and events."""

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter
from typing import ClassVar

from replayer.session.outline import Node, found_in, with_holders
from tui.app.keys import Keys, key
from tui.app.shell.prompt import Prompt
from tui.app.widgets import Cell, Span, Tree, styled
from tui.text import names_text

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
_FILTERS = {
    "": (),
    "draws, dispatches": ("draw", "dispatch"),
    "transfers": ("clear", "copy", "blit", "resolve"),
    "barriers": ("barrier",),
    "passes, labels": ("begin_pass", "subpass", "next_subpass", "label"),
}


class EventTree(Tree[Node]):
    """It always shows the selected event: a jump to one that the search hides ends the search."""

    BORDER_TITLE = "Events"
    GAP = ""
    BINDINGS: ClassVar[Keys] = [key("f", "filter", "Show only draws, transfers, barriers or passes, in turn", "Filter")]

    def __init__(self, prompt: Prompt, choose: Callable[[int], object]) -> None:
        super().__init__(attrgetter("depth"), indented=1)
        self._prompt, self._choose = prompt, choose
        self._outline: Sequence[Node] = ()
        self._found: Sequence[Node] = ()
        self._event: int | None = None
        self._incomplete: set[int] = set()
        self._marks: Mapping[int | None, Span] = {}
        self._words = self._filter = ""

    def show_outline(self, nodes: Sequence[Node], event: int | None) -> None:
        self._outline, self._incomplete = nodes, set()
        self._narrow(self._words, self._filter)
        self.show_event(event)

    def show_event(self, event: int | None) -> None:
        self._event = event
        if not self._reveal_event():
            self.show_all()

    def show_all(self) -> None:
        if self._words or self._filter:
            self._narrow("", "")

    def mark_incomplete(self, numbers: set[int]) -> None:
        if numbers != self._incomplete:
            self._incomplete = numbers
            self.refresh()

    def mark_findings(self, marks: Mapping[int | None, Span]) -> None:
        self._marks = marks
        self.refresh()

    def go_to_draw(self, direction: int) -> None:
        if not (current := self.item):
            return
        for index in range(self.index + direction, len(self.items) if direction > 0 else -1, direction):
            if self.items[index].kind in ("draw", "dispatch") and self.items[index].shows != current.shows:
                self.reveal(index)
                self.row_chosen(self.cursor)
                return

    def ask_for_words(self) -> None:
        def changed(words: str) -> None:
            self._narrow(words, self._filter)

        self._prompt.open("Find", lambda _: self._choose_found(), text=self._words, changed=changed)

    def action_filter(self) -> None:
        names = list(_FILTERS)
        self._narrow(self._words, names[(names.index(self._filter) + 1) % len(names)])
        self._choose_found()

    def action_open(self) -> None:
        self.action_toggle_fold()

    def row_chosen(self, row: int) -> None:
        self._choose(self.item_at(row).shows)

    def _narrow(self, words: str, filter: str) -> None:
        self._words, self._filter = words, filter
        nodes = self._found = self._outline
        self.border_subtitle = ""
        if words or filter:
            self._found = found_in(nodes, words, _FILTERS[filter])
            nodes = with_holders(nodes, self._found)
            facts = (f"{len(self._found):,} found", words, filter)
            self.border_subtitle = styled(self.app, (" · ".join(each for each in facts if each), "accent"))
        if len(nodes) != len(self.items):
            self.folded, self.cursor = set(), 0
        self.show(nodes, self._describe)
        self._reveal_event()

    def _reveal_event(self) -> bool:
        """Says whether the search leaves it in sight."""
        if self.item and self.item.shows == self._event:
            return True
        index = next((index for index, node in enumerate(self.items) if node.event == self._event), None)
        if index is not None:
            self.reveal(index)
        return index is not None

    def _choose_found(self) -> None:
        if self._found and all(node.shows != self._event for node in self._found):
            self.reveal(self.items.index(self._found[0]))
            self.row_chosen(self.cursor)

    def _describe(self, node: Node) -> list[Cell]:
        number = f"{node.event or '':>{len(str(len(self._outline)))}}"
        is_incomplete = node.incomplete or node.event in self._incomplete
        mark = ("!", "bad") if is_incomplete else self._marks.get(node.event or 0, " ")
        title, details = (node.title, _TONES.get(node.kind, "")), f" {node.detail}" * bool(node.detail)
        return [
            [(number, "quiet"), mark],
            [title, (details, "quiet"), (f" {names_text(node)}".rstrip(), "value")],
        ]
