"""Files put together by hand from docs/format.md, as the layer or another release might write them."""

import struct

import msgpack
import pytest

from tests.support.captures import HEADER_BYTES, call, packed, raw_chunk, unfinished
from vkcapture.format import CaptureError, CaptureReader, Union, describe

WAIT = [0, 16, "vkQueueWaitIdle", "VkResult", [["queue", "VkQueue", 0]]]


def test_the_tail_follows_the_chunks(tmp_path):
    path = unfinished(tmp_path / "a", [raw_chunk([WAIT, [16, 1, 0, 5]])], packed([[16, 1, 0, 6], [4, 1, 3, "submit"]]))
    with CaptureReader(path) as reader:
        assert [(found.index, found.args.queue) for found in reader.calls(1)] == [(0, 5), (1, 6)]
        assert (reader.call_count, reader.frame_count, reader.complete, reader.damage) == (2, 1, False, None)


def test_only_an_enter_that_its_thread_never_followed_up_is_in_flight(tmp_path):
    records = [WAIT, [2, 16, 1, None, 5], [2, 16, 2, None, 6], [16, 1, 0, 5], [16, 3, 0, 7]]
    with CaptureReader(unfinished(tmp_path / "a", [raw_chunk(records[:3])], packed(records[3:]))) as reader:
        assert [(found.thread, found.result, found.args.queue) for found in reader.in_flight] == [(2, None, 6)]
        assert [found.thread for found in reader.calls()] == [1, 3]


def test_a_result_corrects_its_threads_latest_call_across_a_chunks_end(tmp_path):
    chunk = raw_chunk([WAIT, [16, 1, 0, 5], [16, 1, 0, 5], [16, 2, 0, 6]])
    with CaptureReader(unfinished(tmp_path / "a", [chunk], packed([[3, 1, -4], [16, 1, 0, 5]]))) as reader:
        assert [found.result for found in reader.calls()] == [0, -4, 0, 0]


def test_known_types_get_todays_names_and_unknown_ones_keep_the_files(tmp_path):
    records = [
        [
            0,
            16,
            "vkTrimCommandPoolKHR",
            "void",
            [["a", "VkDevice", 0], ["b", "VkCommandPool", 0], ["c", "uint32_t", 0]],
        ],
        [16, 1, None, 1, 2, 3],
        [0, 17, "vkFuture", "void", [["pInfo", "VkFutureInfo", 0], ["mode", "VkFutureMode", 0]]],
        [1, "VkExtent2D", None, False, [["w", "uint32_t", 0], ["h", "uint32_t", 0]]],
        [1, "VkFutureChoice", None, True, [["number", "float", 0], ["sizes", "VkExtent2D", 1]]],
        [
            1,
            "VkFutureInfo",
            77,
            False,
            [["sType", "VkStructureType", 0], ["pNext", "void", 0], ["choice", "VkFutureChoice", 0]],
        ],
        [17, 1, None, [77, [[123456], [77, None, [0, 1.5]]], [1, [[3, 4]]]], 9],
    ]
    with CaptureReader(unfinished(tmp_path / "a", tail=packed(records))) as reader:
        trim, future = reader.calls()
    assert (trim.name, trim.command, trim.args.commandPool) == ("vkTrimCommandPoolKHR", "vkTrimCommandPool", 2)
    info = future.args.pInfo
    assert (future.args.mode, info.choice.value[0].height, info.pNext[0].sType) == (9, 4, 123456)
    assert info.chained("VkFutureInfo").choice == Union("number", 1.5)
    assert describe(future)["pInfo"]["choice"] == {"sizes": [{"width": 3, "height": 4}]}


def test_broken_utf8_is_replaced(tmp_path):
    tail = packed([[6, "change", {"text": "a?b"}]]).replace(b"?", b"\xff")
    with CaptureReader(unfinished(tmp_path / "a", tail=tail)) as reader:
        assert reader.notes[0].values["text"] == "a\ufffdb"


def test_a_host_write_cannot_take_its_bytes_from_the_drivers_results(tmp_path):
    blob = msgpack.ExtType(1, struct.pack("<2Q", 6, HEADER_BYTES))
    tail = packed([[8, "readback", {}, blob], [5, 1, 0, blob, False]])
    with CaptureReader(unfinished(tmp_path / "a", [raw_chunk(b"driver", "reference")], tail)) as reader:
        reference, host_write = reader.records(references=True)
        assert reference.data.read() == b"driver"
        with pytest.raises(CaptureError, match="damaged"):
            host_write.data.read()


def test_descriptions_name_what_has_a_name_and_are_plain_json():
    info = {
        "magFilter": 1,
        "minFilter": 99,
        "flags": 1 << 30,
        "compareEnable": 1,
        "minLod": 0.1,
        "maxLod": float("inf"),
    }
    described = describe(call("vkCreateSampler", pCreateInfo=info))["pCreateInfo"]
    assert [described[member] for member in info] == ["VK_FILTER_LINEAR", 99, [1 << 30], True, 0.1, "inf"]
    assert described["compareEnable"] is True
    pushed = describe(call("vkCmdPushConstants", stageFlags=0x11, pValues=b"\xab" * 40))
    assert pushed["stageFlags"] == ["VK_SHADER_STAGE_VERTEX_BIT", "VK_SHADER_STAGE_FRAGMENT_BIT"]
    assert pushed["pValues"] == {"size": 40, "hex": "ab" * 32 + "..."}
    cleared = describe(call("vkCmdClearColorImage", pColor={"float32": (0.2, 0, 0, float("nan"))}))
    assert cleared["pColor"]["float32"] == [0.2, 0, 0, "nan"]
