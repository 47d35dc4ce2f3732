"""What the subpasses of a render pass do with its attachments, in one form for versions 1 and 2."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from replayer.checks.usage.formats import spelled
from replayer.checks.usage.made import Made
from vkcapture import schema
from vkcapture.format import Struct
from vkcapture.schema.enums import Format, ImageLayout

UNUSED = schema.constants["VK_ATTACHMENT_UNUSED"]
EXTERNAL = schema.constants["VK_SUBPASS_EXTERNAL"]

ROLE_NAMES = {
    "pInputAttachments": "input",
    "pColorAttachments": "colour",
    "pResolveAttachments": "resolve",
    "pDepthStencilAttachment": "depth/stencil",
    "pDepthStencilResolveAttachment": "depth/stencil resolve",
    "pFragmentShadingRateAttachment": "shading rate",
    "fragmentDensityMapAttachment": "fragment density map",
}
"""A role is the member that holds the reference."""
INPUT, COLOR, RESOLVE, DEPTH, DEPTH_RESOLVE, SHADING_RATE, DENSITY = ROLE_NAMES
ROLES, DRAWN = (INPUT, COLOR, RESOLVE, DEPTH), (COLOR, RESOLVE, DEPTH, DEPTH_RESOLVE)
_CHAINED_IN = {
    DEPTH_RESOLVE: "VkSubpassDescriptionDepthStencilResolve",
    SHADING_RATE: "VkFragmentShadingRateAttachmentInfoKHR",
    DENSITY: "VkRenderPassFragmentDensityMapCreateInfoEXT",
}


class Use(NamedTuple):
    """A subpass's reference to an attachment."""

    role: str
    slot: int | None
    reference: Struct
    info: Struct

    @property
    def attachment(self) -> int:
        return int(self.reference.attachment)

    @property
    def description(self) -> Struct:
        description: Struct = (self.info.pAttachments or ())[self.attachment]
        return description

    @property
    def member(self) -> str:
        return self.role if self.slot is None else f"{self.role}[{self.slot}]"

    @property
    def layout(self) -> str:
        return spelled(ImageLayout, self.reference.layout)

    @property
    def format(self) -> str:
        return spelled(Format, self.description.format)

    def __str__(self) -> str:
        return f"attachment {self.attachment} ({self.member})"


class Reference(NamedTuple):
    """A `Use` of an attachment that exists, in a render pass that has been made."""

    subpass: int
    role: str
    place: int
    """In the subpass's array for that role."""
    attachment: int
    given: Struct


def chained_member(holder: Struct, structure: str, member: str) -> Struct | None:
    link = holder.chained(structure)
    return getattr(link, member) if link else None


def uses(info: Struct, subpass: Struct, *roles: str) -> Iterator[Use]:
    """Without those that are unused."""
    for role in roles:
        holder = info if role == DENSITY else subpass
        given = (
            chained_member(holder, _CHAINED_IN[role], role) if role in _CHAINED_IN else getattr(holder, role)
        ) or ()
        for slot, reference in [(None, given)] if isinstance(given, Struct) else enumerate(given):
            if reference.attachment != UNUSED:
                yield Use(role, slot, reference, info)


def all_uses(info: Struct, *roles: str) -> Iterator[tuple[int, Use]]:
    """With the number of the subpass."""
    for number, subpass in enumerate(info.pSubpasses or ()):
        yield from ((number, use) for use in uses(info, subpass, *roles))


def first_uses(info: Struct) -> Iterator[tuple[int, Use]]:
    """Each attachment's uses in the first subpass that has any."""
    first: dict[int, int] = {}
    for number, use in all_uses(info, *ROLES, DEPTH_RESOLVE):
        if first.setdefault(use.attachment, number) == number:
            yield number, use


@lru_cache(maxsize=256)
def references(render_pass: Made) -> Sequence[Reference]:
    return [
        Reference(number, use.role, use.slot or 0, use.attachment, use.reference)
        for number, use in all_uses(render_pass.info, *ROLE_NAMES)
        if use.attachment < len(use.info.pAttachments or ())
    ]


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
