"""The kinds of memory that a pointer can point into. Every access stays inside its variable or buffer.

A pointer is a `Place`, known while lowering, and leaves: an offset and, for a resource, its descriptor.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from replayer.errors import InvalidError
from replayer.jit.control import Loop
from replayer.jit.function import current
from replayer.jit.lanes import extract, first_lane, lane_numbers
from replayer.jit.maths import canonical, choose, maximum, unsigned_minimum
from replayer.jit.memory import Record, Variable, advance, gather, load, scatter, store, table
from replayer.jit.values import I32, I64, Kind, Value, integer, select, splat
from replayer.shader import abi
from replayer.shader.interface import from_cells, to_cells, words_each
from replayer.shader.joins import Name
from replayer.shader.ledger import Use
from replayer.shader.lowering import Lowering, for_each_distinct, in_groups
from replayer.shader.types import Leaves, Type
from replayer.shader.witnessing import Subject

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


@dataclass(frozen=True)
class Region:
    """Bytes of memory, with the offset at which each lane's pointer stands."""

    base: Value
    size: Value
    offset: Value
    fixed: bool = False
    handle: Value | None = None
    """Of its descriptor."""
    found: tuple[Record, Value] | None = None
    """Its range of device addresses, and the address that each lane asked for."""

    def holds(self, offset: Value, kind: Kind) -> Value:
        return offset.below(maximum(self.size - (kind.bits // 8 - 1), 0))

    def read(self, displacement: int, kind: Kind) -> Value:
        """Out of bounds, 0."""
        offset = self.offset + displacement
        inside = self.holds(offset, kind)
        # Only words can be gathered in one instruction.
        wide = I32 if offset.width and kind.bits < 32 else kind
        return select(inside, gather(self.base, select(inside, offset, 0), wide, fixed=self.fixed).resize(kind), 0)

    def write(self, displacement: int, bits: Value, mask: Value) -> None:
        offset = self.offset + displacement
        scatter(self.base, offset, bits, mask & self.holds(offset, bits.kind))


Access = Callable[[Region, Value], Sequence[Value]]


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


class Bytes(Space):
    """Memory that lanes share."""

    counts_bytes = True

    @abstractmethod
    def access(self, lowering: Lowering, pointer: Leaves, mask: Value, action: Access) -> Sequence[Value]:
        """Runs the action on each region that the lanes point into."""

    def displacements(self, place: Place) -> Iterator[tuple[Type, int]]:
        return zip(place.type.leaves, place.leaf_offsets(), strict=True)

    def extent(self, place: Place) -> range:
        ends = [(at, at + leaf.stored_kind.bits // 8) for leaf, at in self.displacements(place)] or [(0, 0)]
        return range(min(start for start, _ in ends), max(end for _, end in ends))

    def witness(self, lowering: Lowering, place: Place, region: Region, mask: Value, *, writes: bool) -> None:
        if (witness := lowering.witness) and (extent := self.extent(place)):
            use = (Use.ATOMIC_READ if "Atomic" in lowering.op else Use.READ) + writes
            lanes = mask & lowering.effect_mask()
            if region.handle is not None:
                witness.bytes(witness.subject(region.handle).used(use), region.size, region.offset, extent, lanes)
            elif region.found:
                witness.address(use, *region.found, extent, lanes)

    def load(self, lowering: Lowering, place: Place, pointer: Leaves) -> Sequence[Value]:
        def read(region: Region, mask: Value) -> list[Value]:
            self.witness(lowering, place, region, mask, writes=False)
            return [leaf.from_bits(region.read(at, leaf.stored_kind)) for leaf, at in self.displacements(place)]

        return self.access(lowering, pointer, lowering.mask, read)

    def store(self, lowering: Lowering, place: Place, pointer: Leaves, leaves: Leaves) -> None:
        def write(region: Region, mask: Value) -> list[Value]:
            self.witness(lowering, place, region, mask, writes=True)
            for (type, at), leaf in zip(self.displacements(place), leaves, strict=True):
                region.write(at, type.to_bits(leaf), mask)
            return []

        self.access(lowering, pointer, lowering.effect_mask(), write)


@dataclass(frozen=True)
class Shared(Bytes):
    """A workgroup's variable."""

    base: Value
    size: int
    cell: int
    counts_bytes = False

    def displacements(self, place: Place) -> Iterator[tuple[Type, int]]:
        return ((leaf, index * self.cell) for index, leaf in enumerate(place.type.leaves))

    def access(self, lowering: Lowering, pointer: Leaves, mask: Value, action: Access) -> Sequence[Value]:
        return action(Region(self.base, integer(self.size * self.cell), pointer[0] * self.cell), mask)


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


@dataclass(frozen=True)
class PushConstants(Bytes):
    block: Type

    def witness(self, lowering: Lowering, place: Place, region: Region, mask: Value, *, writes: bool) -> None:
        if lowering.witness and region.offset.constant is None and (extent := self.extent(place)):
            size = integer(self.extent(Place(self, self.block)).stop)
            subject = Subject(integer(0), integer(0), Use.PUSH_CONSTANT)
            lowering.witness.bytes(subject, size, region.offset, extent, lowering.effect_mask())

    def access(self, lowering: Lowering, pointer: Leaves, mask: Value, action: Access) -> Sequence[Value]:
        base = lowering.stage.resources.get("push_constants")
        return action(Region(base, integer(abi.PUSH_CONSTANT_BYTES), pointer[0], fixed=True), mask)

    def store(self, lowering: Lowering, place: Place, pointer: Leaves, leaves: Leaves) -> None:
        raise InvalidError("a shader writes to push constants")


@dataclass(frozen=True)
class Resource(Bytes):
    """What a descriptor refers to: a buffer's bytes, or for an image or sampler the descriptor itself."""

    read_only: bool

    def access(self, lowering: Lowering, pointer: Leaves, mask: Value, action: Access) -> Sequence[Value]:
        def in_buffer(lanes: Value, keys: Leaves) -> Sequence[Value]:
            descriptor = lowering.descriptor_at(keys[0])
            size = descriptor.get("size").resize(I32)
            return action(Region(descriptor.get("data"), size, pointer[0], self.read_only, keys[0]), lanes)

        return for_each_distinct(mask, pointer[1:2], in_buffer)

    def load(self, lowering: Lowering, place: Place, pointer: Leaves) -> Sequence[Value]:
        return pointer[1:] * place.type.size if place.type.is_handle else super().load(lowering, place, pointer)


@dataclass(frozen=True)
class DeviceAddress(Bytes):
    """The offset is the address that the recording driver gave. It is looked up when it is used."""

    def access(self, lowering: Lowering, pointer: Leaves, mask: Value, action: Access) -> Sequence[Value]:
        address = pointer[0]

        def in_range(lanes: Value) -> tuple[Value, Sequence[Value]]:
            first = extract(address, first_lane(lanes))
            found = _range_at(lowering.services, first)
            offset, size = address - found.get("start"), found.get("size")
            inside = offset.below(size)
            group = lanes & (inside | address.eq(first))
            region = Region(found.get("data"), size.resize(I32), select(inside, offset, size).resize(I32))
            return group, action(replace(region, found=(found, address)), group)

        return in_groups(mask, in_range) if address.width else in_range(mask)[1]


def _range_at(services: Record, address: Value) -> Record:
    """The last range that starts at or before the address."""
    low, high = Variable(integer(0)), Variable(services.get("address_range_count"))
    with Loop() as search:
        search.stop(high.get() - low.get() <= 1)
        middle = low.get() + high.get() >> 1
        before = address.resize(I64).below(services.follow("address_ranges", abi.AddressRange, middle).get("start"))
        high.set(middle, before)
        low.set(middle, ~before)
    return services.follow("address_ranges", abi.AddressRange, low.get())
