"""What the frame's shaders print, by event."""

from typing import TYPE_CHECKING, ClassVar, NamedTuple

from textual.app import ComposeResult

from tui.app.keys import Keys, key
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Table
from tui.app.worker import At
from tui.shader_text import origin_text, truncation_text
from tui.text import counted

if TYPE_CHECKING:
    from replayer import Message


class _Row(NamedTuple):
    event: int
    message: "Message | None"
    heading: str = ""


def _rows(at: At) -> list[_Row]:
    rows = []
    for event in at.frame.events:
        at.check()
        if messages := event.messages():
            count = truncation_text(messages) or counted(len(messages), "message")
            rows.append(_Row(event.number, None, f"{event.number} {event.command}: {count}"))
            rows += (_Row(event.number, message) for message in messages)
    return rows


def _cells(row: _Row) -> list[Cell]:
    if row.message is None:
        return [(row.heading, "heading")]
    return [[f"  {row.message.text}", (f"  {origin_text(row.message)}", "quiet")]]


class MessagesView(View):
    NAME = "messages"
    ABOUT = "What the frame's shaders print with debugPrintfEXT"
    FOLLOWS = ("frame",)
    DEFAULT_CSS = "MessagesView Table { height: 1fr; }"
    BINDINGS: ClassVar[Keys] = [key("t", "trace", "Trace the invocation that printed this", "Trace")]

    def compose(self) -> ComposeResult:
        yield Table[_Row]()

    def show(self, selection: Selection) -> None:
        self.ask(_rows, self._fill)

    def _fill(self, rows: list[_Row]) -> None:
        self.entitle(f"Messages of frame {self.selection.frame}")
        own = next((index for index, row in enumerate(rows) if row.event == self.selection.event), 0)
        self.query_one(Table).show(rows, _cells, cursor=own)
        if not rows:
            self.say("No shader prints in this frame. Add debugPrintfEXT to one to see its output here.")

    def on_table_opened(self) -> None:
        self.action_trace()

    def action_trace(self) -> None:
        row: _Row | None = self.query_one(Table).item
        if row and row.message:
            self.go("trace", dict(row.message.which), event=row.event)
        elif row:
            self.go(event=row.event)
