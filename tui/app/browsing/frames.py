"""The strip of frames."""

from collections.abc import Callable
from typing import ClassVar

from tui.app.keys import Keys, key
from tui.app.widgets.bar import Bar

_PAGE = 10


class FrameStrip(Bar, can_focus=True):
    BINDINGS: ClassVar[Keys] = [
        key("left,up,h,k", "move(-1)", "The previous frame"),
        key("right,down,l,j", "move(1)", "The next frame"),
        key("pageup", f"move(-{_PAGE})", "Ten frames back"),
        key("pagedown", f"move({_PAGE})", "Ten frames on"),
        key("home", "leap(-1)", "The first frame"),
        key("end", "leap(1)", "The last frame"),
    ]

    def __init__(self, whole: range, unfinished: int | None, choose: Callable[[int], object]) -> None:
        self.numbers = range(whole.start, whole.stop + (unfinished is not None))
        super().__init__(len(self.numbers), lambda index: choose(self.numbers[index]))
        self._unfinished = unfinished

    def show(self, frame: int) -> None:
        self.mark(frame - self.numbers.start)

    def label(self, index: int) -> str:
        text = f"{self.numbers[index]}{'!' * (self.numbers[index] == self._unfinished)}"
        return f"[{text}]" if index == self.chosen else f" {text} "

    def action_leap(self, direction: int) -> None:
        self.action_move(direction * self.count)
