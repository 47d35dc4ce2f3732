"""The Vulkan API as C declarations, so that building needs no SDK."""

from collections.abc import Iterator, Sequence
from functools import cache

from vkcapture import __version__, schema
from vkcapture.layer import NAME
from vkcapture.layer.generator import overrides
from vkcapture.schema.model import Command, Member

_BASE_TYPES = {
    "VkBool32": "uint32_t",
    "VkSampleMask": "uint32_t",
    "VkDeviceSize": "uint64_t",
    "VkDeviceAddress": "uint64_t",
}


@cache
def recorded_commands() -> Sequence[Command]:
    """Sorted by name, for a binary search. A command's position is its number in the layer's tables."""
    return [schema.commands[name] for name in sorted(schema.commands) if name not in overrides.NOT_RECORDED]


def is_foreign(type_name: str) -> bool:
    """Whether the type is declared outside vk.xml's tables."""
    return type_name in overrides.OPAQUE_TYPES or type_name.startswith(("PFN_", "StdVideo"))


def _c_type(member: Member) -> str:
    if member.type.startswith("PFN_"):
        return "PFN_vkVoidFunction"
    if member.type.startswith("StdVideo"):
        return "void" if member.pointers else "int32_t"
    return overrides.OPAQUE_TYPES.get(member.type, member.type)


def declare(member: Member) -> str:
    stars = "*const *" if member.const and member.pointers == 2 else "*" * member.pointers
    suffix = "".join(f"[{size}]" for size in member.dimensions) + (f" : {member.bits}" if member.bits else "")
    return f"{'const ' * member.const}{_c_type(member)} {stars}{member.name}{suffix}"


def parameters(command: Command) -> str:
    return ", ".join(map(declare, command.params))


def _scalar_types() -> Iterator[str]:
    types = dict(_BASE_TYPES)
    # Handles are integers here, which are passed exactly as pointers are and need no casts to be looked up.
    types |= {name: "uintptr_t" if row.dispatchable else "uint64_t" for name, row in schema.handles.items()}
    types |= {name: f"uint{row.bits}_t" for name, row in schema.flags.items()}
    types |= {name: f"{'u' * row.flags}int{row.bits}_t" for name, row in schema.enumerations.items()}
    return (f"typedef {c_type} {name};" for name, c_type in types.items())


def _constants() -> Iterator[str]:
    for name, value in schema.constants.items():
        yield f"#define {name} {value}{'u' if isinstance(value, int) else 'f'}"
    for row in schema.enumerations.values():
        yield from (f"#define {name} ({value}{'u' * row.flags})" for name, value in row.values.items())


def _structure(name: str, declared: set[str]) -> Iterator[str]:
    """Declares the structures that it contains first."""
    if name in declared:
        return
    declared.add(name)
    row = schema.structs[name]
    for member in row.members:
        if member.type in schema.structs and not member.pointers:
            yield from _structure(member.type, declared)
    yield f"{'union' if row.union else 'struct'} {name} {{ {' '.join(f'{declare(m)};' for m in row.members)} }};"


def header() -> str:
    declared: set[str] = set()
    lines = [
        "#pragma once",
        "#include <stddef.h>",
        "#include <stdint.h>",
        f'#define LAYER_NAME "{NAME}"',
        f'#define WRITER_NAME "vkcapture {__version__}"',
        f'#define REGISTRY_VERSION "{schema.registry_version()}"',
        "typedef void (*PFN_vkVoidFunction)(void);",
        *_scalar_types(),
        *_constants(),
        *(f"typedef {'union' if row.union else 'struct'} {name} {name};" for name, row in schema.structs.items()),
        *(line for name in schema.structs for line in _structure(name, declared)),
        *(f"typedef {row.returns} (*PFN_{name})({parameters(row)});" for name, row in schema.commands.items()),
        f"enum {{ {' '.join(f'ID_{command.name},' for command in recorded_commands())} COMMAND_COUNT }};",
        f"enum {{ {' '.join(f'ID_{name},' for name in schema.structs)} STRUCTURE_COUNT }};",
    ]
    return "\n".join(lines) + "\n"
