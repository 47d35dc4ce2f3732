"""A command buffer as it is recorded: binds and state setters are folded into the commands that use them."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from replayer.errors import MALFORMED, InvalidError, ReplayError, UnsupportedError, as_replay_error
from replayer.objects.buffers import Span
from replayer.objects.descriptors import DescriptorSet
from replayer.objects.operations import Context, Indices, Operation
from replayer.objects.passes import Pass
from replayer.objects.pipelines import Pipeline
from replayer.objects.table import DeviceFacts, Objects
from replayer.shader.abi import PUSH_CONSTANT_BYTES
from replayer.shader.program import Shader
from replayer.timeline.events import Kind
from replayer.timeline.journal import Journal, Place
from replayer.timeline.states import States
from vkcapture import schema
from vkcapture.format import Call, Struct
from vkcapture.schema.enums import PipelineBindPoint

made = tuple.__new__
"""Makes a named tuple from all its fields in a third of the constructor's time. It is for what every draw needs."""

_GRAPHICS, _COMPUTE = int(PipelineBindPoint.GRAPHICS), int(PipelineBindPoint.COMPUTE)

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
    set_key: str
    """What the journal calls its descriptor sets."""
    pipeline: Pipeline | None = None
    sets: Sets = ()
    problem: ReplayError | None = None
    """Why its pipeline or shaders could not be bound. Draws or dispatches are left out until others are."""


class Recording:
    def __init__(self, objects: Objects, device: DeviceFacts, states: States, *, begun: bool = True) -> None:
        self.objects = objects
        self.begun = begun
        self.device = device
        self.commands: list[Command] = []
        self.secondaries: list[Recording] = []
        """Those that its commands execute."""
        self.graphics, self.compute = BindPoint("graphics set"), BindPoint("compute set")
        self.compute_shader: Shader | None = None
        self.vertex_buffers: tuple[Span | None, ...] = ()
        self.feedback_buffers: tuple[Span | None, ...] = ()
        self.indices: Indices | None = None
        self.push_constants = {stage: bytes(PUSH_CONSTANT_BYTES) for stage in ("graphics", "compute")}
        self.render_pass: Pass | None = None
        self.subpass = 0
        self.ignored: tuple[str, ...] = ()
        """State setters that could not be followed; every later draw or dispatch says so."""
        self.state = states.initial
        self.journal = Journal()
        self._after_event = 0
        self._states = states
        self._points: dict[Kind | None, BindPoint] = {"draw": self.graphics, "dispatch": self.compute}

    def bind_point(self, value: int) -> BindPoint:
        """Those of other pipelines go to a bind point that nothing reads."""
        return self.graphics if value == _GRAPHICS else self.compute if value == _COMPUTE else BindPoint("other set")

    def update(
        self, cause: Hashable, fields: Callable[[], Mapping[str, Any]], pipeline: Pipeline | None = None
    ) -> None:
        """With equal causes, `fields` must give the same for the same state."""
        if known := self._states.transitions.get((id(self.state), cause)):
            self.state, changed, _ = known
        else:
            self.state = self._states.add(self.state, cause, changed := fields())
        self.journal.note(changed, pipeline)

    def add(self, call: Call, kind: Kind | None, action: Action) -> None:
        if point := self._points.get(kind):
            if point.problem:
                raise point.problem.with_traceback(None)
            pipeline, problems = point.pipeline, self.ignored
            if pipeline and pipeline.caveats:
                problems += tuple(map(ignoring, pipeline.caveats))
            self.commands.append(made(Command, (call, kind, action, self._place(), problems, point.sets, pipeline)))
        else:
            self.commands.append(Command(call, kind, action, self._place(kind is not None)))

    def leave_out(self, call: Call, kind: Kind | None, error: Exception) -> None:
        point = self._points.get(kind)
        problem = str(as_replay_error((point and point.problem) or error))
        if kind is None:
            self.ignored = tuple(dict.fromkeys((*self.ignored, f"{call.name} was ignored: {problem}")))
        else:
            self.commands.append(Command(call, kind, None, self._place(), (problem,)))

    def _place(self, is_event: bool = True) -> Place:
        start, end = self._after_event, len(self.journal.calls)
        if is_event:
            self._after_event = end
        return made(Place, (self.journal, start, end - 1))


def ignoring(caveat: str) -> str:
    return f"{caveat} is not supported and was ignored"


Handler = Callable[[Recording, Struct], Action]
HANDLERS: dict[str, tuple[Kind | None, Handler]] = {}


def records(kind: Kind | None, *commands: str) -> Callable[[Handler], Handler]:
    def add(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys((f"vkCmd{command}" for command in commands), (kind, handler)))
        return handler

    return add


def recorder_for(command: str, objects: Objects) -> Callable[[Call], None]:
    kind, handler = HANDLERS.get(command) or _unknown(command)

    def record(call: Call) -> None:
        args = call.args
        recording = objects.get(args[0], Recording)
        recording.journal.calls.append(call)
        try:
            action = handler(recording, args)
            if kind or action is not None:
                recording.add(call, kind, action)
        except (ReplayError, *MALFORMED) as error:
            recording.leave_out(call, kind, error)

    return record


def _unknown(command: str) -> tuple[Kind | None, Handler]:
    def refuse(*_: object) -> None:
        raise UnsupportedError(command)

    known = schema.commands.get(command)
    return None if known and set(known.tasks) == {"state"} else "other", refuse


def overlaid(old: tuple[Any, ...], first: int, new: Sequence[Any]) -> tuple[Any, ...]:
    """With the elements from `first` on replaced. Any gap is None."""
    if first + len(new) > 64:
        raise InvalidError(f"there is no binding, set, viewport or attachment {first + len(new) - 1}")
    if not first and len(new) >= len(old):
        return tuple(new)
    return (*old[:first], *[None] * (first - len(old)), *new, *old[first + len(new) :])
