"""Which vertices or workgroups a draw or dispatch covers, where that has to be read from memory."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from replayer.device.memory import DeviceMemory
from replayer.errors import InvalidError
from replayer.kernels.geometry.topology import Shape
from replayer.objects.buffers import Span
from replayer.objects.operations import Draw, DrawRange, FeedbackRange, Indirect
from vkcapture.format.limits import FIXED

MAX_INDIRECT_DRAWS = 1 << 22


def _word(memory: DeviceMemory, span: Span) -> int:
    return int(memory.bytes_of(span).view("<u4")[0])


def read_indirect(memory: DeviceMemory, indirect: Indirect, words: int) -> NDArray[np.uint32]:
    """A row for each draw."""
    count, data = indirect.draws, memory.bytes_of(indirect.arguments)
    if indirect.count_at:
        count = min(count, _word(memory, indirect.count_at))
    if count > MAX_INDIRECT_DRAWS:
        raise InvalidError(f"the command has more than {MAX_INDIRECT_DRAWS} draws; {FIXED}")
    if count and (count - 1) * indirect.stride + 4 * words > len(data):
        raise InvalidError(f"indirect parameters lie past the end of buffer {indirect.arguments.resource}")
    return np.ndarray((count, words), "<u4", data, 0, (indirect.stride, 4))


def ranges_of(memory: DeviceMemory, draw: Draw) -> Iterable[tuple[int, tuple[int, ...]]]:
    """Each with its draw index."""
    given = draw.ranges
    if isinstance(given, FeedbackRange):
        vertices = max(_word(memory, given.counter) - given.skipped_bytes, 0) // given.stride
        return [(0, DrawRange(vertices, given.instances, 0, 0, given.first_instance))]
    if not isinstance(given, Indirect):
        return enumerate(given)
    # Without indices, the first vertex is also the base vertex.
    columns = [0, 1, 2] if draw.meshes else [0, 1, 2, 3, 4] if draw.indices else [0, 1, 2, 2, 3]
    rows = read_indirect(memory, given, columns[-1] + 1)
    # Culling on the device leaves most draws empty.
    wanted = np.flatnonzero(rows[:, :2].all(axis=1))
    return zip(wanted.tolist(), map(tuple, rows[wanted][:, columns].tolist()), strict=True)


def strips_of(indices: NDArray[np.unsignedinteger], shape: Shape) -> NDArray[np.int32]:
    """With primitive restart: for each primitive, where its strip starts, its place there, and the strip's length."""
    breaks = np.flatnonzero(indices == np.iinfo(indices.dtype).max)
    starts = np.concatenate(([0], breaks + 1))
    lengths = np.append(breaks, len(indices)) - starts
    counts = np.maximum((lengths - shape.corners) // shape.step + 1, 0)
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.stack([np.repeat(starts, counts), places, np.repeat(counts, counts)], axis=1).astype(np.int32)
