"""The recorded calls behind an event, with their arguments as a tree."""

from collections.abc import Iterator, Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

from textual.app import ComposeResult

from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Tree
from tui.app.worker import At
from tui.text import counted, value_text

_LONGEST_VALUE = 400
_ROWS_AROUND = 5
"""The header, tabs, border and footer. The view may have no size of its own yet."""
_MOST_MEMBERS = 256


class _Line(NamedTuple):
    depth: int
    text: Cell


def _members(value: object, depth: int) -> Iterator[_Line]:
    """A list of plain values has no lines of its own."""
    members: list[tuple[str, object]] = []
    if isinstance(value, Mapping):
        members = list(value.items())
    elif isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
        if len(value) == 1:
            yield from _members(value[0], depth)
            return
        members = [(f"[{index}]", each) for index, each in enumerate(value)]
    for name, member in members[:_MOST_MEMBERS]:
        inner = list(_members(member, depth + 1))
        yield _Line(depth, [name, ("" if inner else f" {value_text(member)[:_LONGEST_VALUE]}", "value")])
        yield from inner
    if rest := members[_MOST_MEMBERS:]:
        yield _Line(depth, (f"and {len(rest):,} more: `vkcapture calls` has them", "quiet"))


def _lines(at: At) -> list[_Line]:
    lines = []
    for call in at.event.calls:
        result = "" if call.result is None else f" = {call.result}"
        lines += [
            _Line(0, [(call.name, "heading"), result, (f"  call {call.number}", "quiet")]),
            *_members(call.args, 1),
        ]
    return lines


class CallsView(View):
    NAME = "calls"
    ABOUT = "The recorded calls behind the event, with their arguments"

    def compose(self) -> ComposeResult:
        self._tree: Tree[_Line] = Tree(attrgetter("depth"))
        yield self._tree

    def show(self, selection: Selection) -> None:
        self.ask(_lines, self._fill)

    def _fill(self, lines: Sequence[_Line]) -> None:
        """If they do not all fit, only the event's own call is unfolded."""
        starts = [index for index, line in enumerate(lines) if line.depth == 0]
        self._tree.folded = set(starts[:-1] if len(lines) > self.screen.size.height - _ROWS_AROUND else ())
        self._tree.show(lines, lambda line: [line.text], cursor=0)
        self.entitle(f"{counted(len(starts), 'call')} behind event {self.selection.event}")

    def on_table_opened(self) -> None:
        self._tree.action_toggle_fold()
