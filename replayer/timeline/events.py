"""A frame as a plan: everything about it that needs no device."""

from bisect import bisect_right
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from replayer.objects.buffers import Buffer
from replayer.objects.images import Image
from replayer.objects.operations import Work
from replayer.objects.passes import Pass
from replayer.objects.pipelines import Pipeline
from replayer.timeline.journal import Place
from vkcapture.format import Call, Reference, Snapshot

Kind = Literal[
    "draw", "dispatch", "begin_pass", "next_subpass", "end_pass", "clear", "copy", "blit", "resolve", "barrier",
    "query", "label", "present", "other",
]  # fmt: skip


class Event(NamedTuple):
    number: int
    parent: int | None
    """The label, pass or later subpass that holds it. The first subpass has no event but the pass's own."""
    kind: Kind
    call: Call
    label: str
    """A label's text."""
    render_pass: Pass | None
    pipeline: Pipeline | None
    place: Place | None = None
    """None if no command buffer holds it."""


class Step(NamedTuple):
    """Something for the device to do, or to be said of it."""

    event: int
    """The event that this is, or for the host's doings the one that follows."""
    work: Work | None
    problems: tuple[str, ...] = ()
    """What is left out here, or ignored."""


class Batch(NamedTuple):
    """The start or the end of one batch of a submit, or of a present."""

    call: Call
    position: int
    """In the call's `pSubmits`."""
    ended: bool


class Omission(NamedTuple):
    frame: int
    event: int
    what: str


@dataclass(frozen=True, eq=False)
class FramePlan:
    number: int
    whole: bool
    """False for the frame that a damaged file ends in."""
    events: Sequence[Event]
    steps: Sequence[Step]
    resources: Mapping[int, Buffer | Image]
    """Those that were alive at some time in the frame."""
    names: Mapping[int, str]
    references: Sequence[tuple[int, Reference]]
    """If asked for: what the driver produced, each with the number of steps before it."""
    history: Sequence[tuple[int, Call | Batch | Snapshot]] = ()
    """If asked for: every call, batch and snapshot, likewise."""
    inherited: Container[int] = ()
    """If the capture starts from a snapshot in this frame, the buffers that are older than it."""

    def steps_through(self, event: int | None = None) -> int:
        """How many steps lead to just after an event, by default the last."""
        wanted = len(self.events) if event is None else event
        return bisect_right(self.steps, wanted, key=lambda step: step.event)

    def work_of(self, event: int) -> Work | None:
        return self.steps[self.steps_through(event) - 1].work
