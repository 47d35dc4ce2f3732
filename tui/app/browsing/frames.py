"""The list of frames, and the question that leads to one by its number."""

from dataclasses import dataclass

from rich.text import Text
from textual.message import Message
from textual.widgets import Static

from tui.app.browsing.rows import Rows

_MOST_DIGITS = 18


class FrameList(Rows):
    BORDER_TITLE = "Frame"

    @dataclass
    class Chosen(Message):
        frame: int

    def __init__(self, whole: range, unfinished: int | None) -> None:
        super().__init__()
        self.numbers = range(whole.start, whole.stop + (unfinished is not None))
        self._unfinished = unfinished

    def on_mount(self) -> None:
        self.set_row_count(len(self.numbers))

    def show(self, frame: int) -> None:
        self.place_cursor(frame - self.numbers.start)

    def row_text(self, row: int) -> Text:
        number, digits = self.numbers[row], len(str(self.numbers[-1]))
        return Text.assemble(("!" if number == self._unfinished else " ", "bold yellow"), f"{number:>{digits}}")

    def row_chosen(self, row: int) -> None:
        self.post_message(self.Chosen(self.numbers[row]))


class FramePrompt(Static):
    """Shows a frame's number as it is typed. It takes no focus, so keys typed ahead of the screen are not lost."""

    def __init__(self, numbers: range) -> None:
        super().__init__()
        self._numbers, self._digits = numbers, ""

    def open(self) -> None:
        self._digits, self.display = "", True
        self._show()

    def take(self, key: str) -> int | None:
        """Gives the frame once it is entered; for a number beyond the frames, the nearest."""
        if key in ("enter", "escape"):
            self.display = False
            if key == "enter" and self._digits:
                return max(min(int(self._digits), self._numbers[-1]), self._numbers[0])
        elif key == "backspace":
            self._digits = self._digits[:-1]
        elif key.isdecimal() and len(self._digits) < _MOST_DIGITS:
            self._digits += key
        self._show()
        return None

    def _show(self) -> None:
        hint = f"  {self._numbers[0]} to {self._numbers[-1]}; enter goes, esc cancels"
        self.update(Text.assemble(("Go to frame ", "bold"), self._digits, (" ", "reverse"), (hint, "dim")))
