"""An image's contents at one moment: as stored, as values, and as a screen would show them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from replayer.device.device import Device
from replayer.device.memory import DeviceMemory
from replayer.errors import InvalidError
from replayer.kernels.formats import TexelFormat
from replayer.objects.images import Surface
from replayer.objects.operations import Box
from replayer.session import display


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    data: bytes = field(repr=False)
    """The stored bytes in tight rows, by sample and then by layer."""
    texels: NDArray[np.generic] = field(repr=False)
    """The first layer as rows of RGBA, with samples resolved. 8-bit UNORM and sRGB formats give the stored `uint8`;
    others give the `float32`, `uint32` or `int32` that a shader would read."""
    presented: bool
    _format: TexelFormat

    @property
    def format(self) -> str:
        return self._format.format.name

    @property
    def screen(self) -> NDArray[np.uint8]:
        """Rows of 8-bit RGBA."""
        return self._shown.pixels

    @property
    def mapping(self) -> str:
        """How `screen` makes the values visible, or nothing if it shows them as they are."""
        return self._shown.mapping

    @property
    def linear(self) -> NDArray[np.generic]:
        """As `texels`, but 8-bit formats too are as a shader would read them."""
        if self.texels.dtype != np.uint8:
            return self.texels
        values = self.texels.astype(np.float32) / np.float32(255)
        if self._format.numeric == "SRGB":
            values[..., :3] = display.from_srgb(values[..., :3])
        return values

    @cached_property
    def _shown(self) -> display.Shown:
        return display.shown(self.texels, self._format, self.presented)


def _has_byte_channels(format: TexelFormat) -> bool:
    return not format.compression and all(f.bits == 8 and f.numeric in ("UNORM", "SRGB") for f in format.fields)


def stored_bytes(memory: DeviceMemory, surface: Surface) -> bytes:
    return memory.blocks(Box(surface, 0, 0, *surface.extent)).tobytes()


def texels_of(device: Device, data: bytes, format: TexelFormat, width: int, height: int) -> NDArray[np.generic]:
    """`Picture.texels` for tight rows."""
    if not _has_byte_channels(format):
        return device.transfers.decode_bytes(data, format, width, height)
    size = width * height * format.block_bytes
    if min(width, height) < 1 or size > len(data):
        raise InvalidError(f"{len(data)} bytes are not {width} by {height} texels of {format.format.name}")
    stored = np.frombuffer(data, np.uint8, size).reshape(height, width, -1)
    texels = np.zeros((height, width, 4), np.uint8)
    texels[..., 3] = 255
    for each in format.fields:
        texels[..., each.channel] = stored[..., each.shift // 8]
    return texels


def picture_of(device: Device, surface: Surface, name: str, presented: bool) -> Picture:
    data, format = stored_bytes(device.memory, surface), surface.format
    if not _has_byte_channels(format):
        texels = device.transfers.decode(surface)
    elif surface.image.samples == 1:
        texels = texels_of(device, data, format, *surface.extent)
    else:
        resolved = device.transfers.decode(surface).astype(np.float32)
        if format.numeric == "SRGB":
            resolved[..., :3] = display.to_srgb(resolved[..., :3])
        texels = display.to_bytes(resolved)
    return Picture(name, data, texels, presented, format)
