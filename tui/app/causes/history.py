"""The history of the pixel at the picture's cursor."""

import re
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from textual.app import ComposeResult

import replayer
from tui.app.causes.entries import Entry, History, details_of, history_at, read_row, row_of, target_of
from tui.app.keys import Keys, key
from tui.app.selection import Changes, Selection
from tui.app.view import View
from tui.app.widgets import Column, Note, Table
from tui.text import printable

_COLUMNS = (Column("event", right=True), "outcome", "", Column("by", 30), "value after")
_ROOM_FOR_VALUES = 64


class _Bookmark(NamedTuple):
    entry: object
    read: int | None = None
    """The row among the entry's reads, if those are open."""


class HistoryView(View):
    NAME = "history"
    ABOUT = "All that touched the pixel at the picture's cursor, and what stopped each fragment"
    FOLLOWS = ("frame", "event", "target", "level", "layer", "sample", "pixel")
    DEFAULT_CSS = """
    HistoryView #entries { height: 1fr; min-height: 3; }
    HistoryView #entry, HistoryView #reads { border-top: solid $foreground 25%; border-title-color: $text-muted; }
    HistoryView #entry { max-height: 60%; }
    HistoryView #reads { display: none; height: auto; max-height: 30%; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("t", "trace", "Trace the fragment's shader", "Trace"),
        key("r", "reads", "List the texels that the fragment read; Enter leads to a texel's own history", "Reads"),
        key("w", "why", "Say where the rest of that draw's work went", "Why"),
        key("@", "ask_for_pixel", "Choose the pixel by its x and y"),
    ]

    _history: History | None = None

    def compose(self) -> ComposeResult:
        self._entries: Table[Entry] = Table(id="entries")
        self._reads: Table[replayer.ImageRead] = Table(id="reads")
        self._details = Note(id="entry")
        self._reads.border_title = "It read"
        yield from (self._entries, self._details, self._reads)

    def show(self, selection: Selection) -> None:
        if (pixel := selection.pixel) is None:
            return self._fail("Click a pixel in the picture, or move the picture's cursor there and press Enter.")
        earlier = self._history
        return self.ask(lambda at: history_at(at, pixel, earlier), self._fill, failed=self._fail)

    def _fail(self, reason: str) -> None:
        self._history = None
        self.entitle("History")
        self.say([reason, (" Press @ to type a pixel's x and y.", "accent")])

    def _fill(self, history: History) -> None:
        self._history, entries, event = history, history.entries, self.selection.event
        (x, y), sample = history.subject.pixel, history.subject.sample
        self.entitle(f"History of {x}, {y} in {history.name}" + f", sample {sample}" * (sample is not None))
        if not entries:
            return self.say(f"Nothing touched {x}, {y} of {history.name} in this frame.")
        mark = self.payload if isinstance(self.payload, _Bookmark) else _Bookmark(None)
        reached = [row for row, each in enumerate(entries) if each.change.event <= (event or 0)]
        marked = [row for row, each in enumerate(entries) if each.identity == mark.entry]
        self._entries.styles.max_height = len(entries) + 2
        self._list(entries, (marked or reached or [0])[-1])
        self._describe()
        return self.action_reads(mark.read) if marked and mark.read is not None else None

    def _list(self, entries: Sequence[Entry], cursor: int) -> None:
        event, image = self.selection.event, entries[-1].change.pixel.image
        shown = None if self.size.width >= _ROOM_FOR_VALUES else -1
        self._entries.show(entries, lambda each: row_of(each, event, image)[:shown], _COLUMNS[:shown], cursor)

    def on_resize(self) -> None:
        if self._entry:
            self._list(self._entries.items, self._entries.cursor)

    def _describe(self) -> None:
        self.shell.worker.cancel((self, "reads"))
        self._reads.display = False
        if self._reads.has_focus:
            self.take_focus()
        if entry := self._entry:
            own = (each.change for each in self._entries.items if each.change.pixel == entry.change.pixel)
            self._details.show(*details_of(entry, any(each.samples != (0,) for each in own)))

    @property
    def _entry(self) -> Entry | None:
        return self._entries.item if self._history and self._history.entries else None

    def _go_to_entry(self, view: str, payload: object) -> None:
        if entry := self._entry:
            self.payload, pixel = _Bookmark(entry.identity), entry.change.pixel
            changes: Changes = {"event": entry.change.event, "pixel": (pixel.x, pixel.y)}
            if attachment := entry.attachment:
                layer = None if pixel.layer == attachment.layer else pixel.layer
                changes |= {"target": attachment.target, "level": None, "layer": layer}
            elif pixel.image > 0:
                changes |= {"target": target_of(pixel.image, pixel.aspect), "level": pixel.level, "layer": pixel.layer}
            self.go(view, payload, **changes)

    def on_table_highlighted(self, message: Table.Highlighted) -> None:
        if message.table is self._entries:
            self._describe()

    def on_table_opened(self, message: Table.Opened) -> None:
        if not (entry := self._entry):
            return
        if message.table is self._entries:
            self._go_to_entry(self.NAME, _Bookmark(entry.identity))
        elif (read := message.item).inside:
            self.payload = _Bookmark(entry.identity, self._reads.cursor)
            target, place = target_of(read.image, read.aspect), (read.x, read.y)
            self.go(
                event=entry.change.event,
                target=target,
                level=read.level,
                layer=read.layer,
                sample=read.sample or None,
                pixel=place,
            )
        else:
            self.notify("That read is outside the image, so no texel gave its value.")

    def _invocation(self) -> dict[str, Any] | None:
        if (entry := self._entry) and not entry.invocation:
            self.notify("No fragment shader ran for this entry.")
        return entry.invocation if entry else None

    def action_trace(self) -> None:
        if which := self._invocation():
            self._go_to_entry("trace", which)

    def action_why(self) -> None:
        self._go_to_entry("why", None)

    def action_reads(self, row: int = 0) -> None:
        def show(reads: Sequence[replayer.ImageRead]) -> None:
            if not reads:
                return self.notify("This fragment read no image.")
            self._reads.show(reads, read_row, cursor=row)
            self._reads.display = True
            return self.screen.set_focus(self._reads) if self.has_focus_within else None

        def fail(reason: str) -> None:
            self.notify(printable(reason), severity="error", markup=False)

        if (which := self._invocation()) and (entry := self._entry):
            event = entry.change.event
            self.ask(lambda at: at.frame.event(event).trace(**which).reads, show, lane="reads", failed=fail)

    def action_ask_for_pixel(self) -> None:
        def entered(text: str) -> None:
            if found := re.fullmatch(r"\s*(\d{1,9})[\s,]+(\d{1,9})\s*", text):
                self.go(pixel=(int(found[1]), int(found[2])))
            elif text:
                self.notify("Give two whole numbers, such as 120 80.", severity="warning")

        self.shell.prompt.open("Pixel", entered, hint="x y")
