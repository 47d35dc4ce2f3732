"""Barriers of both versions in one form. Replay needs none of them, so they are read from a call when asked for."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from replayer.objects.buffers import Buffer, Span
from replayer.objects.images import REMAINING, Image, Surface, surface_of
from replayer.objects.table import items
from vkcapture.format import Call, Struct
from vkcapture.schema.enums import ImageLayout, PipelineStageFlags2

Resources = Mapping[int, Buffer | Image]
"""As in `FramePlan.resources`."""

_IGNORED_FAMILY = 2**32 - 1


class Masks(NamedTuple):
    source_stages: int
    destination_stages: int
    source_access: int
    destination_access: int


class Barrier(NamedTuple):
    """With neither a span nor an image, it is for all memory."""

    masks: Masks
    span: Span | None = None
    image: Image | None = None
    surfaces: tuple[Surface, ...] = ()
    """The image's subresource range: one for each aspect and level."""
    old_layout: int = 0
    new_layout: int = 0
    families: tuple[int, int] | None = None
    """For a transfer of ownership, the queue families that give and take."""

    @property
    def transitions(self) -> bool:
        return self.old_layout != self.new_layout

    @property
    def discards(self) -> bool:
        return self.transitions and self.old_layout == ImageLayout.UNDEFINED


class Barriers(NamedTuple):
    """Those that take effect together."""

    barriers: Sequence[Barrier]
    flags: int = 0
    events: tuple[int, ...] = ()
    """What they wait for."""


def surfaces_in(image: Image, part: Struct) -> tuple[Surface, ...]:
    """Of a `VkImageSubresourceRange`, less what the image lacks."""
    count = min(part.layerCount, image.layers - part.baseArrayLayer)
    layers = (0, REMAINING) if image.dimensions == 3 else (part.baseArrayLayer, count)
    levels = range(part.baseMipLevel, min(part.baseMipLevel + part.levelCount, image.levels)) if layers[1] > 0 else ()
    aspects = [aspect for aspect in image.planes if aspect & part.aspectMask]
    return tuple(surface_of(image, aspect, level, *layers) for aspect in aspects for level in levels)


def _barrier(given: Struct, masks: Masks, resources: Resources) -> Barrier:
    """One for an unknown resource still orders execution."""
    if not hasattr(given, "image") and not hasattr(given, "buffer"):
        return Barrier(masks)
    pair = (getattr(given, "srcQueueFamilyIndex", 0), getattr(given, "dstQueueFamilyIndex", 0))
    families = None if pair[0] == pair[1] or _IGNORED_FAMILY in pair else pair
    resource = resources.get(given.image if hasattr(given, "image") else given.buffer)
    if isinstance(resource, Image):
        surfaces = surfaces_in(resource, given.subresourceRange)
        return Barrier(masks, None, resource, surfaces, given.oldLayout, given.newLayout, families)
    if resource and resource.memory:
        return Barrier(masks, resource.span(given.offset, given.size), families=families)
    return Barrier(masks._replace(source_access=0, destination_access=0))


def _listed(given: Struct, resources: Resources) -> Iterator[Barrier]:
    """Of a command of version 1, which has the stages of them all, or of a `VkDependencyInfo`."""
    shared = hasattr(given, "srcStageMask")
    if shared:
        yield Barrier(Masks(given.srcStageMask, given.dstStageMask, 0, 0))
    for listed in (given.pMemoryBarriers, given.pBufferMemoryBarriers, given.pImageMemoryBarriers):
        for each in items(listed):
            stages = given if shared else each
            masks = Masks(stages.srcStageMask, stages.dstStageMask, each.srcAccessMask, each.dstAccessMask)
            yield _barrier(each, masks, resources)


def barriers_of(call: Call, resources: Resources) -> list[Barriers]:
    """What a pipeline barrier, a wait for events or `vkTransitionImageLayout` does; nothing for any other call.

    The barriers that `vkCmdSetEvent2` is given are given again to the wait, and count there.
    """
    args = call.args
    match call.command:
        case "vkCmdPipelineBarrier" | "vkCmdPipelineBarrier2":
            given = getattr(args, "pDependencyInfo", args)
            return [Barriers(list(_listed(given, resources)), given.dependencyFlags)]
        case "vkCmdWaitEvents":
            return [Barriers(list(_listed(args, resources)), 0, tuple(items(args.pEvents)))]
        case "vkCmdWaitEvents2":
            pairs = zip(items(args.pEvents), items(args.pDependencyInfos), strict=False)
            return [Barriers(list(_listed(info, resources)), 0, (event,)) for event, info in pairs]
        case "vkTransitionImageLayout":
            masks = Masks(int(PipelineStageFlags2.HOST), int(PipelineStageFlags2.HOST), 0, 0)
            return [Barriers([_barrier(each, masks, resources) for each in items(args.pTransitions)])]
    return []


def signalled_stages(call: Call) -> int:
    """The source stages of `vkCmdSetEvent` or `vkCmdSetEvent2`."""
    if hasattr(call.args, "stageMask"):
        return int(call.args.stageMask)
    stages = 0
    for barrier in _listed(call.args.pDependencyInfo, {}):
        stages |= barrier.masks.source_stages
    return stages


def discarded_by(call: Call, resources: Resources) -> list[Surface]:
    """What a call takes out of the layout `UNDEFINED`."""
    barriers = (barrier for group in barriers_of(call, resources) for barrier in group.barriers)
    return [surface for barrier in barriers if barrier.discards for surface in barrier.surfaces]
