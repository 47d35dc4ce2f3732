"""Pictures of a mesh's edges from any angle. The projection is parallel, so nothing is ever behind the viewer."""

import math
from enum import IntEnum
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]

# A projection's field of view cannot be told from its results. This is that of 60 degrees.
_FOCAL_LENGTH = math.sqrt(3)
_FILL = 0.92
_AROUND = 1.15
_PIXELS_AT_ONCE = 1 << 20
_MARK_SHARE = 1 / 200
_BOX_EDGES = np.array([pair for pair in combinations(range(8), 2) if (pair[0] ^ pair[1]).bit_count() == 1])


class Camera(NamedTuple):
    yaw: float = 30
    pitch: float = 20
    """In degrees. With both 0 it looks along -z, or in clip space the way that the program's camera does."""
    zoom: float = 1
    """At 1 the whole mesh fits, however it is turned."""
    pan: tuple[float, float] = (0, 0)
    """Right and up, in radii of the mesh."""


class Ink(IntEnum):
    """What a pixel of a wireframe shows."""

    NOTHING = 0
    VIEW_VOLUME = 1
    EDGE = 2
    SELECTED_EDGE = 3
    SELECTED_VERTEX = 4


COLORS = np.array([(16, 18, 24), (110, 110, 110), (120, 200, 255), (255, 200, 60), (255, 80, 80)], np.uint8)


class ViewVolume(NamedTuple):
    aspect: float
    """The viewport's width over its height; negative if it turns the picture over."""
    near: float
    """The least z/w."""


def _unproject(clip: Points, volume: ViewVolume) -> tuple[Points, Points]:
    """Undoes the projection up to scale, for the vertices and for the eight corners of the view volume.

    Under perspective x, y and w are linear in the scene, even behind the eye. Without it, w is the same everywhere.
    """
    known = clip[np.isfinite(clip).all(axis=1)]
    z, w = known[:, 2], known[:, 3]
    scale = np.array([abs(volume.aspect), -math.copysign(1, volume.aspect), -_FOCAL_LENGTH])
    corners = np.array(list(product((-1, 1), (-1, 1), (0, 1))), np.float64)
    if not len(w) or (w == 1).all():
        corners[:, 2] = np.where(corners[:, 2], 1, volume.near)
        return clip[:, :3] / clip[:, 3:] * scale, corners * scale
    # Depth is linear in w, which says where the two planes are. A distant far plane is drawn just past the mesh.
    slope = ((z - z.mean()) * (w - w.mean())).sum() / np.square(w - w.mean()).sum()
    planes = (z.mean() - slope * w.mean()) / (np.array([volume.near, 1]) - slope)
    reach = 1.25 * np.abs(w).max()
    ends = np.sort(np.where(planes > 0, planes, reach)).clip(max=reach) if (planes > 0).any() else np.array([0, reach])
    depths = ends[corners[:, 2].astype(int), None]
    return clip[:, [0, 1, 3]] * scale, np.hstack([corners[:, :2] * depths, depths]) * scale


def _distance_to_edges(point: Points, box: Points) -> float:
    starts, steps = box[_BOX_EDGES[:, 0]], box[_BOX_EDGES[:, 1]] - box[_BOX_EDGES[:, 0]]
    along = np.nan_to_num(((point - starts) * steps).sum(axis=1) / np.square(steps).sum(axis=1)).clip(0, 1)
    return float(np.linalg.norm(starts + steps * along[:, None] - point, axis=1).min())


def _edges(primitives: NDArray[np.int64], same: NDArray[np.int64]) -> NDArray[np.int64]:
    """Each once. A point is an edge from itself to itself."""
    starts, ends = same[primitives].ravel(), same[np.roll(primitives, 1, axis=1)].ravel()
    return np.stack(np.divmod(_distinct(np.minimum(starts, ends) << 32 | np.maximum(starts, ends)), 1 << 32), axis=1)


def _distinct(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    ordered = np.sort(numbers)
    return ordered.compress(np.diff(ordered, prepend=-1) != 0)


class Wireframe:
    """Prepared once, and then quick to draw again. It leaves out vertices that are NaN or infinite."""

    def __init__(self, positions: Points, primitives: NDArray[np.int64], volume: ViewVolume | None) -> None:
        with np.errstate(all="ignore"):
            points, box = _unproject(positions, volume) if volume else (positions[:, :3], np.zeros((0, 3)))
            finite = np.asarray(np.isfinite(points).all(axis=1) & np.isfinite(positions).all(axis=1))
            fitted = points[finite] if finite.any() else box if volume else np.zeros((1, 3))
            centre = fitted.min(axis=0) / 2 + fitted.max(axis=0) / 2
            radius = np.linalg.norm(fitted - centre, axis=1).max()
            # The view volume may dwarf the mesh, so only some of it has to be in sight.
            radius = (max(radius, _distance_to_edges(centre, box)) * _AROUND if volume else radius) or 1
            self._points = np.where(finite[:, None], (points - centre) / radius, np.nan)
            self._box = (box - centre) / radius
        self._primitives = primitives

    @cached_property
    def _shared(self) -> tuple[NDArray[np.int64], Points, NDArray[np.int64]]:
        """For each row, which of the distinct points it is; those points; and the edges between them."""
        rows = np.ascontiguousarray(self._points, np.float32).view("V12").ravel()
        _, firsts, same = np.unique(rows, return_index=True, return_inverse=True)
        return same, self._points[firsts], _edges(self._primitives, same)

    def draw(
        self, width: int, height: int, camera: Camera | None = None, selected: int | None = None
    ) -> NDArray[np.uint8]:
        """Rows of `Ink`. `selected` is a row of the table: it is marked, with the primitives that meet there."""
        picture, camera = np.zeros((height, width), np.uint8), camera or Camera()
        same, points, edges = self._shared
        placed = _to_pixels(points, camera, width, height)
        if len(self._box):
            _draw_lines(picture, _to_pixels(self._box, camera, width, height), _BOX_EDGES, Ink.VIEW_VOLUME)
        _draw_lines(picture, placed, edges, Ink.EDGE)
        if selected is not None:
            around = self._primitives[np.flatnonzero(self._primitives == selected) // self._primitives.shape[1]]
            _draw_lines(picture, placed, _edges(around, same), Ink.SELECTED_EDGE)
            reach = int(min(width, height) * _MARK_SHARE)
            mark = placed[:, same[selected], None] + np.array([[-reach, reach, 0, 0], [0, 0, -reach, reach]])
            _draw_lines(picture, mark, np.array([[0, 1], [2, 3]]), Ink.SELECTED_VERTEX)
        return picture


def _to_pixels(points: Points, camera: Camera, width: int, height: int) -> Points:
    """A row of x, and one of y."""
    yaw, pitch = math.radians(camera.yaw), math.radians(camera.pitch)
    right = (math.cos(yaw), 0, -math.sin(yaw))
    up = (-math.sin(pitch) * math.sin(yaw), math.cos(pitch), -math.sin(pitch) * math.cos(yaw))
    x, y = (np.einsum("ij,j->i", points, axis) - pan for axis, pan in zip((right, up), camera.pan, strict=True))
    scale = min(width, height) / 2 * _FILL * camera.zoom
    return np.stack([width / 2 + x * scale, height / 2 - y * scale])


def _draw_lines(picture: NDArray[np.uint8], placed: Points, edges: NDArray[np.int64], ink: Ink) -> None:
    height, width = picture.shape
    size = np.array([[width], [height]])
    inside = np.asarray(((placed >= 0) & (placed < size)).all(axis=0))
    pixels = np.where(inside, placed, 0).astype(np.int64)
    numbers = pixels[1] * width + pixels[0]
    whole = inside[edges[:, 0]] & inside[edges[:, 1]]
    cut = _clipped(placed[:, edges[~whole, 0]], placed[:, edges[~whole, 1]], size)
    starts, ends = (np.concatenate([numbers[edges[whole, end]], cut[end][1] * width + cut[end][0]]) for end in (0, 1))
    # In a small picture most edges of a large mesh join the same two pixels as some other.
    starts, ends = np.divmod(_distinct(starts * picture.size + ends), picture.size)
    (y, x), (last_y, last_x) = np.divmod(starts, width), np.divmod(ends, width)
    lengths = np.maximum(abs(last_x - x), abs(last_y - y))
    # Lines of one length are drawn together.
    order = np.argsort(lengths)
    for group in np.split(order, np.flatnonzero(np.diff(lengths[order])) + 1) if len(order) else ():
        along = np.linspace(0, 1, lengths[group[0]] + 1, dtype=np.float32)
        for part in np.array_split(group, len(group) * len(along) // _PIXELS_AT_ONCE + 1):
            rows, columns = (
                (first[part, None] + (last - first)[part, None] * along + 0.5).astype(np.int32)
                for first, last in ((y, last_y), (x, last_x))
            )
            picture[rows, columns] = ink


def _clipped(starts: Points, ends: Points, size: NDArray[np.int64]) -> list[NDArray[np.int64]]:
    """The two ends of what is inside the picture, by Liang and Barsky's method. A NaN fails the comparison."""
    steps = ends - starts
    with np.errstate(all="ignore"):
        low, high = -starts / steps, (size - starts) / steps
        enter, leave = np.minimum(low, high).max(axis=0, initial=0), np.maximum(low, high).min(axis=0, initial=1)
    kept = enter < leave
    return [(starts[:, kept] + steps[:, kept] * at[kept]).clip(0, size - 1).astype(np.int64) for at in (enter, leave)]
