"""What a secondary command buffer inherits must be what it is executed in."""

from collections.abc import Iterator, Mapping

from replayer.checks.draws.bindings import Bindings
from replayer.checks.draws.facts import Formats
from replayer.checks.draws.situation import format_name
from replayer.checks.usage.compatibility import difference
from replayer.checks.usage.world import Made
from replayer.objects.table import items
from vkcapture.format import Struct
from vkcapture.schema.enums import CommandBufferUsageFlags, RenderingFlags, SubpassContents

Breach = tuple[str, str]
"""The end of a VUID, and what is wrong with the secondary command buffer."""

_CONTENTS = RenderingFlags.CONTENTS_SECONDARY_COMMAND_BUFFERS | RenderingFlags.CONTENTS_INLINE_KHR
_RULES = {
    "color": ("imageView-06028", "imageView-07606", "pNext-06035"),
    "depth": ("pDepthAttachment-06029", "pDepthAttachment-06774", "pNext-06036"),
    "stencil": ("pStencilAttachment-06030", "pStencilAttachment-06775", "pNext-06037"),
}
"""For another format, for a format without a view, and for another sample count."""


def inheritance_breaches(primary: Bindings, secondary: Bindings, objects: Mapping[int, Made]) -> Iterator[Breach]:
    continues = secondary.begin.flags & CommandBufferUsageFlags.RENDER_PASS_CONTINUE
    if not primary.place:
        if continues:
            yield "pCommandBuffers-00100", "was begun with RENDER_PASS_CONTINUE, but no render pass is open"
    elif not continues:
        yield "pCommandBuffers-00096", "runs in a render pass, but was begun without RENDER_PASS_CONTINUE"
    elif primary.begin_pass and primary.place.render_pass:
        yield from _in_render_pass(primary, secondary, primary.begin_pass.args[1])
    elif primary.begin_pass:
        yield from _in_rendering(primary.begin_pass.args[1], secondary.begin.pInheritanceInfo, objects)


def _in_render_pass(primary: Bindings, secondary: Bindings, begun: Struct) -> Iterator[Breach]:
    assert primary.place and primary.place.render_pass
    inherited, subpass = secondary.begin.pInheritanceInfo, primary.place.subpass
    if primary.contents == SubpassContents.INLINE:
        yield "None-09681" if subpass else "contents-09680", f"runs in subpass {subpass}, whose contents are INLINE"
    if inherited.subpass != subpass:
        yield "pCommandBuffers-06019", f"was begun for subpass {inherited.subpass}, but runs in subpass {subpass}"
    if inherited.framebuffer not in (0, begun.framebuffer):
        yield "pCommandBuffers-00099", f"inherits framebuffer {inherited.framebuffer}, but runs in {begun.framebuffer}"
    if not inherited.renderPass:
        yield "pBeginInfo-06020", f"was begun for dynamic rendering, but runs in render pass {begun.renderPass}"
    elif (own := secondary.inherited_pass) and (reason := difference(own.made, primary.place.render_pass.made)):
        yield "pBeginInfo-06020", f"inherits render pass {own.made.id}, but runs in {begun.renderPass}: {reason}"


def _in_rendering(begun: Struct, inherited: Struct, objects: Mapping[int, Made]) -> Iterator[Breach]:
    if not begun.flags & RenderingFlags.CONTENTS_SECONDARY_COMMAND_BUFFERS:
        yield "flags-06024", "runs in rendering that began without CONTENTS_SECONDARY_COMMAND_BUFFERS"
    if inherited.renderPass:
        yield "pBeginInfo-06025", f"inherits render pass {inherited.renderPass}, but runs in dynamic rendering"
        return
    if (given := inherited.chained("VkCommandBufferInheritanceRenderingInfo")) is None:
        return
    if (given.flags ^ begun.flags) & ~int(_CONTENTS):
        yield "flags-06026", f"inherits the rendering flags {given.flags:#x}, but they are {begun.flags:#x}"
    attachments = (*items(begun.pColorAttachments), begun.pDepthAttachment, begun.pStencilAttachment)
    views = [objects[each.imageView] if each and each.imageView else None for each in attachments]
    *colors, depth, stencil = (view.info.format if view else 0 for view in views)
    own, actual = Formats.of(given), Formats(begun.viewMask, tuple(colors), depth, stencil)
    if own.view_mask != actual.view_mask:
        yield "viewMask-06031", f"inherits the view mask {own.view_mask:#b}, but it is {actual.view_mask:#b}"
    if len(own.colors) != len(colors):
        yield "colorAttachmentCount-06027", f"inherits a colorAttachmentCount of {len(own.colors)}, not {len(colors)}"
    mixed = begun.chained("VkMultisampledRenderToSingleSampledInfoEXT") or inherited.chained(
        "VkAttachmentSampleCountInfoAMD"
    )
    for (role, (other, absent, count)), group in zip(
        _RULES.items(), (views[:-2], views[-2:-1], views[-1:]), strict=True
    ):
        for name, declared, format in own.differences(actual, role):
            there = f"its view is {format_name(format)}" if format else "the pass has no view there"
            yield other if format else absent, f"inherits {format_name(declared)} for {name}, but {there}"
        for view in () if mixed else filter(None, group):
            samples = image.info.samples if (image := view.uses.get(view.info.image)) else 1
            if samples != given.rasterizationSamples:
                yield count, f"inherits {given.rasterizationSamples} samples, but a {role} attachment has {samples}"
