"""Where an access falls, and how sure it is that two meet."""

from enum import IntEnum
from typing import NamedTuple

from replayer.objects.buffers import Span
from replayer.objects.images import Image, Surface

Box = tuple[int, int, int, int]
"""Left, top, right and bottom."""


class Fit(IntEnum):
    EXACT = 0
    WIDENING = 1
    """A load, store or resolve, which may rewrite the rest of its subresource."""
    SPARSE = 2
    """The first and the last byte, and some between; of an image, some texels."""
    BOUND = 3
    """Some part, which may be any."""


class Overlap(IntEnum):
    NONE = 0
    LIKELY = 1
    CERTAIN = 2


class Region(NamedTuple):
    resource: int
    plane: tuple[int, int] | None
    """An image's aspect and level."""
    start: int
    end: int
    """Bytes of the memory, or slices of the image."""
    fit: Fit = Fit.EXACT
    box: Box | None = None
    """None for all of each slice."""


def region_of(part: Span | Surface, fit: Fit = Fit.EXACT, box: Box | None = None) -> Region:
    if isinstance(part, Span):
        return Region(part.resource, None, part.offset, part.offset + part.size, fit)
    if box and covers(box, (0, 0, part.extent[0], part.extent[1])):
        box = None
    first = part.first_slice
    return Region(part.image.id, (int(part.aspect), part.level), first, first + part.slices, fit, box)


def subresource_of(surface: Surface) -> Region:
    """A layout is that of all the slices of a 3D image."""
    region = region_of(surface)
    return region._replace(start=0, end=surface.layout.blocks[2]) if surface.image.dimensions == 3 else region


def covers(outer: Box | None, inner: Box | None) -> bool:
    if outer is None or inner is None:
        return outer is None
    return outer[0] <= inner[0] and outer[1] <= inner[1] and outer[2] >= inner[2] and outer[3] >= inner[3]


def common(one: Box, other: Box) -> Box | None:
    box = (max(one[0], other[0]), max(one[1], other[1]), min(one[2], other[2]), min(one[3], other[3]))
    return box if box[0] < box[2] and box[1] < box[3] else None


def as_bytes(region: Region, image: Image) -> Region:
    """Where texels lie in memory is the driver's secret, unless the tiling is linear."""
    assert region.plane
    layout = image.layout(*region.plane)
    whole = region.box is None and region.end - region.start == layout.blocks[2] and region.fit <= Fit.WIDENING
    if image.linear:
        start = image.offset + layout.offset
        return Region(image.id, None, start, start + layout.size, Fit.SPARSE if whole else Fit.BOUND)
    whole = whole and image.levels == len(image.planes) == 1
    return Region(image.id, None, image.offset, image.offset + image.size, Fit.EXACT if whole else Fit.BOUND)


def overlap_of(one: Region, other: Region, both_write: bool) -> Overlap:
    if one.start >= other.end or other.start >= one.end:
        return Overlap.NONE
    tight, loose = (one, other) if one.fit <= other.fit else (other, one)
    return _of_texels(tight, loose, both_write) if one.plane else _of_bytes(tight, loose)


def _of_texels(tight: Region, loose: Region, both_write: bool) -> Overlap:
    if tight.box and loose.box and not common(tight.box, loose.box):
        return Overlap.LIKELY if Fit.WIDENING in (tight.fit, loose.fit) else Overlap.NONE
    if loose.fit < Fit.SPARSE:
        return Overlap.CERTAIN
    # Two shaders that write one image commonly take a part each.
    partly = both_write if tight.fit == Fit.SPARSE else tight.box is not None
    return Overlap.LIKELY if partly else Overlap.CERTAIN


def _of_bytes(tight: Region, loose: Region) -> Overlap:
    holds_first, holds_last = tight.start <= loose.start, tight.end >= loose.end
    if loose.fit == Fit.BOUND:
        if holds_first and holds_last and tight.fit != Fit.BOUND:
            return Overlap.CERTAIN
        return Overlap.LIKELY if tight.start == loose.start else Overlap.NONE
    if tight.fit == Fit.SPARSE:
        certain = tight.start == loose.start or tight.end == loose.end
    else:
        certain = loose.fit == Fit.EXACT or holds_first or holds_last
    return Overlap.CERTAIN if certain else Overlap.LIKELY
