"""The event's render pass: its attachments against its subpasses, and its dependencies."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult

import replayer
from tui.app.image.scene import Scene
from tui.app.keys import Keys, key
from tui.app.passes.grid import PassGrid, Spot
from tui.app.resources.writers import go_to_last_writer
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Note, Table
from tui.app.widgets.bar import Bar
from tui.app.worker import At
from tui.pass_text import attachment_lines, dependency_lines, events_text, pass_title, traffic_text, use_lines
from tui.text import printable

if TYPE_CHECKING:
    from replayer import RenderPass

_ROOM_FOR_DEPENDENCIES = (130, 36)
_LONGEST_NAME = 16


def _thumbnails(shown: "RenderPass", at: At) -> dict[Spot, Scene]:
    """In the order of their events, so that replay only goes forwards."""
    uses = {(use.attachment, each.index): use for each in shown.subpasses for use in reversed(each.uses)}
    scenes = {}
    for spot, use in sorted(uses.items(), key=lambda entry: entry[1].event):
        at.check()
        with suppress(replayer.ReplayError, replayer.UsageError):
            scenes[spot] = Scene.thumbnail(at.frame.picture(use.target, use.event, level=use.level, layer=use.layer))
    return scenes


class _PassBar(Bar):
    def __init__(self, choose: Callable[[int], object]) -> None:
        super().__init__(0, choose)
        self.passes: Sequence[RenderPass] = ()

    def label(self, index: int) -> str:
        if index >= len(self.passes):
            return ""
        shown = self.passes[index]
        name = printable(shown.name)[:_LONGEST_NAME]
        return f" {name or events_text(shown.first_event, shown.last_event)} "


class PassesView(View):
    NAME = "passes"
    ABOUT = "The pass's attachments against its subpasses, and its dependencies"
    ROOMY = True
    DEFAULT_CSS = """
    PassesView PassGrid { height: 1fr; }
    PassesView #cell { height: 5; border-top: solid $foreground 25%; }
    PassesView #dependencies { display: none; }
    PassesView.-roomy #cell { height: 3; }
    PassesView.-roomy #dependencies { display: block; height: auto; max-height: 7; }
    PassesView.-dependencies PassGrid, PassesView.-dependencies #cell { display: none; }
    PassesView.-dependencies #dependencies { display: block; height: 1fr; max-height: 100%; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("full_stop", "turn(1)", "The next pass", "Pass", ", ."),
        key("comma", "turn(-1)", "The previous pass"),
        key("d", "dependencies", "Show the dependencies alone, or the grid again", "Dependencies"),
        key("w", "last_writer", "Go to the attachment's last writer"),
    ]

    _pictured: "RenderPass | None" = None
    _event: int | None = None

    def compose(self) -> ComposeResult:
        self._bar, self._grid, self._cell = _PassBar(self._choose_pass), PassGrid(), Note(id="cell")
        self._dependencies: Table[Cell] = Table(id="dependencies")
        yield from (self._bar, self._grid, self._cell, self._dependencies)

    def show(self, selection: Selection) -> None:
        self.ask(lambda at: at.frame.passes, self._fill)

    def _fill(self, passes: Sequence["RenderPass"]) -> None:
        """Between passes it shows the one before."""
        if not passes:
            self.entitle("Passes")
            self.say("This frame has no render passes.")
            return
        event = self.selection.event or 0
        index = max(sum(each.first_event <= event for each in passes) - 1, 0)
        shown, (row, column) = passes[index], self._grid.cursor
        if isinstance(self.payload, tuple):
            row, column = self.payload
        elif event != self._event or shown is not self._grid.shown:
            column = sum(each.first_event <= event for each in shown.subpasses) - 1
        self._event, self._bar.passes, self._bar.count, self._bar.chosen = event, passes, len(passes), index
        self._bar.refresh()
        if shown is not self._grid.shown:
            self._pictured = None
        self._grid.show(shown, (row, column))
        self.entitle(f"Pass {index + 1} of {len(passes)} · {pass_title(shown)} · {traffic_text(shown)}")
        self._describe()
        if shown is not self._pictured:
            self.ask(partial(_thumbnails, shown), partial(self._fill_pictures, shown))

    def _fill_pictures(self, shown: "RenderPass", scenes: dict[Spot, Scene]) -> None:
        self._pictured = shown
        self._grid.show_pictures(scenes)

    def _describe(self) -> None:
        if (shown := self._grid.shown) is None:
            return
        row, column = self._grid.cursor
        if shown.attachments:
            name, *facts = attachment_lines(shown.attachments[row])
            facts.append(traffic_text(shown.attachments[row]))
            uses = shown.subpasses[column].uses_of(row)
            used = "; ".join(use_lines(shown, uses)) if uses else "not used"
            self._cell.show([(name, "heading"), f"  {'; '.join(facts)}"], [f"subpass {column}: ", (used, "value")])
        else:
            self._cell.show("This pass has no attachments.")
        rows: list[Cell] = [(f"Dependencies: {len(shown.dependencies)}", "heading")]
        for title, *scopes in map(dependency_lines, shown.dependencies):
            if self.has_class("-dependencies"):
                rows += [(title, "value"), *(f"  {scope}" for scope in scopes)]
            else:
                rows.append([(title, "value"), *(f"  {' '.join(scope.split())}" for scope in scopes)])
        self._dependencies.show(rows, lambda cell: [cell])

    def on_resize(self) -> None:
        width, height = _ROOM_FOR_DEPENDENCIES
        self.set_class(self.size.width >= width and self.size.height >= height, "-roomy")

    def on_pass_grid_moved(self) -> None:
        self.payload = None
        self._describe()

    def on_pass_grid_opened(self) -> None:
        """Within the subpass the selected event stays, unless the attachment is only written at its end."""
        shown, (row, column) = self._grid.shown, self._grid.cursor
        if shown is None or not shown.attachments:
            return
        subpass, attachment, event = shown.subpasses[column], shown.attachments[row], self.selection.event or 0
        event = event if subpass.first_event <= event <= subpass.last_event else subpass.last_event
        self.payload = row, column
        if uses := subpass.uses_of(row):
            use = uses[0]
            event = event if use.resolves is None else use.event
            self.go("picture", event=event, target=use.target, level=use.level, layer=use.layer)
        else:
            self.go("picture", event=event, target=attachment.image, level=attachment.level, layer=attachment.layer)

    def _choose_pass(self, index: int) -> None:
        self._bar.mark(index)
        self.select(event=self._bar.passes[index].subpasses[0].last_event)

    def action_turn(self, steps: int) -> None:
        self._bar.action_move(steps)

    def action_dependencies(self) -> None:
        self.toggle_class("-dependencies")
        self._describe()
        self.take_focus()

    def action_last_writer(self) -> None:
        shown = self._grid.shown
        go_to_last_writer(self, shown.attachments[self._grid.cursor[0]].image if shown and shown.attachments else None)
