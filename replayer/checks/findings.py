"""What a check finds. One fault that recurs, as in every frame, is one finding."""

from collections import deque
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

Severity = Literal["error", "warning", "advice"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "advice")

MAX_PLACES = 1000


class Fix(NamedTuple):
    text: str
    parameters: Mapping[str, Any]
    """The same as members of Vulkan's structures, with enumerants by name."""


class Affected(NamedTuple):
    """Pixels of an image, or bytes of a buffer."""

    resource: int
    name: str
    number: int
    box: tuple[int, int, int, int]
    """The x, y, width and height that hold them all; for a buffer, the offset, 0, the size and 1."""
    example: tuple[int, int]
    unit: Literal["pixel", "byte"] = "pixel"


@dataclass(frozen=True)
class Finding:
    rule: str
    severity: Severity
    frame: int
    event: int | None
    """Where it first occurs. None for a call that is in no submitted command buffer."""
    message: str
    call: int | None = None
    earlier: tuple[int, int] | None = None
    """The frame and event of the other party: the access that it races with, or what left contents undefined."""
    fix: Fix | None = None
    affected: Affected | None = None
    invocation: Mapping[str, Any] | None = None
    """What to give to `Event.trace`."""
    count: int = 1
    last_frame: int = 0
    places: tuple[tuple[int, int | None], ...] = ()
    """The frame and event of its latest `MAX_PLACES` occurrences."""


class Findings:
    def __init__(self) -> None:
        self._first: dict[Hashable, Finding] = {}
        self._places: dict[Hashable, deque[tuple[int, int | None]]] = {}
        self._counts: dict[Hashable, int] = {}
        self._last: dict[Hashable, int] = {}

    def __contains__(self, key: Hashable) -> bool:
        return key in self._first

    def add(self, key: Hashable, frame: int, event: int | None, make: Callable[[], Finding]) -> None:
        """Occurrences with equal keys are one finding, so only the first has to be put into words."""
        if key not in self._first:
            self._first[key], self._places[key], self._counts[key] = make(), deque(maxlen=MAX_PLACES), 0
        self._counts[key] += 1
        self._last[key] = max(frame, self._last.get(key, frame))
        places = self._places[key]
        if not places or places[-1] != (frame, event):
            places.append((frame, event))

    def all(self) -> list[Finding]:
        """The gravest first, then in the order of the capture."""
        whole = (
            replace(first, count=self._counts[key], last_frame=self._last[key], places=tuple(self._places[key]))
            for key, first in self._first.items()
        )
        return sorted(whole, key=lambda each: (SEVERITIES.index(each.severity), each.frame, each.event or 0, each.rule))
