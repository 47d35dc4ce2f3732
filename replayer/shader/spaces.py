"""What a pointer points into, and the variables that are held as leaves. Every access stays inside its variable.

A pointer is a `Place`, known while lowering, and leaves: an offset and, for a resource, its descriptor.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from replayer.errors import InvalidError
from replayer.jit.function import current
from replayer.jit.lanes import lane_numbers
from replayer.jit.maths import canonical, choose, unsigned_minimum
from replayer.jit.memory import advance, gather, load, scatter, store, table
from replayer.jit.values import I32, Kind, Value, select, splat
from replayer.shader.interface import from_cells, to_cells, words_each
from replayer.shader.joins import Name
from replayer.shader.lowering import Lowering
from replayer.shader.types import Leaves, Type

# Up to here, choosing among registers is cheaper than going through memory.
_MAX_SELECTS = 32
MAX_CHOICES = 4096


@dataclass(frozen=True)
class Place:
    space: "Space"
    type: Type
    choices: tuple[int, ...] | None = (0,)
    """The offsets that the pointer can have, if they are few."""
    binding: int | None = None
    """Set while this is a whole array of descriptors."""
    matrix_stride: int = 0
    row_major: bool = False
    variable: int = field(default=0, compare=False)
    """The id of the variable, if a trace keeps track of its contents."""

    def stride(self) -> int:
        """The distance between elements of an array, matrix or vector."""
        type = self.type
        if not self.space.counts_bytes:
            return type.element.size
        if type.is_array:
            return int(type.decorations["ArrayStride"][0])
        across = (type.category == "Matrix") != self.row_major
        return self.matrix_stride if across else type.scalar.stored_kind.bits // 8

    def member(self, index: int) -> tuple[int, "Place"]:
        first_leaf, type = self.type.part(index)
        if not self.space.counts_bytes:
            return first_leaf, replace(self, type=type)
        decorations = self.type.member_decorations[index]
        stride = decorations.get("MatrixStride", (0,))[0]
        place = replace(self, type=type, matrix_stride=stride, row_major=bool(stride) and "RowMajor" in decorations)
        return decorations["Offset"][0], place

    def leaf_offsets(self) -> Iterator[int]:
        type = self.type
        if type.category == "Struct":
            for index in range(len(type.members)):
                start, member = self.member(index)
                yield from (start + offset for offset in member.leaf_offsets())
        elif type.members:
            inner, stride = list(replace(self, type=type.element).leaf_offsets()), self.stride()
            yield from (index * stride + offset for index in range(type.count) for offset in inner)
        else:
            yield 0


class Space(ABC):
    counts_bytes = False
    """Whether offsets are bytes, laid out by decorations, or count leaves."""

    @abstractmethod
    def load(self, lowering: Lowering, place: Place, pointer: Leaves) -> Sequence[Value]: ...

    @abstractmethod
    def store(self, lowering: Lowering, place: Place, pointer: Leaves, leaves: Leaves) -> None: ...


@dataclass(frozen=True)
class Registers(Space):
    """A variable that is part of the path's state."""

    name: Name

    def _choices(self, lowering: Lowering, place: Place, offset: Value) -> Sequence[int]:
        """None if the variable must move to memory: this pass is then only a draft."""
        last = len(lowering.path.state[self.name]) - place.type.size
        if offset.constant is not None:
            return [min(offset.constant, last)]
        if place.choices is None or len(place.choices) * place.type.size > _MAX_SELECTS:
            lowering.facts.in_memory.add(self.name)
            lowering.learned = True
            return []
        return place.choices

    def load(self, lowering: Lowering, place: Place, pointer: Leaves) -> Sequence[Value]:
        held, offset, size = lowering.path.state[self.name], pointer[0], place.type.size
        constants = [leaf.constant for leaf in held if leaf.constant is not None and leaf.kind.bits == 32]
        if offset.constant is None and len(constants) == len(held):
            words, start = table(I32, constants), unsigned_minimum(offset, len(held) - size) * 4
            return [
                gather(words, start + 4 * index, leaf.kind, fixed=True) for index, leaf in enumerate(place.type.leaves)
            ]
        choices = self._choices(lowering, place, offset)
        result = held[choices[0] : choices[0] + size] if choices else lowering.zero(place.type)
        for choice in choices[1:]:
            chosen = offset.eq(choice)
            result = tuple(choose(chosen, held[choice + index], leaf) for index, leaf in enumerate(result))
        return result

    def store(self, lowering: Lowering, place: Place, pointer: Leaves, leaves: Leaves) -> None:
        held, offset = list(lowering.path.state[self.name]), pointer[0]
        for choice in self._choices(lowering, place, offset):
            for index, leaf in enumerate(leaves, choice):
                if leaf.kind != held[index].kind:
                    raise InvalidError("a shader stores a value of the wrong type")
                held[index] = leaf if offset.constant is not None else choose(offset.eq(choice), leaf, held[index])
        lowering.path.state[self.name] = tuple(held)


def _within_variable(place: Place, offset: Value, leaves: int) -> Value:
    """The offset, held to where all of the place lies inside a variable of that many leaves."""
    if place.type.size > leaves:
        raise InvalidError("a shader reads or writes more than a variable holds")
    return unsigned_minimum(offset, leaves - place.type.size)


@dataclass(frozen=True)
class Stack(Space):
    """A variable of each lane that is indexed at run time. A leaf's cells are side by side for all lanes."""

    base: Value
    size: int
    cell: Kind

    def _cells(self, place: Place, offset: Value) -> list[Value]:
        cell = self.cell.bits // 8
        row = cell * current().lanes
        start = _within_variable(place, offset, self.size) * row
        start = start + lane_numbers() * cell if start.width else start
        return [start + index * row for index in range(place.type.size)]

    def load(self, lowering: Lowering, place: Place, pointer: Leaves) -> Sequence[Value]:
        return [
            leaf.from_bits(
                gather(self.base, at, self.cell)
                if at.width
                else load(advance(self.base, at), self.cell, current().lanes)
            )
            for leaf, at in zip(place.type.leaves, self._cells(place, pointer[0]), strict=True)
        ]

    def store(self, lowering: Lowering, place: Place, pointer: Leaves, leaves: Leaves) -> None:
        for type, at, leaf in zip(place.type.leaves, self._cells(place, pointer[0]), leaves, strict=True):
            bits = splat(type.to_bits(leaf).resize(self.cell))
            if at.width:
                scatter(self.base, at, bits, lowering.mask)
            else:
                address = advance(self.base, at)
                store(address, select(lowering.mask, bits, load(address, self.cell, bits.width)))


@dataclass(frozen=True)
class SharedOutput(Space):
    """An output variable that the invocations of a patch or a mesh share, held as cells."""

    base: Value
    start: Value
    size: int
    words_each: int

    def _cells(self, place: Place, offset: Value) -> list[Value]:
        first = self.start + _within_variable(place, offset, self.size) * (4 * self.words_each)
        return [
            first + 4 * (index * self.words_each + half)
            for index, leaf in enumerate(place.type.leaves)
            for half in range(min(words_each(leaf), self.words_each))
        ]

    def load(self, lowering: Lowering, place: Place, pointer: Leaves) -> Sequence[Value]:
        return list(from_cells(place.type, [gather(self.base, at, I32) for at in self._cells(place, pointer[0])]))

    def store(self, lowering: Lowering, place: Place, pointer: Leaves, leaves: Leaves) -> None:
        for at, cell in zip(self._cells(place, pointer[0]), to_cells(place.type, leaves), strict=True):
            scatter(self.base, at, canonical(cell), lowering.mask)
