"""How a shader lays a type out in memory, and what it calls it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from replayer.errors import InvalidError
from replayer.shader.program import Program
from replayer.shader.types import Type

_SCALARS = {
    "<f2": ("float16_t", "f16"), "<f4": ("float", ""), "<f8": ("double", "d"),
    "<i1": ("int8_t", "i8"), "<i2": ("int16_t", "i16"), "<i4": ("int", "i"), "<i8": ("int64_t", "i64"),
    "<u1": ("uint8_t", "u8"), "<u2": ("uint16_t", "u16"), "<u4": ("uint", "u"), "<u8": ("uint64_t", "u64"),
}  # fmt: skip
"""By NumPy's name: GLSL's, and the prefix of its vectors and matrices."""


class Member(NamedTuple):
    name: str
    offset: int
    shape: "Shape"


@dataclass(frozen=True, eq=False)
class Shape:
    """A number or vector has a `dtype`, an array or matrix an `element`, and a structure `members`."""

    name: str
    dtype: str = ""
    count: int | None = 0
    """Of components, columns or elements; 0 for a scalar, and None for a runtime array."""
    stride: int = 0
    element: "Shape | None" = None
    members: tuple[Member, ...] = ()
    pointee: tuple[Program, int] | None = None
    """Of a device address. It is looked up late, since a structure may point to its own type."""


@lru_cache(maxsize=4096)
def shape_of(program: Program, id: int, matrix_stride: int = 0, row_major: bool = False) -> Shape:
    """A matrix takes its layout from the structure's member that holds it, through any arrays."""
    type, module = program.scope.type(id), program.module
    args = module.declarations[id].args
    match type.category:
        case "Int" | "Float" | "Bool":
            return Shape(_SCALARS[_dtype(type)][0], _dtype(type))
        case "Vector":
            return _vector(type, 0)
        case "Matrix":
            size, rows = type.scalar.bits // 8, type.element.count
            name = f"{_SCALARS[_dtype(type)][1]}mat{type.count}" + f"x{rows}" * (rows != type.count)
            down, across = (matrix_stride, size) if row_major else (size, matrix_stride or size * rows)
            return Shape("row_major " * row_major + name, "", type.count, across, _vector(type.element, down))
        case "Array" | "RuntimeArray":
            element = shape_of(program, args[0], matrix_stride, row_major)
            base, bracket, inner = element.name.partition("[")
            name, stride = f"{base}[{type.count or ''}]{bracket}{inner}", type.decorations.get("ArrayStride", (0,))[0]
            return Shape(name, "", type.count if type.category == "Array" else None, stride, element)
        case "Struct":
            members = tuple(_member(program, id, index, member) for index, member in enumerate(args))
            return Shape(module.names.get(id) or "struct", members=members)
        case "Pointer":
            name = module.names.get(type.pointee_id) or "void"
            return Shape(f"{name}*", "<u8", pointee=(program, type.pointee_id))
    raise InvalidError(f"a shader has a value of the type {type.category} in a buffer")


def _dtype(type: Type) -> str:
    scalar = type.scalar
    return f"<{'f' if scalar.category == 'Float' else 'i' if scalar.signed else 'u'}{(scalar.bits or 32) // 8}"


def _vector(type: Type, stride: int) -> Shape:
    dtype = _dtype(type)
    return Shape(f"{_SCALARS[dtype][1]}vec{type.count}", dtype, type.count, stride or int(dtype[2]))


def _member(program: Program, structure: int, index: int, type_id: int) -> Member:
    decorations = program.module.member_decorations[structure, index]
    shape = shape_of(program, type_id, decorations.get("MatrixStride", (0,))[0], "RowMajor" in decorations)
    name = program.module.member_names.get((structure, index)) or f"member{index}"
    return Member(name, decorations.get("Offset", (0,))[0], shape)
