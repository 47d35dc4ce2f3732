"""Going on to the next subpass, ending a pass, state within one, and destroying what it used."""

from replayer.checks.usage.formats import spelled
from replayer.checks.usage.rules import Complaint, rule, undecidable
from replayer.checks.usage.world import CommandState, Site
from vkcapture.format import Struct
from vkcapture.schema.enums import ImageAspectFlags, SubpassContents

_FEEDBACK = "vkCmdSetAttachmentFeedbackLoopEnableEXT-"


def _state(site: Site) -> CommandState:
    return site.world.commands[site.call.args.commandBuffer]


@rule("VkSubpassBeginInfo-contents-09382")
def _mixed_contents(info: Struct, site: Site) -> Complaint:
    mixed = SubpassContents.INLINE_AND_SECONDARY_COMMAND_BUFFERS_KHR
    if info.contents != mixed or site.device.has("maintenance7", "nestedCommandBuffer"):
        return None
    return f"contents is {mixed.name}, but neither maintenance7 nor nestedCommandBuffer is enabled"


@rule("vkCmdNextSubpass-None-00909", "vkCmdNextSubpass2-None-03102")
def _no_next_subpass(args: Struct, site: Site) -> Complaint:
    made, subpass = _state(site).render_pass, _state(site).subpass
    if not made or subpass + 1 < made.info.subpassCount:
        return None
    return f"{site.named('render pass', made.id)} has no subpass after subpass {made.info.subpassCount - 1}"


@rule("vkCmdEndRenderPass-None-00910", "vkCmdEndRenderPass2-None-03103")
def _ended_early(args: Struct, site: Site) -> Complaint:
    made, subpass = _state(site).render_pass, _state(site).subpass
    if not made or subpass + 1 >= made.info.subpassCount:
        return None
    return f"{site.named('render pass', made.id)} is in subpass {subpass}, and its last is {made.info.subpassCount - 1}"


@rule("vkCmdNextSubpass-None-02349", "vkCmdNextSubpass2-None-02350")
@rule("vkCmdEndRenderPass-None-02351", "vkCmdEndRenderPass2-None-02352", "vkCmdEndRendering-None-06781")
def _feedback_active(args: Struct, site: Site) -> Complaint:
    return "transform feedback is still active" if _state(site).transform_feedback else None


@rule("vkCmdEndRenderPass-None-07004", "vkCmdEndRenderPass2-None-07005", "vkCmdEndRendering-None-06999")
def _queries_active(args: Struct, site: Site) -> Complaint:
    return (
        f"query {query} of {site.named('query pool', pool)} was begun in this pass and has not been ended"
        for (pool, query), inside in _state(site).queries.items()
        if inside
    )


@rule("vkCmdEndRenderPass-None-06170", "vkCmdEndRenderPass2-None-06171")
def _ends_dynamic_rendering(args: Struct, site: Site) -> Complaint:
    begun = _state(site).begin_pass
    if not begun or begun.command != "vkCmdBeginRendering":
        return None
    return "the pass was begun with vkCmdBeginRendering, so vkCmdEndRendering ends it"


@rule("vkCmdEndRendering-None-06161")
def _ends_render_pass(args: Struct, site: Site) -> Complaint:
    made = _state(site).render_pass
    return f"the open pass is {site.named('render pass', made.id)}, so vkCmdEndRenderPass ends it" if made else None


@rule("vkCmdEndRendering-commandBuffer-06162")
def _ends_inherited_pass(args: Struct, site: Site) -> Complaint:
    inherited = _state(site).inheritance and not _state(site).begin_pass
    return (
        "this secondary command buffer continues the pass, and only the one that began it can end it"
        if inherited
        else None
    )


@rule(_FEEDBACK + "attachmentFeedbackLoopDynamicState-08862")
def _feedback_state_disabled(args: Struct, site: Site) -> Complaint:
    feature = "attachmentFeedbackLoopDynamicState"
    return None if site.device.has(feature) else f"the {feature} feature is not enabled"


@rule(_FEEDBACK + "aspectMask-08863")
def _other_aspects(args: Struct, site: Site) -> Complaint:
    other = args.aspectMask & ~int(ImageAspectFlags.COLOR | ImageAspectFlags.DEPTH | ImageAspectFlags.STENCIL)
    return f"aspectMask has {spelled(ImageAspectFlags, other)}, which no attachment has" if other else None


@rule(_FEEDBACK + "attachmentFeedbackLoopLayout-08864")
def _feedback_layout_disabled(args: Struct, site: Site) -> Complaint:
    feature = "attachmentFeedbackLoopLayout"
    if not args.aspectMask or site.device.has(feature):
        return None
    return f"aspectMask is {spelled(ImageAspectFlags, args.aspectMask)}, but the {feature} feature is not enabled"


@rule("vkDestroyRenderPass-renderPass-00873")
def _render_pass_in_use(args: Struct, site: Site) -> Complaint:
    return site.in_use("render pass", args.renderPass)


@rule("vkDestroyFramebuffer-framebuffer-00892")
def _framebuffer_in_use(args: Struct, site: Site) -> Complaint:
    return site.in_use("framebuffer", args.framebuffer)


undecidable(
    "a capture does not hold allocation callbacks",
    "vkDestroyRenderPass-renderPass-00874",
    "vkDestroyRenderPass-renderPass-00875",
    "vkDestroyFramebuffer-framebuffer-00893",
    "vkDestroyFramebuffer-framebuffer-00894",
)
