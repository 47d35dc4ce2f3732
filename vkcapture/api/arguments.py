"""Turns what a script passes into whole, checked values: the same ones that a capture's reader gives."""

import ctypes
import operator
import struct
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, reduce
from typing import Any

from vkcapture import schema
from vkcapture.api.errors import UsageError, suggestion
from vkcapture.format.values import Field, Struct, Union, is_opaque, schema_class, schema_members
from vkcapture.schema.model import Member

_SCALARS: dict[str, Any] = {
    "char": ctypes.c_char,
    "float": ctypes.c_float,
    "double": ctypes.c_double,
    "int": ctypes.c_int,
    "int32_t": ctypes.c_int32,
    "int64_t": ctypes.c_int64,
    "uint8_t": ctypes.c_uint8,
    "uint16_t": ctypes.c_uint16,
    "size_t": ctypes.c_size_t,
    "Window": ctypes.c_ulong,
    "VisualID": ctypes.c_ulong,
    **dict.fromkeys(("uint32_t", "VkBool32", "VkSampleMask", "xcb_window_t", "xcb_visualid_t"), ctypes.c_uint32),
    **dict.fromkeys(("uint64_t", "VkDeviceSize", "VkDeviceAddress"), ctypes.c_uint64),
}
_CLEAR_CODES = {"float32": "<4f", "int32": "<4i", "uint32": "<4I"}


@cache
def scalar_ctype(type_name: str) -> Any:
    """The C type of anything but a structure."""
    if type_name in schema.handles:
        return ctypes.c_uint64
    if row := schema.flags.get(type_name) or schema.enumerations.get(type_name):
        if row.bits == 64:
            return ctypes.c_uint64
        return ctypes.c_uint32 if "Flag" in type_name else ctypes.c_int32
    return _SCALARS.get(type_name, ctypes.c_void_p)


@cache
def layout_of(owner: str) -> tuple[tuple[Member, Field], ...]:
    """Each member of a structure or parameter of a command, with the field that its value takes the shape of."""
    return tuple(zip(schema_members(owner) or (), schema_class(owner).type_fields, strict=True))


def is_output(parameter: Member) -> bool:
    foreign_object = parameter.type != "void" and is_opaque(parameter.type)
    return bool(parameter.pointers) and not parameter.const and not foreign_object


def length_of(member: Member, siblings: Mapping[str, Any]) -> int | None:
    """How many elements, or bytes, the siblings say that an array has."""
    if member.length is None:
        return None
    if member.name == "pSampleMask":
        return (int(siblings[member.length[1:].split()[0]]) + 31) // 32
    first, *path = _count_name(member).split("->")
    return int(reduce(getattr, path, siblings[first])) if siblings.get(first) is not None else None


def build(type_name: str, members: Mapping[str, Any]) -> Struct | Union:
    """A structure or union from some of its members."""
    if schema.structs[type_name].union:
        return _union(type_name, members)
    stype = schema.structs[type_name].stype
    return schema_class(type_name)(
        complete(type_name, {**({} if stype is None else {"sType": stype}), **members}).values()
    )


def complete(owner: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every member, in order: those given are checked, counts follow from their arrays, and the rest are zero."""
    layout = layout_of(owner)
    _reject_unknown(owner, given)
    values = {
        member.name: _zero(member, field)
        if given.get(member.name) is None
        else convert(f"{owner}.{member.name}", field, given[member.name])
        for member, field in layout
    }
    counted = set(given)
    for member, _ in layout:
        value, count = values[member.name], _count_name(member)
        if member.dimensions and value is not None:
            values[member.name] = _fit(owner, member, value)
        if not member.length or not value:
            continue
        if count in values and count not in counted:
            counted.add(count)
            values[count] = len(value)
        elif (expected := length_of(member, values)) not in (None, len(value)):
            raise UsageError(f"{owner}.{member.name} has {len(value)} elements, but {member.length} is {expected}")
    return values


def convert(where: str, field: Field, value: Any) -> Any:
    if field.name == "pNext":
        return _chain(where, value)
    if not field.shape:
        return _single(where, field.type, value)
    if isinstance(value, str | Mapping | Struct) or not isinstance(value, Iterable):
        raise UsageError(f"{where} takes a list, not {value!r}")
    element = field._replace(shape=field.shape - 1)
    return tuple(convert(where, element, item) for item in value) or None


def _count_name(member: Member) -> str:
    return (member.length or "").split(",")[0].removesuffix(" / 4")


def _reject_unknown(owner: str, given: Iterable[str]) -> None:
    names = [member.name for member, _ in layout_of(owner)]
    for name in given:
        if name not in names:
            noun = "parameter" if owner in schema.commands else "member"
            raise UsageError(f"{owner} has no {noun} {name}{suggestion(name, names)}")


def _zero(member: Member, field: Field) -> Any:
    if member.pointers:
        return None
    if field.type in ("char", "bytes"):
        return () if field.shape else "" if field.type == "char" else b""
    return () if member.dimensions else _zero_of(member.type)


@cache
def _zero_of(type_name: str) -> Any:
    if type_name in schema.structs:
        return build(type_name, {})
    return 0.0 if type_name in ("float", "double") else 0


def _fit(owner: str, member: Member, value: Any) -> Any:
    """Fills a fixed array with zeros, unless it has a count."""
    size, *inner = member.dimensions
    if (len(value.encode()) + 1 if isinstance(value, str) else len(value)) > size:
        raise UsageError(f"{owner}.{member.name} holds at most {size} elements")
    if member.length or isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.ljust(size, b"\0")
    zero = (_zero_of(member.type),) * inner[0] if inner else _zero_of(member.type)
    return (*value, *[zero] * (size - len(value)))


def _chain(where: str, value: Any) -> tuple[Struct, ...] | None:
    links: list[Struct] = []
    for link in value if isinstance(value, list) or type(value) is tuple else [value]:
        if not isinstance(link, Struct) or not hasattr(link, "pNext"):
            raise UsageError(f"{where} takes structures made by vkcapture.api.structs, not {link!r}")
        links += [type(link)((link[0], None, *link[2:])), *(link.pNext or ())]
    return tuple(links) or None


def _single(where: str, type_name: str, value: Any) -> Any:
    try:
        if type_name in schema.structs:
            return _structure(type_name, value)
        if type_name == "bytes":
            return memoryview(value).tobytes()
        if type_name == "char":
            return str.__str__(value)
        if type_name in ("float", "double"):
            return scalar_ctype(type_name)(value).value
        number = int(operator.index(value))
    except UsageError:
        raise
    except TypeError:
        raise UsageError(f"{where} takes {'str' if type_name == 'char' else type_name}, not {value!r}") from None
    if (scalar_ctype(type_name)(number).value or 0) != number:
        raise UsageError(f"{where}: {number} does not fit in {type_name}")
    return number


def _structure(type_name: str, value: Any) -> Struct | Union:
    if isinstance(value, Struct):
        if value.type_name != type_name:
            raise TypeError
        return value
    if isinstance(value, Union):
        return build(type_name, {value.member: value.value})
    if isinstance(value, Mapping):
        return build(type_name, value)
    names = [member.name for member, _ in layout_of(type_name)]
    if not isinstance(value, Sequence) or len(value) != len(names) or "sType" in names:
        raise TypeError
    return build(type_name, dict(zip(names, value, strict=True)))


def _union(type_name: str, members: Mapping[str, Any]) -> Union:
    _reject_unknown(type_name, members)
    if len(members) > 1:
        raise UsageError(f"{type_name} is a union: give one member, not {' and '.join(members)}")
    member, field = next(pair for pair in layout_of(type_name) if not members or pair[0].name in members)
    value = convert(f"{type_name}.{member.name}", field, members[member.name]) if members else _zero(member, field)
    if member.dimensions:
        value = _fit(type_name, member, value or ())
    # Clear values are kept as their bits, as in a capture.
    if type_name == "VkClearColorValue":
        return Union("uint32", struct.unpack("<4I", struct.pack(_CLEAR_CODES[member.name], *value)))
    if member.name == "depthStencil":
        return Union("color", Union("uint32", struct.unpack("<4I", struct.pack("<fI8x", *value))))
    return Union(member.name, value)
