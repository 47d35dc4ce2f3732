"""The aspects through which input attachments are read."""

from collections.abc import Iterator, Sequence

from replayer.checks.usage.formats import aspects_of, spelled
from replayer.checks.usage.rules import Test, rule
from replayer.checks.usage.subpasses import INPUT, Use, all_uses, uses
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import ImageAspectFlags

_KNOWN = sum(ImageAspectFlags)
_METADATA = int(ImageAspectFlags.METADATA)
_MEMORY_PLANES = sum(each for each in ImageAspectFlags if str(each.name).startswith("MEMORY_PLANE"))
_OF_FORMATS = _KNOWN & ~_METADATA & ~_MEMORY_PLANES


def _masks(subject: Struct, site: Site) -> list[tuple[str, int]]:
    if subject.type_name == "VkInputAttachmentAspectReference":
        return [("aspectMask", subject.aspectMask)]
    return [(f"the aspectMask of {use}", use.reference.aspectMask) for use in uses(site.create_info, subject, INPUT)]


def _mask_lacks(bits: int, reason: str) -> Test:
    def test(subject: Struct, site: Site) -> Iterator[str]:
        for name, mask in _masks(subject, site):
            if mask & bits:
                yield f"{name} has {spelled(ImageAspectFlags, mask & bits)}, {reason}"

    return test


rule("VkInputAttachmentAspectReference-aspectMask-01964", "VkSubpassDescription2-attachment-02801")(
    _mask_lacks(_METADATA, "which no shader can read")
)
rule("VkInputAttachmentAspectReference-aspectMask-02250", "VkSubpassDescription2-attachment-04563")(
    _mask_lacks(_MEMORY_PLANES, "which no shader can read")
)
rule("VkSubpassDescription2-attachment-02799")(_mask_lacks(~_KNOWN, "which is no aspect"))


@rule("VkSubpassDescription2-attachment-02800")
def reads_some_aspect(subpass: Struct, site: Site) -> Iterator[str]:
    return (f"{name} is 0, so nothing can be read" for name, mask in _masks(subpass, site) if not mask)


def _references(info: Struct) -> Sequence[Struct]:
    aspects = info.chained("VkRenderPassInputAttachmentAspectCreateInfo")
    return (aspects and aspects.pAspectReferences) or ()


@rule("VkRenderPassCreateInfo-pNext-01926")
def subpass_exists(info: Struct, site: Site) -> Iterator[str]:
    for slot, each in enumerate(_references(info)):
        if each.subpass >= info.subpassCount:
            yield f"pAspectReferences[{slot}] names subpass {each.subpass}, but subpassCount is {info.subpassCount}"


@rule("VkRenderPassCreateInfo-pNext-01927")
def input_exists(info: Struct, site: Site) -> Iterator[str]:
    for slot, each in enumerate(_references(info)):
        if each.inputAttachmentIndex >= (count := info.pSubpasses[each.subpass].inputAttachmentCount):
            named = f"input {each.inputAttachmentIndex} of subpass {each.subpass}"
            yield f"pAspectReferences[{slot}] names {named}, which has {count}"


def _absent_aspects(number: int, use: Use, mask: int) -> Iterator[str]:
    if absent := mask & _OF_FORMATS & ~int(aspects_of(use.description.format)):
        yield f"subpass {number} reads {spelled(ImageAspectFlags, absent)} from {use}, but {use.format} has none"


@rule("VkRenderPassCreateInfo-pNext-01963")
def format_has_the_named_aspects(info: Struct, site: Site) -> Iterator[str]:
    for each in _references(info):
        for use in uses(info, info.pSubpasses[each.subpass], INPUT):
            if use.slot == each.inputAttachmentIndex:
                yield from _absent_aspects(each.subpass, use, each.aspectMask)


@rule("VkRenderPassCreateInfo2-attachment-02525")
def format_has_the_aspects(info: Struct, site: Site) -> Iterator[str]:
    for number, use in all_uses(info, INPUT):
        yield from _absent_aspects(number, use, use.reference.aspectMask)
