"""What can be changed at the selected event, and the edits in force."""

import dataclasses
import os
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalScroll

import replayer
from replayer import Poison, ReplaceShader, SwitchOff
from tui.app.editing.editor import drafts_folder, run_editor
from tui.app.editing.mark import mark_of
from tui.app.keys import Keys, key
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Note, Table
from tui.app.worker import At
from tui.text import printable

if TYPE_CHECKING:
    from replayer.timeline.edits import Switch
    from tui.app.shell.screen import Shell

Edit = ReplaceShader | SwitchOff | Poison
Edits = Sequence[Edit]
_SWITCHES: "dict[Switch, str]" = {"draw": "x", "culling": "c", "depth_test": "d", "blending": "b"}
"""With their keys."""


class _Row(NamedTuple):
    cell: Cell
    action: str = ""
    """What Enter does."""
    stage: str | None = None
    edit: Edit | None = None


def _edit_text(edit: Edit) -> str:
    return str(dataclasses.replace(edit, file=Path(edit.file).name) if isinstance(edit, ReplaceShader) else edit)


def _rows(at: At) -> list[_Row]:
    edits, rows = at.session.edits, []
    if at.selection.event and (event := at.event).kind in ("draw", "dispatch"):
        rows.append(_Row((f"Event {event.number}: {event.command}", "heading")))
        replaced = {each.new_id for each in edits if isinstance(each, ReplaceShader)}
        for shader in event.shaders:
            words = f" {shader.stage.replace('_', ' ')} shader "
            note = " replaced" * (shader.id in replaced)
            rows.append(_Row([(" e ", "accent"), words, (shader.id, "value"), (note, "warn")], "edit", shader.stage))
        for what, letter in _SWITCHES.items() if event.kind == "draw" else ():
            is_off = SwitchOff(what, event.number, at.frame.number) in edits
            state = ("switched off", "warn") if is_off else ("as recorded", "quiet")
            rows.append(_Row([(f" {letter} ", "accent"), f" {what.replace('_', ' '):<12}", state], f"switch({what!r})"))
    else:
        rows.append(_Row(("Select a draw or dispatch to change it.", "quiet")))
    state = ("poisoned", "warn") if Poison() in edits else ("kept", "quiet")
    rows += [_Row(""), _Row([(" P ", "accent"), " undefined contents ", state], "poison")]
    rows += [_Row(""), _Row(("In force" if edits else "No edits are in force", "heading"))]
    return rows + [_Row(f" {n}  {_edit_text(each)}", "remove", edit=each) for n, each in enumerate(edits, 1)]


def _toggled(edits: Edits, edit: Edit) -> Edits:
    return [each for each in edits if each != edit] if edit in edits else [*edits, edit]


def _shader(at: At, stage: object) -> "replayer.ShaderListing":
    """By default the last stage, which is the one that gives the colours."""
    if not (shaders := at.event.shaders):
        raise replayer.UsageError("This event has no shader: select a draw or dispatch.")
    return next((each for each in shaders if each.stage == stage), shaders[-1])


class EditsView(View):
    NAME = "edits"
    ABOUT = "Replace a shader, or switch off a draw, its culling, depth test or blending"
    DEFAULT_CSS = """
    EditsView Table { height: 1fr; }
    EditsView #trouble { display: none; height: auto; max-height: 60%; border-top: solid $error; }
    """
    ANYWHERE: ClassVar[list[Binding]] = [
        key("e", "edit", "Edit the event's shader in $EDITOR, and replay"),
        key("x", "switch('draw')", "Switch the draw off, or on again"),
        key("P", "poison", "Poison undefined contents, as a tile-based GPU may, or keep them again"),
        key("E", "open", "List the edits"),
    ]
    BINDINGS: ClassVar[Keys] = [
        key("c", "switch('culling')", "Switch the draw's culling off, or on again"),
        key("d", "switch('depth_test')", "Switch the draw's depth test off, or on again"),
        key("b", "switch('blending')", "Switch the draw's blending off, or on again"),
        key("S", "edit(True)", "Edit the shader as SPIR-V assembly"),
        key("r", "replace", "Replace the shader with a file", "File"),
        key("f", "extend", "Have the replaced shaders apply to earlier frames too"),
        key("delete", "remove", "Take out the edit at the cursor"),
        key("u", "undo", "Undo the last change of the edits", "Undo"),
        key("U", "clear", "Take out all edits"),
    ]

    def __init__(self, shell: "Shell") -> None:
        super().__init__(shell)
        self._table: Table[_Row] = Table()
        self._trouble = Note()
        self._waiting: deque[Callable[[], None]] = deque()
        """Changes are made one after the other, since each starts from the result of the last."""
        self._earlier: list[Edits] = []

    def compose(self) -> ComposeResult:
        yield self._table
        yield VerticalScroll(self._trouble, id="trouble")

    def show(self, selection: Selection) -> None:
        self.ask(_rows, self._fill)

    def _fill(self, rows: list[_Row]) -> None:
        self.entitle("Edits", "the capture is never modified")
        self._table.show(rows, lambda row: [row.cell])

    def _complain(self, reason: str, file: str | os.PathLike[str] | None = None) -> None:
        if file is None and "\n" not in reason:
            return self.notify(printable(reason), severity="warning", markup=False)
        first, *rest = reason.replace(f"{drafts_folder()}{os.sep}", "").splitlines() or [""]
        kept = "Nothing has changed." + f" Your text is in {file}; e opens it again." * bool(file)
        self._trouble.show((first, "bad"), *rest, (kept, "quiet"))
        self.query_one("#trouble").display = True
        return self.go(self.NAME)

    def _change(
        self, wanted: Callable[[At], Edits], file: str | os.PathLike[str] | None = None, *, undoing: bool = False
    ) -> None:
        """`wanted` gives all the edits that are to be in force."""
        selection = self.selection

        def make(at: At) -> "replayer.Session":
            return at.session.edited(*wanted(dataclasses.replace(at, selection=selection)), keep=False)

        def use(session: "replayer.Session") -> None:
            self._earlier = self._earlier[:-1] if undoing else [*self._earlier, self.shell.worker.session.edits]
            self.query_one("#trouble").display = False
            self.shell.use_session(session, mark_of(session))
            self._next_change()

        def fail(reason: str) -> None:
            self._complain(reason, file)
            self._next_change()

        self._waiting.append(lambda: self.ask(make, use, lane="change", failed=fail))
        if len(self._waiting) == 1:
            self._waiting[0]()

    def _next_change(self) -> None:
        self._waiting.popleft()
        if self._waiting:
            self._waiting[0]()

    @property
    def _stage(self) -> object:
        """That of the row at the cursor, or the one that the shaders view shows."""
        if self.shell.view is self:
            return self._table.item and self._table.item.stage
        return self.shell.view.payload if self.shell.view.NAME == "shaders" else None

    async def on_table_opened(self, message: Table.Opened) -> None:
        if message.item.action:
            await self.run_action(message.item.action)

    def action_open(self) -> None:
        self.go(self.NAME)

    def action_edit(self, assembly: bool = False) -> None:
        stage = self._stage

        def draft(at: At) -> ReplaceShader:
            return at.session.draft(_shader(at, stage), drafts_folder(), at.frame.number, assembly=assembly)

        def edit(drafted: ReplaceShader) -> None:
            if problem := run_editor(self.app, Path(drafted.file)):
                self._complain(problem, drafted.file)
            else:
                self._change(lambda at: [*at.session.edits, drafted], drafted.file)

        self.ask(draft, edit, lane="draft", failed=self._complain)

    def action_replace(self) -> None:
        stage = self._stage

        def entered(text: str) -> None:
            if text.strip():
                file = os.path.expanduser(text.strip())
                self._change(
                    lambda at: [*at.session.edits, at.session.replacement(_shader(at, stage), file, at.frame.number)]
                )

        self.shell.prompt.open("Replace with", entered, hint="GLSL, SPIR-V or its assembly")

    def action_switch(self, what: "Switch") -> None:
        self._change(lambda at: _toggled(at.session.edits, SwitchOff(what, at.event.number, at.frame.number)))

    def action_poison(self) -> None:
        self._change(lambda at: _toggled(at.session.edits, Poison()))

    def action_extend(self) -> None:
        def everywhere(edit: Edit) -> Edit:
            return dataclasses.replace(edit, first_frame=None) if isinstance(edit, ReplaceShader) else edit

        self._change(lambda at: list(map(everywhere, at.session.edits)))

    def action_remove(self) -> None:
        if edit := self._table.item and self._table.item.edit:
            self._change(lambda at: [each for each in at.session.edits if each != edit])

    def action_undo(self) -> None:
        def earlier(at: At) -> Edits:
            if not self._earlier:
                raise replayer.UsageError("There is nothing to undo.")
            return self._earlier[-1]

        self._change(earlier, undoing=True)

    def action_clear(self) -> None:
        self._change(lambda at: ())
