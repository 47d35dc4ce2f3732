"""The device's whole state: one backing store for each allocation."""

import mmap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from replayer.errors import InvalidError
from replayer.objects.buffers import Memory, Span
from replayer.objects.images import Surface
from replayer.objects.operations import Box
from replayer.shader.abi import SLACK_BYTES

Bytes = NDArray[np.uint8]

_PAGE = 1 << 16
_ZERO_PAGE = bytes(_PAGE)


def zeroed(size: int) -> Bytes:
    """Aligned to a page, and taking no memory until it is written."""
    try:
        private = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}
        return np.frombuffer(mmap.mmap(-1, size + SLACK_BYTES, **private), np.uint8)
    except (OSError, OverflowError) as error:
        raise InvalidError(f"{size} bytes of memory are not available on this machine") from error


def address_of(array: NDArray[np.generic]) -> int:
    return int(array.__array_interface__["data"][0])


@dataclass(frozen=True)
class Checkpoint:
    stores: Mapping[Memory, Mapping[int, bytes]]
    """The pages that are not all zeros. One that has not changed is shared with an earlier checkpoint."""

    @staticmethod
    def size_of(checkpoints: Iterable["Checkpoint"]) -> int:
        pages = {id(page) for each in checkpoints for store in each.stores.values() for page in store.values()}
        return len(pages) * _PAGE


class DeviceMemory:
    def __init__(self) -> None:
        self._stores: dict[int, tuple[Memory, Bytes, int]] = {}

    def _store(self, memory: Memory) -> tuple[Memory, Bytes, int]:
        store = self._stores.get(memory.id)
        if store is None:
            data = zeroed(memory.size)
            store = self._stores[memory.id] = (memory, data, address_of(data))
        if store[0].size != memory.size:
            raise InvalidError(f"handle {memory.id} stands for two allocations")
        return store

    def release(self, id: int) -> bool:
        return self._stores.pop(id, None) is not None

    def bytes_of(self, span: Span) -> Bytes:
        return self._store(span.memory)[1][self._checked(span) : span.offset + span.size]

    def address(self, span: Span) -> int:
        return self._store(span.memory)[2] + self._checked(span)

    @staticmethod
    def _checked(span: Span) -> int:
        if span.size < 0 or not 0 <= span.offset <= span.memory.size - span.size:
            raise InvalidError(f"{span.size} bytes at offset {span.offset} are outside memory {span.memory.id}")
        return span.offset

    def surface_address(self, surface: Surface) -> int:
        start = self.address(surface.image.span(surface.aspect, surface.level))
        return start + surface.first_slice * surface.layout.slice_pitch

    def blocks(self, box: Box) -> Bytes:
        """The box's bytes by sample, slice, row, and byte in the row."""
        surface, format, layout = box.surface, box.surface.format, box.surface.layout
        x, y = box.x // format.block_extent[0], box.y // format.block_extent[1]
        across, down = format.blocks_in(box.width, box.height)
        if min(x, y, across, down) < 0 or x + across > layout.blocks[0] or y + down > layout.blocks[1]:
            raise InvalidError(f"a region lies outside image {surface.image.id}")
        shape = (surface.image.samples, surface.slices, down, across * format.block_bytes)
        start = surface.first_slice * layout.slice_pitch + y * layout.row_pitch + x * format.block_bytes
        level = self.bytes_of(surface.image.span(surface.aspect, surface.level))
        pitches = (layout.sample_pitch, layout.slice_pitch, layout.row_pitch, 1)
        return np.ndarray(shape, np.uint8, level, start if across and down else 0, pitches)

    def checkpoint(self, earlier: Checkpoint | None) -> Checkpoint:
        stores = {}
        for memory, data, _ in self._stores.values():
            known, pages = earlier.stores.get(memory, {}) if earlier else {}, {}
            for start in range(0, len(data), _PAGE):
                page = data[start : start + _PAGE].tobytes()
                if page != _ZERO_PAGE[: len(page)]:
                    pages[start] = known[start] if known.get(start) == page else page
            stores[memory] = pages
        return Checkpoint(stores)

    def restore(self, checkpoint: Checkpoint) -> None:
        """Every address changes."""
        self._stores.clear()
        for memory, pages in checkpoint.stores.items():
            data = self._store(memory)[1]
            for start, page in pages.items():
                data[start : start + len(page)] = np.frombuffer(page, np.uint8)
