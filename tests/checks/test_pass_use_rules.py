"""What the rules on using passes must let through, and how work comes to be known as complete."""

import pytest

from fixtures.misuse.passes import base
from fixtures.misuse.passes.base import GENERAL, Target, begun, image_of, rendering
from fixtures.misuse.passes.beginning import aliased, given_late
from tests.support.checking import findings_of
from tests.support.scenes import SECOND_QUEUE
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import (
    AttachmentDescriptionFlags,
    AttachmentLoadOp,
    Format,
    ImageLayout,
    PipelineStageFlags,
    QueryType,
    SemaphoreType,
)

NEEDS = f"dynamicRendering imagelessFramebuffer multiview timelineSemaphore {base.SHADING_RATES} {SECOND_QUEUE}".split()
FOREVER = 2**64 - 1
IN_USE = "VUID-vkDestroyFramebuffer-framebuffer-00892"


@pytest.fixture
def check(tmp_path):
    return lambda program, *needs: findings_of(tmp_path / "use.vkcap", program, [*NEEDS, *needs], rules=["VUID"])


@pytest.mark.parametrize("imageless", [False, True])
@pytest.mark.parametrize("role", base.ROLES)
def test_the_bases_with_framebuffers_are_valid(check, role, imageless):
    assert check(lambda gpu: begun(gpu, role=role, imageless=imageless).vkCmdEndRenderPass()) == []


@pytest.mark.parametrize("resolve", [None, {}])
@pytest.mark.parametrize("members", ["", "pColorAttachments", "pDepthAttachment pStencilAttachment"])
def test_the_bases_with_dynamic_rendering_are_valid(check, members, resolve):
    assert check(lambda gpu: rendering(gpu, members, resolve=resolve).vkCmdEndRendering()) == []


def layers_of_one_image(gpu):
    image = image_of(gpu, **base.TWO_LAYERS)
    begun(gpu, role="two colors", images=[image.viewed(subresourceRange=(1, 0, 1, n, 1)) for n in range(2)])


def query_around_a_pass(gpu):
    commands = kit.Commands(gpu)
    commands.vkCmdBeginQuery(gpu.create("QueryPool", queryType=QueryType.OCCLUSION, queryCount=1), 0, 0)
    Target(gpu).begin(commands).vkCmdEndRenderPass()


VALID = {
    "version 1": lambda gpu: begun(gpu, version=1),
    "a view that is given late": given_late,
    "aliases in turn": lambda gpu: aliased(gpu, 1, AttachmentDescriptionFlags.MAY_ALIAS, together=False),
    "layers of one image": layers_of_one_image,
    "a query around a pass": query_around_a_pass,
    "an identity that is spelt out": lambda gpu: begun(gpu, view={"components": (3, 4, 5, 6)}),
    "the remaining level": lambda gpu: begun(
        gpu, image={"size": (16, 16), "levels": 2}, view={"subresourceRange": (1, 1, 2**32 - 1, 0, 2**32 - 1)}
    ),
    "a slice of a volume": lambda gpu: begun(gpu, image=base.SLICED),
    "a stencil clear without stencil": lambda gpu: begun(gpu, described={"stencilLoadOp": AttachmentLoadOp.CLEAR}),
    "a layout that is ignored": lambda gpu: rendering(gpu, given={"resolveImageLayout": ImageLayout.PRESENT_SRC_KHR}),
}


@pytest.mark.parametrize("name", VALID)
def test_what_only_looks_wrong_is_let_through(check, name):
    assert check(VALID[name]) == []


def dependency(stage):
    return {"pDependencies": [{"srcSubpass": 2**32 - 1, "srcStageMask": stage, "dstStageMask": stage}]}


UNUSED = {"attachment": 2**32 - 1}
DRAWN = dependency(PipelineStageFlags.COLOR_ATTACHMENT_OUTPUT)


@pytest.mark.parametrize(
    ("changes", "difference"),
    [
        ({"version": 1}, None),
        ({"described": {"loadOp": AttachmentLoadOp.CLEAR, "finalLayout": ImageLayout.TRANSFER_SRC_OPTIMAL}}, None),
        ({"subpass": {"pColorAttachments": [{"attachment": 0, "layout": GENERAL}, UNUSED]}}, None),
        ({"image": {"samples": 4}}, "with 1 sample in the first and R8G8B8A8_UNORM with 4 samples in the second"),
        ({"subpass": {"viewMask": 1}}, "the view mask of subpass 0 is 0b0 in the first and 0b1"),
        ({"render_pass": {}}, "the number of dependencies is 1 in the first and 0"),
        (
            {"render_pass": dependency(PipelineStageFlags.FRAGMENT_SHADER)},
            "srcStageMask of the dependency from outside",
        ),
    ],
)
def test_passes_are_compatible_but_for_layouts_and_operations(check, changes, difference):
    def program(gpu):
        other = Target(gpu, **{"render_pass": DRAWN, **changes})
        Target(gpu, render_pass=DRAWN).begin(framebuffer=other.framebuffer)

    assert [difference in each.message for each in check(program)] == [True] * bool(difference)


def test_a_fault_in_every_swapchain_image_is_one_finding(check):
    def program(gpu):
        window = kit.Window(gpu, base.SIZE, Format.B8G8R8A8_UNORM)
        ending = {"finalLayout": ImageLayout.SHADER_READ_ONLY_OPTIMAL}
        targets = {each: Target(gpu, images=[each], described=ending) for each in window.images}
        for _ in range(4):
            with window.frame() as (commands, image):
                targets[image].begin(commands).vkCmdEndRenderPass()

    (finding,) = check(program, "VK_KHR_swapchain")
    assert (finding.rule, finding.count) == ("VUID-vkCmdBeginRenderPass2-initialLayout-03097", 4)
    assert finding.event and "swapchain image 0" in finding.message


def test_an_equal_call_is_judged_anew_in_another_subpass(check):
    def program(gpu):
        canvas = kit.Pass(gpu, [kit.Attachment(image_of(gpu))], [kit.Subpass([0])] * 2)
        commands = kit.Commands(gpu)
        canvas.begin(commands.handle)
        commands.next_subpass()
        commands.next_subpass()

    assert [(each.rule, each.count) for each in check(program)] == [("VUID-vkCmdNextSubpass-None-00909", 1)]


class Work:
    """A pass on the first queue, between two other submits. Each of the three has a fence, and signals a timeline."""

    def __init__(self, gpu):
        self.gpu, self.api, self.target = gpu, gpu.api, Target(gpu)
        commands = self.target.begin()
        commands.vkCmdEndRenderPass()
        self.timeline = gpu.create("Semaphore", pNext=vk.SemaphoreTypeCreateInfo(semaphoreType=SemaphoreType.TIMELINE))
        self.fences, self.binary = [gpu.create("Fence") for _ in range(3)], gpu.create("Semaphore")
        for number, buffers in enumerate(([], commands.end(), [])):
            signals = [self.timeline, self.binary][: 1 + (number == 1)]
            values = vk.TimelineSemaphoreSubmitInfo(pSignalSemaphoreValues=[10 * number + 10] * len(signals))
            submit = {"pNext": values, "pCommandBuffers": buffers, "pSignalSemaphores": signals}
            gpu.api.vkQueueSubmit(gpu.queue, [submit], self.fences[number])

    def fence(self, number):
        self.api.vkWaitForFences(self.gpu.device, [self.fences[number]], True, FOREVER)

    def value(self, value):
        self.api.vkWaitSemaphores(self.gpu.device, {"pSemaphores": [self.timeline], "pValues": [value]}, FOREVER)

    def other_queue(self, *waits):
        stages = [PipelineStageFlags.ALL_COMMANDS] * len(waits)
        self.api.vkQueueSubmit(self.gpu.queues[1], [{"pWaitSemaphores": waits, "pWaitDstStageMask": stages}])
        self.api.vkQueueWaitIdle(self.gpu.queues[1])


WAITS = {
    "an earlier fence": (lambda work: work.fence(0), False),
    "its fence": (lambda work: work.fence(1), True),
    "a later fence": (lambda work: work.fence(2), True),
    "an earlier value": (lambda work: work.value(10), False),
    "a value that only it passes": (lambda work: work.value(11), True),
    "another queue": (Work.other_queue, False),
    "a queue that waits for it": (lambda work: work.other_queue(work.binary), True),
    "its queue": (lambda work: work.api.vkQueueWaitIdle(work.gpu.queue), True),
}


@pytest.mark.parametrize("name", WAITS)
def test_an_object_is_in_use_until_a_wait_shows_its_work_complete(check, name):
    wait, complete = WAITS[name]

    def program(gpu):
        work = Work(gpu)
        wait(work)
        gpu.api.vkDestroyFramebuffer(gpu.device, work.target.framebuffer)
        gpu.api.vkDeviceWaitIdle(gpu.device)

    assert [each.rule for each in check(program)] == ([] if complete else [IN_USE])
