"""Two values, or two stretches of memory, and where they differ, as plain values."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.debug.diff.outputs import Mask, Mismatch, contents
from replayer.device.device import Device
from replayer.objects.buffers import Span
from replayer.objects.operations import Box
from replayer.session.pictures import Picture, picture_of
from replayer.session.targets import name_of
from replayer.timeline.events import FramePlan

CauseKind = Literal[
    "event", "shader", "state", "argument", "uniform", "push_constant", "texture", "sampler", "vertex_data",
    "index_data", "clear_value", "source", "storage", "attachment", "device",
]  # fmt: skip
"""The likeliest first. What differs in the last ones is often an earlier difference's result."""
_BYTES_SHOWN = 16
_MARK = (255, 0, 255, 255)


class Cause(NamedTuple):
    """Something that two events were given differently."""

    kind: CauseKind
    what: str
    a: Any
    """What JSON can hold."""
    b: Any
    detail: str = ""


@dataclass(frozen=True)
class Changed:
    """An image or buffer whose contents differ."""

    target: str
    name: str
    unit: Literal["pixel", "byte"]
    count: int | None
    """None if the sizes or formats differ. `a` and `b` then tell those."""
    total: int
    area: tuple[int, int, int, int] | None
    """The x, y, width and height of the smallest rectangle around the pixels."""
    at: tuple[int, ...]
    """The first: its x, y and layer, or its offset."""
    a: Any
    """The value there; None for the side that writes nothing."""
    b: Any

    @property
    def text(self) -> str:
        if self.count is None:
            return "the size or format differs"
        place = f"offset {self.at[0]}" if self.unit == "byte" else f"({self.at[0]}, {self.at[1]})"
        layer = f" of layer {self.at[2]}" if any(self.at[2:]) else ""
        return f"{self.count:,} of {self.total:,} {self.unit}s differ, the first at {place}{layer}"


class Side(NamedTuple):
    plan: FramePlan
    device: Device


def plain_numbers(values: NDArray[np.generic]) -> list[int | float | str]:
    """The shortest decimals that give the same floats. JSON has no NaN or infinity."""
    if values.dtype.kind != "f":
        return list(values.tolist())
    return [float(str(each)) if math.isfinite(each) else str(each) for each in values]


def differing_parts(path: str, a: Any, b: Any) -> Iterator[tuple[str, Any, Any]]:
    """Of nested dicts and lists. A list of plain values, such as a vector, is one part."""
    if a == b:
        return
    if isinstance(a, Mapping) and isinstance(b, Mapping):
        for key in {**a, **b}:
            yield from differing_parts(f"{path}.{key}" if path else str(key), a.get(key), b.get(key))
    elif isinstance(a, list) and isinstance(b, list) and len(a) == len(b) and isinstance(a[0], Mapping | list):
        for index, pair in enumerate(zip(a, b, strict=True)):
            yield from differing_parts(f"{path}[{index}]", *pair)
    else:
        yield path, a, b


def _name(plan: FramePlan, place: Span | Box) -> str:
    if isinstance(place, Box):
        return name_of(plan, place.surface.image)
    resource = plan.resources.get(place.resource)
    return name_of(plan, resource) if resource else f"object {place.resource}"


def _form(place: Span | Box | None) -> str | None:
    if not isinstance(place, Box):
        return place and f"{place.size} bytes"
    surface = place.surface
    extras = [(surface.slices, "layers"), (surface.image.samples, "samples")]
    origin = f" at ({place.x}, {place.y})" * bool(place.x or place.y)
    return f"{place.width}x{place.height}{origin} {surface.format.format.name}" + "".join(
        f", {count} {noun}" for count, noun in extras if count > 1
    )


def picture_in(side: Side, box: Box, layer: int = 0) -> Picture:
    surface = box.surface._replace(first_slice=box.surface.first_slice + layer, slices=1)
    return picture_of(side.device, surface, _name(side.plan, box), False)


def _value(side: Side, place: Span | Box | None, at: tuple[int, ...]) -> Any:
    if not isinstance(place, Box):
        return place and contents(side.device.memory, place)[at[0] : at[0] + _BYTES_SHOWN].tobytes().hex(" ", -4)
    channels = max((each.channel + 1 for each in place.surface.format.fields), default=4)
    return plain_numbers(picture_in(side, place, at[2]).texels[at[1], at[0], :channels])


def changed(a: Side, b: Side, mismatch: Mismatch) -> Changed:
    """The devices must be where they were when the mismatch was found."""
    side, place = (a, mismatch.a) if mismatch.a else (b, mismatch.b)
    assert place is not None
    unit: Literal["pixel", "byte"] = "pixel" if isinstance(place, Box) else "byte"
    head, mask = (mismatch.target, _name(side.plan, place), unit), mismatch.mask
    if mask is None:
        return Changed(*head, None, 0, None, (), _form(mismatch.a), _form(mismatch.b))
    at: tuple[int, ...] = (int(mask.argmax()) & -4,)
    area, texels_each = None, 1
    if isinstance(place, Box):
        across, down = place.surface.format.block_extent[:2]
        layer, row, column = map(int, np.unravel_index(mask.argmax(), mask.shape))
        at, texels_each = (place.x + column * across, place.y + row * down, layer), across * down
        columns, rows = (np.flatnonzero(mask.any(axis=(0, axis))).tolist() for axis in (1, 2))
        size = (columns[-1] + 1 - columns[0]) * across, (rows[-1] + 1 - rows[0]) * down
        area = (place.x + columns[0] * across, place.y + rows[0] * down, *size)
    counts = int(np.count_nonzero(mask)) * texels_each, mask.size * texels_each
    return Changed(*head, *counts, area, at, _value(a, mismatch.a, at), _value(b, mismatch.b, at))


def differing_texels(a: NDArray[np.generic], b: NDArray[np.generic]) -> Mask:
    """Exact, and a NaN equals a NaN. What only one of two sizes has differs."""
    mask = np.ones(np.maximum(a.shape[:2], b.shape[:2]), np.bool_)
    height, width = np.minimum(a.shape[:2], b.shape[:2])
    a, b = a[:height, :width], b[:height, :width]
    mask[:height, :width] = ((a != b) & ((a == a) | (b == b))).any(axis=-1)
    return mask


def difference_image(screen: NDArray[np.uint8], mask: Mask) -> NDArray[np.uint8]:
    """The pixels of a mask in bright magenta, on a dark grey copy of the picture."""
    image = np.full((*mask.shape, 4), (0, 0, 0, 255), np.uint8)
    image[: screen.shape[0], : screen.shape[1], :3] = screen[..., :3].sum(axis=-1, keepdims=True, dtype=np.uint16) // 12
    image[mask] = _MARK
    return image
