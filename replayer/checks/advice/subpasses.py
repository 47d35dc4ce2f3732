"""Neighbouring passes of which the later reads the earlier's attachments only at each fragment's own pixel."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial

from replayer.checks.advice import traffic
from replayer.checks.advice.instances import Instance, Instances, Suspicions, bytes_text
from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding, Fix
from replayer.checks.witness import Seen, Touch
from replayer.objects.images import Surface
from replayer.objects.passes import Attachment, Pass
from replayer.timeline.events import FramePlan, Step

_INSIDE_A_PASS_TOO = ("barrier", "label", "query")


@dataclass
class _Run:
    instance: Instance
    read: set[int] = field(default_factory=set)
    """The resources that its shaders read."""
    written: set[int] = field(default_factory=set)
    inputs: dict[Attachment, None] = field(default_factory=dict)
    """The attachments of the pass before that it reads in place."""
    apart: bool = False
    """Whether something rules out joining it to the pass before."""


def _shape(begun: Pass) -> Hashable:
    last = begun.subpasses[-1]
    return last.render_area, last.layers, last.view_mask


def _joined(earlier: Instance, later: Instance, inputs: list[Attachment]) -> Finding:
    size = sum(traffic.bytes_of(earlier.begun, each) for each in inputs)
    which = ", ".join(map(earlier.words_for, inputs))
    message = f"{later.name} reads {which} of {earlier.name}, just before it, only at each fragment's own pixel"
    text = (
        f"make the two one pass, with input attachments, to save reading {bytes_text(size)}; "
        "the stores can go too if nothing else reads them"
    )
    parameters = {"pInputAttachments": sorted({each.index for each in inputs}), "saved_bytes": size}
    return later.advice("subpass", message, Fix(text, parameters), earlier)


class Subpasses(Checker):
    NEEDS_WITNESS = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._suspicions = Suspicions(setting)

    def begin_frame(self, plan: FramePlan) -> None:
        super().begin_frame(plan)
        self._instances = Instances(plan)
        self._earlier: _Run | None = None
        self._open: _Run | None = None

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        if not event:
            return
        kind = self.plan.events[step.event - 1].kind
        if instance := self._instances.begun_by(step):
            self._open = _Run(instance)
        elif self._open is None:
            self._earlier = self._earlier if kind in _INSIDE_A_PASS_TOO else None
        elif kind == "end_pass":
            if self._earlier:
                self._judge(self._earlier, self._open)
            self._earlier, self._open = self._open, None
        elif kind == "draw":
            self._open.apart |= seen is None or bool(step.problems)
            for touch in seen.touches if seen else ():
                self._note(self._open, touch)

    def _note(self, run: _Run, touch: Touch) -> None:
        part, access = touch.access.part, touch.access
        resource = part.image.id if isinstance(part, Surface) else part.resource
        (run.written if access.writes else run.read).add(resource)
        if not self._earlier or not isinstance(part, Surface):
            return
        begun = self._earlier.instance.begun
        for attachment in begun.attachments:
            if attachment.view.image is part.image and attachment.aspect == part.aspect:
                own = attachment.surface
                same = (own.level, own.first_slice, own.slices) == (part.level, part.first_slice, part.slices)
                run.apart |= not same or touch.non_local or access.writes or access.stage != "fragment"
                if traffic.is_stored(begun, attachment):
                    run.inputs[attachment] = None

    def _judge(self, earlier: _Run, later: _Run) -> None:
        first, second = earlier.instance, later.instance
        drawn = {each.view.image.id for each in second.begun.attachments}
        entangled = earlier.written & (later.read | later.written | drawn) or earlier.read & (later.written | drawn)
        key = first.key, second.key
        if later.apart or entangled or _shape(first.begun) != _shape(second.begun):
            self._suspicions.refuted.add(key)
        elif later.inputs:
            self._suspicions.hold(key, second, partial(_joined, first, second, list(later.inputs)))

    def finish(self) -> None:
        self._suspicions.report()
