"""Attachment descriptions: their formats, load operations and layouts."""

from collections.abc import Callable, Collection, Iterator

from replayer.checks.usage.formats import (
    DEPTH_ONLY_LAYOUTS,
    DEPTH_STENCIL_LAYOUTS,
    STARTING_LAYOUTS,
    STENCIL_ONLY_LAYOUTS,
    has_depth,
    has_stencil,
    spelled,
)
from replayer.checks.usage.rules import Complaint, Test, rule
from replayer.checks.usage.subpasses import (
    DEPTH,
    DEPTH_RESOLVE,
    ROLES,
    SHADING_RATE,
    Use,
    all_uses,
    first_uses,
)
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import AttachmentLoadOp, Format, ImageLayout

_STENCIL_LAYOUTS = "VkAttachmentDescriptionStencilLayout"
_STENCIL_LAYOUT = "VkAttachmentReferenceStencilLayout"
_NOT_FOR_STENCIL = DEPTH_ONLY_LAYOUTS | DEPTH_STENCIL_LAYOUTS | {ImageLayout.COLOR_ATTACHMENT_OPTIMAL}
_READ_ONLY = {ImageLayout.SHADER_READ_ONLY_OPTIMAL, ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL}
_DEPTH_READ_ONLY = {ImageLayout.DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL}
_STENCIL_READ_ONLY = {ImageLayout.DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL}


def _is_stencil_only(format: int) -> bool:
    return has_stencil(format) and not has_depth(format)


def _is_combined(format: int) -> bool:
    return has_stencil(format) and has_depth(format)


@rule("VkAttachmentDescription-format-06698", "VkAttachmentDescription2-format-09332")
def has_format(attachment: Struct, site: Site) -> Complaint:
    is_external = attachment.type_name.endswith("2") and site.device.has("VK_ANDROID_external_format_resolve")
    return "the format is UNDEFINED" if attachment.format == Format.UNDEFINED and not is_external else None


def _stencil_has_layout(member: str, applies: Callable[[int], bool]) -> Test:
    def test(attachment: Struct, site: Site) -> Complaint:
        layout = getattr(attachment, member)
        if layout in DEPTH_ONLY_LAYOUTS and applies(attachment.format) and not attachment.chained(_STENCIL_LAYOUTS):
            format = spelled(Format, attachment.format)
            return f"{member} is {spelled(ImageLayout, layout)}, which leaves the stencil of {format} without a layout"
        return None

    return test


for _member, _applies, _first, _second in (
    ("initialLayout", _is_stencil_only, "03292", "06247"),
    ("finalLayout", _is_stencil_only, "03293", "06248"),
    ("initialLayout", _is_combined, "06242", "06249"),
    ("finalLayout", _is_combined, "06243", "06250"),
):
    rule(f"VkAttachmentDescription-format-{_first}", f"VkAttachmentDescription2-format-{_second}")(
        _stencil_has_layout(_member, _applies)
    )


def _loads_undefined_stencil(attachment: Struct, holder: Struct, member: str) -> Complaint:
    loads = has_stencil(attachment.format) and attachment.stencilLoadOp == AttachmentLoadOp.LOAD
    if loads and getattr(holder, member) == ImageLayout.UNDEFINED:
        return f"the stencil of {spelled(Format, attachment.format)} is loaded, but {member} UNDEFINED discards it"
    return None


@rule("VkAttachmentDescription-format-06700", "VkAttachmentDescription2-pNext-06704")
def loaded_stencil_is_defined(attachment: Struct, site: Site) -> Complaint:
    return (
        None
        if attachment.chained(_STENCIL_LAYOUTS)
        else _loads_undefined_stencil(attachment, attachment, "initialLayout")
    )


@rule("VkAttachmentDescription2-pNext-06705")
def loaded_separate_stencil_is_defined(attachment: Struct, site: Site) -> Complaint:
    layouts = attachment.chained(_STENCIL_LAYOUTS)
    return _loads_undefined_stencil(attachment, layouts, "stencilInitialLayout") if layouts else None


def _layout_is_not(member: str, layouts: Collection[int], reason: str) -> Test:
    def test(subject: Struct, site: Site) -> Complaint:
        layout = getattr(subject, member)
        return f"{member} is {spelled(ImageLayout, layout)}, {reason}" if layout in layouts else None

    return test


for _holder, _member, _number, _layouts, _reason in (
    (_STENCIL_LAYOUTS, "stencilInitialLayout", "03308", _NOT_FOR_STENCIL, "which is no layout for stencil alone"),
    (_STENCIL_LAYOUTS, "stencilFinalLayout", "03309", _NOT_FOR_STENCIL, "which is no layout for stencil alone"),
    (_STENCIL_LAYOUTS, "stencilFinalLayout", "03310", STARTING_LAYOUTS, "to which no transition leads"),
    (
        _STENCIL_LAYOUT,
        "stencilLayout",
        "03318",
        _NOT_FOR_STENCIL | STARTING_LAYOUTS | {ImageLayout.PRESENT_SRC_KHR},
        "in which a subpass cannot use stencil alone",
    ),
):
    rule(f"{_holder}-{_member}-{_number}")(_layout_is_not(_member, _layouts, _reason))


def _cleared_layout(use: Use, operation: str) -> int | None:
    """The layout of the aspect that the operation clears, if it does and the format has that aspect."""
    format = use.description.format
    if getattr(use.description, operation) != AttachmentLoadOp.CLEAR:
        return None
    if operation == "loadOp":
        return None if _is_stencil_only(format) else int(use.reference.layout)
    separate = use.reference.chained(_STENCIL_LAYOUT)
    return int(separate.stencilLayout if separate else use.reference.layout) if has_stencil(format) else None


def _clear_can_write(operation: str, layouts: Collection[int]) -> Test:
    def test(info: Struct, site: Site) -> Iterator[str]:
        for number, use in first_uses(info):
            if (layout := _cleared_layout(use, operation)) is not None and layout in layouts:
                name = spelled(ImageLayout, layout)
                yield f"{use} has {operation} CLEAR, but its first use, in subpass {number}, is read-only: {name}"

    return test


for _vuid, _operation, _read_only in (
    ("VkRenderPassCreateInfo-pAttachments-00836", "loadOp", _READ_ONLY),
    ("VkRenderPassCreateInfo-pAttachments-01566", "loadOp", _DEPTH_READ_ONLY),
    ("VkRenderPassCreateInfo-pAttachments-02511", "stencilLoadOp", _READ_ONLY),
    ("VkRenderPassCreateInfo-pAttachments-01567", "stencilLoadOp", _STENCIL_READ_ONLY),
    ("VkRenderPassCreateInfo2-pAttachments-02522", "loadOp", _READ_ONLY | _DEPTH_READ_ONLY),
    ("VkRenderPassCreateInfo2-pAttachments-02523", "stencilLoadOp", _READ_ONLY | _STENCIL_READ_ONLY),
):
    rule(_vuid)(_clear_can_write(_operation, _read_only))


def _layout_suits_format(layouts: Collection[int], is_wrong: Callable[[Use], bool], lacking: str) -> Test:
    def test(info: Struct, site: Site) -> Iterator[str]:
        for number, use in all_uses(info, DEPTH):
            if use.reference.layout in layouts and is_wrong(use):
                yield f"subpass {number} has {use} in {use.layout}, which gives the {lacking} of {use.format} no layout"

    return test


rule("VkRenderPassCreateInfo2-attachment-06244")(
    _layout_suits_format(
        DEPTH_ONLY_LAYOUTS,
        lambda use: _is_combined(use.description.format) and not use.reference.chained(_STENCIL_LAYOUT),
        "stencil",
    )
)
rule("VkRenderPassCreateInfo2-attachment-06245")(
    _layout_suits_format(
        STENCIL_ONLY_LAYOUTS, lambda use: not _is_stencil_only(use.description.format), "depth or colour"
    )
)
rule("VkRenderPassCreateInfo2-attachment-06246")(
    _layout_suits_format(DEPTH_ONLY_LAYOUTS, lambda use: _is_stencil_only(use.description.format), "stencil")
)


@rule("VkRenderPassCreateInfo2-pAttachments-04585")
def shading_rate_has_no_other_use(info: Struct, site: Site) -> Iterator[str]:
    rates = {use.attachment for _, use in all_uses(info, SHADING_RATE)}
    for number, use in all_uses(info, *ROLES, DEPTH_RESOLVE):
        if use.attachment in rates:
            yield f"subpass {number} uses {use}, which holds shading rates"


@rule("VkRenderPassCreateInfo2-pAttachments-09387")
def shading_rate_is_not_cleared(info: Struct, site: Site) -> Iterator[str]:
    for number, use in all_uses(info, SHADING_RATE):
        if use.description.loadOp == AttachmentLoadOp.CLEAR:
            yield f"subpass {number} takes shading rates from attachment {use.attachment}, whose loadOp is CLEAR"
