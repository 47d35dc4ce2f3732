"""The two lines at the top: the file, the frames and the status, and the tabs."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from rich.text import Text
from textual.widget import Widget

from tui.app.widgets.bar import Bar

if TYPE_CHECKING:
    from replayer import Progress

VIEW_KEYS = "1234567890"
_BAR_CELLS = 6
_SHORTEST_TITLE = 4


class Status(Widget):
    """Its size is fixed, so that a change lays nothing out again."""

    _text = ""

    def say(self, text: str, mood: str = "") -> None:
        if text != self._text:
            self._text = text
            self.set_class(mood == "warning", "-warning")
            self.refresh()

    def say_progress(self, progress: "Progress", frames: range) -> None:
        """`frames` are those from the first to the one that is wanted."""
        share = min(max((progress.frame - frames.start + progress.share) / len(frames), 0), 1)
        self.say(f"{progress.activity} {progress.frame} " + ("━" * round(share * _BAR_CELLS)).ljust(_BAR_CELLS, "┄"))

    def render(self) -> Text:
        return Text(self._text)


class Tabs(Bar):
    def __init__(self, names: Sequence[str], choose: Callable[[str], object]) -> None:
        super().__init__(len(names), lambda index: choose(names[index]))
        self._names = names

    def label(self, index: int) -> str:
        """Titles are cut short until all fit, except the chosen one."""
        for letters in range(max(map(len, self._names)), _SHORTEST_TITLE - 1, -1):
            if sum(len(self._label(each, letters)) for each in range(self.count)) + 2 <= self.size.width:
                break
        return self._label(index, letters)

    def _label(self, index: int, letters: int) -> str:
        number, title = VIEW_KEYS[index : index + 1], self._names[index].capitalize()
        if index == self.chosen:
            return f"[{f'{number} {title}'.strip()}]"
        return f" {f'{number} {title[:letters]}'.strip()} "
