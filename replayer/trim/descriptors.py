"""From what a descriptor set holds to the writes that put it there."""

from collections.abc import Container, Iterator
from itertools import groupby
from typing import Any

from replayer.objects.buffers import BufferView
from replayer.objects.descriptors import Binding, Descriptor, SetContents
from replayer.trim.handles import structure
from vkcapture.format import Struct


def writes_for(contents: SetContents, live: Container[int]) -> Iterator[Struct]:
    """A descriptor of an object that has ended is left unwritten."""
    for number, binding in contents.bindings.items():
        for first, count, members in _runs(binding, live):
            place = {"dstSet": contents.id, "dstBinding": number, "dstArrayElement": first, "descriptorCount": count}
            yield structure("VkWriteDescriptorSet", descriptorType=int(binding.layout.type), **place, **members)


def _runs(binding: Binding, live: Container[int]) -> Iterator[tuple[int, int, dict[str, Any]]]:
    if size := len(binding.inline):
        block = structure("VkWriteDescriptorSetInlineUniformBlock", dataSize=size, pData=binding.inline)
        yield 0, size, {"pNext": (block,)}
    written = sorted(
        (element, each)
        for element, each in binding.descriptors.items()
        if each.call is not None and all(part.id in live for part in _objects(each, binding) if part)
    )
    name = binding.layout.type.name
    member = "pTexelBufferView" if "TEXEL" in name else "pBufferInfo" if "BUFFER" in name else "pImageInfo"
    for _, group in groupby(enumerate(written), key=lambda pair: pair[1][0] - pair[0]):
        run = [pair for _, pair in group]
        yield run[0][0], len(run), {member: tuple(_info(member, each, binding) for _, each in run)}


def _objects(descriptor: Descriptor, binding: Binding) -> tuple[Any, ...]:
    return descriptor.buffer, descriptor.view, None if binding.layout.immutable_samplers else descriptor.sampler


def _info(member: str, descriptor: Descriptor, binding: Binding) -> Struct | int:
    buffer, view, sampler = (each.id if each else 0 for each in _objects(descriptor, binding))
    if member == "pBufferInfo":
        return structure("VkDescriptorBufferInfo", buffer=buffer, offset=descriptor.offset, range=descriptor.range)
    if member == "pImageInfo":
        return structure("VkDescriptorImageInfo", sampler=sampler, imageView=view, imageLayout=descriptor.layout)
    return view if isinstance(descriptor.view, BufferView) else 0
