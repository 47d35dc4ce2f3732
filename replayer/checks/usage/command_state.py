"""A command buffer that is being recorded, as it is before the call in hand."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field

from replayer.checks.usage.made import Made
from vkcapture.format import Call, Struct
from vkcapture.schema.enums import CommandBufferLevel, CommandBufferUsageFlags


@dataclass
class CommandState:
    begin: Struct
    level: int
    family: int
    """The queue family of its pool."""
    begin_pass: Call | None = None
    """What began the pass that is open, if that was in this command buffer."""
    render_pass: Made | None = None
    """The one that is open or inherited. None for dynamic rendering."""
    subpass: int = 0
    pipelines: dict[int, Made] = field(default_factory=dict)
    """By bind point."""
    subpass_pipelines: dict[int, Made] = field(default_factory=dict)
    """The same, of those that were bound in this subpass."""
    transform_feedback: bool = False
    queries: dict[tuple[int, int], bool] = field(default_factory=dict)
    """The pool and number of each that is active, and whether it was begun inside the open pass."""
    refers_to: set[int] = field(default_factory=set)
    """Render passes, framebuffers, pipelines, events, query pools and secondary command buffers."""

    @property
    def secondary(self) -> bool:
        return self.level == CommandBufferLevel.SECONDARY

    @property
    def inheritance(self) -> Struct | None:
        """The `VkCommandBufferInheritanceInfo` of a secondary command buffer that continues a pass."""
        continues = self.secondary and self.begin.flags & CommandBufferUsageFlags.RENDER_PASS_CONTINUE
        return self.begin.pInheritanceInfo if continues else None

    @property
    def situation(self) -> Hashable:
        """All that a rule on a command may depend on, so that equal calls in equal situations share a verdict."""
        opened = self.begin_pass and self.begin_pass.args[1:]
        bound = (tuple(self.pipelines.values()), tuple(self.subpass_pipelines.values()))
        active = (self.transform_feedback, *self.queries.items())
        return (self.begin, self.level, self.family, opened, self.subpass, bound, active)


_Objects = Mapping[int, Made]


def _enter(state: CommandState, call: Call | None, render_pass: Made | None, subpass: int = 0) -> None:
    state.begin_pass, state.render_pass, state.subpass, state.subpass_pipelines = call, render_pass, subpass, {}


def _begin_render_pass(state: CommandState, call: Call, objects: _Objects) -> None:
    info = call.args.pRenderPassBegin
    _enter(state, call, objects.get(info.renderPass))
    state.refers_to.update((info.renderPass, info.framebuffer))


def _end_pass(state: CommandState, call: Call, objects: _Objects) -> None:
    _enter(state, None, None)
    state.queries, state.transform_feedback = dict.fromkeys(state.queries, False), False


def _bind_pipeline(state: CommandState, call: Call, objects: _Objects) -> None:
    _, point, id = call.args
    state.refers_to.add(id)
    if made := objects.get(id):
        state.pipelines[point] = state.subpass_pipelines[point] = made


def _begin_query(state: CommandState, call: Call, objects: _Objects) -> None:
    state.queries[call.args.queryPool, call.args.query] = state.begin_pass is not None
    state.refers_to.add(call.args.queryPool)


def _execute(state: CommandState, call: Call, objects: _Objects) -> None:
    state.refers_to.update(call.args.pCommandBuffers or ())
    state.pipelines = {}


def _set_feedback(state: CommandState, call: Call, objects: _Objects) -> None:
    state.transform_feedback = "Begin" in call.command


_EFFECTS: dict[str, Callable[[CommandState, Call, _Objects], object]] = {
    "BeginRenderPass BeginRenderPass2": _begin_render_pass,
    "BeginRendering": lambda state, call, _: _enter(state, call, None),
    "NextSubpass NextSubpass2": lambda state, *_: _enter(state, state.begin_pass, state.render_pass, state.subpass + 1),
    "EndRenderPass EndRenderPass2 EndRendering": _end_pass,
    "BindPipeline": _bind_pipeline,
    "BeginQuery BeginQueryIndexedEXT": _begin_query,
    "EndQuery EndQueryIndexedEXT": lambda state, call, _: state.queries.pop(call.args[1:3], None),
    "BeginTransformFeedbackEXT EndTransformFeedbackEXT": _set_feedback,
    "ExecuteCommands": _execute,
    "SetEvent SetEvent2": lambda state, call, _: state.refers_to.add(call.args.event),
    "WriteTimestamp WriteTimestamp2": lambda state, call, _: state.refers_to.add(call.args.queryPool),
}
EFFECTS = {f"vkCmd{name}": effect for names, effect in _EFFECTS.items() for name in names.split()}
