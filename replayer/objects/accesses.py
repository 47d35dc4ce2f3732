"""What an operation may write, as far as can be told without running it."""

from collections.abc import Iterator, Sequence

from replayer.objects import operations as ops
from replayer.objects.buffers import BufferView, Span
from replayer.objects.descriptors import Binding, BoundSet
from replayer.objects.images import ImageView, Surface
from replayer.objects.state import DrawState
from replayer.shader.program import Shader, Slot
from vkcapture.schema.enums import AttachmentLoadOp, DescriptorType, ImageAspectFlags

_WRITABLE = (
    DescriptorType.STORAGE_BUFFER,
    DescriptorType.STORAGE_BUFFER_DYNAMIC,
    DescriptorType.STORAGE_IMAGE,
    DescriptorType.STORAGE_TEXEL_BUFFER,
)


def shaders_of(state: DrawState) -> list[Shader]:
    stages = (
        state.vertex_shader,
        state.tessellation_control_shader,
        state.tessellation_evaluation_shader,
        state.geometry_shader,
        state.task_shader,
        state.mesh_shader,
        None if state.rasterizer_discard_enable else state.fragment_shader,
    )
    return [shader for shader in stages if shader]


def binding_at(sets: Sequence[BoundSet | None], slot: Slot) -> tuple[Binding, tuple[int, ...]] | None:
    """With its dynamic offsets."""
    bound = sets[slot.set] if slot.set < len(sets) else None
    binding = bound.contents.bindings.get(slot.binding) if bound else None
    return (binding, bound.offsets_of(slot.binding)) if bound and binding else None


def _shader_writes(shader: Shader, work: ops.Work) -> Iterator[Span | Surface]:
    program = shader.program
    if program.writes_by_address and work.context.addresses:
        yield from (buffer.span() for _, buffer in work.context.addresses.buffers)
    for binding, offsets in filter(None, (binding_at(work.sets, slot) for slot in sorted(program.written_slots))):
        for element, descriptor in binding.descriptors.items() if binding.layout.type in _WRITABLE else ():
            if descriptor.buffer:
                yield descriptor.buffer.span(descriptor.offset + sum(offsets[element : element + 1]), descriptor.range)
            elif isinstance(descriptor.view, BufferView):
                yield descriptor.view.span
            elif isinstance(descriptor.view, ImageView):
                yield descriptor.view.surface(ImageAspectFlags.COLOR)


def writes_of(work: ops.Work) -> Iterator[Span | Surface]:
    """A draw's attachments are counted at the boundaries of its subpass."""
    match work.operation:
        case ops.Draw(state=state):
            for shader in shaders_of(state):
                yield from _shader_writes(shader, work)
            yield from filter(None, work.context.feedback or ())
        case ops.Feedback(begins=False, counters=counters):
            yield from filter(None, counters)
        case ops.Dispatch(shader=shader):
            yield from _shader_writes(shader, work)
        case ops.Boundary(ending=ending, beginning=beginning):
            if ending:
                yield from (attachment.surface for attachment in reversed(list(ending.targets())))
                yield from (resolve.target.attachment.surface for resolve in reversed(ending.resolves))
            if beginning:
                yield from (each.surface for each, _ in beginning.loads if each.load_op == AttachmentLoadOp.CLEAR)
        case ops.Copy(regions=regions):
            for _, target in regions:
                written = target.surface if isinstance(target, ops.Box) else getattr(target, "source", target)
                assert not isinstance(written, bytes | ops.Packed)
                yield written
        case ops.Fill(target=span) | ops.CopyQueries(target=span):
            yield span
        case ops.Clear(boxes=boxes):
            yield from (box.surface for box, _ in boxes)
        case ops.Blit(regions=blits):
            yield from (region.target for region in blits)
        case ops.ResolveImage(regions=pairs):
            yield from (box.surface for _, box in pairs)


def changes_of(work: ops.Work) -> Iterator[Span | Surface]:
    """All device memory that it may change but a draw's attachments: also what no Vulkan command could read."""
    subpass = work.context.subpass
    yield from (query.slot for query in work.context.queries)
    match work.operation:
        case ops.HostWrite(memory, offset, data):
            yield Span(memory, offset, len(data), 0)
        case ops.SetQueries(queries):
            yield queries._replace(size=queries.memory.size - queries.offset)
        case ops.ClearAttachments() if subpass:
            yield from (attachment.surface for attachment in subpass.targets())
        case ops.Boundary(beginning=beginning) if beginning:
            yield from (stand_in.surface for _, stand_in in beginning.stand_ins)
    yield from writes_of(work)
