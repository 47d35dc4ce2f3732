"""Attachments that share memory. That shows only when a render pass is given its views."""

from collections.abc import Iterator, Sequence
from itertools import combinations, product

from replayer.checks.usage.passes.views import view_of
from replayer.checks.usage.rules import rule
from replayer.checks.usage.subpasses import DEPTH, DEPTH_RESOLVE, EXTERNAL, INPUT, ROLES, Use, all_uses
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import AttachmentDescriptionFlags, ImageAspectFlags

_GIVEN_VIEWS = ("VkFramebufferCreateInfo", "VkRenderPassAttachmentBeginInfo")
_PLANES = ImageAspectFlags.PLANE_0 | ImageAspectFlags.PLANE_1 | ImageAspectFlags.PLANE_2


def _aliases(
    holder: Struct, site: Site
) -> Iterator[tuple[Struct, Sequence[tuple[int, Use]], Sequence[tuple[int, Use]]]]:
    """For each two attachments of a version 2 pass that share memory: its create info, and the uses of each."""
    render_pass = site.made((holder if holder.type_name == _GIVEN_VIEWS[0] else site.holders[-1]).renderPass)
    if not render_pass or render_pass.info.type_name != "VkRenderPassCreateInfo2":
        return
    views = [(slot, view) for slot, id in enumerate(holder.pAttachments or ()) if (view := view_of(site, id))]
    for (one, first), (other, second) in combinations(views, 2):
        if first.overlaps(second) and not first.info.subresourceRange.aspectMask & _PLANES:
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
