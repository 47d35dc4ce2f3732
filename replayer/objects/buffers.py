"""Memory, buffers and query pools."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from replayer.errors import InvalidError, UnsupportedError
from replayer.kernels.abi import Counter
from replayer.objects.table import DeviceFacts, Objects, creates, handles, items
from replayer.shader.abi import VERTEX_STREAMS
from vkcapture.format import Struct
from vkcapture.schema.enums import BufferCreateFlags, MemoryPropertyFlags, QueryType

WHOLE_SIZE = 2**64 - 1
QUERY_BYTES = 128
"""Fifteen 64-bit counters, then whether the query is available."""


class Memory(NamedTuple):
    """A backing store. An object that keeps its own uses its own id."""

    id: int
    size: int
    host_visible: bool = False


class Span(NamedTuple):
    """Bytes of a resource, which lie inside their memory."""

    memory: Memory
    offset: int
    size: int
    resource: int


@dataclass(frozen=True, eq=False)
class Buffer:
    id: int
    size: int
    memory: Memory | None = None
    offset: int = 0
    usage: int = 0

    def span(self, offset: int = 0, size: int = WHOLE_SIZE) -> Span:
        """What lies past the end of the buffer is cut off."""
        if self.memory is None:
            raise InvalidError(f"buffer {self.id} has no memory")
        start = min(offset, self.size)
        return Span(self.memory, self.offset + start, min(size, self.size - start), self.id)

    def exact_span(self, offset: int, size: int) -> Span:
        span = self.span(offset, size)
        if size not in (span.size, WHOLE_SIZE):
            raise InvalidError(f"{size} bytes at offset {offset} are past the end of buffer {self.id}")
        return span


@dataclass(frozen=True, eq=False)
class BufferView:
    id: int
    span: Span
    format: int


@dataclass(frozen=True, eq=False)
class QueryPool:
    id: int
    type: QueryType
    count: int
    statistics: int

    def counters(self, stream: int = 0) -> tuple[int, ...]:
        """What each number of a query counts. Nothing adds to a timestamp's."""
        if stream >= VERTEX_STREAMS:
            raise InvalidError(f"there is no vertex stream {stream}")
        match self.type:
            case QueryType.OCCLUSION | QueryType.TIMESTAMP:
                return (Counter.SAMPLES_PASSED,)
            case QueryType.PIPELINE_STATISTICS if not self.statistics >> Counter.SAMPLES_PASSED:
                return tuple(bit for bit in range(Counter.SAMPLES_PASSED) if self.statistics >> bit & 1)
            case QueryType.TRANSFORM_FEEDBACK_STREAM_EXT:
                return Counter.WRITTEN + stream, Counter.GENERATED + stream
            case QueryType.PRIMITIVES_GENERATED_EXT:
                return (Counter.GENERATED + stream,)
        raise UnsupportedError(f"this query of type {self.type.name}")

    def span(self, first: int, count: int) -> Span:
        if first + count > self.count:
            raise InvalidError(f"query pool {self.id} has no query {first + count - 1}")
        return Span(Memory(self.id, self.count * QUERY_BYTES), first * QUERY_BYTES, count * QUERY_BYTES, self.id)


@creates("vkAllocateMemory")
def _memory(objects: Objects, id: int, args: Struct) -> Memory:
    flags = objects.get(args.device, DeviceFacts).memory_types[args.pAllocateInfo.memoryTypeIndex]
    if (size := args.pAllocateInfo.allocationSize) > objects.limits.allocation:
        raise InvalidError(objects.limits.refusal("allocation", f"memory {id}, of {size} bytes,"))
    return Memory(id, size, bool(flags & MemoryPropertyFlags.HOST_VISIBLE))


@creates("vkCreateBuffer")
def _buffer(objects: Objects, id: int, args: Struct) -> Buffer:
    if args.pCreateInfo.flags & BufferCreateFlags.SPARSE_BINDING:
        raise UnsupportedError("a sparse buffer")
    usage = (args.pCreateInfo.chained("VkBufferUsageFlags2CreateInfo") or args.pCreateInfo).usage
    return Buffer(id, args.pCreateInfo.size, usage=usage)


@handles("vkBindBufferMemory", "vkBindBufferMemory2")
def _bind(objects: Objects, args: Struct) -> None:
    def bound(info: Struct) -> Buffer:
        buffer, memory = objects.get(info.buffer, Buffer), objects.get(info.memory, Memory)
        if not 0 <= info.memoryOffset <= memory.size - buffer.size:
            raise InvalidError(f"buffer {buffer.id} does not fit in its memory")
        return replace(buffer, memory=memory, offset=info.memoryOffset)

    for info in items(getattr(args, "pBindInfos", [args])):
        objects.create(info.buffer, partial(bound, info))


@creates("vkCreateBufferView")
def _buffer_view(objects: Objects, id: int, args: Struct) -> BufferView:
    info = args.pCreateInfo
    return BufferView(id, objects.get(info.buffer, Buffer).span(info.offset, info.range), info.format)


@creates("vkCreateQueryPool")
def _query_pool(objects: Objects, id: int, args: Struct) -> QueryPool:
    info = args.pCreateInfo
    return QueryPool(id, QueryType(info.queryType), info.queryCount, info.pipelineStatistics)
