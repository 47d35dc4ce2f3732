"""What the subpasses of a render pass do with its attachments, in one form for versions 1 and 2."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from replayer.checks.usage.made import Made
from vkcapture.format import Struct

UNUSED = 2**32 - 1
INPUT, COLOR, RESOLVE, DEPTH, DEPTH_RESOLVE = "input", "colour", "resolve", "depth/stencil", "depth/stencil resolve"
SHADING_RATE, DENSITY = "shading rate", "fragment density map"
DRAWN = (COLOR, RESOLVE, DEPTH, DEPTH_RESOLVE)


class Reference(NamedTuple):
    subpass: int
    role: str
    place: int
    """In the subpass's array for that role."""
    attachment: int
    given: Struct


def chained_member(holder: Struct, structure: str, member: str) -> Struct | None:
    link = holder.chained(structure)
    return getattr(link, member) if link else None


def _references(number: int, subpass: Struct, info: Struct) -> Iterator[Reference]:
    arrays: dict[str, Sequence[Struct | None] | None] = {
        INPUT: subpass.pInputAttachments,
        COLOR: subpass.pColorAttachments,
        RESOLVE: subpass.pResolveAttachments,
        DEPTH: [subpass.pDepthStencilAttachment],
        DEPTH_RESOLVE: [
            chained_member(subpass, "VkSubpassDescriptionDepthStencilResolve", "pDepthStencilResolveAttachment")
        ],
        SHADING_RATE: [
            chained_member(subpass, "VkFragmentShadingRateAttachmentInfoKHR", "pFragmentShadingRateAttachment")
        ],
        DENSITY: [chained_member(info, "VkRenderPassFragmentDensityMapCreateInfoEXT", "fragmentDensityMapAttachment")],
    }
    for role, array in arrays.items():
        for place, given in enumerate(array or ()):
            if given and given.attachment < len(info.pAttachments or ()):
                yield Reference(number, role, place, given.attachment, given)


@lru_cache(maxsize=256)
def references(render_pass: Made) -> Sequence[Reference]:
    """Those that name an attachment."""
    info = render_pass.info
    return [each for number, subpass in enumerate(info.pSubpasses or ()) for each in _references(number, subpass, info)]


def view_masks(info: Struct) -> Sequence[int]:
    """One for each subpass."""
    given = chained_member(info, "VkRenderPassMultiviewCreateInfo", "pViewMasks") or ()
    masks = dict(enumerate(given))
    return [getattr(subpass, "viewMask", masks.get(n, 0)) for n, subpass in enumerate(info.pSubpasses or ())]


def rendered_samples(holder: Struct) -> int:
    """Those with which a subpass or a `VkRenderingInfo` draws to single-sampled attachments, or 0 if it does not."""
    link = holder.chained("VkMultisampledRenderToSingleSampledInfoEXT")
    return link.rasterizationSamples if link and link.multisampledRenderToSingleSampledEnable else 0


def scopes_of(dependency: Struct) -> Struct:
    """The structure whose stage and access masks count."""
    return dependency.chained("VkMemoryBarrier2") or dependency
