"""What is known to happen after an access, and how dependencies add to that.

A lane is a stream of commands: a queue, by its id, or a subpass of the open render pass, which is unordered with the
other subpasses. Accesses of which the same is known share a `Cohort`, so a barrier costs one step for each cohort.
"""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from replayer.checks import stages
from replayer.objects.barriers import Masks

EVERYTHING = -1
OUTSIDE = 0
"""The lane of the host and of the presentation engine."""

Mark = tuple[tuple[int, int], int]
"""A signal: its lane with its scope, and its serial number. It covers all that earlier ones of that pair cover."""


def subpass_lane(index: int) -> int:
    return -1 - index


class Edge(NamedTuple):
    """The second half of a dependency: later commands of a lane wait in the stages `after`."""

    lane: int
    after: int
    stages: int
    access: int
    by_region: bool = False


class Order(NamedTuple):
    lane: int
    stage: int
    """0 for a layout transition."""
    unflushed: int
    """The access type of a write, until it has been made available."""
    edges: frozenset[Edge] = frozenset()
    marks: frozenset[Mark] = frozenset()

    def is_marked(self, marks: Sequence[Mark]) -> bool:
        return any(own == kind and first <= serial for own, first in self.marks for kind, serial in marks)


class Link(NamedTuple):
    """A dependency."""

    source: int
    queue: int
    scope: int
    stages: int
    access: int
    edge: Edge
    marks: tuple[Mark, ...] | None = None
    """For a wait, the signals that take the place of `source` and `scope`."""

    def reaches(self, order: Order) -> bool:
        if self.marks is not None:
            return order.is_marked(self.marks)
        return in_scope(order, self.source, self.queue, self.scope)

    def flushes(self, order: Order) -> bool:
        return self.access == EVERYTHING or bool(order.stage & self.stages and order.unflushed & self.access)


def in_scope(order: Order, lane: int, queue: int, scope: int) -> bool:
    if order.lane == lane and order.stage & scope:
        return True
    return any(edge.after & scope and edge.lane in (lane, queue) for edge in order.edges)


@lru_cache(maxsize=4096)
def link_of(masks: Masks, source: int, destination: int, queue: int, by_region: bool = False) -> Link:
    before, after = masks.source_stages or stages.TOP, masks.destination_stages or stages.BOTTOM
    flushed, shown = map(stages.expanded_accesses, masks[2:])
    local = by_region and bool(stages.expanded_stages(before) & stages.FRAMEBUFFER_SPACE)
    edge = Edge(destination, stages.with_later(after) | stages.BOTTOM, stages.expanded_stages(after), shown, local)
    return Link(source, queue, stages.with_earlier(before), stages.expanded_stages(before), flushed, edge)


def for_execution(link: Link) -> Link:
    """What a barrier for one resource does for the others."""
    return link._replace(access=0, edge=link.edge._replace(access=0))


@lru_cache(maxsize=8192)
def advanced(order: Order, links: tuple[Link, ...]) -> Order:
    """The links take effect together, so they do not chain with each other."""
    reaching = [link for link in links if link.reaches(order)]
    kept, unflushed = order.edges, order.unflushed
    if unflushed and (flushing := [link for link in reaching if link.flushes(order)]):
        # What waited for the write alone did not wait for this.
        kept, unflushed = frozenset(), 0
        reaching = [link for link in reaching if link in flushing or link.marks == flushing[0].marks]
    edges: Iterable[Edge] = (link.edge for link in reaching)
    if order.stage & ~stages.FRAMEBUFFER_SPACE:
        edges = (edge._replace(by_region=False) for edge in edges)
    return Order(order.lane, order.stage, unflushed, kept.union(edges), order.marks) if reaching else order


def after_pass(order: Order, queue: int) -> Order:
    """What a pass wrote is visible after it only through its dependencies on the outside."""
    inside = order.lane < 0
    if not inside and all(edge.lane >= 0 for edge in order.edges):
        return order
    edges = (
        edge._replace(lane=queue, access=0 if inside else edge.access) if edge.lane < 0 else edge
        for edge in order.edges
    )
    return order._replace(lane=queue if inside else order.lane, edges=frozenset(edges))


class Lack(Enum):
    EXECUTION = auto()
    AVAILABILITY = auto()
    VISIBILITY = auto()
    OTHER_REGIONS = auto()


def lack_of(order: Order, lanes: tuple[int, int], stage: int, access: int, non_local: bool) -> Lack | None:
    """What is missing before an access. `access` is 0 if the earlier one only read."""
    waits = [edge for edge in order.edges if edge.after & stage and edge.lane in lanes]
    if not waits:
        return Lack.EXECUTION
    if order.unflushed:
        return Lack.AVAILABILITY
    if access and not any(
        edge.access == EVERYTHING or (edge.stages & stage and edge.access & access) for edge in order.edges
    ):
        return Lack.VISIBILITY
    return Lack.OTHER_REGIONS if non_local and all(edge.by_region for edge in waits) else None


def lack_before_transition(order: Order, links: Sequence[Link]) -> Lack | None:
    reaching = [link for link in links if link.reaches(order)]
    if not reaching:
        return Lack.EXECUTION
    return Lack.AVAILABILITY if order.unflushed and not any(link.flushes(order) for link in reaching) else None


class Cohort:
    __slots__ = ("merged", "order")

    def __init__(self, order: Order) -> None:
        self.order: Order | None = order
        """None once the host has seen the accesses complete."""
        self.merged: Cohort | None = None

    def current(self) -> "Cohort":
        last = self
        while last.merged:
            last = last.merged
        if last is not self:
            self.merged = last
        return last


class Cohorts:
    def __init__(self) -> None:
        self._by_order: dict[Order, Cohort] = {}

    def of(self, order: Order) -> Cohort:
        return self._by_order.get(order) or self._by_order.setdefault(order, Cohort(order))

    def change(self, change: Callable[[Order], Order | None]) -> None:
        changed: dict[Order, Cohort] = {}
        for order, cohort in self._by_order.items():
            cohort.order = change(order)
            if cohort.order and (first := changed.setdefault(cohort.order, cohort)) is not cohort:
                cohort.merged = first
        self._by_order = changed

    def apply(self, links: tuple[Link, ...]) -> None:
        if links:
            self.change(lambda order: advanced(order, links))
