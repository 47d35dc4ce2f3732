"""The recorded calls behind an event."""

from replayer.session.calls import RecordedCall, described
from replayer.timeline.events import FramePlan


def calls_behind(plan: FramePlan, event_number: int) -> list[RecordedCall]:
    event = plan.events[event_number - 1]
    return [described(call) for call in (event.place.calls if event.place else [event.call])]
