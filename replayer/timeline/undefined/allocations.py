"""Memory that was never written, and memory that was last written through another resource."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from replayer.objects import operations as ops
from replayer.objects.accesses import Access, BindingAccess, sources_of
from replayer.objects.buffers import Buffer, Span
from replayer.objects.images import Image, Surface
from replayer.objects.ranges import merged
from replayer.timeline.events import FramePlan
from replayer.timeline.results import MappedMemories
from replayer.timeline.undefined.sites import Site

Resource = Buffer | Image

_MAX_FILLED_BYTES = 256 << 20


class Overwritten(NamedTuple):
    span: Span
    through: Resource
    frame: int
    event: int


def span_of(part: Resource | Surface | Span) -> Span:
    if isinstance(part, Surface):
        return part.image.span(part.aspect, part.level)
    if isinstance(part, Span):
        return part
    assert part.memory
    return Span(part.memory, part.offset, part.size, part.id)


def overlap(first: Span, second: Span) -> Span | None:
    start, end = max(first.offset, second.offset), min(first.offset + first.size, second.offset + second.size)
    return first._replace(offset=start, size=end - start) if start < end and first.memory == second.memory else None


def _is_linear(resource: Resource) -> bool:
    return isinstance(resource, Buffer) or resource.linear


def _agree(first: Resource, second: Resource) -> bool:
    """Whether two aliases read memory in the same way."""
    if isinstance(first, Image) and isinstance(second, Image):
        shapes = {(each.format, each.extent, each.levels, each.layers, each.offset) for each in (first, second)}
        in_swapchain = span_of(first).memory.id in (first.id, second.id)
        if in_swapchain or (first.alias and second.alias and len(shapes) == 1):
            return True
    return _is_linear(first) and _is_linear(second)


class Allocations:
    """Frames must come in order."""

    def __init__(self, mapped: MappedMemories) -> None:
        self._mapped = mapped
        self._resources: Mapping[int, Resource] = {}
        self._covered: dict[int, list[tuple[int, int]]] = {}
        """By allocation: the ranges that some resource has had, sorted and apart."""
        self._aliases: dict[int, list[Resource]] = {}
        self._overwritten: dict[int, dict[Span, Overwritten]] = {}

    def is_hosts(self, resource: Resource) -> bool:
        """A capture lacks host writes that leave a word as it was, so these bytes are never known to be undefined."""
        return _is_linear(resource) and self._is_mapped(resource)

    def _is_mapped(self, resource: Resource) -> bool:
        return bool(resource.memory and resource.memory.host_visible and resource.memory.id in self._mapped)

    def begin(self, plan: FramePlan) -> list[Site]:
        """The parts of new buffers that no resource of an earlier frame has had."""
        if plan.resources is self._resources:
            return []
        bound = {id: each for id, each in plan.resources.items() if each.memory}
        new = [each for id, each in bound.items() if id not in self._resources or not self._resources[id].memory]
        self._resources = plan.resources
        sites = [
            Site("memory", 0, (each.size, each.usage), each, parts)
            for each in new
            if isinstance(each, Buffer) and each.id not in plan.inherited
            if not self.is_hosts(each) and (parts := tuple(self._fresh(each)))
        ]
        self._cover(new)
        self._find_aliases(list(bound.values()))
        return sites

    def _fresh(self, buffer: Buffer) -> Iterator[Span]:
        span = buffer.span(0, _MAX_FILLED_BYTES)
        start, end = span.offset, span.offset + span.size
        for low, high in (*self._covered.get(span.memory.id, ()), (end, end)):
            if start < min(low, end):
                yield span._replace(offset=start, size=min(low, end) - start)
            start = max(start, high)

    def _cover(self, resources: Sequence[Resource]) -> None:
        spans = list(map(span_of, resources))
        for span in spans:
            self._covered.setdefault(span.memory.id, []).append((span.offset, span.offset + span.size))
        for memory in {span.memory.id for span in spans}:
            self._covered[memory] = merged(self._covered[memory])

    def _find_aliases(self, resources: Sequence[Resource]) -> None:
        self._aliases = {}
        self._overwritten = {id: spans for id, spans in self._overwritten.items() if id in self._resources}
        unended: list[Resource] = []
        for resource in sorted(resources, key=span_of):
            unended = [each for each in unended if overlap(span_of(each), span_of(resource))]
            for other in unended:
                if not _agree(resource, other):
                    self._aliases.setdefault(resource.id, []).append(other)
                    self._aliases.setdefault(other.id, []).append(resource)
            unended.append(resource)

    def released(self, index: int, id: int) -> Iterator[Site]:
        """An image's poison must not be left where the host may put a buffer."""
        image = self._resources.get(id)
        if isinstance(image, Image) and not image.linear and self._is_mapped(image):
            yield Site("released", index, None, image, (span_of(image),))

    @property
    def has_aliases(self) -> bool:
        return bool(self._aliases)

    def step(self, plan: FramePlan, index: int, discards: Sequence[Site]) -> Iterator[Site]:
        """`discards` are the step's other sites: to discard is to write."""
        step = plan.steps[index]
        accesses = [
            (access, isinstance(source, Access) or (isinstance(source, BindingAccess) and _is_single(source)))
            for source in (sources_of(step.work) if step.work else ())
            for access in source.accesses()
            if span_of(access.part).resource in self._aliases
        ]
        written = [span_of(access.part) for access, certain in accesses if access.writes and certain]
        for site in discards:
            if isinstance(site.resource, Image) and site.when != "during" and site.cause != "released":
                written += (span_of(part.surface) for part in site.parts if isinstance(part, ops.Box))
                self._overwritten.pop(site.resource.id, None)
        used = {span_of(access.part).resource for access, _ in accesses}
        for id in sorted(used & self._overwritten.keys()):
            own = [(access, certain) for access, certain in accesses if span_of(access.part).resource == id]
            lasts = any(access.writes or access.how == "load" for access, _ in own)
            causes = list((self._overwritten.pop(id) if lasts else self._overwritten[id]).values())
            # The fill must not reach an alias that is still valid.
            doubtful = any(access.writes and access.stage for access, _ in own)
            if not doubtful and not any(each.id in used for each in self._aliases[id]):
                resource, parts = self._resources[id], tuple(each.span for each in causes)
                yield Site("alias", index, id, resource, parts, "before" if lasts else "during", detail=causes[-1])
        for span in written:
            for other in self._aliases.get(span.resource, ()):
                if not self.is_hosts(other) and (shared := overlap(span_of(other), span)):
                    cause = Overwritten(shared, self._resources[span.resource], plan.number, step.event)
                    self._overwritten.setdefault(other.id, {}).setdefault(shared, cause)


def _is_single(source: BindingAccess) -> bool:
    """Of an array of descriptors, a shader may use any or none."""
    return len(source.binding.descriptors) == 1
