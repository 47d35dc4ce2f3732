"""The list of frames, and the question that leads to one by its number."""

from dataclasses import dataclass
from typing import ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.screen import ModalScreen
from textual.validation import Integer
from textual.widgets import Input

from tui.app.browsing.rows import Rows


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


class FramePrompt(ModalScreen[int | None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "dismiss(None)", "Cancel")]

    def __init__(self, numbers: range) -> None:
        super().__init__()
        self._numbers = numbers

    def compose(self) -> ComposeResult:
        first, last = self._numbers[0], self._numbers[-1]
        field = Input(type="integer", max_length=18, validators=Integer(first, last))
        field.border_title, field.border_subtitle = "Go to frame", f"{first} to {last}"
        yield field

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.validation_result and event.validation_result.is_valid:
            self.dismiss(int(event.value))
        elif not event.value:
            self.dismiss(None)
