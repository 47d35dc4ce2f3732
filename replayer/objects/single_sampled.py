"""Multisampled rendering to single-sampled attachments: for one subpass, each gets a multisampled stand-in."""

from collections.abc import Mapping
from dataclasses import replace

from replayer.objects.images import Image, checked
from replayer.objects.passes import Attachment, Resolve, Subpass, Use, default_resolve_mode
from vkcapture.format import Struct
from vkcapture.schema.enums import ImageAspectFlags, ResolveModeFlags


def requested_samples(given: Struct | None) -> int:
    """From a `VkMultisampledRenderToSingleSampledInfoEXT`; 1 if it is off."""
    return given.rasterizationSamples if given and given.multisampledRenderToSingleSampledEnable else 1


def with_stand_ins(subpass: Subpass, samples: int, modes: Mapping[ImageAspectFlags, ResolveModeFlags]) -> Subpass:
    stand_ins: dict[Attachment, Attachment] = {}
    for attachment in subpass.targets():
        view, surface = attachment.view, attachment.surface
        if view.image.samples < samples:
            # A negative id is no handle's. The device frees the store when the subpass ends.
            image = checked(Image(-view.id, view.image.format, 2, (*surface.extent, 1), 1, surface.slices, samples))
            own = replace(view, image=image.bound(None), first_level=0, levels=1, first_layer=0, layers=surface.slices)
            stand_ins[attachment] = replace(attachment, view=own)

    if not stand_ins:
        return subpass

    def swapped(use: Use | None) -> Use | None:
        return use and use._replace(attachment=stand_ins.get(use.attachment, use.attachment))

    uses = [*enumerate(subpass.colors), (None, subpass.depth), (None, subpass.stencil)]
    resolves = [
        Resolve(
            stand_ins[use.attachment],
            use,
            modes.get(use.attachment.aspect) or default_resolve_mode(use.attachment),
            color,
        )
        for color, use in uses
        if use and use.attachment in stand_ins
    ]
    return replace(
        subpass,
        colors=tuple(map(swapped, subpass.colors)),
        depth=swapped(subpass.depth),
        stencil=swapped(subpass.stencil),
        resolves=(*subpass.resolves, *resolves),
        stand_ins=tuple(stand_ins.items()),
    )
