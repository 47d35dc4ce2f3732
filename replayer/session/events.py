"""A frame's events, with what can be said of each without running it."""

from collections.abc import Sequence
from functools import cached_property

from replayer.objects.operations import Work
from replayer.objects.passes import Subpass
from replayer.session.state import State, state_of
from replayer.session.targets import Attachment, attachments_of
from replayer.timeline.events import FramePlan, Omission, Step


class Event:
    def __init__(self, plan: FramePlan, step: Step, subpass: Subpass | None) -> None:
        self._plan, self._step, self._subpass = plan, step, subpass
        self._planned = planned = plan.events[step.event - 1]
        self.number, self.parent, self.kind, self.label = planned.number, planned.parent, planned.kind, planned.label
        self.command = planned.call.name
        self.subpass = subpass.index if subpass else None

    def __repr__(self) -> str:
        return f"<event {self.number}: {self.command}>"

    @property
    def omissions(self) -> list[Omission]:
        """What replay is known to leave out of it before it runs."""
        return [Omission(self._plan.number, self.number, problem) for problem in self._step.problems]

    @cached_property
    def attachments(self) -> Sequence[Attachment]:
        """Those of its subpass; outside a pass, the images that it writes or presents."""
        return attachments_of(self._plan, self._subpass, self._step.work)

    @cached_property
    def state(self) -> State:
        return state_of(self._plan, self._planned, self._step.work, self.attachments)


def events_of(plan: FramePlan) -> list[Event]:
    # An event's own step comes after those of the host that carry its number.
    steps = {step.event: step for step in plan.steps}
    events, subpass = [], None
    for planned in plan.events:
        work: Work | None = steps[planned.number].work
        subpass = None if planned.render_pass is None else work.context.subpass if work else subpass
        events.append(Event(plan, steps[planned.number], subpass))
    return events
