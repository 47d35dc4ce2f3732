"""What `Recorder` puts in a capture besides the calls themselves."""

from contextlib import ExitStack
from itertools import pairwise

import pytest

from tests.support.docs import example
from vkcapture.api import Recorder, VulkanError, kit
from vkcapture.api import structs as vk
from vkcapture.format import Call, CaptureReader, Fact, FrameEnd, MemoryWrite
from vkcapture.schema.enums import Format, FrameBoundaryFlagsEXT, ImageTiling, MemoryPropertyFlags


@pytest.fixture
def record(tmp_path):
    """Runs a script on a `Gpu`. Gives what it returned, and the open capture."""
    with ExitStack() as stack:

        def run(script, **options):
            with Recorder(tmp_path / "a.vkcap") as api, kit.Gpu(api, "tested", **options) as gpu:
                returned = script(gpu)
            return returned, stack.enter_context(CaptureReader(tmp_path / "a.vkcap"))

        yield run


def frame_ends(reader):
    """Each end's number and reason, and the call before it."""
    pairs = pairwise(reader.records())
    return [(end.frame, end.reason, before.name) for before, end in pairs if isinstance(end, FrameEnd)]


def submit(gpu, **members):
    gpu.api.vkQueueSubmit(gpu.queue, [members])


def test_without_a_swapchain_each_submit_is_a_frame(record):
    _, reader = record(lambda gpu: (submit(gpu), gpu.api.vkQueueSubmit2(gpu.queue, [])))
    assert frame_ends(reader) == [(1, "submit", "vkQueueSubmit"), (2, "submit", "vkQueueSubmit2")]


def test_with_a_swapchain_presents_end_frames_and_later_work_is_one_more(record):
    def script(gpu):
        window = kit.Window(gpu, (4, 4))
        submit(gpu)
        for _ in range(3):
            with window.frame():
                pass
        submit(gpu)

    _, reader = record(script, extensions=["VK_KHR_swapchain"])
    presents = [(frame, "present", "vkQueuePresentKHR") for frame in (1, 2, 3)]
    assert frame_ends(reader) == [*presents, (4, "exit", "vkDestroyInstance")]
    assert [call.args.pImageIndex for call in reader.calls() if call.name == "vkAcquireNextImageKHR"] == [0, 1, 0]


def test_with_frame_boundaries_only_marked_submits_end_frames(record):
    marks = [None, vk.FrameBoundaryEXT(), vk.FrameBoundaryEXT(flags=FrameBoundaryFlagsEXT.FRAME_END_EXT)]
    _, reader = record(lambda gpu: [submit(gpu, pNext=mark) for mark in marks], extensions=["VK_EXT_frame_boundary"])
    assert frame_ends(reader) == [(1, "boundary", "vkQueueSubmit")]


def test_every_host_write_is_recorded_in_order_at_its_place_in_the_allocation(record):
    def script(gpu):
        memory = gpu.allocate(vk.MemoryRequirements(size=256, memoryTypeBits=0xFF), MemoryPropertyFlags.HOST_VISIBLE)
        mapping = gpu.api.vkMapMemory(gpu.device, memory, 64, 32)
        for _ in range(2):
            mapping.write(b"same", 8)
            submit(gpu)
        return memory

    memory, reader = record(script)
    seen = [
        (found.memory, found.offset, found.data.read()) if isinstance(found, MemoryWrite) else "submit"
        for found in reader.records()
        if isinstance(found, MemoryWrite) or (isinstance(found, Call) and found.name == "vkQueueSubmit")
    ]
    assert seen == [(memory, 72, b"same"), "submit"] * 2


def test_notes_describe_the_instance_and_what_the_device_enabled(record):
    device, reader = record(lambda gpu: gpu.device, features=["depthClamp", "dynamicRendering"])
    notes = {note.kind: note.values for note in reader.notes}
    assert notes["instance"]["application"] == "tested"
    assert (notes["device"]["device"], notes["device"]["features"]) == (device, ("depthClamp", "dynamicRendering"))
    assert notes["device"]["limits"]["subPixelPrecisionBits"] == 8
    assert reader.complete


def test_a_linear_images_fact_has_the_layout_that_the_script_was_told(record):
    def script(gpu):
        shape = {"extent": (20, 3, 1), "mipLevels": 2, "arrayLayers": 1, "samples": 1}
        image = gpu.create("Image", format=Format.R8G8B8A8_UNORM, tiling=ImageTiling.LINEAR, **shape)
        return image, [gpu.api.vkGetImageSubresourceLayout(gpu.device, image, (1, level, 0)) for level in range(2)]

    (image, layouts), reader = record(script)
    (fact,) = (found for found in reader.records() if isinstance(found, Fact))
    assert [layout[:3] for layout in layouts] == [(0, 384, 128), (384, 64, 64)]
    assert fact.values == {"image": image, "size": 448, "layouts": ((1, 0, 0, *layouts[0]), (1, 1, 0, *layouts[1]))}


def test_addresses_in_the_program_are_not_recorded(record):
    _, reader = record(lambda gpu: gpu.api.vkCreateXlibSurfaceKHR(gpu.instance, {"dpy": 0x1000, "window": 5}))
    (info,) = (call.args.pCreateInfo for call in reader.calls() if call.name == "vkCreateXlibSurfaceKHR")
    assert (info.dpy, info.window) == (None, None)


def test_results_that_need_a_device_are_refused_and_the_capture_stays_whole(record):
    def script(gpu):
        with pytest.raises(VulkanError, match="memory cannot be read"):
            kit.Buffer(gpu, 4).read()
        with pytest.raises(VulkanError, match="cannot answer vkGetSemaphoreCounterValue"):
            gpu.api.vkGetSemaphoreCounterValue(gpu.device, gpu.create("Semaphore"))

    _, reader = record(script)
    assert reader.complete
    assert "vkGetSemaphoreCounterValue" not in reader.command_counts


@pytest.mark.parametrize(
    ("heading", "file", "command"),
    [("A triangle", "triangle.vkcap", "vkCmdDraw"), ("Calling commands", "buffer.vkcap", "vkCreateBuffer")],
)
def test_the_manuals_examples_write_their_captures(heading, file, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(example("scripting.md", heading), {})
    with CaptureReader(file) as reader:
        assert (reader.complete, reader.command_counts[command]) == (True, 1)
