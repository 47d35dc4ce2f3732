"""The rows of the tables that are generated from vk.xml. Type names are canonical: aliases are resolved."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class Member(NamedTuple):
    """A structure's member or a command's parameter."""

    name: str
    type: str
    pointers: int = 0
    const: bool = False
    length: str | None = None
    """A C expression over the sibling members: how many elements the pointer or fixed array holds."""
    dimensions: Sequence[int] = ()
    optional: bool = False
    conditional: bool = False
    """The specification's prose decides when this is valid (`noautovalidity`), so it may hold garbage."""
    bits: int | None = None
    selector: str | None = None
    """The sibling that says which member of this union is in use."""
    selection: Sequence[str] = ()
    object_type: str | None = None
    """The sibling that says which kind of handle this integer holds."""


class Command(NamedTuple):
    name: str
    params: Sequence[Member]
    returns: str
    canonical: str
    """The name in the core API for a promoted command, else `name`."""
    tasks: Sequence[str]
    extensions: Sequence[str]
    version: str | None


class Structure(NamedTuple):
    name: str
    members: Sequence[Member]
    stype: int | None
    union: bool
    extends: Sequence[str]
    extensions: Sequence[str]
    version: str | None


class Handle(NamedTuple):
    name: str
    object_type: str
    dispatchable: bool


class Flags(NamedTuple):
    name: str
    enum: str | None
    bits: int


class Extension(NamedTuple):
    name: str
    instance: bool
    depends: str | None
    promoted_to: str | None


class FormatRow(NamedTuple):
    name: str
    block_bytes: int
    block_extent: Sequence[int]
    packed: int
    compression: str | None
    chroma: str | None
    components: Sequence[tuple[str, int, str]]
    """Letter, bits and numeric format; from the highest bits down if `packed`, else in memory order."""


@dataclass(frozen=True)
class Enumeration:
    name: str
    flags: bool
    bits: int
    values: Mapping[str, int]
    aliases: Mapping[str, int]

    @cached_property
    def names(self) -> Mapping[int, str]:
        return {value: name for name, value in self.values.items()}

    def describe(self, value: int) -> str | int | list[str | int]:
        """An enumerant's name, or the names of the bits that are set. What has no name stays a number."""
        if not self.flags:
            return self.names.get(value, value)
        return [self.names.get(1 << bit, 1 << bit) for bit in range(value.bit_length()) if value >> bit & 1]
