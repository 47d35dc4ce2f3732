"""Turns stored records into typed ones, by the file's definitions. Every value's type and range is checked on the way.

Whatever has the wrong shape raises one of `MALFORMED`.
"""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from types import NoneType
from typing import Any

import msgpack

from vkcapture import schema
from vkcapture.format import limits
from vkcapture.format.errors import DamageError
from vkcapture.format.keyed import check_keys
from vkcapture.format.records import Blob, Call, Fact, FrameEnd, MemoryWrite, Note, Record, Reference, Snapshot, Tag
from vkcapture.format.values import Field, Struct, Union, is_opaque, schema_class, schema_members, struct_class

Convert = Callable[[Any], Any]
OpenBlob = Callable[[Any, bool], Blob]
"""Takes stored bytes, and whether they may be the driver's."""
_Treatment = tuple[Callable[..., bytes], list[tuple[int, Convert]]]
"""Of a structure's values: what checks their ranges, and the positions that must be converted."""

_INTEGERS = frozenset(
    """
    int int8_t int16_t int32_t int64_t uint8_t uint16_t uint32_t uint64_t size_t
    VkBool32 VkDeviceSize VkDeviceAddress VkSampleMask
    """.split()  # noqa: SIM905
)
_SCALARS: dict[str, frozenset[type]] = {
    "float": frozenset({float, int}),
    "double": frozenset({float, int}),
    "char": frozenset({str}),
}
_INTEGER = frozenset({int, bool})
_ANY_SCALAR = (int, float, str)
_SIGNATURES_KEPT = 256
_ARGUMENTS_KEPT = 1 << 12
_new = tuple.__new__


def _scalar_types(type_name: str) -> frozenset[type] | None:
    tables = (_INTEGERS, schema.handles, schema.flags, schema.enumerations)
    return _INTEGER if any(type_name in table for table in tables) else _SCALARS.get(type_name)


def _code(type_name: str) -> str:
    """The `struct` format that has room for every number of the type. Packing a value checks that it is one."""
    if type_name in ("float", "double"):
        return type_name[0]
    if type_name in ("int", "int8_t", "int16_t", "int32_t"):
        return "i"
    if type_name in ("uint8_t", "uint16_t", "uint32_t", "VkBool32", "VkSampleMask"):
        return "I"
    if type_name == "int64_t" or (type_name in schema.enumerations and "FlagBits" not in type_name):
        return "q"
    return "?" if type_name == "char" else "Q"


def _expect(values: Sequence[Any], *types: type) -> None:
    if len(values) != len(types) or not all(map(isinstance, values, types)):
        raise TypeError("a record has the wrong elements")


def _scalar_array(types: frozenset[type], code: str, stored: Any) -> Any:
    if type(stored) is not tuple or not types.issuperset(map(type, stored)):
        raise TypeError("an array has the wrong elements")
    struct.pack(f"<{len(stored)}{code}", *stored)
    return stored


def _array(convert: Convert, stored: Any) -> Any:
    if type(stored) is not tuple:
        raise TypeError("not an array")
    return tuple([None if element is None else convert(element) for element in stored])


class Decoder:
    def __init__(self, open_blob: OpenBlob, allowed: limits.Limits) -> None:
        self._open_blob, self._allowed = open_blob, allowed
        self._commands: dict[int, tuple[str, str, Convert]] = {}
        self._parameters: dict[int, list[Field]] = {}
        self._structs: dict[str, Convert] = {}
        self._links: dict[int, Convert] = {}
        self._argument_bytes = self._depth = 0

    def define(self, stored: Sequence[Any]) -> None:
        if stored[0] == Tag.COMMAND:
            _expect(stored, int, int, str, str, tuple)
            _, number, name, _, fields = stored
            canonical = schema.commands[name].canonical if name in schema.commands else name
            self._parameters[number] = self._fields(canonical, fields)[0]
            convert = self._structure(canonical, fields)
            # Binds and draws recur. Floats are left out, since -0.0 equals 0.0.
            if canonical.startswith("vkCmd") and all(
                _scalar_types(each.type) is _INTEGER for each in self._parameters[number]
            ):
                convert = lru_cache(_ARGUMENTS_KEPT)(convert)
            self._commands[number] = (name, canonical, convert)
            return
        _expect(stored, int, str, object, int, tuple)
        _, name, stype, is_union, fields = stored
        canonical = schema.aliases.get(name, name)
        convert = (self._union if is_union else self._structure)(canonical, fields)
        self._structs[name] = self._structs[canonical] = convert
        if stype is not None and not is_union:
            self._links[stype] = convert

    def call(self, stored: Sequence[Any], index: int, result: Any) -> Call:
        name, command, convert = self._commands[stored[0]]
        if type(stored[1]) is not int or not (result is None or type(result) is int):
            raise TypeError("a call has the wrong elements")
        self._argument_bytes = self._depth = 0
        return _new(Call, (index, name, command, stored[1], result, convert(stored[3:])))

    def name_of(self, tag: int) -> str | None:
        return self._commands[tag][0] if tag in self._commands else None

    def unread(self, tag: int, thread: int) -> Call:
        """A call that ended the program before its arguments were stored."""
        name, command, _ = self._commands[tag]
        fields = self._parameters[tag]
        return Call(0, name, command, thread, None, _new(struct_class(command, fields), (None,) * len(fields)))

    def other(self, stored: Sequence[Any]) -> Record | None:
        """None for the records that only serve the reader."""
        tag, rest = Tag(stored[0]), stored[1:]
        if tag in (Tag.NOTE, Tag.FACT, Tag.SNAPSHOT) and isinstance(rest[1], dict):
            check_keys(tag, rest[0], rest[1])
        match tag:
            case Tag.FRAME_END:
                _expect(rest, int, int, str)
                return FrameEnd(*rest)
            case Tag.MEMORY:
                _expect(rest, int, int, object, int)
                if rest[1] < 0:
                    raise ValueError("a negative offset")
                return MemoryWrite(rest[0], rest[1], self._open_blob(rest[2], False), bool(rest[3]))
            case Tag.NOTE | Tag.FACT:
                _expect(rest, str, dict)
                return (Note if tag is Tag.NOTE else Fact)(*rest)
            case Tag.REFERENCE:
                _expect(rest, str, dict, object)
                return Reference(rest[0], rest[1], self._open_blob(rest[2], True))
            case Tag.SNAPSHOT:
                _expect(rest, str, dict, object)
                return Snapshot(rest[0], rest[1], None if rest[2] is None else self._open_blob(rest[2], False))
        return None

    @staticmethod
    def _fields(name: str, stored: Sequence[Any]) -> tuple[list[Field], list[bool]]:
        """The fields, as the schema has them if it has the type, and which of them may be nil."""
        if len(stored) > limits.FIELDS:
            raise ValueError("too many fields")
        for field in stored:
            _expect(field, str, str, int)
            if not 0 <= field[2] <= limits.SHAPE:
                raise ValueError("too many list levels")
        fields = [Field(*field) for field in stored]
        members = schema_members(name)
        if members is None or len(members) != len(fields):
            return fields, [True] * len(fields)
        # What a bare pointer stands for is the writer's choice. All else is fixed, so callers can rely on its type.
        known = zip(schema_class(name).type_fields, fields, strict=True)
        return (
            [theirs._replace(name=ours.name) if is_opaque(ours.type) else ours for ours, theirs in known],
            [bool(member.pointers or member.conditional) for member in members],
        )

    def _structure(self, name: str, stored_fields: Sequence[Any]) -> Convert:
        fields, nullable = self._fields(name, stored_fields)
        cls = struct_class(name, fields)
        scalars = [None if field.shape else _scalar_types(field.type) for field in fields]
        nested = [(position, self._converter(field)) for position, field in enumerate(fields) if not scalars[position]]
        # Checking a value costs one look-up, because a structure's values come in few combinations of types.
        signatures: dict[tuple[type, ...], _Treatment] = {}

        def admit(signature: tuple[type, ...]) -> _Treatment:
            for found, types, may_be_nil in zip(signature, scalars, nullable, strict=True):
                if types and found not in types and not (may_be_nil and found is NoneType):
                    raise TypeError("a member has the wrong type")
            codes = (
                _code(field.type) if types and found is not NoneType else "?"
                for field, types, found in zip(fields, scalars, signature, strict=True)
            )
            unready = [
                (position, convert_member)
                for position, convert_member in nested
                if signature[position] is not NoneType and (signature[position], convert_member) != (bytes, self._bytes)
            ]
            treatment = struct.Struct("<" + "".join(codes)).pack, unready
            if len(signatures) < _SIGNATURES_KEPT:
                signatures[signature] = treatment
            return treatment

        def convert(stored: Any) -> Struct:
            signature = tuple(map(type, stored))
            check_ranges, unready = signatures.get(signature) or admit(signature)
            check_ranges(*stored)
            if unready:
                stored = list(stored)
                self._descend()
                for position, convert_member in unready:
                    stored[position] = convert_member(stored[position])
                self._depth -= 1
            return _new(cls, stored)

        return convert

    def _union(self, name: str, stored_fields: Sequence[Any]) -> Convert:
        members = {
            n: (field.name, self._converter(field)) for n, field in enumerate(self._fields(name, stored_fields)[0])
        }

        def convert(stored: Any) -> Union:
            position, value = stored
            member, convert_member = members[position]
            self._descend()
            union = Union(member, None if value is None else convert_member(value))
            self._depth -= 1
            return union

        return convert

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise DamageError(f"a call nests structures more than {limits.NESTING} deep; {limits.FIXED}")

    def _converter(self, field: Field) -> Convert:
        if field.name == "pNext":
            return self._chain
        if field.name == "pCode":
            return self._spirv
        types, levels = _scalar_types(field.type), field.shape
        convert: Convert = self._bytes if field.type == "bytes" else partial(self._by_definition, field.type)
        if types and levels:
            convert = partial(_scalar_array, types | {NoneType} if str in types else types, _code(field.type))
            levels -= 1
        for _ in range(levels):
            convert = partial(_array, convert)
        return convert

    def _by_definition(self, type_name: str, stored: Any) -> Any:
        if type(stored) is tuple:
            return self._structs[type_name](stored)
        if type_name in self._structs or type_name in schema.structs or not isinstance(stored, _ANY_SCALAR):
            raise TypeError("neither a structure nor a scalar")
        return stored

    def _bytes(self, stored: Any) -> bytes:
        if type(stored) is msgpack.ExtType:
            blob = self._open_blob(stored, False)
            self._argument_bytes += len(blob)
            if self._argument_bytes > self._allowed.arguments:
                raise DamageError(self._allowed.refusal("arguments", "the data of one call"))
            return blob.read()
        if type(stored) is not bytes:
            raise TypeError("not bytes")
        return stored

    def _spirv(self, stored: Any) -> bytes:
        if len(code := self._bytes(stored)) > self._allowed.shader:
            raise DamageError(self._allowed.refusal("shader", f"a shader module of {len(code)} bytes"))
        return code

    def _chain(self, stored: Any) -> tuple[Struct, ...]:
        return tuple([self._link(link) for link in stored])

    def _link(self, stored: Any) -> Any:
        if len(stored) == 1:
            _expect(stored, int)
            return schema_class("VkBaseInStructure")((stored[0], None))
        return self._links[stored[0]](stored)
