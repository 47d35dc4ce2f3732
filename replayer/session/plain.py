"""Values in the specification's words, as what JSON can hold."""

import math
from enum import Enum, Flag
from typing import Any

import numpy as np

from replayer.shader.program import Shader, shader_id
from vkcapture import schema
from vkcapture.schema.naming import member_name


def plain(value: object, name: str = "") -> Any:
    match value:
        case Flag():
            return "|".join(str(flag.name) for flag in value) or "NONE"
        case Enum():
            return value.name
        case Shader(_, _, _, entry_point, specialization):
            constants = {"constants": {str(id): data.hex() for id, data in specialization}} if specialization else {}
            return {"entry_point": entry_point, "sha256": shader_id(value)} | constants
        case tuple() if fields := getattr(value, "_fields", None):
            return {field: plain(each, field) for field, each in zip(fields, value, strict=True)}
        case tuple():
            return [plain(each) for each in value]
        case int() if name == "format":
            return str(schema.enumerations["VkFormat"].describe(value)).removeprefix("VK_FORMAT_")
        case float():
            # The shortest decimal for the 32-bit float that the program gave. JSON has no NaN or infinity.
            return float(str(np.float32(value))) if math.isfinite(value) and abs(value) < 3e38 else str(value)
    return value if value is None or isinstance(value, int | str) else repr(value)


def named(enumeration: str, value: int) -> tuple[str, ...]:
    """An enumerant, or each bit of a mask. What has no name is given as a number."""
    found = schema.enumerations[enumeration].describe(value)
    return tuple(
        member_name(enumeration, each) if isinstance(each, str) else hex(each)
        for each in (found if isinstance(found, list) else [found])
    )


def range_text(noun: str, first: int, count: int) -> str:
    return f"{noun} {first}" if count == 1 else f"{noun}s {first}-{first + count - 1}"
