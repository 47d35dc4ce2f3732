"""A command buffer as it is recorded: binds and state setters are folded into the commands that use them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from replayer.errors import MALFORMED, InvalidError, ReplayError, UnsupportedError, as_replay_error
from replayer.objects.buffers import Span
from replayer.objects.descriptors import DescriptorSet
from replayer.objects.operations import Context, Indices, Operation
from replayer.objects.passes import Pass
from replayer.objects.pipelines import Pipeline
from replayer.objects.state import DrawState
from replayer.objects.table import DeviceFacts, Objects
from replayer.shader.abi import PUSH_CONSTANT_BYTES
from replayer.shader.program import Shader
from replayer.timeline.events import Kind
from replayer.timeline.journal import Journal, Place
from vkcapture import schema
from vkcapture.format import Call, Struct
from vkcapture.schema.enums import PipelineBindPoint

Sets = tuple[tuple[DescriptorSet, tuple[int, ...]] | None, ...]
"""With their dynamic offsets."""


class EndLabel(NamedTuple):
    pass


class Execute(NamedTuple):
    secondaries: Sequence["Recording"]


class Scope(NamedTuple):
    """Changes the `Context` for the commands that follow."""

    change: Callable[[Context], Context]
    then: Operation | None = None


Action = Operation | EndLabel | Execute | Scope | str | None
"""A string is a label's text."""


class Command(NamedTuple):
    call: Call
    kind: Kind | None
    """None if it is no event."""
    action: Action
    place: Place
    problems: tuple[str, ...] = ()
    sets: Sets = ()
    pipeline: Pipeline | None = None


@dataclass
class BindPoint:
    name: str
    pipeline: Pipeline | None = None
    sets: Sets = ()
    problems: dict[str, ReplayError] = field(default_factory=dict)
    """Binds that failed, by what they were binding."""


class Recording:
    def __init__(self, objects: Objects, device: DeviceFacts, *, begun: bool = True) -> None:
        self.objects = objects
        self.begun = begun
        self.device = device
        self.commands: list[Command] = []
        self.graphics, self.compute = BindPoint("graphics"), BindPoint("compute")
        self.compute_shader: Shader | None = None
        self.vertex_buffers: tuple[Span | None, ...] = ()
        self.feedback_buffers: tuple[Span | None, ...] = ()
        self.indices: Indices | None = None
        self.push_constants = {stage: bytes(PUSH_CONSTANT_BYTES) for stage in ("graphics", "compute")}
        self.render_pass: Pass | None = None
        self.subpass = 0
        self.ignored: tuple[str, ...] = ()
        """State setters that could not be followed; every later draw or dispatch says so."""
        self.fields: dict[str, Any] = dict(DrawState._field_defaults)
        self.journal = Journal()
        self._after_event = 0
        self._state: DrawState | None = None

    def bind_point(self, value: int) -> BindPoint:
        """Those of other pipelines go to a bind point that nothing reads."""
        return {PipelineBindPoint.GRAPHICS: self.graphics, PipelineBindPoint.COMPUTE: self.compute}.get(
            PipelineBindPoint(value), BindPoint("other")
        )

    def update(self, fields: Mapping[str, Any], pipeline: Pipeline | None = None) -> None:
        self.journal.note(fields, pipeline)
        self.fields.update(fields)
        self._state = None

    @property
    def state(self) -> DrawState:
        if self._state is None:
            self._state = DrawState._make(self.fields.values())
        return self._state

    def record(self, call: Call) -> None:
        kind, handler = HANDLERS.get(call.command) or _unknown(call.command)
        point = self.graphics if kind == "draw" else self.compute if kind == "dispatch" else None
        self.journal.calls.append(call)
        try:
            if point and point.problems:
                raise next(iter(point.problems.values()))
            action = handler(self, call.args)
        except (ReplayError, *MALFORMED) as error:
            problem = str(as_replay_error(error))
            if kind is None:
                self.ignored = tuple(dict.fromkeys((*self.ignored, f"{call.name} was ignored: {problem}")))
            else:
                self.commands.append(Command(call, kind, None, self._place(), (problem,)))
            return
        if point:
            caveats = point.pipeline.caveats if point.pipeline else ()
            problems = (*self.ignored, *map(ignoring, caveats)) if caveats else self.ignored
            self.commands.append(Command(call, kind, action, self._place(), problems, point.sets, point.pipeline))
        elif kind or action is not None:
            self.commands.append(Command(call, kind, action, self._place(is_event=kind is not None)))

    def _place(self, *, is_event: bool = True) -> Place:
        place = Place(self.journal, self._after_event, len(self.journal.calls) - 1)
        if is_event:
            self._after_event = place.position + 1
        return place


def ignoring(caveat: str) -> str:
    return f"{caveat} is not supported and was ignored"


Handler = Callable[[Recording, Struct], Action]
HANDLERS: dict[str, tuple[Kind | None, Handler]] = {}


def records(kind: Kind | None, *commands: str) -> Callable[[Handler], Handler]:
    def add(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys((f"vkCmd{command}" for command in commands), (kind, handler)))
        return handler

    return add


def _unknown(command: str) -> tuple[Kind | None, Handler]:
    def refuse(*_: object) -> None:
        raise UnsupportedError(command)

    known = schema.commands.get(command)
    return None if known and set(known.tasks) == {"state"} else "other", refuse


def overlaid(old: tuple[Any, ...], first: int, new: Sequence[Any]) -> tuple[Any, ...]:
    """With the elements from `first` on replaced. Any gap is None."""
    if first + len(new) > 64:
        raise InvalidError(f"there is no binding, set, viewport or attachment {first + len(new) - 1}")
    return (*old[:first], *[None] * (first - len(old)), *new, *old[first + len(new) :])
