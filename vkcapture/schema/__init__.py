"""The shape of the Vulkan API, from vk.xml. Tables load, and their rows are built, on first use."""

import json
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar

from vkcapture.schema.model import Command, Enumeration, Extension, Flags, FormatRow, Handle, Member, Structure

_Row = TypeVar("_Row")


@cache
def _load(table: str) -> Any:
    return json.loads((Path(__file__).parent / "generated" / f"{table}.json").read_bytes())


class _Table(Mapping[str, _Row]):
    def __init__(self, name: str, build: Callable[[str, Any], _Row]) -> None:
        self._name = name
        self._row = cache(lambda key: build(key, self._raw[key]))

    @cached_property
    def _raw(self) -> dict[str, Any]:
        return dict(_load(self._name))

    def __getitem__(self, key: str) -> _Row:
        return self._row(key)

    def __contains__(self, key: object) -> bool:
        return key in self._raw

    def __iter__(self) -> Iterator[str]:
        return iter(self._raw)

    def __len__(self) -> int:
        return len(self._raw)


def _with_members(row: dict[str, Any], key: str) -> dict[str, Any]:
    return {**row, key: tuple(Member(**member) for member in row[key])}


commands = _Table("commands", lambda name, row: Command(name, **_with_members(row, "params")))
structs = _Table("structs", lambda name, row: Structure(name, **_with_members(row, "members")))
enumerations = _Table("enums", lambda name, row: Enumeration(name, **row))
flags = _Table("flags", lambda name, row: Flags(name, **row))
handles = _Table("handles", lambda name, row: Handle(name, **row))
extensions = _Table("extensions", lambda name, row: Extension(name, **row))
constants: Mapping[str, int | float] = _Table("constants", lambda _, value: value)
aliases: Mapping[str, str] = _Table("aliases", lambda _, name: name)


def registry_version() -> str:
    return str(_load("version"))


@cache
def formats() -> Mapping[int, FormatRow]:
    """Every format, by its `VkFormat` value."""
    return {int(value): FormatRow(**row) for value, row in _load("formats").items()}


@cache
def structure_types() -> Mapping[int, str]:
    """The name of the structure for each `VkStructureType` value."""
    return {row["stype"]: name for name, row in _load("structs").items() if row["stype"] is not None}


def enumeration_of(type_name: str) -> Enumeration | None:
    """The names for values of an enumeration type or a flags type."""
    if type_name in flags:
        type_name = flags[type_name].enum or ""
    return enumerations.get(type_name)
