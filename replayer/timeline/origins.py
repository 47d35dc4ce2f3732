"""Which call set a piece of state for an event."""

from typing import NamedTuple

from replayer.objects.pipelines import Pipeline
from replayer.timeline.events import FramePlan
from replayer.timeline.journal import Key
from vkcapture.format import Call


class Origin(NamedTuple):
    call: Call | None
    """The setter or the bind; None if nothing in the command buffer set it."""
    dynamic: bool
    """It is a command's to set, not a pipeline's."""
    text: str
    """Such as "pipeline 'terrain', bound by call 812" or "vkCmdSetFrontFace, call 815"."""
    pipeline: int | None = None
    """The pipeline that fixes it."""
    pipeline_name: str = ""
    library: int | None = None
    """The library from which that pipeline has it."""
    created: Call | None = None
    """The call that created the library, or else the pipeline."""


def origin_of(plan: FramePlan, event_number: int, field: Key) -> Origin:
    """`field` is one of `DrawState`, `compute_shader`, or another key of the journal."""
    event = plan.events[event_number - 1]
    entry = event.place.journal.last(field, event.place.position) if event.place else None
    if event.place is None or entry is None:
        return Origin(None, event.pipeline is None or field in event.pipeline.dynamic, "never set")
    call, pipeline = event.place.journal.calls[entry.position], entry.pipeline
    if pipeline is None:
        return Origin(call, True, f"{call.name}, call {call.index}")
    source = pipeline.source_of(str(field))
    text = f"{_named(plan, 'pipeline', pipeline)}, bound by call {call.index}"
    if source is not pipeline:
        text = f"{_named(plan, 'library', source)} of {text}"
    if stale := pipeline is not event.pipeline:
        text = f"never set, but left over from {text}"
    library = None if source is pipeline else source.id
    return Origin(call, stale, text, pipeline.id, plan.names.get(pipeline.id, ""), library, source.created)


def _named(plan: FramePlan, kind: str, pipeline: Pipeline) -> str:
    name = plan.names.get(pipeline.id)
    return f"{kind} '{name}'" if name else f"{kind} {pipeline.id}"
