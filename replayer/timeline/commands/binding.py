"""Binding pipelines, shaders, descriptors, push constants and buffers."""

from collections.abc import Hashable, Mapping, Sequence
from functools import lru_cache

from replayer.errors import InvalidError, ReplayError
from replayer.objects.buffers import WHOLE_SIZE, Buffer, Span
from replayer.objects.descriptors import DescriptorSet, PipelineLayout, UpdateTemplate
from replayer.objects.operations import Indices
from replayer.objects.pipelines import Pipeline
from replayer.objects.shaders import COMPUTE_SHADER, STAGES
from replayer.objects.table import items
from replayer.shader.abi import PUSH_CONSTANT_BYTES
from replayer.shader.program import Shader
from replayer.timeline.recording import BindPoint, Recording, overlaid, records
from vkcapture.format import Struct
from vkcapture.schema.enums import IndexType, ShaderStageFlags

_COMPUTE = int(ShaderStageFlags.COMPUTE)
_GRAPHICS = sum(STAGES) - _COMPUTE
_PUSHED = (("graphics", _GRAPHICS, ("graphics push_constants",)), ("compute", _COMPUTE, ("compute push_constants",)))
_INDEX_BYTES = {IndexType.UINT8: 1, IndexType.UINT16: 2, IndexType.UINT32: 4}


def _note_range(recording: Recording, name: str, first: int, count: int) -> None:
    recording.journal.note(_numbered(name, first, count))


@lru_cache(maxsize=256)
def _numbered(name: str, first: int, count: int) -> list[tuple[str, int]]:
    return [(name, number) for number in range(first, first + count)]


def _set_shaders(
    recording: Recording, cause: Hashable, fields: Mapping[str, object], pipeline: Pipeline | None
) -> None:
    if COMPUTE_SHADER in fields:
        shader = fields[COMPUTE_SHADER]
        recording.compute_shader = shader if isinstance(shader, Shader) else None
        recording.journal.note(fields, pipeline)
    else:
        recording.update(cause, lambda: fields, pipeline)


@records(None, "BindPipeline")
def _pipeline(recording: Recording, args: Struct) -> None:
    _, bind_point, id = args
    point = recording.bind_point(bind_point)
    try:
        point.pipeline = pipeline = recording.objects.get(id, Pipeline)
        point.problem = None
        _set_shaders(recording, id, pipeline.static, pipeline)
    except ReplayError as error:
        point.problem = error


@records(None, "BindShadersEXT")
def _shaders(recording: Recording, args: Struct) -> None:
    for stage, id in zip(args.pStages, args.pShaders or [0] * len(args.pStages), strict=True):
        point = recording.compute if stage == _COMPUTE else recording.graphics
        point.pipeline = point.problem = None
        try:
            _set_shaders(recording, (stage, id), {STAGES[stage][0]: recording.objects.optional(id, Shader)}, None)
        except ReplayError as error:
            point.problem = error
    if any(stage != _COMPUTE for stage in args.pStages):
        recording.update("shaders", lambda: {"min_sample_shading": 0.0})


def _points(recording: Recording, given: Struct) -> list[BindPoint]:
    """The newer commands name stages where the older ones name a bind point."""
    if hasattr(given, "pipelineBindPoint"):
        return [recording.bind_point(given.pipelineBindPoint)]
    points = ((recording.graphics, _GRAPHICS), (recording.compute, _COMPUTE))
    return [point for point, stages in points if given.stageFlags & stages]


def _parameters(args: Struct) -> Struct:
    """The newer commands take one structure with the older ones' parameters."""
    return args[1] if len(args) == 2 else args


def _bind_sets(
    recording: Recording, point: BindPoint, first: int, ids: Sequence[int], offsets: tuple[int, ...]
) -> None:
    bound: list[tuple[DescriptorSet, tuple[int, ...]] | None] = []
    for id in ids:
        found = recording.objects.get(id, DescriptorSet) if id else None
        count = found.layout.dynamic_count if found and offsets else 0
        bound.append((found, offsets[:count]) if found else None)
        offsets = offsets[count:]
    point.sets = overlaid(point.sets, first, bound)
    recording.journal.note(_numbered(point.set_key, first, len(bound)))


@records(None, "BindDescriptorSets")
def _sets(recording: Recording, args: Struct) -> None:
    _, bind_point, _, first, _, ids, _, offsets = args
    _bind_sets(recording, recording.bind_point(bind_point), first, ids or (), offsets or ())


@records(None, "BindDescriptorSets2")
def _sets_by_stage(recording: Recording, args: Struct) -> None:
    given = args[1]
    for point in _points(recording, given):
        _bind_sets(recording, point, given.firstSet, items(given.pDescriptorSets), given.pDynamicOffsets or ())


def _push_descriptors(recording: Recording, point: BindPoint, given: Struct, writes: Sequence[Struct]) -> None:
    layout = recording.objects.get(given.layout, PipelineLayout).sets[given.set]
    if layout is None:
        raise InvalidError("descriptors are pushed to a set that has no layout")
    earlier = point.sets[given.set] if given.set < len(point.sets) else None
    pushed = earlier[0].snapshot() if earlier else None
    fresh = DescriptorSet(0, layout, earlier=pushed if pushed and not pushed.id else None)
    for write in writes:
        fresh.apply(recording.objects, write)
    point.sets = overlaid(point.sets, given.set, [(fresh, ())])
    _note_range(recording, point.set_key, given.set, 1)


@records(None, "PushDescriptorSet", "PushDescriptorSet2")
def _push_writes(recording: Recording, args: Struct) -> None:
    given = _parameters(args)
    for point in _points(recording, given):
        _push_descriptors(recording, point, given, items(given.pDescriptorWrites))


@records(None, "PushDescriptorSetWithTemplate", "PushDescriptorSetWithTemplate2")
def _push_template(recording: Recording, args: Struct) -> None:
    given = _parameters(args)
    point = recording.bind_point(recording.objects.get(given.descriptorUpdateTemplate, UpdateTemplate).bind_point)
    _push_descriptors(recording, point, given, items(given.pData))


@records(None, "PushConstants", "PushConstants2")
def _push_constants(recording: Recording, args: Struct) -> None:
    stages, start, _, values = _parameters(args)[-4:]
    if (end := start + len(values)) > PUSH_CONSTANT_BYTES:
        raise InvalidError(f"push constants reach past byte {PUSH_CONSTANT_BYTES}")
    for name, own_stages, keys in _PUSHED:
        if stages & own_stages:
            old = recording.push_constants[name]
            recording.push_constants[name] = old[:start] + values + old[end:]
            recording.journal.note(keys)


def _span(recording: Recording, buffer: int, offset: int, size: int = WHOLE_SIZE) -> Span | None:
    return recording.objects.get(buffer, Buffer).span(offset, size) if buffer else None


def _spans(recording: Recording, args: Struct) -> list[Span | None]:
    buffers = items(args.pBuffers)
    sizes = getattr(args, "pSizes", None) or [WHOLE_SIZE] * len(buffers)
    return [_span(recording, *each) for each in zip(buffers, items(args.pOffsets), sizes, strict=True)]


@records(None, "BindTransformFeedbackBuffersEXT")
def _feedback_buffers(recording: Recording, args: Struct) -> None:
    recording.feedback_buffers = overlaid(recording.feedback_buffers, args.firstBinding, _spans(recording, args))


@records(None, "BindVertexBuffers", "BindVertexBuffers2")
def _vertex_buffers(recording: Recording, args: Struct) -> None:
    recording.vertex_buffers = overlaid(recording.vertex_buffers, args.firstBinding, _spans(recording, args))
    _note_range(recording, "vertex_buffer", args.firstBinding, len(items(args.pBuffers)))
    if strides := getattr(args, "pStrides", None):
        first, old = args.firstBinding, recording.state.vertex_strides
        recording.update(("strides", first, strides), lambda: {"vertex_strides": overlaid(old, first, strides)})


@records(None, "BindIndexBuffer", "BindIndexBuffer2")
def _index_buffer(recording: Recording, args: Struct) -> None:
    span = _span(recording, args.buffer, args.offset, getattr(args, "size", WHOLE_SIZE))
    recording.indices = Indices(span, _INDEX_BYTES[args.indexType])
    recording.journal.note(("index_buffer",))
