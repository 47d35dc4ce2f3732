"""The specification's section "Render Pass Compatibility"."""

from collections.abc import Iterator
from functools import lru_cache

from replayer.checks.usage.formats import spelled
from replayer.checks.usage.made import Made
from replayer.checks.usage.subpasses import (
    DEPTH_RESOLVE,
    RESOLVE,
    ROLE_NAMES,
    UNUSED,
    references,
    rendered_samples,
    scopes_of,
    view_masks,
)
from vkcapture.format import Struct
from vkcapture.schema.enums import (
    AccessFlags2,
    AttachmentDescriptionFlags,
    DependencyFlags,
    Format,
    PipelineStageFlags2,
    ResolveModeFlags,
    SubpassDescriptionFlags,
)

_SCOPES = {"StageMask": PipelineStageFlags2, "AccessMask": AccessFlags2}


@lru_cache(maxsize=1024)
def difference(first: Made, second: Made) -> str | None:
    """What keeps two render passes from being compatible, as "WHAT is THIS in the first and THAT in the second"."""
    ours, theirs = _traits(first), _traits(second)
    for what in {**ours, **theirs}:
        if (one := ours.get(what, "unused")) != (other := theirs.get(what, "unused")):
            return f"{what} is {one} in the first and {other} in the second"
    return None


@lru_cache(maxsize=256)
def _traits(render_pass: Made) -> dict[str, str]:
    """All that must be the same, in words."""
    info = render_pass.info
    subpasses = info.pSubpasses or ()
    traits = {"the number of subpasses": str(len(subpasses))}
    for each in references(render_pass):
        if len(subpasses) > 1 or each.role not in (RESOLVE, DEPTH_RESOLVE):
            what = f"{ROLE_NAMES[each.role]} attachment {each.place} of subpass {each.subpass}"
            traits[what] = _attachment(info.pAttachments[each.attachment])
    for number, (subpass, mask) in enumerate(zip(subpasses, view_masks(info), strict=True)):
        traits[f"the view mask of subpass {number}"] = f"{mask:#b}"
        traits |= {f"{what} of subpass {number}": value for what, value in _subpass(subpass, len(subpasses) == 1)}
    multiview = info.chained("VkRenderPassMultiviewCreateInfo")
    correlated = multiview.pCorrelationMasks if multiview else getattr(info, "pCorrelatedViewMasks", None)
    traits["the list of correlated view masks"] = str(sorted(correlated or ()))
    traits["the value of flags"] = f"{info.flags:#x}"
    return traits | dict(_dependencies(info, multiview))


def _attachment(given: Struct) -> str:
    aliased = ", which may alias," * bool(given.flags & AttachmentDescriptionFlags.MAY_ALIAS)
    return f"{spelled(Format, given.format)} with {given.samples} sample{'s' * (given.samples != 1)}{aliased}"


def _subpass(subpass: Struct, alone: bool) -> Iterator[tuple[str, str]]:
    yield "the value of flags", spelled(SubpassDescriptionFlags, subpass.flags)
    yield "the number of preserved attachments", str(len(set(subpass.pPreserveAttachments or ())))
    if samples := rendered_samples(subpass):
        yield "rendering to single-sampled attachments", f"done with {samples} samples"
    resolve = subpass.chained("VkSubpassDescriptionDepthStencilResolve")
    target = resolve and resolve.pDepthStencilResolveAttachment
    if target and target.attachment != UNUSED and not alone:
        for member in ("depthResolveMode", "stencilResolveMode"):
            yield member, spelled(ResolveModeFlags, getattr(resolve, member))


def _dependencies(info: Struct, multiview: Struct | None) -> Iterator[tuple[str, str]]:
    """Their order means nothing, so they are compared in a sorted one."""
    offsets = dict(enumerate((multiview and multiview.pViewOffsets) or ()))
    described = []
    for number, given in enumerate(info.pDependencies or ()):
        members = {
            "dependencyFlags": spelled(DependencyFlags, given.dependencyFlags),
            "viewOffset": str(getattr(given, "viewOffset", offsets.get(number, 0))),
        }
        for side in ("src", "dst"):
            members |= {
                side + mask: spelled(kind, getattr(scopes_of(given), side + mask)) for mask, kind in _SCOPES.items()
            }
        ends = ("outside" if end == UNUSED else f"subpass {end}" for end in (given.srcSubpass, given.dstSubpass))
        described.append((" to ".join(ends), list(members.items())))
    yield "the number of dependencies", str(len(described))
    seen: list[str] = []
    for between, values in sorted(described):
        again = f" (number {seen.count(between) + 1} of those)" * (between in seen)
        seen.append(between)
        yield f"a dependency from {between}{again}", "present"
        yield from ((f"{member} of the dependency from {between}{again}", value) for member, value in values)
