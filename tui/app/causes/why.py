"""Where a draw's work went: the verdict, the state responsible, and the funnel as bars."""

import math
from collections.abc import Iterator
from typing import ClassVar

from textual.app import ComposeResult
from textual.containers import VerticalScroll

import replayer
from tui.app.keys import Keys, key
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Note

_NAME_CELLS, _WIDEST_BAR = 20, 60
_TALL = 36
"""From this many lines on, the stages that lose nothing are shown too, and the state that the text names is listed."""


def _verdict(why: "replayer.Why", *, with_state: bool) -> Iterator[Cell]:
    yield ("✓ visible", "good bold") if why.verdict == "visible" else (f"✗ {why.verdict}", "bad")
    yield why.text
    for each in why.state if with_state else ():
        yield [(f"{each.name} ", "bold"), (each.value, "value"), (f"  {each.set_by}", "quiet")]
    if why.pixel:
        yield [("H ", "accent bold"), ("the history of pixel {}, {} shows it".format(*why.pixel), "quiet")]
    if why.other_event:
        yield [("Enter ", "accent bold"), (f"goes to event {why.other_event}", "quiet")]


def _bars(funnel: "replayer.Funnel", width: int, *, every_stage: bool) -> Iterator[Cell]:
    """Each unit has its own scale. Whatever is not 0 fills at least a cell."""
    totals = {"vertices": funnel.vertices, "primitives": funnel.primitives, "fragments": funnel.fragments}
    digits = len(f"{max(*totals.values(), funnel.changed):,}")
    room = max(min(width - _NAME_CELLS - 2 * digits - 9, _WIDEST_BAR), 2)
    for name, unit, lost, left in funnel.levels:
        is_total = name in (unit, "written", "changed")
        if not (is_total or lost or every_stage):
            continue
        scale = room / max(totals.get(unit, funnel.fragments), left, 1)
        kept = min(math.ceil(left * scale), room - bool(lost))
        gone = max(min(math.ceil((left + lost) * scale), room) - kept, 1) if lost else 0
        title = ("pixels changed" if unit == "pixels" else name) if is_total else f"  {name}"
        tone = "quiet" if not lost else "warn" if left else "bad"
        yield [
            (title.ljust(_NAME_CELLS), "bold" if is_total else "" if lost else "quiet"),
            (f"{left if is_total else -lost:>{digits + 1},} ", "" if is_total else tone),
            ("▇" * kept, "heading" if is_total else "quiet"),
            ("░" * gone, tone),
            (f" {left:,} left" * bool(lost), "quiet"),
        ]


class WhyView(View):
    NAME = "why"
    ABOUT = "Where the draw's work went, stage by stage, and the state responsible"
    DEFAULT_CSS = "WhyView Note { padding: 0 1; } WhyView #funnel { margin-top: 1; text-wrap: nowrap; }"
    BINDINGS: ClassVar[Keys] = [
        key("H", "history", "The history of a pixel that shows the verdict", "History"),
        key("enter", "other", "Go to the event that hid the draw, or that uses it"),
    ]

    _why: "replayer.Why | None" = None

    def compose(self) -> ComposeResult:
        yield VerticalScroll(Note(id="verdict"), Note(id="funnel"))

    def show(self, selection: Selection) -> None:
        self._why = None
        self.ask(lambda at: at.event.why(), self._fill, failed=self._fail)

    def _fail(self, reason: str) -> None:
        self.entitle("Why")
        self.say([reason, (". Press n or p to go to a draw.", "accent")])

    def _fill(self, why: "replayer.Why") -> None:
        self._why = why
        self.entitle(f"Why: event {self.selection.event}")
        self.on_resize()

    def on_resize(self) -> None:
        if self._why:
            is_tall = self.size.height >= _TALL
            self.query_one("#verdict", Note).show(*_verdict(self._why, with_state=is_tall))
            bars = _bars(self._why.funnel, self.size.width - 2, every_stage=is_tall)
            self.query_one("#funnel", Note).show(*bars)

    def action_history(self) -> None:
        if self._why and self._why.pixel:
            self.go("history", target=self._why.target, pixel=self._why.pixel)
        elif self._why:
            self.notify("The draw reaches no pixel.")

    def action_other(self) -> None:
        if self._why and self._why.other_event:
            self.go(event=self._why.other_event)
