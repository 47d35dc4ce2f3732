"""One invocation of a shader, step by step. It is logged by the kernel that does the event's work."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Unpack

from replayer.debug.execution import Execution
from replayer.debug.invocations import Found, Which, find, identity_text
from replayer.debug.listing import listing_of, reading_of
from replayer.debug.shader_values import ShaderValue
from replayer.debug.trace_steps import Step, Steps
from replayer.debug.trace_variables import ARGUMENT_COPY, Variables
from replayer.shader.module import PRINTF
from replayer.shader.records import MAX_TRACE_WORDS
from replayer.timeline.events import FramePlan
from replayer.timeline.replay import FrameReplay
from vkcapture.schema.enums import ImageAspectFlags

__all__ = ["ImageRead", "LineVisit", "Trace", "Which", "trace_of"]

_DISCARDS = ("OpKill", "OpTerminateInvocation", "OpDemoteToHelperInvocation")
_EMITS = ("OpEmitVertex", "OpEmitStreamVertex")


class ImageRead(NamedTuple):
    """The texel that had the most weight in a read, in the image's own levels and layers."""

    step: int
    image: int
    name: str
    aspect: str
    """`color`, `depth` or `stencil`."""
    level: int
    layer: int
    """A cube's face is a layer, and so is the depth in a 3D image."""
    x: int
    y: int
    sample: int
    inside: bool
    """False for a border colour, and for a fetch outside the image."""
    value: ShaderValue
    """What the shader got, after filtering."""


class LineVisit(NamedTuple):
    steps: Sequence[Step]
    """The last has the visit's file, line and function."""
    text: str
    """The line, if the source is embedded."""
    written: Sequence[ShaderValue]


class Trace:
    """Whatever is asked for at a step is as that step leaves it."""

    def __init__(self, plan: FramePlan, event: int, found: Found) -> None:
        self._plan, self._reading = plan, reading_of(found.shader)
        self._execution = execution = Execution(self._reading.scope, found.seen.log.tolist())
        self._variables = Variables(self._reading, execution)
        self.event, self.shader = event, listing_of(plan, found.shader)
        self.invocation = found.identity
        """The built-in inputs that tell it apart, by the names of the arguments of `Event.trace`."""
        self.occurrence, self.occurrences = found.occurrence, found.occurrences
        """Its place among the invocations that fit what was asked for, and how many those are."""
        self.problems = tuple(found.seen.problems)
        """What went wrong in the event, such as a loop that was stopped."""
        self.finished = execution.truncated is not None
        self.truncated = execution.truncated if self.finished else len(execution.words) >= MAX_TRACE_WORDS
        """Its later steps are left out. Its outputs are still the final ones."""
        self.discarded = execution.discarded
        self.steps = Steps(self._reading, execution, self._variables)

    def __repr__(self) -> str:
        return f"<trace of the {self.shader.stage} shader: {self.invocation_text}>"

    @property
    def invocation_text(self) -> str:
        return identity_text(self.invocation)

    def _steps_with(self, ops: Sequence[str]) -> list[int]:
        instructions = self._reading.scope.module.instructions
        return sorted(
            step for number, own in self._execution.steps_of.items() if instructions[number].op in ops for step in own
        )

    @cached_property
    def inputs(self) -> list[ShaderValue]:
        return self._variables.globals(-1, "Input")

    @cached_property
    def outputs(self) -> list[ShaderValue]:
        """As the next stage gets them; none after a discard. Of those that invocations share, what this one wrote."""
        if self.discarded or not self.finished:
            return []
        written = self._variables.globals(len(self.steps), "Output")
        final = [each for id, bits in self._execution.outputs.items() for each in self._variables.parts(id, bits)]
        names = {each.name for each in written}
        # A block of built-ins declares more than most shaders use.
        return [each for each in final if self.truncated or not each.built_in or each.name in names] or written

    @cached_property
    def emitted(self) -> list[list[ShaderValue]]:
        """A geometry shader's outputs, for each vertex that it emits."""
        return [self._variables.globals(step, "Output") for step in self._steps_with(_EMITS)]

    @cached_property
    def discard(self) -> Step | None:
        return next((self.steps[step] for step in self._steps_with(_DISCARDS)), None)

    @cached_property
    def first_nan(self) -> Step | None:
        """Where the first NaN or infinity was made, or came in."""
        return next((self.steps[step] for step in self.steps.nans), None)

    @cached_property
    def messages(self) -> list[Step]:
        """The steps that print."""
        return [self.steps[step] for step in self._steps_with([PRINTF])]

    @cached_property
    def reads(self) -> list[ImageRead]:
        found = []
        for step, read in self._execution.reads:
            if read.image and step < len(self.steps) and (value := self.steps[step].value):
                name = self._plan.names.get(read.image) or f"image {read.image}"
                aspect = str(ImageAspectFlags(read.aspect).name).lower()
                place = (read.level, read.layer, read.x, read.y, read.sample)
                found.append(ImageRead(step, read.image, name, aspect, *place, bool(read.inside), value))
        return found

    def variables(self, step: int = -1) -> list[ShaderValue]:
        """Those that have a value there: the function's own, then private variables, outputs and inputs."""
        step = range(len(self.steps))[step]
        shared = (self._variables.globals(step, storage) for storage in ("Private", "Output", "Input"))
        return [*self._variables.locals(step), *(each for values in shared for each in values)]

    def changes(self, since: int, step: int) -> list[ShaderValue]:
        """The variables at a step that were missing or different at another."""
        before = {(each.name, each.bits) for each in self.variables(since)}
        return [each for each in self.variables(step) if (each.name, each.bits) not in before]

    def lines(self, first: int = 0) -> Iterator[LineVisit]:
        """The visits to source lines, from the one that holds a step. There are none without debug information."""
        sources, ends = {file.name: file.lines for file in self.shader.sources}, self.steps.line_ends
        for place in range(bisect_left(ends, first), len(ends) * self.steps.has_lines):
            steps = self.steps[ends[place - 1] + 1 if place else 0 : ends[place] + 1]
            last, values = steps[-1], []
            for step in steps:
                values += [step.value] if step.op == "OpStore" and step.value else []
                values += self._variables.assigned(step.number)
            text = "".join(sources.get(last.file, [])[(last.line or 1) - 1 : last.line])
            yield LineVisit(steps, text, [each for each in values if each.name != ARGUMENT_COPY])


def trace_of(replay: FrameReplay, event: int, **which: Unpack[Which]) -> Trace:
    return Trace(replay.plan, event, find(replay, event, which))
