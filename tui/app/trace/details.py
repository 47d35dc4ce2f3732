"""The rows beside the code: the step's own values, the variables, and what the invocation read and printed."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from tui.app.shaders.code import instruction_spans
from tui.app.widgets import Cell
from tui.app.widgets.cells import Span
from tui.shader_text import read_text, remarks

if TYPE_CHECKING:
    from replayer import ImageRead, ShaderValue, Trace

_SECTIONS = {"Function": "Variables", "Private": "Globals", "Output": "Outputs", "Input": "Inputs"}
_LISTED = 50
"""Of reads and messages, on either side of the step."""
_LONGEST_VALUE = 2000


class Detail(NamedTuple):
    cell: Cell
    read: "ImageRead | None" = None
    step: int | None = None
    changed: bool = False


def _value(value: "ShaderValue", changed: bool = False) -> Detail:
    odd = "NaN" in value.text or "inf" in value.text
    mark: Span = ("* ", "accent bold") if changed else "  "
    text = (value.text[:_LONGEST_VALUE], "bad" if odd else "accent" if changed else "value")
    return Detail([mark, (value.name, "bold" * changed), " = ", text, (f"  {value.type}", "quiet")], changed=changed)


def _section(title: str, rows: Iterable[Detail]) -> list[Detail]:
    listed = list(rows)
    return [Detail((title, "heading")), *listed] if listed else []


def _around(steps: Sequence[int], step: int) -> slice:
    place = bisect_right(steps, step)
    return slice(max(place - _LISTED, 0), place + _LISTED)


def details_of(trace: "Trace", step: int, previous: int, *, by_line: bool) -> list[Detail]:
    """What differs from the previous stop is marked."""
    here, variables = trace.steps[step], trace.variables(step)
    changed = {(each.name, each.bits) for each in trace.changes(previous, step)}
    rows = [Detail((remark, "warn")) for remark in remarks(trace)]
    if not by_line:
        rows.append(Detail(instruction_spans(here.instruction)))
        own = [_value(here.value, True)] if here.value else []
        rows += [*own, *(_value(each) for each in trace.steps.operands(step) if each[:4] != (here.value or ())[:4])]
    for storage, title in _SECTIONS.items():
        held = (each for each in variables if each.storage == storage)
        rows += _section(title, (_value(each, (each.name, each.bits) in changed) for each in held))

    def when(at: int) -> Span:
        return ("* " if previous < at <= step else "  ") + f"step {at} ", "quiet"

    reads = trace.reads[_around([read.step for read in trace.reads], step)]
    printed = trace.messages[_around([each.number for each in trace.messages], step)]
    rows += _section(
        "Reads (Enter: the texel's history)",
        (Detail([when(read.step), read_text(read), " → ", (read.value.text, "value")], read) for read in reads),
    )
    return rows + _section(
        "Printed", (Detail([when(each.number), each.message or ""], step=each.number) for each in printed)
    )
