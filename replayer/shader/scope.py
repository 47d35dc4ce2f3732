"""Instructions whose result depends on their operands alone. They serve constants and function bodies alike."""

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

from replayer.errors import InvalidError, UnsupportedError
from replayer.jit import maths
from replayer.jit.values import Value, from_bits
from replayer.shader.binary import Instruction
from replayer.shader.module import Module
from replayer.shader.types import Leaves, Type, declare_type

PureHandler = Callable[["Scope", Instruction], Sequence[Value]]
PURE: dict[str, PureHandler] = {}

_Handler = TypeVar("_Handler")


def register(table: dict[str, _Handler], *ops: str) -> Callable[[_Handler], _Handler]:
    def add(handler: _Handler) -> _Handler:
        table.update(dict.fromkeys(ops, handler))
        return handler

    return add


def elementwise(function: Callable[..., Value]) -> PureHandler:
    """Applies a function of scalars to each component. A scalar operand goes with every component."""

    def handler(scope: "Scope", instruction: Instruction) -> Sequence[Value]:
        return [function(*parts) for parts in components(*scope.operands(instruction))]

    return handler


def on_vectors(function: Callable[..., Sequence[Value]]) -> PureHandler:
    return lambda scope, instruction: function(*scope.operands(instruction))


def components(*operands: Leaves) -> list[Leaves]:
    size = max(map(len, operands))
    return list(zip(*(operand * size if len(operand) == 1 else operand for operand in operands), strict=True))


class Scope:
    """The types and constants of a module under one specialization."""

    def __init__(self, module: Module, specialization: Mapping[int, bytes]) -> None:
        self.module = module
        self.specialization = specialization
        self._types: dict[int, Type] = {}
        self._constants: dict[int, Leaves] = {}

    def type(self, id: int) -> Type:
        if id not in self._types:
            self._types[id] = declare_type(self.module, id, self.type, self.number)
        return self._types[id]

    def type_of(self, id: int) -> Type:
        return self.type(self.module.definitions[id].type)

    def pointee(self, id: int) -> Type:
        return self.type(self.type_of(id).pointee_id)

    def value(self, id: int) -> Leaves:
        leaves = self._constants.get(id) or self._constant(self.module.declarations[id])
        if all(leaf.constant is not None for leaf in leaves):
            self._constants[id] = leaves
        return leaves

    def number(self, id: int) -> int:
        """The value of an integer that the specification requires to be constant."""
        number = self.value(id)[0].constant
        if number is None:
            raise InvalidError("a shader uses a variable where a constant is required")
        return number

    def operands(self, instruction: Instruction) -> list[Leaves]:
        return [self.value(id) for id in instruction.args]

    def zero(self, type: Type) -> Leaves:
        return tuple(from_bits(leaf.kind, 0) for leaf in type.leaves)

    def evaluate(self, instruction: Instruction) -> Leaves:
        if instruction.op not in PURE:
            raise UnsupportedError(f"the SPIR-V instruction {instruction.op}")
        return self.rounded(self.type(instruction.type), PURE[instruction.op](self, instruction))

    def rounded(self, type: Type, leaves: Sequence[Value]) -> Leaves:
        """Checks a result against its type, and rounds 16-bit floats."""
        result = []
        for leaf_type, leaf in zip(type.leaves, leaves, strict=True):
            if leaf.kind != leaf_type.kind:
                raise InvalidError("a shader has an instruction whose result is not of the declared type")
            halve = leaf_type.is_half and leaf.computed
            result.append(maths.canonical(maths.from_half(maths.to_half(leaf))) if halve else leaf)
        return tuple(result)

    def _constant(self, instruction: Instruction) -> Leaves:
        type = self.type(instruction.type)
        spec_id = self.module.decorations[instruction.id].get("SpecId", (None,))[0]
        override = self.specialization.get(spec_id) if instruction.op.startswith("OpSpec") else None
        chosen = None if override is None else int.from_bytes(override, "little")
        match instruction.op.replace("OpSpec", "Op"):
            case "OpConstantTrue" | "OpConstantFalse":
                return (from_bits(type.kind, instruction.op.endswith("True") if chosen is None else chosen != 0),)
            case "OpConstant":
                bits = instruction.args[0] if chosen is None else chosen
                return (from_bits(type.kind, _widen_half(bits) if type.is_half else bits),)
            case "OpConstantComposite":
                return self.evaluate(instruction._replace(op="OpCompositeConstruct"))
            case "OpConstantNull" | "OpUndef":
                return self.zero(type)
            case "OpConstantOp":
                return self.evaluate(instruction._replace(op=instruction.args[0], args=instruction.args[1:]))
        raise UnsupportedError(f"the SPIR-V constant {instruction.op}")


def _widen_half(bits: int) -> int:
    (number,) = struct.unpack("<e", struct.pack("<H", bits & 0xFFFF))
    return int.from_bytes(struct.pack("<f", number), "little") if number == number else 0x7FC0_0000
