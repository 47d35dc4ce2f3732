import struct

import replayer
from tests.support.captures import call, packed, unfinished, write
from vkcapture.format import Note


def test_what_the_device_lacks_is_named_from_the_notes_and_the_commands(tmp_path):
    enabled = {"extensions": ["VK_KHR_swapchain", "VK_KHR_ray_query"], "features": ["depthClamp", "sparseBinding"]}
    records = [
        Note("device", {"name": "a GPU", **enabled}),
        Note("change", {"text": "hid something"}),
        Note("end", {"reason": "the disk is full"}),
        *(call(name) for name in ("vkCmdDraw", "vkCmdEndRenderingKHR", "vkCmdSetRayTracingPipelineStackSizeKHR")),
    ]
    with replayer.open(write(tmp_path / "notes.vkcap", records)) as session:
        info = session.info
    assert info.unsupported == ["VK_KHR_ray_query", "sparseBinding", "vkCmdSetRayTracingPipelineStackSizeKHR"]
    assert (info.device, info.calls, info.changes) == ("a GPU", 3, ["hid something"])
    assert (info.complete, info.ends_early) == (False, "the disk is full")


def test_the_call_in_flight_is_named_and_listed_last(tmp_path):
    definition = [0, 16, "vkDeviceWaitIdle", "VkResult", [["device", "VkDevice", 0]]]
    tail = packed([definition, [16, 1, 0, 5], [2, 16, 1, None, 5]])
    with replayer.open(unfinished(tmp_path / "hung.vkcap", tail=tail)) as session:
        assert (session.info.in_flight, session.info.calls) == (["vkDeviceWaitIdle"], 2)
        assert [(each.result, each.in_flight) for each in session.calls()] == [("VK_SUCCESS", False), (None, True)]


def test_the_headers_of_pipeline_caches_are_decoded(tmp_path):
    header = struct.pack("<4I", 32, 1, 0x10DE, 0x2204) + bytes(range(16))
    given = [header + b"the driver's own", None, b"no header"]
    records = [call("vkCreatePipelineCache", 0, pCreateInfo={"pInitialData": data}) for data in given]
    with replayer.open(write(tmp_path / "caches.vkcap", records)) as session:
        assert session.info.pipeline_caches == [(48, 0x10DE, 0x2204, bytes(range(16)).hex()), (9, None, None, None)]
