"""Draws that change nothing."""

from functools import partial

from replayer.checks.checker import Checker
from replayer.checks.findings import Finding, Fix
from replayer.checks.witness import Seen
from replayer.objects.accesses import shaders_of
from replayer.objects.fixed_accesses import attachment_uses, writes_stencil
from replayer.objects.operations import Draw, Work
from replayer.timeline.events import Step

_HIDDEN = ("none of its samples passes the tests", "cull it before it is recorded")
_MASKED = ("its state lets it write no attachment", "leave it out, or turn on the writes that it is meant to make")


def _has_other_effects(draw: Draw, work: Work) -> bool:
    context = work.context
    observed = context.queries or context.feedback or context.predicate
    return bool(observed) or any(shader.program.has_side_effects for shader in shaders_of(draw.state))


class IdleDraws(Checker):
    NEEDS_WITNESS = True

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        work = step.work
        if not (self.reporting and seen and work and isinstance(draw := work.operation, Draw)) or step.problems:
            return
        if not any(use.writes for use in attachment_uses(work)):
            reason = _MASKED
        elif seen.samples_passed == 0 and not writes_stencil(draw.state):  # Failing a test may write stencil.
            reason = _HIDDEN
        else:
            return
        if not _has_other_effects(draw, work):
            pipeline = self.plan.events[step.event - 1].pipeline
            id = pipeline.id if pipeline else 0
            self.setting.findings.add(
                (reason, id), self.plan.number, step.event, partial(self._idle, step, id, *reason)
            )

    def _idle(self, step: Step, pipeline: int, reason: str, remedy: str) -> Finding:
        call, name = self.plan.events[step.event - 1].call, self.plan.names.get(pipeline)
        tool = f"pipeline '{name}'" if name else f"pipeline {pipeline}" if pipeline else "shader objects"
        message = f"{call.name} with {tool} changes nothing: {reason}"
        return Finding(
            "advice-idle-draw", "advice", self.plan.number, step.event, message, call.index, fix=Fix(remedy, {})
        )
