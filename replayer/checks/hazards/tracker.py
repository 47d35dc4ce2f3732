"""Checks each access against those that may still be under way, and carries out dependencies."""

from collections.abc import Callable, Container, Sequence

from replayer.checks import stages
from replayer.checks.hazards.ledger import Ledger, Record, Site
from replayer.checks.hazards.order import (
    OUTSIDE,
    Edge,
    Lack,
    Link,
    Order,
    for_execution,
    lack_before_transition,
    lack_of,
    link_of,
    subpass_lane,
)
from replayer.checks.hazards.regions import Region, region_of, subresource_of
from replayer.checks.hazards.signals import Signals
from replayer.checks.hazards.uses import Role, Use
from replayer.checks.hazards.wording import Hazard
from replayer.objects.barriers import Barrier, Barriers
from vkcapture.schema.enums import DependencyFlags

_IN_RASTERIZATION_ORDER = (Role.LOAD, Role.DRAWN, Role.STORE)


def lane_of(site: Site) -> int:
    return site.queue if site.subpass is None else subpass_lane(site.subpass)


class Tracker:
    def __init__(self, report: Callable[[Hazard], None]) -> None:
        self.ledger, self._report = Ledger(), report
        self.signals = Signals(self.ledger.cohorts)
        self.settled: Container[tuple[int, object]] = ()
        """That of the open pass's `Schedule`."""
        self._released: set[tuple[object, ...]] = set()
        """Transfers of ownership whose second half is to come."""

    def _is_implied(self, earlier: Record, use: Use, site: Site, looped: bool) -> bool:
        """Whether a render pass orders the two without a dependency."""
        role, other = use.role, earlier.use.role
        if earlier.site.instance != site.instance or (other == Role.TRANSITION and earlier.site.subpass is None):
            return earlier.use.writes and role not in (Role.OTHER, Role.LOAD) and use.region[:2] in self.settled
        if other == Role.TRANSITION:
            return role == Role.STORE
        if other == Role.LOAD or role == Role.STORE:
            return Role.OTHER not in (role, other) or earlier.site.subpass == site.subpass
        if earlier.site.subpass != site.subpass:
            return False
        if role == Role.DRAWN and use.how.startswith("resolve"):
            return True
        return (role == other == Role.DRAWN) or (looped and other in _IN_RASTERIZATION_ORDER)

    def check(self, use: Use, site: Site, *, looped: bool = False) -> None:
        conflicts = list(self.ledger.conflicts(use))
        for earlier, order, overlap in conflicts:
            first = earlier.use
            if (use.commutes and first.commutes) or (site.instance and self._is_implied(earlier, use, site, looped)):
                continue
            non_local = use.non_local or (first.non_local and earlier.site.instance == site.instance)
            lack = lack_of(order, (lane_of(site), site.queue), use.stage, use.access * first.writes, non_local)
            # A write that waits for a read of the earlier one need not see it too.
            if lack == Lack.VISIBILITY and use.writes and any(not each[0].use.writes for each in conflicts):
                continue
            if lack:
                self._report(Hazard(earlier, order, use, site, lack, overlap))

    def record(self, use: Use, site: Site) -> None:
        self.ledger.add(use, site, Order(lane_of(site), use.stage, use.access * use.writes))

    def check_transition(self, use: Use, site: Site, links: Sequence[Link], into: int | None = None) -> None:
        for earlier, order, overlap in self.ledger.conflicts(use):
            # The transitions of one queue happen in submission order.
            if earlier.use.role == Role.TRANSITION and earlier.site.queue == site.queue:
                continue
            if lack := lack_before_transition(order, links):
                self._report(Hazard(earlier, order, use, site, lack, overlap, into))

    def check_outside(self, use: Use, site: Site, is_done: Callable[[Record, Order], bool]) -> None:
        """For the host and the presentation engine, which no barrier holds up."""
        for earlier, order, overlap in self.ledger.conflicts(use):
            if earlier.site.queue != OUTSIDE and not is_done(earlier, order):
                self._report(Hazard(earlier, order, use, site, Lack.EXECUTION, overlap))

    def _transitions(self, barrier: Barrier) -> bool:
        """Both halves of a transfer of ownership name the transition, which happens once."""
        if barrier.transitions and barrier.families and max(barrier.families) < 2**32 - 3:
            transfer = (tuple(map(region_of, barrier.surfaces)), *barrier[4:])
            self._released ^= {transfer}
            return transfer in self._released
        return barrier.transitions

    def barriers(self, groups: Sequence[Barriers], site: Site) -> None:
        lane, everywhere = lane_of(site), dict[Link, None]()
        local, transitions = dict[Region, tuple[Link, ...]](), list[Region]()
        for barriers, flags, events in groups:
            marks = tuple(mark for event in events for mark in self.signals.events.get(event, ()))
            by_region = bool(site.instance and flags & DependencyFlags.BY_REGION)
            for barrier in barriers:
                link = link_of(barrier.masks, lane, lane, site.queue, by_region)
                link = link._replace(marks=marks) if events else link
                regions = [region_of(barrier.span)] if barrier.span else list(map(subresource_of, barrier.surfaces))
                everywhere[for_execution(link) if barrier.span or barrier.image else link] = None
                local |= {region: (*local.get(region, ()), link) for region in regions}
                transitions += regions if self._transitions(barrier) else ()
        shared = tuple(everywhere)
        uses = [Use(region, "layout transition", 0, 0, True, Role.TRANSITION) for region in transitions]
        for use in uses:
            self.check_transition(use, site, shared + local[use.region])
        self.ledger.apply(shared, {region: links for region, links in local.items() if region not in transitions})
        for use in uses:
            edges = [Edge(lane, stages.BOTTOM, 0, 0), *(link.edge for link in shared + local[use.region])]
            self.ledger.add(use, site, Order(lane, 0, 0, frozenset(edges)))
