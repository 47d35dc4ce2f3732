"""Captures that start in mid-run: what is kept until then, and when they start and end."""

import struct

import numpy as np
import pytest

import replayer
from fixtures.scenes import descriptors
from tests.layer.late import ask, at_every_submit, record_late
from tests.layer.recorded import Recorded
from vkcapture import launch
from vkcapture.api import Recorder, kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import (
    CompositeAlphaFlagsKHR,
    DescriptorType,
    Format,
    ImageUsageFlags,
    PipelineBindPoint,
    PipelineStageFlags,
    PresentModeKHR,
    SemaphoreType,
    ShaderStageFlags,
)

COUNT = "layout(binding = 0) buffer Result { uint count; }; void main() { count += 1; }"


def counter(gpu):
    """A command buffer, recorded once, that adds one to the result."""
    result, commands = kit.Buffer(gpu, 4, "result"), kit.Commands(gpu)
    commands.bind(kit.compute_pipeline(gpu, COUNT, [kit.storage(result)]))
    commands.dispatch()
    return commands.end()


def run(gpu, commands, times=1):
    for _ in range(times):
        gpu.api.vkQueueSubmit(gpu.queue, [{"pCommandBuffers": commands}])
        gpu.api.vkQueueWaitIdle(gpu.queue)


def frames_of(recorded):
    return [end.frame for end in recorded.frame_ends()]


def matches(file):
    with replayer.open(file) as session:
        return {check.matches for check in session.verify()} == {True}


@pytest.mark.parametrize(("frames", "last"), [((1, 2), 2), ((4, 4), 4), ((3, 5), 5), ((5, None), 6)])
def test_a_range_has_the_programs_own_frames_and_their_results(tmp_path, frames, last):
    late = record_late(tmp_path, lambda gpu: run(gpu, counter(gpu), 6), frames=frames)
    recorded = late.read()
    assert (frames_of(recorded), recorded.complete) == (list(range(frames[0], last + 1)), True)
    assert len(recorded.calls("vkQueueSubmit")) == last + 1 - frames[0]
    assert [note["frame"] for note in recorded.notes("start")] == [frames[0]] * (frames[0] > 1)
    assert late.values(dtype=np.uint32) == [last]
    assert [data for _, data in recorded.readbacks()] == [struct.pack("<I", n) for n in range(frames[0], last + 1)]


def test_each_trigger_gives_a_whole_file_named_after_its_first_frame(tmp_path):
    def scene(gpu):
        commands = counter(gpu)
        for skipped, frames in ((2, 1), (0, 2), (3, 1)):
            run(gpu, commands, skipped)
            ask(gpu, frames)
            run(gpu, commands, frames)
        run(gpu, commands)

    late = record_late(tmp_path, scene)
    assert [file.name for file in late.recording.files] == ["out.vkcap", "out.frame4.vkcap", "out.frame9.vkcap"]
    assert [frames_of(late.read(n)) for n in range(3)] == [[3], [4, 5], [9]]
    assert [late.values(n, np.uint32) for n in range(3)] == [[3], [5], [9]]
    assert all(map(matches, late.recording.files))


def test_a_label_with_a_wrong_count_is_reported_and_starts_nothing(tmp_path):
    late = record_late(tmp_path, lambda gpu: (ask(gpu, "two"), run(gpu, [])))
    assert (late.recording.files, "is ignored" in late.recording.messages[0]) == ((), True)


@pytest.mark.pitfall(11)
def test_a_pipeline_outlives_what_it_was_made_from(tmp_path):
    def scene(gpu):
        api, bindings = gpu.api, [kit.storage(kit.Buffer(gpu, 4, "result"))]
        layout = kit.set_layout(gpu, bindings)
        lasting, made = kit.pipeline_layout(gpu, [layout]), kit.descriptor_set(gpu, bindings, layout)
        api.vkUpdateDescriptorSets(gpu.device, [bindings[0].write(0, dstSet=made)], [])
        lasting_objects, gpu.cleanup = gpu.cleanup, type(gpu.cleanup)()
        with gpu.cleanup:
            stage = kit.shader_stage(gpu, "comp", COUNT)
            passing = kit.pipeline_layout(gpu, [kit.set_layout(gpu, bindings)])
            dropped, kept = api.vkCreateComputePipelines(gpu.device, 0, [{"stage": stage, "layout": passing}] * 2)
            gpu.own("Pipeline", dropped)
        gpu.cleanup = lasting_objects
        pipeline = kit.Pipeline(gpu.own("Pipeline", kept), PipelineBindPoint.COMPUTE, lasting, [made])
        run(gpu, [])
        with kit.Commands(gpu) as commands:
            commands.bind(pipeline)
            commands.dispatch(1)

    late = record_late(tmp_path, scene, ["maintenance4"], frames=(2, 2))
    assert late.values(dtype=np.uint32) == [1]
    names = [call.command for call in late.read().calls()]
    ended = [name for name in names[: names.index("vkQueueSubmit")] if "Destroy" in name]
    assert ended == [
        f"vkDestroy{kind}" for kind in ("Pipeline", "PipelineLayout", "DescriptorSetLayout", "ShaderModule")
    ]


@pytest.mark.parametrize("way", ["write", "template", "copy"])
def test_descriptors_that_spilled_are_where_they_landed(tmp_path, way):
    needed = ["VK_KHR_descriptor_update_template"]
    late = record_late(tmp_path, at_every_submit(descriptors.overflowing, way), needed)
    assert late.read(-1).readbacks()[0][1][:20] == struct.pack("<5f", 1, 6, 7, 8, 9)
    assert matches(late.recording.files[-1])


def test_an_inline_block_has_its_latest_bytes(tmp_path):
    def scene(gpu):
        shader = """layout(binding = 0) buffer Result { vec4 result; }; layout(binding = 1) uniform In { vec4 given; };
            void main() { result = given; }"""
        block = kit.inline_block(struct.pack("<4f", 1, 2, 3, 4))
        pipeline = kit.compute_pipeline(gpu, shader, [kit.storage(kit.Buffer(gpu, 16, "result")), block])
        change = kit.inline_block(struct.pack("<f", 7)).write(1, dstSet=pipeline.sets[0], dstArrayElement=8)
        gpu.api.vkUpdateDescriptorSets(gpu.device, [change], [])
        ask(gpu)
        with kit.Commands(gpu) as commands:
            commands.bind(pipeline)
            commands.dispatch()

    assert record_late(tmp_path, scene, ["inlineUniformBlock"]).values() == [1, 2, 7, 4]


def test_only_the_latest_name_and_what_can_still_be_used_are_kept(tmp_path):
    def scene(gpu):
        kept = kit.Buffer(gpu, 16)
        bindings = [kit.array(*[kit.uniform(kept)] * 3)]
        made = kit.descriptor_set(gpu, bindings, kit.set_layout(gpu, bindings))
        lasting_objects, gpu.cleanup = gpu.cleanup, type(gpu.cleanup)()
        with gpu.cleanup:
            passing = kit.Buffer(gpu, 32)
            written = kit.array(kit.uniform(kept), kit.uniform(passing), kit.uniform(kept, 0, 8))
            gpu.api.vkUpdateDescriptorSets(gpu.device, [written.write(0, dstSet=made)], [])
            with kit.Commands(gpu) as commands:
                commands.vkCmdFillBuffer(passing.handle, 0, 4, 1)
        gpu.cleanup = lasting_objects
        for name in ("first", "second"):
            gpu.name("Buffer", kept.handle, name)
        ask(gpu)
        run(gpu, [])

    recorded = record_late(tmp_path, scene).read()
    assert [call.args.pCreateInfo.size for call in recorded.calls("vkCreateBuffer")] == [16]
    assert [call.args.pNameInfo.pObjectName for call in recorded.calls("vkSetDebugUtilsObjectNameEXT")] == ["second"]
    writes = [call.args.pDescriptorWrites[0] for call in recorded.calls("vkUpdateDescriptorSets")]
    assert [(write.dstArrayElement, write.descriptorCount) for write in writes] == [(0, 1), (2, 1)]
    assert recorded.calls("vkCmdFillBuffer") == []


def test_replay_names_a_command_buffer_that_has_no_calls_in_the_file(tmp_path):
    with Recorder(tmp_path / "out.vkcap") as api, kit.Gpu(api) as gpu:
        run(gpu, api.vkAllocateCommandBuffers(gpu.device, {"commandPool": gpu.command_pool, "commandBufferCount": 1}))
    with replayer.open(tmp_path / "out.vkcap") as session:
        assert ["was invalid when the capture started" in each.what for each in session.frames[0].omissions] == [True]


def test_a_copied_descriptor_keeps_the_immutable_sampler_of_its_source(tmp_path):
    def scene(gpu):
        sampler, bindings = kit.sampler(gpu), [kit.sampled(kit.Image(gpu, Format.R8_UNORM, (1, 1)), 0)]
        fixed = (0, DescriptorType.COMBINED_IMAGE_SAMPLER, 1, ShaderStageFlags.ALL, [sampler])
        source = kit.descriptor_set(gpu, bindings, gpu.create("DescriptorSetLayout", pBindings=[fixed]))
        target = kit.descriptor_set(gpu, bindings, kit.set_layout(gpu, bindings))
        copy = {"srcSet": source, "dstSet": target, "descriptorCount": 1}
        gpu.api.vkUpdateDescriptorSets(gpu.device, [bindings[0].write(0, dstSet=source)], [copy])
        ask(gpu)
        run(gpu, [])

    recorded = record_late(tmp_path, scene).read()
    writes = [call.args.pDescriptorWrites[0] for call in recorded.calls("vkUpdateDescriptorSets")]
    assert [write.pImageInfo[0].sampler for write in writes] == [recorded.calls("vkCreateSampler")[0].args.pSampler] * 2


def test_a_command_buffer_may_be_half_recorded_at_the_start(tmp_path):
    def scene(gpu):
        result = kit.Buffer(gpu, 8192, "result")
        with kit.Commands(gpu) as commands:
            commands.vkCmdUpdateBuffer(result.handle, 0, np.arange(2047, dtype=np.uint32).tobytes())
            run(gpu, [])
            commands.vkCmdFillBuffer(result.handle, 8188, 4, 2047)

    assert record_late(tmp_path, scene, frames=(2, 2)).values(dtype=np.uint32) == list(range(2048))


def test_a_swapchain_does_not_keep_those_that_it_replaced(tmp_path, lavapipe_env, monkeypatch):
    def scene(gpu):
        api, swapchain = gpu.api, 0
        surface = kit.window._surface(gpu, (32, 32), Format.B8G8R8A8_SRGB)
        limits = api.vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu.physical_device, surface)
        info = {
            "surface": surface, "minImageCount": limits.minImageCount, "imageFormat": Format.B8G8R8A8_SRGB,
            "imageExtent": (32, 32), "imageArrayLayers": 1, "imageUsage": ImageUsageFlags.COLOR_ATTACHMENT,
            "preTransform": limits.currentTransform, "compositeAlpha": CompositeAlphaFlagsKHR.OPAQUE_KHR,
            "presentMode": PresentModeKHR.FIFO_KHR,
        }  # fmt: skip
        for _ in range(4):
            old, swapchain = swapchain, api.vkCreateSwapchainKHR(gpu.device, info | {"oldSwapchain": swapchain})
            api.vkGetSwapchainImagesKHR(gpu.device, swapchain)
            api.vkDestroySwapchainKHR(gpu.device, old)
        gpu.own("SwapchainKHR", swapchain)
        ask(gpu)
        run(gpu, [])

    monkeypatch.setenv("DISPLAY", lavapipe_env["DISPLAY"])
    recorded = record_late(tmp_path, scene, ["VK_KHR_swapchain"]).read()
    assert [len(recorded.calls(name)) for name in ("vkCreateSwapchainKHR", "vkGetSwapchainImagesKHR")] == [1, 1]


@pytest.mark.parametrize("moment", ["acquired", "drawn"])
def test_a_request_in_the_middle_of_a_frame_captures_a_whole_one(tmp_path, lavapipe_env, monkeypatch, moment):
    def scene(gpu):
        window, present = kit.Window(gpu, (32, 32)), gpu.api.vkQueuePresentKHR
        for frame in range(1, 5):
            asks = frame == 2 and moment == "drawn"
            gpu.api.vkQueuePresentKHR = lambda *given, asks=asks: (asks and ask(gpu), present(*given))
            with window.frame() as (commands, image):
                if frame == 2 and moment == "acquired":
                    ask(gpu)
                with commands.render(kit.Pass(gpu, [kit.Attachment(image, clear=(frame % 2, 1, 0, 1))])):
                    pass

    monkeypatch.setenv("DISPLAY", lavapipe_env["DISPLAY"])
    late = record_late(tmp_path, scene, ["VK_KHR_swapchain"])
    assert (frames_of(late.read()), matches(late.recording.files[0])) == ([2 if moment == "acquired" else 3], True)


@pytest.mark.parametrize(("signalled_after", "first"), [(1, 2), (3, 4)])
def test_work_that_waits_for_the_program_puts_the_start_off(tmp_path, signalled_after, first):
    def scene(gpu):
        api, commands = gpu.api, counter(gpu)
        timeline = gpu.create("Semaphore", pNext=vk.SemaphoreTypeCreateInfo(semaphoreType=SemaphoreType.TIMELINE))
        waiting = {
            "pNext": vk.TimelineSemaphoreSubmitInfo(pWaitSemaphoreValues=[1]),
            "pWaitSemaphores": [timeline],
            "pWaitDstStageMask": [PipelineStageFlags.ALL_COMMANDS],
            "pCommandBuffers": commands,
        }
        for batch in [waiting, {}, {}][:signalled_after]:
            api.vkQueueSubmit(gpu.queue, [batch])
        api.vkSignalSemaphore(gpu.device, {"semaphore": timeline, "value": 1})
        api.vkQueueWaitIdle(gpu.queue)
        run(gpu, commands, 3)

    late = record_late(tmp_path, scene, ["timelineSemaphore"], frames=(2, 3))
    assert (frames_of(late.read()), late.values(dtype=np.uint32)) == ([first, first + 1], [3])
    put_off = (
        "the capture cannot start at frame 2: submitted work still waits for the program",
        "the capture starts at frame 4 instead of 2",
    )
    assert late.recording.messages == (put_off if first != 2 else ())


def test_a_capture_starts_and_ends_among_busy_threads(record, c_program):
    recorded = record(c_program("threads"), frames=(60, 119), reference=True)
    assert (recorded.status, recorded.messages, frames_of(recorded)) == (0, (), list(range(60, 120)))
    assert matches(recorded.files[0])


def test_every_device_is_in_the_capture(record, c_program):
    recorded = record(c_program("lifetimes"), "open_several", frames=(2, 3))
    assert [note["application"] for note in recorded.notes("instance")] == ["first", "second", "third"]
    assert [end.device for end in recorded.frame_ends()] == [note["device"] for note in recorded.notes("device")[1:]]


def test_a_forked_child_counts_its_own_frames(record, c_program, swiftshader_env):
    recording = record(c_program("lifetimes"), "fork_children", frames=(2, 2), env=swiftshader_env).recording
    assert recording.status == 7
    assert [(frames_of(each), each.complete) for each in (Recorded(recording, n) for n in (0, 1))] == [([2], True)] * 2


@pytest.mark.unsanitized("measures memory")
@pytest.mark.unvalidated("measures memory")
def test_waiting_takes_no_more_memory_with_time_and_no_disk(record, c_program, tmp_path, capfd):
    recorded = record(c_program("churn"), frames=(10**6, None))
    early, late = map(int, capfd.readouterr().out.split())
    # The smallest allocation in each of these 6,000 frames would add 192,000 bytes. The driver alone adds about 20,000.
    assert (recorded.status, late - early < 48_000) == (0, True), (early, late)
    assert list(tmp_path.glob("*.vkcap")) == []


def test_a_later_start_needs_no_more_calls(record, c_program):
    assert len({len(record(c_program("churn"), frames=(n, n)).calls()) for n in (25, 2005)}) == 1


@pytest.mark.parametrize("first", [4, 50])
def test_frames_that_never_come_leave_an_older_file_alone(record, c_program, tmp_path, first):
    (tmp_path / "out.vkcap").write_text("older")
    recorded = record(c_program("lifetimes"), "open_several", frames=(first, first))
    assert recorded.messages == (
        f"the program ended after 3 frames, so frame {first} never came",
        "nothing was written",
    )
    assert [file.read_text() for file in tmp_path.glob("*.vkcap")] == ["older"]


def test_a_range_that_is_cut_short_says_so(record, c_program):
    recorded = record(c_program("lifetimes"), "open_several", frames=(3, 9))
    assert (frames_of(recorded), recorded.messages) == ([3], ("the program ended after frame 3, before frame 9 came",))


@pytest.mark.parametrize("frames", [(0, 2), (3, 2), (1, 0)])
def test_a_wrong_range_is_refused(tmp_path, frames):
    with pytest.raises(launch.RecordError, match="frames count from 1"):
        launch.record(["true"], tmp_path / "out.vkcap", frames=frames)
