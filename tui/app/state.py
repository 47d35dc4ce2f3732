"""The selected event's pipeline state, under whatever replay left out on the way to it."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, ClassVar

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import Static

from tui.text import counted, omission_text, printable, value_lines

if TYPE_CHECKING:
    from replayer import Omission, State

_OMISSIONS_SHOWN = 20
_LONGEST_VALUE = 2000
_WIDEST_NAME_COLUMN = 22
_MEMBER_NAME = r"(?:^|(?<=[,:] )|(?<=\())[a-z][a-zA-Z0-9_]* |[,()]"


class StatePane(VerticalScroll):
    BORDER_TITLE = "State"
    ALLOW_MAXIMIZE = True
    COMPONENT_CLASSES: ClassVar[set[str]] = {"state--group", "state--member", "state--value", "state--dynamic"}

    _state: "State | None" = None
    _everything = False

    def compose(self) -> ComposeResult:
        yield Static(id="omissions")
        yield Static(id="settings")

    def show(self, state: "State | None") -> None:
        self._state = state
        name = state and state.pipeline and printable(state.pipeline_name or str(state.pipeline))
        self.border_title = Text(f"State · pipeline {name}" if name else "State")
        self.border_subtitle = "all" if self._everything else ""
        self.query_one("#settings", Static).update(Text("\n").join(self._lines(state)) if state else "")

    def show_omissions(self, omissions: "Sequence[Omission]") -> None:
        """The nearest come first."""
        lines = ["Left out of replay", *map(omission_text, reversed(omissions[-_OMISSIONS_SHOWN:]))]
        if earlier := omissions[:-_OMISSIONS_SHOWN]:
            lines.append(f"and {counted(len(earlier), 'earlier omission')}: `vkcapture replay` names them")
        listing = self.query_one("#omissions", Static)
        listing.update(Text("\n".join(lines)))
        listing.display = bool(omissions)

    def toggle_everything(self) -> None:
        self._everything = not self._everything
        self.show(self._state)

    def on_resize(self) -> None:
        self.show(self._state)

    def _lines(self, state: "State") -> Iterator[Text]:
        """A value stands beside its name if it fits there, and else under it."""
        heading, member, valued, dynamic = (
            self.get_component_rich_style(f"state--{part}", partial=True)
            for part in ("group", "member", "value", "dynamic")
        )
        width = max(self.size.width - 1, _WIDEST_NAME_COLUMN)
        for index, (group, settings) in enumerate((state.groups if self._everything else state.notable).items()):
            yield Text.assemble("\n" * (index > 0 and self.size.height > 12), (group.capitalize(), heading))
            for setting in settings:
                name = Text(printable(setting.name) + " ")
                values = [Text(line[:_LONGEST_VALUE], valued) for line in value_lines(setting.value)]
                for value in values:
                    value.highlight_regex(_MEMBER_NAME, member)
                values[-1].append(" dynamic" * setting.dynamic, dynamic)
                if len(values) == 1 and (room := width - values[0].cell_len) >= name.cell_len:
                    name.truncate(max(min(room, _WIDEST_NAME_COLUMN), name.cell_len), pad=True)
                    yield Text.assemble(name, values[0])
                    continue
                yield name
                for value in values:
                    yield from (Text.assemble("  ", line) for line in value.wrap(self.app.console, width - 2))
