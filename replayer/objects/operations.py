"""What the device is asked to do. Commands that differ only in form become the same operation."""

from collections.abc import Iterable, Sequence
from itertools import takewhile
from typing import Literal, NamedTuple

from replayer.kernels.abi import Probing
from replayer.objects.buffers import Buffer, Memory, QueryPool, Span
from replayer.objects.descriptors import BoundSet
from replayer.objects.images import Image, Surface
from replayer.objects.passes import Attachment, Pass, Rect, Subpass
from replayer.objects.state import DrawState
from replayer.objects.table import DeviceFacts
from replayer.shader.program import Shader
from vkcapture.format import Blob
from vkcapture.schema.enums import ImageAspectFlags, QueryResultFlags

Point = tuple[int, ...]


class Indirect(NamedTuple):
    """Parameters that the device reads from a buffer."""

    arguments: Span
    draws: int = 1
    stride: int = 0
    count_at: Span | None = None


class DrawRange(NamedTuple):
    vertices: int
    instances: int
    first: int
    vertex_offset: int
    first_instance: int


class FeedbackRange(NamedTuple):
    """As many vertices as an earlier transform feedback wrote."""

    counter: Span
    skipped_bytes: int
    stride: int
    instances: int
    first_instance: int


class Indices(NamedTuple):
    span: Span | None
    bytes_each: int


class Draw(NamedTuple):
    device: DeviceFacts
    state: DrawState
    vertex_buffers: tuple[Span | None, ...]
    indices: Indices | None
    ranges: "Ranges"
    push_constants: bytes
    meshes: bool = False
    """Then each range is the three counts of workgroups."""

    @property
    def has_few_vertices(self) -> bool:
        """Then its triangles are likely to be large."""
        ranges = self.ranges
        if isinstance(ranges, _READ_FROM_MEMORY) or len(ranges) != 1 or self.meshes:
            return False
        return ranges[0][0] * ranges[0][1] <= _FEW_VERTICES


Ranges = Sequence[tuple[int, ...]] | Indirect | FeedbackRange
_READ_FROM_MEMORY = (Indirect, FeedbackRange)
_FEW_VERTICES = 1024


class Feedback(NamedTuple):
    """Begins or ends transform feedback."""

    begins: bool
    buffers: tuple[Span | None, ...]
    counters: tuple[Span | None, ...]


class Dispatch(NamedTuple):
    shader: Shader
    base: Point
    groups: Point | Indirect
    push_constants: bytes


class Boundary(NamedTuple):
    """The end of one subpass and the start of the next; either may be missing."""

    render_pass: Pass
    ending: Subpass | None
    beginning: Subpass | None


class ClearAttachments(NamedTuple):
    values: Sequence[tuple[ImageAspectFlags, int, tuple[int, ...]]]
    """An aspect, a place among the colour attachments, and the bits of each component."""
    areas: Sequence[tuple[Rect, range]]
    """With their layers."""


class Box(NamedTuple):
    """Texels of a surface. Its slices are the third dimension."""

    surface: Surface
    x: int
    y: int
    width: int
    height: int


def boxes_in(attachment: Attachment, area: Rect, layers: Iterable[int]) -> list[Box]:
    """The part of the area that the attachment has, a box for each layer."""
    surface = attachment.surface
    x, y = max(area.x, 0), max(area.y, 0)
    width, height = min(area.x + area.width, surface.extent[0]) - x, min(area.y + area.height, surface.extent[1]) - y
    return [
        Box(surface._replace(first_slice=surface.first_slice + layer, slices=1), x, y, width, height)
        for layer in takewhile(lambda layer: layer < surface.slices and min(width, height) > 0, layers)
    ]


class Packed(NamedTuple):
    """Texel blocks in a buffer, or in bytes that the host gave."""

    source: Span | bytes
    row_pitch: int
    slice_pitch: int


class Copy(NamedTuple):
    """Bytes, unchanged."""

    regions: Sequence[tuple[Span | bytes, Span] | tuple[Box | Packed, Box | Packed]]


class Fill(NamedTuple):
    target: Span
    word: int


class Clear(NamedTuple):
    boxes: Sequence[tuple[Box, tuple[int, ...]]]


class BlitRegion(NamedTuple):
    source: Surface
    source_corners: tuple[Point, Point]
    target: Surface
    target_corners: tuple[Point, Point]


class Blit(NamedTuple):
    regions: Sequence[BlitRegion]
    linear: bool


class ResolveImage(NamedTuple):
    regions: Sequence[tuple[Box, Box]]


class SetQueries(NamedTuple):
    """Resets queries, or makes them available."""

    queries: Span
    available: bool
    timestamp: bool = False


class CopyQueries(NamedTuple):
    pool: QueryPool
    queries: Span
    target: Span
    stride: int
    flags: QueryResultFlags


class Present(NamedTuple):
    images: Sequence[Image]


class HostWrite(NamedTuple):
    memory: Memory
    offset: int
    data: Blob
    uncertain: bool


class Release(NamedTuple):
    """A backing store is no longer needed."""

    id: int


class Discard(NamedTuple):
    """Does nothing: it carries the spoils of a step that has no work of its own."""


Poison = Literal["low", "high", "visible"]
"""An end of the range of values, or a pattern that stands out."""
Moment = Literal["before", "during", "after"]


class Spoil(NamedTuple):
    """Contents that are destroyed along with an operation. What is destroyed `during` it is put back afterwards."""

    part: Box | Span
    poison: Poison
    when: Moment
    byte: int
    """What a span is filled with, unless the poison is low."""


Operation = (
    Draw | Dispatch | Boundary | ClearAttachments | Copy | Fill | Clear | Blit | ResolveImage | SetQueries
    | CopyQueries | Present | Feedback | HostWrite | Release | Discard
)  # fmt: skip


class ActiveQuery(NamedTuple):
    slot: Span
    counters: tuple[int, ...]
    """The `Counter` that each of its numbers adds up."""


class Context(NamedTuple):
    """What is in force when an operation runs, beyond its own command buffer."""

    subpass: Subpass | None = None
    queries: tuple[ActiveQuery, ...] = ()
    feedback: tuple[Span | None, ...] | None = None
    predicate: tuple[Span, bool] | None = None
    """For conditional rendering: a word, and whether its sense is inverted."""
    addresses: "Addresses | None" = None
    probing: Probing | None = None
    """Set for work that is observed, which runs on one thread."""


class Addresses:
    """The buffers whose device address the program has asked for. Compared by identity, which is quick."""

    def __init__(self, buffers: Sequence[tuple[int, Buffer]]) -> None:
        self.buffers = buffers


class Work(NamedTuple):
    operation: Operation
    context: Context = Context()
    sets: tuple[BoundSet | None, ...] = ()
    spoils: tuple[Spoil, ...] = ()
