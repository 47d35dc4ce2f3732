"""Follows the work of a capture, without running it, to know what each byte of memory stands for."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from replayer.objects import operations as ops
from replayer.objects.accesses import shaders_of
from replayer.objects.buffers import Span
from replayer.objects.images import Surface
from replayer.session.layouts import Rows, Values, declared_writes
from replayer.timeline.results import written_by

Meaning = Rows | frozenset[Values]
"""A shader need not write all that it may, so each type that shaders gave the bytes is kept."""


class Stretch(NamedTuple):
    start: int
    end: int
    meaning: Meaning


class Contents:
    """Bytes in no stretch are plain bytes."""

    def __init__(self) -> None:
        self.uncertain = False
        """A host write has been met that may have been the device's."""
        self._stretches: dict[int, list[Stretch]] = defaultdict(list)

    def within(self, memory: int, start: int, end: int) -> list[Stretch]:
        met = self._stretches[memory][self._meeting(memory, start, end)]
        return [Stretch(max(each.start, start), min(each.end, end), each.meaning) for each in met]

    def follow(self, work: ops.Work) -> None:
        operation = work.operation
        match operation:
            case ops.HostWrite(memory, offset, data, uncertain):
                self.uncertain |= uncertain
                self._set(memory.id, offset, offset + len(data), [])
            case ops.Release(id):
                self._stretches.pop(id, None)
            case ops.Copy(regions):
                for source, target in regions:
                    self._copy(source, target)
            case ops.Fill(target=span) | ops.CopyQueries(target=span):
                self._copy(b"", span)
            case ops.Draw() | ops.Dispatch():
                for shader in shaders_of(operation.state) if isinstance(operation, ops.Draw) else [operation.shader]:
                    for span, values in declared_writes(shader, work.sets):
                        self._declare(span, values)
                    if shader.program.writes_by_address and work.context.addresses:
                        for _, buffer in work.context.addresses.buffers:
                            self._declare(buffer.span(), Values(buffer.offset, None))
        for written in written_by(work):
            if isinstance(written, Surface) and written.image.linear and not written.format.compression:
                self._linear_image(written)

    def _meeting(self, memory: int, start: int, end: int) -> slice:
        stretches = self._stretches[memory]
        first = bisect_right(stretches, start, key=lambda each: each.end)
        return slice(first, bisect_left(stretches, end, first, key=lambda each: each.start))

    def _set(self, memory: int, start: int, end: int, new: list[Stretch]) -> None:
        stretches, meeting = self._stretches[memory], self._meeting(memory, start, end)
        met = stretches[meeting]
        before = [each._replace(end=start) for each in met[:1] if each.start < start]
        after = [each._replace(start=end) for each in met[-1:] if each.end > end]
        stretches[meeting] = [*before, *(each for each in new if each.start < each.end), *after]

    def _declare(self, span: Span, values: Values) -> None:
        new, at, end, alone = [], span.offset, span.offset + span.size, frozenset([values])
        for each in self.within(span.memory.id, at, end):
            together = alone if isinstance(each.meaning, Rows) else each.meaning | alone
            new += [Stretch(at, each.start, alone), each._replace(meaning=together)]
            at = each.end
        self._set(span.memory.id, span.offset, end, [*new, Stretch(at, end, alone)])

    def _linear_image(self, surface: Surface) -> None:
        span, layout = surface.image.span(surface.aspect, surface.level), surface.layout
        across, down, slices = layout.blocks
        rows = Rows(span.offset, surface.format, across, down, slices, layout.row_pitch, layout.slice_pitch)
        end = span.offset + span.size
        self._set(span.memory.id, span.offset, end, [Stretch(span.offset, end, rows)])

    def _copy(self, source: Span | bytes | ops.Box | ops.Packed, target: Span | ops.Box | ops.Packed) -> None:
        if isinstance(target, Span):
            moved = list(self._moved(source, target.offset - source.offset)) if isinstance(source, Span) else []
            self._set(target.memory.id, target.offset, target.offset + target.size, moved)
        elif isinstance(source, ops.Box) and isinstance(target, ops.Packed) and isinstance(span := target.source, Span):
            format = source.surface.format
            if format.compression or not source.width * source.height:
                return self._copy(b"", span)
            rows = Rows(span.offset, format, source.width, source.height, source.surface.slices, *target[1:])
            for start, end in _runs(rows):
                self._set(span.memory.id, start, end, [Stretch(start, end, rows)])
        return None

    def _moved(self, source: Span, shift: int) -> Iterator[Stretch]:
        for start, end, meaning in self.within(source.memory.id, source.offset, source.offset + source.size):
            if isinstance(meaning, Rows):
                meaning = meaning._replace(origin=meaning.origin + shift)
            else:
                meaning = frozenset(each._replace(origin=each.origin + shift) for each in meaning)
            yield Stretch(start + shift, end + shift, meaning)


def _runs(rows: Rows) -> list[tuple[int, int]]:
    """A copy leaves alone what lies between its rows."""
    if rows.size == rows.row_bytes * rows.height * rows.slices:
        return [(rows.origin, rows.origin + rows.size)]
    starts = (
        rows.origin + z * rows.slice_pitch + y * rows.row_pitch for z in range(rows.slices) for y in range(rows.height)
    )
    return [(start, start + rows.row_bytes) for start in starts]
