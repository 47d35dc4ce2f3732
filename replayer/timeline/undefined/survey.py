"""Finds all the sites of each frame."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress

from replayer.errors import MALFORMED, ReplayError
from replayer.objects import operations as ops
from replayer.timeline.events import FramePlan
from replayer.timeline.results import MappedMemories
from replayer.timeline.undefined.allocations import Allocations
from replayer.timeline.undefined.attachments import PassSites, transitions
from replayer.timeline.undefined.inputs import Inputs
from replayer.timeline.undefined.sites import Site


def _gathered(sites: Iterable[Site]) -> list[Site]:
    """Work that cannot be analysed cannot run either, and is reported there."""
    found: list[Site] = []
    with suppress(ReplayError, *MALFORMED):
        found.extend(sites)
    return found


class Survey:
    """Frames must come in order."""

    def __init__(self, mapped: MappedMemories) -> None:
        self._allocations = Allocations(mapped)

    def sites_of(self, plan: FramePlan) -> list[Site]:
        """In the order in which they take effect."""
        if not plan.steps:
            return []
        allocations = self._allocations
        sites = [*allocations.begin(plan), *self._own(plan)]
        sites = [site for site in sites if site.resource is None or not allocations.is_hosts(site.resource)]
        if allocations.has_aliases:
            by_step: dict[int, list[Site]] = {}
            for site in sites:
                by_step.setdefault(site.step, []).append(site)
            for index in range(len(plan.steps)):
                sites += _gathered(allocations.step(plan, index, by_step.get(index, ())))
        sites.sort(key=lambda site: (site.step, site.when == "after"))
        return list(_numbered(sites))

    def _own(self, plan: FramePlan) -> Iterator[Site]:
        inputs, pass_start, steps = Inputs(), 0, plan.steps
        for index, (number, work, *_) in enumerate(steps):
            operation = work.operation if work else None
            if work and isinstance(operation, ops.Draw | ops.Dispatch):
                yield from _gathered(inputs.sites(index, plan.events[number - 1], work))
            elif isinstance(operation, ops.Boundary):
                if operation.ending is None and not operation.render_pass.resumes:
                    pass_start = index
                elif operation.beginning is None and not operation.render_pass.suspends:
                    yield from _gathered(PassSites(plan, range(pass_start, index + 1)))
                    pass_start = index + 1
            elif isinstance(operation, ops.Release):
                yield from self._allocations.released(index, operation.id)
            elif number <= len(plan.events) and plan.events[number - 1].kind == "barrier":
                yield from _gathered(transitions(plan, index) if plan.steps_through(number) == index + 1 else ())


def is_alike(one: Site, other: Site) -> bool:
    """Whether only their order tells the two apart."""
    return isinstance(one.key, tuple) and isinstance(other.key, tuple) and one.key[:-1] == other.key[:-1]


def _numbered(sites: Iterable[Site]) -> Iterator[Site]:
    """Resources that look alike are told apart by their order in the frame."""
    seen: Counter[Hashable] = Counter()
    for site in sites:
        key = site.cause, site.key
        seen[key] += site.resource is not None and site.when != "during" and site.cause != "alias"
        yield site._replace(key=(*key, seen[key]))
