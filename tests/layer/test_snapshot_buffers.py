"""The buffers and memory from which a capture starts in mid-run."""

import struct

import numpy as np
import pytest

from tests.layer.arena import WHOLE, Arena
from tests.layer.late import ask, record_late
from tests.layer.snapshots import (
    SAMPLED,
    assert_results,
    changes,
    copied,
    on_each_driver,
    publish,
    snapshots,
    words,
)
from vkcapture.api import kit
from vkcapture.format import Snapshot
from vkcapture.schema.enums import (
    BufferUsageFlags,
    Format,
)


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
