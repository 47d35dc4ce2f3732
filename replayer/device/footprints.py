"""Which memory of this process a dispatch may write, and through which bindings it can see that memory."""

from collections.abc import Iterator, Sequence
from ctypes import addressof
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from replayer.device.machine import Machine
from replayer.objects.accesses import WRITABLE, binding_at, has_pointers, parts_of
from replayer.objects.buffers import Span
from replayer.objects.descriptors import Binding
from replayer.objects.operations import Work
from replayer.shader.abi import LONGEST_MARK, TrackedRange
from replayer.shader.program import BY_ADDRESS, Program

# Room for the marks of an access that lies only partly inside its range.
_GAP = 4 * LONGEST_MARK


class _Reach(NamedTuple):
    start: int
    end: int
    binding: int
    markable: bool


@dataclass
class Footprint:
    """A descriptor's memory is either all inside one of the ranges, or outside them all."""

    ranges: Sequence[tuple[int, int]]
    """Each an address and a size, sorted and disjoint."""
    bindings: tuple[int, ...]

    def __post_init__(self) -> None:
        self.records, self.size = (TrackedRange * (len(self.ranges) + 1))(), _GAP
        for index, (start, size) in enumerate(self.ranges, 1):
            self.records[index] = TrackedRange(start, size, self.size + start % _GAP)
            self.size += (size + 3 * _GAP) & -_GAP
        self.address = addressof(self.records)


def _extents(machine: Machine, binding: Binding, offsets: Sequence[int]) -> list[tuple[int, int]]:
    extents = []
    for element in binding.descriptors:
        spans = [
            part if isinstance(part, Span) else part.image.span(part.aspect, part.level)
            for part in parts_of(binding, element, offsets)
        ]
        if ends := [machine.memory.address(span) + offset for span in spans for offset in (0, span.size)]:
            extents.append((min(ends), max(ends)))
    return extents


def _reaches(machine: Machine, program: Program, work: Work) -> Iterator[_Reach]:
    for index, slot in enumerate(program.slots):
        if found := binding_at(work.sets, slot):
            extents = machine.remember(("extents", found), partial(_extents, machine, *found))
            yield from (_Reach(*extent, index, found[0].layout.type in WRITABLE) for extent in extents)
    for _, buffer in work.context.addresses.buffers if work.context.addresses and has_pointers(program) else ():
        if buffer.memory is not None:
            start = machine.memory.address(buffer.span())
            yield _Reach(start, start + buffer.size, BY_ADDRESS, True)


def _overlapping(reaches: Sequence[_Reach]) -> list[list[_Reach]]:
    groups: list[list[_Reach]] = []
    end = 0
    for reach in sorted(reaches):
        if reach.start >= end:
            groups.append([])
        groups[-1].append(reach)
        end = max(end, reach.end)
    return groups


def footprint_of(machine: Machine, program: Program, work: Work) -> Footprint | None:
    """None if written memory can also be seen in a way that leaves no marks, such as through a sampler."""
    ranges, written = [], set(program.written_bindings)
    bindings = set(written)
    for group in _overlapping([each for each in _reaches(machine, program, work) if each.start < each.end]):
        if any(each.markable and each.binding in written for each in group):
            if not all(each.markable for each in group):
                return None
            ranges.append((group[0].start, max(each.end for each in group) - group[0].start))
            bindings.update(each.binding for each in group)
    return Footprint(ranges, tuple(sorted(bindings)))
