"""Memory that lanes share, reached through regions of bytes. Every access stays inside its region."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from replayer.errors import InvalidError
from replayer.jit.lanes import extract, first_lane
from replayer.jit.maths import maximum
from replayer.jit.memory import Record, advance, gather, gather_words, load, scatter, table
from replayer.jit.values import I32, I64, Kind, Value, integer, select
from replayer.shader import abi
from replayer.shader.ledger import Use
from replayer.shader.lowering import Lowering, for_each_distinct, in_groups
from replayer.shader.ranges import range_at
from replayer.shader.spaces import Place, Space
from replayer.shader.types import Leaves, Type
from replayer.shader.witnessing import Subject

_WORDS_TOGETHER = 4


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
        if not offset.width:
            # Choosing the address, not the value, lets the load be part of the instruction that uses it.
            return load(select(inside, advance(self.base, offset), table(I64, [0])), kind, fixed=self.fixed)
        # Only words can be gathered in one instruction.
        wide = I32 if kind.bits < 32 else kind
        return select(inside, gather(self.base, select(inside, offset, 0), wide, fixed=self.fixed).resize(kind), 0)

    def read_all(self, fields: Sequence[tuple[int, Kind]]) -> list[Value]:
        """Each is a displacement and a kind. Words that lie together are read together."""
        words = {at for at, kind in fields if kind.bits == 32 and self.offset.width}
        found: dict[int, Value] = {}
        for start in sorted(words):
            near = [at for at in range(start, start + 4 * _WORDS_TOGETHER, 4) if at in words]
            if start not in found and len(near) > 1:
                offset = self.offset + start
                starts_inside = self.holds(offset, I32)
                together = gather_words(self.base, select(starts_inside, offset, 0), _WORDS_TOGETHER)
                for at in near:
                    inside = starts_inside & self.holds(self.offset + at, I32)
                    found[at] = select(inside, together[(at - start) // 4], 0)
        return [found[at] if at in found and kind.bits == 32 else self.read(at, kind) for at, kind in fields]

    def write(self, displacement: int, bits: Value, mask: Value) -> None:
        offset = self.offset + displacement
        scatter(self.base, offset, bits, mask & self.holds(offset, bits.kind))


Access = Callable[[Region, Value], Sequence[Value]]


class Bytes(Space):
    """Memory that lanes share."""

    counts_bytes = True
    in_device_memory = True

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

    def mark(self, lowering: Lowering, place: Place, region: Region, mask: Value, *, writes: bool) -> None:
        if lowering.marker and self.in_device_memory:
            pieces = [(at, leaf.stored_kind.bits // 8) for leaf, at in self.displacements(place)]
            lowering.marker.bytes(region.base, region.size, region.offset, pieces, mask, writes=writes)

    def load(self, lowering: Lowering, place: Place, pointer: Leaves) -> Sequence[Value]:
        def read(region: Region, mask: Value) -> list[Value]:
            self.witness(lowering, place, region, mask, writes=False)
            if lowering.marker and lowering.marker.may_be_written(*pointer[1:2]):
                self.mark(lowering, place, region, mask, writes=False)
            stored = region.read_all([(at, leaf.stored_kind) for leaf, at in self.displacements(place)])
            return [leaf.from_bits(bits) for leaf, bits in zip(place.type.leaves, stored, strict=True)]

        return self.access(lowering, pointer, lowering.mask, read)

    def store(self, lowering: Lowering, place: Place, pointer: Leaves, leaves: Leaves) -> None:
        def write(region: Region, mask: Value) -> list[Value]:
            self.witness(lowering, place, region, mask, writes=True)
            self.mark(lowering, place, region, mask, writes=True)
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
    counts_bytes = in_device_memory = False

    def displacements(self, place: Place) -> Iterator[tuple[Type, int]]:
        return ((leaf, index * self.cell) for index, leaf in enumerate(place.type.leaves))

    def access(self, lowering: Lowering, pointer: Leaves, mask: Value, action: Access) -> Sequence[Value]:
        return action(Region(self.base, integer(self.size * self.cell), pointer[0] * self.cell), mask)


@dataclass(frozen=True)
class PushConstants(Bytes):
    block: Type
    in_device_memory = False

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
            found = range_at(lowering.services, abi.AddressRange, first)
            offset, size = address - found.get("start"), found.get("size")
            inside = offset.below(size)
            group = lanes & (inside | address.eq(first))
            region = Region(found.get("data"), size.resize(I32), select(inside, offset, size).resize(I32))
            return group, action(replace(region, found=(found, address)), group)

        return in_groups(mask, in_range) if address.width else in_range(mask)[1]
