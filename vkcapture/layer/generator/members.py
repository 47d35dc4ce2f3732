"""How one member of a structure, or one parameter of a command, is stored: its field, and the C that writes it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from vkcapture import schema
from vkcapture.layer.generator import overrides
from vkcapture.layer.generator.declarations import is_foreign
from vkcapture.schema.model import Member

_SIGNED = frozenset({"int", "int8_t", "int16_t", "int32_t", "int64_t"})
_NIL = "put_nil();"


class Encoding(NamedTuple):
    type: str
    shape: int
    code: str


def is_opaque(member: Member) -> bool:
    return is_foreign(member.type) or member.type in overrides.OPAQUE_STRUCTURES


def is_output(param: Member) -> bool:
    return bool(param.pointers) and not param.const and not (is_opaque(param) and param.type not in schema.structs)


def put_value(type_name: str, value: str) -> str:
    """The statement that writes one value, which must be an lvalue if it is a structure."""
    if type_name in schema.structs:
        return f"put_{type_name}(&{value});"
    if type_name in schema.handles:
        return f"put_handle({schema.handles[type_name].object_type}, {value});"
    if type_name in ("float", "double"):
        return f"put_{type_name}({value});"
    enumeration = schema.enumerations.get(type_name)
    signed = type_name in _SIGNED or (enumeration is not None and not enumeration.flags)
    return f"put_{'int' if signed else 'uint'}({value});"


def _put_array(count: str, element: str, index: str = "i") -> str:
    loop = f"for (size_t {index} = 0, n_{index} = put_array({count}); {index} < n_{index}; {index}++)"
    return f"{loop} {{ {element} }}"


class Members:
    """The members of one structure or command. `prefix` is what C needs before a member's name."""

    def __init__(self, owner: str, members: Sequence[Member], prefix: str) -> None:
        self.owner = owner
        self.members = members
        self._prefix = prefix
        self._by_name = {member.name: member for member in members}

    def prelude(self) -> str:
        return self._override(overrides.PRELUDES, self.owner) or ""

    def definition(self) -> str:
        """The fields as a C string, which `put_fields` in src/writer.c turns into the file's form."""
        fields = ((member.name, *self.encoding(member)[:2]) for member in self.members)
        return '"' + "".join(f"{name} {type_name} {shape};" for name, type_name, shape in fields) + '"'

    def encoding(self, member: Member) -> Encoding:
        value = self._prefix + member.name
        stored = self._when_valid(member, value)
        condition = self._override(overrides.VALID_IF, f"{self.owner}.{member.name}")
        if f"{self.owner}.{member.name}" in overrides.NOT_KEPT:
            condition = "!context.keeping"
        if stored.code == _NIL or condition == "false":
            return stored._replace(code=_NIL)
        if member.pointers:
            test = f"({condition}) && {value}" if condition else value
            return stored._replace(code=f"if ({test}) {{ {stored.code} }} else {_NIL}")
        if condition:
            return stored._replace(code=f"if ({condition}) {{ {stored.code} }} else put_uint(0);")
        return stored

    def length(self, member: Member) -> str:
        """The C expression for the number of elements."""

        def sibling(match: re.Match[str]) -> str:
            name, arrow = match.groups()
            if name not in self._by_name:
                return match[0]
            return f"{'*' * bool(self._by_name[name].pointers and not arrow)}{self._prefix}{match[0]}"

        return re.sub(r"(?<![\w>])(\w+)(->)?", sibling, (member.length or "1").split(",")[0])

    def _override(self, table: dict[str, str], key: str) -> str | None:
        return table[key].replace("$", self._prefix) if key in table else None

    def _when_valid(self, member: Member, value: str) -> Encoding:
        key = f"{self.owner}.{member.name}"
        if member.name == "pNext":
            return Encoding("void", 0, f"put_chain({value});")
        if count := self._override(overrides.BYTE_COUNTS, key):
            return Encoding("bytes", 0, f"put_bytes({value}, {count});")
        if target := self._override(overrides.TEMPLATE_DATA, key):
            code = f"put_template_data({self._prefix}descriptorUpdateTemplate, {target}, {value});"
            return Encoding("VkWriteDescriptorSet", 1, code)
        if is_opaque(member) or (member.type == "void" and (member.pointers > 1 or not member.length)):
            return Encoding("void", 0, _NIL)
        if member.object_type:
            kind = self._by_name[member.object_type]
            convert = "" if kind.type == "VkObjectType" else "reported_object_type"
            return Encoding(member.type, 0, f"put_handle({convert}({self._prefix}{kind.name}), {value});")
        if member.selector:
            return Encoding(member.type, 0, f"put_{member.type}(&{value}, {self._prefix}{member.selector});")
        if member.dimensions:
            return self._fixed_array(member, value)
        if member.pointers:
            return self._pointer(member, value)
        return Encoding(member.type, 0, put_value(member.type, value))

    def _fixed_array(self, member: Member, value: str) -> Encoding:
        size, *inner = member.dimensions
        count = f"smaller({self.length(member)}, {size})" if member.length else str(size)
        if member.type == "char":
            return Encoding("char", 0, f"put_text({value}, {size});")
        if member.type == "uint8_t":
            return Encoding("bytes", 0, f"put_bytes({value}, {count});")
        if inner:
            row = _put_array(str(inner[0]), put_value(member.type, f"{value}[i][j]"), "j")
            return Encoding(member.type, 2, _put_array(count, row))
        return Encoding(member.type, 1, _put_array(count, put_value(member.type, f"{value}[i]")))

    def _pointer(self, member: Member, value: str) -> Encoding:
        count = self.length(member)
        if member.type == "char":
            if member.pointers == 1:
                return Encoding("char", 0, f"put_string({value});")
            return Encoding("char", 1, _put_array(count, f"put_string({value}[i]);"))
        if not member.length:
            return Encoding(member.type, 0, put_value(member.type, f"*{value}"))
        if member.type in ("void", "uint8_t"):
            return Encoding("bytes", 0, f"put_bytes({value}, {count});")
        element = f"{'*' * (member.pointers - 1)}{value}[i]"
        if stride := self._override(overrides.STRIDES, f"{self.owner}.{member.name}"):
            element = f"*(const {member.type} *)((const char *){value} + i * {stride})"
        return Encoding(member.type, 1, _put_array(count, put_value(member.type, element)))
