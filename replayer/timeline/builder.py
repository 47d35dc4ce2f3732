"""Lays out one frame: submitted command buffers become numbered events, each with what is in force for it."""

from collections.abc import Container, Sequence

from replayer.errors import InvalidError
from replayer.objects.descriptors import BoundSet
from replayer.objects.operations import Addresses, Boundary, Context, Draw, Operation, Work
from replayer.objects.passes import Pass
from replayer.objects.pipelines import Pipeline
from replayer.timeline.events import Event, Kind, Step
from replayer.timeline.journal import Place
from replayer.timeline.recording import Command, EndLabel, Execute, Recording, Scope, Sets, ignoring, made
from vkcapture.format import Call
from vkcapture.format.limits import FIXED, NESTING, Limits


def _count(recordings: Sequence[Recording], known: dict[tuple[int, int], int], depth: int) -> int:
    """The command buffers that would run, and their commands."""
    if depth > NESTING:
        raise InvalidError(f"command buffers execute themselves, or nest more than {NESTING} deep; {FIXED}")
    for each in recordings:
        if (id(each), depth) not in known:
            inner = _count(each.secondaries, known, depth + 1) if each.secondaries else 0
            known[id(each), depth] = 1 + len(each.commands) + inner
    return sum(known[id(each), depth] for each in recordings)


class FrameBuilder:
    def __init__(self, limits: Limits) -> None:
        self._limits, self._commands = limits, 0
        self.events: list[Event] = []
        self.steps: list[Step] = []
        self.inherited: Container[int] = ()
        self._open: list[Event] = []
        """The labels, pass and subpass that hold the next event, outermost first."""
        self._context = Context()
        self._render_pass: Pass | None = None
        self._snapshots: dict[Sets, tuple[BoundSet | None, ...]] = {}

    def host(self, operation: Operation | None, *problems: str) -> None:
        self.steps.append(Step(len(self.events) + 1, None if operation is None else Work(operation), problems))

    def event(
        self,
        call: Call,
        kind: Kind,
        work: Work | None,
        problems: tuple[str, ...] = (),
        label: str = "",
        pipeline: Pipeline | None = None,
        place: Place | None = None,
    ) -> Event:
        number, parent = len(self.events) + 1, self._open[-1].number if self._open else None
        event = made(Event, (number, parent, kind, call, label, self._render_pass, pipeline, place))
        self.events.append(event)
        self.steps.append(made(Step, (number, work, problems)))
        return event

    def submit(self, recordings: Sequence[Recording], addresses: Addresses | None) -> None:
        self._context, self._snapshots = Context(addresses=addresses), {}
        self._render_pass = None
        self._close("begin_pass")
        try:
            # Command buffers that each execute the next twice soon ask for more than could ever be laid out.
            commands = self._commands + _count(recordings, {}, 0)
            if commands > self._limits.commands:
                raise InvalidError(self._limits.refusal("commands", "with this submit, the frame's count of commands"))
        except InvalidError as error:
            return self.host(None, str(error))
        self._commands = commands
        return self._execute(recordings)

    def _execute(self, recordings: Sequence[Recording]) -> None:
        for recording in recordings:
            if not recording.begun:
                self.host(None, "a command buffer that was never recorded, or was invalid when the capture started")
            for command in recording.commands:
                call, _, action, place, problems, sets, pipeline = command
                if type(action) is Draw:
                    work = made(Work, (action, self._context, self._snapshots.get(sets) or self._bound(sets), ()))
                    self.event(call, "draw", work, problems, "", pipeline, place)
                elif isinstance(action, Execute):
                    self._execute(action.secondaries)
                else:
                    self._add(command)

    def _close(self, kind: Kind) -> None:
        """Ends the innermost open event of a kind. A label need not nest with passes, so it ends alone."""
        at = next((at for at in reversed(range(len(self._open))) if self._open[at].kind == kind), None)
        if at is not None:
            del self._open[at : at + 1 if kind == "label" else None]

    def _bound(self, sets: Sets) -> tuple[BoundSet | None, ...]:
        if sets not in self._snapshots:
            self._snapshots[sets] = tuple(BoundSet(each[0].snapshot(), each[1]) if each else None for each in sets)
        return self._snapshots[sets]

    def _add(self, command: Command) -> None:
        action, kind, problems, label = command.action, command.kind, command.problems, ""
        assert not isinstance(action, Execute)
        if isinstance(action, EndLabel):
            return self._close("label")
        if isinstance(action, Scope):
            self._context, action = action.change(self._context), action.then
        elif isinstance(action, str):
            label, action = action, None
        elif isinstance(action, Boundary):
            self._render_pass = action.render_pass
            self._context = self._context._replace(subpass=action.beginning or action.ending)
            problems += () if action.ending else tuple(map(ignoring, action.render_pass.caveats))
        if kind is None:
            return None
        if kind in ("next_subpass", "end_pass"):
            self._leave_subpass()
        work = None if action is None else Work(action, self._context, self._bound(command.sets))
        event = self.event(command.call, kind, work, problems, label, command.pipeline, command.place)
        if kind in ("label", "begin_pass", "next_subpass"):
            self._open.append(event)
        elif kind == "end_pass":
            self._close("begin_pass")
            self._render_pass, self._context = None, self._context._replace(subpass=None)
        return None

    def _leave_subpass(self) -> None:
        """Labels that were opened inside it hold nothing further."""
        if any(event.kind == "begin_pass" for event in self._open):
            while self._open[-1].kind != "begin_pass":
                self._open.pop()
