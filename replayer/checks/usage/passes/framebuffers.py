"""`VkFramebufferCreateInfo`. A rule on views and its twin for imageless framebuffers share a function."""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial, reduce
from operator import or_
from typing import NamedTuple

from replayer.checks.usage import subpasses
from replayer.checks.usage.formats import is_color, spelled
from replayer.checks.usage.passes import views
from replayer.checks.usage.passes.views import View, ViewTest, view_of
from replayer.checks.usage.rules import Complaint, rule, superseded, undecidable
from replayer.checks.usage.subpasses import COLOR, DENSITY, DEPTH, DEPTH_RESOLVE, DRAWN, INPUT, RESOLVE, SHADING_RATE
from replayer.checks.usage.world import Made, Site
from vkcapture.format import Struct
from vkcapture.schema.enums import Format, FramebufferCreateFlags, ImageCreateFlags, ImageType, ImageUsageFlags

_OF = "VkFramebufferCreateInfo-"
_PROMISES = "VkFramebufferAttachmentsCreateInfo"
_PER_PIXEL = (INPUT, *DRAWN)


class _Slot(NamedTuple):
    """An attachment: its view, or what an imageless framebuffer says of it."""

    framebuffer: Struct
    render_pass: Made
    described: Struct
    uses: Sequence[subpasses.Reference]
    usage: int
    size: tuple[int, int]
    layers: int
    view: View | None = None
    formats: Sequence[int] = ()


_SlotTest = Callable[[_Slot], str | None]


def is_imageless(info: Struct) -> bool:
    return bool(info.flags & FramebufferCreateFlags.IMAGELESS)


def promises_of(info: Struct) -> Sequence[Struct]:
    """The `VkFramebufferAttachmentImageInfo` of each attachment."""
    return subpasses.chained_member(info, _PROMISES, "pAttachmentImageInfos") or ()


def _slots(info: Struct, site: Site) -> Iterator[tuple[int, _Slot]]:
    render_pass = site.world.objects[info.renderPass]
    given = promises_of(info) if is_imageless(info) else info.pAttachments or ()
    for index, (described, each) in enumerate(zip(render_pass.info.pAttachments or (), given, strict=False)):
        uses = [use for use in subpasses.references(render_pass) if use.attachment == index]
        slot = partial(_Slot, info, render_pass, described, uses)
        if isinstance(each, Struct):
            yield index, slot(each.usage, (each.width, each.height), each.layerCount, None, each.pViewFormats or ())
        elif view := view_of(site, each):
            yield index, slot(view.usage, (view.size(0), view.size(1)), len(view.layers), view)


def _judge(imageless: bool, roles: Collection[str], test: _SlotTest, info: Struct, site: Site) -> Iterator[str]:
    for index, slot in _slots(info, site) if is_imageless(info) == imageless else ():
        names = (subpasses.ROLE_NAMES[use.role] for use in slot.uses if use.role in roles)
        role = next((f", used as {name} attachment," for name in names), "")
        if (role or not roles) and (text := test(slot)):
            name = slot.view.name if slot.view else f"pAttachmentImageInfos[{index}]"
            yield f"attachment {index} ({name}){role} {text}"


def _slot_rule(
    of_views: str = "", imageless: str = "", roles: Collection[str] = ()
) -> Callable[[_SlotTest], _SlotTest]:
    """With `roles`, it is about the attachments that some subpass uses in one of them."""

    def add(test: _SlotTest) -> _SlotTest:
        for kind, vuid in ((False, of_views), (True, imageless)):
            if vuid:
                rule(_OF + vuid)(partial(_judge, kind, roles, test))
        return test

    return add


def _of_view(test: ViewTest, slot: _Slot) -> str | None:
    return test(slot.view) if slot.view else None


def _lacks(usage: int, slot: _Slot) -> str | None:
    return views.lacking(slot.usage, usage)


def _too_small(axis: int, slot: _Slot) -> str | None:
    side = ("width", "height")[axis]
    own, needed = slot.size[axis], getattr(slot.framebuffer, side)
    return f"has a {side} of {own}, less than the framebuffer's {needed}" if own < needed else None


def _depth_of_volume(view: View) -> str | None:
    if view.image.imageType != ImageType.TYPE_3D or views.volume(view) or is_color(view.info.format):
        return None
    return f"is a slice of a 3D image, which cannot have the format {spelled(Format, view.info.format)}"


def _subsampled(view: View) -> str | None:
    return "is of an image with the flag SUBSAMPLED_EXT" if view.image.flags & ImageCreateFlags.SUBSAMPLED_EXT else None


for _vuids, _roles, _usage in (
    (("pAttachments-00877", "flags-03201"), (COLOR, RESOLVE), ImageUsageFlags.COLOR_ATTACHMENT),
    (("pAttachments-02633", "flags-03202"), (DEPTH,), ImageUsageFlags.DEPTH_STENCIL_ATTACHMENT),
    (("pAttachments-02634", "flags-03203"), (DEPTH_RESOLVE,), ImageUsageFlags.DEPTH_STENCIL_ATTACHMENT),
    (("pAttachments-00879", "flags-03204"), (INPUT,), ImageUsageFlags.INPUT_ATTACHMENT),
):
    _slot_rule(*_vuids, _roles)(partial(_lacks, _usage))

_slot_rule("flags-04533", "flags-04541", _PER_PIXEL)(partial(_too_small, 0))
_slot_rule("flags-04534", "flags-04542", _PER_PIXEL)(partial(_too_small, 1))
_slot_rule("pAttachments-00883")(partial(_of_view, views.many_levels))
_slot_rule("pAttachments-00884")(partial(_of_view, views.swizzled))
_slot_rule("flags-04113")(partial(_of_view, views.volume))
_slot_rule("pAttachments-00891")(partial(_of_view, _depth_of_volume))
_slot_rule("pAttachments-02552", roles=[DENSITY])(partial(_of_view, _subsampled))


@_slot_rule("pAttachments-00880", "flags-03205")
def _other_format(slot: _Slot) -> str | None:
    formats = [slot.view.info.format] if slot.view else slot.formats
    if slot.described.format in formats:
        return None
    own = " or ".join(spelled(Format, each) for each in formats) or "no format"
    return f"has {own}, but the render pass describes it as {spelled(Format, slot.described.format)}"


@_slot_rule("pAttachments-00881")
def _other_samples(slot: _Slot) -> str | None:
    if not slot.view or slot.view.image.samples == slot.described.samples:
        return None
    return f"has a sample count of {slot.view.image.samples}, but the render pass gives it {slot.described.samples}"


@_slot_rule("flags-04535", "renderPass-04546", _PER_PIXEL)
def _too_few_layers(slot: _Slot) -> str | None:
    if slot.layers >= slot.framebuffer.layers or any(subpasses.view_masks(slot.render_pass.info)):
        return None
    return f"has a layer count of {slot.layers}, less than the framebuffer's {slot.framebuffer.layers}"


@_slot_rule("renderPass-04536", "renderPass-03198", _PER_PIXEL)
def _too_few_views(slot: _Slot) -> str | None:
    masks = subpasses.view_masks(slot.render_pass.info)
    needed = reduce(or_, (masks[use.subpass] for use in slot.uses), 0).bit_length()
    return f"has a layer count of {slot.layers}, but view masks need {needed}" if slot.layers < needed else None


@_slot_rule("flags-04538", "flags-04545", [SHADING_RATE])
def _rates_for_too_few_layers(slot: _Slot) -> str | None:
    return None if slot.layers == 1 else _too_few_layers(slot)


@_slot_rule("flags-04537", "flags-04587", [SHADING_RATE])
def _rates_for_too_few_views(slot: _Slot) -> str | None:
    return None if slot.layers == 1 else _too_few_views(slot)


@_slot_rule("samples-06881")
def _not_for_multisampled_rendering(slot: _Slot) -> str | None:
    users = (slot.render_pass.info.pSubpasses[use.subpass] for use in slot.uses if use.role in (INPUT, COLOR, DEPTH))
    return _of_view(views.not_for_multisampled_rendering, slot) if any(map(subpasses.rendered_samples, users)) else None


def _zero(member: str, info: Struct, site: Site) -> Complaint:
    return None if getattr(info, member) else f"{member} is 0"


def over_limit(member: str, name: str, info: Struct, site: Site) -> Complaint:
    value, limit = getattr(info, member), site.device.limit(name)
    return f"{member} is {value}, but {name} is {limit}" if value > limit else None


for _member, _number in (("width", 885), ("height", 887), ("layers", 889)):
    rule(f"{_OF}{_member}-00{_number}")(partial(_zero, _member))
    rule(f"{_OF}{_member}-00{_number + 1}")(partial(over_limit, _member, f"maxFramebuffer{_member.title()}"))


@rule(_OF + "attachmentCount-00876")
def _other_count(info: Struct, site: Site) -> Complaint:
    count = site.world.objects[info.renderPass].info.attachmentCount
    if info.attachmentCount == count:
        return None
    return f"attachmentCount is {info.attachmentCount}, but {site.named('render pass', info.renderPass)} has {count}"


@rule(_OF + "flags-02778")
def _no_views(info: Struct, site: Site) -> Iterator[str]:
    if not is_imageless(info) and info.attachmentCount:
        if not info.pAttachments:
            yield f"attachmentCount is {info.attachmentCount}, but pAttachments is null"
        for index, id in enumerate(info.pAttachments or ()):
            if not (made := site.made(id)) or made.call.command != "vkCreateImageView":
                yield f"pAttachments[{index}] is not an image view that exists"


@rule(_OF + "renderPass-02531")
def _layers_with_multiview(info: Struct, site: Site) -> Complaint:
    if info.layers == 1 or not any(subpasses.view_masks(site.world.objects[info.renderPass].info)):
        return None
    return f"layers is {info.layers}, but {site.named('render pass', info.renderPass)} has view masks, which need 1"


@rule(_OF + "flags-03189")
def _imageless_disabled(info: Struct, site: Site) -> Complaint:
    refused = is_imageless(info) and not site.device.has("imagelessFramebuffer")
    return "flags has IMAGELESS, but the imagelessFramebuffer feature is not enabled" if refused else None


@rule(_OF + "flags-03190")
def _no_promises(info: Struct, site: Site) -> Complaint:
    missing = is_imageless(info) and not info.chained(_PROMISES)
    return f"flags has IMAGELESS, but no {_PROMISES} is chained" if missing else None


@rule(_OF + "flags-03191")
def _other_promise_count(info: Struct, site: Site) -> Complaint:
    if not is_imageless(info) or (count := len(promises_of(info))) in (0, info.attachmentCount):
        return None
    return f"attachmentImageInfoCount is {count}, but attachmentCount is {info.attachmentCount}"


@rule("vkCreateFramebuffer-pCreateInfo-02777")
def _foreign_views(args: Struct, site: Site) -> Iterator[str]:
    for index, id in enumerate(() if is_imageless(args.pCreateInfo) else args.pCreateInfo.pAttachments or ()):
        if (view := view_of(site, id)) and view.device != args.device:
            yield f"attachment {index} ({view.name}) belongs to another device"


superseded(_OF + "flags-04537", _OF + "renderPass-08921")
undecidable("it is a rule of Vulkan SC, whose limit a Vulkan device does not have", _OF + "attachmentCount-05060")
undecidable(
    "a capture does not hold Android's external formats",
    _OF + "nullColorAttachmentWithExternalFormatResolve-09349",
    _OF + "pAttachments-09350",
)
