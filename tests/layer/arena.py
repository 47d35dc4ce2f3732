"""One allocation that resources share, as under an allocator library, and plain submits that do not wait."""

from contextlib import contextmanager

from tests.support.system import fill_new_memory
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import (
    BufferUsageFlags,
    Format,
    ImageLayout,
    ImageType,
    ImageUsageFlags,
    MemoryAllocateFlags,
    PipelineStageFlags,
    SemaphoreType,
)

FOREVER = WHOLE = 2**64 - 1
SIDE = 16
_ARENA_BYTES = 64 << 20
_CORE_USAGE = (BufferUsageFlags.INDIRECT_BUFFER << 1) - 1


@contextmanager
def _allocating_zeros(wanted):
    fill_new_memory(0 if wanted else None)
    try:
        yield
    finally:
        fill_new_memory(None)


class Arena:
    def __init__(self, gpu, size=_ARENA_BYTES, *, mapped=True, addresses=False):
        self.gpu, self.api = gpu, gpu.api
        flags = vk.MemoryAllocateFlagsInfo(flags=MemoryAllocateFlags.DEVICE_ADDRESS) if addresses else None
        with _allocating_zeros(size <= _ARENA_BYTES):
            self.memory = gpu.api.vkAllocateMemory(gpu.device, {"pNext": flags, "allocationSize": size})
        gpu.cleanup.callback(gpu.api.vkFreeMemory, gpu.device, self.memory)
        if mapped:
            self.map()

    def map(self, offset=0, size=WHOLE):
        mapping = self.api.vkMapMemory(self.gpu.device, self.memory, offset, size)
        self.write, self.read = mapping.write, mapping.read

    def unmap(self):
        self.api.vkUnmapMemory(self.gpu.device, self.memory)

    def buffer(self, offset, size=256, usage=0):
        buffer = kit.Buffer.__new__(kit.Buffer)
        buffer.size, buffer.handle = size, self.gpu.create("Buffer", size=size, usage=_CORE_USAGE | usage)
        self.api.vkBindBufferMemory(self.gpu.device, buffer.handle, self.memory, offset)
        return buffer

    def image(self, offset, tiling):
        """The caller destroys it."""
        info = {
            "imageType": ImageType.TYPE_2D,
            "format": Format.R8G8B8A8_UINT,
            "extent": (SIDE, SIDE, 1),
            "mipLevels": 1,
            "arrayLayers": 1,
            "samples": 1,
            "tiling": tiling,
            "usage": ImageUsageFlags.TRANSFER_SRC | ImageUsageFlags.TRANSFER_DST,
        }
        image = self.api.vkCreateImage(self.gpu.device, info)
        self.api.vkBindImageMemory(self.gpu.device, image, self.memory, offset)
        return image


def clear_image(commands, image, byte):
    everything, stages = (1, 0, 1, 0, 1), PipelineStageFlags.ALL_COMMANDS
    barrier = {"dstAccessMask": kit.resources.ANY_ACCESS, "newLayout": ImageLayout.GENERAL, "image": image}
    commands.vkCmdPipelineBarrier(stages, stages, 0, [], [], [{**barrier, "subresourceRange": everything}])
    commands.vkCmdClearColorImage(image, ImageLayout.GENERAL, {"uint32": (byte,) * 4}, [everything])
    commands.barrier()


@contextmanager
def submitted(gpu, *, fence=0, wait=None, signal=None):
    """`wait` and `signal` are each a timeline semaphore and a value."""
    commands = kit.Commands(gpu)
    commands.barrier()
    yield commands
    commands.barrier(PipelineStageFlags.ALL_COMMANDS | PipelineStageFlags.HOST)
    commands.vkEndCommandBuffer()
    waits, signals = [wait] if wait else [], [signal] if signal else []
    values = vk.TimelineSemaphoreSubmitInfo(
        pWaitSemaphoreValues=[value for _, value in waits], pSignalSemaphoreValues=[value for _, value in signals]
    )
    batch = {
        "pNext": values if wait or signal else None,
        "pCommandBuffers": [commands.handle],
        "pWaitSemaphores": [semaphore for semaphore, _ in waits],
        "pWaitDstStageMask": [PipelineStageFlags.ALL_COMMANDS] * len(waits),
        "pSignalSemaphores": [semaphore for semaphore, _ in signals],
    }
    gpu.api.vkQueueSubmit(gpu.queue, [batch], fence)


def timeline(gpu):
    return gpu.create("Semaphore", pNext=vk.SemaphoreTypeCreateInfo(semaphoreType=SemaphoreType.TIMELINE))


def let_device_read(arena, buffer):
    """Copies the buffer to the far end of the arena, and waits."""
    sink = arena.buffer(1 << 20, buffer.size)
    with kit.Commands(arena.gpu) as commands:
        commands.vkCmdCopyBuffer(buffer.handle, sink.handle, [(0, 0, buffer.size)])
