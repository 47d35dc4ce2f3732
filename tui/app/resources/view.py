"""The frame's buffers and images, and the uses of the chosen one."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from textual.app import ComposeResult

from tui.app.keys import Keys, key
from tui.app.resources.writers import go_to_last_writer
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Column, Note, Table
from tui.app.worker import At
from tui.state_text import access_text, use_text
from tui.text import counted, value_text

if TYPE_CHECKING:
    from replayer import Resource, ResourceUse

_IN_SUMMARY = ("format", "extent", "levels", "layers", "samples")


class _Row(NamedTuple):
    resource: "Resource"
    here: str
    """`r` and `w`, for what the event does to it."""


def _rows(at: At) -> list[_Row]:
    event = at.selection.event
    return [_Row(each, "r" * (event in each.readers) + "w" * (event in each.writers)) for each in at.frame.resources]


class ResourcesView(View):
    NAME = "resources"
    ABOUT = "Buffers and images, with the events that read and write them"
    DEFAULT_CSS = """
    ResourcesView #listed { height: 1fr; }
    ResourcesView #facts { height: 4; border-top: solid $foreground 25%; }
    ResourcesView #uses { height: 1fr; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("w", "last_writer", "Go to the resource's last writer", "Writer"),
        key("f", "find", "Filter the resources by name, id or format", "Filter"),
        key("u", "unused", "Show or hide the resources that the frame does not use"),
    ]

    _all: Sequence[_Row] = ()
    _chosen: int | None = None
    _filter = ""
    _unused = False

    def compose(self) -> ComposeResult:
        self._listed: Table[_Row] = Table(id="listed")
        self._facts = Note(id="facts")
        self._uses: Table[ResourceUse] = Table(id="uses")
        yield from (self._listed, self._facts, self._uses)

    def show(self, selection: Selection) -> None:
        if isinstance(self.payload, int):
            self._chosen = self.payload
        self.ask(_rows, self._fill)

    def _fill(self, rows: Sequence[_Row]) -> None:
        self._all = rows
        kept = [row for row in rows if self._is_listed(row.resource)]
        cursor = next((at for at, row in enumerate(kept) if row.resource.id == self._chosen), 0)
        columns = (Column("id", right=True), Column("name", 24), "here", "is")
        self._listed.show(kept, self._resource_cells, columns, cursor)
        filtered = f"filter: {self._filter}" * bool(self._filter)
        self.entitle(f"Resources · {len(kept):,} of {len(rows):,}", filtered or "also unused" * self._unused)
        self._choose(self._listed.item)

    def _is_listed(self, resource: "Resource") -> bool:
        matches = self._filter.casefold() in f"{resource.id} {resource.name} {resource.summary}".casefold()
        return resource.id == self.payload or (matches and (resource.used or self._unused))

    def _resource_cells(self, row: _Row) -> list[Cell]:
        resource = row.resource
        name = (resource.name, "" if resource.used else "quiet")
        return [(str(resource.id), "quiet"), name, (row.here, "accent"), (resource.summary, "value")]

    def _choose(self, row: _Row | None) -> None:
        self._uses.show((), self._use_cells)
        if row is None:
            self._facts.show(("No resource is listed. u adds the unused ones, and f changes the filter.", "quiet"))
            return
        resource = row.resource
        self._chosen = resource.id
        counts = f"  {counted(len(resource.writers), 'writer')}, {counted(len(resource.readers), 'reader')}"
        facts = {name: value for name, value in resource.facts.items() if name not in _IN_SUMMARY}
        self._facts.show([(resource.name, "heading"), counts], (value_text(facts), "quiet"))
        self.ask(lambda _: resource.uses, self._fill_uses, lane="uses")

    def _fill_uses(self, uses: Sequence["ResourceUse"]) -> None:
        nearest = bisect_left(uses, self.selection.event or 0, key=lambda use: use.event)
        self._uses.show(uses, self._use_cells, (Column("event", right=True), "access", "as"), nearest)

    def _use_cells(self, use: "ResourceUse") -> list[Cell]:
        event = "▸ " * (use.event == self.selection.event) + str(use.event) if use.command else f"before {use.event}"
        return [event, (access_text(use), "warn" if use.writes else ""), [use_text(use), (f"  {use.command}", "quiet")]]

    def on_table_highlighted(self, message: Table.Highlighted) -> None:
        if message.table is self._listed:
            self._choose(message.item)
            self.payload = self._chosen

    def on_table_opened(self, message: Table.Opened) -> None:
        assert self._listed.item is not None
        resource = self._listed.item.resource
        self.payload = resource.id
        if message.table is self._uses:
            self._go_to(resource, message.item.event)
        elif resource.kind == "image":
            self.go("picture", target=resource.id)
        else:
            self._uses.focus()

    def _go_to(self, resource: "Resource", event: int) -> None:
        """The host's last writes come after the last event."""
        target = resource.id if resource.kind == "image" else self.selection.target
        self.ask(
            lambda at: min(event, len(at.frame.events)) or None,
            lambda found: self.go(self.NAME, resource.id, event=found, target=target),
            lane="use",
        )

    def action_last_writer(self) -> None:
        self.payload = self._chosen
        go_to_last_writer(self, self._listed.item.resource.id if self._listed.item else None)

    def action_unused(self) -> None:
        self._unused, self.payload = not self._unused, None
        self._fill(self._all)

    def action_find(self) -> None:
        def entered(text: str) -> None:
            self._filter, self.payload = text, None
            self._fill(self._all)

        self.shell.prompt.open("Filter resources", entered, text=self._filter, hint="a name, id or format")
