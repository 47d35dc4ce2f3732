"""A render pass's create info, of either version, as its rules see it."""

from collections.abc import Iterator
from typing import NamedTuple

from replayer.checks.usage.formats import spelled
from replayer.checks.usage.world import Site
from vkcapture import schema
from vkcapture.format import Struct
from vkcapture.schema.enums import Format, ImageLayout

UNUSED = schema.constants["VK_ATTACHMENT_UNUSED"]
EXTERNAL = schema.constants["VK_SUBPASS_EXTERNAL"]

INPUT, COLOR, RESOLVE, DEPTH = (
    "pInputAttachments",
    "pColorAttachments",
    "pResolveAttachments",
    "pDepthStencilAttachment",
)
DEPTH_RESOLVE, SHADING_RATE = "pDepthStencilResolveAttachment", "pFragmentShadingRateAttachment"
ROLES = (INPUT, COLOR, RESOLVE, DEPTH)
_CHAINED_IN = {
    DEPTH_RESOLVE: "VkSubpassDescriptionDepthStencilResolve",
    SHADING_RATE: "VkFragmentShadingRateAttachmentInfoKHR",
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


def create_info(site: Site) -> Struct:
    info: Struct = site.call.args.pCreateInfo
    return info


def uses(info: Struct, subpass: Struct, *roles: str) -> Iterator[Use]:
    """Without those that are unused."""
    for role in roles:
        holder = subpass.chained(_CHAINED_IN[role]) if role in _CHAINED_IN else subpass
        given = getattr(holder, role, None) or ()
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


def view_masks(info: Struct) -> list[int]:
    """By subpass. Empty where version 1 gives none."""
    if info.type_name == "VkRenderPassCreateInfo2":
        return [subpass.viewMask for subpass in info.pSubpasses or ()]
    multiview = info.chained("VkRenderPassMultiviewCreateInfo")
    return list((multiview and multiview.pViewMasks) or ())
