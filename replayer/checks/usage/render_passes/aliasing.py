"""Attachments that share memory. That shows only when a render pass is given its views."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

from replayer.checks.usage.made import Made
from replayer.checks.usage.render_passes.references import DEPTH, DEPTH_RESOLVE, EXTERNAL, INPUT, ROLES, Use, all_uses
from replayer.checks.usage.rules import rule
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import AttachmentDescriptionFlags, ImageAspectFlags

_GIVEN_VIEWS = ("VkFramebufferCreateInfo", "VkRenderPassAttachmentBeginInfo")
_PLANES = ImageAspectFlags.PLANE_0 | ImageAspectFlags.PLANE_1 | ImageAspectFlags.PLANE_2


def _meet(first: range, second: range) -> bool:
    return max(first.start, second.start) < min(first.stop, second.stop)


def _levels_and_layers(view: Made) -> tuple[range, range]:
    part = view.info.subresourceRange
    return (
        range(part.baseMipLevel, part.baseMipLevel + part.levelCount),
        range(part.baseArrayLayer, part.baseArrayLayer + part.layerCount),
    )


def _is_whole(view: Made) -> bool:
    image, (levels, layers) = view.uses[view.info.image].info, _levels_and_layers(view)
    return (
        image.mipLevels - 1 in levels
        and 0 in levels
        and max(image.arrayLayers, image.extent.depth) - 1 in layers
        and 0 in layers
    )


def _share_memory(first: Made, second: Made, site: Site) -> bool:
    """Only what is certain: where the parts of an image lie in its memory is the driver's secret."""
    if any(view.info.subresourceRange.aspectMask & _PLANES for view in (first, second)):
        return False
    if first.info.image == second.info.image:
        return all(map(_meet, _levels_and_layers(first), _levels_and_layers(second)))
    one, other = (site.world.bindings.get(view.info.image) for view in (first, second))
    if not one or not other or one.memory != other.memory or not (_is_whole(first) and _is_whole(second)):
        return False
    return _meet(range(one.offset, one.offset + one.size), range(other.offset, other.offset + other.size))


def _aliases(
    holder: Struct, site: Site
) -> Iterator[tuple[Struct, Sequence[tuple[int, Use]], Sequence[tuple[int, Use]]]]:
    """For each two attachments of a version 2 pass that share memory: its create info, and the uses of each."""
    render_pass = site.made((holder if holder.type_name == _GIVEN_VIEWS[0] else site.holders[-1]).renderPass)
    if not render_pass or render_pass.info.type_name != "VkRenderPassCreateInfo2":
        return
    views = [(slot, view) for slot, id in enumerate(holder.pAttachments or ()) if (view := site.made(id))]
    for (one, first), (other, second) in combinations(views, 2):
        if _share_memory(first, second, site):
            used = list(all_uses(render_pass.info, *ROLES, DEPTH_RESOLVE))
            of_one, of_other = ([each for each in used if each[1].attachment == slot] for slot in (one, other))
            if of_one and of_other:
                yield render_pass.info, of_one, of_other


@rule("VkRenderPassCreateInfo2-attachment-03050", on=_GIVEN_VIEWS)
def aliases_are_declared(holder: Struct, site: Site) -> Iterator[str]:
    for _, of_one, of_other in _aliases(holder, site):
        one, other = of_one[0][1], of_other[0][1]
        if not one.description.flags & other.description.flags & AttachmentDescriptionFlags.MAY_ALIAS:
            yield f"attachments {one.attachment} and {other.attachment} share memory, but not both have MAY_ALIAS"


def _writes(use: Use) -> bool:
    """A depth/stencil attachment in the GENERAL layout may be only read."""
    return "ATTACHMENT" in use.layout if use.role == DEPTH else use.role != INPUT


def _are_ordered(info: Struct, earlier: int, later: int) -> bool:
    reached = {earlier}
    for source, destination in sorted((each.srcSubpass, each.dstSubpass) for each in info.pDependencies or ()):
        if source in reached and destination != EXTERNAL:
            reached.add(destination)
    return later in reached


@rule("VkRenderPassCreateInfo2-None-03049", on=_GIVEN_VIEWS)
def aliases_are_ordered(holder: Struct, site: Site) -> Iterator[str]:
    for info, of_one, of_other in _aliases(holder, site):
        for (first, one), (second, other) in product(of_one, of_other):
            if (_writes(one) or _writes(other)) and not _are_ordered(info, *sorted((first, second))):
                yield (
                    f"{one} in subpass {first} and {other} in subpass {second} share memory that is written, "
                    "but no dependencies lead from one subpass to the other"
                )
