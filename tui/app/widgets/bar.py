"""One line of choices, as many as fit, with the chosen one among them."""

from collections.abc import Callable, Iterable
from itertools import accumulate, takewhile
from typing import ClassVar, TypeVar

from rich.text import Text
from textual import events
from textual.widget import Widget

T = TypeVar("T")


def part_at(column: int, parts: Iterable[tuple[int, T]]) -> T | None:
    """Of parts that stand side by side, each given with its width."""
    for width, part in parts:
        if (column := column - width) < 0:
            return part
    return None


class Bar(Widget):
    COMPONENT_CLASSES: ClassVar[set[str]] = {"bar--chosen"}

    def __init__(self, count: int, choose: Callable[[int], object]) -> None:
        super().__init__()
        self.count, self.chosen, self._choose = count, 0, choose
        self._first = 0

    def label(self, index: int) -> str:
        raise NotImplementedError

    def mark(self, index: int) -> None:
        if index != self.chosen:
            self.chosen = index
            self.refresh()

    def _parts(self) -> list[tuple[str, int]]:
        """Each text with the choice that a click on it makes. Arrows lead to the first that are out of sight."""
        if not self.count:
            return []
        shown = self._fitting(range(self._first, self.count))
        # The choices move only if they must, so that they stay under the mouse.
        if self.chosen not in shown:
            self._first = self.chosen if self.chosen < self._first else self._fitting(range(self.chosen, -1, -1))[-1]
        self._first = min(self._first, self._fitting(range(self.count - 1, -1, -1))[-1])
        shown = self._fitting(range(self._first, self.count))
        parts = [(self.label(index), index) for index in shown]
        return [("◂", shown[0] - 1)] * (shown[0] > 0) + parts + [("▸", shown[-1] + 1)] * (shown[-1] + 1 < self.count)

    def _fitting(self, indices: range) -> range:
        """The first of them, and as many more as there is room for beside both arrows."""
        ends = accumulate(len(self.label(index)) for index in indices)
        return indices[: max(sum(1 for _ in takewhile(lambda end: end <= self.size.width - 2, ends)), 1)]

    def render(self) -> Text:
        chosen = self.get_component_rich_style("bar--chosen")
        return Text.assemble(*((text, chosen if index == self.chosen else "") for text, index in self._parts()))

    def on_click(self, event: events.Click) -> None:
        if (index := part_at(event.x, [(len(text), index) for text, index in self._parts()])) is not None:
            self._choose(index)

    def action_move(self, steps: int) -> None:
        if (index := max(min(self.chosen + steps, self.count - 1), 0)) != self.chosen:
            self._choose(index)

    def on_mouse_scroll_down(self) -> None:
        self.action_move(1)

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-1)
