"""What primitive set-up is specialised on, and the forms that a vertex takes in it."""

from collections.abc import Sequence
from typing import NamedTuple

from replayer.jit.memory import Record
from replayer.jit.values import Value
from replayer.kernels.abi import Triangle
from replayer.kernels.formats import TexelFormat
from vkcapture.schema.enums import LineRasterizationMode, PolygonMode


class SetupState(NamedTuple):
    corners: int
    """1 for points, 2 for lines, 3 for triangles."""
    polygon_mode: PolygonMode
    line_mode: LineRasterizationMode | None
    """None for the parallelograms of a device whose lines are not strict."""
    stippled: bool
    provoking_last: bool
    depth_clip: bool
    negative_one_to_one: bool
    multisampled: bool
    subpixel_bits: int
    biased_depth: TexelFormat | None
    """The depth format, if depth bias is on."""
    point_size_row: int | None
    point_size_limit: float
    layer_row: int | None
    viewport_row: int | None
    primitive_id_row: int | None
    cull_rows: tuple[int, ...]
    within_viewport: bool = True
    """Otherwise a point or a wide line may reach past it."""
    keeps_outer_points: bool = False
    """Then the sides of the view volume discard a point only if all of its square is beyond one."""
    probed: bool = False
    """Then culled and scissored primitives go on, marked, for the fragment kernel to report."""

    @property
    def triangle_rows(self) -> int:
        return Triangle.INSTANCE + self.probed

    @property
    def passed_rows(self) -> range:
        """Those of a triangle that are given to binning, not derived there."""
        return range(Triangle.CORNERS, self.triangle_rows)

    @property
    def drawn_as(self) -> PolygonMode:
        return {1: PolygonMode.POINT, 2: PolygonMode.LINE}.get(self.corners, self.polygon_mode)


ClipVertex = Sequence[Value]
"""x, y, z, w, and the weights of the primitive's second and third corner."""

ScreenVertex = Sequence[Value]
"""x and y in pixels, then what is linear in them: z, 1/w, and the two weights over w."""


def plane_slopes(edges: Sequence[Sequence[Value]], values: Sequence[Value]) -> list[Value]:
    """In x and y, times twice the triangle's signed area. The edges lead from the first vertex to the others."""
    (x1, y1), (x2, y2) = edges
    rise1, rise2 = values[1] - values[0], values[2] - values[0]
    return [rise1 * y2 - rise2 * y1, rise2 * x1 - rise1 * x2]


def edge_steps(start: Sequence[Value], end: Sequence[Value]) -> tuple[tuple[Value, Value], Value]:
    """How a clockwise edge's function rises in x and y, and whether a sample on it is inside: on a top or left one."""
    across, down = start[1] - end[1], end[0] - start[0]
    return (across, down), (across > 0) | (across.eq(0) & (down > 0))


def project(vertex: ClipVertex, viewport: Record) -> ScreenVertex:
    inverse = 1.0 / vertex[3]
    window = [vertex[axis] * inverse * viewport.get("scale", axis) + viewport.get("offset", axis) for axis in range(3)]
    return [*window, inverse, vertex[4] * inverse, vertex[5] * inverse]
