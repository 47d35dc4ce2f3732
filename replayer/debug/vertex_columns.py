"""A shader's inputs or outputs as the columns of a table, with the shader's own names and types."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.debug.shader_values import type_name
from replayer.shader.interface import LOCATION, PATCH, Key, words_each
from replayer.shader.module import Decorations
from replayer.shader.program import Program
from replayer.shader.scope import Scope

_ARRAYED_OUTPUTS = ("TessellationControl", "MeshEXT")
_OF_PATCH = (PATCH, "TessLevelOuter", "TessLevelInner")
_GLSL_SPELLING = {"PrimitiveId": "PrimitiveID"}


@dataclass(frozen=True, eq=False)
class VertexColumn:
    name: str
    type: str
    values: NDArray[Any]
    """A row for each vertex, and a column for each component."""
    built_in: str | None = None
    """SPIR-V's name for it."""
    location: int | None = None


class _Part(NamedTuple):
    name: str
    type_id: int


def columns_of(program: Program, words: Mapping[Key, NDArray[np.uint32]], *, inputs: bool) -> list[VertexColumn]:
    """Those for which there are words: the position, then by location, then the other built-ins."""
    columns, scope, module = [], program.scope, program.module
    for variable, cells in (program.inputs if inputs else program.outputs).items():
        type_id, remaining = scope.type_of(variable).pointee_id, iter(cells)
        of_patch = any(cell.key.name in _OF_PATCH for cell in cells[:1])
        if scope.type(type_id).is_array and program.shader.model in _ARRAYED_OUTPUTS and not of_patch:
            type_id = module.declarations[type_id].args[0]
        unused = program.unused_built_ins[variable]
        for part in _parts(scope, _Part(module.names.get(variable, ""), type_id), module.decorations[variable]):
            type = scope.type(part.type_id)
            own = list(islice(remaining, type.size * words_each(type)))
            if own and own[0].key in words and own[0].key.name not in unused:
                columns.append(_column(scope, part, own[0].key, np.stack([words[cell.key] for cell in own], axis=1)))
    return sorted(columns, key=lambda each: (each.built_in != "Position", each.location is None, each.location or 0))


def _parts(scope: Scope, whole: _Part, decorations: Decorations) -> Iterator[_Part]:
    """Scalars, vectors and built-ins, in the order of their cells. Whatever lacks a name gets none."""
    name, type, inner = whole.name, scope.type(whole.type_id), scope.module.declarations[whole.type_id].args
    if "BuiltIn" in decorations or type.category not in ("Struct", "Array", "Matrix"):
        yield whole
    elif type.category == "Struct":
        for index, (member, own) in enumerate(zip(inner, type.member_decorations, strict=True)):
            member_name = scope.module.member_names.get((whole.type_id, index), "")
            yield from _parts(scope, _Part(member_name and f"{name}.{member_name}".lstrip("."), member), own)
    else:
        for index in range(type.count):
            yield from _parts(scope, _Part(name and f"{name}[{index}]", inner[0]), {})


def _column(scope: Scope, part: _Part, key: Key, words: NDArray[np.uint32]) -> VertexColumn:
    """A cell holds whatever is narrower than 32 bits widened."""
    (kind, number), leaf, type = key, scope.type(part.type_id).leaves[0], type_name(scope, part.type_id)
    letter = "f" if leaf.category == "Float" else "i" if leaf.signed else "u"
    values = words != 0 if leaf.category == "Bool" else words.view(f"{letter}{4 * words_each(leaf)}")
    if kind not in (LOCATION, PATCH):
        return VertexColumn(f"gl_{_GLSL_SPELLING.get(kind, kind)}", type, values, built_in=kind)
    location, component = divmod(number, 4)
    name = part.name or f"{kind}{location}{f'_{component}' * (component > 0)}"
    return VertexColumn(name, type, values, location=location)
