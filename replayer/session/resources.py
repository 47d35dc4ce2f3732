"""A frame's buffers and images, each with the events that read and write it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import takewhile
from typing import Any, Literal, NamedTuple

from replayer.errors import MALFORMED, ReplayError, UsageError, attempt
from replayer.objects.accesses import Access, Source, sources_of
from replayer.objects.buffers import Buffer, Span
from replayer.objects.images import Image, Surface
from replayer.session.plain import named, plain, range_text
from replayer.session.targets import name_of
from replayer.timeline.events import FramePlan


class ResourceUse(NamedTuple):
    frame: int
    event: int
    """For a write by the host, the event that follows it; that may be one past the frame's last."""
    how: str
    """Such as `color attachment`, `sampled image`, `vertex buffer`, `copy target` or `host write`."""
    reads: bool
    writes: bool
    """A `store` or `discard` at the end of a pass does neither."""
    stages: tuple[str, ...]
    part: str
    """The bytes, or the aspects, levels and layers; empty for all of it."""
    command: str
    """Empty for the host."""


_Touch = tuple[Access, Sequence[int]]
"""With the events that make it."""


@dataclass(frozen=True, eq=False)
class Resource:
    id: int
    name: str
    kind: Literal["buffer", "image"]
    size: int
    """In bytes."""
    facts: Mapping[str, Any]
    _plan: FramePlan = field(repr=False)
    _touches: Sequence[_Touch] = field(repr=False)

    @property
    def summary(self) -> str:
        facts = self.facts
        if self.kind == "buffer":
            return f"{self.size:,} bytes"
        counts = (f"{facts[name]} {name}" for name in ("levels", "layers", "samples") if facts[name] > 1)
        return ", ".join([f"{'x'.join(map(str, facts['extent']))} {facts['format']}", *counts])

    @cached_property
    def uses(self) -> Sequence[ResourceUse]:
        """In order. A shader counts for each descriptor of a binding that it uses statically."""
        merged: dict[tuple[int, bool, str], list[Access]] = {}
        for access, events in self._touches:
            for event in events:
                merged.setdefault((event, access.how != _HOST, access.how), []).append(access)
        ordered = sorted(merged, key=lambda key: (*key[:2], key[2] in _AFTERWARDS))
        return [self._use(key[0], merged[key]) for key in ordered]

    @cached_property
    def readers(self) -> Sequence[int]:
        return sorted({event for access, events in self._touches if access.reads for event in events})

    @cached_property
    def writers(self) -> Sequence[int]:
        """Events, so without the host."""
        writing = (events for access, events in self._touches if access.writes and access.how != _HOST)
        return sorted({event for events in writing for event in events})

    @property
    def host_writes(self) -> bool:
        return any(access.how == _HOST for access, _ in self._touches)

    @property
    def used(self) -> bool:
        return bool(self._touches)

    def last_writer(self, before: int | None = None) -> ResourceUse | None:
        """The last write that an event finds, by default the last of all; None if this frame has none by then."""
        earlier = takewhile(lambda use: before is None or use.event < before + (use.how == _HOST), self.uses)
        return next((use for use in reversed(list(earlier)) if use.writes), None)

    def _use(self, event: int, accesses: Sequence[Access]) -> ResourceUse:
        how, resource = accesses[0].how, self._plan.resources[self.id]
        return ResourceUse(
            self._plan.number,
            event,
            how,
            any(access.reads for access in accesses),
            any(access.writes for access in accesses),
            tuple(dict.fromkeys(access.stage for access in accesses if access.stage)),
            _part_text(resource, [access.part for access in accesses]),
            "" if how == _HOST else self._plan.events[event - 1].call.name,
        )


_HOST = "host write"
_AFTERWARDS = ("store", "discard")


def resources_of(plan: FramePlan) -> list[Resource]:
    users: dict[Source, list[int]] = {}
    for step in plan.steps:
        try:
            for source in sources_of(step.work) if step.work else ():
                users.setdefault(source, []).append(step.event)
        except (ReplayError, *MALFORMED):
            continue  # Work that cannot be analysed cannot run either, and is reported there.
    touches: dict[int, list[_Touch]] = {id: [] for id in plan.resources}
    mappable = _by_memory(plan)
    for source, events in users.items():
        accesses = attempt(partial(list[Access], source.accesses()))
        for access in () if isinstance(accesses, ReplayError) else accesses:
            for id in _reached(access.part, mappable):
                touches.get(id, []).append((access, events))
    return [_described(plan, plan.resources[id], touches[id]) for id in sorted(plan.resources)]


def find_resource(resources: Sequence[Resource], wanted: int | str) -> Resource:
    """By id, or else by name."""
    found = [each for each in resources if str(each.id) == str(wanted)]
    found = found or [each for each in resources if each.name == wanted]
    if len(found) > 1:
        ids = ", ".join(str(each.id) for each in found)
        raise UsageError(f"the name {wanted!r} is shared: choose one of the ids {ids}")
    if not found:
        raise UsageError(f"the frame has no buffer or image {wanted!r}")
    return found[0]


def _by_memory(plan: FramePlan) -> dict[int, list[Buffer | Image]]:
    """Those that the host can write through a mapping."""
    found: dict[int, list[Buffer | Image]] = {}
    for resource in plan.resources.values():
        if resource.memory and (isinstance(resource, Buffer) or resource.linear):
            found.setdefault(resource.memory.id, []).append(resource)
    return found


def _reached(part: Span | Surface, mappable: Mapping[int, Sequence[Buffer | Image]]) -> Iterator[int]:
    if isinstance(part, Surface):
        yield part.image.id
    elif part.resource:
        yield part.resource
    else:
        for each in mappable.get(part.memory.id, ()):
            if each.offset < part.offset + part.size and part.offset < each.offset + each.size:
                yield each.id


def _described(plan: FramePlan, resource: Buffer | Image, touches: Sequence[_Touch]) -> Resource:
    name, memory = name_of(plan, resource), resource.memory
    placed = {}
    if memory and memory.id != resource.id:
        placed = {"memory": memory.id, "memory_offset": resource.offset, "host_visible": memory.host_visible}
    if isinstance(resource, Buffer):
        usage = {"usage": list(named("VkBufferUsageFlagBits", resource.usage))}
        return Resource(resource.id, name, "buffer", resource.size, usage | placed, plan, touches)
    facts = {
        "format": plain(resource.format, "format"),
        "extent": list(resource.extent[: resource.dimensions]),
        "levels": resource.levels,
        "layers": resource.layers,
        "samples": resource.samples,
        "tiling": "LINEAR" if resource.linear else "OPTIMAL",
        "usage": list(named("VkImageUsageFlagBits", resource.usage)),
    }
    size = attempt(lambda: resource.size)
    return Resource(resource.id, name, "image", size if isinstance(size, int) else 0, facts | placed, plan, touches)


def _part_text(resource: Buffer | Image, parts: Sequence[Span | Surface]) -> str:
    """Of the range that encloses them all."""
    if spans := [part for part in parts if isinstance(part, Span)]:
        start = max(min(span.offset for span in spans) - resource.offset, 0)
        end = min(max(span.offset + span.size for span in spans) - resource.offset, resource.size)
        return (
            ""
            if end - start == resource.size
            else range_text("byte", start, end - start)
            if end > start
            else "no bytes"
        )
    surfaces = [part for part in parts if isinstance(part, Surface)]
    image, levels = surfaces[0].image, [surface.level for surface in surfaces]
    aspects = dict.fromkeys(str(surface.aspect.name).lower() for surface in surfaces)
    first = min(surface.first_slice for surface in surfaces)
    slices = max(surface.first_slice + surface.slices for surface in surfaces) - first
    texts = (
        (len(aspects) < len(image.planes), " ".join(aspects)),
        (len(set(levels)) < image.levels, range_text("level", min(levels), max(levels) - min(levels) + 1)),
        (slices < max(surface.layout.blocks[2] for surface in surfaces), range_text("layer", first, slices)),
    )
    return ", ".join(text for is_partial, text in texts if is_partial)
