"""The host's writes to mapped memory are recorded, and the device's are not."""

import pytest

from tests.layer.arena import FOREVER, SIDE, WHOLE, Arena, clear_image, let_device_read, submitted, timeline
from vkcapture.api import kit
from vkcapture.schema.enums import ImageLayout, ImageTiling, QueryResultFlags, QueryType

FILL = 0xD0D0D0D0
FILLED = b"\xd0"


@pytest.mark.pitfall(5)
def test_each_submit_sees_what_the_host_wrote_before_it_without_a_flush(record_function):
    def program(gpu):
        arena = Arena(gpu)
        buffer = arena.buffer(4096)
        for text in (b"one.", b"two.", b"two."):
            arena.write(text, 4100)
            let_device_read(arena, buffer)

    recorded = record_function(program)
    assert recorded.writes() == [(4100, b"one."), (4100, b"two.")]
    assert {recorded.neighbour(write, 1) for write in recorded.memory_writes()} == {"vkQueueSubmit"}
    copies = [recorded.replayed(frame, [frame])[0][1] for frame in (1, 2, 3)]
    assert [word.to_bytes(4, "little") for word in copies] == [b"one.", b"two.", b"two."]


def test_a_submit_looks_only_at_the_ranges_that_it_can_reach(record_function):
    def program(gpu):
        arena = Arena(gpu)
        buffer = arena.buffer(0, 1 << 20)
        arena.write(b"used", 512)
        arena.write(b"idle", 8192)
        with kit.Commands(gpu) as commands:
            commands.vkCmdCopyBuffer(buffer.handle, buffer.handle, [(512, 1024, 4)])

    assert record_function(program).writes() == [(512, b"used")]


def test_flush_and_unmap_record_writes_at_their_offsets_in_the_allocation(record_function):
    def program(gpu):
        arena = Arena(gpu, mapped=False)
        arena.map(8192, 4096)
        arena.write(b"sent", 0)
        arena.write(b"kept", 2048)
        gpu.api.vkFlushMappedMemoryRanges(gpu.device, [{"memory": arena.memory, "offset": 8192, "size": 1024}])
        arena.unmap()

    recorded = record_function(program)
    assert recorded.writes() == [(8192, b"sent"), (10240, b"kept")]
    found_at = [recorded.neighbour(write, 1) for write in recorded.memory_writes()]
    assert found_at == ["vkFlushMappedMemoryRanges", "vkUnmapMemory"]


def test_scattered_changes_rebuild_the_memory_exactly(record_function):
    def program(gpu):
        from random import Random

        random, arena = Random(1), Arena(gpu)
        buffer = arena.buffer(0, 40001)
        for _ in range(6):
            for _ in range(40):
                size = random.choice([1, 3, 70, 5000])
                arena.write(random.randbytes(size), random.randrange(40002 - size))
            let_device_read(arena, buffer)
        return arena.read(0, 40001).hex()

    recorded, memory = record_function(program), bytearray(40001)
    for offset, data in recorded.writes():
        memory[offset : offset + len(data)] = data
    assert memory.hex() == recorded.returned


@pytest.mark.parametrize(
    "command",
    [
        "vkWaitForFences",
        "vkGetFenceStatus",
        "vkWaitSemaphores",
        "vkGetSemaphoreCounterValue",
        "vkQueueWaitIdle",
        "vkDeviceWaitIdle",
    ],
)
def test_once_work_is_known_complete_restoring_what_it_overwrote_is_a_host_write(record_function, command):
    def program(gpu, command):
        api, device, arena = gpu.api, gpu.device, Arena(gpu)
        buffer, fence, done = arena.buffer(0), gpu.create("Fence"), timeline(gpu)
        arena.write(b"mine", 8)
        let_device_read(arena, buffer)
        with submitted(gpu) as commands:
            commands.vkCmdFillBuffer(buffer.handle, 0, WHOLE, FILL)
        with submitted(gpu, fence=fence, signal=(done, 5)):
            pass
        is_complete = {
            "vkWaitForFences": lambda: api.vkWaitForFences(device, [fence], False, FOREVER) == 0,
            "vkGetFenceStatus": lambda: api.vkGetFenceStatus(device, fence) == 0,
            "vkWaitSemaphores": lambda: (
                not api.vkWaitSemaphores(device, {"pSemaphores": [done], "pValues": [5]}, FOREVER)
            ),
            "vkGetSemaphoreCounterValue": lambda: api.vkGetSemaphoreCounterValue(device, done) == 5,
            "vkQueueWaitIdle": lambda: api.vkQueueWaitIdle(gpu.queue) == 0,
            "vkDeviceWaitIdle": lambda: api.vkDeviceWaitIdle(device) == 0,
        }[command]
        while not is_complete():
            pass
        arena.write(b"mine", 8)
        arena.unmap()

    recorded = record_function(program, command, features=["timelineSemaphore"], reference=True)
    assert recorded.writes() == [(8, b"mine"), (8, b"mine")]
    assert recorded.readbacks()[-1] == (0, FILLED * 256)
    assert recorded.neighbour(recorded.references("readback")[-1], -1) == command


@pytest.mark.pitfall(6)
def test_what_pending_work_has_written_is_not_taken_for_the_hosts(record_function):
    def program(gpu):
        arena = Arena(gpu)
        buffer = arena.buffer(0)
        with submitted(gpu) as commands:
            commands.vkCmdFillBuffer(buffer.handle, 0, 128, FILL)
        while arena.read(124, 4) != FILLED * 4:
            pass
        arena.write(b"next", 128)
        let_device_read(arena, buffer)

    recorded = record_function(program)
    assert recorded.writes() == [(128, b"next")]
    assert recorded.replayed(1, [2])[0][:33] == [FILL] * 32 + [int.from_bytes(b"next", "little")]


@pytest.mark.pitfall(6)
def test_no_result_of_the_device_is_carried_between_two_host_writes(record_function):
    def program(gpu):
        arena = Arena(gpu)
        buffer = arena.buffer(0)
        with kit.Commands(gpu) as commands:
            commands.vkCmdFillBuffer(buffer.handle, 0, WHOLE, FILL)
        arena.write(b"left", 0)
        arena.write(b"rite", 8)
        arena.unmap()

    recorded = record_function(program)
    assert recorded.writes() == [(0, b"left"), (8, b"rite")]
    assert recorded.replayed(frames=[1])[0][3:] == [FILL] * 61


def test_what_the_device_wrote_before_the_map_is_a_readback_at_the_map(record_function):
    def program(gpu):
        arena = Arena(gpu, mapped=False)
        buffer = arena.buffer(512)
        with kit.Commands(gpu) as commands:
            commands.vkCmdUpdateBuffer(buffer.handle, 4, b"computed")
        arena.map()
        arena.unmap()

    recorded = record_function(program, reference=True)
    (reference,) = recorded.references("readback")
    assert (recorded.writes(), reference.data) == ([], b"computed")
    assert reference.values == {
        "frame": 1,
        "resource": recorded.calls("vkCreateBuffer")[0].args.pBuffer,
        "memory": recorded.calls("vkAllocateMemory")[0].args.pMemory,
        "offset": 516,
    }
    assert recorded.neighbour(reference, -1) == "vkMapMemory"


def test_a_readback_waits_for_the_last_pending_writer(record_function):
    def program(gpu):
        buffer, fence, gate = Arena(gpu).buffer(0, 8), gpu.create("Fence"), timeline(gpu)
        with submitted(gpu, fence=fence) as commands:
            commands.vkCmdUpdateBuffer(buffer.handle, 0, b"earlyone")
        with submitted(gpu, wait=(gate, 1)) as commands:
            commands.vkCmdUpdateBuffer(buffer.handle, 4, b"late")
        gpu.api.vkWaitForFences(gpu.device, [fence], True, FOREVER)
        gpu.api.vkSignalSemaphore(gpu.device, {"semaphore": gate, "value": 1})

    recorded = record_function(program, features=["timelineSemaphore"], reference=True)
    assert recorded.readbacks() == [(0, b"earl"), (4, b"late")]


@pytest.mark.pitfall(21)
def test_inputs_written_after_the_submit_are_recorded_before_the_signal_that_starts_it(record_function):
    def program(gpu):
        arena, gate = Arena(gpu), timeline(gpu)
        buffer = arena.buffer(0)
        with submitted(gpu, wait=(gate, 1)) as commands:
            commands.vkCmdCopyBuffer(buffer.handle, buffer.handle, [(0, 64, 4)])
            commands.barrier()
            commands.vkCmdFillBuffer(buffer.handle, 0, 4, FILL)
        arena.write(b"late")
        gpu.api.vkSignalSemaphore(gpu.device, {"semaphore": gate, "value": 1})

    recorded = record_function(program, features=["timelineSemaphore"], reference=True)
    assert recorded.writes() == [(0, b"late")]
    assert recorded.neighbour(recorded.memory_writes()[0], 1) == "vkSignalSemaphore"
    assert recorded.readbacks() == [(0, FILLED * 4), (64, b"late")]
    assert recorded.verified()


def test_an_optimal_image_in_a_mapped_allocation_is_neither_a_write_nor_a_readback(record_function):
    def program(gpu):
        arena = Arena(gpu)
        image = gpu.own("Image", arena.image(8192, ImageTiling.OPTIMAL))
        with kit.Commands(gpu) as commands:
            clear_image(commands, image, FILLED[0])
        arena.write(b"host")
        drawn = arena.read(8192, 4).hex()
        arena.unmap()
        return drawn

    recorded = record_function(program, reference=True)
    assert recorded.returned == "d0d0d0d0"
    assert (recorded.writes(), recorded.readbacks()) == ([(0, b"host")], [])


def arena_after_an_image(gpu):
    arena = Arena(gpu)
    image = arena.image(0, ImageTiling.OPTIMAL)
    with kit.Commands(gpu) as commands:
        clear_image(commands, image, FILLED[0])
    gpu.api.vkDestroyImage(gpu.device, image)
    return arena


def test_a_buffer_in_place_of_an_optimal_image_gets_all_its_bytes_and_the_leftovers_are_marked(record_function):
    def program(gpu):
        arena = arena_after_an_image(gpu)
        arena.write(bytes(128))
        let_device_read(arena, arena.buffer(0))

    writes = [(write.offset, write.data, write.uncertain) for write in record_function(program).memory_writes()]
    assert writes == [(0, bytes(128), False), (128, FILLED * 128, True)]


def test_a_buffer_that_only_the_device_fills_carries_no_leftovers(record_function):
    def program(gpu):
        arena = arena_after_an_image(gpu)
        buffer = arena.buffer(0)
        with kit.Commands(gpu) as commands:
            commands.vkCmdUpdateBuffer(buffer.handle, 0, b"part")
        let_device_read(arena, buffer)
        arena.unmap()

    assert record_function(program).writes() == []


def test_a_linear_image_has_the_drivers_layout_as_a_fact_and_is_a_readback(record_function):
    def program(gpu):
        arena = Arena(gpu)
        image = gpu.own("Image", arena.image(0, ImageTiling.LINEAR))
        with kit.Commands(gpu) as commands:
            clear_image(commands, image, FILLED[0])
        arena.unmap()
        return gpu.api.vkGetImageSubresourceLayout(gpu.device, image, (1, 0, 0))

    recorded = record_function(program, reference=True)
    (fact,), ((offset, data),) = recorded.facts(), recorded.readbacks()
    assert fact["layouts"] == ((1, 0, 0, *recorded.returned),)
    assert (recorded.writes(), offset, len(data)) == ([], 0, fact["size"])
    assert data.count(FILLED) == SIDE * SIDE * 4


def test_the_bytes_between_copied_rows_stay_the_hosts(record_function):
    def program(gpu):
        arena = Arena(gpu)
        buffer, image = arena.buffer(0), gpu.own("Image", arena.image(8192, ImageTiling.OPTIMAL))
        region = {"bufferRowLength": 3, "imageSubresource": (1, 0, 0, 1), "imageExtent": (2, 2, 1)}
        with submitted(gpu) as commands:
            clear_image(commands, image, FILLED[0])
            commands.vkCmdCopyImageToBuffer(image, ImageLayout.GENERAL, buffer.handle, [region])
        arena.write(b"gap!", 8)
        gpu.api.vkQueueWaitIdle(gpu.queue)
        arena.unmap()

    recorded = record_function(program, reference=True)
    assert recorded.writes() == [(8, b"gap!")]
    assert recorded.readbacks() == [(0, FILLED * 8), (12, FILLED * 8)]


def test_copied_query_results_are_the_devices(record_function):
    def program(gpu):
        arena, pool = Arena(gpu), gpu.create("QueryPool", queryType=QueryType.TIMESTAMP, queryCount=1)
        buffer = arena.buffer(0)
        with kit.Commands(gpu) as commands:
            commands.vkCmdResetQueryPool(pool, 0, 1)
            commands.vkCmdWriteTimestamp(1, pool, 0)
            flags = QueryResultFlags.WAIT | QueryResultFlags.WITH_AVAILABILITY
            commands.vkCmdCopyQueryPoolResults(pool, 0, 1, buffer.handle, 16, 8, flags)
        results = arena.read(16, 8).hex()
        arena.unmap()
        return results

    recorded = record_function(program, reference=True)
    assert (recorded.writes(), recorded.readbacks()) == ([], [(16, bytes.fromhex(recorded.returned))])


def test_an_event_that_the_device_sets_hands_its_writes_over(record_function):
    def program(gpu):
        arena, event = Arena(gpu), gpu.create("Event")
        buffer = arena.buffer(0)
        with submitted(gpu) as commands:
            commands.vkCmdFillBuffer(buffer.handle, 0, WHOLE, FILL)
            commands.vkCmdSetEvent(event, 0x1000)
        while gpu.api.vkGetEventStatus(gpu.device, event) != 3:
            pass
        arena.write(b"back")
        let_device_read(arena, buffer)

    assert record_function(program).writes() == [(0, b"back")]


@pytest.mark.pitfall(29)
def test_imported_host_memory_is_watched_like_a_mapping_and_need_not_start_as_zeros(record_function):
    def program(gpu):
        import ctypes
        import mmap

        from vkcapture.api import structs as vk

        pages, host_allocation = mmap.mmap(-1, 4096), 0x80
        pages[:4] = b"born"
        address = ctypes.addressof(ctypes.c_char.from_buffer(pages))
        imported = vk.ImportMemoryHostPointerInfoEXT(handleType=host_allocation, pHostPointer=address)
        memory = gpu.api.vkAllocateMemory(gpu.device, {"pNext": imported, "allocationSize": 4096})
        buffer = gpu.create(
            "Buffer", pNext=vk.ExternalMemoryBufferCreateInfo(handleTypes=host_allocation), size=64, usage=3
        )
        gpu.api.vkBindBufferMemory(gpu.device, buffer, memory, 0)
        pages[4:8] = b"mine"
        with kit.Commands(gpu) as commands:
            commands.vkCmdCopyBuffer(buffer, buffer, [(0, 32, 8)])
        gpu.api.vkFreeMemory(gpu.device, memory)

    recorded = record_function(program, extensions=["VK_EXT_external_memory_host"], reference=True)
    assert (recorded.writes(), recorded.readbacks()) == ([(0, b"bornmine")], [(32, b"bornmine")])
    assert recorded.verified() == 1


def test_equal_blobs_are_stored_once(record_function):
    def program(gpu):
        from random import Random

        arena, noise = Arena(gpu), Random(2).randbytes(1 << 20)
        for megabyte in range(0, 16, 2):
            arena.write(noise, megabyte << 20)
        arena.unmap()

    recorded = record_function(program)
    assert len(recorded.writes()) == 8
    assert len({data for _, data in recorded.writes()}) == 1
    assert 1 << 20 < recorded.files[0].stat().st_size < 1.1 * (1 << 20)


def test_a_write_larger_than_a_chunk_is_whole(record_function):
    def program(gpu):
        arena = Arena(gpu)
        arena.write(b"12345678" * (5 << 19), 4)
        arena.unmap()

    assert record_function(program).writes() == [(4, b"12345678" * (5 << 19))]
