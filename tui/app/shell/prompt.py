"""A question on the last line. It takes no focus, so keys typed ahead of the screen are not lost."""

from collections.abc import Callable
from typing import NamedTuple

from textual import events

from tui.app.widgets import Note


class Question(NamedTuple):
    label: str
    entered: Callable[[str], object]
    hint: str
    changed: Callable[[str], object] | None


class Prompt(Note):
    _question: Question | None = None
    _first = _before = _after = ""
    """The text that it opened with, and the text on each side of the cursor."""

    @property
    def is_open(self) -> bool:
        return self._question is not None

    def open(
        self,
        label: str,
        entered: Callable[[str], object],
        *,
        text: str = "",
        hint: str = "",
        changed: Callable[[str], object] | None = None,
    ) -> None:
        """`changed` hears of each edit, and on Escape of the first text again."""
        self._question, self._first = Question(label, entered, hint, changed), text
        self._before, self._after, self.display = text, "", True
        self._edit(text, "")

    def take(self, event: events.Key) -> None:
        before, after, question = self._before, self._after, self._question
        if question and event.key in ("enter", "escape"):
            if event.key == "escape":
                self._edit(self._first, "")
            self._question, self.display = None, False
            if event.key == "enter":
                question.entered(before + after)
            return
        edits = {
            "backspace": (before[:-1], after),
            "delete": (before, after[1:]),
            "left": (before[:-1], before[-1:] + after),
            "right": (before + after[:1], after[1:]),
            "home": ("", before + after),
            "end": (before + after, ""),
            "ctrl+u": ("", after),
        }
        if event.key in edits:
            self._edit(*edits[event.key])
        elif event.is_printable and event.character:
            self.insert(event.character)

    def insert(self, text: str) -> None:
        self._edit(self._before + text, self._after)

    def _edit(self, before: str, after: str) -> None:
        if not (question := self._question):
            return
        is_new, self._before, self._after = before + after != self._before + self._after, before, after
        hint = "; ".join(filter(None, (question.hint, "esc cancels")))
        self.show(
            [(f"{question.label} ", "bold"), before, (after[:1] or " ", "reverse"), after[1:], (f"  {hint}", "quiet")]
        )
        if is_new and question.changed:
            question.changed(before + after)
