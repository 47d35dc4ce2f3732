"""The causes of a difference that lie in the bytes that two events find or are given."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.debug.diff.outputs import Written, attachments_in, attachments_read, contents, mismatch, outputs_of, whole
from replayer.device import ranges, texels
from replayer.device.memory import Bytes
from replayer.kernels.formats import texel_format
from replayer.objects import operations as ops
from replayer.objects.accesses import binding_at, has_pointers, shaders_in
from replayer.objects.buffers import BufferView, Span
from replayer.objects.images import Surface
from replayer.objects.passes import COLOR, DEPTH
from replayer.objects.state import VertexAttribute, element
from replayer.session.contrast import Cause, CauseKind, Side, changed, differing_parts, plain_numbers
from replayer.session.events import Event
from replayer.timeline.events import FramePlan
from vkcapture.schema.enums import AttachmentLoadOp, VertexInputRate

_Place = Span | ops.Box
_Numbers = NDArray[np.int64]
_MOST_RANGES = 4096
_MOST_VERTICES = 1 << 22


class Given(NamedTuple):
    event: Event
    work: ops.Work

    @property
    def plan(self) -> FramePlan:
        return self.event._plan

    @property
    def side(self) -> Side:
        """With memory as the event finds it."""
        return Side(self.plan, self.event._replay.before(self.event.number))


def _compared(
    kind: CauseKind, a: Given, b: Given, ours: Mapping[str, _Place], theirs: Mapping[str, _Place]
) -> Iterator[Cause]:
    for name in (name for name in ours if name in theirs):
        sides, places = (a.side, b.side), (ours[name], theirs[name])
        held = (Written(at, None, contents(side.device.memory, at)) for side, at in zip(sides, places, strict=True))
        if found := mismatch(name, *held):
            told = changed(*sides, found)
            yield Cause(kind, name, told.a, told.b, f"{told.name}: {told.text}")


def textures(a: Given, b: Given, names: Mapping[str, str]) -> Iterator[Cause]:
    """The first level that differs of each. `names` are the shader's, by place."""

    def bound(work: ops.Work) -> Iterator[tuple[str, list[_Place]]]:
        for slot in sorted({slot for shader in shaders_in(work) for slot in shader.program.slots}):
            binding = (binding_at(work.sets, slot) or (None,))[0]
            for number, descriptor in binding.descriptors.items() if binding else ():
                place = f"set {slot.set} binding {slot.binding}" + f"[{number}]" * bool(binding and binding.count > 1)
                if isinstance(view := descriptor.view, BufferView):
                    yield place, [view.span]
                elif view:
                    yield place, list(map(whole, view.surfaces()))

    theirs = dict(bound(b.work))
    for place, parts in bound(a.work):
        name = names.get(place) or place
        levels = (
            {name + f" level {n}" * (n > 0): each for n, each in enumerate(x)} for x in (parts, theirs.get(place, ()))
        )
        yield from islice(_compared("texture", a, b, *levels), 1)
    if any(has_pointers(each.program) for each in shaders_in(a.work)):
        buffers = (side.work.context.addresses.buffers if side.work.context.addresses else () for side in (a, b))
        spans = ({f"addressed buffer {n}": each.span() for n, (_, each) in enumerate(side)} for side in buffers)
        yield from _compared("storage", a, b, *spans)


def _read_by_transfer(given: Given) -> dict[str, _Place]:
    found: list[object] = []
    match given.work.operation:
        case ops.Copy(regions) | ops.ResolveImage(regions):
            found = [source.source if isinstance(source, ops.Packed) else source for source, _ in regions]
        case ops.Blit(blits):
            found = [whole(each.source) for each in blits]
        case ops.Boundary(ending=ending) if ending:
            found = [whole(each.source.surface) for each in ending.resolves]
    return {"source" + f" {n}" * (len(found) > 1): each for n, each in enumerate(found) if isinstance(each, _Place)}


def sources(a: Given, b: Given) -> Iterator[Cause]:
    yield from _compared("source", a, b, _read_by_transfer(a), _read_by_transfer(b))
    given = [side.work.operation for side in (a, b)]
    inline = (
        [x.hex(" ", -4) for x, _ in each.regions if isinstance(x, bytes)]
        for each in given
        if isinstance(each, ops.Copy)
    )
    for one, other in zip(next(inline, ()), next(inline, ()), strict=False):
        pairs = enumerate(zip(one.split(), other.split(), strict=False))
        yield from (Cause("source", f"data at offset {4 * n}", *pair) for n, pair in pairs if pair[0] != pair[1])


def earlier_contents(a: Given, b: Given) -> Iterator[Cause]:
    def read(work: ops.Work) -> dict[str, _Place]:
        if isinstance(work.operation, ops.Present):
            return {f"{name} before the event": each.place for name, each in outputs_of(work).items()}
        if not (isinstance(work.operation, ops.Draw) and work.context.subpass):
            return {}
        names, boxes = attachments_read(work.operation.state), attachments_in(work.context.subpass)
        return {f"{name} before the event": box for name, box in boxes.items() if name in names}

    return _compared("attachment", a, b, read(a.work), read(b.work))


def _clear_value(surface: Surface, bits: tuple[int, ...]) -> Any:
    type = {"UINT": np.uint32, "SINT": np.int32}.get(surface.format.numeric, np.float32)
    numbers = plain_numbers(np.array(bits, np.uint32).view(np.float32 if surface.aspect == DEPTH else type))
    return numbers if surface.aspect == COLOR else numbers[0]


def _cleared(work: ops.Work) -> Iterator[tuple[str, Any]]:
    subpass = work.context.subpass
    boxes = attachments_in(subpass) if subpass else {}
    match work.operation:
        case ops.Boundary(beginning=beginning) if beginning:
            names = {box.surface: name for name, box in boxes.items()}
            for each, _ in beginning.loads:
                if each.load_op == AttachmentLoadOp.CLEAR:
                    name = names.get(each.surface, f"attachment {each.index}")
                    yield name, _clear_value(each.surface, each.clear_value)
        case ops.ClearAttachments(values):
            for aspect, color, bits in values:
                if box := boxes.get(name := f"color{color}" if aspect == COLOR else str(aspect.name).lower()):
                    yield name, _clear_value(box.surface, bits)
        case ops.Clear(cleared):
            yield from (
                (str(box.surface.aspect.name).lower(), _clear_value(box.surface, bits)) for box, bits in cleared
            )


def clear_values(a: Given, b: Given) -> Iterator[Cause]:
    return (Cause("clear_value", *part) for part in differing_parts("", dict(_cleared(a.work)), dict(_cleared(b.work))))


class _Geometry:
    """The vertices and instances of one draw, in the order in which it takes them."""

    def __init__(self, given: Given, draw: ops.Draw) -> None:
        self._draw, self._memory = draw, given.side.device.memory
        self.ranges = [part for _, part in islice(ranges.ranges_of(self._memory, draw), _MOST_RANGES)]
        self._parts = [] if draw.meshes else list(map(ops.DrawRange._make, self.ranges))
        self._most = _MOST_VERTICES // max(len(self._parts), 1)

    def _indices(self, part: ops.DrawRange) -> _Numbers:
        indices, count = self._draw.indices, min(part.vertices, self._most)
        if indices is None or indices.span is None:
            return np.arange(count, dtype=np.int64)
        data, size = self._memory.bytes_of(indices.span), indices.bytes_each
        return data[: len(data) & -size].view(f"<u{size}")[part.first : part.first + count].astype(np.int64)

    def indices(self) -> _Numbers:
        return np.concatenate([np.zeros(0, np.int64), *map(self._indices, self._parts)])

    def numbers(self, attribute: VertexAttribute) -> _Numbers:
        def of(part: ops.DrawRange) -> _Numbers:
            if attribute.input_rate == VertexInputRate.VERTEX:
                return self._indices(part) + part.vertex_offset
            instances = np.arange(min(part.instances, self._most), dtype=np.int64)
            return instances // (attribute.divisor or 2**32) + part.first_instance

        return np.concatenate([np.zeros(0, np.int64), *map(of, self._parts)])

    def values(self, attribute: VertexAttribute, numbers: _Numbers) -> Bytes:
        """Zeros for what lies outside the buffer."""
        span, size = (
            element(self._draw.vertex_buffers, attribute.binding, None),
            texel_format(attribute.format).block_bytes,
        )
        data = self._memory.bytes_of(span) if span else np.zeros(0, np.uint8)
        starts = numbers * element(self._draw.state.vertex_strides, attribute.binding, 0) + attribute.offset
        inside, values = (starts >= 0) & (starts + size <= len(data)), np.zeros((len(numbers), size), np.uint8)
        if inside.any():
            values[inside] = np.lib.stride_tricks.sliding_window_view(data, size)[starts[inside]]
        return values


def _differing_rows(a: NDArray[np.generic], b: NDArray[np.generic]) -> _Numbers:
    length = min(len(a), len(b))
    return np.flatnonzero((a[:length] != b[:length]).any(axis=tuple(range(1, a.ndim))))


def geometry(a: Given, b: Given) -> Iterator[Cause]:
    one, other = a.work.operation, b.work.operation
    if isinstance(one, ops.Dispatch) and isinstance(other, ops.Dispatch):
        if isinstance(one.groups, ops.Indirect) and isinstance(other.groups, ops.Indirect):
            given = zip((a, b), (one.groups, other.groups), strict=True)
            counts = (ranges.read_indirect(side.side.device.memory, at, 3)[0].tolist() for side, at in given)
            yield from (Cause("argument", *part) for part in differing_parts("indirect groups", *counts))
        return
    if not (isinstance(one, ops.Draw) and isinstance(other, ops.Draw)):
        return
    ours, theirs = _Geometry(a, one), _Geometry(b, other)
    if isinstance(one.ranges, ops.Indirect | ops.FeedbackRange) and other.ranges != () and ours.ranges != theirs.ranges:
        names = ("x", "y", "z") if one.meshes else ops.DrawRange._fields
        listed = (
            {f"draw {n}": dict(zip(names, x, strict=False)) for n, x in enumerate(each.ranges)}
            for each in (ours, theirs)
        )
        yield from (Cause("argument", *part) for part in differing_parts("indirect", *listed))
    indices = ours.indices(), theirs.indices()
    if one.indices and other.indices and len(rows := _differing_rows(*indices)):
        detail = f"{len(rows):,} of {len(indices[0]):,} indices differ"
        yield Cause("index_data", f"index {rows[0]}", int(indices[0][rows[0]]), int(indices[1][rows[0]]), detail)
        return  # Other indices fetch other vertices.
    matching = {each.location: each for each in other.state.vertex_attributes}
    for attribute in one.state.vertex_attributes:
        if (match := matching.get(attribute.location)) and match.format == attribute.format:
            numbers = ours.numbers(attribute)
            values = ours.values(attribute, numbers), theirs.values(match, theirs.numbers(match))
            if len(rows := _differing_rows(*values)):
                format, noun = texel_format(attribute.format), attribute.input_rate.name.lower()
                first = [plain_numbers(texels.decode(x[rows[:1]], format)[0, : len(format.fields)]) for x in values]
                detail = f"{len(np.unique(numbers[rows])):,} of {len(np.unique(numbers)):,} differ"
                what = f"location {attribute.location} of {noun} {numbers[rows[0]]}"
                yield Cause("vertex_data", what, first[0], first[1], detail)
