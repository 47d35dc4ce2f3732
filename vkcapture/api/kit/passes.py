"""Render passes with their framebuffers, or the same attachments for dynamic rendering."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from vkcapture import schema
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
    FramebufferCreateFlags,
    ImageAspectFlags,
    ImageLayout,
    PipelineStageFlags,
    RenderingFlags,
    ResolveModeFlags,
    SubpassContents,
)

_EXTERNAL = _UNUSED = 2**32 - 1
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
_SCOPES = {
    "srcStageMask": _STAGES,
    "dstStageMask": _STAGES,
    "srcAccessMask": _WRITES,
    "dstAccessMask": _READS | _WRITES,
}


class Attachment(NamedTuple):
    """`clear` is a colour (integers for an integer format), or depth and stencil. Without it the image is loaded.

    The last subpass that draws to it resolves it into `resolve`. `resolve_modes` are for depth and for stencil.
    """

    image: Image
    clear: Sequence[float] | None = None
    store: AttachmentStoreOp = AttachmentStoreOp.STORE
    load: AttachmentLoadOp | None = None
    stencil_load: AttachmentLoadOp | None = None
    flags: int = 0
    resolve: Image | None = None
    resolve_modes: Sequence[int] = (ResolveModeFlags.SAMPLE_ZERO, ResolveModeFlags.SAMPLE_ZERO)

    def load_op(self, stencil: bool = False) -> AttachmentLoadOp:
        chosen = self.stencil_load if stencil and self.stencil_load is not None else self.load
        return chosen if chosen is not None else AttachmentLoadOp.CLEAR if self.clear else AttachmentLoadOp.LOAD

    def clear_value(self) -> dict[str, Any]:
        return self.image.clear_value(self.clear) if self.clear else {}


class Subpass(NamedTuple):
    """Attachments by their place in the pass. A colour that is also an input is in the GENERAL layout."""

    colors: Sequence[int] = ()
    depth: int | None = None
    inputs: Sequence[int] = ()
    view_mask: int = 0
    flags: int = 0


class Pass:
    """By default one subpass draws to all the attachments. Each subpass waits for all earlier ones.

    `version` 2 uses `vkCreateRenderPass2`. A pass without attachments needs a `size`. `chain` extends each subpass
    of version 2, or the rendering info.
    """

    def __init__(
        self,
        gpu: Gpu,
        attachments: Sequence[Attachment],
        subpasses: Sequence[Subpass] = (),
        name: str | None = None,
        *,
        dynamic: bool = False,
        version: int = 1,
        size: Sequence[int] = (),
        layers: int = 1,
        view_mask: int = 0,
        imageless: bool = False,
        chain: Sequence[Any] = (),
    ) -> None:
        if dynamic and subpasses:
            raise UsageError("dynamic rendering has no subpasses")
        self._gpu, self.attachments = gpu, attachments
        self._version, self._layers, self._imageless, self._chain = version, layers, imageless, chain
        colors = [n for n, attachment in enumerate(attachments) if attachment.image.is_color]
        depth = next((n for n in range(len(attachments)) if n not in colors), None)
        self.subpasses = subpasses or [Subpass(colors, depth, view_mask=view_mask)]
        self.size = size or attachments[0].image.extent[:2]
        self._resolves = {n: each.resolve for n, each in enumerate(attachments) if each.resolve}
        """Their images are the attachments that follow the given ones."""
        self.handle = 0 if dynamic else self._create(name)
        self._framebuffers: dict[tuple[int, ...], int] = {}

    def samples(self, subpass: int = 0) -> int:
        colors, depth, *_ = self.subpasses[subpass]
        return next((self.attachments[n].image.samples for n in (*colors, depth) if n is not None), 1)

    def formats(self) -> dict[str, Any]:
        """The members that tell a pipeline or a secondary command buffer about dynamic rendering."""
        images = [attachment.image for attachment in self.attachments]
        return {
            "viewMask": self.subpasses[0].view_mask,
            "pColorAttachmentFormats": [image.format for image in images if image.is_color],
            "depthAttachmentFormat": sum(image.format for image in images if image.aspects & ImageAspectFlags.DEPTH),
            "stencilAttachmentFormat": sum(
                image.format for image in images if image.aspects & ImageAspectFlags.STENCIL
            ),
        }

    def begin(
        self, commands: int, area: Any = None, *, secondaries: bool = False, target: Image | None = None, flags: int = 0
    ) -> None:
        """`target` takes the place of the first attachment's image. `flags` are those of dynamic rendering."""
        api, area, attachments = self._gpu.api, area or ((0, 0), self.size), list(self.attachments)
        if target:
            attachments[0] = attachments[0]._replace(image=target)
        if not self.handle:
            flags |= RenderingFlags.CONTENTS_SECONDARY_COMMAND_BUFFERS * secondaries
            members = {"pNext": self._chain, "flags": flags, "renderArea": area, "layerCount": self._layers}
            view_mask = self.subpasses[0].view_mask
            api.vkCmdBeginRendering(commands, {**members, "viewMask": view_mask, **_rendered(attachments)})
            return
        images = [*(attachment.image for attachment in attachments), *self._resolves.values()]
        views = vk.RenderPassAttachmentBeginInfo(pAttachments=[image.view for image in images])
        info = vk.RenderPassBeginInfo(
            pNext=views if self._imageless else None,
            renderPass=self.handle,
            framebuffer=self.framebuffer(images),
            renderArea=area,
            pClearValues=[attachment.clear_value() for attachment in attachments],
        )
        contents = SubpassContents.SECONDARY_COMMAND_BUFFERS if secondaries else SubpassContents.INLINE
        if self._version == 1:
            api.vkCmdBeginRenderPass(commands, info, contents)
        else:
            api.vkCmdBeginRenderPass2(commands, info, {"contents": contents})

    def end(self, commands: int) -> None:
        if self.handle and self._version == 2:
            self._gpu.api.vkCmdEndRenderPass2(commands, {})
        else:
            (self._gpu.api.vkCmdEndRenderPass if self.handle else self._gpu.api.vkCmdEndRendering)(commands)

    def framebuffer(self, images: Sequence[Image]) -> int:
        """An imageless one is made for the first images asked about, and serves all that are like them."""
        views = () if self._imageless else tuple(image.view for image in images)
        if views not in self._framebuffers:
            members = _imageless(images) if self._imageless else {"pAttachments": views}
            members |= {"width": self.size[0], "height": self.size[1], "layers": self._layers}
            self._framebuffers[views] = self._gpu.create("Framebuffer", renderPass=self.handle, **members)
        return self._framebuffers[views]

    def _create(self, name: str | None) -> int:
        count, masks = len(self.subpasses), [subpass.view_mask for subpass in self.subpasses]
        loops = [(n, n) for n, subpass in enumerate(self.subpasses) if set(subpass.colors) & set(subpass.inputs)]
        inner = [(earlier, later) for later in range(count) for earlier in range(later)] + loops
        outer = [pair for n in range(count) for pair in ((_EXTERNAL, n), (n, _EXTERNAL))]
        resolved = [Attachment(image, load=AttachmentLoadOp.DONT_CARE) for image in self._resolves.values()]
        info = {
            "pNext": vk.RenderPassMultiviewCreateInfo(pViewMasks=masks) if any(masks) and self._version == 1 else None,
            "pAttachments": [_description(attachment) for attachment in (*self.attachments, *resolved)],
            "pSubpasses": [self._subpass(number) for number in range(count)],
            "pDependencies": [
                {"srcSubpass": source, "dstSubpass": destination, **_SCOPES, "dependencyFlags": flags}
                for pairs, flags in ((inner, DependencyFlags.BY_REGION), (outer, 0))
                for source, destination in pairs
            ],
        }
        create = self._gpu.api.vkCreateRenderPass if self._version == 1 else self._gpu.api.vkCreateRenderPass2
        return self._gpu.own("RenderPass", create(self._gpu.device, info), name)

    def _subpass(self, number: int) -> dict[str, Any]:
        colors, depth, inputs, view_mask, flags = self.subpasses[number]
        used = [{*subpass.colors, subpass.depth, *subpass.inputs} - {None} for subpass in self.subpasses]
        preserved = set().union(*used[:number]) & set().union(*used[number + 1 :]) - used[number]
        drawn_later = {n for subpass in self.subpasses[number + 1 :] for n in (*subpass.colors, subpass.depth)}
        targets = {n: at for at, n in enumerate(self._resolves, len(self.attachments)) if n not in drawn_later}
        color_layout, depth_layout = ImageLayout.COLOR_ATTACHMENT_OPTIMAL, ImageLayout.DEPTH_STENCIL_ATTACHMENT_OPTIMAL

        def reference(n: int, layout: ImageLayout) -> dict[str, Any]:
            """An input that the subpass also draws to has one layout for both uses."""
            if n in inputs:
                image = self.attachments[n].image
                written = n in colors or (n == depth and flags)
                layout = ImageLayout.GENERAL if written else input_layout(image)
            aspects = {"aspectMask": self.attachments[n].image.aspects} if self._version == 2 and n in inputs else {}
            return {"attachment": n, "layout": layout, **aspects}

        members: dict[str, Any] = {
            "flags": flags,
            "pInputAttachments": [reference(n, ImageLayout.GENERAL) for n in inputs],
            "pColorAttachments": [reference(n, color_layout) for n in colors],
            "pDepthStencilAttachment": None if depth is None else reference(depth, depth_layout),
            "pPreserveAttachments": [n for n in range(len(self.attachments)) if n in preserved],
        }
        if targets.keys() & set(colors):
            members["pResolveAttachments"] = [reference(targets.get(n, _UNUSED), color_layout) for n in colors]
        chain = list(self._chain)
        if depth is not None and depth in targets:
            modes = dict(
                zip(("depthResolveMode", "stencilResolveMode"), self.attachments[depth].resolve_modes, strict=True)
            )
            target = reference(targets[depth], depth_layout)
            chain.append(vk.SubpassDescriptionDepthStencilResolve(**modes, pDepthStencilResolveAttachment=target))
        if chain and self._version == 1:
            raise UsageError("a chain, or a resolve of depth or stencil, needs a render pass of version 2")
        return members | ({"viewMask": view_mask, "pNext": chain} if self._version == 2 else {})


def _imageless(images: Sequence[Image]) -> dict[str, Any]:
    infos = [
        {"usage": image.usage, "width": image.extent[0], "height": image.extent[1], "layerCount": image.layers}
        | {"pViewFormats": [image.format]}
        for image in images
    ]
    return {
        "pNext": vk.FramebufferAttachmentsCreateInfo(pAttachmentImageInfos=infos),
        "flags": FramebufferCreateFlags.IMAGELESS,
        "attachmentCount": len(images),
    }


def _description(attachment: Attachment) -> dict[str, Any]:
    image = attachment.image
    has_stencil = image.aspects & ImageAspectFlags.STENCIL
    return {
        "flags": attachment.flags,
        "format": image.format,
        "samples": image.samples,
        "loadOp": attachment.load_op(),
        "storeOp": attachment.store,
        "stencilLoadOp": attachment.load_op(stencil=True) if has_stencil else AttachmentLoadOp.DONT_CARE,
        "stencilStoreOp": attachment.store if has_stencil else AttachmentStoreOp.DONT_CARE,
        "initialLayout": ImageLayout.UNDEFINED if image.layout == ImageLayout.PRESENT_SRC_KHR else image.layout,
        "finalLayout": image.layout or input_layout(image),
    }


def _rendering_attachment(attachment: Attachment, aspect: ImageAspectFlags) -> Any:
    image, is_stencil, resolve = attachment.image, aspect == ImageAspectFlags.STENCIL, {}
    if target := attachment.resolve:
        is_integer = schema.formats()[image.format].components[0][2].endswith("INT")
        of_color = ResolveModeFlags.SAMPLE_ZERO if is_integer else ResolveModeFlags.AVERAGE
        mode = of_color if image.is_color else attachment.resolve_modes[is_stencil]
        resolve = {"resolveMode": mode, "resolveImageView": target.view, "resolveImageLayout": target.layout}
    return vk.RenderingAttachmentInfo(
        imageView=image.view,
        imageLayout=image.layout,
        loadOp=attachment.load_op(is_stencil),
        storeOp=attachment.store,
        clearValue=attachment.clear_value(),
        **resolve,
    )


def _rendered(attachments: Sequence[Attachment]) -> dict[str, Any]:
    """The attachments as members of `VkRenderingInfo`."""

    def of_aspect(aspect: ImageAspectFlags) -> list[Any]:
        return [_rendering_attachment(each, aspect) for each in attachments if each.image.aspects & aspect]

    return {
        "pColorAttachments": of_aspect(ImageAspectFlags.COLOR),
        "pDepthAttachment": next(iter(of_aspect(ImageAspectFlags.DEPTH)), None),
        "pStencilAttachment": next(iter(of_aspect(ImageAspectFlags.STENCIL)), None),
    }
