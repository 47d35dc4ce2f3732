"""The contents from which a capture starts in mid-run. Each scene makes them, asks for a capture, and then reads them.

The driver's own read-backs show that the snapshot left them as they were, and the validation layer that it was legal.
"""

import struct
import subprocess

import numpy as np
import pytest

import replayer
from fixtures.scenes.common import DEPTH_STENCIL, FULL_SCREEN, WRITE_DEPTH, cover, read_aspects, read_samples
from tests.layer.arena import WHOLE, Arena, clear_image, timeline
from tests.layer.late import ask, record_late
from tests.support.scenes import DRIVERS
from tests.support.system import require
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.format import Snapshot
from vkcapture.layer.generator import sample_shaders
from vkcapture.schema.enums import (
    AttachmentLoadOp,
    BufferUsageFlags,
    CommandBufferLevel,
    CompareOp,
    EventCreateFlags,
    Format,
    ImageAspectFlags,
    ImageCreateFlags,
    ImageLayout,
    ImageTiling,
    ImageUsageFlags,
    ImageViewType,
    PipelineStageFlags,
    QueryResultFlags,
    QueryType,
    StencilOp,
)

COLOR, DEPTH, STENCIL = ImageAspectFlags.COLOR, ImageAspectFlags.DEPTH, ImageAspectFlags.STENCIL
STAGES = PipelineStageFlags.ALL_COMMANDS
SAMPLED = ImageLayout.SHADER_READ_ONLY_OPTIMAL
on_each_driver = pytest.mark.parametrize("driver", DRIVERS)


def words(count, seed=1):
    return (np.arange(seed, seed + count, dtype=np.uint32) * np.uint32(2654435761)).tobytes()


def start(gpu):
    """Submits what is pending, so that the next submit is the capture's first."""
    with kit.Commands(gpu):
        pass
    ask(gpu)


def publish(gpu, buffers):
    for number, buffer in enumerate(buffers):
        gpu.name("Buffer", buffer.handle, f"result {number}")


def assert_results(late, expected):
    recorded = late.read()
    assert recorded.notes("start")[0]["lacking"] == ()
    with replayer.open(late.recording.files[0]) as session:
        replayed = [bytes(session.frames[-1].read(f"result {number}")) for number in range(len(expected))]
    assert [found == wanted for found, wanted in zip(replayed, expected, strict=True)] == [True] * len(expected)
    assert {data for _, data in recorded.readbacks()} == set(expected)


def snapshots(late, kind):
    return [record.values for record in late.read().records if isinstance(record, Snapshot) and record.kind == kind]


def layouts(late):
    return [[tuple(each) for each in record["ranges"]] for record in snapshots(late, "layouts")]


def changes(late):
    return [note["text"] for note in late.read().notes("change") if note["text"].startswith("added")]


def barrier(image, old, new, subresources=None):
    ignored = 2**32 - 1
    return {
        "oldLayout": old, "newLayout": new, "srcQueueFamilyIndex": ignored, "dstQueueFamilyIndex": ignored,
        "image": image.handle, "subresourceRange": subresources or image.subresources(),
    }  # fmt: skip


def copied(gpu, commands, buffer, offset, size):
    result = kit.Buffer(gpu, size)
    commands.vkCmdCopyBuffer(buffer.handle, result.handle, [(offset, 0, size)])
    return result


@pytest.mark.parametrize("variant", sample_shaders.VARIANTS.values())
def test_the_shaders_that_read_samples_are_valid(variant):
    command = [require("spirv-val"), "--target-env", "vulkan1.0", "-"]
    subprocess.run(command, input=sample_shaders.shader(*variant), check=True)


# Buffers


@on_each_driver
def test_a_buffer_that_was_never_mapped_is_read_in_pieces_without_its_zeros(tmp_path, driver):
    size, data = 17 << 20, words(64)
    shader = """layout(binding = 0) buffer Out { uint result[]; };
        layout(binding = 1) readonly buffer In { uint all[]; };
        void main() { uint n = gl_WorkGroupID.x; result[n] = all[(4 << 20) - 32 + n]; }"""
    usage = BufferUsageFlags.STORAGE_BUFFER | BufferUsageFlags.TRANSFER_DST

    def scene(gpu):
        hidden = kit.Buffer.__new__(kit.Buffer)
        hidden.size, hidden.handle = size, gpu.create("Buffer", size=size, usage=usage)
        gpu.api.vkBindBufferMemory(gpu.device, hidden.handle, Arena(gpu, mapped=False).memory, 1 << 16)
        with kit.Commands(gpu) as commands:
            commands.vkCmdFillBuffer(hidden.handle, 0, WHOLE, 0)
            commands.barrier()
            commands.vkCmdUpdateBuffer(hidden.handle, (16 << 20) - 128, data)
        result = kit.Buffer(gpu, len(data), "result 0")
        ask(gpu)
        with kit.Commands(gpu) as commands:
            commands.bind(kit.compute_pipeline(gpu, shader, [kit.storage(result), kit.storage(hidden)]))
            commands.dispatch(64)

    late = record_late(tmp_path, scene, driver=driver)
    assert_results(late, [data])
    assert [record["offset"] - (1 << 16) for record in snapshots(late, "memory")] == [(16 << 20) - 4096, 16 << 20]
    assert late.read().calls("vkCreateBuffer")[0].args.pCreateInfo.usage == usage
    assert changes(late) == ["added VK_BUFFER_USAGE_TRANSFER_SRC_BIT to buffers, to save their contents"]


@pytest.mark.parametrize("state", ["mapped", "unmapped", "mapped elsewhere", "never mapped"])
def test_the_hosts_later_writes_are_told_from_the_contents(tmp_path, state):
    def scene(gpu):
        arena = Arena(gpu, mapped=state != "never mapped")
        buffer = arena.buffer(8192)
        with kit.Commands(gpu) as commands:
            commands.vkCmdUpdateBuffer(buffer.handle, 0, words(64))
        if state in ("unmapped", "mapped elsewhere"):
            arena.unmap()
        if state == "mapped elsewhere":
            arena.map(0, 4096)
        ask(gpu, 2)
        with kit.Commands(gpu):
            pass
        if state == "mapped elsewhere":
            arena.unmap()
        if state != "mapped":
            arena.map()
        arena.write(bytes(4), 8192 + 16)
        with kit.Commands(gpu) as commands:
            publish(gpu, [copied(gpu, commands, buffer, 0, 256)])

    late = record_late(tmp_path, scene)
    assert_results(late, [words(4) + bytes(4) + words(59, 6)])
    assert late.read().writes() == [(8192 + 16, bytes(4))]


def test_bytes_that_the_host_left_where_nothing_is_bound_yet_are_kept(tmp_path):
    def scene(gpu):
        arena = Arena(gpu)
        arena.write(words(64), 4096)
        arena.unmap()
        ask(gpu, 2)
        with kit.Commands(gpu):
            pass
        with kit.Commands(gpu) as commands:
            publish(gpu, [copied(gpu, commands, arena.buffer(4096), 0, 256)])

    assert_results(record_late(tmp_path, scene), [words(64)])


def test_memory_that_is_not_coherent_is_saved_as_the_device_sees_it(record, c_program, awkward_driver, capfd):
    recorded = record(c_program("non_coherent"), env=awkward_driver("non-coherent"), frames=(3, 3))
    assert capfd.readouterr().out == "0 10\n10 20\n20\n"
    assert [(words[0], words[64]) for words in recorded.replayed()] == [(30, 30)]
    (saved,) = (each for each in recorded.records if isinstance(each, Snapshot) and each.kind == "memory")
    assert np.frombuffer(saved.data.read(), np.uint32)[::64].tolist() == [20, 20]


@pytest.mark.parametrize(("kibibytes", "lacking"), [(1024, 0), (512, 1)])
def test_a_lack_of_memory_does_not_harm_the_program(record_function, awkward_driver, kibibytes, lacking):
    def scene(gpu):
        image = kit.Image(gpu, Format.R32_UINT, (1, 1), data=[struct.pack("<I", 77)], layout=SAMPLED)
        with kit.Commands(gpu):
            pass
        with kit.Commands(gpu) as commands:
            result = commands.read(image)
        return result.read()[0]

    recorded = record_function(scene, env=awkward_driver(f"scarce vkAllocateMemory {kibibytes}"), frames=(2, 2))
    assert recorded.returned == 77
    assert ["not enough memory" in text for text in recorded.notes("start")[0]["lacking"]] == [True] * lacking
    if not lacking:
        assert recorded.replayed(buffer=1) == [[77]]


# Images

_LAYERED = {"layers": 3, "view_type": ImageViewType.TYPE_2D_ARRAY}
# A format, a size, the words in each level, and what else describes the image.
IMAGES = {
    "layers": (Format.R8G8B8A8_UINT, (5, 3), [45, 6, 3], _LAYERED),
    "volume": (Format.R32_UINT, (4, 3, 5), [60, 4], {"view_type": ImageViewType.TYPE_3D}),
    "blocks": (Format.BC1_RGBA_UNORM_BLOCK, (10, 6), [36, 12, 6], _LAYERED),
    "linear": (Format.R8G8B8A8_UNORM, (5, 3), [15], {"tiling": ImageTiling.LINEAR}),
    "depth": (Format.D16_UNORM, (4, 4), [8, 2], {}),
    "wider than the staging buffer": (Format.R32G32B32A32_UINT, (1024, 1030), [4096 * 1030], {}),
}


@on_each_driver
@pytest.mark.parametrize("kind", IMAGES)
def test_every_level_and_layer_is_saved(tmp_path, driver, kind):
    format, size, counts, members = IMAGES[kind]
    levels = [words(count, 100 * level + 1) for level, count in enumerate(counts)]

    def scene(gpu):
        usage = ImageUsageFlags.TRANSFER_SRC | ImageUsageFlags.TRANSFER_DST | ImageUsageFlags.SAMPLED
        image = kit.Image(gpu, format, size, data=levels, levels=len(levels), layout=SAMPLED, usage=usage, **members)
        start(gpu)
        results = [kit.Buffer(gpu, len(level)) for level in levels]
        publish(gpu, results)
        with kit.Commands(gpu) as commands:
            image.transition(commands.handle, SAMPLED, ImageLayout.GENERAL)
            for level, result in enumerate(results):
                region = {"imageSubresource": image.layers_of(level), "imageExtent": image.level_extent(level)}
                commands.vkCmdCopyImageToBuffer(image.handle, ImageLayout.GENERAL, result.handle, [region])

    assert_results(record_late(tmp_path, scene, ["textureCompressionBC"], driver=driver), levels)


def draw_samples(gpu, commands, image, values):
    """Gives each sample its depth and stencil."""
    canvas = kit.Pass(gpu, [kit.Attachment(image, (0, 0))])
    with commands.render(canvas):
        for sample, (depth, stencil) in enumerate(values):
            face = {"passOp": StencilOp.REPLACE, "compareOp": CompareOp.ALWAYS, "writeMask": 255, "reference": stencil}
            state = {"stencilTestEnable": True, "front": face, "back": face, "pSampleMask": [1 << sample]}
            cover(commands, kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, None, **state, **WRITE_DEPTH), depth=depth)


@on_each_driver
@pytest.mark.parametrize("samples", [1, 4])
def test_depth_and_stencil_are_saved(tmp_path, driver, samples):
    values = [(n / 8, 50 * n) for n in range(1, samples + 1)]

    def scene(gpu):
        image = kit.Image(gpu, DEPTH_STENCIL, (4, 4), samples=samples)
        with kit.Commands(gpu) as commands:
            draw_samples(gpu, commands, image, values)
        ask(gpu)
        with kit.Commands(gpu) as commands:
            publish(gpu, read_aspects(gpu, commands, image))

    late = record_late(tmp_path, scene, driver=driver)
    if samples == 1:
        assert_results(late, [struct.pack("<f", 1 / 8) * 16, bytes([50] * 16)])
    else:
        assert_results(late, [np.float32([(each[n], 0, 0, 1) for each in values] * 16).tobytes() for n in (0, 1)])


@on_each_driver
@pytest.mark.parametrize(
    ("format", "vector", "sign"),
    [
        (Format.R16G16B16A16_SFLOAT, "vec4", -1),
        (Format.R8G8B8A8_UINT, "uvec4", 1),
        (Format.R16G16B16A16_SINT, "ivec4", -1),
    ],
)
def test_each_sample_of_a_colour_is_saved(tmp_path, driver, format, vector, sign):
    fragment = f"""layout(location = 0) out {vector} result;
        void main() {{ result = {vector}({sign} * ivec4(gl_FragCoord.xy, gl_SampleID, 7)); }}"""

    def scene(gpu):
        image = kit.Image(gpu, format, (70, 3), samples=4)
        canvas = kit.Pass(gpu, [kit.Attachment(image, (0, 0, 0, 0))])
        with kit.Commands(gpu) as commands, commands.render(canvas):
            cover(commands, kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, fragment))
        ask(gpu)
        with kit.Commands(gpu) as commands:
            publish(gpu, [read_samples(gpu, commands, image, COLOR)])

    expected = sign * np.array([(x, y, n, 7) for y in range(3) for x in range(70) for n in range(4)])
    late = record_late(tmp_path, scene, ["sampleRateShading"], driver=driver)
    assert_results(late, [np.float32(expected).tobytes()])


@on_each_driver
def test_an_attachment_is_given_usage_that_an_imageless_framebuffer_does_not_see(tmp_path, driver):
    format = Format.R8G8B8A8_UNORM
    usage, layout = ImageUsageFlags.COLOR_ATTACHMENT, ImageLayout.COLOR_ATTACHMENT_OPTIMAL

    def scene(gpu):
        listed = vk.ImageFormatListCreateInfo(pViewFormats=[format])
        image = kit.Image(gpu, format, (2, 2), samples=4, usage=usage, layout=layout, pNext=listed)
        target = kit.Image(gpu, format, (2, 2), pNext=listed)
        canvas = kit.Pass(gpu, [kit.Attachment(image, (1, 0, 1, 0.2))], imageless=True)
        with kit.Commands(gpu) as commands, commands.render(canvas):
            pass
        ask(gpu)
        with kit.Commands(gpu) as commands:
            with commands.render(kit.Pass(gpu, [kit.Attachment(image, resolve=target)], imageless=True)):
                pass
            publish(gpu, [commands.read(target)])

    late = record_late(tmp_path, scene, ["imagelessFramebuffer"], driver=driver)
    assert_results(late, [bytes([255, 0, 255, 51] * 4)])
    assert changes(late) == ["added VK_IMAGE_USAGE_SAMPLED_BIT to multisampled images, to save their contents"]
    assert late.read().calls("vkCreateImage")[0].args.pCreateInfo.usage == usage
    assert not any(call.args.pCreateInfo.pNext for call in late.read().calls("vkCreateImageView"))


@on_each_driver
def test_every_srgb_code_of_a_sample_survives_being_read_as_a_float(tmp_path, driver):
    fragment = "layout(location = 0) out uvec4 result; void main() { result = uvec4(gl_FragCoord.x); }"

    def scene(gpu):
        image = kit.Image(gpu, Format.R8G8B8A8_SRGB, (256, 1), samples=4, flags=ImageCreateFlags.MUTABLE_FORMAT)
        codes = image.viewed(format=Format.R8G8B8A8_UINT)
        canvas = kit.Pass(gpu, [kit.Attachment(codes, (0, 0, 0, 0))])
        with kit.Commands(gpu) as commands, commands.render(canvas):
            cover(commands, kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, fragment))
        ask(gpu)
        with kit.Commands(gpu) as commands:
            publish(gpu, [read_samples(gpu, commands, codes, COLOR)])

    assert_results(record_late(tmp_path, scene, driver=driver), [np.float32(np.arange(256).repeat(16)).tobytes()])


def test_nothing_is_added_if_no_capture_can_start_later(tmp_path):
    def scene(gpu):
        kit.Image(gpu, Format.R8_UNORM, (1, 1), usage=ImageUsageFlags.SAMPLED)
        start(gpu)

    assert changes(record_late(tmp_path, scene, frames=(1, 1))) == []


def test_of_two_images_in_the_same_memory_the_later_used_is_saved(tmp_path):
    def scene(gpu):
        arena = Arena(gpu, mapped=False)
        images = [gpu.own("Image", arena.image(0, ImageTiling.OPTIMAL)) for _ in range(2)]
        for image, byte in ((images[1], 9), (images[0], 5)):
            with kit.Commands(gpu) as commands:
                clear_image(commands, image, byte)
        ask(gpu)
        with kit.Commands(gpu) as commands:
            result = kit.Buffer(gpu, 4, "result 0")
            region = {"imageSubresource": (COLOR, 0, 0, 1), "imageExtent": (1, 1, 1)}
            commands.vkCmdCopyImageToBuffer(images[0], ImageLayout.GENERAL, result.handle, [region])

    late = record_late(tmp_path, scene)
    assert_results(late, [bytes([5] * 4)])
    assert len(snapshots(late, "image")) == 1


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
        image = kit.Image(gpu, Format.R8_UNORM, (2, 2), levels=2, layout=ImageLayout.UNDEFINED, **_LAYERED)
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
