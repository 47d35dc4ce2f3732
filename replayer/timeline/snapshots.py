"""The state that a capture starts from, if it starts in mid-run: contents become the host's writes."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from replayer.errors import InvalidError
from replayer.objects import operations as ops
from replayer.objects.buffers import QUERY_BYTES, Memory, QueryPool
from replayer.objects.images import Image, Surface, surface_of
from replayer.objects.passes import COLOR
from replayer.objects.table import Objects
from vkcapture.format import Blob, Snapshot


def restoring(objects: Objects, snapshot: Snapshot) -> Iterator[ops.Operation]:
    """Layouts and the states of semaphores and events are no contents."""
    kind, values, data = snapshot
    if data is None:
        return
    if kind == "memory":
        yield ops.HostWrite(objects.get(values["memory"], Memory), values["offset"], data, False)
    elif kind == "image":
        yield from _image(objects.get(values["image"], Image), values, data)
    elif kind == "queries":
        yield _queries(objects.get(values["pool"], QueryPool), values["first"], values["count"], data)
    else:
        raise InvalidError(f"a snapshot of the unknown kind {kind!r} was ignored")


def _image(image: Image, values: Mapping[str, Any], data: Blob) -> Iterator[ops.Operation]:
    whole = surface_of(image, values["aspect"], values["level"], values.get("layer", 0))
    layout, span, sample = whole.layout, image.span(whole.aspect, whole.level), values.get("sample", 0)
    one_slice = Image(-image.id, values.get("format") or whole.format.format, 2, (*layout.extent[:2], 1))
    slices, rest = divmod(len(data), one_slice.size)
    if rest or not 0 < slices <= whole.slices or not 0 <= sample < image.samples or image.linear:
        raise InvalidError(f"the snapshot of image {image.id} does not fit it")
    start = span.offset + sample * layout.sample_pitch + whole.first_slice * layout.slice_pitch
    if not values.get("format"):
        yield ops.HostWrite(span.memory, start, data, False)
        return
    given = replace(one_slice, layers=slices).bound(None)
    own = replace(given, id=image.id, format=whole.format.format, memory=span.memory, offset=start)
    assert given.memory is not None
    yield ops.HostWrite(given.memory, 0, data, False)
    # A resolve of one sample only changes the format.
    yield ops.ResolveImage([(_all(surface_of(given, COLOR, 0)), _all(surface_of(own, whole.aspect, 0)))])
    yield ops.Release(given.id)


def _all(surface: Surface) -> ops.Box:
    return ops.Box(surface, 0, 0, *surface.extent)


def _queries(pool: QueryPool, first: int, count: int, data: Blob) -> ops.HostWrite:
    span, numbers = pool.span(first, count), len(pool.counters())
    given = np.frombuffer(data.read(), "<u8").reshape(count, numbers + 1)
    slots = np.zeros((count, QUERY_BYTES // 8), "<u8")
    slots[:, :numbers], slots[:, -1] = given[:, :-1], given[:, -1] != 0
    return ops.HostWrite(span.memory, span.offset, Blob.of(slots.tobytes()), False)
