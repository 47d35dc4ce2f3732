"""A frame's events. Properties need no replay; methods do, and import what they need when first called."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Unpack

from replayer.objects.operations import Work
from replayer.objects.passes import Subpass
from replayer.session.state import State, state_of
from replayer.session.targets import Attachment, attachments_of, textures_of
from replayer.timeline.events import Omission, Step
from replayer.timeline.replay import FrameReplay

if TYPE_CHECKING:
    from replayer.debug.funnel import Funnel
    from replayer.debug.listing import ShaderListing
    from replayer.debug.mesh import Mesh, MeshPart
    from replayer.debug.printf import Message
    from replayer.debug.trace import Trace, Which
    from replayer.debug.why import Why
    from replayer.session.bindings import Binding
    from replayer.session.calls import RecordedCall


class Event:
    def __init__(self, replay: FrameReplay, step: Step, subpass: Subpass | None) -> None:
        self._replay, self._plan, self._step, self._subpass = replay, replay.plan, step, subpass
        self._planned = planned = replay.plan.events[step.event - 1]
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
    def textures(self) -> Sequence[Attachment]:
        """The sampled and storage images that its shaders use, as the targets `texture0` and so on."""
        return textures_of(self._plan, self._step.work)

    @cached_property
    def state(self) -> State:
        return state_of(self._plan, self._planned, self._step.work, self.attachments)

    @property
    def calls(self) -> list[RecordedCall]:
        """The recorded calls behind it: the binds and setters since the last event, and its own."""
        from replayer.session.origins import calls_behind

        return calls_behind(self._plan, self.number)

    @property
    def shaders(self) -> list[ShaderListing]:
        from replayer.debug.listing import listings_of

        return listings_of(self._plan, self.number)

    def bindings(self) -> list[Binding]:
        """Descriptors and push constants, decoded by the shaders' own types, as the event finds them."""
        from replayer.session.bindings import bindings_of

        return bindings_of(self._replay, self.number)

    def funnel(self) -> Funnel:
        from replayer.debug.funnel import funnel_of

        return funnel_of(self._replay, self.number)

    def why(self) -> Why:
        from replayer.debug.why import explain

        return explain(self._replay, self.number)

    def trace(self, **which: Unpack[Which]) -> Trace:
        from replayer.debug.trace import trace_of

        return trace_of(self._replay, self.number, **which)

    def messages(self) -> list[Message]:
        """What its shaders print with `debugPrintfEXT`."""
        from replayer.debug.printf import messages_of

        return messages_of(self._replay, self.number)

    def mesh(self, **part: Unpack[MeshPart]) -> Mesh:
        from replayer.debug.mesh import mesh_of

        return mesh_of(self._replay, self.number, **part)


def events_of(replay: FrameReplay) -> list[Event]:
    plan = replay.plan
    # An event's own step comes after those of the host that carry its number.
    steps = {step.event: step for step in plan.steps}
    events, subpass = [], None
    for planned in plan.events:
        work: Work | None = steps[planned.number].work
        subpass = None if planned.render_pass is None else work.context.subpass if work else subpass
        events.append(Event(replay, steps[planned.number], subpass))
    return events
