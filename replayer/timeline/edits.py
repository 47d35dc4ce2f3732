"""Edits, applied to plans. All that reads a plan then sees the edited frame, and needs to know nothing of them."""

import dataclasses
import operator
import sys
from collections.abc import Callable, Mapping, Sequence
from itertools import takewhile
from typing import Any, Literal, NamedTuple
from weakref import WeakKeyDictionary

from replayer.objects.operations import Dispatch, Draw, Operation
from replayer.objects.state import DrawState
from replayer.shader.program import Shader, digest_of
from replayer.timeline.events import FramePlan, Step
from replayer.timeline.plans import Plans
from replayer.timeline.player import Position
from replayer.timeline.results import MappedMemories
from replayer.timeline.undefined.sites import poisoned
from replayer.timeline.undefined.survey import Survey
from vkcapture.format import CaptureReader
from vkcapture.schema.enums import CullModeFlags

Switch = Literal["draw", "culling", "depth_test", "blending"]


def _with_state(draw: Draw, **fields: Any) -> Draw:
    return draw._replace(state=draw.state._replace(**fields))


SWITCHES: Mapping[Switch, Callable[[Draw], Draw]] = {
    "draw": lambda draw: draw._replace(ranges=()),
    "culling": lambda draw: _with_state(draw, cull_mode=CullModeFlags.NONE),
    "depth_test": lambda draw: _with_state(draw, depth_test_enable=False),
    "blending": lambda draw: _with_state(draw, color_blend_enables=(False,) * len(draw.state.color_blend_enables)),
}
_STAGES = [field for field in DrawState._fields if field.endswith("_shader")]


class Switched(NamedTuple):
    what: Switch
    frame: int
    event: int


class Replaced(NamedTuple):
    """One entry point of a recorded module."""

    digest: str
    origin: int | None
    """The module or shader object; None for all that have this code."""
    model: str
    entry_point: str
    first_frame: int
    code: bytes
    new_entry_point: str

    def applies_to(self, shader: Shader) -> bool:
        same_code = (shader.digest, shader.model, shader.entry_point) == (self.digest, self.model, self.entry_point)
        return same_code and self.origin in (None, shader.origin)


@dataclasses.dataclass(frozen=True)
class Poisoned:
    """Undefined contents are destroyed. That depends on earlier frames, so `edited` leaves it to `EditedPlans`."""

    first_frame: int = 0


Change = Switched | Replaced | Poisoned


class _FrameEditor:
    def __init__(self, changes: Sequence[Change], frame: int) -> None:
        self._replaced = [each for each in changes if isinstance(each, Replaced) and each.first_frame <= frame]
        self._switched: dict[int, list[Switch]] = {}
        for each in changes:
            if isinstance(each, Switched) and each.frame == frame:
                self._switched.setdefault(each.event, []).append(each.what)
        self._digests = {each.code: digest_of(each.code) for each in self._replaced}
        self._states: dict[int, DrawState] = {}
        """By the identity of the recorded state, which draws share."""

    def __bool__(self) -> bool:
        return bool(self._replaced or self._switched)

    def edited(self, step: Step) -> Step:
        """The same object if nothing changes."""
        if step.work is None or (operation := self._operation(step.work.operation, step.event)) is step.work.operation:
            return step
        return step._replace(work=step.work._replace(operation=operation))

    def _operation(self, operation: Operation, event: int) -> Operation:
        if isinstance(operation, Dispatch) and (shader := self._shader(operation.shader)):
            return operation._replace(shader=shader)
        if isinstance(operation, Draw):
            if (state := self._state(operation.state)) is not operation.state:
                operation = operation._replace(state=state)
            for what in self._switched.get(event, ()):
                operation = SWITCHES[what](operation)
        return operation

    def _state(self, state: DrawState) -> DrawState:
        if id(state) not in self._states:
            new: dict[str, Any] = {stage: each for stage in _STAGES if (each := self._shader(getattr(state, stage)))}
            self._states[id(state)] = state._replace(**new) if new else state
        return self._states[id(state)]

    def _shader(self, shader: Shader | None) -> Shader | None:
        """The latest replacement wins. It keeps the specialization."""
        for each in reversed(self._replaced):
            if shader and each.applies_to(shader):
                digest = self._digests[each.code]
                return dataclasses.replace(shader, digest=digest, code=each.code, entry_point=each.new_entry_point)
        return None


def edited(plan: FramePlan, changes: Sequence[Change]) -> FramePlan:
    editor = _FrameEditor(changes, plan.number)
    return dataclasses.replace(plan, steps=list(map(editor.edited, plan.steps)) if editor else plan.steps)


class EditedPlans(Plans):
    """A view of recorded plans, which several sessions may share."""

    def __init__(
        self,
        reader: CaptureReader,
        recorded: Plans,
        changes: Sequence[Change],
        on_frame: Callable[[int], None],
        mapped: MappedMemories,
    ) -> None:
        super().__init__(reader, on_frame=on_frame)
        self.recorded, self.changes = recorded, changes
        self._edited: WeakKeyDictionary[FramePlan, FramePlan] = WeakKeyDictionary()
        self._mapped, self._survey, self._surveyed = mapped, Survey(mapped), self.first

    def get(self, number: int) -> FramePlan | None:
        plan = self._get_recorded(number)
        if plan is None or not self.changes:
            return plan
        if plan not in self._edited:
            self._edited[plan] = self._poisoned(plan) if Poisoned() in self.changes else edited(plan, self.changes)
        return self._edited[plan]

    def _poisoned(self, wanted: FramePlan) -> FramePlan:
        if wanted.number < self._surveyed:
            self._survey, self._surveyed = Survey(self._mapped), self.first
        while True:
            recorded = wanted if self._surveyed == wanted.number else self._get_recorded(self._surveyed)
            assert recorded is not None
            plan = edited(recorded, self.changes)
            self._surveyed = sys.maxsize  # If this is interrupted, the survey starts again.
            sites, self._surveyed = self._survey.sites_of(plan), recorded.number + 1
            self._edited[recorded] = poisoned(plan, ((each, "visible") for each in sites if each.cause != "released"))
            if recorded is wanted:
                return self._edited[recorded]

    def alike_until(self, other: Sequence[Change], limit: Position) -> Position:
        """The first step, up to a limit, that other changes would make different."""
        shared = len(list(takewhile(bool, map(operator.eq, self.changes, other))))
        differing = [*self.changes[shared:], *other[shared:]]
        if Poisoned() in differing and (Poisoned() in self.changes) != (Poisoned() in other):
            return Position(self.first, 0)
        starts = (each.frame if isinstance(each, Switched) else each.first_frame for each in differing)
        for number in range(max(min(starts, default=limit.frame + 1), self.first), limit.frame + 1):
            editor, plan = _FrameEditor(differing, number), self._get_recorded(number)
            for index, step in enumerate(plan.steps if plan else ()):
                if editor.edited(step) is not step:
                    return Position(number, index)
        return limit

    def _get_recorded(self, number: int) -> FramePlan | None:
        self.recorded.on_frame = self.on_frame
        return self.recorded.get(number)
