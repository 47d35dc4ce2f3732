"""Binding pipelines, shaders, descriptors, push constants and buffers."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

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
_INDEX_BYTES = {IndexType.UINT8: 1, IndexType.UINT16: 2, IndexType.UINT32: 4}


@contextmanager
def _binding(point: BindPoint, what: str) -> Iterator[None]:
    """If this fails, draws or dispatches are left out until the same thing is bound again."""
    point.problems.pop(what, None)
    try:
        yield
    except ReplayError as error:
        point.problems[what] = error


def _set_shaders(recording: Recording, fields: Mapping[str, object], pipeline: Pipeline | None = None) -> None:
    if COMPUTE_SHADER in fields:
        shader = fields[COMPUTE_SHADER]
        recording.compute_shader = shader if isinstance(shader, Shader) else None
        recording.journal.note(fields, pipeline)
    else:
        recording.update(fields, pipeline)


def _note_range(recording: Recording, name: str, first: int, count: int) -> None:
    recording.journal.note([(name, number) for number in range(first, first + count)])


@records(None, "BindPipeline")
def _pipeline(recording: Recording, args: Struct) -> None:
    point = recording.bind_point(args.pipelineBindPoint)
    with _binding(point, "shaders"):
        point.pipeline = recording.objects.get(args.pipeline, Pipeline)
        _set_shaders(recording, point.pipeline.static, point.pipeline)


@records(None, "BindShadersEXT")
def _shaders(recording: Recording, args: Struct) -> None:
    for stage, id in zip(args.pStages, args.pShaders or [0] * len(args.pStages), strict=True):
        point = recording.compute if stage == _COMPUTE else recording.graphics
        with _binding(point, "shaders"):
            point.pipeline = None
            _set_shaders(recording, {STAGES[stage][0]: recording.objects.optional(id, Shader)})
    if any(stage != _COMPUTE for stage in args.pStages):
        recording.update({"min_sample_shading": 0.0})


def _points(recording: Recording, given: Struct) -> list[BindPoint]:
    """The newer commands name stages where the older ones name a bind point."""
    if hasattr(given, "pipelineBindPoint"):
        return [recording.bind_point(given.pipelineBindPoint)]
    points = ((recording.graphics, _GRAPHICS), (recording.compute, _COMPUTE))
    return [point for point, stages in points if given.stageFlags & stages]


def _parameters(args: Struct) -> Struct:
    """The newer commands take one structure with the older ones' parameters."""
    return args[1] if len(args) == 2 else args


@records(None, "BindDescriptorSets", "BindDescriptorSets2")
def _sets(recording: Recording, args: Struct) -> None:
    given = _parameters(args)
    offsets, bound = tuple(items(given.pDynamicOffsets)), []
    for id in items(given.pDescriptorSets):
        found = recording.objects.optional(id, DescriptorSet)
        count = found.layout.dynamic_count if found else 0
        bound.append((found, offsets[:count]) if found else None)
        offsets = offsets[count:]
    for point in _points(recording, given):
        point.sets = overlaid(point.sets, given.firstSet, bound)
        _note_range(recording, f"{point.name} set", given.firstSet, len(bound))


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
    _note_range(recording, f"{point.name} set", given.set, 1)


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
    given = _parameters(args)
    start, end = given.offset, given.offset + len(given.pValues)
    if end > PUSH_CONSTANT_BYTES:
        raise InvalidError(f"push constants reach past byte {PUSH_CONSTANT_BYTES}")
    for name, stages in (("graphics", _GRAPHICS), ("compute", _COMPUTE)):
        if given.stageFlags & stages:
            old = recording.push_constants[name]
            recording.push_constants[name] = old[:start] + given.pValues + old[end:]
            recording.journal.note((f"{name} push_constants",))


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
        recording.update({"vertex_strides": overlaid(recording.fields["vertex_strides"], args.firstBinding, strides)})


@records(None, "BindIndexBuffer", "BindIndexBuffer2")
def _index_buffer(recording: Recording, args: Struct) -> None:
    span = _span(recording, args.buffer, args.offset, getattr(args, "size", WHOLE_SIZE))
    recording.indices = Indices(span, _INDEX_BYTES[args.indexType])
    recording.journal.note(("index_buffer",))
