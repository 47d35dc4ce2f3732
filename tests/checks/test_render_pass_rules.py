"""What is valid, though close to a fault, is silent; and a fault gets no other rule's finding."""

import pytest

import replayer
from fixtures.misuse import cases
from fixtures.misuse.render_passes.aliasing import draw_to_layers
from fixtures.misuse.render_passes.draft import (
    COMBINED,
    COMPRESSED,
    DEPTH,
    EXTERNAL,
    RGBA,
    SEPARATE,
    UNUSED,
    Draft,
    made,
)
from replayer.checks.usage.device import RecordingDevice
from tests.support.checking import findings_of, recorded
from vkcapture.api import Recorder, UsageError, kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import (
    AccessFlags,
    AttachmentLoadOp,
    DependencyFlags,
    FormatFeatureFlags,
    ImageAspectFlags,
    ImageLayout,
    ImageTiling,
    ImageUsageFlags,
    MemoryPropertyFlags,
    PipelineStageFlags,
    ResolveModeFlags,
)


def resolved(draft):
    draft.color(samples=4)
    draft.resolve()
    draft.color(samples=4)
    draft.resolve()["attachment"] = UNUSED
    draft.depth(samples=4)
    if draft.version == 2:
        draft.resolve_depth(DEPTH, depth=ResolveModeFlags.MIN, stencil=ResolveModeFlags.AVERAGE)


def cleared_then_read(draft):
    color, depth = draft.color(loadOp=AttachmentLoadOp.CLEAR), draft.depth(loadOp=AttachmentLoadOp.CLEAR)
    draft.read(color)
    draft.subpass = draft.subpasses[1]
    draft.read(depth | {"layout": ImageLayout.SHADER_READ_ONLY_OPTIMAL}, ImageAspectFlags.STENCIL)
    draft.subpass["pPreserveAttachments"] = [color["attachment"]]


def operations_on_an_absent_stencil(draft):
    draft.attach(stencilLoadOp=AttachmentLoadOp.LOAD)
    draft.depth(DEPTH, layout=ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL, stencilLoadOp=AttachmentLoadOp.CLEAR)


def separate_layouts(draft):
    layouts = dict.fromkeys(("layout", "finalLayout"), ImageLayout.DEPTH_ATTACHMENT_OPTIMAL)
    if draft.version == 1:
        draft.depth(DEPTH, **layouts)
        return
    stencil = ImageLayout.STENCIL_ATTACHMENT_OPTIMAL
    own = vk.AttachmentDescriptionStencilLayout(stencilInitialLayout=stencil, stencilFinalLayout=stencil)
    reference = draft.depth(COMBINED, stencilLoadOp=AttachmentLoadOp.LOAD, pNext=own, **layouts)
    reference["pNext"] = vk.AttachmentReferenceStencilLayout(stencilLayout=stencil)


def dependencies(draft):
    stage, access = PipelineStageFlags, AccessFlags
    draft.depend(EXTERNAL, 0, srcStageMask=stage.COMPUTE_SHADER, srcAccessMask=access.SHADER_WRITE)
    draft.depend(1, EXTERNAL, dstStageMask=stage.BOTTOM_OF_PIPE, dstAccessMask=access.MEMORY_READ)
    draft.depend(srcStageMask=stage.ALL_COMMANDS, dstStageMask=stage.ALL_GRAPHICS, dstAccessMask=access.INDEX_READ)
    draft.depend(0, 0, dstStageMask=stage.FRAGMENT_SHADER)
    both = dict.fromkeys(("srcStageMask", "dstStageMask"), stage.FRAGMENT_SHADER)
    draft.depend(1, 1, dependencyFlags=DependencyFlags.BY_REGION, **both)
    if draft.version == 2:
        draft.depend(srcStageMask=stage.HOST, dstAccessMask=access.HOST_READ, pNext=vk.MemoryBarrier2())


def views(draft):
    draft.views(1, 0b100011, correlated=(1, 2))
    draft.depend(0, 0)
    draft.depend(offset=-1, dependencyFlags=DependencyFlags.VIEW_LOCAL)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    "change", [resolved, cleared_then_read, operations_on_an_absent_stencil, separate_layouts, dependencies, views]
)
def test_a_valid_render_pass_is_silent(change, version, tmp_path):
    needs = ["multiview", "synchronization2", SEPARATE]
    assert not findings_of(tmp_path / "a.vkcap", lambda gpu: made(change, version, gpu), needs, rules=["VUID"])


@pytest.mark.parametrize(("layers", "careful"), [((0, 1), False), ((1, 1), True)])
def test_separate_layers_and_declared_aliases_are_silent(layers, careful, tmp_path):
    def program(gpu):
        draw_to_layers(gpu, layers, declared=careful, ordered=careful)

    assert not findings_of(tmp_path / "a.vkcap", program, rules=["VUID"])


@pytest.mark.parametrize(("apart", "expected"), [(0, ["03050"]), (1, [])])
def test_two_images_alias_where_their_memory_overlaps(apart, expected, tmp_path):
    def program(gpu):
        draft, usage = Draft(gpu, 2), ImageUsageFlags.COLOR_ATTACHMENT
        info = {"imageType": 1, "format": RGBA, "extent": (4, 4, 1), "mipLevels": 1, "arrayLayers": 1, "samples": 1}
        images = [gpu.create("Image", usage=usage, **info) for _ in range(2)]
        size = gpu.api.vkGetImageMemoryRequirements(gpu.device, images[0]).size
        memory = gpu.allocate(vk.MemoryRequirements(size=2 * size, memoryTypeBits=1), MemoryPropertyFlags(0))
        for place, image in enumerate(images):
            gpu.api.vkBindImageMemory(gpu.device, image, memory, place * apart * size)
            draft.color()
        views = [kit.Image(gpu, RGBA, (4, 4), handle=image).view for image in images]
        gpu.create("Framebuffer", renderPass=draft.create(), pAttachments=views, width=4, height=4, layers=1)

    assert [each.rule[-5:] for each in findings_of(tmp_path / "a.vkcap", program, rules=["VUID"])] == expected


# No format suits both roles, and a compressed one is never that of a colour attachment.
ENTAILED = {"04438": {"02648"}, "04440": {"02898"}, "02649": {"00850"}, "09343": {"03068"}}


def test_a_fault_breaks_only_its_own_rule(tmp_path):
    own = [case for case in cases() if case.program.__module__.startswith("fixtures.misuse.render_passes.")]
    assert own
    for case in own:
        with replayer.open(recorded(tmp_path / "a.vkcap", case.program, case.needs, case.properties)) as session:
            numbers = {finding.rule[-5:] for finding in session.check(rules=["VUID"])}
        assert numbers == {case.vuid[-5:], *ENTAILED.get(case.vuid[-5:], ())}


def test_a_fact_that_a_capture_lacks_is_not_guessed():
    device = RecordingDevice({"limits": {"maxViewports": 1}, "api_version": 1 << 22})
    assert device.limit("maxViewports") == 1
    for ask in (
        lambda: device.limit("independentResolve"),
        lambda: device.format_features(COMPRESSED),
        lambda: device.queue_flags(0),
        lambda: device.api_version,
    ):
        with pytest.raises(KeyError):
            ask()


def test_too_few_view_masks_lose_no_subpass(tmp_path):
    def program(gpu):
        canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, RGBA, (4, 4)), (0, 0, 0, 0))], [kit.Subpass([0])] * 2)
        canvas.handle = gpu.create(
            "RenderPass",
            pNext=vk.RenderPassMultiviewCreateInfo(pViewMasks=[1]),
            pAttachments=[{"format": RGBA, "samples": 1, "finalLayout": ImageLayout.GENERAL}],
            pSubpasses=[{"pColorAttachments": [(0, ImageLayout.GENERAL)]}] * 2,
        )
        with kit.Commands(gpu) as commands, commands.render(canvas):
            commands.next_subpass()

    with replayer.open(recorded(tmp_path / "a.vkcap", program, ["multiview"])) as session:
        assert not session.frames[0].omissions
        assert [each.rule for each in session.check(rules=["VUID"])] == ["VUID-VkRenderPassCreateInfo-pNext-01928"]


def test_the_instance_bounds_the_version_and_adds_extensions():
    instance = {"api_version": 1 << 22 | 1 << 12, "extensions": ["VK_EXT_debug_utils"]}
    device = RecordingDevice({"api_version": 1 << 22 | 3 << 12 | 7, "instance": instance})
    assert device.api_version == (1, 1)
    assert device.has("VK_EXT_debug_utils")


def test_a_format_has_the_features_of_any_tiling_unless_one_is_named():
    sampled, color = FormatFeatureFlags.SAMPLED_IMAGE, FormatFeatureFlags.COLOR_ATTACHMENT
    device = RecordingDevice({"format_features": [[0, 0, 0], [sampled, color, FormatFeatureFlags.VERTEX_BUFFER]]})
    assert device.format_features(1) == sampled | color
    assert device.format_features(1, ImageTiling.LINEAR) == sampled


def test_recorder_refuses_an_unknown_property(tmp_path):
    with pytest.raises(UsageError, match="maxColours"):
        Recorder(tmp_path / "a.vkcap", properties={"maxColours": 1})
    assert not list(tmp_path.iterdir())
