"""What a shader is given. A binding's number is its place in the list."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from vkcapture.api import structs as vk
from vkcapture.api.interface import WHOLE_SIZE
from vkcapture.api.kit.gpu import Gpu
from vkcapture.api.kit.resources import Buffer, Image
from vkcapture.schema.enums import (
    DescriptorBindingFlags,
    DescriptorPoolCreateFlags,
    DescriptorSetLayoutCreateFlags,
    DescriptorType,
    Format,
    ImageLayout,
    ShaderStageFlags,
)


class Binding(NamedTuple):
    type: DescriptorType
    array: str
    """The member of `VkWriteDescriptorSet` that takes `elements`."""
    elements: Sequence[Any]
    flags: int = 0
    """`VkDescriptorBindingFlags`."""

    def write(self, number: int, **members: Any) -> dict[str, Any]:
        """As a `VkWriteDescriptorSet` for the binding of that number."""
        write = {"dstBinding": number, "descriptorType": self.type, "descriptorCount": len(self.elements), **members}
        if self.type == DescriptorType.INLINE_UNIFORM_BLOCK:
            return {**write, "pNext": vk.WriteDescriptorSetInlineUniformBlock(pData=self.elements)}
        return {**write, self.array: self.elements}


def array(*elements: Binding) -> Binding:
    return elements[0]._replace(elements=[each for binding in elements for each in binding.elements])


def inline_block(data: Any) -> Binding:
    return Binding(DescriptorType.INLINE_UNIFORM_BLOCK, "", memoryview(data).tobytes())


def texel_buffer(
    buffer: Buffer, format: Format, offset: int = 0, size: int = WHOLE_SIZE, *, storage: bool = False
) -> Binding:
    kind = DescriptorType.STORAGE_TEXEL_BUFFER if storage else DescriptorType.UNIFORM_TEXEL_BUFFER
    view = buffer.gpu.create("BufferView", buffer=buffer.handle, format=format, offset=offset, range=size)
    return Binding(kind, "pTexelBufferView", [view])


def uniform(buffer: Buffer, offset: int = 0, size: int = WHOLE_SIZE, *, dynamic: bool = False) -> Binding:
    kind = DescriptorType.UNIFORM_BUFFER_DYNAMIC if dynamic else DescriptorType.UNIFORM_BUFFER
    return Binding(kind, "pBufferInfo", [(buffer.handle, offset, size)])


def storage(resource: Buffer | Image, offset: int = 0, size: int = WHOLE_SIZE, *, dynamic: bool = False) -> Binding:
    if isinstance(resource, Image):
        return Binding(DescriptorType.STORAGE_IMAGE, "pImageInfo", [(0, resource.view, ImageLayout.GENERAL)])
    kind = DescriptorType.STORAGE_BUFFER_DYNAMIC if dynamic else DescriptorType.STORAGE_BUFFER
    return Binding(kind, "pBufferInfo", [(resource.handle, offset, size)])


def sampled(image: Image, sampler: int) -> Binding:
    return Binding(DescriptorType.COMBINED_IMAGE_SAMPLER, "pImageInfo", [(sampler, image.view, image.layout)])


def input_attachment(image: Image, layout: ImageLayout | None = None) -> Binding:
    return Binding(DescriptorType.INPUT_ATTACHMENT, "pImageInfo", [(0, image.view, layout or input_layout(image))])


def input_layout(image: Image) -> ImageLayout:
    return ImageLayout.SHADER_READ_ONLY_OPTIMAL if image.is_color else ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL


def set_layout(gpu: Gpu, bindings: Sequence[Binding], flags: int = 0) -> int:
    own_flags = [binding.flags for binding in bindings]
    return gpu.create(
        "DescriptorSetLayout",
        pNext=vk.DescriptorSetLayoutBindingFlagsCreateInfo(pBindingFlags=own_flags) if any(own_flags) else None,
        flags=flags | DescriptorSetLayoutCreateFlags.UPDATE_AFTER_BIND_POOL * _updates_late(bindings),
        pBindings=[_layout_binding(*pair) for pair in enumerate(bindings)],
    )


def descriptor_set(gpu: Gpu, bindings: Sequence[Binding], layout: int, chain: Any = None) -> int:
    """A set, not yet written, in a pool that has room for the bindings. `chain` extends the allocation."""
    sizes = Counter(binding.type for binding in bindings for _ in binding.elements)
    blocks = sum(binding.type == DescriptorType.INLINE_UNIFORM_BLOCK for binding in bindings)
    pool = gpu.create(
        "DescriptorPool",
        pNext=vk.DescriptorPoolInlineUniformBlockCreateInfo(maxInlineUniformBlockBindings=blocks) if blocks else None,
        flags=DescriptorPoolCreateFlags.UPDATE_AFTER_BIND * _updates_late(bindings),
        maxSets=1,
        pPoolSizes=list(sizes.items()),
    )
    info = {"pNext": chain, "descriptorPool": pool, "pSetLayouts": [layout]}
    return int(gpu.api.vkAllocateDescriptorSets(gpu.device, info)[0])


def _updates_late(bindings: Sequence[Binding]) -> bool:
    return any(binding.flags & DescriptorBindingFlags.UPDATE_AFTER_BIND for binding in bindings)


def _layout_binding(number: int, binding: Binding) -> Mapping[str, Any]:
    stages = ShaderStageFlags.FRAGMENT if binding.type == DescriptorType.INPUT_ATTACHMENT else ShaderStageFlags.ALL
    return {
        "binding": number,
        "descriptorType": binding.type,
        "descriptorCount": len(binding.elements),
        "stageFlags": stages,
    }
