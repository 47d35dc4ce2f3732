"""A call's arguments as JSON-ready values, for people to read."""

import math
import struct
from typing import Any

from vkcapture import schema
from vkcapture.format import limits
from vkcapture.format.records import Call
from vkcapture.format.values import Struct, Union, schema_class

_BYTES_SHOWN = 32


def describe(call: Call) -> dict[str, Any]:
    """The arguments by name. Enumerations and flags are named, and long bytes are cut to their start."""
    return _members(call.args, 0)


def _members(value: Struct, depth: int) -> dict[str, Any]:
    pairs = zip(value.type_fields, value, strict=True)
    return {field.name: _value(field.type, member, depth + 1) for field, member in pairs}


def _value(type_name: str, value: Any, depth: int) -> Any:
    if depth > limits.NESTING:
        return "..."
    match value:
        case Struct():
            return _members(value, depth)
        case Union():
            return _union(type_name, value, depth)
        case tuple() | list():
            return [_value(type_name, element, depth + 1) for element in value]
        case bytes():
            return {"size": len(value), "hex": value[:_BYTES_SHOWN].hex() + "..." * (len(value) > _BYTES_SHOWN)}
        case float():
            return _number(value, single=type_name != "double")
        case int() if type_name == "VkBool32":
            return bool(value)
        case int() if enumeration := schema.enumeration_of(schema.aliases.get(type_name, type_name)):
            return enumeration.describe(value)
    return value


def _union(type_name: str, union: Union, depth: int) -> dict[str, Any]:
    types = (
        {field.name: field.type for field in schema_class(type_name).type_fields} if type_name in schema.structs else {}
    )
    described = {union.member: _value(types.get(union.member, ""), union.value, depth + 1)}
    # A clear colour is stored as bits, since only the image's format says what they mean. Most often it is floats.
    words = union.value if (type_name, union.member) == ("VkClearColorValue", "uint32") else None
    if isinstance(words, tuple) and all(type(word) is int and 0 <= word < 1 << 32 for word in words):
        described["float32"] = [_number(*struct.unpack("<f", word.to_bytes(4, "little"))) for word in words]
    return described


def _number(value: float, single: bool = True) -> float | str:
    """The shortest decimal that gives the same float. JSON has no literals for NaN and infinity."""
    if not math.isfinite(value):
        return str(value)
    if single and abs(value) < 3e38:
        bits = struct.pack("<f", value)
        for digits in range(6, 10):
            if struct.pack("<f", short := float(f"{value:.{digits}g}")) == bits:
                return short
    return value
