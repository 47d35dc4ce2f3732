"""The findings up to the selected frame. Each leads to its event, its other party, its pixels and its invocation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from textual.app import ComposeResult
from textual.containers import VerticalScroll

from tui.app.keys import Keys, key
from tui.app.selection import Selection
from tui.app.view import View
from tui.app.widgets import Cell, Column, Note, Table
from tui.finding_text import MARKS, details, place_text, tally_text

if TYPE_CHECKING:
    from replayer import Finding, Session

_TONES = {"error": "bad", "warning": "warn", "advice": "quiet"}
_SEVERITIES = (("error", "warning", "advice"), ("error", "warning"), ("error",))
_COLUMNS = (Column(), Column("rule", 60), Column("first at"), Column("message"))


def _mark(finding: "Finding") -> tuple[str, str]:
    return MARKS[finding.severity], _TONES[finding.severity]


def _cells(finding: "Finding") -> list[Cell]:
    return [_mark(finding), finding.rule, (place_text(finding), "value"), finding.message]


class FindingsView(View):
    NAME = "findings"
    ABOUT = "Invalid usage, hazards, undefined contents and advice, up to this frame"
    FOLLOWS = ("frame",)
    ROOMY = True
    DEFAULT_CSS = """
    FindingsView Table { height: 2fr; }
    FindingsView VerticalScroll { height: 3fr; border-top: solid $foreground 25%; }
    """
    BINDINGS: ClassVar[Keys] = [
        key("o", "other", "Go to the other party: the earlier access, or what left contents undefined", "Other"),
        key("H", "history", "The history of a pixel that it affects", "History"),
        key("t", "trace", "Trace the invocation that did it"),
        key("f", "filter", "Leave out advice, then warnings too, then neither", "Filter"),
        key("i", "hide", "Ignore the findings of this rule", "Ignore"),
        key("I", "show_all", "Show every rule again"),
    ]
    ANYWHERE: ClassVar = [key("C", "open", "Check the capture, and list the findings")]

    _all: Sequence["Finding"] = ()
    _checked: "tuple[Session, int] | None" = None
    _level = 0
    _hidden: frozenset[str] = frozenset()

    def compose(self) -> ComposeResult:
        self._table: Table[Finding] = Table()
        self._details = Note(id="finding")
        yield from (self._table, VerticalScroll(self._details))

    def show(self, selection: Selection) -> None:
        session = self.shell.worker.session
        if self._checked and self._checked[0] is session and selection.frame <= self._checked[1]:
            return self._list()

        def fill(findings: Sequence["Finding"]) -> None:
            self._all, self._checked = findings, (session, selection.frame)
            self._list()

        self.say(f"Checking the frames up to {selection.frame}.")
        return self.ask(lambda at: at.session.check(last=selection.frame), fill)

    def _list(self) -> None:
        assert self._checked is not None
        shown = [
            each for each in self._all if each.severity in _SEVERITIES[self._level] and each.rule not in self._hidden
        ]
        hidden = len(self._all) - len(shown)
        self.entitle(
            f"Findings up to frame {self._checked[1]}", tally_text(shown) + f" · {hidden:,} hidden" * bool(hidden)
        )
        self._table.show(shown, _cells, _COLUMNS)
        # The gravest come first, and so are the last to be put in.
        marks = {place: _mark(each) for each in reversed(shown) if each.severity != "advice" for place in each.places}
        self.shell.mark_findings(marks)
        self._describe()
        self.say("" if shown else "All findings are hidden. I shows them." if hidden else "Nothing was found.")

    def _describe(self) -> None:
        if finding := self._table.item:
            title: Cell = [(finding.severity, _TONES[finding.severity]), (f" {finding.rule}", "bold")]
            rest: list[Cell] = [[(f"{heading}: ", "accent"), text] for heading, text in details(finding)]
            self._details.show(title, (place_text(finding), "value"), finding.message, *rest)

    def _place(self, finding: "Finding") -> tuple[int, int | None]:
        """In the selected frame, if it occurs there."""
        here = (place for place in finding.places if place[0] == self.selection.frame)
        return next(here, (finding.frame, finding.event))

    def on_table_highlighted(self) -> None:
        self._describe()

    def on_table_opened(self) -> None:
        if finding := self._table.item:
            frame, event = self._place(finding)
            if event is None:
                self.notify(f"No event holds it: `vkcapture calls` shows call {finding.call}.", markup=False)
            else:
                self.go(frame=frame, event=event)

    def action_open(self) -> None:
        self.shell.action_view(self.NAME)

    def action_other(self) -> None:
        if (finding := self._table.item) and finding.earlier:
            self.go(frame=finding.earlier[0], event=finding.earlier[1])
        else:
            self.notify("This finding has no other party.")

    def action_history(self) -> None:
        if (finding := self._table.item) and (affected := finding.affected) and affected.unit == "pixel":
            self.go(
                "history", frame=finding.frame, event=finding.event, target=affected.resource, pixel=affected.example
            )
        else:
            self.notify("This finding names no pixels.")

    def action_trace(self) -> None:
        if (finding := self._table.item) and finding.invocation:
            self.go("trace", dict(finding.invocation), frame=finding.frame, event=finding.event)
        else:
            self.notify("This finding names no invocation.")

    def _narrow(self, level: int, hidden: frozenset[str]) -> None:
        self._level, self._hidden = level, hidden
        self.reload()

    def action_filter(self) -> None:
        self._narrow((self._level + 1) % len(_SEVERITIES), self._hidden)

    def action_hide(self) -> None:
        if finding := self._table.item:
            self._narrow(self._level, self._hidden | {finding.rule})

    def action_show_all(self) -> None:
        self._narrow(0, frozenset())
