"""From render pass objects, framebuffers and `VkRenderingInfo` to the one model of a pass."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain, repeat
from typing import NamedTuple

from replayer.objects.images import ImageView
from replayer.objects.passes import (
    COLOR,
    DEPTH,
    STENCIL,
    Attachment,
    Dependency,
    Pass,
    Rect,
    Resolve,
    Subpass,
    Use,
    clear_bits,
    default_resolve_mode,
    layers_of,
)
from replayer.objects.single_sampled import requested_samples, with_stand_ins
from replayer.objects.table import Objects, creates, foreign_structures, items
from vkcapture.format import Struct
from vkcapture.schema.enums import (
    AttachmentLoadOp,
    AttachmentStoreOp,
    ImageAspectFlags,
    ImageLayout,
    RenderingFlags,
    ResolveModeFlags,
)

_UNUSED = 2**32 - 1
_SINGLE_SAMPLED = "VkMultisampledRenderToSingleSampledInfoEXT"


class _Reference(NamedTuple):
    attachment: int
    layout: ImageLayout
    stencil_layout: ImageLayout


class _Description(NamedTuple):
    view_mask: int
    colors: Sequence[_Reference | None]
    inputs: Sequence[_Reference | None]
    resolves: Sequence[_Reference | None]
    depth_stencil: _Reference | None
    depth_stencil_resolve: _Reference | None
    resolve_modes: Sequence[ResolveModeFlags]
    preserved: tuple[int, ...]
    samples: int


class _Operations(NamedTuple):
    load: AttachmentLoadOp
    store: AttachmentStoreOp
    layouts: tuple[int, ...] = ()

    def attach(self, index: int, view: ImageView, aspect: ImageAspectFlags, clear: Struct | None) -> Attachment:
        return Attachment(index, view, aspect, self.load, self.store, clear_bits(clear, aspect), self.layouts)


@dataclass(frozen=True, eq=False)
class RenderPass:
    id: int
    operations: Sequence[tuple[_Operations, _Operations]]
    """For each attachment: those of colour or depth, and those of stencil."""
    subpasses: Sequence[_Description]
    dependencies: Sequence[Dependency]
    caveats: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Framebuffer:
    views: tuple[ImageView, ...]
    layers: int


def _chained(structure: Struct, name: str) -> Struct | None:
    """The structures of render pass 1 have no chain."""
    return structure.chained(name) if hasattr(structure, "pNext") else None


def _reference(reference: Struct | None) -> _Reference | None:
    if reference is None or reference.attachment == _UNUSED:
        return None
    separate = _chained(reference, "VkAttachmentReferenceStencilLayout")
    stencil_layout = separate.stencilLayout if separate else reference.layout
    return _Reference(reference.attachment, ImageLayout(reference.layout), ImageLayout(stencil_layout))


def _description(subpass: Struct, view_mask: int) -> _Description:
    resolve = _chained(subpass, "VkSubpassDescriptionDepthStencilResolve")
    return _Description(
        getattr(subpass, "viewMask", view_mask),
        list(map(_reference, items(subpass.pColorAttachments))),
        list(map(_reference, items(subpass.pInputAttachments))),
        list(map(_reference, items(subpass.pResolveAttachments))),
        _reference(subpass.pDepthStencilAttachment),
        _reference(resolve.pDepthStencilResolveAttachment) if resolve else None,
        [ResolveModeFlags(resolve.depthResolveMode), ResolveModeFlags(resolve.stencilResolveMode)] if resolve else [],
        tuple(items(subpass.pPreserveAttachments)),
        requested_samples(_chained(subpass, _SINGLE_SAMPLED)),
    )


def _dependency(given: Struct) -> Dependency:
    scopes = _chained(given, "VkMemoryBarrier2") or given
    source, destination = (None if subpass == _UNUSED else subpass for subpass in (given.srcSubpass, given.dstSubpass))
    masks = (scopes.srcStageMask, scopes.dstStageMask, scopes.srcAccessMask, scopes.dstAccessMask)
    return Dependency(source, destination, *masks, given.dependencyFlags)


def _operations(given: Struct) -> tuple[_Operations, _Operations]:
    layouts, separate = (
        (given.initialLayout, given.finalLayout),
        _chained(given, "VkAttachmentDescriptionStencilLayout"),
    )
    stencil_layouts = (separate.stencilInitialLayout, separate.stencilFinalLayout) if separate else layouts
    return (
        _Operations(AttachmentLoadOp(given.loadOp), AttachmentStoreOp(given.storeOp), layouts),
        _Operations(AttachmentLoadOp(given.stencilLoadOp), AttachmentStoreOp(given.stencilStoreOp), stencil_layouts),
    )


@creates("vkCreateRenderPass", "vkCreateRenderPass2")
def _render_pass(objects: Objects, id: int, args: Struct) -> RenderPass:
    info = args.pCreateInfo
    multiview = info.chained("VkRenderPassMultiviewCreateInfo")
    masks = chain(items(multiview and multiview.pViewMasks), repeat(0))
    operations = list(map(_operations, items(info.pAttachments)))
    subpasses = list(map(_description, info.pSubpasses, masks))
    dependencies = list(map(_dependency, items(info.pDependencies)))
    return RenderPass(id, operations, subpasses, dependencies, tuple(foreign_structures(info, *info.pSubpasses)))


@creates("vkCreateFramebuffer")
def _framebuffer(objects: Objects, id: int, args: Struct) -> Framebuffer:
    info = args.pCreateInfo
    return Framebuffer(tuple(objects.get(view, ImageView) for view in items(info.pAttachments)), info.layers)


def begin_render_pass(objects: Objects, info: Struct) -> Pass:
    render_pass, framebuffer = objects.get(info.renderPass, RenderPass), objects.get(info.framebuffer, Framebuffer)
    imageless = info.chained("VkRenderPassAttachmentBeginInfo")
    views = framebuffer.views or [objects.get(view, ImageView) for view in items(imageless and imageless.pAttachments)]
    clears = dict(enumerate(items(info.pClearValues)))
    attachments = {
        (index, aspect): operations[aspect == STENCIL].attach(index, view, aspect, clears.get(index))
        for index, (view, operations) in enumerate(zip(views, render_pass.operations, strict=True))
        for aspect in view.image.planes
    }

    def use(reference: _Reference | None, *aspects: ImageAspectFlags) -> Use | None:
        for aspect in aspects:
            if reference and (attachment := attachments.get((reference.attachment, aspect))):
                return Use(attachment, reference.stencil_layout if aspect == STENCIL else reference.layout)
        return None

    subpasses, loaded = [], dict[Attachment, set[int]]()
    for index, described in enumerate(render_pass.subpasses):
        colors = tuple(use(reference, COLOR) for reference in described.colors)
        resolves = [
            Resolve(source.attachment, target, default_resolve_mode(source.attachment), color)
            for color, (source, reference) in enumerate(zip(colors, described.resolves, strict=False))
            if source and (target := use(reference, COLOR))
        ]
        modes = dict(zip((DEPTH, STENCIL), described.resolve_modes, strict=False))
        for aspect, mode in modes.items():
            source, target = use(described.depth_stencil, aspect), use(described.depth_stencil_resolve, aspect)
            resolves += [Resolve(source.attachment, target, mode, None)] if source and target and mode else []
        references = (*described.colors, *described.inputs, *described.resolves, *described[4:6])
        used = {reference.attachment for reference in references if isinstance(reference, _Reference)}
        layers, loads = set(layers_of(described.view_mask, framebuffer.layers)), []
        for attachment in attachments.values():
            # With multiview, each view is loaded in the first subpass that uses it.
            if attachment.index in used and (fresh := layers - loaded.setdefault(attachment, set())):
                loaded[attachment] |= fresh
                loads.append((attachment, tuple(sorted(fresh))))
        depth, stencil = (use(described.depth_stencil, aspect) for aspect in (DEPTH, STENCIL))
        inputs = tuple(use(reference, COLOR, DEPTH, STENCIL) for reference in described.inputs)
        area = (Rect.of(info.renderArea), framebuffer.layers, described.view_mask)
        subpass = Subpass(
            index, *area, colors, depth, stencil, inputs, tuple(resolves), described.preserved, tuple(loads)
        )
        subpasses.append(with_stand_ins(subpass, described.samples, modes))
    caveats = (*render_pass.caveats, *foreign_structures(info))
    return Pass(render_pass.id, list(attachments.values()), subpasses, render_pass.dependencies, caveats=caveats)


def begin_rendering(objects: Objects, info: Struct) -> Pass:
    attachments: list[Attachment] = []
    resolves = []

    def attach(view_id: int, aspect: ImageAspectFlags, operations: _Operations, clear: Struct | None) -> Attachment:
        view = objects.get(view_id, ImageView)
        index = next(
            (each.index for each in attachments if each.view is view), len({each.index for each in attachments})
        )
        attachments.append(operations.attach(index, view, aspect, clear))
        return attachments[-1]

    def use(given: Struct | None, aspect: ImageAspectFlags, color: int | None = None) -> Use | None:
        if given is None or not given.imageView:
            return None
        operations = _Operations(AttachmentLoadOp(given.loadOp), AttachmentStoreOp(given.storeOp))
        attachment = attach(given.imageView, aspect, operations, given.clearValue)
        if given.resolveMode and given.resolveImageView:
            overwritten = _Operations(AttachmentLoadOp.DONT_CARE, AttachmentStoreOp.STORE)
            target = Use(
                attach(given.resolveImageView, aspect, overwritten, None), ImageLayout(given.resolveImageLayout)
            )
            resolves.append(Resolve(attachment, target, ResolveModeFlags(given.resolveMode), color))
        return Use(attachment, ImageLayout(given.imageLayout))

    colors = tuple(use(given, COLOR, color) for color, given in enumerate(items(info.pColorAttachments)))
    depth, stencil = use(info.pDepthAttachment, DEPTH), use(info.pStencilAttachment, STENCIL)
    suspends, resumes = bool(info.flags & RenderingFlags.SUSPENDING), bool(info.flags & RenderingFlags.RESUMING)
    subpass = Subpass(
        0, Rect.of(info.renderArea), 1 if info.viewMask else info.layerCount, info.viewMask, colors, depth, stencil
    )
    loads = () if resumes else tuple((attachment, subpass.drawn_layers) for attachment in attachments)
    subpass = replace(subpass, loads=loads, resolves=() if suspends else tuple(resolves))
    aspects = {DEPTH: info.pDepthAttachment, STENCIL: info.pStencilAttachment}
    modes = {aspect: ResolveModeFlags(given.resolveMode) for aspect, given in aspects.items() if given}
    subpass = with_stand_ins(subpass, requested_samples(info.chained(_SINGLE_SAMPLED)), modes)
    return Pass(0, attachments, [subpass], (), suspends, resumes, tuple(foreign_structures(info)))
