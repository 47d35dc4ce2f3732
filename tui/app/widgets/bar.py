"""One line of choices, as many as fit around the chosen one."""

from collections.abc import Callable, Iterable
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

    def label(self, index: int) -> str:
        raise NotImplementedError

    def mark(self, index: int) -> None:
        if index != self.chosen:
            self.chosen = index
            self.refresh()

    def _parts(self) -> list[tuple[str, int]]:
        """Each text with the choice that a click on it makes. Arrows lead to the first that are out of sight."""
        first = last = self.chosen
        room = self.size.width - len(self.label(first))
        while True:
            before = first, last
            if last + 1 < self.count and (needed := len(self.label(last + 1))) + 2 <= room:
                last, room = last + 1, room - needed
            if first > 0 and (needed := len(self.label(first - 1))) + 2 <= room:
                first, room = first - 1, room - needed
            if (first, last) == before:
                break
        parts = [(self.label(index), index) for index in range(first, last + 1)]
        return [("◂", first - 1)] * (first > 0) + parts + [("▸", last + 1)] * (last + 1 < self.count)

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
