"""What a subpass may refer to, and how."""

from collections.abc import Iterator

from replayer.checks.usage.formats import STENCIL_ONLY_LAYOUTS, spelled
from replayer.checks.usage.rules import Complaint, Test, rule, superseded, undecidable
from replayer.checks.usage.subpasses import (
    COLOR,
    DEPTH,
    DEPTH_RESOLVE,
    INPUT,
    RESOLVE,
    ROLES,
    UNUSED,
    Use,
    all_uses,
    first_uses,
    uses,
)
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import AttachmentLoadOp, Format, FormatFeatureFlags, PipelineBindPoint

undecidable(
    "it belongs to Vulkan SC, and a Vulkan device has no such limit",
    "VkRenderPassCreateInfo-subpassCount-05050",
    "VkRenderPassCreateInfo-dependencyCount-05051",
    "VkRenderPassCreateInfo-attachmentCount-05052",
    "VkSubpassDescription-inputAttachmentCount-05053",
    "VkSubpassDescription-preserveAttachmentCount-05054",
    "VkRenderPassCreateInfo2-subpassCount-05055",
    "VkRenderPassCreateInfo2-dependencyCount-05056",
    "VkRenderPassCreateInfo2-attachmentCount-05057",
    "VkSubpassDescription2-inputAttachmentCount-05058",
    "VkSubpassDescription2-preserveAttachmentCount-05059",
)
superseded("VkSubpassDescription2-pResolveAttachments-09343", "VkSubpassDescription2-pResolveAttachments-02899")


def _beyond(info: Struct, *roles: str) -> Iterator[str]:
    for number, use in all_uses(info, *roles):
        if use.attachment >= info.attachmentCount:
            yield f"subpass {number} uses {use}, but attachmentCount is {info.attachmentCount}"


@rule("VkRenderPassCreateInfo-attachment-00834", "VkRenderPassCreateInfo2-attachment-03051")
def attachments_exist(info: Struct, site: Site) -> Iterator[str]:
    yield from _beyond(info, *ROLES)
    for number, subpass in enumerate(info.pSubpasses):
        for attachment in subpass.pPreserveAttachments or ():
            if info.attachmentCount <= attachment != UNUSED:
                yield f"subpass {number} preserves attachment {attachment}; attachmentCount is {info.attachmentCount}"


@rule("VkRenderPassCreateInfo2-pSubpasses-06473")
def depth_resolve_attachments_exist(info: Struct, site: Site) -> Iterator[str]:
    return _beyond(info, DEPTH_RESOLVE)


@rule("VkSubpassDescription-pipelineBindPoint-04952", "VkSubpassDescription2-pipelineBindPoint-04953")
def is_for_graphics(subpass: Struct, site: Site) -> Complaint:
    if subpass.pipelineBindPoint in (PipelineBindPoint.GRAPHICS, PipelineBindPoint.SUBPASS_SHADING_HUAWEI):
        return None
    return f"pipelineBindPoint is {spelled(PipelineBindPoint, subpass.pipelineBindPoint)}, which no subpass can run"


@rule("VkSubpassDescription-colorAttachmentCount-00845", "VkSubpassDescription2-colorAttachmentCount-03063")
def colors_are_within_limit(subpass: Struct, site: Site) -> Complaint:
    count, most = subpass.colorAttachmentCount, site.device.limit("maxColorAttachments")
    return f"it has {count} colour attachments, and maxColorAttachments is {most}" if count > most else None


@rule("VkSubpassDescription-attachment-00853", "VkSubpassDescription2-attachment-03073")
def preserves_real_attachments(subpass: Struct, site: Site) -> Iterator[str]:
    for slot, attachment in enumerate(subpass.pPreserveAttachments or ()):
        if attachment == UNUSED:
            yield f"pPreserveAttachments[{slot}] is VK_ATTACHMENT_UNUSED; leave it out"


@rule("VkSubpassDescription-pPreserveAttachments-00854", "VkSubpassDescription2-pPreserveAttachments-03074")
def preserves_only_what_it_does_not_use(subpass: Struct, site: Site) -> Iterator[str]:
    for use in uses(site.create_info, subpass, *ROLES):
        if use.attachment in (subpass.pPreserveAttachments or ()):
            yield f"{use} is both used and preserved"


@rule("VkSubpassDescription-layout-02519", "VkSubpassDescription2-layout-02528")
def attachment_has_one_layout(subpass: Struct, site: Site) -> Iterator[str]:
    seen: dict[int, Use] = {}
    for use in uses(site.create_info, subpass, *ROLES):
        first = seen.setdefault(use.attachment, use)
        if first.reference.layout != use.reference.layout:
            yield f"{use} is in {use.layout}, but {first.member} has it in {first.layout}"


@rule("VkSubpassDescription-pDepthStencilAttachment-04438", "VkSubpassDescription2-pDepthStencilAttachment-04440")
def depth_is_not_color(subpass: Struct, site: Site) -> Iterator[str]:
    info = site.create_info
    for depth in uses(info, subpass, DEPTH):
        for color in uses(info, subpass, COLOR):
            if color.attachment == depth.attachment:
                yield f"{color} is also the depth/stencil attachment"


@rule("VkSubpassDescription-loadOp-00846", "VkSubpassDescription2-loadOp-03064")
def cleared_attachment_is_written_first(subpass: Struct, site: Site) -> Iterator[str]:
    info = site.create_info
    written = {use.attachment for use in uses(info, subpass, COLOR, DEPTH)}
    for number, use in first_uses(info) if subpass.pInputAttachments else ():
        is_only_read = info.pSubpasses[number] is subpass and use.role == INPUT and use.attachment not in written
        if is_only_read and use.description.loadOp == AttachmentLoadOp.CLEAR:
            yield f"{use} has loadOp CLEAR, but the first subpass to use it only reads it"


@rule("VkSubpassDescription2-attachment-06251")
def stencil_has_one_layout(subpass: Struct, site: Site) -> Iterator[str]:
    for use in uses(site.create_info, subpass, DEPTH):
        if use.reference.layout in STENCIL_ONLY_LAYOUTS and use.reference.chained("VkAttachmentReferenceStencilLayout"):
            yield f"{use} has a separate stencil layout, so {use.layout} stands where the layout of its depth belongs"


def lacking_features(use: Use, site: Site, wanted: FormatFeatureFlags) -> Iterator[str]:
    """It needs any of those wanted. An undefined format is either external or reported by its description."""
    # The feature that linear colour attachments have is beyond the 32 bits that a capture holds.
    is_unknown = wanted & FormatFeatureFlags.COLOR_ATTACHMENT and site.device.has("linearColorAttachment")
    format = use.description.format
    if format != Format.UNDEFINED and not is_unknown and not site.device.format_features(format) & wanted:
        features = " or ".join(str(each.name) for each in wanted)
        yield f"{use} has the format {use.format}, which the device does not offer as {features}"


def _format_serves(role: str, wanted: FormatFeatureFlags) -> Test:
    def test(subpass: Struct, site: Site) -> Iterator[str]:
        for use in uses(site.create_info, subpass, role):
            yield from lacking_features(use, site, wanted)

    return test


for _role, _wanted, _first, _second in (
    (INPUT, FormatFeatureFlags.COLOR_ATTACHMENT | FormatFeatureFlags.DEPTH_STENCIL_ATTACHMENT, "02647", "02897"),
    (COLOR, FormatFeatureFlags.COLOR_ATTACHMENT, "02648", "02898"),
    (RESOLVE, FormatFeatureFlags.COLOR_ATTACHMENT, "02649", "09343"),
    (DEPTH, FormatFeatureFlags.DEPTH_STENCIL_ATTACHMENT, "02650", "02900"),
):
    rule(f"VkSubpassDescription-{_role}-{_first}", f"VkSubpassDescription2-{_role}-{_second}")(
        _format_serves(_role, _wanted)
    )
