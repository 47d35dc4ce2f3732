"""The vertices between two stages, and the primitives that join them."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from replayer.debug.invocations import Which
from replayer.debug.listing import Stage
from replayer.debug.vertex_columns import VertexColumn
from replayer.debug.wireframe import COLORS, Camera, ViewVolume, Wireframe
from replayer.errors import UsageError

_PNG_SIZE = (1024, 768)
_OF_VERTEX = {"instance": "instance", "vertex": "vertex_index"}
_OF_PRIMITIVE = {"instance": "instance", "primitive": "primitive"}
_TRACED_BY = {
    "input": _OF_VERTEX,
    "vertex": _OF_VERTEX,
    "tessellation_control": {**_OF_PRIMITIVE, "invocation": "vertex"},
    "tessellation_evaluation": {**_OF_PRIMITIVE, "occurrence": "vertex"},
    "geometry": {**_OF_PRIMITIVE, "invocation": "invocation"},
}
"""For each argument of a trace, the id that gives it."""


@dataclass(frozen=True, eq=False)
class VertexTable:
    stage: str
    """`input`, or the stage that made them: `vertex`, `tessellation_control`, `tessellation_evaluation`, `geometry`
    or `mesh`."""
    ids: Mapping[str, NDArray[np.int64]]
    """What tells the rows apart, such as `instance`, `vertex` and `index`."""
    columns: Sequence[VertexColumn]
    kind: str
    """`points`, `lines`, `triangles` or `patches`."""
    primitives: NDArray[np.int64]
    """For each primitive, the rows that are its corners. Adjacent vertices are rows, but no corners."""
    truncated: bool
    """Whether later primitives are left out."""
    view_volume: ViewVolume | None
    """Only for the stage whose positions are rasterized."""
    workgroup_size: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.ids["instance"])

    def __getitem__(self, name: str) -> NDArray[np.generic]:
        """An id, or a column's values."""
        known = {**self.ids, **{column.name: column.values for column in self.columns}}
        if name not in known:
            raise UsageError(f"the {self.stage} table has no column {name!r}: it has {', '.join(known)}")
        return known[name]

    def _check(self, row: int) -> None:
        if not 0 <= row < len(self):
            raise UsageError(f"the {self.stage} table has no row {row}")

    def invocation(self, row: int) -> Which:
        """The arguments of `Event.trace` for what made a row, or for `input` what read it.

        Any invocation of a mesh shader may write any vertex, so there it is the one with the vertex's number.
        """
        self._check(row)
        ids = {name: int(values[row]) for name, values in self.ids.items()}
        which = Which(stage=cast(Stage, "vertex" if self.stage == "input" else self.stage))
        which["draw"], which["view"] = ids["draw"], ids["view"]
        if self.stage == "mesh":
            local = np.unravel_index(ids["vertex"] % math.prod(self.workgroup_size), self.workgroup_size, order="F")
            places = zip("xyz", self.workgroup_size, local, strict=True)
            which["invocation"] = tuple(ids[f"workgroup_{axis}"] * size + int(at) for axis, size, at in places)
            return which
        return cast(Which, {**which, **{argument: ids[name] for argument, name in _TRACED_BY[self.stage].items()}})

    @cached_property
    def position(self) -> VertexColumn | None:
        """`gl_Position`; else the first vector that is named like a position, or failing that the first of floats."""

        def rank(column: VertexColumn) -> tuple[bool, ...]:
            return column.built_in != "Position", "pos" not in column.name.lower(), column.values.dtype.kind != "f"

        vectors = [each for each in self.columns if each.values.shape[1] > 1 and each.built_in in (None, "Position")]
        return min(vectors, key=rank, default=None)

    def _positions(self) -> NDArray[np.float64]:
        """Three components, or in clip space four."""
        if self.position is None:
            raise UsageError(f"the {self.stage} table has no position: choose another stage")
        values = self.position.values[:, : 4 if self.view_volume else 3]
        with np.errstate(invalid="ignore"):
            return np.pad(values.astype(np.float64), ((0, 0), (0, max(3 - values.shape[1], 0))))

    @cached_property
    def _wireframe(self) -> Wireframe:
        return Wireframe(self._positions(), self.primitives, self.view_volume)

    def wireframe(
        self, width: int, height: int, camera: Camera | None = None, selected: int | None = None
    ) -> NDArray[np.uint8]:
        """Rows of `Ink`. A `selected` row is marked, with the primitives that meet there."""
        if not (0 < width <= 16384 and 0 < height <= 16384):
            raise UsageError(f"a wireframe cannot be {width}x{height}: each side is from 1 to 16384")
        if camera and not all(map(math.isfinite, (camera.yaw, camera.pitch, camera.zoom, *camera.pan))):
            raise UsageError("a camera's angles, zoom and pan must be finite")
        if selected is not None:
            self._check(selected)
        return self._wireframe.draw(width, height, camera, selected)

    def obj(self) -> str:
        """Wavefront OBJ, with a vertex for each row. It has no word for NaN, so what touches one is left out."""
        positions = self._positions()
        finite = np.asarray(np.isfinite(positions).all(axis=1))
        kept = self.primitives[finite[self.primitives].all(axis=1)] + 1
        lines = [f"# {self.stage}{': x y z w in clip space' * bool(self.view_volume)}"]
        lines += ["# later primitives are left out"] * self.truncated
        if not finite.all():
            lines.append(f"# {np.count_nonzero(~finite)} vertices that are NaN or infinite are written as zeros")
        vertex = "v" + " %.9g" * positions.shape[1]
        element = {1: "p", 2: "l"}.get(kept.shape[1], "f") + " %d" * kept.shape[1]
        lines += (vertex % tuple(row) for row in np.where(finite[:, None], positions, 0).tolist())
        lines += (element % tuple(row) for row in kept.tolist())
        return "\n".join([*lines, ""])

    def _png(self, camera: Camera | None) -> bytes:
        from PIL import Image

        Image.fromarray(COLORS[self.wireframe(*_PNG_SIZE, camera)]).save(stream := BytesIO(), "PNG")
        return stream.getvalue()

    def export(self, path: str | os.PathLike[str], camera: Camera | None = None) -> None:
        """Writes an `.obj` file, or the wireframe as a `.png`."""
        path = Path(path)
        encoders = {".obj": lambda: self.obj().encode(), ".png": lambda: self._png(camera)}
        if path.suffix.lower() not in encoders:
            raise UsageError(f"cannot tell how to write {path}: its name must end in {' or '.join(encoders)}")
        try:
            path.write_bytes(encoders[path.suffix.lower()]())
        except OSError as error:
            raise UsageError(f"cannot write {path}: {error.strerror}") from None
