"""Reports the accesses that the witness saw fail, each with an invocation that made it."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from replayer.checks.bounds.robustness import Robustness
from replayer.checks.bounds.verdicts import Case, Verdict, judge
from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding
from replayer.checks.witness import Fault, Seen
from replayer.debug.invocations import identity_from, identity_text
from replayer.device.ledgers import IndexOverrun
from replayer.objects.accesses import STAGE_NAMES, shaders_in
from replayer.objects.operations import Draw, Work
from replayer.shader.ledger import Use
from replayer.timeline.events import Event, Step
from vkcapture.format import Call

_NOT_BY_DESCRIPTOR = (Use.VERTEX, Use.ARRAY)


def _invocation(fault: Fault) -> dict[str, Any]:
    identity: dict[str, Any] = dict(identity_from(fault.model, iter(fault.identity)))
    samples = identity.pop("samples", 1)
    return identity | ({"sample": (samples & -samples).bit_length() - 1} if samples > 1 else {})


class Bounds(Checker):
    NEEDS_WITNESS = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._devices = setting.devices
        self._device_of: dict[int, int] = {}
        """By command buffer."""

    def call(self, call: Call) -> None:
        if call.name == "vkAllocateCommandBuffers":
            self._device_of |= dict.fromkeys(call.args.pCommandBuffers or (), call.args.device)

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        if not (seen and (seen.faults or seen.overrun) and self.reporting and step.work):
            return
        planned, work = self.plan.events[step.event - 1], step.work
        device = self._devices.get(self._device_of.get(planned.call.args[0], 0))
        if device is None:
            return
        if seen.overrun:
            self._overrun(planned, work, seen.overrun, Robustness(device, planned.pipeline, "Vertex"))
        shaders, reported = {shader.model: shader for shader in shaders_in(work)}, set()
        for fault in seen.faults:
            shader, robustness = shaders[fault.model], Robustness(device, planned.pipeline, fault.model)
            if verdict := judge(Case(fault, work, shader.program, robustness, self.plan.names)):
                place = 0 if fault.by_address else fault.element if fault.use in _NOT_BY_DESCRIPTOR else fault.binding
                key = (verdict.rule, verdict.severity, shader.digest, fault.model, place)
                if key not in reported:
                    reported.add(key)
                    make = partial(self._finding, planned, fault, verdict)
                    self.setting.findings.add(key, self.plan.number, planned.number, make)

    def _finding(self, event: Event, fault: Fault, verdict: Verdict) -> Finding:
        stage, invocation = STAGE_NAMES[fault.model], _invocation(fault)
        message = f"the {stage.replace('_', ' ')} shader ({identity_text(invocation)}) {verdict.text()}"
        place = (self.plan.number, event.number)
        return Finding(
            verdict.rule, verdict.severity, *place, message, event.call.index, invocation={"stage": stage, **invocation}
        )

    def _overrun(self, event: Event, work: Work, overrun: IndexOverrun, robustness: Robustness) -> None:
        draw, part = work.operation, overrun.part
        assert isinstance(draw, Draw)
        span = draw.indices.span if draw.indices else None
        if robustness.has("robustBufferAccess2") or robustness.level("vertexInputs") == 2:
            return
        if span is None and robustness.has("nullDescriptor"):
            return

        def make() -> Finding:
            held = "no index buffer is bound"
            if span:
                name = self.plan.names.get(span.resource)
                held = f"the bound part of buffer {repr(name) if name else span.resource} has {overrun.available}"
            message = f"the draw reads indices {part.first} to {part.first + part.vertices - 1}, but {held}"
            # The device reads a missing index as 0.
            vertex = {"vertex": part.vertex_offset, "instance": part.first_instance, "draw": overrun.draw}
            traceable = overrun.shaded and all(0 <= each < 2**31 for each in vertex.values())
            invocation: Mapping[str, Any] | None = {"stage": "vertex", **vertex} if traceable else None
            place = (self.plan.number, event.number)
            return Finding("bounds-index", "error", *place, message, event.call.index, invocation=invocation)

        key = ("bounds-index", draw.state.vertex_shader)
        self.setting.findings.add(key, self.plan.number, event.number, make)
