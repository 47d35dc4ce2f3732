"""The state in force at an event: its settings, where each came from, and what changed since the previous draw."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from replayer.objects import operations as ops
from replayer.objects.pipelines import Pipeline
from replayer.objects.state import DrawState
from replayer.session.plain import named
from replayer.session.settings import SWITCHES, Groups, Setting, groups_of
from replayer.session.stages import Stage, stages_of
from replayer.session.targets import Attachment, attachments_of
from replayer.timeline.events import Event, FramePlan

__all__ = ["PipelinePart", "Setting", "Stage", "State", "state_of"]


class PipelinePart(NamedTuple):
    """The bound pipeline, a library that is linked into it, or the base that it derives from."""

    role: str
    """`pipeline`, `library` or `base`."""
    id: int
    name: str
    subsets: tuple[str, ...]
    """Where libraries are linked: the state that this part defines, such as `FRAGMENT_SHADER`."""
    call: int | None
    """The number of the call that created it; None for a base."""


@dataclass(frozen=True)
class State:
    pipeline: int | None
    pipeline_name: str
    groups: Mapping[str, Sequence[Setting]]
    stages: Sequence[Stage] = ()
    parts: Sequence[PipelinePart] = ()
    shader_objects: bool = False
    """Its shaders were bound one by one, with no pipeline."""
    previous_event: int | None = None
    """The draw or dispatch that changes are counted from."""

    @property
    def notable(self) -> Mapping[str, Sequence[Setting]]:
        """The groups without what is off, at its default or of no effect, unless it has just become so."""
        kept = {name: [setting for setting in group if setting.notable] for name, group in self.groups.items()}
        return {name: group for name, group in kept.items() if group}

    @property
    def changes(self) -> list[Setting]:
        return [setting for group in self.groups.values() for setting in group if setting.changed]

    def setting(self, name: str) -> Setting:
        """Whichever group it is in."""
        named: dict[str, Setting] = {each.name: each for group in [*self.groups.values()][::-1] for each in group}
        return named[name]

    def __getitem__(self, name: str) -> Any:
        """A setting's value."""
        return self.setting(name).value


def state_of(plan: FramePlan, event: Event, work: ops.Work | None, attachments: Sequence[Attachment]) -> State:
    groups, pipeline = groups_of(plan, event, work, attachments), event.pipeline
    state = State(pipeline.id if pipeline else None, plan.names.get(pipeline.id, "") if pipeline else "", groups)
    if work is None or not isinstance(work.operation, ops.Draw | ops.Dispatch):
        return state
    if previous := _previous(plan, event):
        earlier, its_work = previous
        before = groups_of(plan, earlier, its_work, attachments_of(plan, its_work.context.subpass, its_work))
        groups = _compared(groups, before)
    return replace(
        state,
        groups=groups,
        stages=stages_of(work, groups),
        parts=list(_parts(plan, pipeline, "pipeline")) if pipeline else (),
        shader_objects=pipeline is None,
        previous_event=previous[0].number if previous else None,
    )


def _previous(plan: FramePlan, event: Event) -> tuple[Event, ops.Work] | None:
    for number in range(event.number - 1, 0, -1):
        if plan.events[number - 1].kind == event.kind and (work := plan.work_of(number)):
            return plan.events[number - 1], work
    return None


def _compared(groups: Groups, before: Groups) -> Groups:
    def marked(setting: Setting, previous: Any) -> Setting:
        if setting.value == previous:
            return setting
        went_off = setting.name in DrawState._fields and SWITCHES.get(setting.name, setting.name) == setting.name
        return setting._replace(changed=True, previous=previous, notable=setting.notable or went_off)

    earlier = {name: {each.name: each.value for each in group} for name, group in before.items()}
    return {
        name: group if name == "arguments" else [marked(each, earlier.get(name, {}).get(each.name)) for each in group]
        for name, group in groups.items()
    }


def _parts(plan: FramePlan, pipeline: Pipeline, role: str) -> Iterator[PipelinePart]:
    subsets = pipeline.subsets if pipeline.libraries or role == "library" else 0
    names = tuple(name.removesuffix("_EXT") for name in named("VkGraphicsPipelineLibraryFlagBitsEXT", subsets))
    call = pipeline.created.index if pipeline.created else None
    yield PipelinePart(role, pipeline.id, plan.names.get(pipeline.id, ""), names, call)
    for library in pipeline.libraries:
        yield from _parts(plan, library, "library")
    if pipeline.base and role == "pipeline":
        yield PipelinePart("base", pipeline.base, plan.names.get(pipeline.base, ""), (), None)
