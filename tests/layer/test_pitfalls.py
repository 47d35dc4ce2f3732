"""Every row of docs/pitfalls.md has a test that goes through the layer. Here are those that fit nowhere else."""

import re
import subprocess
import sys

import numpy as np
import pytest

import replayer
from fixtures.scenes import framebuffers, memory, passes, pipelines
from tests.layer.arena import Arena
from tests.layer.conftest import ROOT
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import AttachmentStoreOp, BufferUsageFlags, Format, ImageAspectFlags

ROWS = list(range(1, 30))
_LIST_ROWS = """
import sys, pytest

class Rows:
    def pytest_collection_finish(self, session):
        for item in session.items:
            if not hasattr(item, "callspec") or item.callspec.params.get("run", "layer") == "layer":
                print(*(f"row={mark.args[0]}" for mark in item.iter_markers("pitfall")))

sys.exit(pytest.main(["--collect-only", "-qq", *sys.argv[1:]], [Rows()]))"""


def test_every_row_has_a_test_that_a_driver_here_can_run():
    files = [path for path in (ROOT / "tests").rglob("test_*.py") if "mark.pitfall(" in path.read_text()]
    found = subprocess.run([sys.executable, "-c", _LIST_ROWS, *files], capture_output=True, text=True, check=True)
    assert sorted(set(map(int, re.findall(r"row=(\d+)", found.stdout)))) == ROWS
    assert list(map(int, re.findall(r"^\| (\d+) ", (ROOT / "docs" / "pitfalls.md").read_text(), re.M))) == ROWS


@pytest.mark.pitfall(5)
@pytest.mark.pitfall(26)
def test_a_program_that_never_presents_has_a_frame_for_each_submit(record, c_program):
    recorded = record(c_program("counting"), "4")
    assert [words[len(words) // 2] for words in recorded.replayed()] == [1, 2, 3, 4]


@pytest.mark.pitfall(6)
def test_memory_that_is_not_coherent_follows_flushes_and_invalidations(record, c_program, awkward_driver, capfd):
    recorded = record(c_program("non_coherent"), env=awkward_driver("non-coherent"), reference=True)
    assert capfd.readouterr().out == "0 10\n10 20\n20\n"
    assert [(words[0], words[64]) for words in recorded.replayed(frames=[1, 2, 4])] == [(10, 10), (20, 20), (30, 20)]
    writes = [(write.offset, write.data[0], write.uncertain) for write in recorded.memory_writes()]
    assert writes == [(0, 10, False), (0, 20, False), (0, 30, False), (256, 20, True)]
    assert [data[0] for _, data in recorded.readbacks()][:2] == [10, 20]
    with replayer.open(recorded.path) as session:
        assert {check.matches for check in session.verify()} == {True}


@pytest.mark.pitfall(10)
def test_after_a_resize_each_frame_has_the_size_of_its_own_swapchain(record, c_program):
    recorded = record(c_program("resizing", "-l:libxcb.so.1"), reference=True)
    made = [call.args for call in recorded.calls("vkCreateSwapchainKHR")]
    assert [each.pCreateInfo.oldSwapchain for each in made] == [0, made[0].pSwapchain, made[1].pSwapchain]
    with replayer.open(recorded.path) as session:
        found = [frame.output().tolist() for frame in session.frames]
    red, green, blue = ([255 * (n == channel) for n in range(3)] + [255] for channel in range(3))
    assert found == [[[red] * 8] * 4, [[green] * 20] * 30, [[blue] * 5] * 9]
    assert (recorded.status, recorded.verified()) == (0, 3)


@pytest.mark.pitfall(11)
@pytest.mark.unvalidated("older validation layers want a module")
@pytest.mark.parametrize("frames", [None, (2, 2)], ids=["whole", "started later"])
def test_a_stage_may_chain_its_spirv(record_function, frames):
    def program(gpu):
        total = pipelines._Total(gpu)
        code = vk.ShaderModuleCreateInfo(pCode=kit.compile_glsl(pipelines._APPEND, "comp"))
        (made,) = gpu.api.vkCreateComputePipelines(gpu.device, 0, [total.info(7, {"module": 0, "pNext": code})])
        pipeline = total.model._replace(handle=gpu.own("Pipeline", made))
        for _ in range(2):
            with kit.Commands(gpu) as commands:
                commands.bind(pipeline)
                commands.dispatch()

    libraries = ["VK_KHR_pipeline_library", "VK_EXT_graphics_pipeline_library"]
    options = {"features": ["graphicsPipelineLibrary"], "extensions": libraries, "validation": False, "frames": frames}
    assert record_function(program, **options).replayed(frames=[2]) == [[77]]


@pytest.mark.pitfall(12)
def test_each_execution_of_a_secondary_is_an_event_with_its_own_state(record_function):
    def program(gpu):
        passes.secondaries(gpu, [(8, 0, 0, 0), (0, 8, 0, 0)], [0, 1, 0], False)

    with replayer.open(record_function(program).path) as session:
        frame = session.frames[-1]
        found = [frame.picture("color0", draw.number).texels[0, 0, :2].tolist() for draw in frame.draws]
    assert found == [[8, 0], [4, 8], [10, 4]]


@pytest.mark.pitfall(14)
def test_a_suspended_pass_is_resolved_only_at_its_end(record_function):
    def program(gpu):
        framebuffers.suspended(gpu, [2, 4, 8])

    recorded = record_function(program, features=["dynamicRendering"])
    source, target = (call.args.pImage for call in recorded.calls("vkCreateImage"))
    with replayer.open(recorded.path) as session:
        frame = next(frame for frame in session.frames if frame.draws)
        events = [*(draw.number for draw in frame.draws), None]
        found = [[frame.picture(image, event).texels[0, 0, 0] for event in events] for image in (source, target)]
        assert [part.resumes for part in frame.passes] == [False, True, True]
    assert found == [[101, 103, 107, 107], [0, 0, 0, 107]]


@pytest.mark.pitfall(15)
@pytest.mark.parametrize("stored", ["DEPTH", "STENCIL"])
def test_depth_and_stencil_follow_their_own_store_operations(record_function, stored):
    def program(gpu, stored):
        image = kit.Image(gpu, Format.D32_SFLOAT_S8_UINT, (4, 4))
        attachments = {
            f"p{aspect.name.title()}Attachment": {
                "imageView": image.view,
                "imageLayout": image.layout,
                "loadOp": kit.Attachment(image, (0.75, 200)).load_op(),
                "storeOp": AttachmentStoreOp["STORE" if aspect.name == stored else "DONT_CARE"],
                "clearValue": image.clear_value((0.75, 200)),
            }
            for aspect in (ImageAspectFlags.DEPTH, ImageAspectFlags.STENCIL)
        }
        with kit.Commands(gpu) as commands:
            commands.vkCmdBeginRendering({"renderArea": ((0, 0), (4, 4)), "layerCount": 1, **attachments})
            commands.vkCmdEndRendering()
            for aspect in image.aspects:
                commands.read(image, 0, aspect)

    recorded = record_function(program, stored, features=["dynamicRendering"])
    buffers = [call.args.pBuffer for call in recorded.calls("vkCreateBuffer")[-2:]]
    with replayer.open(recorded.path, undefined="poison") as session:
        depth, stencil = (bytes(session.frames[-1].read(buffer)) for buffer in buffers)
    kept = {"DEPTH": depth == np.full(16, 0.75, np.float32).tobytes(), "STENCIL": stencil == bytes([200] * 16)}
    assert [name for name in kept if kept[name]] == [stored]


@pytest.mark.pitfall(17)
def test_a_linear_image_is_not_skewed_whatever_the_pitch(record_function, lavapipe_env, swiftshader_env):
    def program(gpu):
        memory.linear_image(gpu, np.arange(15, dtype=np.uint32).reshape(3, 5))

    pitches = set()
    for env in (lavapipe_env, swiftshader_env):
        recorded = record_function(program, env=env)
        pitches.add(recorded.calls("vkGetImageSubresourceLayout")[0].args.pLayout.rowPitch)
        assert recorded.replayed(-1)[-1] == list(range(15))
    assert len(pitches) == 2


@pytest.mark.pitfall(27)
@pytest.mark.unvalidated("breaks a rule")
def test_a_broken_rule_is_reported_and_replay_goes_on(record_function):
    def program(gpu):
        arena = Arena(gpu)
        whole = arena.buffer(0, 1024)
        part = gpu.create("Buffer", size=256, usage=BufferUsageFlags.TRANSFER_DST)
        gpu.api.vkBindBufferMemory(gpu.device, part, arena.memory, 0)
        with kit.Commands(gpu) as commands:
            commands.vkCmdFillBuffer(part, 0, 512, 1)
            commands.barrier()
            commands.vkCmdFillBuffer(whole.handle, 512, 512, 2)

    recorded = record_function(program, validation=False)
    with replayer.open(recorded.path) as session:
        found = bytes(session.frames[0].read(recorded.calls("vkCreateBuffer")[0].args.pBuffer))
        assert set(np.frombuffer(found[512:], np.uint32)) == {2}
        assert [omission.event for omission in session.omissions] == [
            next(event.number for event in session.frames[0].events if event.command == "vkCmdFillBuffer")
        ]


@pytest.mark.pitfall(29)
def test_exporting_file_descriptors_is_hidden_although_the_driver_has_it(record_function, swiftshader_env):
    def program(gpu):
        names = [each.extensionName for each in gpu.api.vkEnumerateDeviceExtensionProperties(gpu.physical_device)]
        return [name for name in names if name.endswith(("_fd", "_dma_buf"))]

    assert "VK_KHR_external_memory_fd" in record_function(program, env=swiftshader_env, filter=False).returned
    assert record_function(program, env=swiftshader_env).returned == []
