"""A finding in words, for the command and the view."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from tui.text import counted

if TYPE_CHECKING:
    from replayer import Finding

MARKS = {"error": "✗", "warning": "▲", "advice": "○"}


def place_text(finding: "Finding") -> str:
    within = f"event {finding.event}" if finding.event else "" if finding.call is None else f"call {finding.call}"
    return f"frame {finding.frame}, {within}".rstrip(", ")


def details(finding: "Finding") -> Iterator[tuple[str, str]]:
    """Each with its heading."""
    if finding.earlier:
        yield "after", "frame {}, event {}".format(*finding.earlier)
    if affected := finding.affected:
        x, y, width, height = affected.box
        within = f"{width}x{height} at ({x}, {y}), such as {affected.example}"
        where = within if affected.unit == "pixel" else f"{width:,} from offset {x:,}"
        yield "affects", f"{counted(affected.number, affected.unit)} of {affected.name}, within {where}"
    if finding.invocation:
        yield "trace", " ".join(_option(name, value) for name, value in finding.invocation.items())
    if finding.fix:
        yield "fix", finding.fix.text
    if finding.count > 1:
        until = f"up to frame {finding.last_frame}" if finding.last_frame > finding.frame else "in this frame"
        yield "recurs", f"{counted(finding.count, 'time')}, {until}"


def _option(name: str, value: object) -> str:
    return " ".join(map(str, (f"--{name}", *(value if isinstance(value, tuple | list) else [value]))))


def tally_text(findings: Sequence["Finding"]) -> str:
    counts = Counter(each.severity for each in findings)
    return f"{counted(counts['error'], 'error')}, {counted(counts['warning'], 'warning')}, {counts['advice']:,} advice"
