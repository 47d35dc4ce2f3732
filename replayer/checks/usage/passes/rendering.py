"""`vkCmdBeginRendering`, and how the attachments of `VkRenderingInfo` fit their roles and one another."""

from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import combinations
from typing import NamedTuple

from replayer.checks.usage.formats import DEPTH_ONLY_LAYOUTS, STENCIL_ONLY_LAYOUTS, has_depth, has_stencil, spelled
from replayer.checks.usage.passes.framebuffers import over_limit
from replayer.checks.usage.passes.views import View, ViewTest, lacking, not_for_multisampled_rendering, view_of
from replayer.checks.usage.rules import Complaint, rule
from replayer.checks.usage.subpasses import rendered_samples
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import Format, ImageLayout, ImageUsageFlags, RenderingFlags, ResolveModeFlags

_OF = "VkRenderingInfo-"
_COLOR, _DEPTH, _STENCIL = "pColorAttachments", "pDepthAttachment", "pStencilAttachment"
_PREFIXES = {_COLOR: f"{_OF}colorAttachmentCount-", _DEPTH: f"{_OF}{_DEPTH}-", _STENCIL: f"{_OF}{_STENCIL}-"}


class Attached(NamedTuple):
    where: str
    given: Struct
    view: View


def attachments_of(info: Struct, site: Site, member: str = "") -> Iterator[Attached]:
    """Those that have a view: all, or those of one member."""
    colors = ((f"{_COLOR}[{index}]", given) for index, given in enumerate(info.pColorAttachments or ()))
    for where, given in (*colors, (_DEPTH, info.pDepthAttachment), (_STENCIL, info.pStencilAttachment)):
        if given and where.startswith(member) and (view := view_of(site, given.imageView)):
            yield Attached(where, given, view)


def layout_of(given: Struct, member: str) -> int | None:
    """`imageLayout` or `resolveImageLayout`, unless it is ignored."""
    counts = given.imageView and (member == "imageLayout" or (given.resolveMode and given.resolveImageView))
    return int(getattr(given, member)) if counts else None


def _unfit(member: str, test: ViewTest, info: Struct, site: Site) -> Iterator[str]:
    for where, _, view in attachments_of(info, site, member):
        if text := test(view):
            yield f"{where} ({view.name}) {text}"


def _needs(usage: int) -> ViewTest:
    return lambda view: lacking(view.usage, usage)


def _holds(aspect: str, has: Callable[[int], bool]) -> ViewTest:
    return lambda view: (
        None if has(view.info.format) else f"is {spelled(Format, view.info.format)}, which has no {aspect}"
    )


for _member, _number, _test in (
    (_COLOR, "06087", _needs(ImageUsageFlags.COLOR_ATTACHMENT)),
    (_DEPTH, "06088", _needs(ImageUsageFlags.DEPTH_STENCIL_ATTACHMENT)),
    (_STENCIL, "06089", _needs(ImageUsageFlags.DEPTH_STENCIL_ATTACHMENT)),
    (_DEPTH, "06547", _holds("depth", has_depth)),
    (_STENCIL, "06548", _holds("stencil", has_stencil)),
):
    rule(_PREFIXES[_member] + _number)(partial(_unfit, _member, _test))


def _wrong_layout(member: str, which: str, refused: Collection[int], info: Struct, site: Site) -> Iterator[str]:
    role = {_COLOR: "colour", _DEPTH: "depth", _STENCIL: "stencil"}[member]
    for where, given, view in attachments_of(info, site, member):
        if (layout := layout_of(given, which)) is not None and layout in refused:
            yield f"{which} of {where} ({view.name}) is {spelled(ImageLayout, layout)}, which does not suit {role}"


_DEPTH_READ = ImageLayout.DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL
_STENCIL_READ = ImageLayout.DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL
_OF_BOTH = [ImageLayout.DEPTH_STENCIL_ATTACHMENT_OPTIMAL, ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL]
_REFUSED_LAYOUTS: list[tuple[str, str, str, Collection[int]]] = [
    (_COLOR, "06090", "06091", _OF_BOTH),
    (_COLOR, "06096", "06097", [_DEPTH_READ, _STENCIL_READ]),
    (_COLOR, "06100", "06101", DEPTH_ONLY_LAYOUTS | STENCIL_ONLY_LAYOUTS),
    (_DEPTH, "06092", "06093", [ImageLayout.COLOR_ATTACHMENT_OPTIMAL]),
    (_DEPTH, "", "06098", [_DEPTH_READ]),
    (_DEPTH, "07732", "07733", STENCIL_ONLY_LAYOUTS),
    (_STENCIL, "06094", "06095", [ImageLayout.COLOR_ATTACHMENT_OPTIMAL]),
    (_STENCIL, "", "06099", [_STENCIL_READ]),
    (_STENCIL, "07734", "07735", DEPTH_ONLY_LAYOUTS),
]
"""With the rule on the attachment's own layout, and the one on that of its resolve."""
for _member, _own, _resolved, _refused in _REFUSED_LAYOUTS:
    for _which, _number in (("imageLayout", _own), ("resolveImageLayout", _resolved)):
        if _number:
            rule(_PREFIXES[_member] + _number)(partial(_wrong_layout, _member, _which, _refused))


def _unsupported_mode(member: str, limit: str, info: Struct, site: Site) -> Iterator[str]:
    for where, given, _ in attachments_of(info, site, member):
        mode = given.resolveMode
        if mode and (mode.bit_count() > 1 or not mode & (site.device.limit(limit) | ResolveModeFlags.CUSTOM_EXT)):
            offered = spelled(ResolveModeFlags, site.device.limit(limit))
            yield f"resolveMode of {where} is {spelled(ResolveModeFlags, mode)}, but {limit} is {offered}"


rule(_PREFIXES[_DEPTH] + "06102")(partial(_unsupported_mode, _DEPTH, "supportedDepthResolveModes"))
rule(_PREFIXES[_STENCIL] + "06103")(partial(_unsupported_mode, _STENCIL, "supportedStencilResolveModes"))


def _both_aspects(info: Struct, *members: str) -> tuple[int, int] | None:
    """The values of the first member for depth and for stencil, if they differ and both have the other members."""
    depth, stencil = info.pDepthAttachment, info.pStencilAttachment
    if not all(each and getattr(each, member) for each in (depth, stencil) for member in ("imageView", *members[1:])):
        return None
    values = getattr(depth, members[0]), getattr(stencil, members[0])
    return values if values[0] != values[1] else None


def _two_views(members: tuple[str, ...], info: Struct, site: Site) -> Complaint:
    if not (ids := _both_aspects(info, *members)):
        return None
    depth, stencil = (view.name if (view := view_of(site, id)) else "null" for id in ids)
    return f"{members[0]} is {depth} for depth and {stencil} for stencil, and they must be one"


def _two_modes(members: tuple[str, ...], limit: str, info: Struct, site: Site) -> Complaint:
    if not (modes := _both_aspects(info, *members)) or site.device.limit(limit):
        return None
    depth, stencil = (spelled(ResolveModeFlags, mode) if mode else "NONE" for mode in modes)
    return f"resolveMode is {depth} for depth and {stencil} for stencil, but the device lacks {limit}"


rule(_PREFIXES[_DEPTH] + "06085")(partial(_two_views, ("imageView",)))
rule(_PREFIXES[_DEPTH] + "06086")(partial(_two_views, ("resolveImageView", "resolveMode")))
rule(_PREFIXES[_DEPTH] + "06104")(partial(_two_modes, ("resolveMode",), "independentResolveNone"))
rule(_PREFIXES[_DEPTH] + "06105")(partial(_two_modes, ("resolveMode", "resolveMode"), "independentResolve"))


@rule(_OF + "imageView-06859")
def _not_for_multisampled_rendering(info: Struct, site: Site) -> Complaint:
    return _unfit("", not_for_multisampled_rendering, info, site) if rendered_samples(info) else None


@rule(_OF + "None-09044")
def _aliases(info: Struct, site: Site) -> Iterator[str]:
    views = {}
    for where, given, view in attachments_of(info, site):
        views[where] = view
        if given.resolveMode and (target := view_of(site, given.resolveImageView)):
            views[f"the resolve of {where}"] = target
    for (one, first), (other, second) in combinations(views.items(), 2):
        if one.replace(_DEPTH, _STENCIL) != other and first.overlaps(second):
            yield f"{one} ({first.name}) and {other} ({second.name}) share memory"


rule(_PREFIXES[_COLOR] + "06106")(partial(over_limit, "colorAttachmentCount", "maxColorAttachments"))
rule(_OF + "layerCount-07817")(partial(over_limit, "layerCount", "maxFramebufferLayers"))


@rule(_OF + "viewMask-06069")
def _no_layers(info: Struct, site: Site) -> Complaint:
    return None if info.viewMask or info.layerCount else "layerCount and viewMask are both 0"


@rule(_OF + "multiview-06127")
def _multiview_disabled(info: Struct, site: Site) -> Complaint:
    refused = info.viewMask and not site.device.has("multiview")
    return f"viewMask is {info.viewMask:#b}, but the multiview feature is not enabled" if refused else None


@rule(_OF + "viewMask-06128")
def _too_many_views(info: Struct, site: Site) -> Complaint:
    count, limit = info.viewMask.bit_length(), site.device.limit("maxMultiviewViewCount")
    return f"viewMask has view {count - 1}, but maxMultiviewViewCount is {limit}" if count > limit else None


@rule(_OF + "flags-09381")
def _inline_disabled(info: Struct, site: Site) -> Complaint:
    if not info.flags & RenderingFlags.CONTENTS_INLINE_KHR or site.device.has("maintenance7", "nestedCommandBuffer"):
        return None
    return "flags has CONTENTS_INLINE_KHR, but neither maintenance7 nor nestedCommandBuffer is enabled"


@rule("vkCmdBeginRendering-dynamicRendering-06446")
def _disabled(args: Struct, site: Site) -> Complaint:
    return None if site.device.has("dynamicRendering") else "the dynamicRendering feature is not enabled"


@rule("vkCmdBeginRendering-commandBuffer-06068")
def _nested(args: Struct, site: Site) -> Complaint:
    nests = args.pRenderingInfo.flags & RenderingFlags.CONTENTS_SECONDARY_COMMAND_BUFFERS
    if not nests or not site.world.commands[args.commandBuffer].secondary or site.device.has("nestedCommandBuffer"):
        return None
    return "a secondary command buffer asks for CONTENTS_SECONDARY_COMMAND_BUFFERS without nestedCommandBuffer"
