"""Render passes with their framebuffers, or the same attachments for dynamic rendering."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from vkcapture.api import structs as vk
from vkcapture.api.errors import UsageError
from vkcapture.api.kit.descriptors import input_layout
from vkcapture.api.kit.gpu import Gpu
from vkcapture.api.kit.resources import Image
from vkcapture.schema.enums import (
    AccessFlags,
    AttachmentLoadOp,
    AttachmentStoreOp,
    DependencyFlags,
    ImageAspectFlags,
    ImageLayout,
    PipelineStageFlags,
    RenderingFlags,
    SubpassContents,
)

_EXTERNAL = 2**32 - 1
_STAGES = (
    PipelineStageFlags.EARLY_FRAGMENT_TESTS
    | PipelineStageFlags.FRAGMENT_SHADER
    | PipelineStageFlags.LATE_FRAGMENT_TESTS
    | PipelineStageFlags.COLOR_ATTACHMENT_OUTPUT
)
_WRITES = AccessFlags.COLOR_ATTACHMENT_WRITE | AccessFlags.DEPTH_STENCIL_ATTACHMENT_WRITE
_READS = (
    AccessFlags.COLOR_ATTACHMENT_READ | AccessFlags.DEPTH_STENCIL_ATTACHMENT_READ | AccessFlags.INPUT_ATTACHMENT_READ
)


class Attachment(NamedTuple):
    """`clear` is a colour (integers for an integer format), or depth and stencil. Without it the image is loaded."""

    image: Image
    clear: Sequence[float] | None = None
    store: AttachmentStoreOp = AttachmentStoreOp.STORE
    load: AttachmentLoadOp | None = None
    stencil_load: AttachmentLoadOp | None = None

    def load_op(self, stencil: bool = False) -> AttachmentLoadOp:
        chosen = self.stencil_load if stencil and self.stencil_load is not None else self.load
        return chosen if chosen is not None else AttachmentLoadOp.CLEAR if self.clear else AttachmentLoadOp.LOAD

    def clear_value(self) -> dict[str, Any]:
        return self.image.clear_value(self.clear) if self.clear else {}


class Subpass(NamedTuple):
    """Attachments by their place in the pass."""

    colors: Sequence[int] = ()
    depth: int | None = None
    inputs: Sequence[int] = ()


class Pass:
    """By default one subpass draws to all the attachments. Each subpass waits for all earlier ones."""

    def __init__(
        self,
        gpu: Gpu,
        attachments: Sequence[Attachment],
        subpasses: Sequence[Subpass] = (),
        name: str | None = None,
        *,
        dynamic: bool = False,
    ) -> None:
        if dynamic and subpasses:
            raise UsageError("dynamic rendering has no subpasses")
        self._gpu, self.attachments = gpu, attachments
        colors = [n for n, attachment in enumerate(attachments) if attachment.image.is_color]
        depth = next((n for n in range(len(attachments)) if n not in colors), None)
        self.subpasses = subpasses or [Subpass(colors, depth)]
        self.size = attachments[0].image.extent[:2]
        self.handle = 0 if dynamic else self._create(name)
        self._framebuffers: dict[tuple[int, ...], int] = {}

    def formats(self) -> dict[str, Any]:
        """The members that tell a pipeline or a secondary command buffer about dynamic rendering."""
        images = [attachment.image for attachment in self.attachments]
        return {
            "pColorAttachmentFormats": [image.format for image in images if image.is_color],
            "depthAttachmentFormat": sum(image.format for image in images if image.aspects & ImageAspectFlags.DEPTH),
            "stencilAttachmentFormat": sum(
                image.format for image in images if image.aspects & ImageAspectFlags.STENCIL
            ),
        }

    def begin(self, commands: int, area: Any, secondaries: bool, target: Image | None) -> None:
        """`target` takes the place of the first attachment's image."""
        api, area = self._gpu.api, area or ((0, 0), self.size)
        first, *others = self.attachments
        attachments = [first._replace(image=target or first.image), *others]
        if not self.handle:
            api.vkCmdBeginRendering(commands, _rendering_info(attachments, area, secondaries))
            return
        info = vk.RenderPassBeginInfo(
            renderPass=self.handle,
            framebuffer=self._framebuffer(tuple(attachment.image.view for attachment in attachments)),
            renderArea=area,
            pClearValues=[attachment.clear_value() for attachment in attachments],
        )
        contents = SubpassContents.SECONDARY_COMMAND_BUFFERS if secondaries else SubpassContents.INLINE
        api.vkCmdBeginRenderPass(commands, info, contents)

    def end(self, commands: int) -> None:
        (self._gpu.api.vkCmdEndRenderPass if self.handle else self._gpu.api.vkCmdEndRendering)(commands)

    def _framebuffer(self, views: tuple[int, ...]) -> int:
        if views not in self._framebuffers:
            width, height = self.size
            self._framebuffers[views] = self._gpu.create(
                "Framebuffer", renderPass=self.handle, pAttachments=views, width=width, height=height, layers=1
            )
        return self._framebuffers[views]

    def _create(self, name: str | None) -> int:
        count = len(self.subpasses)
        inner = [(earlier, later) for later in range(count) for earlier in range(later)]
        outer = [pair for n in range(count) for pair in ((_EXTERNAL, n), (n, _EXTERNAL))]
        return self._gpu.create(
            "RenderPass",
            name,
            pAttachments=[_description(attachment) for attachment in self.attachments],
            pSubpasses=[self._subpass(number) for number in range(count)],
            pDependencies=[
                (*pair, _STAGES, _STAGES, _WRITES, _READS | _WRITES, DependencyFlags.BY_REGION if pair in inner else 0)
                for pair in inner + outer
            ],
        )

    def _subpass(self, number: int) -> dict[str, Any]:
        colors, depth, inputs = self.subpasses[number]
        used = [{*subpass.colors, subpass.depth, *subpass.inputs} - {None} for subpass in self.subpasses]
        preserved = set().union(*used[:number]) & set().union(*used[number + 1 :]) - used[number]
        depth_layout = ImageLayout.DEPTH_STENCIL_ATTACHMENT_OPTIMAL
        if depth in inputs:
            depth_layout = ImageLayout.DEPTH_STENCIL_READ_ONLY_OPTIMAL
        return {
            "pInputAttachments": [(n, input_layout(self.attachments[n].image)) for n in inputs],
            "pColorAttachments": [(n, ImageLayout.COLOR_ATTACHMENT_OPTIMAL) for n in colors],
            "pDepthStencilAttachment": None if depth is None else (depth, depth_layout),
            "pPreserveAttachments": [n for n in range(len(self.attachments)) if n in preserved],
        }


def _description(attachment: Attachment) -> dict[str, Any]:
    image = attachment.image
    has_stencil = image.aspects & ImageAspectFlags.STENCIL
    return {
        "format": image.format,
        "samples": image.samples,
        "loadOp": attachment.load_op(),
        "storeOp": attachment.store,
        "stencilLoadOp": attachment.load_op(stencil=True) if has_stencil else AttachmentLoadOp.DONT_CARE,
        "stencilStoreOp": attachment.store if has_stencil else AttachmentStoreOp.DONT_CARE,
        "initialLayout": ImageLayout.UNDEFINED if image.layout == ImageLayout.PRESENT_SRC_KHR else image.layout,
        "finalLayout": image.layout or input_layout(image),
    }


def _rendering_info(attachments: Sequence[Attachment], area: Any, secondaries: bool) -> Any:
    def of_aspect(aspect: ImageAspectFlags) -> list[Any]:
        return [
            vk.RenderingAttachmentInfo(
                imageView=attachment.image.view,
                imageLayout=attachment.image.layout,
                loadOp=attachment.load_op(stencil=aspect == ImageAspectFlags.STENCIL),
                storeOp=attachment.store,
                clearValue=attachment.clear_value(),
            )
            for attachment in attachments
            if attachment.image.aspects & aspect
        ]

    return vk.RenderingInfo(
        flags=RenderingFlags.CONTENTS_SECONDARY_COMMAND_BUFFERS if secondaries else 0,
        renderArea=area,
        layerCount=1,
        pColorAttachments=of_aspect(ImageAspectFlags.COLOR),
        pDepthAttachment=next(iter(of_aspect(ImageAspectFlags.DEPTH)), None),
        pStencilAttachment=next(iter(of_aspect(ImageAspectFlags.STENCIL)), None),
    )
