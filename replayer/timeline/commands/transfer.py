"""Copies, clears, blits and resolves, on a queue or by the host."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from struct import pack, unpack

from replayer.objects import operations as ops
from replayer.objects.buffers import Buffer
from replayer.objects.images import REMAINING, Image, Surface, surface_of
from replayer.objects.operations import Box, Packed
from replayer.objects.passes import COLOR, DEPTH, STENCIL, Rect, clear_bits
from replayer.objects.table import Objects, items
from replayer.timeline.events import Kind
from replayer.timeline.recording import Recording, records
from vkcapture.format import Struct
from vkcapture.schema.enums import Filter

Transfer = Callable[[Objects, Struct], ops.Operation]


def transfers(kind: Kind, *commands: str) -> Callable[[Transfer], Transfer]:
    """The second form of a command takes one structure with the first form's parameters."""

    def handler(make: Transfer, recording: Recording, args: Struct) -> ops.Operation:
        return make(recording.objects, args[1] if len(args) == 2 else args)

    def add(make: Transfer) -> Transfer:
        records(kind, *commands)(partial(handler, make))
        return make

    return add


def _aspects(image: Image, mask: int) -> list[int]:
    return [
        aspect for aspect in (COLOR, DEPTH, STENCIL) if mask & aspect and (aspect in image.planes or mask == aspect)
    ]


def _boxes(image: Image, part: Struct, offset: Sequence[int], extent: Sequence[int]) -> Iterator[Box]:
    slices = (offset[2], extent[2]) if image.dimensions == 3 else (part.baseArrayLayer, part.layerCount)
    for aspect in _aspects(image, part.aspectMask):
        yield Box(surface_of(image, aspect, part.mipLevel, *slices), offset[0], offset[1], extent[0], extent[1])


@transfers("copy", "CopyBuffer", "CopyBuffer2")
def _copy_buffer(objects: Objects, given: Struct) -> ops.Copy:
    source, target = objects.get(given.srcBuffer, Buffer), objects.get(given.dstBuffer, Buffer)
    return ops.Copy(
        [
            (source.exact_span(each.srcOffset, each.size), target.exact_span(each.dstOffset, each.size))
            for each in given.pRegions
        ]
    )


@transfers("copy", "UpdateBuffer")
def _update_buffer(objects: Objects, given: Struct) -> ops.Copy:
    return ops.Copy([(given.pData, objects.get(given.dstBuffer, Buffer).exact_span(given.dstOffset, len(given.pData)))])


@transfers("clear", "FillBuffer")
def _fill_buffer(objects: Objects, given: Struct) -> ops.Fill:
    return ops.Fill(objects.get(given.dstBuffer, Buffer).exact_span(given.dstOffset, given.size), given.data)


def _image_pairs(objects: Objects, given: Struct) -> list[tuple[Box, Box]]:
    source, target = objects.get(given.srcImage, Image), objects.get(given.dstImage, Image)
    pairs: list[tuple[Box, Box]] = []
    for region in given.pRegions:
        # Between formats of different block extents, the extent is in the source's texels.
        blocks = [next(iter(image.planes.values())).block_extent for image in (source, target)]
        scaled = [
            size if own == other else -(-size // own) * other
            for size, own, other in zip(region.extent, *blocks, strict=True)
        ]
        sources = _boxes(source, region.srcSubresource, region.srcOffset, region.extent)
        pairs += zip(sources, _boxes(target, region.dstSubresource, region.dstOffset, scaled), strict=True)
    return pairs


@transfers("copy", "CopyImage", "CopyImage2")
def copy_image(objects: Objects, given: Struct) -> ops.Copy:
    return ops.Copy(_image_pairs(objects, given))


@transfers("resolve", "ResolveImage", "ResolveImage2")
def _resolve_image(objects: Objects, given: Struct) -> ops.ResolveImage:
    return ops.ResolveImage(_image_pairs(objects, given))


def _packed_regions(image: Image, regions: Sequence[Struct], buffer: Buffer | None) -> Iterator[tuple[Packed, Box]]:
    """Without a buffer, each region holds the host's bytes."""
    for region in regions:
        _, row_length, image_height = region[-6:-3]
        for box in _boxes(image, region.imageSubresource, region.imageOffset, region.imageExtent):
            format = box.surface.format
            across, down = format.blocks_in(box.width, box.height)
            row_blocks, rows = format.blocks_in(row_length or box.width, image_height or box.height)
            row_pitch = row_blocks * format.block_bytes
            size = ((box.surface.slices - 1) * rows + down - 1) * row_pitch + across * format.block_bytes
            source = buffer.exact_span(region.bufferOffset, max(size, 0)) if buffer else region.pHostPointer
            yield Packed(source, row_pitch, row_pitch * rows), box


@transfers("copy", "CopyBufferToImage", "CopyBufferToImage2")
def copy_to_image(objects: Objects, given: Struct) -> ops.Copy:
    buffer = objects.optional(getattr(given, "srcBuffer", 0), Buffer)
    return ops.Copy(list(_packed_regions(objects.get(given.dstImage, Image), given.pRegions, buffer)))


@transfers("copy", "CopyImageToBuffer", "CopyImageToBuffer2")
def _copy_to_buffer(objects: Objects, given: Struct) -> ops.Copy:
    regions = _packed_regions(objects.get(given.srcImage, Image), given.pRegions, objects.get(given.dstBuffer, Buffer))
    return ops.Copy([(box, packed) for packed, box in regions])


@transfers("blit", "BlitImage", "BlitImage2")
def _blit(objects: Objects, given: Struct) -> ops.Blit:
    def surface(id: int, part: Struct, aspect: int) -> Surface:
        image = objects.get(id, Image)
        layers = (0, REMAINING) if image.dimensions == 3 else (part.baseArrayLayer, part.layerCount)
        return surface_of(image, aspect, part.mipLevel, *layers)

    regions = [
        ops.BlitRegion(
            surface(given.srcImage, region.srcSubresource, aspect),
            region.srcOffsets,
            surface(given.dstImage, region.dstSubresource, aspect),
            region.dstOffsets,
        )
        for region in given.pRegions
        for aspect in _aspects(objects.get(given.srcImage, Image), region.srcSubresource.aspectMask)
    ]
    return ops.Blit(regions, given.filter != Filter.NEAREST)


@transfers("clear", "ClearColorImage", "ClearDepthStencilImage")
def _clear_image(objects: Objects, given: Struct) -> ops.Clear:
    image, boxes = objects.get(given.image, Image), []
    if hasattr(given, "pColor"):
        values = {COLOR: tuple(given.pColor.value)}
    else:
        depth, stencil = given.pDepthStencil
        values = {DEPTH: unpack("<4I", pack("<4f", depth, 0, 0, 0)), STENCIL: (stencil & 0xFF, 0, 0, 0)}
    for part in given.pRanges:
        layers = (0, REMAINING) if image.dimensions == 3 else (part.baseArrayLayer, part.layerCount)
        for level in range(part.baseMipLevel, min(part.baseMipLevel + part.levelCount, image.levels)):
            for aspect in _aspects(image, part.aspectMask):
                surface = surface_of(image, aspect, level, *layers)
                boxes.append((Box(surface, 0, 0, *surface.extent), values[surface.aspect]))
    return ops.Clear(boxes)


@transfers("clear", "ClearAttachments")
def _clear_attachments(objects: Objects, given: Struct) -> ops.ClearAttachments:
    values = [
        (aspect, each.colorAttachment, clear_bits(each.clearValue, aspect))
        for each in items(given.pAttachments)
        for aspect in (COLOR, DEPTH, STENCIL)
        if each.aspectMask & aspect
    ]
    areas = [
        (Rect.of(each.rect), range(each.baseArrayLayer, each.baseArrayLayer + each.layerCount))
        for each in items(given.pRects)
    ]
    return ops.ClearAttachments(values, areas)
