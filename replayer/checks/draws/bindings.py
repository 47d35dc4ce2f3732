"""Follows what is bound and set in a command buffer, in records that can be the keys of remembered verdicts."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

from replayer.checks.draws.dynamic_states import INCLUDED_IN, SET_BY, STRIDE
from replayer.checks.draws.facts import Known, Layout
from replayer.checks.usage.device import RecordingDevice
from replayer.objects.table import items
from vkcapture.format import Call, Struct
from vkcapture.schema.enums import PipelineBindPoint, ShaderStageFlags

GRAPHICS, COMPUTE = int(PipelineBindPoint.GRAPHICS), int(PipelineBindPoint.COMPUTE)
_STAGES = {COMPUTE: int(ShaderStageFlags.COMPUTE), GRAPHICS: ~int(ShaderStageFlags.COMPUTE)}
_PARTS = {whole: part for part, whole in INCLUDED_IN.items()}
_MAX_SETS = 64


class BoundSet(NamedTuple):
    layout: Layout
    disturbed_by: int | None = None
    """The number of the set whose binding did it."""


Sets = tuple[BoundSet | None, ...]


class Bound(NamedTuple):
    """At one bind point."""

    pipeline: Known | None = None
    shaders: frozenset[tuple[int, Known | None]] = frozenset()
    """By stage."""
    sets: Sets = ()
    pushed: frozenset[frozenset[tuple[int, ...]]] = frozenset()
    """The ranges of each layout through which constants were pushed."""
    states: frozenset[str] = frozenset()
    """The dynamic states that are set and still valid."""
    overwritten: frozenset[str] = frozenset()
    """Those that were set before a pipeline that fixes them was bound."""
    overridden: frozenset[str] = frozenset()
    """Those that were set although the bound pipeline fixes them."""
    vertex_buffers: frozenset[int] = frozenset()
    null_buffers: frozenset[int] = frozenset()
    index_buffer: bool = False


class Place(NamedTuple):
    """The render pass instance, as the command buffer knows it."""

    render_pass: Known | None
    """None for dynamic rendering."""
    subpass: int


@lru_cache(maxsize=4096)
def _after_binding(sets: Sets, layout: Layout, first: int, count: int) -> Sets:
    after = [*sets, *[None] * (first + count - len(sets))]
    for number in range(first, first + count):
        replaced = after[number]
        unsettles = bool(replaced and replaced.layout.difference(layout, number))
        for at, other in enumerate(after):
            if other and (other.layout.difference(layout, at) if at < number else unsettles):
                after[at] = BoundSet(layout, number)
        after[number] = BoundSet(layout)
    return tuple(after)


class Bindings:
    def __init__(self, begin: Struct, device: RecordingDevice, known: Mapping[int, Known]) -> None:
        self.begin, self.device, self._known = begin, device, known
        self.points = {GRAPHICS: Bound(), COMPUTE: Bound()}
        self.place: Place | None = None
        self.begin_pass: Call | None = None
        self.contents = 0
        self.decidable = True
        """False after a command whose effect on the bindings is unknown."""
        self.inherited_pass: Known | None = None
        self.draws: dict[int, tuple[Bound, Place | None]] = {}
        """By the number of each draw's or dispatch's call."""

    def inherit(self, inheritance: Struct) -> None:
        self.inherited_pass = self._known.get(inheritance.renderPass)
        self.place = Place(self.inherited_pass, inheritance.subpass if self.inherited_pass else 0)

    def _change(self, point: int, **fields: object) -> None:
        if point in self.points:
            self.points[point] = self.points[point]._replace(**fields)  # type: ignore[arg-type]

    def _points(self, given: Struct) -> list[int]:
        if hasattr(given, "pipelineBindPoint"):
            return [given.pipelineBindPoint] if given.pipelineBindPoint in self.points else []
        if hasattr(given, "descriptorUpdateTemplate"):
            return self._points(self._known[given.descriptorUpdateTemplate].made.info)
        return [point for point, stages in _STAGES.items() if given.stageFlags & stages]

    def _pipeline(self, call: Call) -> None:
        point, pipeline = call.args.pipelineBindPoint, self._known[call.args.pipeline] if call.args[1] <= 1 else None
        if point == GRAPHICS and pipeline:
            bound = self.points[point]
            lost = bound.states & pipeline.static
            self._change(point, states=bound.states - lost, overwritten=bound.overwritten | lost)
        self._change(point, pipeline=pipeline, shaders=frozenset(), overridden=frozenset())

    def _shaders(self, call: Call) -> None:
        stages = call.args.pStages
        for stage, id in zip(stages, call.args.pShaders or [0] * len(stages), strict=True):
            point = COMPUTE if stage == ShaderStageFlags.COMPUTE else GRAPHICS
            shaders = dict(self.points[point].shaders) | {stage: self._known[id] if id else None}
            self._change(point, pipeline=None, shaders=frozenset(shaders.items()), overridden=frozenset())

    def _sets(self, call: Call) -> None:
        given = call.args[1] if len(call.args) == 2 else call.args
        first, count = (given.firstSet, given.descriptorSetCount) if hasattr(given, "firstSet") else (given.set, 1)
        if (layout := self._known[given.layout].layout) is None or first + count > _MAX_SETS:
            raise LookupError
        for point in self._points(given):
            sets = self.points[point].sets
            if (after := _after_binding(sets, layout, first, count)) != sets:
                self._change(point, sets=after)

    def _push(self, call: Call) -> None:
        given = call.args[1] if len(call.args) == 2 else call.args
        layout = self._known[given.layout].layout
        for point in self._points(given):
            if layout and layout.push_ranges not in self.points[point].pushed:
                self._change(point, pushed=self.points[point].pushed | {layout.push_ranges})

    def _set(self, state: str) -> None:
        bound = self.points[GRAPHICS]
        if state not in bound.states:
            self._change(GRAPHICS, states=bound.states | {state, _PARTS.get(state, state)})
        if bound.pipeline and state in bound.pipeline.static:
            self._change(GRAPHICS, overridden=bound.overridden | {state})

    def _set_state(self, call: Call) -> None:
        self._set(SET_BY[call.command])

    def _vertex_buffers(self, call: Call) -> None:
        args, bound = call.args, self.points[GRAPHICS]
        buffers = items(args.pBuffers)
        numbers = frozenset(range(args.firstBinding, args.firstBinding + len(buffers)))
        if bound.null_buffers or not all(buffers) or not numbers <= bound.vertex_buffers:
            nulls = {number for number, id in enumerate(buffers, args.firstBinding) if not id}
            nulls |= bound.null_buffers - numbers
            self._change(GRAPHICS, vertex_buffers=bound.vertex_buffers | numbers, null_buffers=frozenset(nulls))
        if getattr(args, "pStrides", None):
            self._set(STRIDE)

    def _index_buffer(self, call: Call) -> None:
        if not self.points[GRAPHICS].index_buffer:
            self._change(GRAPHICS, index_buffer=True)

    def _begin_pass(self, call: Call) -> None:
        dynamic = call.command == "vkCmdBeginRendering"
        self.begin_pass, self.place = call, Place(None if dynamic else self._known[call.args[1].renderPass], 0)
        self.contents = 0 if dynamic else getattr(call.args[2], "contents", call.args[2])

    def _next_subpass(self, call: Call) -> None:
        self.place = self.place and self.place._replace(subpass=self.place.subpass + 1)
        self.contents = getattr(call.args[1], "contents", call.args[1])

    def _end_pass(self, call: Call) -> None:
        self.begin_pass = self.place = None

    def _execute(self, call: Call) -> None:
        """Secondary command buffers leave all but the render pass undefined."""
        self.points = {GRAPHICS: Bound(), COMPUTE: Bound()}

    def _draw(self, call: Call) -> None:
        if self.decidable:
            self.draws[call.index] = self.points[GRAPHICS], self.place

    def _dispatch(self, call: Call) -> None:
        if self.decidable:
            self.draws[call.index] = self.points[COMPUTE], None

    def _lose_track(self, call: Call) -> None:
        self.decidable = False


Follower = Callable[[Bindings, Call], None]
_BY_PREFIX: Mapping[str, Follower] = {
    "BindDescriptorBuffer": Bindings._lose_track,
    "BindResourceHeap": Bindings._lose_track,
    "BindSamplerHeap": Bindings._lose_track,
    "BindVertexBuffers3": Bindings._lose_track,
    "BindPipelineShaderGroup": Bindings._lose_track,
    "ExecuteGenerated": Bindings._lose_track,
    "BindPipeline": Bindings._pipeline,
    "BindShaders": Bindings._shaders,
    "BindDescriptorSets": Bindings._sets,
    "PushDescriptorSet": Bindings._sets,
    "PushConstants": Bindings._push,
    "BindVertexBuffers": Bindings._vertex_buffers,
    "BindIndexBuffer": Bindings._index_buffer,
    "BeginRender": Bindings._begin_pass,
    "NextSubpass": Bindings._next_subpass,
    "EndRender": Bindings._end_pass,
    "ExecuteCommands": Bindings._execute,
    "Draw": Bindings._draw,
    "Dispatch": Bindings._dispatch,
}


@lru_cache(maxsize=1024)
def follower_of(command: str) -> Follower | None:
    if command in SET_BY:
        return Bindings._set_state
    return next((each for prefix, each in _BY_PREFIX.items() if command.startswith(f"vkCmd{prefix}")), None)
