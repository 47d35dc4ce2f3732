"""Command buffers. The shortcuts that do work end with a barrier, so that they can follow one another."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import prod
from typing import Any, Self

from vkcapture import schema
from vkcapture.api import structs as vk
from vkcapture.api.kit.gpu import Gpu
from vkcapture.api.kit.passes import Pass
from vkcapture.api.kit.pipelines import Pipeline
from vkcapture.api.kit.resources import ANY_ACCESS, Buffer, Image
from vkcapture.schema.enums import (
    AccessFlags,
    CommandBufferLevel,
    CommandBufferUsageFlags,
    ImageAspectFlags,
    ImageLayout,
    PipelineStageFlags,
    ShaderStageFlags,
    SubpassContents,
)


class Commands:
    """A command buffer that is being recorded: `commands.vkCmdDraw(3, 1, 0, 0)`.

    Leaving its `with` block submits it and waits. With `inside` it is a secondary one for that pass, and only ends;
    `inherited` are then further members of `VkCommandBufferInheritanceInfo`.
    """

    def __init__(self, gpu: Gpu, *, inside: Pass | None = None, subpass: int = 0, **inherited: Any) -> None:
        self._gpu, self._is_secondary = gpu, inside is not None
        self.submit_info: dict[str, Any] = {}
        """Further members of `VkSubmitInfo`."""
        level = CommandBufferLevel.SECONDARY if inside else CommandBufferLevel.PRIMARY
        info = {"commandPool": gpu.command_pool, "level": level, "commandBufferCount": 1}
        self.handle: int = gpu.api.vkAllocateCommandBuffers(gpu.device, info)[0]
        self.vkBeginCommandBuffer(_inheriting(inside, subpass, inherited) if inside else {})

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return partial(getattr(self._gpu.api, name), self.handle)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is not None:
            return
        if self._is_secondary:
            self.vkEndCommandBuffer()
            return
        self._gpu.api.vkQueueSubmit(self._gpu.queue, [{"pCommandBuffers": self.end(), **self.submit_info}])
        self._gpu.api.vkQueueWaitIdle(self._gpu.queue)

    def end(self, *, barrier: bool = True) -> list[int]:
        """In place of the `with` block, for a submit of one's own. Gives the command buffers to submit."""
        if barrier:
            self.barrier(PipelineStageFlags.ALL_COMMANDS | PipelineStageFlags.HOST)
        self.vkEndCommandBuffer()
        return [*self._record_setup(), self.handle]

    def _record_setup(self) -> list[int]:
        """It has a command buffer of its own, so that images can be made while this one is being recorded."""
        if not self._gpu.setup:
            return []
        setup = Commands(self._gpu)
        with setup.label("set up images"):
            while self._gpu.setup:
                self._gpu.setup.pop(0)(setup.handle)
        setup.vkEndCommandBuffer()
        return [setup.handle]

    def barrier(self, before: PipelineStageFlags = PipelineStageFlags.ALL_COMMANDS) -> None:
        """Makes every earlier write visible."""
        barrier = {"srcAccessMask": AccessFlags.MEMORY_WRITE, "dstAccessMask": ANY_ACCESS}
        self.vkCmdPipelineBarrier(PipelineStageFlags.ALL_COMMANDS, before, 0, [barrier], [], [])

    @contextmanager
    def label(self, name: str) -> Iterator[None]:
        self.vkCmdBeginDebugUtilsLabelEXT({"pLabelName": name})
        yield
        self.vkCmdEndDebugUtilsLabelEXT()

    @contextmanager
    def render(
        self, render_pass: Pass, area: Any = None, *, secondaries: bool = False, target: Image | None = None
    ) -> Iterator[None]:
        """`area` is `((x, y), (width, height))`. `target` takes the place of the first attachment's image."""
        render_pass.begin(self.handle, area, secondaries=secondaries, target=target)
        yield
        render_pass.end(self.handle)
        self.barrier()

    def next_subpass(self) -> None:
        self.vkCmdNextSubpass(SubpassContents.INLINE)

    def bind(self, pipeline: Pipeline, *vertex_buffers: Buffer, dynamic_offsets: Sequence[int] = ()) -> None:
        self.vkCmdBindPipeline(pipeline.bind_point, pipeline.handle)
        if pipeline.sets:
            self.vkCmdBindDescriptorSets(pipeline.bind_point, pipeline.layout, 0, pipeline.sets, dynamic_offsets)
        if vertex_buffers:
            self.vkCmdBindVertexBuffers(0, [buffer.handle for buffer in vertex_buffers], [0] * len(vertex_buffers))

    def push(self, pipeline: Pipeline, data: Any, offset: int = 0) -> None:
        self.vkCmdPushConstants(pipeline.layout, ShaderStageFlags.ALL, offset, data)

    def dispatch(self, x: int = 1, y: int = 1, z: int = 1) -> None:
        self.vkCmdDispatch(x, y, z)
        self.barrier()

    def read(self, image: Image, level: int = 0, aspect: ImageAspectFlags | None = None) -> Buffer:
        """Copies a level, in tight rows, into a new buffer."""
        aspect, extent = aspect or image.aspects, image.level_extent(level)
        buffer = Buffer(self._gpu, prod(extent) * image.layers * _texel_bytes(image, aspect))
        region = {"imageSubresource": image.layers_of(level, aspect), "imageExtent": extent}
        reading = ImageLayout.TRANSFER_SRC_OPTIMAL
        image.transition(self.handle, image.layout, reading)
        self.vkCmdCopyImageToBuffer(image.handle, reading, buffer.handle, [region])
        image.transition(self.handle, reading, image.layout)
        return buffer


def _texel_bytes(image: Image, aspect: ImageAspectFlags) -> int:
    row = schema.formats()[image.format]
    if aspect == ImageAspectFlags.DEPTH:
        return 2 if row.components[0][1] == 16 else 4
    return 1 if aspect == ImageAspectFlags.STENCIL else row.block_bytes


def _inheriting(render_pass: Pass, subpass: int, members: dict[str, Any]) -> dict[str, Any]:
    samples = render_pass.samples(subpass)
    rendering = vk.CommandBufferInheritanceRenderingInfo(**render_pass.formats(), rasterizationSamples=samples)
    return {
        "flags": CommandBufferUsageFlags.RENDER_PASS_CONTINUE | CommandBufferUsageFlags.SIMULTANEOUS_USE,
        "pInheritanceInfo": {
            "renderPass": render_pass.handle,
            "subpass": subpass,
            **members,
            "pNext": [*members.get("pNext", ()), *([] if render_pass.handle else [rendering])],
        },
    }
