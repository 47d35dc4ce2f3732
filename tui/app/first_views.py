"""The attachments and the state as views."""

from typing import ClassVar

from PIL import Image
from textual.app import ComposeResult
from textual.binding import Binding

from tui.app.attachments.pane import AttachmentPane
from tui.app.keys import key
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Table
from tui.app.worker import At, Shot
from tui.text import value_text


class PictureView(View):
    NAME = "picture"
    ABOUT = "The attachments just after the event"
    ANYWHERE: ClassVar[list[Binding]] = [
        key("a", "turn(1)", "The next attachment", "Attachment"),
        key("A", "turn(-1)", "The previous attachment"),
    ]

    def compose(self) -> ComposeResult:
        yield AttachmentPane()

    def show(self, selection: Selection) -> None:
        def shots(at: At) -> list[Shot]:
            pictures = {each.target: at.frame.picture(each.target, selection.event) for each in at.event.attachments}
            return [Shot(name, each.name, Image.fromarray(each.screen[..., :3])) for name, each in pictures.items()]

        self.ask(shots, self.query_one(AttachmentPane).show)

    def action_turn(self, direction: int) -> None:
        self.query_one(AttachmentPane).action_turn(direction)


class StateView(View):
    NAME = "state"
    ABOUT = "The pipeline state"

    def compose(self) -> ComposeResult:
        yield Table()

    def show(self, selection: Selection) -> None:
        def rows(at: At) -> list[list[Cell]]:
            found: list[list[Cell]] = []
            for group, settings in at.event.state.notable.items():
                found += [[(group, "heading")], *([each.name, (value_text(each.value), "value")] for each in settings)]
            return found

        self.ask(rows, lambda found: self.query_one(Table).show(found, list))
