"""Which invocation to trace: from what the user types, or from the selection."""

import re
from typing import Any

from replayer import UsageError
from tui.app.worker import At

HINT = "such as: pixel 10 20, vertex 3 instance 1, geometry primitive 2"
_NAMES = (
    "pixel", "layer", "sample", "fragment", "vertex", "instance", "invocation", "primitive", "view", "draw",
    "occurrence",
)  # fmt: skip


def typed_choice(text: str) -> dict[str, Any]:
    """A word with numbers after it is an argument of `Event.trace`, and one without is the stage."""
    which: dict[str, Any] = {}
    for word, digits in re.findall(r"([a-z_]*)([^a-z_]*)", text.lower()):
        numbers = tuple(map(int, re.findall(r"-?\d{1,18}", digits)))
        if numbers and word not in _NAMES:
            raise UsageError(f"before numbers comes one of: {', '.join(_NAMES)}")
        if numbers:
            which[word] = numbers[0] if len(numbers) == 1 else numbers
        elif word:
            which["stage"] = word
    return which


def selected_choice(at: At) -> dict[str, Any]:
    """The fragment at the cursor, if there is such a thing; else whatever runs first."""
    selection, event = at.selection, at.event
    if selection.pixel is None or all(each.stage != "fragment" for each in event.shaders):
        return {}
    first = next((each.layer for each in event.attachments if at.target in (each.target, each.image)), None)
    layer = None if selection.layer is None or first is None else max(selection.layer - first, 0)
    return {"pixel": selection.pixel, "layer": layer, "sample": selection.sample}
