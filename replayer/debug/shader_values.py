"""A shader's values by their own types, from the bits of their scalars."""

import math
import struct
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from replayer.errors import MALFORMED, ReplayError
from replayer.shader.scope import Scope
from replayer.shader.types import Type

Bits = tuple[int | None, ...]

_VECTOR_PREFIXES = {"float": "", "double": "d", "int": "i", "uint": "u", "bool": "b"}
_SCALAR_NAMES = {("float", 32): "float", ("float", 64): "double", ("int", 32): "int", ("uint", 32): "uint"}
_MAX_TYPE_DEPTH = 16


class ShaderValue(NamedTuple):
    name: str
    type: str
    """As GLSL would write it."""
    value: Any
    """A number or truth value; a tuple for a vector, an array or a matrix's columns; a dict for a structure.

    A scalar that was never written is None.
    """
    bits: Bits
    """Of each scalar in turn. A 16-bit float has those of the same number in 32 bits."""
    text: str
    storage: str = ""
    """A variable's storage class, such as `Input` or `Function`."""
    location: int | None = None
    built_in: str | None = None


def type_name(scope: Scope, id: int, depth: int = 0) -> str:
    declared = scope.module.declarations.get(id)
    if declared is None or depth > _MAX_TYPE_DEPTH:
        return f"%{id}"
    args = declared.args

    def of(inner: int) -> str:
        return type_name(scope, inner, depth + 1)

    match category := declared.op.removeprefix("OpType"):
        case "Int" | "Float":
            family = "float" if category == "Float" else "int" if args[1] else "uint"
            return _SCALAR_NAMES.get((family, args[0]), f"{family}{args[0]}_t")
        case "Vector":
            scalar = of(args[0])
            return f"{_VECTOR_PREFIXES.get(scalar, scalar[0] + ''.join(filter(str.isdigit, scalar)))}vec{args[1]}"
        case "Matrix":
            prefix, _, rows = of(args[0]).rpartition("vec")
            return f"{prefix}mat{args[1]}" + f"x{rows}" * (rows != str(args[1]))
        case "Array" | "RuntimeArray":
            element, bracket, inner = of(args[0]).partition("[")
            length = constant_bits(scope, args[1])[0] if category == "Array" else None
            return f"{element}[{length or ''}]{bracket}{inner}"
        case "Struct":
            return scope.module.names.get(id) or f"struct{id}"
        case "Pointer":
            return f"{of(args[1])}*"
        case "Image":
            kind = "subpassInput" if args[1] == "SubpassData" else ("image" if args[5] == 2 else "texture") + args[1]
            return f"{_VECTOR_PREFIXES.get(of(args[0]), '')}{kind}{'MS' * bool(args[4])}{'Array' * bool(args[3])}"
        case "SampledImage":
            return of(args[0]).replace("texture", "sampler")
        case "Function" if not depth:  # One within another is invalid, and its name could double at every level.
            return f"{of(args[0])}({', '.join(map(of, args[1:]))})"
    return category[0].lower() + category[1:]


def constant_bits(scope: Scope, id: int) -> Bits:
    """One unknown scalar for what only a kernel can work out."""
    try:
        return tuple(leaf.constant for leaf in scope.value(id))
    except (ReplayError, *MALFORMED):
        return (None,)


def bits_from(leaves: Iterable[Type], words: Iterable[int]) -> Iterator[int]:
    """From the log's words, for as long as they last."""
    remaining = iter(words)
    for leaf, word in zip(leaves, remaining, strict=False):
        yield word | next(remaining, 0) << 32 if leaf.bits == 64 else word


def number_of(leaf: Type, bits: int) -> float:
    if leaf.category == "Float":
        return float(
            struct.unpack("<d" if leaf.bits == 64 else "<f", bits.to_bytes(max(leaf.bits, 32) // 8, "little"))[0]
        )
    if leaf.category == "Bool":
        return bool(bits)
    bits &= (1 << leaf.bits) - 1
    return bits - (bits >> leaf.bits - 1 << leaf.bits) if leaf.signed else bits


def _scalar_text(leaf: Type, number: float | None) -> str:
    if number is None:
        return "?"
    if leaf.category == "Float":
        # The shortest decimal that gives the same float.
        return "NaN" if math.isnan(number) else str(number if leaf.bits == 64 else np.float32(number))
    return f"{number:#x}" if leaf.category == "Pointer" else str(number).lower()


def member_name(scope: Scope, structure: int, index: int) -> str:
    built_in = scope.module.member_decorations.get((structure, index), {}).get("BuiltIn", ("",))[0]
    return scope.module.member_names.get((structure, index)) or built_in or f"_{index}"


def _shaped(scope: Scope, id: int, bits: Iterator[int | None]) -> tuple[Any, str]:
    type, args = scope.type(id), scope.module.declarations[id].args
    if type.category == "Struct":
        members = {}
        for index, member in enumerate(args):
            name = member_name(scope, id, index)
            members[f"{name}_{index}" if name in members else name] = _shaped(scope, member, bits)
        text = ", ".join(f"{name}: {text}" for name, (_, text) in members.items())
        return {name: value for name, (value, _) in members.items()}, f"{{{text}}}"
    if type.members:
        parts = [_shaped(scope, args[0], bits) for _ in range(type.count)]
        text = ", ".join(text for _, text in parts)
        return tuple(value for value, _ in parts), f"[{text}]" if type.is_array else f"({text})"
    own = next(bits, None)
    number = None if own is None else number_of(type, own)
    return number, _scalar_text(type, number)


def shader_value(
    scope: Scope,
    name: str,
    type: int,
    bits: Sequence[int | None],
    storage: str = "",
    decorations: Mapping[str, tuple[Any, ...]] | None = None,
) -> ShaderValue:
    value, text = _shaped(scope, type, iter(bits))
    location, built_in = ((decorations or {}).get(key, (None,))[0] for key in ("Location", "BuiltIn"))
    padded = (*bits, *[None] * (scope.type(type).size - len(bits)))
    return ShaderValue(name, type_name(scope, type), value, padded, text, storage, location, built_in)
