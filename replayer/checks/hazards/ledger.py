"""The accesses that may still be under way, by resource."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from replayer.checks.hazards.order import Cohort, Cohorts, Link, Order, advanced
from replayer.checks.hazards.regions import Overlap, Region, as_bytes, covers, overlap_of
from replayer.checks.hazards.uses import Use
from replayer.objects.buffers import Buffer
from replayer.objects.images import Image
from replayer.timeline.events import Event


class Site(NamedTuple):
    """Where an access is made."""

    frame: int
    number: int
    event: Event | None
    queue: int
    instance: int = 0
    """The serial number of the render pass instance, or 0."""
    subpass: int | None = None
    """For an automatic layout transition, the subpass before it."""
    begun: int = 0
    """The event that begins the pass."""
    batch: int = 0


class Record(NamedTuple):
    region: Region
    use: Use
    site: Site
    cohort: Cohort

    @property
    def order(self) -> Order | None:
        return self.cohort.current().order


@dataclass
class _Shelf:
    writes: list[Record] = field(default_factory=list)
    reads: dict[Hashable, Record] = field(default_factory=dict)
    """Whatever waits for a read waits for the like ones before it, so only the last is kept."""

    def put(self, record: Record) -> None:
        if record.use.writes:
            self.writes.append(record)
        else:
            self.reads[record.region, record.use.stage, record.use.role, record.site.queue, record.site.subpass] = (
                record
            )

    def take(self, region: Region, *, any_box: bool) -> list[Record]:
        """Removes what lies in the region, and cuts what lies partly there."""

        def meets(record: Record) -> bool:
            own = record.region
            return own.start < region.end and region.start < own.end and (any_box or covers(region.box, own.box))

        met = [each for each in self.writes if meets(each)]
        if met:
            self.writes = [each for each in self.writes if not meets(each)]
        met += [self.reads.pop(key) for key in [key for key, each in self.reads.items() if meets(each)]]
        taken = []
        for record in met:
            own = record.region
            if region.start > own.start or region.end < own.end:
                for start, end in ((own.start, region.start), (region.end, own.end)):
                    if start < end:
                        self.put(record._replace(region=own._replace(start=start, end=end)))
                inside = own._replace(start=max(own.start, region.start), end=min(own.end, region.end))
                taken.append(record._replace(region=inside))
            else:
                taken.append(record)
        return taken


class Ledger:
    def __init__(self) -> None:
        self.cohorts = Cohorts()
        self._resources: Mapping[int, Buffer | Image] = {}
        self._shelves: dict[int, dict[tuple[int, int] | None, _Shelf]] = {}
        self._tenants: dict[int, dict[int, Buffer | Image]] = {}
        """By memory, the resources in it that have been accessed."""
        self._aliases: dict[int, list[Buffer | Image]] = {}

    def begin_frame(self, resources: Mapping[int, Buffer | Image]) -> None:
        if resources is not self._resources:
            for id in [id for id in self._aliases if id not in resources]:
                self._evict(id)
        self._resources = resources
        for id, shelves in list(self._shelves.items()):
            for shelf in shelves.values():
                shelf.writes = [each for each in shelf.writes if each.order]
                shelf.reads = {key: each for key, each in shelf.reads.items() if each.order}
            if not any(shelf.writes or shelf.reads for shelf in shelves.values()):
                del self._shelves[id]

    def _evict(self, id: int) -> None:
        self._shelves.pop(id, None)
        for alias in self._aliases.pop(id):
            self._aliases[alias.id] = [each for each in self._aliases[alias.id] if each.id != id]
        if (gone := self._resources.get(id)) and gone.memory:
            self._tenants.get(gone.memory.id, {}).pop(id, None)

    def _aliases_of(self, region: Region) -> list[Buffer | Image]:
        """A region of an allocation itself is the host's."""
        id = region.resource
        if id in self._aliases:
            return self._aliases[id]
        resource = self._resources.get(id)
        if resource is None or resource.memory is None:
            return self._tenants_at(id, region.start, region.end)
        aliases = self._aliases[id] = self._tenants_at(
            resource.memory.id, resource.offset, resource.offset + resource.size
        )
        for alias in aliases:
            self._aliases[alias.id].append(resource)
        self._tenants.setdefault(resource.memory.id, {})[id] = resource
        return aliases

    def _tenants_at(self, memory: int, start: int, end: int) -> list[Buffer | Image]:
        tenants = self._tenants.get(memory, {}).values()
        return [each for each in tenants if each.offset < end and start < each.offset + each.size]

    def _in_bytes(self, region: Region) -> Region:
        resource = self._resources.get(region.resource)
        return as_bytes(region, resource) if isinstance(resource, Image) else region

    def _are_alike(self, region: Region, alias: Buffer | Image) -> bool:
        own = self._resources.get(region.resource)
        if isinstance(own, Image) and isinstance(alias, Image):
            return (
                len({(each.offset, each.format, each.extent, each.levels, each.layers) for each in (own, alias)}) == 1
            )
        return region.plane is None and isinstance(alias, Buffer)

    def conflicts(self, use: Use) -> Iterator[tuple[Record, Order, Overlap]]:
        region = use.region
        shelves = [(self._shelves.get(region.resource, {}).get(region.plane), True)]
        for alias in self._aliases_of(region):
            theirs = self._shelves.get(alias.id, {})
            alike = self._are_alike(region, alias)
            shelves += [(theirs.get(region.plane), True)] if alike else [(each, False) for each in theirs.values()]
        for shelf, alike in shelves:
            for record in (*shelf.writes, *(shelf.reads.values() if use.writes else ())) if shelf else ():
                pair = (region, record.region) if alike else (self._in_bytes(region), self._in_bytes(record.region))
                overlap = overlap_of(*pair, use.writes and record.use.writes)
                if overlap and (order := record.order):
                    yield record, order, overlap

    def _shelf(self, region: Region) -> _Shelf:
        shelves = self._shelves.setdefault(region.resource, {})
        return shelves.get(region.plane) or shelves.setdefault(region.plane, _Shelf())

    def forget(self, region: Region) -> None:
        """A write has been checked against these, and stands for them from now on."""
        self._shelf(region).take(region, any_box=False)
        for shelf, part in self._shared(region):
            shelf.take(part, any_box=False)

    def _shared(self, region: Region) -> Iterator[tuple[_Shelf, Region]]:
        """The same memory as other resources know it. Of an unlike one, that is all."""
        for alias in self._aliases_of(region):
            alike = self._are_alike(region, alias)
            for plane, shelf in self._shelves.get(alias.id, {}).items():
                if not alike or plane == region.plane:
                    yield shelf, region if alike else Region(alias.id, plane, 0, 2**64)

    def add(self, use: Use, site: Site, order: Order) -> None:
        if use.writes and not use.commutes:
            self.forget(use.region)
        elif use.writes:
            shelf = self._shelf(use.region)
            shelf.writes = [each for each in shelf.writes if each.use != use or each.site.queue != site.queue]
        self._shelf(use.region).put(Record(use.region, use, site, self.cohorts.of(order)))

    def apply(self, everywhere: tuple[Link, ...], local: Mapping[Region, tuple[Link, ...]]) -> None:
        """The barriers of one command: those for all memory, and those for regions."""
        lifted: list[tuple[_Shelf, Record, Order]] = []
        for region, links in local.items():
            for shelf, part in ((self._shelf(region), region), *self._shared(region)):
                for record in shelf.take(part, any_box=True):
                    if order := record.order:
                        lifted.append((shelf, record, advanced(order, everywhere + links)))
        self.cohorts.apply(everywhere)
        for shelf, record, order in lifted:
            shelf.put(record._replace(cohort=self.cohorts.of(order)))
