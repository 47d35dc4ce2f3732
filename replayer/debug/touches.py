"""What an operation other than a draw does to a texel, as far as its parameters tell."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

from replayer.debug.texels import Texel
from replayer.objects import operations as ops
from replayer.objects.passes import COLOR, DEPTH, Subpass
from replayer.objects.state import element
from vkcapture.schema.enums import AttachmentLoadOp

_LOADS = {
    AttachmentLoadOp.LOAD: "loadOp is LOAD",
    AttachmentLoadOp.DONT_CARE: "loadOp is DONT_CARE: the contents are undefined",
    AttachmentLoadOp.NONE: "loadOp is NONE: the contents are undefined inside the pass",
}


class Touch(NamedTuple):
    outcome: Literal["cleared", "loaded", "resolved", "copied"]
    text: str
    source: Texel | None = None


def touches_of(work: ops.Work, texel: Texel) -> Iterator[Touch]:
    match work.operation:
        case ops.Boundary(_, ending, beginning):
            yield from _resolves(ending, texel) if ending else ()
            yield from _loads(beginning, texel) if beginning else ()
        case ops.ClearAttachments() as clear if work.context.subpass:
            if _clears(clear, work.context.subpass, texel):
                yield Touch("cleared", "")
        case ops.Clear(boxes):
            if any(texel.layer_in_box(box) is not None for box, _ in boxes):
                yield Touch("cleared", "")
        case ops.Copy(regions) | ops.ResolveImage(regions):
            outcome: Literal["copied", "resolved"] = "copied" if isinstance(work.operation, ops.Copy) else "resolved"
            for source, target in regions:
                if isinstance(target, ops.Box) and (layer := texel.layer_in_box(target)) is not None:
                    origin = _copied(source, target, texel, layer) if isinstance(source, ops.Box) else None
                    yield Touch(outcome, "" if origin else "from a buffer or the host", origin)
        case ops.Blit(blits, linear):
            for origin in filter(None, (_blitted(region, texel) for region in blits)):
                yield Touch("copied", f"filter is {'LINEAR' if linear else 'NEAREST'}", origin)


def _resolves(subpass: Subpass, texel: Texel) -> Iterator[Touch]:
    for resolve in subpass.resolves:
        layer = texel.layer_in_area(resolve.target.attachment, subpass.render_area, subpass.drawn_layers)
        if layer is not None:
            source = Texel.at(resolve.source.surface, texel.x, texel.y, layer)
            yield Touch("resolved", f"resolveMode is {resolve.mode.name}", source)


def _loads(subpass: Subpass, texel: Texel) -> Iterator[Touch]:
    resolved_into = {resolve.target.attachment for resolve in subpass.resolves} - {own for own, _ in subpass.stand_ins}
    for attachment, layers in subpass.loads:
        if texel.layer_in_area(attachment, subpass.render_area, layers) is None:
            continue
        if attachment.load_op == AttachmentLoadOp.CLEAR:
            yield Touch("cleared", "loadOp is CLEAR")
        elif attachment not in resolved_into:
            yield Touch("loaded", _LOADS.get(attachment.load_op, ""))
    for own, stand_in in subpass.stand_ins:
        if (layer := texel.layer_in_area(stand_in, subpass.render_area, subpass.drawn_layers)) is not None:
            yield Touch("loaded", "into every sample", Texel.at(own.surface, texel.x, texel.y, layer))


def _clears(clear: ops.ClearAttachments, subpass: Subpass, texel: Texel) -> bool:
    uses = (
        element(subpass.colors, color, None)
        if aspect == COLOR
        else subpass.depth
        if aspect == DEPTH
        else subpass.stencil
        for aspect, color, _ in clear.values
    )
    return any(
        texel.layer_in_area(use.attachment, area, subpass.drawn_layers if subpass.view_mask else layers) is not None
        for use in filter(None, uses)
        for area, layers in clear.areas
    )


def _copied(source: ops.Box, target: ops.Box, texel: Texel, layer: int) -> Texel:
    """Between a compressed and an uncompressed image, a block stands for a texel."""
    x, y = (texel.x - target.x) * source.width // target.width, (texel.y - target.y) * source.height // target.height
    return Texel.at(source.surface, source.x + x, source.y + y, layer)


def _blitted(region: ops.BlitRegion, texel: Texel) -> Texel | None:
    """The source texel that is nearest."""
    if (layer := texel.layer_in(region.target)) is None:
        return None
    place = [texel.x, texel.y, layer]
    for axis in range(3 if region.target.image.dimensions == 3 else 2):
        (start, end), (first, last) = ([corner[axis] for corner in side] for side in region[3::-2])
        if not min(start, end) <= place[axis] < max(start, end):
            return None
        place[axis] = math.floor(first + (place[axis] + 0.5 - start) * (last - first) / (end - start))
    return Texel.at(region.source, *place)
