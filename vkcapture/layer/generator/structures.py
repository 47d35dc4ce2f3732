"""An encoder for every structure and union."""

from collections.abc import Iterator

from vkcapture import schema
from vkcapture.layer.generator import overrides
from vkcapture.layer.generator.members import Members
from vkcapture.schema.model import Structure


def _is_selected(row: Structure) -> bool:
    return any(member.selection for member in row.members)


def _signature(row: Structure) -> str:
    return f"void put_{row.name}(const {row.name} *s{', int64_t selector' * _is_selected(row)})"


def _union_body(row: Structure, members: Members) -> Iterator[str]:
    for index, member in enumerate(row.members):
        code = f"begin_structure(ID_{row.name}, 2); put_uint({index}); {members.encoding(member).code}"
        if member.selection:
            values = {_enumerant(name) for name in member.selection} - {None}
            yield f"if ({' || '.join(f'selector == {value}' for value in values) or 'false'}) {{ {code} return; }}"
        elif not _is_selected(row) and member.name == overrides.UNION_MEMBERS.get(row.name, row.members[0].name):
            yield code
    if _is_selected(row):
        yield "put_nil();"


def _enumerant(name: str) -> int | None:
    rows = schema.enumerations.values()
    return next((table[name] for row in rows for table in (row.values, row.aliases) if name in table), None)


def _encoder(row: Structure) -> Iterator[str]:
    members = Members(row.name, row.members, "s->")
    yield _signature(row) + " {"
    if row.union:
        yield from _union_body(row, members)
    else:
        yield f"begin_structure(ID_{row.name}, {len(row.members)});"
        yield members.prelude()
        yield from (members.encoding(member).code for member in row.members)
    yield "}"


def header() -> str:
    return "".join(['#pragma once\n#include "vulkan.h"\n', *(f"{_signature(r)};\n" for r in schema.structs.values())])


def source() -> str:
    rows = schema.structs.values()
    linked = sorted((row.stype, row.name) for row in rows if row.stype is not None)
    lines = [
        '#include "generated.h"',
        *(line for row in rows for line in _encoder(row)),
        "const StructureRow structure_rows[] = {",
        *(
            f'{{"{row.name}", {-1 if row.stype is None else row.stype}, {int(row.union)}, '
            f"{Members(row.name, row.members, '').definition()}}},"
            for row in rows
        ),
        "};",
        "bool put_link(const VkBaseInStructure *link) {",
        "switch (link->sType) {",
        *(f"case {stype}: put_{name}((const void *)link); return true;" for stype, name in linked),
        "default: return false; } }",
    ]
    return "\n".join(lines) + "\n"
