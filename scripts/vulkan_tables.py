"""Generates the tables behind `vkcapture.schema` from vk.xml."""

import json
import re
from pathlib import Path
from typing import Any

from vkcapture.schema.naming import class_name, member_name

# Other platforms' types need their SDKs, and the layer runs on Linux alone.
PLATFORMS = {None, "VK_USE_PLATFORM_XCB_KHR", "VK_USE_PLATFORM_XLIB_KHR", "VK_USE_PLATFORM_WAYLAND_KHR"}


def _member(member: Any, registry: Any, aliases: dict[str, str]) -> dict[str, Any]:
    """Only what differs from the defaults of `schema.Member`."""
    dimensions = [
        int(size) if size.isdigit() else registry.constants[size].value
        for size in re.findall(r"\[(\w+)\]", member.cDeclaration)
    ]
    row = {
        "name": member.name,
        "type": aliases.get(member.type, member.type),
        "pointers": member.cDeclaration.count("*"),
        "const": member.const,
        "length": None if dimensions and not (member.length or "").isidentifier() else member.length,
        "dimensions": dimensions,
        "optional": member.optional,
        "conditional": member.noAutoValidity,
        "bits": getattr(member, "bitFieldWidth", None),
        "selector": getattr(member, "selector", None),
        "selection": getattr(member, "selection", None),
        "object_type": member.objectType,
    }
    if row["length"] in registry.constants:
        row["length"] = None
    return {key: value for key, value in row.items() if value}


def _enumerations(registry: Any) -> dict[str, Any]:
    tables = {}
    for enum in [*registry.enums.values(), *registry.bitmasks.values()]:
        flags = hasattr(enum, "flags")
        entries = enum.flags if flags else enum.fields
        tables[enum.name] = {
            "flags": flags,
            "bits": enum.bitWidth,
            "values": {entry.name: entry.value for entry in entries},
            "aliases": {alias: entry.value for entry in entries for alias in entry.aliases},
        }
    return tables


def _formats(registry: Any) -> dict[str, Any]:
    values = {field.name: field.value for field in registry.enums["VkFormat"].fields}
    return {
        str(values[name]): {
            "name": name,
            "block_bytes": entry.blockSize,
            "block_extent": [int(size) for size in entry.blockExtent] or [1, 1, 1],
            "packed": entry.packed or 0,
            "compression": entry.compressed,
            "chroma": entry.chroma,
            "components": [
                [part.type, int(part.bits) if part.bits.isdigit() else 0, part.numericFormat]
                for part in entry.components
            ],
        }
        for name, entry in registry.formats.items()
        if name in values
    }


def _tables(registry: Any) -> dict[str, Any]:
    named = (registry.structs, registry.enums, registry.bitmasks, registry.flags, registry.handles)
    aliases = {alias: entry.name for table in named for entry in table.values() for alias in entry.aliases}
    stypes = {field.name: field.value for field in registry.enums["VkStructureType"].fields}

    def origin(entry: Any) -> dict[str, Any]:
        return {"extensions": entry.extensions, "version": entry.version.name if entry.version else None}

    return {
        "version": registry.headerVersionComplete,
        "aliases": aliases,
        "constants": {name: constant.value for name, constant in registry.constants.items()},
        "handles": {
            name: {"object_type": handle.type, "dispatchable": handle.dispatchable}
            for name, handle in registry.handles.items()
        },
        "flags": {name: {"enum": flags.bitmaskName, "bits": flags.bitWidth} for name, flags in registry.flags.items()},
        "enums": _enumerations(registry),
        "formats": _formats(registry),
        "extensions": {
            name: {"instance": entry.instance, "depends": entry.depends, "promoted_to": entry.promotedTo}
            for name, entry in registry.extensions.items()
        },
        "structs": {
            name: {
                "members": [_member(member, registry, aliases) for member in struct.members],
                "stype": stypes.get(struct.sType),
                "union": struct.union,
                "extends": struct.extends,
                **origin(struct),
            }
            for name, struct in registry.structs.items()
            if struct.protect in PLATFORMS
        },
        "commands": {
            name: {
                "params": [_member(param, registry, aliases) for param in command.params],
                "returns": command.returnType,
                "canonical": command.alias or name,
                "tasks": command.tasks,
                **origin(command),
            }
            for name, command in registry.commands.items()
            if command.protect in PLATFORMS
        },
    }


def _enum_stub(enums: dict[str, Any]) -> str:
    lines = ["# Generated from vk.xml.", "from enum import IntEnum, IntFlag"]
    for name, enum in enums.items():
        lines.append(f"class {class_name(name)}({'IntFlag' if enum['flags'] else 'IntEnum'}):")
        members = {member_name(name, entry): value for entry, value in enum["values"].items()}
        lines += [f"    {member} = {value}" for member, value in (members or {"NONE": 0}).items()]
    return "\n".join(lines) + "\n"


def generate(root: Path) -> None:
    from vulkan_object import get_vulkan_object

    tables = _tables(get_vulkan_object())
    folder = root / "vkcapture" / "schema"
    (folder / "generated").mkdir(exist_ok=True)
    for name, table in tables.items():
        (folder / "generated" / f"{name}.json").write_text(json.dumps(table, separators=(",", ":")))
    (folder / "enums.pyi").write_text(_enum_stub(tables["enums"]))
