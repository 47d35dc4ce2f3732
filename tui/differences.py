"""A diff in words, for the command and the view alike."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from tui.text import counted, printable

if TYPE_CHECKING:
    from replayer import Cause, Diff, Event


def event_text(event: "Event") -> str:
    name = event.label or (event.state.pipeline_name if event.kind in ("draw", "dispatch") else "")
    return printable(f"{event.command} {name}".rstrip())


def cause_heading(cause: "Cause") -> str:
    return printable(f"{cause.kind.replace('_', ' ')}: {cause.what}")


def _frames(numbers: Sequence[int]) -> str:
    if len(numbers) == 1:
        return f"frame {numbers[0]}"
    if numbers[-1] - numbers[0] < len(numbers):
        return f"frames {numbers[0]} to {numbers[-1]}"
    return f"{counted(len(numbers), 'frame')} between {numbers[0]} and {numbers[-1]}"


def unpaired_frames(found: "Diff") -> list[str]:
    sides = {"A": found.only_in_a, "B": found.only_in_b}
    return [f"only {side} has {_frames(numbers)}" for side, numbers in sides.items() if numbers]


def summary(found: "Diff") -> str:
    if found.first:
        return f"first difference: frame {found.frame}, event {found.event}" + "; draws agree" * found.draws_agree
    same = f"every event of {counted(found.compared, 'frame')} writes the same"
    return f"identical: {same}" if found.identical else f"{same}, but {' and '.join(unpaired_frames(found))}"
