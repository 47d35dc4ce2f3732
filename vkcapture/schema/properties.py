"""The device's property structures, and those of their members that a capture's `device` note holds."""

from collections.abc import Sequence
from functools import cache

from vkcapture import schema
from vkcapture.schema.model import Structure

_UNSIGNED = frozenset({"uint32_t", "uint64_t", "size_t", "VkBool32", "VkDeviceSize"})


@cache
def property_structures() -> Sequence[Structure]:
    return [row for row in schema.structs.values() if "VkPhysicalDeviceProperties2" in row.extends]


def noted_members(row: Structure) -> list[str]:
    """Single unsigned numbers, truth values, flags and enumerants."""
    return [
        member.name
        for member in row.members
        if member.name != "sType"
        and not member.pointers
        and not member.dimensions
        and (member.type in _UNSIGNED or member.type in schema.flags or member.type in schema.enumerations)
    ]


def core_version(row: Structure) -> int:
    """The API version that has the structure, packed as in `apiVersion`; 0 if only extensions do."""
    major, minor = row.version.split("_")[-2:] if row.version else (0, 0)
    return int(major) << 22 | int(minor) << 12
