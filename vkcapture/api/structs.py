"""Vulkan's structures, without their `Vk`: `structs.BufferCreateInfo(size=64)`. Members not given are zero."""

from collections.abc import Callable
from typing import Any

from vkcapture import schema
from vkcapture.api.arguments import build
from vkcapture.api.errors import suggestion


def __getattr__(name: str) -> Callable[..., Any]:
    type_name = schema.aliases.get(f"Vk{name}", f"Vk{name}")
    if type_name not in schema.structs:
        known = (known.removeprefix("Vk") for known in schema.structs)
        raise AttributeError(f"Vulkan has no structure {name}{suggestion(name, known)}")
    return lambda **members: build(type_name, members)
