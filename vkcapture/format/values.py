"""Vulkan's structures and unions as Python values, and the fields that they are stored by."""

from collections.abc import Iterable
from functools import cache
from operator import itemgetter
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from vkcapture import schema
from vkcapture.schema.model import Member

_OPAQUE = frozenset({"void", "Display", "Window", "VisualID", "VkAllocationCallbacks", "VkRemoteAddressNV"})


class Field(NamedTuple):
    name: str
    type: str
    shape: int
    """The number of list levels around the value."""


class Struct(tuple[Any, ...]):
    """A structure, or a call's arguments: a tuple whose elements are also attributes."""

    __slots__ = ()
    type_name: ClassVar[str]
    type_fields: ClassVar[tuple[Field, ...]]

    if TYPE_CHECKING:
        # Members with these names take the place of the tuple's methods.
        index: Any
        count: Any

        def __getattr__(self, name: str) -> Any: ...

    def chained(self, type_name: str) -> "Struct | None":
        """The structure of that type in the `pNext` chain."""
        chain: tuple[Struct, ...] = getattr(self, "pNext", None) or ()
        for link in chain:
            if link.type_name == type_name:
                return link
        return None

    def __repr__(self) -> str:
        members = ", ".join(f"{field.name}={value!r}" for field, value in zip(self.type_fields, self, strict=True))
        return f"{self.type_name}({members})"


class Union(NamedTuple):
    member: str
    value: Any


def struct_class(type_name: str, fields: Iterable[Field]) -> type[Struct]:
    fields = tuple(fields)
    members = {
        field.name: property(itemgetter(position))
        for position, field in enumerate(fields)
        if field.name.isidentifier() and not field.name.startswith("_") and field.name != "chained"
    }
    return type("Struct", (Struct,), {**members, "__slots__": (), "type_name": type_name, "type_fields": fields})


@cache
def schema_class(name: str) -> type[Struct]:
    """The class for a structure of the schema, or for the arguments of one of its commands."""
    return struct_class(name, (_stored_field(name, member) for member in schema_members(name) or ()))


def schema_members(name: str) -> tuple[Member, ...] | None:
    """A structure's members or a command's parameters, or None if the schema does not have it."""
    if name in schema.commands:
        return tuple(schema.commands[name].params)
    return tuple(schema.structs[name].members) if name in schema.structs else None


def is_opaque(type_name: str) -> bool:
    """Whether values of the type mean something only inside the program, and so are stored as nil."""
    return type_name in _OPAQUE or type_name.startswith(("PFN_", "xcb_", "wl_", "StdVideo"))


def _stored_field(owner: str, member: Member) -> Field:
    name, is_array = member.name, bool(member.length or member.dimensions)
    if name == "pData" and "WithTemplate" in owner:
        return Field(name, "VkWriteDescriptorSet", 1)
    if (
        name == "pCode"
        or (owner, name) == ("VkMemoryToImageCopy", "pHostPointer")
        or (member.type in ("void", "uint8_t") and is_array)
    ):
        return Field(name, "bytes", 0)
    levels = len(member.dimensions) or (member.pointers if is_array else 0)
    if member.type == "char":
        levels = len(member.dimensions) + member.pointers - 1
    return Field(name, member.type, levels)
