"""Uncompressed copies of compressed images, which are what the image routines read.

A copy is no part of the device's state. A write makes the levels that it overlaps suspect, and a suspect level is
compared with the blocks it was decoded from when it is next used. A level that nothing writes to costs nothing.
"""

from collections.abc import Hashable, Iterable, Set
from dataclasses import dataclass, field, replace
from math import prod

import numpy as np
from numpy.typing import NDArray

from replayer.device.machine import Machine
from replayer.device.memory import Bytes, address_of, zeroed
from replayer.errors import ReplayError, attempt
from replayer.kernels.compressed.decoding import Decode, DecodeJob, decoded_format
from replayer.objects import operations as ops
from replayer.objects.accesses import writes_of
from replayer.objects.buffers import Span
from replayer.objects.images import LevelLayout, Surface, surface_of

_BLOCKS_WORTH_THREADS = 1 << 12


@dataclass(eq=False)
class _DecodedLevel:
    source: Surface
    layout: LevelLayout
    texels: Bytes
    decoded_blocks: Bytes
    is_first: bool = True


@dataclass
class _Allocation:
    """The copies of the images in one allocation."""

    copies: dict[Hashable, list[_DecodedLevel]] = field(default_factory=dict)
    index: tuple[list[_DecodedLevel], NDArray[np.int64], NDArray[np.int64]] | None = None
    """Every level, with where its blocks start and end."""

    def overlapping(self, span: Span) -> list[_DecodedLevel]:
        if self.index is None:
            levels = [level for copy in self.copies.values() for level in copy]
            spans = [_span_of(level.source) for level in levels]
            starts, sizes = np.array([(each.offset, each.size) for each in spans], np.int64).reshape(-1, 2).T
            self.index = levels, starts, starts + sizes
        levels, starts, ends = self.index
        return [levels[at] for at in np.flatnonzero((starts < span.offset + span.size) & (ends > span.offset))]


def _span_of(written: Span | Surface) -> Span:
    return written if isinstance(written, Span) else written.image.span(written.aspect, written.level)


def _copy_of(surface: Surface) -> list[_DecodedLevel]:
    """Routines reach every level by an offset from the first, so they share one piece of memory."""
    image, aspect = surface.image, surface.aspect
    decoded = replace(image, format=decoded_format(surface.format).format, samples=1, driver_layouts=())
    sources = [surface_of(image, aspect, level, format=surface.format.format) for level in range(image.levels)]
    sizes = [prod(source.layout.blocks) * surface.format.block_bytes for source in sources]
    data, start, levels = zeroed(decoded.size + sum(sizes)), decoded.size, []
    for source, size in zip(sources, sizes, strict=True):
        layout = decoded.layout(aspect, source.level)
        levels.append(_DecodedLevel(source, layout, data[layout.offset :], data[start : start + size]))
        start += size
    return levels


class DecodedCopies:
    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self._allocations: dict[int, _Allocation] = {}
        self._images: dict[int, list[tuple[_Allocation, Hashable]]] = {}
        self._suspects: dict[tuple[int, int], set[_DecodedLevel]] = {}
        """By image and level."""

    def locate(self, surface: Surface) -> tuple[int, LevelLayout]:
        """The address and layout of a compressed surface's texels. They are not there before `refresh`."""
        image, memory = surface.image, _span_of(surface).memory
        allocation = self._allocations.setdefault(memory.id, _Allocation())
        # Not the image itself: going back in time makes new objects for the same images.
        key = (image.id, surface.format, image.offset, image.extent, image.levels, image.layers)
        if key not in allocation.copies:
            allocation.copies[key], allocation.index = _copy_of(surface), None
            self._images.setdefault(image.id, []).append((allocation, key))
            self._suspect_levels(allocation.copies[key])
        level = allocation.copies[key][surface.level]
        return address_of(level.texels) + surface.first_slice * level.layout.slice_pitch, level.layout

    def refresh(self, used: Set[tuple[int, int]]) -> None:
        """Brings those levels of those images up to date."""
        for key in self._suspects.keys() & used if self._suspects else ():
            for level in self._suspects[key]:
                self._decode(level)
            del self._suspects[key]

    def _decode(self, level: _DecodedLevel) -> None:
        machine, source, layout = self._machine, level.source, level.source.layout
        job = DecodeJob(
            machine.memory.surface_address(source),
            (layout.row_pitch, layout.slice_pitch),
            address_of(level.texels),
            (level.layout.row_pitch, level.layout.slice_pitch),
            address_of(level.decoded_blocks),
            level.is_first,
            layout.blocks,
            source.format.block_extent[:2],
            source.extent,
        )
        threads = machine.pool.threads if prod(layout.blocks) >= _BLOCKS_WORTH_THREADS else 1
        machine.run(machine.compiler.address(Decode.of(source.format)), job, [0] * threads)
        level.is_first = False

    def _suspect_levels(self, levels: Iterable[_DecodedLevel]) -> None:
        for level in levels:
            self._suspects.setdefault((level.source.image.id, level.source.level), set()).add(level)

    def suspect(self, written: Span | Surface) -> None:
        span = _span_of(written)
        if allocation := self._allocations.get(span.memory.id):
            self._suspect_levels(allocation.overlapping(span))

    def suspect_all(self) -> None:
        for allocation in self._allocations.values():
            for copy in allocation.copies.values():
                self._suspect_levels(copy)

    def note_writes(self, work: ops.Work) -> None:
        """For work that has just run, or failed part of the way."""
        if not self._images:
            return
        if isinstance(write := work.operation, ops.HostWrite):
            self.suspect(Span(write.memory, write.offset, len(write.data), 0))
        elif isinstance(attempt(lambda: list(map(self.suspect, writes_of(work)))), ReplayError):
            self.suspect_all()

    def release(self, id: int) -> bool:
        """Drops the copies of an image, or of all in an allocation. If there were any, records must be forgotten."""
        freed = self._allocations.pop(id, _Allocation())
        images = {id, *(copy[0].source.image.id for copy in freed.copies.values())}
        dropped = [entry for image in images for entry in self._images.pop(image, ())]
        for allocation, key in dropped:
            for level in allocation.copies.pop(key):
                self._suspects.pop((level.source.image.id, level.source.level), None)
            allocation.index = None
        return bool(dropped)
