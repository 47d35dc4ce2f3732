"""An image's contents at one moment: as stored, as values, and as a screen would show them.

A picture owns a copy of the stored bytes and works out the rest when asked. So it outlives the device's next move, and
any thread may use it.
"""

import errno
import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.device import texels as decoding
from replayer.device.device import Device
from replayer.device.memory import Bytes, DeviceMemory
from replayer.errors import InvalidError, UsageError
from replayer.kernels.formats import TexelFormat
from replayer.objects.images import Surface
from replayer.objects.operations import Box
from replayer.session import display
from replayer.session.display import CHANNELS, Histogram, Look, Range
from vkcapture import schema

_FACES = ("+X", "-X", "+Y", "-Y", "+Z", "-Z")


class Sample(NamedTuple):
    value: tuple[float, ...]
    """For each of the picture's `channels`, what a shader would read."""
    bits: tuple[int, ...]
    """For each channel, the number that is stored. Empty for a compressed format."""
    stored: bytes
    """The texel's bytes, or those of its compressed block."""


class Texel(NamedTuple):
    value: tuple[float, ...]
    """That of the picture's sample, or else the resolved one."""
    samples: tuple[Sample, ...]


@dataclass(frozen=True, eq=False)
class _Contents:
    """What pictures that differ only in their look share."""

    data: bytes
    format: TexelFormat
    blocks: Bytes
    """The first layer, by sample, row, column and byte."""
    plain: Bytes
    plain_format: TexelFormat
    """The same as `blocks` and `format`, but uncompressed."""
    sample: int | None = None

    @property
    def chosen(self) -> Bytes:
        return self.plain if self.sample is None else self.plain[self.sample : self.sample + 1]

    @cached_property
    def texels(self) -> NDArray[np.generic]:
        if not self.format.has_byte_channels:
            return decoding.resolve(self.chosen, self.plain_format)
        if len(self.chosen) == 1:
            return decoding.rgba_bytes(self.chosen[0], self.format)
        # Only the pixels on edges have samples that differ.
        texels = decoding.rgba_bytes(self.plain[0], self.format)
        whole = self.plain.view(f"V{self.format.block_bytes}" if self.format.block_bytes != 4 else np.uint32)[..., 0]
        edges = (whole[1:] != whole[0]).any(axis=0)
        resolved = decoding.resolve(self.plain[:, edges], self.format).astype(np.float32)
        if self.format.numeric == "SRGB":
            resolved[..., :3] = display.to_srgb(resolved[..., :3])
        texels[edges] = display.to_bytes(resolved)
        return texels


@dataclass(frozen=True, eq=False)
class Picture:
    name: str
    presented: bool
    _contents: _Contents = field(repr=False)
    image: int | None = None
    """The resource's id; None for the driver's picture."""
    level: int = 0
    levels: int = 1
    layer: int = 0
    layers: int = 1
    layer_name: str = "layer 0"
    """Such as `layer 2`, `face 3 (-Y)` or `slice 7`."""
    _look: Look = field(default=Look(), repr=False)

    @property
    def format(self) -> str:
        return self._contents.format.format.name

    @property
    def width(self) -> int:
        return int(self._contents.plain.shape[2])

    @property
    def height(self) -> int:
        return int(self._contents.plain.shape[1])

    @property
    def sample(self) -> int | None:
        """None if the samples are resolved."""
        return self._contents.sample

    @property
    def samples(self) -> int:
        return len(self._contents.plain)

    @cached_property
    def channels(self) -> str:
        """Those that the format has: some of `RGBA`, in that order, or `D` for depth or `S` for stencil."""
        letters = {letter for letter, _, _ in schema.formats()[self._contents.format.format].components}
        return "".join(letter for letter in "RGBADS" if letter in letters)

    @property
    def data(self) -> bytes:
        """The stored bytes in tight rows, by sample and then by layer."""
        data, size = self._contents.data, len(self._contents.data) // self.samples
        return data if self.sample is None else data[self.sample * size : (self.sample + 1) * size]

    @property
    def texels(self) -> NDArray[np.generic]:
        """The first layer as rows of RGBA, with samples resolved. 8-bit UNORM and sRGB formats give the stored `uint8`;
        others give the `float32`, `uint32` or `int32` that a shader would read."""
        return self._contents.texels

    @property
    def linear(self) -> NDArray[np.generic]:
        """As `texels`, but 8-bit formats too are as a shader would read them."""
        return display.linear(self.texels, self._contents.format)

    @property
    def screen(self) -> NDArray[np.uint8]:
        """Rows of 8-bit RGBA."""
        return self._shown.pixels

    @property
    def mapping(self) -> str:
        """How `screen` makes the values visible, or nothing if it shows them as they are."""
        return self._shown.mapping

    @property
    def range(self) -> Range:
        """The values that `screen` spreads from black to white."""
        return self._shown.range

    @cached_property
    def _shown(self) -> display.Shown:
        return display.shown(self.texels, self._contents.format, self.presented, self._look)

    def adjusted(self, channels: str | None = None, range: Range | None = None) -> "Picture":
        """The same texels with another `screen`. A lone channel is grey; alpha among others is transparency."""
        if channels is not None:
            if not channels or not set(channels.upper()) <= {*CHANNELS, *self.channels}:
                raise UsageError(f"{channels!r} are no channels: give some of R, G, B and A")
            wanted = {_index(letter) for letter in channels.upper()}
            channels = "".join(CHANNELS[index] for index in sorted(wanted))
        if range is not None and not (all(map(math.isfinite, range)) and range[0] != range[1]):
            raise UsageError(f"{range[0]} to {range[1]} is no range: give two finite numbers that differ")
        return replace(self, _look=Look(channels, range))

    def reduced(self, side: int) -> "Picture":
        """For thumbnails: only every so many texels, so that neither side is longer than that."""
        step, whole = math.ceil(max(self.width, self.height) / max(side, 1)), self._contents
        y, x = (min(step, size) // 2 for size in (self.height, self.width))
        plain = np.ascontiguousarray(whole.plain[:, y::step, x::step])
        format = whole.plain_format
        return replace(self, _contents=_Contents(plain.tobytes(), format, plain, plain, format, whole.sample))

    def texel(self, x: int, y: int) -> Texel:
        if not (0 <= x < self.width and 0 <= y < self.height):
            raise UsageError(f"there is no texel {x}, {y}: the picture is {self.width} by {self.height}")
        contents, indices = self._contents, [_index(letter) for letter in self.channels]
        format, plain = contents.format, contents.plain[:, y, x]
        blocks = contents.blocks[:, y // format.block_extent[1], x // format.block_extent[0]]
        values = decoding.decode(plain, contents.plain_format)[:, indices].tolist()
        bits = [] if format.compression else [decoding.field_bits(plain, each) for each in sorted(format.fields)]
        samples = (
            Sample(tuple(values[sample]), tuple(int(each[sample]) for each in bits), blocks[sample].tobytes())
            for sample in range(self.samples)
        )
        value = decoding.resolve(contents.chosen[:, y, x : x + 1], contents.plain_format)[0, indices]
        return Texel(tuple(value.tolist()), tuple(samples))

    def _shown_values(self) -> dict[str, NDArray[np.generic]]:
        wanted, values = self._look.channels or "RGB", self.linear
        letters = [letter for letter in self.channels if CHANNELS[_index(letter)] in wanted] or list(self.channels)
        return {letter: values[..., _index(letter)] for letter in letters}

    def extremes(self) -> Range:
        """The least and the greatest finite value in the channels that are shown."""
        return display.extremes(np.stack(list(self._shown_values().values())))

    def histogram(self, bins: int = 256) -> Histogram:
        """Of the channels that are shown, across `range`."""
        if bins < 1:
            raise UsageError(f"a histogram needs at least one bin, not {bins}")
        return display.histogram(self._shown_values(), self.range, bins)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """In the form that the suffix names: `.png` holds `screen`, and `.exr`, `.npy` and `.bin` are exact."""
        from replayer.session import files

        if not overwrite and os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), os.fspath(path))
        files.write_picture(Path(path), self)


def _index(channel: str) -> int:
    """Depth and stencil are read as red."""
    return max(CHANNELS.find(channel), 0)


def stored_view(memory: DeviceMemory, surface: Surface) -> Bytes:
    """In tight rows: the device's own memory, if it holds them so."""
    return memory.blocks(Box(surface, 0, 0, *surface.extent)).ravel()


def stored_bytes(memory: DeviceMemory, surface: Surface) -> bytes:
    return stored_view(memory, surface).tobytes()


def _first_layer(data: bytes, format: TexelFormat, extent: tuple[int, ...], samples: int = 1) -> Bytes:
    across, down = format.blocks_in(*extent)
    size = across * down * format.block_bytes
    if min(extent) < 1 or size * samples > len(data):
        raise InvalidError(f"{len(data)} bytes are not {extent[0]} by {extent[1]} texels of {format.format.name}")
    by_sample = np.frombuffer(data, np.uint8).reshape(samples, -1)
    return by_sample[:, :size].reshape(samples, down, across, format.block_bytes)


def picture_of_rows(data: bytes, format: TexelFormat, width: int, height: int, name: str, presented: bool) -> Picture:
    """For tight rows that are not the device's."""
    if format.compression:
        raise InvalidError(f"blocks of {format.format.name} cannot be decoded outside an image")
    plain = _first_layer(data, format, (width, height))
    return Picture(name, presented, _Contents(data, format, plain, plain, format))


def picture_of(device: Device, surface: Surface, name: str, presented: bool, sample: int | None = None) -> Picture:
    data, format, image = stored_bytes(device.memory, surface), surface.format, surface.image
    blocks = _first_layer(data, format, surface.extent, image.samples)
    plain, plain_format = blocks, format
    if format.compression:
        decoded, plain_format = device.transfers.decompress(surface)
        plain = _first_layer(decoded, plain_format, surface.extent)
    contents = _Contents(data, format, blocks, plain, plain_format, sample)
    layer, layers = surface.first_slice, surface.layout.blocks[2]
    return Picture(
        name, presented, contents, image.id, surface.level, image.levels, layer, layers, _layer_name(surface)
    )


def _layer_name(surface: Surface) -> str:
    layer = surface.first_slice
    if surface.image.dimensions == 3:
        return f"slice {layer}"
    return f"face {layer} ({_FACES[layer % 6]})" if surface.image.cube else f"layer {layer}"
