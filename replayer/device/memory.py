"""The device's whole state: one backing store for each allocation."""

import mmap
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from replayer.errors import InvalidError
from replayer.objects.buffers import Memory, Span
from replayer.objects.images import Surface
from replayer.objects.operations import Box
from replayer.shader.abi import SLACK_BYTES
from vkcapture.format.limits import Limits

Bytes = NDArray[np.uint8]

_NO_RESERVE = 0x4000 if sys.platform == "linux" else 0
"""Without it, room that is never used counts against a process that forks."""
_PAGE = 1 << 16
_ZERO_PAGE = bytes(_PAGE)
_NO_PAGES: Mapping[int, bytes] = {}


def zeroed(size: int) -> Bytes:
    """Aligned to a page, and taking no memory until it is written."""
    try:
        private = {"flags": mmap.MAP_PRIVATE | _NO_RESERVE} if hasattr(mmap, "MAP_PRIVATE") else {}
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
        stores = {id(store): store for each in checkpoints for store in each.stores.values()}
        return sum({id(page): len(page) for store in stores.values() for page in store.values()}.values())


class DeviceMemory:
    def __init__(self, limits: Limits) -> None:
        self._limits, self._total = limits, 0
        self._stores: dict[int, tuple[Memory, Bytes, int]] = {}
        self._base = Checkpoint({})
        """The last one that was made or restored."""
        self._written: dict[Memory, set[tuple[int, int]]] | None = None
        """The ranges that may differ from it; None if any may."""

    def _store(self, memory: Memory) -> tuple[Memory, Bytes, int]:
        store = self._stores.get(memory.id)
        if store is None:
            if memory.size > self._limits.allocation:
                raise InvalidError(self._limits.refusal("allocation", f"object {memory.id}, of {memory.size} bytes,"))
            if self._total + memory.size > self._limits.memory:
                raise InvalidError(self._limits.refusal("memory", "the device memory in use"))
            data = zeroed(memory.size)
            self._total += memory.size
            store = self._stores[memory.id] = (memory, data, address_of(data))
        if store[0].size != memory.size:
            raise InvalidError(f"handle {memory.id} stands for two allocations")
        return store

    def release(self, id: int) -> bool:
        store = self._stores.pop(id, None)
        self._total -= store[0].size if store else 0
        if store and store[0] in self._base.stores:
            self._base = Checkpoint({each: pages for each, pages in self._base.stores.items() if each != store[0]})
        return store is not None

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

    def fill(self, box: Box, texel: bytes) -> None:
        self.blocks(box)[...] = np.frombuffer(texel * box.width, np.uint8)

    @property
    def tracks_writes(self) -> bool:
        return self._written is not None

    def note_write(self, written: Span | Surface) -> None:
        """Between checkpoints every write must be noted, since only those pages are looked at again."""
        if self._written is not None:
            span = written if isinstance(written, Span) else written.image.span(written.aspect, written.level)
            end = min(span.offset + span.size, span.memory.size)
            self._written.setdefault(span.memory, set()).add((max(span.offset, 0) & -_PAGE, end))

    def note_unknown_writes(self) -> None:
        self._written = None

    def _written_pages(self, memory: Memory) -> set[int]:
        ranges = [(0, memory.size)] if self._written is None else self._written.get(memory, ())
        return {page for start, end in ranges for page in range(start, end, _PAGE)}

    def checkpoint(self) -> Checkpoint:
        stores = dict(self._base.stores)
        for memory, data, _ in self._stores.values():
            if written := self._written_pages(memory):
                pages = dict(stores.get(memory, {}))
                for start in written:
                    page = data[start : start + _PAGE].tobytes()
                    if page == _ZERO_PAGE[: len(page)]:
                        pages.pop(start, None)
                    elif page != pages.get(start):
                        pages[start] = page
                stores[memory] = pages
        self._base, self._written = Checkpoint(stores), {}
        return self._base

    def release_all_but(self, checkpoint: Checkpoint) -> None:
        for memory, _, _ in list(self._stores.values()):
            if memory not in checkpoint.stores:
                self.release(memory.id)

    def restore(self, checkpoint: Checkpoint) -> list[Span]:
        """In place. Gives what may have changed."""
        changed = []
        for memory in checkpoint.stores:
            self._store(memory)
        for memory, data, _ in self._stores.values():
            pages, held = checkpoint.stores.get(memory, _NO_PAGES), self._base.stores.get(memory, _NO_PAGES)
            stale = self._written_pages(memory)
            if pages is not held:
                stale.update(start for start in pages.keys() | held.keys() if pages.get(start) is not held.get(start))
            for start in stale:
                target, page = data[start : start + _PAGE], pages.get(start)
                # Reading a page that was never written takes no memory, but writing it does.
                if page is not None or target.any():
                    target[:] = 0 if page is None else np.frombuffer(page, np.uint8)
            if stale:
                changed.append(Span(memory, min(stale), max(stale) + _PAGE - min(stale), 0))
        self._base, self._written = checkpoint, {}
        return changed
