"""The event's pipeline state by stage, and what its shaders find in their descriptors and push constants."""

from collections.abc import Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding

from tui.app.keys import Keys, key
from tui.app.resources.writers import go_to_last_writer
from tui.app.selection import Selection
from tui.app.state.diagram import StageDiagram
from tui.app.state.lines import ELEMENTS_AT_FIRST, Filter, Line, binding_lines, state_lines
from tui.app.view import View
from tui.app.widgets import Column, Note, Table, Tree
from tui.app.worker import At

if TYPE_CHECKING:
    from replayer import State

_MORE = 8
"""By how much the elements that are shown multiply when more are asked for."""


class StateView(View):
    NAME = "state"
    ABOUT = "The pipeline state by stage, what changed, and the data that the shaders read"
    DEFAULT_CSS = """
    StateView Tree { height: 1fr; }
    StateView #origin { height: 4; border-top: solid $foreground 25%; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("full_stop", "stage(1)", "The next stage", "Stage", ", ."),
        key("comma", "stage(-1)", "The previous stage"),
        key("c", "changes", "Only what changed since the previous draw or dispatch", "Changes"),
        key("b", "bindings", "Go to the descriptors and push constants", "Bindings"),
        key("w", "last_writer", "Go to the last writer of the row's buffer or image"),
        key("r", "resource", "List the uses of the row's buffer or image"),
    ]
    ANYWHERE: ClassVar[list[Binding]] = [key("s", "everything", "Show all state, or only what has an effect")]

    _state: "State | None" = None
    _filter = Filter()
    _cursor_key = ""

    def compose(self) -> ComposeResult:
        self._folds: dict[str, bool] = {}
        """Those that the user changed."""
        self._limits: dict[str, int] = {}
        self._diagram = StageDiagram(self._choose_stage)
        self._tree: Tree[Line] = Tree(attrgetter("depth"))
        self._origin = Note(id="origin")
        yield from (self._diagram, self._tree, self._origin)

    def show(self, selection: Selection) -> None:
        self.ask(lambda at: at.event.state, self._fill)

    def _fill(self, state: "State") -> None:
        """The bindings need a replay, so they follow."""
        self._state, wanted, limits = state, self._filter, dict(self._limits)
        if all(stage.name != wanted.stage for stage in state.stages):
            wanted = wanted._replace(stage=None)
        self._diagram.show(state.stages, wanted.stage)
        self._entitle(state)
        lines = list(state_lines(state, wanted))
        self._list(lines or [Line("", 0, [(_why_empty(state), "quiet")])])
        if state.stages and not wanted.only_changes:

            def decoded(at: At) -> list[Line]:
                return [*lines, *binding_lines(at.event.bindings(), wanted.stage, limits)]

            self.ask(decoded, self._list, failed=lambda why: self._list([*lines, Line("", 0, [(why, "bad")])]))
        else:
            self.shell.worker.cancel((self, ""))

    def _entitle(self, state: "State") -> None:
        bound = "shader objects" if state.shader_objects else f"pipeline {state.pipeline_name or state.pipeline}"
        notes = (
            "all" * self._filter.everything,
            "changes only" * self._filter.only_changes,
            f"* changed since event {state.previous_event}" * bool(state.changes),
        )
        self.entitle(f"State · {bound}" if state.stages else "State", " · ".join(filter(None, notes)))

    def _list(self, lines: Sequence[Line]) -> None:
        tree = self._tree
        for index, line in enumerate(tree.items):
            if line.key in self._folds or (index in tree.folded) != line.folded:
                self._folds[line.key] = index in tree.folded
        tree.folded = {index for index, line in enumerate(lines) if self._folds.get(line.key, line.folded)}
        tree.show(lines, attrgetter("cells"), [Column(widest=max(self.size.width // 2, 24))])
        if (kept := next((at for at, line in enumerate(lines) if line.key == self._cursor_key), None)) is not None:
            tree.reveal(kept)
        self._origin.show(*(tree.item.details if tree.item else ()))

    def _refilter(self, wanted: Filter) -> None:
        self._filter = wanted
        self.reload()

    def _choose_stage(self, index: int) -> None:
        stages = self._state.stages if self._state else ()
        self._diagram.mark(index)
        self._cursor_key = ""
        self._tree.place_cursor(0)
        self._refilter(self._filter._replace(stage=stages[index - 1].name if 0 < index <= len(stages) else None))

    def on_table_highlighted(self, message: Table.Highlighted) -> None:
        self._cursor_key = message.item.key
        self._origin.show(*message.item.details)

    def on_table_opened(self, message: Table.Opened) -> None:
        line: Line = message.item
        if line.more is not None:
            self._limits[line.more] = self._limits.get(line.more, ELEMENTS_AT_FIRST) * _MORE
            self.reload()
        elif line.shader:
            self.go("shaders", line.shader)
        elif line.picture:
            self.go("picture", **line.picture)
        elif line.resource and line.depth == 1:
            self.action_resource()
        else:
            self._tree.action_toggle_fold()

    def action_stage(self, steps: int) -> None:
        self._diagram.action_move(steps)

    def action_everything(self) -> None:
        self._refilter(self._filter._replace(everything=not self._filter.everything))

    def action_changes(self) -> None:
        self._refilter(self._filter._replace(only_changes=not self._filter.only_changes))

    def action_bindings(self) -> None:
        self._cursor_key = "bindings"
        self._list(self._tree.items)
        self._tree.scroll_to(y=self._tree.cursor, animate=False)

    def action_last_writer(self) -> None:
        go_to_last_writer(self, self._tree.item.resource if self._tree.item else None)

    def action_resource(self) -> None:
        self.go("resources", self._tree.item.resource if self._tree.item else None)


def _why_empty(state: "State") -> str:
    if state.previous_event is None:
        return "There is no earlier draw or dispatch to compare with."
    return f"Nothing changed since event {state.previous_event}."
