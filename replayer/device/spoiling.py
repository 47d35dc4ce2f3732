"""Destroys contents that Vulkan leaves undefined."""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from replayer.device.memory import Bytes, DeviceMemory
from replayer.device.transfers import Transfers
from replayer.objects.buffers import Span
from replayer.objects.images import Surface
from replayer.objects.operations import Box, Spoil
from replayer.objects.passes import COLOR, DEPTH

_SQUARE = 8
_FAR = 65504.0
"""The end of a half's range. Sums of it stay finite in 32 bits."""
_SHOWN = ((0.25, 0.0, 0.25, 1.0), (1.0, 0.0, 1.0, 1.0))
_COMPRESSED_BYTES = (0, 0x55)


def _bits(values: Sequence[float]) -> tuple[int, ...]:
    return struct.unpack("<4I", struct.pack("<4f", *values))


def _end_of_range(surface: Surface, high: bool) -> tuple[int, ...]:
    format = surface.format
    if not format.is_integer:
        return _bits([float(high) if surface.aspect == DEPTH else _FAR if high else -_FAR] * 4)
    components, signed = [0] * 4, format.numeric == "SINT"
    for field in format.fields:
        top = (1 << min(field.bits, 32) - signed) - 1
        components[field.channel] = (top if high else ~top * signed) & 0xFFFF_FFFF
    return tuple(components)


class Spoiler:
    def __init__(self, memory: DeviceMemory, transfers: Transfers, changed: Callable[[Span | Surface], None]) -> None:
        self._memory, self._transfers, self._changed = memory, transfers, changed

    @contextmanager
    def around(self, spoils: Sequence[Spoil]) -> Iterator[None]:
        lent = [(each.part, self._bytes(each.part).copy()) for each in spoils if each.when == "during"]
        for spoil in spoils:
            if spoil.when != "after":
                self._fill(spoil)
        yield
        for part, contents in lent:
            self._bytes(part)[...] = contents
        for spoil in spoils:
            if spoil.when == "after":
                self._fill(spoil)

    def _bytes(self, part: Box | Span) -> Bytes:
        """To be written."""
        written = part.surface if isinstance(part, Box) else part
        self._memory.note_write(written)
        self._changed(written)
        return self._memory.blocks(part) if isinstance(part, Box) else self._memory.bytes_of(part)

    def _fill(self, spoil: Spoil) -> None:
        part, target, high = spoil.part, self._bytes(spoil.part), spoil.poison != "low"
        if isinstance(part, Span):
            target[:] = spoil.byte * high
        elif part.surface.format.compression:
            target[...] = _COMPRESSED_BYTES[high]
        elif spoil.poison == "visible":
            target[...] = self._chequered(part)
        else:
            self._transfers.clear(part, _end_of_range(part.surface, high))

    def _chequered(self, box: Box) -> Bytes:
        surface = box.surface
        colored = surface.aspect == COLOR and not surface.format.is_integer
        values = [_bits(_SHOWN[high]) if colored else _end_of_range(surface, high) for high in (False, True)]
        texels = np.array([list(self._transfers.texel(surface.format, each)) for each in values], np.uint8)
        columns, rows = (np.arange(first, first + count) // _SQUARE & 1 for first, count in (box[1::2], box[2::2]))
        squares: Bytes = np.stack([texels[columns].ravel(), texels[1 - columns].ravel()])[rows]
        return squares
