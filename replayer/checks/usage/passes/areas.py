"""The render area, of a render pass and of dynamic rendering."""

from collections.abc import Callable, Iterator
from functools import partial

from replayer.checks.usage.passes.rendering import attachments_of
from replayer.checks.usage.passes.views import view_of
from replayer.checks.usage.rules import Complaint, rule, undecidable
from replayer.checks.usage.world import Site
from vkcapture.format import Struct

_SIDES, _COORDINATES = ("width", "height"), "xy"
_AreaTest = Callable[[int, Struct, Site], Complaint]


def _along(axis: int, test: _AreaTest, info: Struct, site: Site) -> Complaint:
    group = info.chained("VkDeviceGroupRenderPassBeginInfo")
    return None if group and group.deviceRenderAreaCount else test(axis, info, site)


def _each_axis(across: str, down: str) -> Callable[[_AreaTest], _AreaTest]:
    def add(test: _AreaTest) -> _AreaTest:
        for axis, vuid in enumerate((across, down)):
            rule(vuid)(partial(_along, axis, test))
        return test

    return add


def _end(axis: int, info: Struct) -> int:
    return int(info.renderArea.offset[axis] + info.renderArea.extent[axis])


def _beyond(axis: int, info: Struct, bound: int, what: str) -> str | None:
    end = _end(axis, info)
    return f"renderArea reaches {_COORDINATES[axis]} = {end}, but {what} is {bound}" if end > bound else None


@_each_axis("VkRenderPassBeginInfo-None-08996", "VkRenderPassBeginInfo-None-08997")
@_each_axis("VkRenderingInfo-None-08994", "VkRenderingInfo-None-08995")
def _empty(axis: int, info: Struct, site: Site) -> Complaint:
    return None if info.renderArea.extent[axis] else f"renderArea has a {_SIDES[axis]} of 0"


@_each_axis("VkRenderPassBeginInfo-pNext-02850", "VkRenderPassBeginInfo-pNext-02851")
@_each_axis("VkRenderingInfo-pNext-06077", "VkRenderingInfo-pNext-06078")
def _negative(axis: int, info: Struct, site: Site) -> Complaint:
    start = info.renderArea.offset[axis]
    return f"renderArea starts at {_COORDINATES[axis]} = {start}, which is negative" if start < 0 else None


@_each_axis("VkRenderPassBeginInfo-pNext-02852", "VkRenderPassBeginInfo-pNext-02853")
def _beyond_framebuffer(axis: int, info: Struct, site: Site) -> Complaint:
    side, made = _SIDES[axis], site.world.objects[info.framebuffer]
    return _beyond(axis, info, getattr(made.info, side), f"the {side} of {site.named('framebuffer', made.id)}")


@_each_axis("VkRenderingInfo-pNext-07815", "VkRenderingInfo-pNext-07816")
def _beyond_limit(axis: int, info: Struct, site: Site) -> Complaint:
    limit = f"maxFramebuffer{_SIDES[axis].title()}"
    return _beyond(axis, info, site.device.limit(limit), limit)


@_each_axis("VkRenderingInfo-pNext-06079", "VkRenderingInfo-pNext-06080")
def _beyond_attachments(axis: int, info: Struct, site: Site) -> Iterator[str]:
    for where, _, view in attachments_of(info, site):
        if text := _beyond(axis, info, view.size(axis), f"the {_SIDES[axis]} of {where} ({view.name})"):
            yield text


@_each_axis("VkRenderingInfo-pNext-06119", "VkRenderingInfo-pNext-06121")
def _beyond_shading_rates(axis: int, info: Struct, site: Site) -> Complaint:
    rates = info.chained("VkRenderingFragmentShadingRateAttachmentInfoKHR")
    if not rates or not (view := view_of(site, rates.imageView)):
        return None
    robust = site.device.has("maintenance7") and site.device.limit("robustFragmentShadingRateAttachmentAccess")
    covered = view.size(axis) * rates.shadingRateAttachmentTexelSize[axis]
    what = f"the {_SIDES[axis]} that the shading rate attachment ({view.name}) covers"
    return None if robust and not view.level else _beyond(axis, info, covered, what)


undecidable(
    "a capture does not hold the device's maxFragmentDensityTexelSize",
    "VkRenderingInfo-pNext-06112",
    "VkRenderingInfo-pNext-06114",
)
