"""SPIR-V types. A value of any type is a flat tuple of lane values, its leaves, in declaration order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from replayer.errors import InvalidError, UnsupportedError
from replayer.jit import maths
from replayer.jit.values import BOOL, F32, F64, I16, I32, I64, INTEGERS, POINTER, Kind, Value
from replayer.shader.module import Decorations, Module
from vkcapture.format.limits import FIXED

Leaves = tuple[Value, ...]

MAX_LEAVES = 1 << 16
PHYSICAL = "PhysicalStorageBuffer"


class ImageShape(NamedTuple):
    dim: str
    arrayed: bool


@dataclass(eq=False)
class Type:
    category: str
    """The declaring opcode without `OpType`: `Int`, `Vector`, `SampledImage`."""
    bits: int = 0
    signed: bool = False
    members: Sequence["Type"] = ()
    """A structure's members, or the one type that a vector, matrix, array or sampled image holds."""
    count: int = 0
    decorations: Decorations = field(default_factory=dict)
    member_decorations: Sequence[Decorations] = ()
    storage: str = ""
    pointee_id: int = 0
    """By id, since a structure may hold a pointer to its own type."""
    image: ImageShape = ImageShape("", False)  # noqa: RUF009

    @property
    def element(self) -> "Type":
        return self.members[0]

    @property
    def is_array(self) -> bool:
        return self.category in ("Array", "RuntimeArray")

    @property
    def is_handle(self) -> bool:
        return self.category in ("Image", "Sampler", "SampledImage")

    @property
    def is_half(self) -> bool:
        return self.category == "Float" and self.bits == 16

    @cached_property
    def scalar(self) -> "Type":
        return self.element.scalar if self.category in ("Vector", "Matrix") else self

    @cached_property
    def size(self) -> int:
        """The number of leaves."""
        if self.category == "Struct":
            return sum(member.size for member in self.members)
        return self.count * self.element.size if self.members else int(self.category != "Void")

    @cached_property
    def leaves(self) -> tuple["Type", ...]:
        if self.size > MAX_LEAVES:
            raise InvalidError(f"a shader has a value of more than {MAX_LEAVES} scalars; {FIXED}")
        if self.category == "Struct":
            return tuple(leaf for member in self.members for leaf in member.leaves)
        return self.element.leaves * self.count if self.members else (self,) * self.size

    @cached_property
    def _starts(self) -> list[int]:
        return [0, *accumulate(member.size for member in self.members)]

    def part(self, index: int) -> tuple[int, "Type"]:
        """The first leaf and the type of a member or element."""
        if self.category == "Struct":
            return self._starts[index], self.members[index]
        return min(index, self.count - 1) * self.element.size, self.element

    @cached_property
    def kind(self) -> Kind:
        """How a leaf is held. A 16-bit float is held in 32 bits, and rounded after each operation."""
        if self.is_handle:
            return POINTER
        if self.category == "Pointer" and self.storage != PHYSICAL:
            raise UnsupportedError("a pointer stored in a variable")
        if self.category == "Float":
            return F64 if self.bits == 64 else F32
        return {"Bool": BOOL, "Int": INTEGERS.get(self.bits, I32), "Pointer": I64}[self.category]

    @property
    def stored_kind(self) -> Kind:
        return INTEGERS[self.bits or 32]

    def to_bits(self, value: Value) -> Value:
        """A leaf as the integer that memory holds."""
        if self.is_handle:
            raise UnsupportedError("an image or sampler stored in memory")
        if self.is_half:
            return maths.to_half(value).resize(I16)
        return maths.bits_of(value).resize(self.stored_kind)

    def from_bits(self, bits: Value) -> Value:
        if self.is_handle:
            raise UnsupportedError("an image or sampler stored in memory")
        if self.is_half:
            return maths.canonical(maths.from_half(bits))
        return bits.ne(0) if self.category == "Bool" else bits.resize(self.stored_kind).reinterpret(self.kind)


def declare_type(module: Module, id: int, type_of: Callable[[int], Type], length_of: Callable[[int], int]) -> Type:
    instruction = module.declarations[id]
    args = instruction.args
    declared = Type(instruction.op.removeprefix("OpType"), decorations=module.decorations[id])
    match declared.category:
        case "Void" | "Bool" | "Sampler":
            pass
        case "Int" if args[0] in (8, 16, 32, 64):
            declared.bits, declared.signed = args[0], bool(args[1])
        case "Float" if args in ((16,), (32,), (64,)):
            declared.bits = args[0]
        case "Vector" | "Matrix" if args[1] <= 16:
            declared.members, declared.count = [type_of(args[0])], args[1]
        case "Array":
            declared.members, declared.count = [type_of(args[0])], length_of(args[1])
        case "RuntimeArray":
            declared.members = [type_of(args[0])]
        case "Struct":
            declared.members = [type_of(member) for member in args]
            declared.member_decorations = [module.member_decorations[id, index] for index in range(len(args))]
        case "Pointer":
            declared.storage, declared.pointee_id, declared.bits = args[0], args[1], 64
        case "Image":
            declared.image = ImageShape(args[1], bool(args[3]))
        case "SampledImage":
            # Two leaves: the descriptor of the image, and that of the sampler.
            declared.members, declared.count, declared.image = [type_of(args[0])], 2, type_of(args[0]).image
        case _:
            raise UnsupportedError(f"the SPIR-V type {instruction.op}")
    return declared
