"""Between Python values and C memory, by the schema."""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any

from vkcapture import schema
from vkcapture.api.arguments import layout_of, length_of, scalar_ctype
from vkcapture.format.values import Field, Struct, Union, is_opaque, schema_class
from vkcapture.schema.model import Member


@cache
def ctype(type_name: str) -> Any:
    if type_name not in schema.structs:
        return scalar_ctype(type_name)
    row = schema.structs[type_name]
    fields = [(member.name, _member_ctype(member), *([member.bits] if member.bits else [])) for member in row.members]
    return type(type_name, (ctypes.Union if row.union else ctypes.Structure,), {"_fields_": fields})


def _member_ctype(member: Member) -> Any:
    made = ctypes.c_void_p if member.pointers else ctype(member.type)
    for size in reversed(member.dimensions):
        made *= size
    return made


class Arena:
    """Copies values into C memory, which lives as long as the arena."""

    def __init__(self) -> None:
        self._blocks: list[Any] = []

    def keep(self, block: Any) -> int:
        self._blocks.append(block)
        return ctypes.addressof(block)

    def argument(self, parameter: Member, field: Field, value: Any) -> Any:
        """A value to pass to a C function."""
        if parameter.pointers or parameter.dimensions:
            return self._pointer(parameter, field, value)
        return self.value(parameter.type, value)

    def array(self, type_name: str, values: Sequence[Any]) -> Any:
        return (ctype(type_name) * len(values))(*(self.value(type_name, value) for value in values))

    def value(self, type_name: str, value: Any) -> Any:
        if type_name not in schema.structs:
            return value
        native = ctype(type_name)()
        members = {value.member: value.value} if isinstance(value, Union) else None
        for position, (member, field) in enumerate(layout_of(type_name)):
            item = value[position] if members is None else members.get(member.name)
            if item is not None:
                setattr(native, member.name, self._member(member, field, item))
        return native

    def _member(self, member: Member, field: Field, value: Any) -> Any:
        if member.pointers:
            return self._pointer(member, field, value)
        if not member.dimensions:
            return self.value(member.type, value)
        if isinstance(value, str):
            return value.encode()
        return _member_ctype(member)(*(self.value(member.type, element) for element in value))

    def _pointer(self, member: Member, field: Field, value: Any) -> int | None:
        if member.name == "pNext":
            return self._chain(value)
        if value is None or (isinstance(value, int) and is_opaque(member.type)):
            return value
        if isinstance(value, str | bytes):
            return self._text(value)
        if member.pointers == 2:
            rows = [
                self._text(row) if isinstance(row, str) else self.keep(self.array(member.type, row)) for row in value
            ]
            return self.keep((ctypes.c_void_p * len(rows))(*rows))
        return self.keep(self.array(member.type, value if field.shape else [value]))

    def _text(self, value: str | bytes) -> int:
        return self.keep(ctypes.create_string_buffer(value.encode() if isinstance(value, str) else value))

    def _chain(self, links: Sequence[Struct]) -> int | None:
        following = None
        for link in reversed(links):
            native = self.value(link.type_name, link)
            native.pNext = following
            following = self.keep(native)
        return following


def from_native(type_name: str, native: Any) -> Any:
    """What the driver wrote. Of a union, the first member is taken."""
    if type_name not in schema.structs:
        return native
    layout = layout_of(type_name)
    if schema.structs[type_name].union:
        return Union(layout[0][0].name, _read_member(*layout[0], native, {}))
    values: dict[str, Any] = {}
    for member, field in layout:
        values[member.name] = _read_member(member, field, native, values)
    return schema_class(type_name)(values.values())


def _read_member(member: Member, field: Field, owner: Any, siblings: dict[str, Any]) -> Any:
    native, length = getattr(owner, member.name), length_of(member, siblings)
    if member.pointers:
        if not native or field.type == "void" or is_opaque(field.type):
            return _read_chain(native) if member.name == "pNext" else native
        if field.type == "char":
            return ctypes.string_at(native).decode(errors="replace")
        if field.type == "bytes":
            return ctypes.string_at(native, length or 0)
        native = (ctype(member.type) * (1 if length is None else length)).from_address(native)
        if not field.shape:
            return from_native(member.type, native[0])
    if isinstance(native, bytes):
        return native.decode(errors="replace")
    if field.type == "bytes":
        return bytes(native)
    if field.shape:
        return tuple(from_native(member.type, element) for element in native[:length])
    return from_native(member.type, native)


def _read_chain(address: int | None) -> tuple[Struct, ...] | None:
    if not address:
        return None
    type_name = schema.structure_types()[ctypes.c_int32.from_address(address).value]
    link = from_native(type_name, ctype(type_name).from_address(address))
    return (type(link)((link[0], None, *link[2:])), *(link.pNext or ()))
