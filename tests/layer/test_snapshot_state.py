"""The layouts, swapchains, signals and queries from which a capture starts in mid-run."""

import struct

import pytest

from fixtures.scenes.common import DEPTH_STENCIL, FULL_SCREEN, cover
from tests.layer.arena import WHOLE, timeline
from tests.layer.late import ask, record_late
from tests.layer.snapshots import (
    COLOR,
    DEPTH,
    LAYERED,
    SAMPLED,
    STAGES,
    STENCIL,
    assert_results,
    barrier,
    layouts,
    on_each_driver,
    publish,
    snapshots,
    start,
)
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import (
    AttachmentLoadOp,
    CommandBufferLevel,
    EventCreateFlags,
    Format,
    ImageLayout,
    ImageUsageFlags,
    QueryResultFlags,
    QueryType,
)

# Layouts


def in_secondary(gpu, commands, change):
    info = {"commandPool": gpu.command_pool, "level": CommandBufferLevel.SECONDARY, "commandBufferCount": 1}
    (secondary,) = gpu.api.vkAllocateCommandBuffers(gpu.device, info)
    gpu.api.vkBeginCommandBuffer(secondary, {"pInheritanceInfo": {}})
    gpu.api.vkCmdPipelineBarrier(secondary, STAGES, STAGES, 0, [], [], [change])
    gpu.api.vkEndCommandBuffer(secondary)
    commands.vkCmdExecuteCommands([secondary])


def by_event(gpu, commands, change):
    event = gpu.create("Event")
    commands.vkCmdSetEvent(event, STAGES)
    commands.vkCmdWaitEvents([event], STAGES, STAGES, [], [], [change])


def by_event2(gpu, commands, change):
    event, dependency = gpu.create("Event"), {"pImageMemoryBarriers": [change]}
    commands.vkCmdSetEvent2(event, dependency)
    commands.vkCmdWaitEvents2([event], [dependency])


def by_barrier2(gpu, commands, change):
    commands.vkCmdPipelineBarrier2({"pImageMemoryBarriers": [change]})


@pytest.mark.parametrize("way", [in_secondary, by_event, by_event2, by_barrier2])
def test_layouts_are_those_that_submitted_work_left(tmp_path, way):
    def scene(gpu):
        image = kit.Image(gpu, Format.R8_UNORM, (2, 2), levels=2, layout=ImageLayout.UNDEFINED, **LAYERED)
        with kit.Commands(gpu) as commands:
            way(gpu, commands, barrier(image, ImageLayout.UNDEFINED, SAMPLED, (COLOR, 1, 1, 1, 2**32 - 1)))
        unsubmitted = kit.Commands(gpu)
        image.transition(unsubmitted.handle, ImageLayout.UNDEFINED, ImageLayout.GENERAL)
        unsubmitted.end()
        ask(gpu)
        with kit.Commands(gpu) as commands:
            by_barrier2(gpu, commands, barrier(image, SAMPLED, ImageLayout.GENERAL, (COLOR, 1, 1, 1, 2)))

    assert layouts(record_late(tmp_path, scene, ["synchronization2"])) == [[(COLOR, 1, 1, 1, 2, SAMPLED)]]


@on_each_driver
def test_a_pass_leaves_its_final_layouts_with_stencil_apart(tmp_path, driver):
    depth, stencil = ImageLayout.DEPTH_READ_ONLY_OPTIMAL, ImageLayout.STENCIL_ATTACHMENT_OPTIMAL

    def scene(gpu):
        usage = ImageUsageFlags.DEPTH_STENCIL_ATTACHMENT
        apart = vk.ImageStencilUsageCreateInfo(stencilUsage=usage)
        chain = [vk.ImageFormatListCreateInfo(pViewFormats=[DEPTH_STENCIL]), apart]
        image = kit.Image(gpu, DEPTH_STENCIL, (2, 2), layout=ImageLayout.UNDEFINED, usage=usage, pNext=chain)
        attachment = {
            "pNext": vk.AttachmentDescriptionStencilLayout(stencilFinalLayout=stencil), "format": DEPTH_STENCIL,
            "samples": 1, "loadOp": AttachmentLoadOp.CLEAR, "stencilLoadOp": AttachmentLoadOp.CLEAR,
            "finalLayout": depth,
        }  # fmt: skip
        subpass = {"pDepthStencilAttachment": {"layout": ImageLayout.DEPTH_STENCIL_ATTACHMENT_OPTIMAL}}
        canvas = kit.Pass(gpu, [kit.Attachment(image, (0.5, 3))], version=2)
        made = gpu.api.vkCreateRenderPass2(gpu.device, {"pAttachments": [attachment], "pSubpasses": [subpass]})
        canvas.handle = gpu.own("RenderPass", made)
        with kit.Commands(gpu) as commands, commands.render(canvas):
            pass
        start(gpu)
        with kit.Commands(gpu):
            pass

    late = record_late(tmp_path, scene, ["separateDepthStencilLayouts"], driver=driver)
    assert layouts(late) == [[(DEPTH, 0, 1, 0, 1, depth), (STENCIL, 0, 1, 0, 1, stencil)]]
    assert [record["aspect"] for record in snapshots(late, "image")] == [DEPTH, STENCIL]


def test_an_image_that_its_queue_family_has_released_is_named(tmp_path):
    def scene(gpu):
        image = kit.Image(gpu, Format.R8_UNORM, (1, 1), data=[b"1234"])
        release = {"srcQueueFamilyIndex": gpu.queue_family, "dstQueueFamilyIndex": 2**32 - 2}
        with kit.Commands(gpu) as commands:
            change = barrier(image, image.layout, image.layout) | release
            commands.vkCmdPipelineBarrier(STAGES, STAGES, 0, [], [], [change])
        ask(gpu)
        with kit.Commands(gpu):
            pass

    late = record_late(tmp_path, scene)
    (lacking,) = late.read().notes("start")[0]["lacking"]
    assert ("has released it" in lacking, snapshots(late, "image")) == (True, [])


# Swapchains


@pytest.mark.parametrize("loads", [False, True])
def test_a_presented_image_is_missed_only_if_the_program_draws_over_it(tmp_path, lavapipe_env, monkeypatch, loads):
    def scene(gpu):
        window, seen = kit.Window(gpu, (8, 8)), set()
        for _ in range(10):
            with window.frame() as (commands, image):
                keeps, image.layout = loads and image.handle in seen, ImageLayout.COLOR_ATTACHMENT_OPTIMAL
                presented = ImageLayout.PRESENT_SRC_KHR
                image.transition(commands.handle, presented if keeps else ImageLayout.UNDEFINED, image.layout)
                attachment = kit.Attachment(image, None if keeps else (1, 0, 0, 1))
                with commands.render(kit.Pass(gpu, [attachment], dynamic=True)):
                    pass
                image.transition(commands.handle, image.layout, presented)
                seen.add(image.handle)

    monkeypatch.setenv("DISPLAY", lavapipe_env["DISPLAY"])
    late = record_late(tmp_path, scene, ["VK_KHR_swapchain", "dynamicRendering"], frames=(10, 10))
    assert (bool(late.read().notes("start")[0]["lacking"]), snapshots(late, "image")) == (loads, [])


def test_an_image_that_is_acquired_and_drawn_is_saved(tmp_path, lavapipe_env, monkeypatch):
    def scene(gpu):
        first, second = (kit.Window(gpu, (2, 2)) for _ in range(2))
        fence = gpu.create("Fence")
        image = first.images[gpu.api.vkAcquireNextImageKHR(gpu.device, first.swapchain, WHOLE, 0, fence)]
        gpu.api.vkWaitForFences(gpu.device, [fence], True, WHOLE)
        with second.frame() as (commands, other):
            for each in (image, other):
                with commands.render(kit.Pass(gpu, [kit.Attachment(each, (1, 0, 0, 1))])):
                    pass
        with kit.Commands(gpu) as commands:
            publish(gpu, [commands.read(image)])

    monkeypatch.setenv("DISPLAY", lavapipe_env["DISPLAY"])
    assert_results(record_late(tmp_path, scene, ["VK_KHR_swapchain"], frames=(2, 2)), [bytes([0, 0, 255, 255] * 4)])


# Signals and queries


@on_each_driver
def test_signals_are_as_the_host_and_the_device_left_them(tmp_path, driver):
    def scene(gpu):
        counter, spent, pending = timeline(gpu), gpu.create("Semaphore"), gpu.create("Semaphore")
        events = [gpu.create("Event", flags=flags) for flags in (0, 0, EventCreateFlags.DEVICE_ONLY, 0)]
        for event in events[:2]:
            gpu.api.vkSetEvent(gpu.device, event)
        with kit.Commands(gpu) as commands:
            commands.vkCmdResetEvent(events[1], STAGES)
            commands.vkCmdSetEvent(events[2], STAGES)
            values = vk.TimelineSemaphoreSubmitInfo(pSignalSemaphoreValues=[41, 0, 0])
            commands.submit_info = {"pNext": values, "pSignalSemaphores": [counter, spent, pending]}
        for semaphore in (spent, pending):
            with kit.Commands(gpu) as commands:
                commands.submit_info = {"pWaitSemaphores": [semaphore], "pWaitDstStageMask": [STAGES]}

    late = record_late(tmp_path, scene, ["timelineSemaphore", "synchronization2"], frames=(3, 3), driver=driver)
    counter, _, pending = (call.args.pSemaphore for call in late.read().calls("vkCreateSemaphore"))
    events = [call.args.pEvent for call in late.read().calls("vkCreateEvent")]
    assert {each["semaphore"]: each["value"] for each in snapshots(late, "semaphore")} == {counter: 41, pending: 1}
    assert {each["event"] for each in snapshots(late, "event")} == {events[0], events[2]}


@on_each_driver
def test_the_result_of_an_earlier_query_can_be_copied(tmp_path, driver):
    def scene(gpu):
        pool = gpu.create("QueryPool", queryType=QueryType.OCCLUSION, queryCount=4)
        canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, DEPTH_STENCIL, (5, 3)), (1, 0))])
        with kit.Commands(gpu) as commands:
            commands.vkCmdResetQueryPool(pool, 1, 2)
            with commands.render(canvas):
                commands.vkCmdBeginQuery(pool, 2, 1)
                cover(commands, kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, None))
                commands.vkCmdEndQuery(pool, 2)
        ask(gpu)
        with kit.Commands(gpu) as commands:
            result = kit.Buffer(gpu, 4, "result 0")
            commands.vkCmdCopyQueryPoolResults(pool, 2, 1, result.handle, 0, 4, QueryResultFlags.WAIT)

    late = record_late(tmp_path, scene, ["occlusionQueryPrecise"], driver=driver)
    assert_results(late, [struct.pack("<I", 5 * 3)])
    assert [(each["first"], each["count"]) for each in snapshots(late, "queries")] == [(1, 2)]
