"""Tables of vertices as text, for the command and the view."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from replayer import VertexColumn, VertexTable

_ALWAYS_SHOWN = ("vertex", "index", "primitive", "workgroup_x")


def table_summary(table: "VertexTable") -> str:
    count = len(table.primitives)
    kind = table.kind if count != 1 else "patch" if table.kind == "patches" else table.kind.removesuffix("s")
    vertices = f"{len(table):,} {'vertex' if len(table) == 1 else 'vertices'}"
    return f"{table.stage}: {vertices}, {'the first ' * table.truncated}{count:,} {kind}"


def telling_ids(table: "VertexTable") -> list[str]:
    """Without those, such as the view, that are 0 throughout, or a VertexIndex that repeats its neighbour."""
    names = [name for name, values in table.ids.items() if name in _ALWAYS_SHOWN or values.any()]
    repeats = names[-1] == "vertex_index" and (table.ids[names[-1]] == table.ids[names[-2]]).all()
    return names[:-1] if repeats else names


def components_text(column: "VertexColumn", row: int) -> list[str]:
    """Each float has the fewest digits that give it back."""
    return [str(value).lower().removesuffix(".0").replace("nan", "NaN") for value in column.values[row]]
