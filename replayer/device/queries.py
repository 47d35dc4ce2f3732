"""Query pools. Their results are device memory like any other."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from replayer.device.memory import DeviceMemory
from replayer.objects.buffers import QUERY_BYTES, Span
from replayer.objects.operations import ActiveQuery, CopyQueries, SetQueries
from vkcapture.schema.enums import QueryResultFlags


def _slots(memory: DeviceMemory, queries: Span) -> NDArray[np.uint64]:
    return memory.bytes_of(queries).view(np.uint64).reshape(-1, QUERY_BYTES // 8)


def set_queries(memory: DeviceMemory, operation: SetQueries, views: int, event: int) -> None:
    """With multiview a query takes one slot for each view; the first has the whole result. Time counts events."""
    span = operation.queries
    if operation.available:
        span = span._replace(size=min(views * QUERY_BYTES, span.memory.size - span.offset))
    slots = _slots(memory, span)
    if not operation.available:
        slots[:] = 0
    elif operation.timestamp:
        slots[0, 0] = event
    slots[:, -1] = operation.available


def add_counts(memory: DeviceMemory, queries: Iterable[ActiveQuery], counts: Sequence[int]) -> None:
    for query in queries:
        _slots(memory, query.slot)[0, : len(query.counters)] += np.array(
            [counts[each] for each in query.counters], np.uint64
        )


def copy_queries(memory: DeviceMemory, operation: CopyQueries) -> None:
    slots, flags, counters = _slots(memory, operation.queries), operation.flags, len(operation.pool.counters())
    size, with_availability = (
        8 if flags & QueryResultFlags.RESULT_64 else 4,
        bool(flags & QueryResultFlags.WITH_AVAILABILITY),
    )
    shape = (len(slots), counters + with_availability)
    results = np.ndarray(shape, f"<u{size}", memory.bytes_of(operation.target), 0, (operation.stride, size))
    ready = (slots[:, -1] != 0) | bool(flags & QueryResultFlags.PARTIAL)
    results[ready, :counters] = slots[ready, :counters]
    if with_availability:
        results[:, counters] = slots[:, -1]
