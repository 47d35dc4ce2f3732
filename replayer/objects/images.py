"""Images and their views.

An image with linear tiling has the recording driver's layout. Any other is tight: for each aspect, each level holds
its samples, each sample its layers or depth slices. It lies in its allocation unless that takes more room than the
driver did, and then it keeps a store of its own.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from replayer.errors import InvalidError, UnsupportedError
from replayer.kernels.formats import TexelFormat, planes_of
from replayer.objects.buffers import Memory, Span
from replayer.objects.table import Objects, creates, handles, items
from replayer.shader.abi import MAX_LEVELS
from vkcapture.format import Struct
from vkcapture.format.limits import FIXED
from vkcapture.schema.enums import ComponentSwizzle, ImageAspectFlags, ImageCreateFlags, ImageTiling, ImageViewType
from vkcapture.schema.support import LIMITS, SAMPLE_COUNTS

REMAINING = 2**32 - 1
_MAX_BYTES = 2**31 - 1
"""Kernels address an image with 32-bit offsets."""


class LevelLayout(NamedTuple):
    offset: int
    extent: tuple[int, ...]
    blocks: tuple[int, ...]
    """The extent in texel blocks; the third is the number of slices, be they depths or layers."""
    row_pitch: int
    slice_pitch: int
    sample_pitch: int
    size: int


@dataclass(frozen=True, eq=False)
class Image:
    id: int
    format: int
    dimensions: int
    extent: tuple[int, ...]
    levels: int = 1
    layers: int = 1
    samples: int = 1
    linear: bool = False
    driver_size: int = 0
    driver_layouts: Sequence[Sequence[int]] = ()
    memory: Memory | None = None
    offset: int = 0
    usage: int = 0
    cube: bool = False
    alias: bool = False
    """It shares its contents with a like image in the same memory."""

    @property
    def planes(self) -> Mapping[ImageAspectFlags, TexelFormat]:
        return planes_of(self.format)

    @cached_property
    def _layouts(self) -> Mapping[tuple[int, int], LevelLayout]:
        given = {(row[0], row[1]): row[3:] for row in self.driver_layouts}
        layouts, end = {}, 0
        for aspect, format in self.planes.items():
            for level in range(self.levels):
                extent = tuple(max(size >> level, 1) for size in self.extent)
                across, down, deep = (
                    -(-size // block) for size, block in zip(extent, format.block_extent, strict=True)
                )
                slices, row = deep * self.layers, across * format.block_bytes
                offset, row_pitch, slice_pitch = -end % 16 + end, row, row * down
                if (aspect, level) in given:
                    offset, _, row_pitch, array_pitch, depth_pitch = given[aspect, level]
                    slice_pitch = (depth_pitch if deep > 1 else array_pitch) if slices > 1 else row_pitch * down
                sample_pitch = slice_pitch * slices
                size = (self.samples - 1) * sample_pitch + (slices - 1) * slice_pitch + (down - 1) * row_pitch + row
                end = offset + size
                if min(offset, row_pitch, slice_pitch) < 0 or max(end, row_pitch, sample_pitch) > _MAX_BYTES:
                    raise InvalidError(f"image {self.id} takes 2 GiB or more, beyond 32-bit offsets; {FIXED}")
                blocks = (across, down, slices)
                layouts[int(aspect), level] = LevelLayout(
                    offset, extent, blocks, row_pitch, slice_pitch, sample_pitch, size
                )
        return layouts

    @cached_property
    def size(self) -> int:
        return max(layout.offset + layout.size for layout in self._layouts.values())

    def layout(self, aspect: int, level: int) -> LevelLayout:
        if (aspect, level) not in self._layouts:
            raise InvalidError(f"image {self.id} has no level {level} with the aspect {aspect:#x}")
        return self._layouts[aspect, level]

    def span(self, aspect: int, level: int) -> Span:
        if self.memory is None:
            raise InvalidError(f"image {self.id} has no memory")
        layout = self.layout(aspect, level)
        return Span(self.memory, self.offset + layout.offset, layout.size, self.id)

    def bound(self, memory: Memory | None, offset: int = 0) -> "Image":
        if memory and 0 <= offset <= memory.size - self.size and (self.linear or self.size <= self.driver_size):
            return replace(self, memory=memory, offset=offset)
        if memory and self.linear:
            raise InvalidError(f"image {self.id} does not fit in its memory")
        return replace(self, memory=Memory(self.id, self.size), offset=0)


class Surface(NamedTuple):
    """Slices of one level of one aspect, read in a format."""

    image: Image
    aspect: ImageAspectFlags
    format: TexelFormat
    level: int
    first_slice: int
    slices: int

    @property
    def layout(self) -> LevelLayout:
        return self.image.layout(self.aspect, self.level)

    @property
    def extent(self) -> tuple[int, ...]:
        """An uncompressed view of a compressed image has a texel for each block."""
        return self.layout.extent[:2] if self.format.compression else self.layout.blocks[:2]


def surface_of(
    image: Image, aspect: int, level: int, first: int = 0, count: int = REMAINING, format: int = 0
) -> Surface:
    slices = image.layout(aspect, level).blocks[2]
    count = slices - first if count == REMAINING else count
    if first < 0 or count < 1 or first + count > slices:
        raise InvalidError(f"image {image.id} has no layers or slices {first} to {first + count - 1}")
    own = image.planes[ImageAspectFlags(aspect)]
    viewed = planes_of(format).get(ImageAspectFlags(aspect), own) if format else own
    if viewed.block_bytes != own.block_bytes or (viewed.compression and viewed.block_extent != own.block_extent):
        raise InvalidError(f"a view of image {image.id} has a format of another size")
    return Surface(image, ImageAspectFlags(aspect), viewed, level, first, count)


@dataclass(frozen=True, eq=False)
class ImageView:
    id: int
    image: Image
    type: ImageViewType
    format: int
    swizzle: tuple[ComponentSwizzle, ...]
    aspects: ImageAspectFlags
    first_level: int
    levels: int
    first_layer: int
    layers: int

    def surface(self, aspect: int, level: int = 0) -> Surface:
        layers = (0, REMAINING) if self.type == ImageViewType.TYPE_3D else (self.first_layer, self.layers)
        return surface_of(self.image, aspect, self.first_level + level, *layers, self.format)

    def surfaces(self, levels: int = MAX_LEVELS) -> Iterator[Surface]:
        """Of each aspect, its first so many levels."""
        aspects = [aspect for aspect in self.image.planes if aspect & self.aspects] or self.image.planes
        return (self.surface(aspect, level) for aspect in aspects for level in range(min(levels, self.levels)))


@dataclass(frozen=True, eq=False)
class Swapchain:
    template: Image
    images: tuple[Image, ...] = ()


def checked(image: Image) -> Image:
    side = LIMITS["maxImageDimension2D"]
    if not all(0 < size <= side for size in (*image.extent, image.layers)) or not 0 < image.levels <= MAX_LEVELS:
        allowed = f"1 to {side} texels a side and layers, and 1 to {MAX_LEVELS} levels"
        raise InvalidError(f"image {image.id} is outside the device's limits of {allowed}; {FIXED}")
    if image.samples & ~SAMPLE_COUNTS or image.samples.bit_count() != 1:
        raise UnsupportedError(f"an image with {image.samples} samples")
    return image


@creates("vkCreateImage")
def _image(objects: Objects, id: int, args: Struct) -> Image:
    info = args.pCreateInfo
    if info.flags & ImageCreateFlags.SPARSE_BINDING:
        raise UnsupportedError("a sparse image")
    shape = (tuple(info.extent), info.mipLevels, info.arrayLayers, info.samples)
    linear, cube = info.tiling == ImageTiling.LINEAR, bool(info.flags & ImageCreateFlags.CUBE_COMPATIBLE)
    image = Image(id, info.format, min(info.imageType, 2) + 1, *shape, linear, usage=info.usage, cube=cube)
    return checked(replace(image, alias=True) if info.flags & ImageCreateFlags.ALIAS else image)


def apply_fact(objects: Objects, fact: Mapping[str, Any]) -> None:
    id = fact["image"]
    layouts = tuple(tuple(map(int, row)) for row in items(fact.get("layouts")))
    objects.create(id, lambda: replace(objects.get(id, Image), driver_size=int(fact["size"]), driver_layouts=layouts))


@handles("vkBindImageMemory", "vkBindImageMemory2")
def _bind(objects: Objects, args: Struct) -> None:
    def bound(info: Struct) -> Image:
        image = objects.get(info.image, Image)
        shared = info.chained("VkBindImageMemorySwapchainInfoKHR") if info is not args else None
        if shared and shared.swapchain:
            return image.bound(objects.get(shared.swapchain, Swapchain).images[shared.imageIndex].memory)
        return image.bound(objects.get(info.memory, Memory), info.memoryOffset)

    for info in items(getattr(args, "pBindInfos", [args])):
        objects.create(info.image, partial(bound, info))


@creates("vkCreateImageView")
def _view(objects: Objects, id: int, args: Struct) -> ImageView:
    info, part = args.pCreateInfo, args.pCreateInfo.subresourceRange
    image = objects.get(info.image, Image)
    levels = image.levels - part.baseMipLevel if part.levelCount == REMAINING else part.levelCount
    if not 0 < levels <= image.levels - part.baseMipLevel:
        raise InvalidError(f"view {id} has levels that image {image.id} lacks")
    kind = (ImageViewType(info.viewType), info.format, tuple(map(ComponentSwizzle, info.components)))
    aspects = ImageAspectFlags(part.aspectMask)
    return ImageView(id, image, *kind, aspects, part.baseMipLevel, levels, part.baseArrayLayer, part.layerCount)


@creates("vkCreateSwapchainKHR")
def _swapchain(objects: Objects, id: int, args: Struct) -> Swapchain:
    info = args.pCreateInfo
    extent, layers = (*info.imageExtent, 1), info.imageArrayLayers
    return Swapchain(checked(Image(id, info.imageFormat, 2, extent, layers=layers, usage=info.imageUsage)))


@handles("vkGetSwapchainImagesKHR")
def _swapchain_images(objects: Objects, args: Struct) -> None:
    swapchain = objects.get(args.swapchain, Swapchain)
    fresh = [
        replace(swapchain.template, id=id).bound(None) for id in items(args.pSwapchainImages)[len(swapchain.images) :]
    ]
    for image in fresh:
        objects.add(image.id, image)
    objects.add(args.swapchain, replace(swapchain, images=(*swapchain.images, *fresh)))
