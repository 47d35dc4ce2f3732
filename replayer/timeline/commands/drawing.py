"""Draws and dispatches."""

from functools import partial

from replayer.errors import InvalidError
from replayer.objects.buffers import Buffer
from replayer.objects.operations import Dispatch, Draw, DrawRange, FeedbackRange, Indirect, Ranges
from replayer.objects.table import items
from replayer.timeline.recording import Recording, made, records
from vkcapture.format import Struct


def _draw(recording: Recording, ranges: Ranges, *, indexed: bool) -> Draw:
    if indexed and recording.indices is None:
        raise InvalidError("no index buffer is bound")
    indices = recording.indices if indexed else None
    pushed = recording.push_constants["graphics"]
    return made(Draw, (recording.device, recording.state, recording.vertex_buffers, indices, ranges, pushed, False))


@records("draw", "Draw")
def _plain(recording: Recording, args: Struct) -> Draw:
    _, count, instances, first, first_instance = args
    return _draw(recording, [made(DrawRange, (count, instances, first, first, first_instance))], indexed=False)


@records("draw", "DrawIndexed")
def _indexed(recording: Recording, args: Struct) -> Draw:
    return _draw(recording, [made(DrawRange, args[1:])], indexed=True)


@records("draw", "DrawMultiEXT")
def _multi(recording: Recording, args: Struct) -> Draw:
    ranges = [
        DrawRange(count, args.instanceCount, first, first, args.firstInstance)
        for first, count in items(args.pVertexInfo)
    ]
    return _draw(recording, ranges, indexed=False)


@records("draw", "DrawMultiIndexedEXT")
def _multi_indexed(recording: Recording, args: Struct) -> Draw:
    shared = args.pVertexOffset
    ranges = [
        DrawRange(count, args.instanceCount, first, offset if shared is None else shared, args.firstInstance)
        for first, count, offset in items(args.pIndexInfo)
    ]
    return _draw(recording, ranges, indexed=True)


def _indirect(recording: Recording, args: Struct) -> Indirect:
    arguments = recording.objects.get(args.buffer, Buffer).span(args.offset)
    if hasattr(args, "countBuffer"):
        count_at = recording.objects.get(args.countBuffer, Buffer).exact_span(args.countBufferOffset, 4)
        return Indirect(arguments, args.maxDrawCount, args.stride, count_at)
    return Indirect(arguments, getattr(args, "drawCount", 1), getattr(args, "stride", 0))


def _draw_indirect(recording: Recording, args: Struct, *, indexed: bool) -> Draw:
    return _draw(recording, _indirect(recording, args), indexed=indexed)


records("draw", "DrawIndirect", "DrawIndirectCount")(partial(_draw_indirect, indexed=False))
records("draw", "DrawIndexedIndirect", "DrawIndexedIndirectCount")(partial(_draw_indirect, indexed=True))


@records("draw", "DrawIndirectByteCountEXT")
def _draw_fed_back(recording: Recording, args: Struct) -> Draw:
    counter = recording.objects.get(args.counterBuffer, Buffer).exact_span(args.counterBufferOffset, 4)
    ranges = FeedbackRange(counter, args.counterOffset, args.vertexStride, args.instanceCount, args.firstInstance)
    return _draw(recording, ranges, indexed=False)


@records("draw", "DrawMeshTasksEXT", "DrawMeshTasksIndirectEXT", "DrawMeshTasksIndirectCountEXT")
def _draw_meshes(recording: Recording, args: Struct) -> Draw:
    ranges = _indirect(recording, args) if hasattr(args, "buffer") else [args[1:]]
    return _draw(recording, ranges, indexed=False)._replace(meshes=True)


@records("dispatch", "Dispatch", "DispatchBase", "DispatchIndirect")
def _dispatch(recording: Recording, args: Struct) -> Dispatch:
    if recording.compute_shader is None:
        raise InvalidError("no compute shader is bound")
    groups = _indirect(recording, args) if hasattr(args, "buffer") else args[-3:]
    base = args[1:4] if hasattr(args, "baseGroupX") else (0, 0, 0)
    return Dispatch(recording.compute_shader, base, groups, recording.push_constants["compute"])
