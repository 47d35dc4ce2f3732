"""The last write to a resource, in whichever frame it was."""

from replayer.session.engine import Engine
from replayer.session.resources import Resource, ResourceUse, resources_of

_LIKELY_FRAMES = 4
"""So many are searched backwards. The rest are searched from the start, since going far back plans them again."""


def last_write(engine: Engine, frame: int, resource: Resource, before: int | None) -> ResourceUse | None:
    if found := resource.last_writer(before):
        return found
    earlier = range(engine.plans.first, frame)
    for number in reversed(earlier[-_LIKELY_FRAMES:]):
        if found := _last_in(engine, number, resource.id):
            return found
    for number in earlier[:-_LIKELY_FRAMES]:
        found = _last_in(engine, number, resource.id) or found
    return found


def _last_in(engine: Engine, frame: int, id: int) -> ResourceUse | None:
    engine.report("reading", frame, 0.0)
    plan = engine.plans.get(frame)
    if plan is None or id not in plan.resources:
        return None
    return next(each for each in resources_of(plan) if each.id == id).last_writer()
