"""One texel of an image: where it lies, and what it holds."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from replayer.device.device import Device
from replayer.device.memory import Bytes
from replayer.device.texels import decode, rgba_bytes
from replayer.kernels.formats import TexelFormat
from replayer.objects.buffers import Span
from replayer.objects.images import Surface
from replayer.objects.operations import Box
from replayer.objects.passes import Attachment, Rect

Components = tuple[float, ...]
"""As in `Picture.texels`: the stored bytes of an 8-bit UNORM or sRGB format, else what a shader would read."""


class Texel(NamedTuple):
    surface: Surface
    """Of one slice."""
    x: int
    y: int

    @classmethod
    def at(cls, surface: Surface, x: int, y: int, layer: int = 0) -> "Texel":
        """The layer counts from the surface's first."""
        return cls(surface._replace(first_slice=surface.first_slice + layer, slices=1), x, y)

    @property
    def exists(self) -> bool:
        (width, height), slices = self.surface.extent, self.surface.layout.blocks[2]
        return 0 <= self.x < width and 0 <= self.y < height and 0 <= self.surface.first_slice < slices

    @property
    def place(self) -> tuple[int, ...]:
        """The same through every view."""
        return self.surface.image.id, self.surface.aspect, self.surface.level, self.surface.first_slice, self.x, self.y

    def layer_in(self, surface: Surface) -> int | None:
        """Counted from that surface's first; None if the texel is not in it."""
        own, layer = self.surface, self.surface.first_slice - surface.first_slice
        same = (own.image.id, own.aspect, own.level) == (surface.image.id, surface.aspect, surface.level)
        return layer if same and 0 <= layer < surface.slices else None

    def layer_in_box(self, box: Box) -> int | None:
        inside = 0 <= self.x - box.x < box.width and 0 <= self.y - box.y < box.height
        return self.layer_in(box.surface) if inside else None

    def layer_in_area(self, attachment: Attachment, area: Rect, layers: Iterable[int]) -> int | None:
        layer = self.layer_in_box(Box(attachment.surface, *area))
        return layer if layer is not None and layer in layers else None

    def shares_memory_with(self, span: Span) -> bool:
        own = self.surface.image.span(self.surface.aspect, self.surface.level)
        return (
            own.memory == span.memory and own.offset < span.offset + span.size and span.offset < own.offset + own.size
        )

    def stored(self, device: Device) -> list[bytes]:
        """For each sample. A compressed texel has no bytes of its own, so it is given as four floats."""
        if self.surface.format.compression:
            texels, format = plain_texels(device, self.surface)
            return [decode(texels[0, self.y, self.x : self.x + 1], format).tobytes()]
        return [sample.tobytes() for sample in device.memory.blocks(Box(self.surface, self.x, self.y, 1, 1))]

    def components(self, stored: bytes) -> Components:
        format, texel = self.surface.format, np.frombuffer(stored, np.uint8)[None]
        if format.compression:
            return tuple(texel.view(np.float32)[0].tolist())
        return tuple((rgba_bytes if format.has_byte_channels else decode)(texel, format)[0].tolist())


def plain_texels(device: Device, surface: Surface) -> tuple[Bytes, TexelFormat]:
    """The first slice uncompressed: by sample, row, column and byte."""
    (width, height), format = surface.extent, surface.format
    if format.compression:
        data, format = device.transfers.decompress(surface)
        return np.frombuffer(data, np.uint8).reshape(1, height, width, -1), format
    return device.memory.blocks(Box(surface, 0, 0, width, height))[:, 0].reshape(
        -1, height, width, format.block_bytes
    ), format
