"""Buffers, images and samplers, each with its own memory."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

from vkcapture import schema
from vkcapture.api.interface import WHOLE_SIZE, MappedMemory
from vkcapture.api.kit.gpu import Gpu
from vkcapture.schema.enums import (
    AccessFlags,
    BufferUsageFlags,
    Format,
    FormatFeatureFlags,
    ImageAspectFlags,
    ImageCreateFlags,
    ImageLayout,
    ImageType,
    ImageUsageFlags,
    ImageViewType,
    MemoryPropertyFlags,
    PipelineStageFlags,
)

ANY_ACCESS = AccessFlags.MEMORY_READ | AccessFlags.MEMORY_WRITE
_IGNORED_FAMILY = 2**32 - 1
_EVERY_BUFFER_USAGE = BufferUsageFlags((BufferUsageFlags.INDIRECT_BUFFER << 1) - 1)
_BUFFER_USAGE_BY_FEATURE = {
    "bufferDeviceAddress": BufferUsageFlags.SHADER_DEVICE_ADDRESS,
    "conditionalRendering": BufferUsageFlags.CONDITIONAL_RENDERING_EXT,
    "transformFeedback": BufferUsageFlags.TRANSFORM_FEEDBACK_BUFFER_EXT
    | BufferUsageFlags.TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT,
}
_ASPECTS = {"D": ImageAspectFlags.DEPTH, "S": ImageAspectFlags.STENCIL}
_USAGE_BY_FEATURE = {
    FormatFeatureFlags.TRANSFER_SRC: ImageUsageFlags.TRANSFER_SRC,
    FormatFeatureFlags.TRANSFER_DST: ImageUsageFlags.TRANSFER_DST,
    FormatFeatureFlags.SAMPLED_IMAGE: ImageUsageFlags.SAMPLED,
    FormatFeatureFlags.COLOR_ATTACHMENT: ImageUsageFlags.COLOR_ATTACHMENT | ImageUsageFlags.INPUT_ATTACHMENT,
    FormatFeatureFlags.DEPTH_STENCIL_ATTACHMENT: ImageUsageFlags.DEPTH_STENCIL_ATTACHMENT
    | ImageUsageFlags.INPUT_ATTACHMENT,
}


class Buffer:
    """A mapped buffer for any use. `contents` is a number of zero bytes, or anything with the buffer protocol."""

    def __init__(self, gpu: Gpu, contents: Any, name: str | None = None) -> None:
        api, data = gpu.api, bytes(contents) if isinstance(contents, int) else memoryview(contents).tobytes()
        self.gpu, self.size = gpu, len(data)
        usage = _EVERY_BUFFER_USAGE + sum(
            bits for need, bits in _BUFFER_USAGE_BY_FEATURE.items() if need in gpu.enabled
        )
        self.handle = gpu.create("Buffer", name, size=self.size, usage=usage)
        properties = MemoryPropertyFlags.HOST_VISIBLE | MemoryPropertyFlags.HOST_COHERENT
        self.memory = gpu.allocate(api.vkGetBufferMemoryRequirements(gpu.device, self.handle), properties)
        api.vkBindBufferMemory(gpu.device, self.handle, self.memory, 0)
        self._mapping: MappedMemory = api.vkMapMemory(gpu.device, self.memory, 0, WHOLE_SIZE)
        self.write(data)

    def write(self, data: Any, offset: int = 0) -> None:
        self._mapping.write(data, offset)

    def read(self) -> bytes:
        return self._mapping.read(0, self.size)

    def address(self) -> int:
        return int(self.gpu.api.vkGetBufferDeviceAddress(self.gpu.device, {"buffer": self.handle}))


class Image:
    """An image and a view of all of it. `size` has two or three numbers, and `data` the bytes of the first levels.

    Between commands it rests in `layout`. With UNDEFINED it keeps nothing from one pass to the next. By default it
    has each usage that its format allows, but for storage. `handle` adopts an existing image. `members` are those of
    `VkImageCreateInfo`.
    """

    def __init__(
        self,
        gpu: Gpu,
        format: Format,
        size: Sequence[int],
        name: str | None = None,
        *,
        data: Sequence[Any] = (),
        levels: int = 1,
        layers: int = 1,
        samples: int = 1,
        view_type: ImageViewType = ImageViewType.TYPE_2D,
        usage: ImageUsageFlags | None = None,
        layout: ImageLayout = ImageLayout.GENERAL,
        handle: int | None = None,
        **members: Any,
    ) -> None:
        self._gpu = gpu
        self.format, self.layout, self.levels, self.layers, self.samples = format, layout, levels, layers, samples
        self.extent = (*size, 1)[:3]
        letters = {letter for letter, _, _ in schema.formats()[format].components}
        self.aspects = ImageAspectFlags(sum(_ASPECTS.get(letter, 0) for letter in letters)) or ImageAspectFlags.COLOR
        self.is_color = self.aspects == ImageAspectFlags.COLOR
        self.usage, self._view_type = self._default_usage() if usage is None else usage, view_type
        self.handle = handle or self._create(view_type, members)
        if name:
            gpu.name("Image", self.handle, name)
        self.view = self._view()
        if handle is None and layout != ImageLayout.UNDEFINED:
            staged = [Buffer(gpu, level, name and f"{name} upload") for level in data]
            gpu.setup.append(lambda commands: self._initialize(commands, staged))

    def viewed(self, **members: Any) -> Self:
        """The same image through another view, which has these members of `VkImageViewCreateInfo`."""
        other = copy(self)
        other.view, other.format = self._view(**members), members.get("format", self.format)
        return other

    def _view(self, **members: Any) -> int:
        whole: dict[str, Any] = {
            "viewType": self._view_type,
            "format": self.format,
            "subresourceRange": self.subresources(),
        }
        return self._gpu.create("ImageView", image=self.handle, **(whole | members))

    def level_extent(self, level: int) -> tuple[int, ...]:
        return tuple(max(size >> level, 1) for size in self.extent)

    def subresources(self) -> tuple[int, ...]:
        """All of the image, as a `VkImageSubresourceRange`."""
        return (self.aspects, 0, self.levels, 0, self.layers)

    def layers_of(self, level: int = 0, aspect: ImageAspectFlags | None = None) -> tuple[int, ...]:
        """One level, as a `VkImageSubresourceLayers`."""
        return (aspect or self.aspects, level, 0, self.layers)

    def clear_value(self, value: Sequence[float]) -> dict[str, Any]:
        """A colour, or depth and stencil, as a `VkClearValue` for this format."""
        if not self.is_color:
            return {"depthStencil": value}
        numeric_format = schema.formats()[self.format].components[0][2]
        return {"color": {{"UINT": "uint32", "SINT": "int32"}.get(numeric_format, "float32"): value}}

    def transition(self, commands: int, old: ImageLayout, new: ImageLayout) -> None:
        barrier = {
            "srcAccessMask": AccessFlags.MEMORY_WRITE,
            "dstAccessMask": ANY_ACCESS,
            "oldLayout": old,
            "newLayout": new,
            "srcQueueFamilyIndex": _IGNORED_FAMILY,
            "dstQueueFamilyIndex": _IGNORED_FAMILY,
            "image": self.handle,
            "subresourceRange": self.subresources(),
        }
        stages = PipelineStageFlags.ALL_COMMANDS
        self._gpu.api.vkCmdPipelineBarrier(commands, stages, stages, 0, [], [], [barrier])

    def _default_usage(self) -> ImageUsageFlags:
        properties = self._gpu.api.vkGetPhysicalDeviceFormatProperties(self._gpu.physical_device, self.format)
        usage = ImageUsageFlags(0)
        for feature, allowed in _USAGE_BY_FEATURE.items():
            usage |= allowed if properties.optimalTilingFeatures & feature else 0
        return usage

    def _create(self, view_type: ImageViewType, members: dict[str, Any]) -> int:
        gpu = self._gpu
        info: dict[str, Any] = {
            "flags": ImageCreateFlags.CUBE_COMPATIBLE if "CUBE" in view_type.name else 0,
            "imageType": ImageType.TYPE_2D if "CUBE" in view_type.name else ImageType[view_type.name[:7]],
            "format": self.format,
            "extent": self.extent,
            "mipLevels": self.levels,
            "arrayLayers": self.layers,
            "samples": self.samples,
            "usage": self.usage,
        }
        handle = gpu.create("Image", **(info | members))
        requirements = gpu.api.vkGetImageMemoryRequirements(gpu.device, handle)
        gpu.api.vkBindImageMemory(gpu.device, handle, gpu.allocate(requirements, MemoryPropertyFlags.DEVICE_LOCAL), 0)
        return handle

    def _initialize(self, commands: int, staged: Sequence[Buffer]) -> None:
        filling = ImageLayout.TRANSFER_DST_OPTIMAL
        self.transition(commands, ImageLayout.UNDEFINED, filling if staged else self.layout)
        for level, buffer in enumerate(staged):
            region = {"imageSubresource": self.layers_of(level), "imageExtent": self.level_extent(level)}
            self._gpu.api.vkCmdCopyBufferToImage(commands, buffer.handle, self.handle, filling, [region])
        if staged:
            self.transition(commands, filling, self.layout)


def sampler(gpu: Gpu, filter: int = 0, address_mode: int = 0, **members: Any) -> int:
    """A sampler that reaches every level. `members` are those of `VkSamplerCreateInfo`."""
    defaults = {"magFilter": filter, "minFilter": filter, "maxLod": schema.constants["VK_LOD_CLAMP_NONE"]}
    return gpu.create("Sampler", **{**defaults, **{f"addressMode{axis}": address_mode for axis in "UVW"}, **members})
