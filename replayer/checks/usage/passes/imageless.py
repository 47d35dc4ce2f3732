"""The views that `VkRenderPassBeginInfo` gives to an imageless framebuffer."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from replayer.checks.usage.formats import spelled
from replayer.checks.usage.passes import views
from replayer.checks.usage.passes.framebuffers import is_imageless, promises_of
from replayer.checks.usage.passes.views import View, ViewTest, view_of
from replayer.checks.usage.rules import Complaint, rule
from replayer.checks.usage.subpasses import chained_member, rendered_samples
from replayer.checks.usage.world import Site
from vkcapture.format import Struct
from vkcapture.schema.enums import Format, ImageCreateFlags, ImageUsageFlags

_OF = "VkRenderPassBeginInfo-framebuffer-"


def _given(info: Struct) -> Sequence[int]:
    return chained_member(info, "VkRenderPassAttachmentBeginInfo", "pAttachments") or ()


def _found(ids: Iterable[int], site: Site) -> dict[int, View]:
    return {index: view for index, id in enumerate(ids) if (view := view_of(site, id))}


def views_of(info: Struct, site: Site) -> dict[int, View]:
    """By attachment, with either kind of framebuffer."""
    framebuffer = site.world.objects[info.framebuffer].info
    return _found(_given(info) if is_imageless(framebuffer) else framebuffer.pAttachments or (), site)


def _late_views(info: Struct, site: Site) -> Iterable[tuple[int, View]]:
    return views_of(info, site).items() if is_imageless(site.world.objects[info.framebuffer].info) else ()


def _listed(image: Struct) -> Sequence[int] | None:
    return chained_member(image, "VkImageFormatListCreateInfo", "pViewFormats")


def _formats(formats: Iterable[int] | None) -> str:
    return "{" + ", ".join(sorted({spelled(Format, each) for each in formats or ()})) + "}"


_Compared = Callable[[View, Struct], tuple[object, object] | None]
_PROMISED: dict[str, tuple[str, _Compared]] = {
    "03209": (
        "image flags",
        lambda view, told: (spelled(ImageCreateFlags, view.image.flags), spelled(ImageCreateFlags, told.flags)),
    ),
    "04627": (
        "usage",
        lambda view, told: (spelled(ImageUsageFlags, view.inherited_usage), spelled(ImageUsageFlags, told.usage)),
    ),
    "03211": ("width", lambda view, told: (view.size(0), told.width)),
    "03212": ("height", lambda view, told: (view.size(1), told.height)),
    "03213": ("layer count", lambda view, told: (len(view.layers), told.layerCount)),
    # The framebuffer must list a format even for an image that has no list.
    "03214": (
        "view format count",
        lambda view, told: (len(own), told.viewFormatCount) if (own := _listed(view.image)) else None,
    ),
    "03215": (
        "view formats",
        lambda view, told: (_formats(own), _formats(told.pViewFormats)) if (own := _listed(view.image)) else None,
    ),
}


def _not_as_promised(what: str, compared: _Compared, info: Struct, site: Site) -> Iterator[str]:
    for index, view in _late_views(info, site):
        values = compared(view, promises_of(site.world.objects[info.framebuffer].info)[index])
        if values and values[0] != values[1]:
            (own, wanted), framebuffer = values, site.named("framebuffer", info.framebuffer)
            yield f"attachment {index} ({view.name}) has the {what} {own}, but {framebuffer} was made for {wanted}"


for _number, _row in _PROMISED.items():
    rule(_OF + _number)(partial(_not_as_promised, *_row))


@rule(_OF + "03207")
def _unwanted_views(info: Struct, site: Site) -> Complaint:
    if not _given(info) or is_imageless(site.world.objects[info.framebuffer].info):
        return None
    return f"views are given at the beginning, but {site.named('framebuffer', info.framebuffer)} is not imageless"


@rule(_OF + "03208")
def _other_count(info: Struct, site: Site) -> Complaint:
    framebuffer = site.world.objects[info.framebuffer].info
    given, wanted = len(_given(info)), len(promises_of(framebuffer))
    if not is_imageless(framebuffer) or given == wanted:
        return None
    return f"the number of views is {given}, but imageless {site.named('framebuffer', info.framebuffer)} needs {wanted}"


@rule(_OF + "02780")
def _foreign_views(info: Struct, site: Site) -> Iterator[str]:
    for index, view in _late_views(info, site):
        if view.device != site.world.objects[info.framebuffer].device:
            yield f"attachment {index} ({view.name}) belongs to another device than the framebuffer"


@rule(_OF + "03216")
def _other_format(info: Struct, site: Site) -> Iterator[str]:
    for index, view in _late_views(info, site):
        if view.info.format != (wanted := site.world.objects[info.renderPass].info.pAttachments[index].format):
            own, described = (spelled(Format, each) for each in (view.info.format, wanted))
            yield f"attachment {index} ({view.name}) has {own}, but the render pass describes it as {described}"


@rule(_OF + "09047")
def _other_samples(info: Struct, site: Site) -> Iterator[str]:
    for index, view in _late_views(info, site):
        render_pass, own = site.world.objects[info.renderPass].info, view.image.samples
        wanted = render_pass.pAttachments[index].samples
        if own != wanted and not (own == 1 and any(map(rendered_samples, render_pass.pSubpasses))):
            yield f"attachment {index} ({view.name}) has a sample count of {own}, but the render pass gives it {wanted}"


def _unfit(test: ViewTest, info: Struct, site: Site) -> Iterator[str]:
    for index, view in _found(info.pAttachments or (), site).items():
        if text := test(view):
            yield f"attachment {index} ({view.name}) {text}"


for _number, _test in (("03218", views.many_levels), ("03219", views.swizzled), ("04114", views.volume)):
    rule(f"VkRenderPassAttachmentBeginInfo-pAttachments-{_number}")(partial(_unfit, _test))
