"""View masks, and dependencies between views. Version 1 keeps in a chained structure what version 2 has in place."""

from collections.abc import Iterator, Sequence

from replayer.checks.usage.rules import Complaint, Test, rule
from replayer.checks.usage.subpasses import EXTERNAL, view_masks
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import DependencyFlags

_MULTIVIEW = "VkRenderPassMultiviewCreateInfo"


def _is_view_local(dependency: Struct) -> bool:
    return bool(dependency.dependencyFlags & DependencyFlags.VIEW_LOCAL)


def _own_masks(subject: Struct) -> Sequence[int]:
    return subject.pViewMasks or () if subject.type_name == _MULTIVIEW else [subject.viewMask]


def _correlations(info: Struct) -> Sequence[int]:
    holder = info.chained(_MULTIVIEW) or info
    return getattr(holder, "pCorrelatedViewMasks", None) or getattr(holder, "pCorrelationMasks", None) or ()


@rule(f"{_MULTIVIEW}-multiview-06555", "VkSubpassDescription2-multiview-06558")
def feature_is_enabled(subject: Struct, site: Site) -> Iterator[str]:
    for mask in _own_masks(subject):
        if mask and not site.device.has("multiview"):
            yield f"the view mask {mask:#b} needs the multiview feature, which is not enabled"


@rule(f"{_MULTIVIEW}-pViewMasks-06697", "VkSubpassDescription2-viewMask-06706")
def views_are_within_limit(subject: Struct, site: Site) -> Iterator[str]:
    for mask in _own_masks(subject):
        if mask.bit_length() > (most := site.device.limit("maxMultiviewViewCount")):
            yield f"the view mask {mask:#b} has view {mask.bit_length() - 1}, and maxMultiviewViewCount is {most}"


@rule(f"{_MULTIVIEW}-pCorrelationMasks-00841", "VkRenderPassCreateInfo2-pCorrelatedViewMasks-03056")
def correlations_are_disjoint(subject: Struct, site: Site) -> Iterator[str]:
    taken = 0
    for slot, mask in enumerate(_correlations(subject)):
        if shared := mask & taken:
            yield f"correlation mask {slot} shares the views {shared:#b} with an earlier one"
        taken |= mask


def _counts_agree(member: str) -> Test:
    def test(info: Struct, site: Site) -> Complaint:
        multiview, wanted = info.chained(_MULTIVIEW), getattr(info, member)
        if multiview and (count := getattr(multiview, member)) not in (0, wanted):
            return f"{member} is {wanted}, but that of its {_MULTIVIEW} is {count}"
        return None

    return test


rule("VkRenderPassCreateInfo-pNext-01928")(_counts_agree("subpassCount"))
rule("VkRenderPassCreateInfo-pNext-01929")(_counts_agree("dependencyCount"))


@rule("VkRenderPassCreateInfo-pNext-02513", "VkRenderPassCreateInfo2-viewMask-03058")
def all_subpasses_have_views_or_none(info: Struct, site: Site) -> Complaint:
    multiview = info.chained(_MULTIVIEW)
    masks = view_masks(info)[: multiview.subpassCount if multiview else None]
    if any(masks) and not all(masks):
        return f"subpass {masks.index(0)} has no view mask, but subpass {masks.index(max(masks))} has {max(masks):#b}"
    return None


def _declines_multiview(info: Struct) -> bool:
    return bool(info.type_name.endswith("2") or info.chained(_MULTIVIEW)) and not any(view_masks(info))


@rule("VkRenderPassCreateInfo-pNext-02514", "VkRenderPassCreateInfo2-viewMask-03059")
def view_local_needs_views(info: Struct, site: Site) -> Iterator[str]:
    for slot, dependency in enumerate(info.pDependencies or ()):
        if _is_view_local(dependency) and _declines_multiview(info):
            yield f"pDependencies[{slot}] is VIEW_LOCAL, but no subpass has a view mask"


@rule("VkRenderPassCreateInfo-pNext-02515", "VkRenderPassCreateInfo2-viewMask-03057")
def correlation_needs_views(info: Struct, site: Site) -> Complaint:
    count = len(_correlations(info))
    return (
        f"no subpass has a view mask, but correlation masks are given: {count}"
        if count and _declines_multiview(info)
        else None
    )


def _offsets(subject: Struct) -> list[tuple[str, Struct, int]]:
    """The dependencies that have a view offset, with their names."""
    if subject.type_name == "VkSubpassDependency2":
        return [("it", subject, subject.viewOffset)] if subject.viewOffset else []
    multiview = subject.chained(_MULTIVIEW)
    pairs = zip(subject.pDependencies or (), (multiview and multiview.pViewOffsets) or (), strict=False)
    return [(f"pDependencies[{slot}]", each, offset) for slot, (each, offset) in enumerate(pairs) if offset]


@rule("VkRenderPassCreateInfo-pNext-01930", "VkSubpassDependency2-viewOffset-02530")
def offset_is_between_subpasses(subject: Struct, site: Site) -> Iterator[str]:
    for name, dependency, offset in _offsets(subject):
        if dependency.srcSubpass == dependency.dstSubpass:
            yield f"{name} has the view offset {offset}, but leads from subpass {dependency.srcSubpass} to itself"


@rule("VkRenderPassCreateInfo-pNext-02512", "VkSubpassDependency2-dependencyFlags-03092")
def offset_is_view_local(subject: Struct, site: Site) -> Iterator[str]:
    for name, dependency, offset in _offsets(subject):
        if not _is_view_local(dependency):
            yield f"{name} has the view offset {offset}, but is not VIEW_LOCAL"


def _view_local_is_internal(member: str) -> Test:
    def test(dependency: Struct, site: Site) -> Complaint:
        is_wrong = _is_view_local(dependency) and getattr(dependency, member) == EXTERNAL
        return f"it is VIEW_LOCAL, but {member} is VK_SUBPASS_EXTERNAL, which has no views" if is_wrong else None

    return test


rule("VkSubpassDependency-dependencyFlags-02520", "VkSubpassDependency2-dependencyFlags-03090")(
    _view_local_is_internal("srcSubpass")
)
rule("VkSubpassDependency-dependencyFlags-02521", "VkSubpassDependency2-dependencyFlags-03091")(
    _view_local_is_internal("dstSubpass")
)


@rule("VkSubpassDependency-srcSubpass-00872", "VkRenderPassCreateInfo2-pDependencies-03060")
def self_dependency_is_view_local(subject: Struct, site: Site) -> Iterator[str]:
    masks = dict(enumerate(view_masks(site.create_info)))
    for dependency in [subject] if subject.type_name == "VkSubpassDependency" else subject.pDependencies or ():
        number = dependency.srcSubpass
        if number == dependency.dstSubpass and masks.get(number, 0).bit_count() > 1 and not _is_view_local(dependency):
            yield f"subpass {number} has the views {masks[number]:#b}, so its dependency on itself needs VIEW_LOCAL"
