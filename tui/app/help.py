"""The keys."""

from typing import ClassVar

from rich.table import Table
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

_KEYS = (
    ("↑ ↓  j k", "move; also PgUp, PgDn, Home and End"),
    ("← →  space", "fold and unfold in the tree"),
    ("n  p", "next and previous draw or dispatch"),
    ("]  [", "next and previous frame"),
    ("g", "go to a frame by its number"),
    ("a  A", "next and previous attachment"),
    ("z", "give the picture the whole screen, and back"),
    ("s", "show all state, or only what has an effect"),
    ("tab", "next pane"),
    ("ctrl+p", "themes and other commands"),
    ("q", "quit"),
    ("", ""),
    ("!", "marks an event that replay left something out of, or the frame that the file ends in"),
)


class Help(ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("escape,question_mark,enter", "dismiss", "Close"),
        Binding("q", "app.quit", "Quit"),
    ]

    def compose(self) -> ComposeResult:
        table = Table.grid(padding=(0, 3))
        table.add_column(style="bold", no_wrap=True)
        for keys, meaning in _KEYS:
            table.add_row(keys, meaning)
        box = VerticalScroll(Static(table))
        box.border_title, box.border_subtitle = "Keys", "esc closes"
        yield box
