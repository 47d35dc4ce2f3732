"""What a shader is given. A binding's number is its place in the list."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from vkcapture.api.interface import WHOLE_SIZE
from vkcapture.api.kit.gpu import Gpu
from vkcapture.api.kit.resources import Buffer, Image
from vkcapture.schema.enums import DescriptorType, ImageLayout, ShaderStageFlags


class Binding(NamedTuple):
    type: DescriptorType
    array: str
    """The member of `VkWriteDescriptorSet` that takes `elements`."""
    elements: Sequence[Any]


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


def input_attachment(image: Image) -> Binding:
    return Binding(DescriptorType.INPUT_ATTACHMENT, "pImageInfo", [(0, image.view, input_layout(image))])


def input_layout(image: Image) -> ImageLayout:
    return ImageLayout.SHADER_READ_ONLY_OPTIMAL if image.is_color else ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL


def descriptor_set(gpu: Gpu, bindings: Sequence[Binding]) -> tuple[int, int]:
    """A set that holds the bindings, and its layout."""
    layout = gpu.create("DescriptorSetLayout", pBindings=[_layout_binding(*pair) for pair in enumerate(bindings)])
    sizes = Counter(binding.type for binding in bindings for _ in binding.elements)
    pool = gpu.create("DescriptorPool", maxSets=1, pPoolSizes=list(sizes.items()))
    (made,) = gpu.api.vkAllocateDescriptorSets(gpu.device, {"descriptorPool": pool, "pSetLayouts": [layout]})
    writes = [
        {"dstSet": made, "dstBinding": number, "descriptorType": binding.type, binding.array: binding.elements}
        for number, binding in enumerate(bindings)
    ]
    gpu.api.vkUpdateDescriptorSets(gpu.device, writes, [])
    return made, layout


def _layout_binding(number: int, binding: Binding) -> Mapping[str, Any]:
    stages = ShaderStageFlags.FRAGMENT if binding.type == DescriptorType.INPUT_ATTACHMENT else ShaderStageFlags.ALL
    return {
        "binding": number,
        "descriptorType": binding.type,
        "descriptorCount": len(binding.elements),
        "stageFlags": stages,
    }
