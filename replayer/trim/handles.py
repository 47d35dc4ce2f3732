"""The objects that a call names, and calls that are changed or made up."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from vkcapture import schema
from vkcapture.format import Call, Struct, Union
from vkcapture.format.values import schema_class

NAMING = {"vkSetDebugUtilsObjectNameEXT": "objectHandle", "vkDebugMarkerSetObjectNameEXT": "object"}
"""Their handle is a plain integer."""


def handles_in(value: Any, type_name: str = "") -> Iterator[int]:
    if isinstance(value, Struct):
        for field, member in zip(value.type_fields, value, strict=True):
            if member and (field.type in schema.handles or isinstance(member, tuple)):
                yield from handles_in(member, field.type)
    elif isinstance(value, Union):
        yield from handles_in(value.value)
    elif isinstance(value, tuple):
        for element in value:
            yield from handles_in(element, type_name)
    elif value and type_name in schema.handles:
        yield value


def last_handles(call: Call) -> list[int]:
    """Those that it makes or ends, if it does either."""
    pairs = [(field.type, value) for field, value in zip(call.args.type_fields, call.args, strict=True)]
    last = next((pair for pair in reversed(pairs) if pair[0] in schema.handles or pair[0] in _GROUPS), ("", None))
    return list(handles_in(last[1], last[0]))


_GROUPS = ("VkPhysicalDeviceGroupProperties",)


def changed(value: Struct, **members: Any) -> Struct:
    return type(value)(members.get(field.name, old) for field, old in zip(value.type_fields, value, strict=True))


def with_arguments(call: Call, **arguments: Any) -> Call:
    return call._replace(args=changed(call.args, **arguments))


@cache
def _blank(name: str) -> Struct:
    members = schema.structs[name].members if name in schema.structs else schema.commands[name].params
    blank = schema_class(name)(None if member.pointers else 0 for member in members)
    return changed(blank, sType=schema.structs[name].stype) if name in schema.structs else blank


def structure(name: str, **members: Any) -> Struct:
    """Or a command's arguments. What is left out is zero."""
    return changed(_blank(name), **members)


def new_call(name: str, **arguments: Any) -> Call:
    return Call(0, name, name, 1, None if schema.commands[name].returns == "void" else 0, structure(name, **arguments))
