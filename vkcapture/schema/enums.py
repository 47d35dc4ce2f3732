"""Vulkan's enumerations as `IntEnum` and `IntFlag` classes.

A class is made when first imported, because making all of them would slow every start. The generated `enums.pyi`
declares them for type checkers.
"""

from enum import IntEnum, IntFlag

from vkcapture import schema
from vkcapture.schema.naming import member_name


def __getattr__(name: str) -> type:
    enum = schema.enumerations.get("Vk" + name.replace("Flags", "FlagBits"))
    if enum is None:
        raise AttributeError(f"Vulkan has no enumeration {name}")
    members = {member_name(enum.name, entry): value for entry, value in enum.values.items()}
    made = (IntFlag if enum.flags else IntEnum)(name, members, module=__name__)
    globals()[name] = made
    return made
