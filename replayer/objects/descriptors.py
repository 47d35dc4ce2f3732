"""Descriptor sets. A set changes until it is submitted; what a draw sees is a snapshot of it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

from replayer.errors import InvalidError, ReplayError, UnsupportedError, attempt
from replayer.objects.buffers import Buffer, BufferView
from replayer.objects.images import ImageView
from replayer.objects.samplers import Sampler
from replayer.objects.table import Objects, creates, handles, items
from vkcapture.format import Struct
from vkcapture.format.limits import FIXED
from vkcapture.schema.enums import DescriptorBindingFlags, DescriptorType

MAX_DESCRIPTORS = 1 << 22
_DYNAMIC = (DescriptorType.UNIFORM_BUFFER_DYNAMIC, DescriptorType.STORAGE_BUFFER_DYNAMIC)
_BUFFERS = (DescriptorType.UNIFORM_BUFFER, DescriptorType.STORAGE_BUFFER, *_DYNAMIC)
_TEXEL_BUFFERS = (DescriptorType.UNIFORM_TEXEL_BUFFER, DescriptorType.STORAGE_TEXEL_BUFFER)
_WITH_SAMPLER = (DescriptorType.SAMPLER, DescriptorType.COMBINED_IMAGE_SAMPLER)
_WITH_IMAGE = (
    DescriptorType.COMBINED_IMAGE_SAMPLER,
    DescriptorType.SAMPLED_IMAGE,
    DescriptorType.STORAGE_IMAGE,
    DescriptorType.INPUT_ATTACHMENT,
)


class Descriptor(NamedTuple):
    buffer: Buffer | None = None
    offset: int = 0
    range: int = 0
    view: ImageView | BufferView | None = None
    sampler: Sampler | None = None
    problem: ReplayError | None = None
    """Why the resource could not be made. It then reads as a null descriptor."""
    layout: int = 0
    """The image's."""
    call: int | None = None
    """The number of the call that wrote it."""


@dataclass(frozen=True, eq=False)
class BindingLayout:
    type: DescriptorType
    count: int
    """For an inline uniform block, its bytes."""
    variable: bool
    immutable_samplers: tuple[Sampler, ...]


@dataclass(frozen=True, eq=False)
class SetLayout:
    bindings: Mapping[int, BindingLayout]
    """In order of their numbers."""

    @cached_property
    def dynamic_starts(self) -> Mapping[int, int]:
        """For each dynamic binding, where its dynamic offsets start among the set's."""
        starts, count = {}, 0
        for number, binding in self.bindings.items():
            if binding.type in _DYNAMIC:
                starts[number], count = count, count + binding.count
        return starts

    @cached_property
    def dynamic_count(self) -> int:
        return sum(self.bindings[number].count for number in self.dynamic_starts)


@dataclass(frozen=True, eq=False)
class PipelineLayout:
    sets: tuple[SetLayout | None, ...]


@dataclass(frozen=True, eq=False)
class Binding:
    """What one binding held at a submit. Its identity stays the same until it is written again."""

    layout: BindingLayout
    count: int
    descriptors: Mapping[int, Descriptor]
    """Those that were written, by element."""
    inline: bytes = b""


@dataclass(frozen=True, eq=False)
class SetContents:
    id: int
    layout: SetLayout
    bindings: Mapping[int, Binding]


class BoundSet(NamedTuple):
    contents: SetContents
    dynamic_offsets: tuple[int, ...]

    def offsets_of(self, binding: int) -> tuple[int, ...]:
        start = self.contents.layout.dynamic_starts.get(binding)
        return () if start is None else self.dynamic_offsets[start : start + self.contents.bindings[binding].count]


class DescriptorSet:
    def __init__(self, id: int, layout: SetLayout, variable_count: int = 0, earlier: SetContents | None = None) -> None:
        def empty(binding: BindingLayout) -> Binding:
            samplers = {element: Descriptor(sampler=each) for element, each in enumerate(binding.immutable_samplers)}
            return Binding(binding, min(variable_count, binding.count) if binding.variable else binding.count, samplers)

        kept = earlier.bindings if earlier else {}
        bindings = {
            number: kept[number] if number in kept and kept[number].layout.type == binding.type else empty(binding)
            for number, binding in layout.bindings.items()
        }
        self.layout = layout
        self._contents = SetContents(id, layout, bindings)
        self._written: dict[int, dict[int, Descriptor | int]] = {}
        """Since the last snapshot: by binding and element, a descriptor or a byte of an inline block."""

    def snapshot(self) -> SetContents:
        if self._written:
            changed = {number: _updated(self._contents.bindings[number], new) for number, new in self._written.items()}
            self._contents = SetContents(self._contents.id, self.layout, {**self._contents.bindings, **changed})
            self._written = {}
        return self._contents

    def _elements(self, binding: int, element: int, count: int) -> Iterator[tuple[int, int]]:
        """An update that is longer than its binding goes on in the following ones."""
        for number, held in self._contents.bindings.items():
            if number >= binding and count:
                taken = range(element, min(held.count, element + count))
                yield from ((number, index) for index in taken)
                element, count = max(element - held.count, 0), count - len(taken)
        if count:
            raise InvalidError(f"an update runs past the last binding of descriptor set {self._contents.id}")

    def read(self, binding: int, element: int, count: int) -> list[Descriptor | int]:
        bindings = self.snapshot().bindings
        return [
            bindings[number].inline.ljust(index + 1, b"\0")[index]
            if bindings[number].layout.type == DescriptorType.INLINE_UNIFORM_BLOCK
            else bindings[number].descriptors.get(index, Descriptor())
            for number, index in self._elements(binding, element, count)
        ]

    def write(self, binding: int, element: int, values: Sequence[Descriptor | int]) -> None:
        for (number, index), value in zip(self._elements(binding, element, len(values)), values, strict=True):
            self._written.setdefault(number, {})[index] = value

    def apply(self, objects: Objects, write: Struct) -> None:
        type = DescriptorType(write.descriptorType)
        if block := write.chained("VkWriteDescriptorSetInlineUniformBlock"):
            return self.write(write.dstBinding, write.dstArrayElement, block.pData)
        infos = (
            write.pBufferInfo
            if type in _BUFFERS
            else write.pTexelBufferView
            if type in _TEXEL_BUFFERS
            else write.pImageInfo
        )
        layout = self.layout.bindings.get(write.dstBinding)
        takes_sampler = type in _WITH_SAMPLER and not (layout and layout.immutable_samplers)
        made = [
            attempt(partial(_descriptor, objects, type, info, takes_sampler))
            for info in infos or [None] * write.descriptorCount
        ]
        descriptors = [Descriptor(problem=each) if isinstance(each, ReplayError) else each for each in made]
        return self.write(write.dstBinding, write.dstArrayElement, descriptors)


def _updated(binding: Binding, written: Mapping[int, Descriptor | int]) -> Binding:
    descriptors, samplers = dict(binding.descriptors), binding.layout.immutable_samplers
    is_inline = binding.layout.type == DescriptorType.INLINE_UNIFORM_BLOCK
    inline = bytearray(binding.inline.ljust(binding.count * is_inline, b"\0"))
    for index, value in written.items():
        if isinstance(value, Descriptor):
            descriptors[index] = value._replace(sampler=samplers[index]) if samplers else value
        elif is_inline:
            inline[index] = value
    return Binding(binding.layout, binding.count, descriptors, bytes(inline))


def _descriptor(objects: Objects, type: DescriptorType, info: Any, takes_sampler: bool) -> Descriptor:
    call = objects.call.index if objects.call else None
    if type in _BUFFERS:
        return Descriptor(objects.optional(info.buffer, Buffer), info.offset, info.range, call=call)
    if type in _TEXEL_BUFFERS:
        return Descriptor(view=objects.optional(info, BufferView), call=call)
    if type not in (*_WITH_IMAGE, *_WITH_SAMPLER):
        raise UnsupportedError(f"a descriptor of type {type.name}")
    view = objects.optional(info.imageView, ImageView) if type in _WITH_IMAGE else None
    sampler = objects.optional(info.sampler, Sampler) if takes_sampler else None
    return Descriptor(view=view, sampler=sampler, layout=info.imageLayout, call=call)


@creates("vkCreateDescriptorSetLayout")
def _set_layout(objects: Objects, id: int, args: Struct) -> SetLayout:
    info, bindings = args.pCreateInfo, {}
    extra = info.chained("VkDescriptorSetLayoutBindingFlagsCreateInfo")
    flags = items(extra and extra.pBindingFlags) or [0] * len(items(info.pBindings))
    for binding, own_flags in zip(items(info.pBindings), flags, strict=True):
        variable = bool(own_flags & DescriptorBindingFlags.VARIABLE_DESCRIPTOR_COUNT)
        if binding.descriptorCount > MAX_DESCRIPTORS and not variable:
            raise InvalidError(f"a binding has more than {MAX_DESCRIPTORS} descriptors; {FIXED}")
        samplers = tuple(objects.get(sampler, Sampler) for sampler in items(binding.pImmutableSamplers))
        count = min(binding.descriptorCount, MAX_DESCRIPTORS)
        if samplers and len(samplers) != count:
            raise InvalidError("a binding does not have an immutable sampler for each descriptor")
        bindings[binding.binding] = BindingLayout(DescriptorType(binding.descriptorType), count, variable, samplers)
    return SetLayout(dict(sorted(bindings.items())))


@creates("vkCreatePipelineLayout")
def _pipeline_layout(objects: Objects, id: int, args: Struct) -> PipelineLayout:
    return PipelineLayout(tuple(objects.optional(layout, SetLayout) for layout in items(args.pCreateInfo.pSetLayouts)))


@handles("vkAllocateDescriptorSets")
def _allocate(objects: Objects, args: Struct) -> None:
    info = args.pAllocateInfo
    extra = info.chained("VkDescriptorSetVariableDescriptorCountAllocateInfo")
    counts = items(extra and extra.pDescriptorCounts) or [0] * len(info.pSetLayouts)

    def allocated(id: int, layout: int, count: int) -> DescriptorSet:
        return DescriptorSet(id, objects.get(layout, SetLayout), count)

    for id, layout, count in zip(args.pDescriptorSets, info.pSetLayouts, counts, strict=True):
        objects.create(id, partial(allocated, id, layout, count))
        objects.adopt(info.descriptorPool, id)


@handles("vkUpdateDescriptorSets")
def _update(objects: Objects, args: Struct) -> None:
    for write in items(args.pDescriptorWrites):
        objects.get(write.dstSet, DescriptorSet).apply(objects, write)
    for copy in items(args.pDescriptorCopies):
        values = objects.get(copy.srcSet, DescriptorSet).read(
            copy.srcBinding, copy.srcArrayElement, copy.descriptorCount
        )
        objects.get(copy.dstSet, DescriptorSet).write(copy.dstBinding, copy.dstArrayElement, values)


@handles("vkUpdateDescriptorSetWithTemplate")
def _update_with_template(objects: Objects, args: Struct) -> None:
    for write in items(args.pData):
        objects.get(args.descriptorSet, DescriptorSet).apply(objects, write)


@dataclass(frozen=True, eq=False)
class UpdateTemplate:
    """The capture holds each use of a template as the writes that it stands for."""

    bind_point: int


@creates("vkCreateDescriptorUpdateTemplate")
def _template(objects: Objects, id: int, args: Struct) -> UpdateTemplate:
    return UpdateTemplate(args.pCreateInfo.pipelineBindPoint)
