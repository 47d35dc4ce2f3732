"""The bytes that a tile-based GPU moves between its tiles and memory for a pass, without compression."""

from collections.abc import Iterable

from replayer.objects.operations import Box
from replayer.objects.passes import Attachment, Pass
from vkcapture.schema.enums import AttachmentLoadOp, AttachmentStoreOp


def boxes_of(begun: Pass, attachment: Attachment) -> list[Box]:
    """The render area in each layer that a subpass uses."""
    layers = {layer for each in begun.subpasses for own, layers in each.loads if own is attachment for layer in layers}
    surface, area = attachment.surface, begun.subpasses[0].render_area
    width, height = min(area.width, surface.extent[0] - area.x), min(area.height, surface.extent[1] - area.y)
    return [
        Box(surface._replace(first_slice=surface.first_slice + layer, slices=1), area.x, area.y, width, height)
        for layer in (begun.subpasses[0].drawn_layers if begun.resumes else sorted(layers))
        if layer < surface.slices and min(width, height) > 0
    ]


def samples_in(boxes: Iterable[Box]) -> int:
    return sum(box.width * box.height * box.surface.image.samples for box in boxes)


def bytes_of(begun: Pass, attachment: Attachment) -> int:
    return samples_in(boxes_of(begun, attachment)) * attachment.surface.format.block_bytes


def is_loaded(begun: Pass, attachment: Attachment) -> bool:
    return attachment.load_op == AttachmentLoadOp.LOAD and not begun.resumes


def is_stored(begun: Pass, attachment: Attachment) -> bool:
    return attachment.store_op == AttachmentStoreOp.STORE and not begun.suspends


def loaded_bytes(begun: Pass, attachment: Attachment) -> int:
    return bytes_of(begun, attachment) if is_loaded(begun, attachment) else 0


def stored_bytes(begun: Pass, attachment: Attachment) -> int:
    return bytes_of(begun, attachment) if is_stored(begun, attachment) else 0
