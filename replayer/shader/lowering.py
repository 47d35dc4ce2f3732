"""The state of one pass over a shader, shared by the handlers of instructions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from replayer.errors import InvalidError
from replayer.jit.control import Loop
from replayer.jit.function import current
from replayer.jit.lanes import any_lane, extract, first_lane
from replayer.jit.maths import unsigned_minimum
from replayer.jit.memory import Record, Rows, Variable, stack_bytes
from replayer.jit.values import I32, I64, POINTER, Value, every, from_bits, integer
from replayer.shader import abi
from replayer.shader.binary import Instruction
from replayer.shader.joins import Join, Name, Path
from replayer.shader.marking import Marker
from replayer.shader.module import Function
from replayer.shader.probes import Printer, Tracer
from replayer.shader.program import Program
from replayer.shader.scope import Scope
from replayer.shader.stage import Stage
from replayer.shader.types import Leaves, Type
from replayer.shader.witnessing import Witness
from replayer.shader.work import Tally
from vkcapture.format.limits import FIXED

if TYPE_CHECKING:
    from replayer.shader.spaces import Place

Handler = Callable[["Lowering", Instruction], Sequence[Value] | None]
HANDLERS: dict[str, Handler] = {}

# Bounds what the variables that are indexed at run time take of a worker's stack.
_MAX_STACK_BYTES = 1 << 21


@dataclass
class Facts:
    """A pass assumes the best: that loops change nothing, that lanes stay together, that variables fit in registers.

    Each assumption that proves wrong becomes a fact, and the shader is lowered again until none does.
    """

    in_memory: set[Name] = field(default_factory=set)
    divergent_loops: set[Name] = field(default_factory=set)
    carried: dict[Name, dict[tuple[Name, int], bool]] = field(default_factory=dict)
    """For each loop, the leaves that it changes, and whether they differ between lanes."""


@dataclass
class Frame:
    """One inlined call."""

    sites: tuple[int, ...]
    function: Function
    locals: dict[int, Leaves] = field(default_factory=dict)
    places: dict[int, "Place"] = field(default_factory=dict)
    targets: dict[int, list[Join]] = field(default_factory=dict)
    """The open joins at each label, innermost last."""
    finished_blocks: set[int] = field(default_factory=set)


class Lowering(Scope):
    def __init__(self, program: Program, stage: Stage, facts: Facts, mask: Value, tally: Tally) -> None:
        super().__init__(program.module, program.scope.specialization)
        self.program = program
        self.stage = stage
        self.facts = facts
        self.learned = False
        self.path = Path(mask, {})
        self.globals = self.frame = Frame((), Function())
        self.open_joins: list[Join] = []
        self.tally = tally
        self.budget = Variable(unsigned_minimum(tally.control.get("loop"), 1 << 56) * stage.loop_scale)
        self.shared_bytes = 0
        self._stack_bytes = 0
        self.services = stage.resources.follow("services", abi.Services)
        shader = program.shader
        self.tracer = Tracer(shader.model, stage, mask) if shader.probe == "trace" else None
        self.printer = Printer(shader.model, stage) if shader.probe == "print" else None
        self.witness = Witness(shader.model, stage, mask) if shader.probe == "witness" else None
        self.marker = Marker(stage.marking, program) if stage.marking else None
        self.op = ""
        """Of the instruction in hand."""

    @property
    def mask(self) -> Value:
        return self.path.mask

    def effect_mask(self) -> Value:
        return self.mask & ~self.stage.helper_lanes()

    def value(self, id: int) -> Leaves:
        for found in (self.frame.locals.get(id), self.path.state.get(self.name(id)), self.globals.locals.get(id)):
            if found is not None:
                return found
        return super().value(id)

    def name(self, id: int) -> Name:
        return self.frame.sites, id

    def define(self, id: int, leaves: Sequence[Value]) -> None:
        if id in self.frame.function.used_in:
            self.path.state[self.name(id)] = tuple(leaves)
        else:
            self.frame.locals[id] = tuple(leaves)

    def zero(self, type: Type) -> Leaves:
        null = (
            self.handle(len(self.program.slots), integer(0)) if self.witness else self.services.get("null_descriptor")
        )
        return tuple(null if leaf.kind == POINTER else leaf for leaf in super().zero(type))

    def handle(self, binding: int, element: Value) -> Value:
        """What stands for a descriptor among a shader's values."""
        handle = self.witness.handle(binding, element) if self.witness else self._descriptor(binding, element).pointer
        if self.marker:
            self.marker.note_handle(binding, handle)
        return handle

    def descriptor_at(self, handle: Value) -> Record:
        if handle.kind != POINTER:
            raise InvalidError("a shader uses a value that is not a resource as one")
        return self._descriptor(*self.witness.subject(handle)[:2]) if self.witness else Record(abi.Descriptor, handle)

    def _descriptor(self, binding: Value | int, index: Value) -> Record:
        entry = self.stage.resources.follow("bindings", abi.Binding, binding)
        element = unsigned_minimum(index.resize(I32), entry.get("count").resize(I32))
        return entry.follow("descriptors", abi.Descriptor, element.resize(I64))

    def reserve_stack(self, size: int) -> Value:
        self._stack_bytes += size
        if self._stack_bytes > _MAX_STACK_BYTES:
            raise InvalidError(f"a shader's arrays take more than {_MAX_STACK_BYTES // current().lanes} bytes; {FIXED}")
        self.tally.add(size // 64)
        return stack_bytes(size)

    @cached_property
    def exchange(self) -> Rows:
        """Scratch rows, for the length of one instruction."""
        return Rows(stack_bytes(abi.Row.COUNT * 4 * current().lanes))


def for_each_distinct(mask: Value, keys: Leaves, body: Callable[[Value, Leaves], Sequence[Value]]) -> Sequence[Value]:
    """Runs the body once for each value that the keys take, with that value as scalars and the lanes that have it."""
    if not any(key.width for key in keys):
        return body(mask, keys)

    def first_group(lanes: Value) -> tuple[Value, Sequence[Value]]:
        scalars = tuple(extract(key, first_lane(lanes)) for key in keys)
        group = lanes & every(key.eq(scalar) for key, scalar in zip(keys, scalars, strict=True))
        return group, body(group, scalars)

    return in_groups(mask, first_group)


def in_groups(mask: Value, step: Callable[[Value], tuple[Value, Sequence[Value]]]) -> Sequence[Value]:
    """Repeats a step that serves some of the remaining lanes, always the first, and gathers their results."""
    before, remaining = current().place(), Variable(mask, varying=True)
    with Loop() as loop:
        lanes = remaining.get()
        loop.stop(~any_lane(lanes))
        served, values = step(lanes)
        with current().at(before):
            results = [Variable(from_bits(value.kind, 0), varying=True) for value in values]
        for result, value in zip(results, values, strict=True):
            result.set(value, served)
        remaining.set(lanes & ~served)
    return [result.get() for result in results]
