"""What an operation may read and write, as far as can be told without running it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from replayer.objects import operations as ops
from replayer.objects.buffers import BufferView, Span
from replayer.objects.descriptors import Binding, BoundSet
from replayer.objects.fixed_accesses import attachment_uses, fixed_reads
from replayer.objects.images import ImageView, Surface
from replayer.objects.shaders import STAGES
from replayer.objects.state import DrawState
from replayer.shader.abi import MAX_LEVELS
from replayer.shader.program import DESCRIPTOR_STORAGE, Program, Shader, Slot
from vkcapture.schema.enums import AttachmentLoadOp, DescriptorType

WRITABLE = (
    DescriptorType.STORAGE_BUFFER,
    DescriptorType.STORAGE_BUFFER_DYNAMIC,
    DescriptorType.STORAGE_IMAGE,
    DescriptorType.STORAGE_TEXEL_BUFFER,
)
_DESCRIPTOR_USES = {DescriptorType.COMBINED_IMAGE_SAMPLER: "sampled image"}
_TRANSFER_WRITES: Mapping[type, str] = {
    ops.Copy: "copy target",
    ops.Fill: "fill",
    ops.Clear: "clear",
    ops.Blit: "blit target",
    ops.ResolveImage: "resolve target",
    ops.CopyQueries: "query results",
    ops.Feedback: "feedback counter",
}
STAGE_NAMES = {model: field.removesuffix("_shader") for field, model in STAGES.values()}
"""By execution model."""


def descriptor_use(type: DescriptorType) -> str:
    return _DESCRIPTOR_USES.get(type) or type.name.removesuffix("_DYNAMIC").lower().replace("_", " ")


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


def has_side_effects(state: DrawState) -> bool:
    return any(shader.program.has_side_effects for shader in shaders_of(state))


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
        if binding.layout.type in WRITABLE:
            yield from _described_parts(binding, offsets, levels=1)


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


def shaders_in(work: ops.Work) -> list[Shader]:
    operation = work.operation
    if isinstance(operation, ops.Dispatch):
        return [operation.shader]
    return shaders_of(operation.state) if isinstance(operation, ops.Draw) else []


class Effects(NamedTuple):
    reads: bool
    writes: bool


@lru_cache(maxsize=1024)
def slot_effects(program: Program) -> Mapping[Slot, Effects]:
    """For each binding that the shader uses statically. It is taken to read what it does not declare unreadable."""
    module, effects = program.module, dict.fromkeys(program.slots, Effects(False, False))
    for variable in program.variables:
        if variable.args[0] in DESCRIPTOR_STORAGE:
            slot, type = program.slot_of(variable.id), program.scope.pointee(variable.id)
            members = (type.element if type.is_array else type).member_decorations
            reads, writes = (
                denial not in module.decorations[variable.id]
                and not (members and all(denial in each for each in members))
                for denial in ("NonReadable", "NonWritable")
            )
            storable = (type.element if type.is_array else type).category in ("Struct", "Image")
            writes = writes and storable and slot in program.written_slots
            effects[slot] = Effects(effects[slot].reads or reads, effects[slot].writes or writes)
    return effects


class Access(NamedTuple):
    """One that neither reads nor writes is a store or a discard: it decides what stays defined, and moves no byte."""

    part: Span | Surface
    how: str
    reads: bool
    writes: bool
    stage: str = ""
    """If a shader makes it."""

    def accesses(self) -> Iterator["Access"]:
        yield self


class BindingAccess(NamedTuple):
    """A shader's use of every descriptor of one binding."""

    binding: Binding
    offsets: tuple[int, ...]
    effects: Effects
    stage: str

    def accesses(self) -> Iterator[Access]:
        type = self.binding.layout.type
        how = descriptor_use(type)
        for part in _described_parts(self.binding, self.offsets, 1 if type in WRITABLE else MAX_LEVELS):
            yield Access(part, how, self.effects.reads, self.effects.writes and type in WRITABLE, self.stage)


class AddressAccess(NamedTuple):
    """A shader with pointers may reach any buffer that has a device address."""

    addresses: ops.Addresses
    writes: bool
    stage: str

    def accesses(self) -> Iterator[Access]:
        for _, buffer in self.addresses.buffers:
            yield Access(buffer.span(), "device address", True, self.writes, self.stage)


Source = Access | BindingAccess | AddressAccess
"""Hashable, so that what many draws share is gone through once."""


def accesses_of(work: ops.Work) -> Iterator[Access]:
    """All that it may read or write of buffers and images, a draw's attachments included."""
    return (access for source in sources_of(work) for access in source.accesses())


def sources_of(work: ops.Work) -> Iterator[Source]:
    operation, context = work.operation, work.context
    if context.predicate and isinstance(operation, ops.Draw | ops.Dispatch | ops.ClearAttachments):
        yield Access(context.predicate[0], "condition", True, False)
    for shader in shaders_in(work):
        yield from _shader_sources(shader, work)
    for how, part in fixed_reads(work):
        yield Access(part, how, True, False)
    for attachment, how, reads, writes in attachment_uses(work):
        yield Access(attachment.surface, how, reads, writes)
    if isinstance(operation, ops.Draw):
        yield from (Access(span, "transform feedback", False, True) for span in context.feedback or () if span)
    elif isinstance(operation, ops.HostWrite):
        yield from (Access(span, "host write", False, True) for span in changes_of(work))
    elif written := _TRANSFER_WRITES.get(type(operation)):
        yield from (Access(part, written, False, True) for part in writes_of(work))


def _shader_sources(shader: Shader, work: ops.Work) -> Iterator[Source]:
    program, stage = shader.program, STAGE_NAMES[shader.model]
    for slot, effects in slot_effects(program).items():
        if found := binding_at(work.sets, slot):
            yield BindingAccess(*found, effects, stage)
    if work.context.addresses and has_pointers(program):
        yield AddressAccess(work.context.addresses, program.writes_by_address, stage)


def has_pointers(program: Program) -> bool:
    return "PhysicalStorageBufferAddresses" in program.module.capabilities


def _described_parts(binding: Binding, offsets: Sequence[int], levels: int) -> Iterator[Span | Surface]:
    return (part for element in binding.descriptors for part in parts_of(binding, element, offsets, levels))


def parts_of(
    binding: Binding, element: int, offsets: Sequence[int], levels: int = MAX_LEVELS
) -> Iterator[Span | Surface]:
    """What one descriptor refers to."""
    descriptor = binding.descriptors[element]
    if descriptor.buffer:
        yield descriptor.buffer.span(descriptor.offset + sum(offsets[element : element + 1]), descriptor.range)
    elif isinstance(descriptor.view, BufferView):
        yield descriptor.view.span
    elif isinstance(descriptor.view, ImageView):
        yield from descriptor.view.surfaces(levels)
