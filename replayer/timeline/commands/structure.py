"""Commands that enclose or order others: passes, labels, secondaries, queries, conditions and barriers."""

from functools import partial

from replayer.errors import InvalidError
from replayer.objects import render_passes
from replayer.objects.buffers import Buffer, QueryPool
from replayer.objects.operations import ActiveQuery, Boundary, Context, CopyQueries, Feedback, SetQueries
from replayer.objects.passes import Pass
from replayer.objects.table import Objects, items
from replayer.timeline.recording import EndLabel, Execute, Recording, Scope, overlaid, records
from vkcapture.format import Struct
from vkcapture.schema.enums import ConditionalRenderingFlagsEXT, QueryResultFlags, QueryType


@records("begin_pass", "BeginRenderPass", "BeginRenderPass2", "BeginRendering")
def _begin_pass(recording: Recording, args: Struct) -> Boundary:
    begin = render_passes.begin_rendering if hasattr(args, "pRenderingInfo") else render_passes.begin_render_pass
    recording.render_pass = None
    recording.render_pass, recording.subpass = begin(recording.objects, args[1]), 0
    if recording.state.color_locations:
        recording.update("begin", lambda: {"color_locations": ()})
    return Boundary(recording.render_pass, None, recording.render_pass.subpasses[0])


def _open_pass(recording: Recording) -> Pass:
    if recording.render_pass is None:
        raise InvalidError("no render pass has begun")
    return recording.render_pass


@records("next_subpass", "NextSubpass", "NextSubpass2")
def _next_subpass(recording: Recording, args: Struct) -> Boundary:
    render_pass = _open_pass(recording)
    if recording.subpass + 1 == len(render_pass.subpasses):
        raise InvalidError("the render pass has no further subpass")
    recording.subpass += 1
    return Boundary(render_pass, render_pass.subpasses[recording.subpass - 1], render_pass.subpasses[recording.subpass])


@records("end_pass", "EndRenderPass", "EndRenderPass2", "EndRendering")
def _end_pass(recording: Recording, args: Struct) -> Boundary:
    render_pass, recording.render_pass = _open_pass(recording), None
    return Boundary(render_pass, render_pass.subpasses[recording.subpass], None)


@records("label", "BeginDebugUtilsLabelEXT", "DebugMarkerBeginEXT")
def _begin_label(recording: Recording, args: Struct) -> str:
    return str(args[1][2] or "")


@records(None, "EndDebugUtilsLabelEXT", "DebugMarkerEndEXT")
def _end_label(recording: Recording, args: Struct) -> EndLabel:
    return EndLabel()


@records(None, "InsertDebugUtilsLabelEXT", "DebugMarkerInsertEXT")
def _insert_label(recording: Recording, args: Struct) -> None:
    """It encloses nothing, so it has no place in the tree."""


@records("other", "ExecuteCommands")
def _execute(recording: Recording, args: Struct) -> Execute:
    secondaries = [recording.objects.get(id, Recording) for id in items(args.pCommandBuffers)]
    recording.secondaries += secondaries
    return Execute(secondaries)


@records(
    "barrier", "PipelineBarrier", "PipelineBarrier2", "SetEvent", "SetEvent2", "ResetEvent", "ResetEvent2",
    "WaitEvents", "WaitEvents2",
)  # fmt: skip
def _barrier(recording: Recording, args: Struct) -> None:
    """The device runs events in order, and an image has one layout."""


def _query(recording: Recording, args: Struct) -> SetQueries:
    pool = recording.objects.get(args.queryPool, QueryPool)
    return SetQueries(pool.span(args.query, 1), available=True, timestamp=pool.type == QueryType.TIMESTAMP)


@records("query", "BeginQuery", "BeginQueryIndexedEXT")
def _begin_query(recording: Recording, args: Struct) -> Scope:
    query = _query(recording, args)
    stream = args.index if len(args) == 5 else 0
    active = ActiveQuery(query.queries, recording.objects.get(args.queryPool, QueryPool).counters(stream))
    return Scope(lambda context: context._replace(queries=(*context.queries, active)), query._replace(available=False))


@records("query", "EndQuery", "EndQueryIndexedEXT")
def _end_query(recording: Recording, args: Struct) -> Scope:
    query = _query(recording, args)

    def without(context: Context) -> Context:
        return context._replace(queries=tuple(each for each in context.queries if each.slot != query.queries))

    return Scope(without, query)


records("query", "WriteTimestamp", "WriteTimestamp2")(_query)


def reset_queries(objects: Objects, args: Struct) -> SetQueries:
    return SetQueries(objects.get(args.queryPool, QueryPool).span(args.firstQuery, args.queryCount), available=False)


records("query", "ResetQueryPool")(lambda recording, args: reset_queries(recording.objects, args))


@records("copy", "CopyQueryPoolResults")
def _copy_queries(recording: Recording, args: Struct) -> CopyQueries:
    pool, flags = recording.objects.get(args.queryPool, QueryPool), QueryResultFlags(args.flags)
    words = len(pool.counters()) + bool(flags & QueryResultFlags.WITH_AVAILABILITY)
    size = (args.queryCount - 1) * args.stride + words * (8 if flags & QueryResultFlags.RESULT_64 else 4)
    target = recording.objects.get(args.dstBuffer, Buffer).exact_span(args.dstOffset, size if args.queryCount else 0)
    return CopyQueries(pool, pool.span(args.firstQuery, args.queryCount), target, args.stride, flags)


@records(None, "BeginConditionalRenderingEXT")
def _begin_condition(recording: Recording, args: Struct) -> Scope:
    given = args.pConditionalRenderingBegin
    word = recording.objects.get(given.buffer, Buffer).exact_span(given.offset, 4)
    predicate = (word, bool(given.flags & ConditionalRenderingFlagsEXT.INVERTED_EXT))
    return Scope(lambda context: context._replace(predicate=predicate))


@records(None, "EndConditionalRenderingEXT")
def _end_condition(recording: Recording, args: Struct) -> Scope:
    return Scope(lambda context: context._replace(predicate=None))


def _feedback(recording: Recording, args: Struct, *, begins: bool) -> Scope:
    buffers = [recording.objects.optional(id, Buffer) for id in items(args.pCounterBuffers)]
    offsets = args.pCounterBufferOffsets or [0] * len(buffers)
    counters = [
        buffer.exact_span(offset, 4) if buffer else None for buffer, offset in zip(buffers, offsets, strict=True)
    ]
    operation = Feedback(begins, recording.feedback_buffers, overlaid((), args.firstCounterBuffer, counters))
    return Scope(lambda context: context._replace(feedback=operation.buffers if begins else None), operation)


records("other", "BeginTransformFeedbackEXT")(partial(_feedback, begins=True))
records("other", "EndTransformFeedbackEXT")(partial(_feedback, begins=False))
