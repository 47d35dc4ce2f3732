"""Beginning a render pass: how it fits its framebuffer, its clear values and the queue."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations

from replayer.checks import stages
from replayer.checks.usage import formats
from replayer.checks.usage.compatibility import difference
from replayer.checks.usage.formats import has_depth, has_stencil, spelled
from replayer.checks.usage.passes.imageless import views_of
from replayer.checks.usage.passes.views import lacking
from replayer.checks.usage.rules import Complaint, checked_elsewhere, rule
from replayer.checks.usage.subpasses import DEPTH, DRAWN, Reference, references, scopes_of
from replayer.checks.usage.world import Made, Site
from vkcapture.format import Struct
from vkcapture.schema.enums import (
    AttachmentDescriptionFlags,
    AttachmentLoadOp,
    ImageLayout,
    ImageUsageFlags,
    QueueFlags,
)

_Usage = ImageUsageFlags
_Layouts = Callable[[Struct, Sequence[Reference]], Iterable[int]]
_READ_ONLY = (
    ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    ImageLayout.DEPTH_READ_ONLY_OPTIMAL,
    ImageLayout.STENCIL_READ_ONLY_OPTIMAL,
    ImageLayout.READ_ONLY_OPTIMAL,
)
_STAGES_BY_NEED = {
    QueueFlags.GRAPHICS: stages.GRAPHICS & ~stages.stage_mask("DRAW_INDIRECT CONDITIONAL_RENDERING_EXT")
    | stages.stage_mask("VERTEX_INPUT PRE_RASTERIZATION_SHADERS ALL_GRAPHICS"),
    QueueFlags.COMPUTE: stages.stage_mask("COMPUTE_SHADER RAY_TRACING_SHADER_KHR ACCELERATION_STRUCTURE_BUILD_KHR"),
    QueueFlags.GRAPHICS | QueueFlags.COMPUTE: stages.stage_mask("DRAW_INDIRECT CONDITIONAL_RENDERING_EXT"),
    QueueFlags.VIDEO_DECODE_KHR: stages.stage_mask("VIDEO_DECODE_KHR"),
    QueueFlags.VIDEO_ENCODE_KHR: stages.stage_mask("VIDEO_ENCODE_KHR"),
}


def _both(member: str, first: str, second: str) -> tuple[str, str]:
    return f"vkCmdBeginRenderPass-{member}-{first}", f"vkCmdBeginRenderPass2-{member}-{second}"


def _render_pass(site: Site) -> Made:
    return site.world.objects[site.call.args.pRenderPassBegin.renderPass]


def _uses(render_pass: Made, attachment: int) -> list[Reference]:
    return [use for use in references(render_pass) if use.attachment == attachment]


def _clears(described: Struct) -> bool:
    stencil = has_stencil(described.format)
    main = described.loadOp == AttachmentLoadOp.CLEAR and (has_depth(described.format) or not stencil)
    return bool(main or (stencil and described.stencilLoadOp == AttachmentLoadOp.CLEAR))


def _main_layouts(described: Struct, uses: Sequence[Reference]) -> Iterable[int]:
    return (described.initialLayout, described.finalLayout, *(use.given.layout for use in uses))


def _stencil_layouts(described: Struct, uses: Sequence[Reference]) -> Iterator[int]:
    if ends := described.chained("VkAttachmentDescriptionStencilLayout"):
        yield from (ends.stencilInitialLayout, ends.stencilFinalLayout)
    yield from (own.stencilLayout for use in uses if (own := use.given.chained("VkAttachmentReferenceStencilLayout")))


def _layout_without_usage(
    layouts_of: _Layouts, layouts: Collection[int], needs: Sequence[int], args: Struct, site: Site
) -> Iterator[str]:
    render_pass = _render_pass(site)
    for index, view in views_of(args.pRenderPassBegin, site).items():
        if text := lacking(view.usage, *needs):
            taken = layouts_of(render_pass.info.pAttachments[index], _uses(render_pass, index))
            for layout in sorted({each for each in taken if each in layouts}):
                yield f"attachment {index} ({view.name}) takes the layout {spelled(ImageLayout, layout)}, but {text}"


_READABLE = _Usage.SAMPLED | _Usage.INPUT_ATTACHMENT
_FEEDBACK = [ImageLayout.ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT]
_USAGE_FOR_LAYOUTS: dict[tuple[str, str], tuple[Collection[int], Sequence[int]]] = {
    ("00895", "03094"): ([ImageLayout.COLOR_ATTACHMENT_OPTIMAL], [_Usage.COLOR_ATTACHMENT]),
    ("01758", "03096"): (formats.DEPTH_STENCIL_LAYOUTS, [_Usage.DEPTH_STENCIL_ATTACHMENT]),
    ("02842", "02844"): (formats.DEPTH_ONLY_LAYOUTS | formats.STENCIL_ONLY_LAYOUTS, [_Usage.DEPTH_STENCIL_ATTACHMENT]),
    ("00897", "03097"): ([ImageLayout.SHADER_READ_ONLY_OPTIMAL], [_READABLE]),
    ("00898", "03098"): ([ImageLayout.TRANSFER_SRC_OPTIMAL], [_Usage.TRANSFER_SRC]),
    ("00899", "03099"): ([ImageLayout.TRANSFER_DST_OPTIMAL], [_Usage.TRANSFER_DST]),
    ("07000", "07002"): (_FEEDBACK, [_Usage.COLOR_ATTACHMENT | _Usage.DEPTH_STENCIL_ATTACHMENT, _READABLE]),
    ("07001", "07003"): (_FEEDBACK, [_Usage.ATTACHMENT_FEEDBACK_LOOP_EXT]),
}
for _numbers, _row in _USAGE_FOR_LAYOUTS.items():
    rule(*_both("initialLayout", *_numbers))(partial(_layout_without_usage, _main_layouts, *_row))
rule(*_both("stencilInitialLayout", "02843", "02845"))(
    partial(_layout_without_usage, _stencil_layouts, formats.STENCIL_ONLY_LAYOUTS, [_Usage.DEPTH_STENCIL_ATTACHMENT])
)
checked_elsewhere("the layout that an image is in when the pass runs", *_both("initialLayout", "00900", "03100"))


def _beyond_queue(member: str, args: Struct, site: Site) -> Iterator[str]:
    family = site.world.commands[args.commandBuffer].family
    flags = site.device.queue_flags(family)
    missing = sum(mask for need, mask in _STAGES_BY_NEED.items() if not flags & need)
    for index, dependency in enumerate(_render_pass(site).info.pDependencies or ()):
        if refused := getattr(scopes_of(dependency), member) & missing:
            yield (
                f"{member} of the render pass's dependency {index} has {'|'.join(stages.stage_names(refused))}, but "
                f"the command pool is for queue family {family}, which has only {spelled(QueueFlags, flags)}"
            )


rule(*_both("srcStageMask", "06451", "06453"))(partial(_beyond_queue, "srcStageMask"))
rule(*_both("dstStageMask", "06452", "06454"))(partial(_beyond_queue, "dstStageMask"))


def _aliases(args: Struct, site: Site) -> Iterator[tuple[tuple[int, int], str]]:
    """Pairs of attachments that the pass uses and that share memory."""
    used = {use.attachment for use in references(_render_pass(site))}
    views = [each for each in views_of(args.pRenderPassBegin, site).items() if each[0] in used]
    for (one, first), (other, second) in combinations(views, 2):
        if first.overlaps(second):
            yield (one, other), f"attachments {one} ({first.name}) and {other} ({second.name}) share memory"


def _is_written(render_pass: Made, index: int) -> bool:
    drawn = (use for use in _uses(render_pass, index) if use.role in DRAWN)
    written = any(use.role != DEPTH or use.given.layout not in _READ_ONLY for use in drawn)
    return written or _clears(render_pass.info.pAttachments[index])


@rule(*_both("framebuffer", "02532", "02533"))
def _undeclared_aliases(args: Struct, site: Site) -> Iterator[str]:
    render_pass = _render_pass(site)
    for pair, text in _aliases(args, site):
        bare = [n for n in pair if not render_pass.info.pAttachments[n].flags & AttachmentDescriptionFlags.MAY_ALIAS]
        if bare and any(_is_written(render_pass, n) for n in pair):
            yield f"{text} that is written, but MAY_ALIAS is not in the flags of {' and '.join(map(str, bare))}"


@rule(*_both("framebuffer", "09045", "09046"))
def _aliases_drawn_together(args: Struct, site: Site) -> Iterator[str]:
    for pair, text in _aliases(args, site):
        first, second = ({use.subpass for use in _uses(_render_pass(site), n) if use.role in DRAWN} for n in pair)
        if shared := first & second:
            yield f"{text}, and subpass {min(shared)} draws or resolves to both"


@rule("vkCmdBeginRenderPass2-framebuffer-02779")
def _foreign_objects(args: Struct, site: Site) -> Iterator[str]:
    objects, info = site.world.objects, args.pRenderPassBegin
    for kind, id in (("render pass", info.renderPass), ("framebuffer", info.framebuffer)):
        if objects[id].device != objects[args.commandBuffer].device:
            yield f"{site.named(kind, id)} belongs to another device than the command buffer"


@rule("VkRenderPassBeginInfo-renderPass-00904")
def _incompatible(info: Struct, site: Site) -> Complaint:
    framebuffer = site.world.objects[info.framebuffer]
    original = framebuffer.uses[framebuffer.info.renderPass]
    return (text := difference(_render_pass(site), original)) and (
        f"{site.named('render pass', info.renderPass)} is not compatible with {site.named('render pass', original.id)}"
        f", for which {site.named('framebuffer', framebuffer.id)} was made: {text}"
    )


@rule("VkRenderPassBeginInfo-clearValueCount-00902")
def _too_few_clear_values(info: Struct, site: Site) -> Complaint:
    described = enumerate(_render_pass(site).info.pAttachments or ())
    last, count = max((index for index, each in described if _clears(each)), default=-1), info.clearValueCount
    return f"clearValueCount is {count}, but attachment {last} is cleared" if count <= last else None


@rule("VkRenderPassBeginInfo-clearValueCount-04962")
def _no_clear_values(info: Struct, site: Site) -> Complaint:
    missing = info.clearValueCount and not info.pClearValues
    return f"clearValueCount is {info.clearValueCount}, but pClearValues is null" if missing else None


def _past_the_last(member: str, count: str, locations: Struct, site: Site) -> Complaint:
    index, limit = getattr(locations, member), getattr(_render_pass(site).info, count)
    return f"{member} is {index}, but the render pass's {count} is {limit}" if index >= limit else None


rule("VkAttachmentSampleLocationsEXT-attachmentIndex-01531")(
    partial(_past_the_last, "attachmentIndex", "attachmentCount")
)
rule("VkSubpassSampleLocationsEXT-subpassIndex-01532")(partial(_past_the_last, "subpassIndex", "subpassCount"))
