"""From what the taps log, a row for each corner of each primitive, to tables that hold each vertex once."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.debug.listing import STAGE_OF
from replayer.debug.vertex_columns import columns_of
from replayer.debug.vertex_tables import VertexTable
from replayer.debug.wireframe import ViewVolume
from replayer.device.probes import Observation
from replayer.kernels.geometry.geometry_shader import INVOCATION_SHIFT, TAG
from replayer.kernels.geometry.mesh import MESH_START, MESH_VERTEX, WORKGROUP
from replayer.kernels.geometry.taps import INDEX, VERTEX_INDEX, Corner, Header, InputTap, PatchTap, Tap
from replayer.kernels.geometry.topology import shape_of
from replayer.objects.state import DrawState, element
from replayer.shader.interface import Key
from vkcapture.schema.enums import PrimitiveTopology

Words = NDArray[np.uint32]

_HEADER_WORDS, _CORNER_WORDS = len(Header._fields), len(Corner._fields)
_KINDS = {1: "points", 2: "lines", 3: "triangles"}


class Rows(NamedTuple):
    tap: Tap
    header: Header[Words]
    corner: Corner[Words]
    words: Mapping[Key, Words]
    truncated: bool


class _Naming(NamedTuple):
    """How the rows of a stage are told apart."""

    group: Sequence[Words]
    """These change from one instance, patch, invocation or workgroup to the next."""
    identity: NDArray[Any]
    """Within the group. Its order is that of the table."""
    ids: Mapping[str, Words | None]
    """None stands for the vertex's number in its group."""


def rows_by_tap(seen: Observation, taps: Sequence[Tap], limit: int) -> list[Rows]:
    widths = [_CORNER_WORDS + len(tap.keys) for tap in taps]
    headers: list[list[Header[int]]] = [[] for _ in taps]
    blocks: list[list[Words]] = [[np.zeros((0, width), np.uint32)] for width in widths]
    log, at = seen.log, 0
    while at < len(log):
        header: Header[int] = Header._make(log[at : at + _HEADER_WORDS].tolist())
        at, width = at + _HEADER_WORDS, widths[header.tap]
        size = taps[header.tap].corners * width
        whole = min(header.primitives, (len(log) - at) // size)
        headers[header.tap].append(header._replace(primitives=whole))
        blocks[header.tap].append(log[at : at + whole * size].reshape(-1, width))
        at += header.primitives * size
    found = []
    for tap, own_headers, own_blocks in zip(taps, headers, blocks, strict=True):
        fields: Header[Words] = Header._make(np.array(own_headers, np.uint32).reshape(-1, _HEADER_WORDS).T)
        rows, kept = np.concatenate(own_blocks), limit * tap.corners
        spread: Header[Words] = Header._make(field.repeat(fields.primitives * tap.corners)[:kept] for field in fields)
        columns = rows[:kept].T
        words = dict(zip(tap.keys, columns[_CORNER_WORDS:], strict=True))
        found.append(
            Rows(tap, spread, Corner._make(columns[:_CORNER_WORDS]), words, seen.truncated or len(rows) > kept)
        )
    return found


def _naming(rows: Rows, first: Rows) -> _Naming:
    header, corner, words, program = rows.header, rows.corner, rows.words, rows.tap.shader.program
    of_primitive = header.chunk, corner.instance, corner.primitive_id
    match rows.tap.shader.model:
        case "Vertex":
            # The vertex shader's rows are those of its input.
            count = len(corner.identity)
            place, index, vertex_index = (
                each[:count] for each in (first.corner.identity, first.words[INDEX], first.words[VERTEX_INDEX])
            )
            indexed = isinstance(first.tap, InputTap) and first.tap.assembly.index_bytes
            ids = {"vertex": place, **({"index": index} if indexed else {}), "vertex_index": vertex_index}
            return _Naming((header.draw, header.view, corner.instance), place, ids)
        case "Geometry":
            invocation = words[TAG] >> np.uint32(INVOCATION_SHIFT)
            ids = {"primitive": corner.primitive_id, "invocation": invocation, "stream": header.stream}
            return _Naming((*of_primitive, invocation, header.stream), corner.identity, {**ids, "vertex": None})
        case "MeshEXT":
            # With outputs for each primitive, no two corners have all their values in common.
            apart = any(cell.per_primitive and cell.key in words for cell in program.output_cells)
            ids = {f"workgroup_{axis}": words[key] for axis, key in zip("xyz", WORKGROUP, strict=True)}
            ids |= {"primitive": corner.primitive_id} if apart else {}
            identity = np.arange(len(corner.identity)) if apart else words[MESH_VERTEX]
            return _Naming((header.chunk, words[MESH_START]), identity, {**ids, "vertex": words[MESH_VERTEX]})
    return _Naming(of_primitive, corner.identity, {"primitive": corner.primitive_id, "vertex": None})


def _view_volume(state: DrawState) -> ViewVolume:
    viewport = element(state.viewports, 0, None)
    usable = viewport and all(0 < abs(side) < np.inf for side in (viewport.width, viewport.height))
    aspect = abs(viewport.width) / viewport.height if viewport and usable else 1
    return ViewVolume(aspect, -1 if state.negative_one_to_one else 0)


def _table(state: DrawState, rows: Rows, naming: _Naming, rasterized: bool) -> VertexTable:
    tap, inputs = rows.tap, isinstance(rows.tap, InputTap)
    groups = np.cumsum(np.any([np.diff(each, prepend=each[:1]) != 0 for each in naming.group], axis=0))
    _, firsts, corners = np.unique(groups << 32 | naming.identity, return_index=True, return_inverse=True)
    numbers = np.arange(len(firsts)) - np.searchsorted(groups[firsts], groups[firsts])
    named = {"draw": rows.header.draw, "view": rows.header.view, "instance": rows.corner.instance, **naming.ids}
    ids = {name: numbers if values is None else values[firsts].astype(np.int64) for name, values in named.items()}
    columns = columns_of(tap.shader.program, {key: each[firsts] for key, each in rows.words.items()}, inputs=inputs)
    assembled, primitives = tap.shader.model == "Vertex", corners.reshape(-1, tap.corners)
    if assembled and state.geometry_shader:
        primitives = primitives[:, shape_of(state.topology, tap.corners).own]
    patches = isinstance(tap, PatchTap) or (assembled and state.topology == PrimitiveTopology.PATCH_LIST)
    clipped = rasterized and any(each.built_in == "Position" and each.values.shape[1] == 4 for each in columns)
    return VertexTable(
        stage="input" if inputs else STAGE_OF[tap.shader.model],
        ids=ids,
        columns=[each for each in columns if not (inputs and each.built_in)],
        kind="patches" if patches else _KINDS[primitives.shape[1]],
        primitives=primitives,
        truncated=rows.truncated,
        view_volume=_view_volume(state) if clipped else None,
        workgroup_size=tap.shader.program.workgroup_size,
    )


def tables_of(state: DrawState, stages: Sequence[Rows]) -> Iterator[VertexTable]:
    return (_table(state, rows, _naming(rows, stages[0]), rows is stages[-1]) for rows in stages)
