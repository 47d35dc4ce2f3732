"""Pages that lie over the screen: the keys, and what replay left out."""

from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from rich.table import Table
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static

import replayer
from tui.app.keys import Keys
from tui.app.shell.commands import commands_of, keys_text, list_keys
from tui.app.shell.screen import Shell
from tui.app.widgets import Cell, styled
from tui.text import counted

_MOST_OMISSIONS = 200
_MARKS = (
    ("!", "Beside an event: replay left something of it out. Beside a frame: the file ends in it"),
    ("[ ]", "The chosen frame and view. The pane with the heavy border has the keys"),
)

_Row = tuple[Cell, Cell]


class Sheet(ModalScreen[None]):
    BINDINGS: ClassVar[Keys] = [
        Binding("escape,question_mark,exclamation_mark,enter", "dismiss", "Close"),
        Binding("q", "app.quit", "Quit"),
    ]

    def __init__(self, title: str, rows: Iterable[_Row], key_cells: int | None = None) -> None:
        super().__init__()
        self._heading, self._rows = title, list(rows)
        self._key_cells = key_cells

    def compose(self) -> ComposeResult:
        table = Table.grid(padding=(0, 2))
        table.add_column(max_width=self._key_cells)
        for row in self._rows:
            table.add_row(*(styled(self.app, cell) for cell in row))
        box = VerticalScroll(Static(table))
        box.border_title, box.border_subtitle = self._heading, "↑ ↓ scroll · esc closes"
        yield box

    def on_click(self) -> None:
        self.dismiss()


def help_rows(shell: Shell) -> Iterator[_Row]:
    """The focused view's keys come first."""
    sections: dict[str, list[tuple[str, str]]] = {
        name.capitalize(): [] for name, view in shell.views.items() if view.has_focus_within
    }
    for command in commands_of(shell):
        sections.setdefault(command.section, []).append((command.keys, command.meaning))
    sections["Lists and trees"] = [(keys_text(each), each.tooltip) for each in list_keys()]
    sections["Marks"] = list(_MARKS)
    for section, rows in sections.items():
        if rows:
            yield (section, "heading"), ""
            yield from (((keys, "accent bold"), meaning) for keys, meaning in rows)
            yield "", ""


def omission_rows(omissions: Sequence["replayer.Omission"]) -> Iterator[_Row]:
    """The nearest come first."""
    for each in reversed(omissions[-_MOST_OMISSIONS:]):
        yield (f"frame {each.frame}, event {each.event}", "warn"), each.what
    if earlier := omissions[:-_MOST_OMISSIONS]:
        yield "", f"and {counted(len(earlier), 'earlier omission')}: `vkcapture replay` names them"
    if not omissions:
        yield "", "Nothing was left out on the way to this event."
