"""Which contents some work depends on, and those as snapshots."""

from collections.abc import Container, Iterable, Iterator, Mapping

import numpy as np

from replayer.device.memory import DeviceMemory
from replayer.errors import ReplayError, attempt
from replayer.objects import operations as ops
from replayer.objects.accesses import Source, changes_of, sources_of
from replayer.objects.buffers import QUERY_BYTES, Memory, QueryPool, Span
from replayer.objects.images import Image, Surface, surface_of
from replayer.objects.ranges import merged
from replayer.timeline.effects import wholly_loaded
from vkcapture.format import Blob, Snapshot
from vkcapture.schema.enums import AttachmentLoadOp

_PIECE = 16 << 20
_Level = tuple[int, int, int]
"""An image, an aspect and a level."""


class Needs:
    def __init__(self) -> None:
        self.resources: set[int] = set()
        self._ranges: dict[Memory, set[tuple[int, int]]] = {}
        self._slices: dict[_Level, tuple[Image, set[int]]] = {}
        self._cleared: dict[_Level, set[int]] = {}
        self._seen: set[Source] = set()

    @property
    def stores(self) -> Iterable[Memory]:
        """Those of buffers and linear images."""
        return self._ranges

    def add(self, work: ops.Work) -> None:
        """In the order of execution. What cannot be analysed cannot run either."""
        if not isinstance(work.operation, ops.HostWrite):
            attempt(lambda: self._add(work))

    def _add(self, work: ops.Work) -> None:
        for surface in _cleared_by(work.operation):
            self._cleared.setdefault(_level(surface), set()).update(_slices(surface))
        parts = [*changes_of(work), *([work.operation.queries] if isinstance(work.operation, ops.CopyQueries) else ())]
        for source in sources_of(work):
            if source not in self._seen:
                self._seen.add(source)
                parts += (access.part for access in source.accesses())
        for part in parts:
            self._need(part)

    def _need(self, part: Span | Surface) -> None:
        if isinstance(part, Surface) and part.image.linear:
            part = part.image.span(part.aspect, part.level)
        if isinstance(part, Span):
            self.resources.add(part.resource)
            self._ranges.setdefault(part.memory, set()).add((part.offset, part.offset + part.size))
        else:
            self.resources.add(part.image.id)
            wanted = set(_slices(part)) - self._cleared.get(_level(part), set())
            self._slices.setdefault(_level(part), (part.image, set()))[1].update(wanted)

    def snapshots(
        self, memory: DeviceMemory, live: Container[int], pools: Mapping[int, QueryPool]
    ) -> Iterator[Snapshot]:
        """Of the objects that exist already. Memory starts as zeros, so those are left out."""
        for store, ranges in self._ranges.items():
            if store.id in pools:
                yield from _queries(memory, pools[store.id])
            elif store.id in live:
                yield from _bytes(memory, store, ranges)
        for (id, aspect, level), (image, slices) in self._slices.items():
            for first, end in merged((each, each + 1) for each in slices) if id in live else ():
                surface = surface_of(image, aspect, level, first, end - first)
                for sample, data in enumerate(memory.blocks(ops.Box(surface, 0, 0, *surface.extent))):
                    values = {"image": id, "aspect": aspect, "level": level, "layer": first, "sample": sample}
                    yield Snapshot("image", values, Blob.of(data.tobytes()))


def _level(surface: Surface) -> _Level:
    return surface.image.id, int(surface.aspect), surface.level


def _slices(surface: Surface) -> range:
    return range(surface.first_slice, surface.first_slice + surface.slices)


def _cleared_by(operation: ops.Operation) -> Iterator[Surface]:
    """Wholly, and before it reads anything."""
    if isinstance(operation, ops.Clear):
        yield from (box.surface for box, _ in operation.boxes)
    elif isinstance(operation, ops.Boundary):
        yield from (surface for _, surface in wholly_loaded(operation.beginning, AttachmentLoadOp.CLEAR))


def _bytes(memory: DeviceMemory, store: Memory, ranges: Iterable[tuple[int, int]]) -> Iterator[Snapshot]:
    for start, end in merged(ranges):
        for offset in range(start, end, _PIECE):
            data = memory.bytes_of(Span(store, offset, min(end - offset, _PIECE), 0))
            if data.any():
                yield Snapshot("memory", {"memory": store.id, "offset": offset}, Blob.of(data.tobytes()))


def _queries(memory: DeviceMemory, pool: QueryPool) -> Iterator[Snapshot]:
    if not isinstance(counters := attempt(pool.counters), ReplayError):
        slots = memory.bytes_of(pool.span(0, pool.count)).view(np.uint64).reshape(-1, QUERY_BYTES // 8)
        data = slots[:, [*range(len(counters)), -1]].tobytes()
        yield Snapshot("queries", {"pool": pool.id, "first": 0, "count": pool.count}, Blob.of(data))
