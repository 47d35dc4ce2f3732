"""Bindings are followed as they are recorded; the rules are put to a draw when it runs and its state is known."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import attrgetter

from replayer.checks.checker import Checker, Setting
from replayer.checks.draws import binding_rules, interface_rules, pass_rules, state_rules  # noqa: F401  # They fill `RULES`.
from replayer.checks.draws.bindings import Bindings, follower_of
from replayer.checks.draws.facts import Known
from replayer.checks.draws.secondaries import inheritance_breaches
from replayer.checks.draws.situation import RULES, Situation, Targets
from replayer.checks.findings import Finding
from replayer.checks.usage.rules import complaints
from replayer.checks.usage.world import World
from replayer.checks.witness import Seen
from replayer.errors import MALFORMED, ReplayError
from replayer.objects.accesses import shaders_in
from replayer.objects.operations import Draw
from replayer.objects.passes import Subpass
from replayer.objects.state import DrawState
from replayer.objects.table import items
from replayer.timeline.events import Step
from vkcapture.format import Call
from vkcapture.schema.enums import CommandBufferLevel, CommandBufferUsageFlags

_Breach = tuple[str, str]
"""A VUID, and what is wrong."""

_MAX_VERDICTS = 1 << 14
_NO_STATE = DrawState()
_UNREAD = ("viewports", "scissors", "depth_bias", "blend_constants", "stencil_reference", "line_width")
# The shaders follow from what is bound.
_read_by_rules = attrgetter(*(name for name in DrawState._fields if name not in _UNREAD and "_shader" not in name))
_WITHOUT_WORK = ("None-08606", "None-10743", "None-07312", "renderpass")
"""The rules that need no state, for a draw that the device cannot run."""


def _breaches(draw: Situation, runs: bool) -> Iterator[_Breach]:
    for commands, vuid, test in RULES:
        if draw.command.startswith(commands) and (runs or vuid in _WITHOUT_WORK):
            # A rule takes for granted what the rules of creation demand. Those report it.
            with suppress(ReplayError, *MALFORMED):
                name = vuid if vuid.startswith("VUID-") else f"VUID-{draw.command}-{vuid}"
                yield from ((name, text) for text in complaints(test(draw)))


class Draws(Checker):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._world = World(setting.devices)
        self._known: dict[int, Known] = {}
        self._buffers: dict[int, Bindings] = {}
        self._verdicts: dict[Hashable, Sequence[_Breach]] = {}
        self._executions: dict[int, list[tuple[Call, _Breach]]] = {}
        """The faults of `vkCmdExecuteCommands`, which is no event, by the call that began its pass."""
        self._subpass: tuple[Subpass | None, Targets | None] = (None, None)
        self._state: tuple[DrawState, Hashable] = (_NO_STATE, None)

    def call(self, call: Call) -> None:
        command = call.command
        if follower := follower_of(command):
            if buffer := self._buffers.get(call.args[0]):
                try:
                    if command == "vkCmdExecuteCommands" and buffer.decidable:
                        self._check_secondaries(buffer, call)
                    follower(buffer, call)
                except MALFORMED:
                    buffer.decidable = False
        elif command == "vkBeginCommandBuffer":
            self._begin(call)
        elif command.startswith(("vkCreate", "vkAllocateCommandBuffers")):
            self._world.apply(call)
            for id in call.args[-1] if isinstance(call.args[-1], tuple | list) else call.args[-1:]:
                if made := self._world.objects.get(id):
                    self._known[id] = Known(made)
        elif command.startswith("vkDestroy"):
            self._world.apply(call)
            self._known.pop(call.args[-2], None)
        elif command == "vkFreeCommandBuffers":
            for id in items(call.args.pCommandBuffers):
                self._buffers.pop(id, None)

    def _begin(self, call: Call) -> None:
        id, begin = call.args
        if (made := self._world.objects.get(id)) and (device := self._world.device_of(call)):
            self._buffers[id] = buffer = Bindings(begin, device, self._known)
            continues = begin.flags & CommandBufferUsageFlags.RENDER_PASS_CONTINUE
            if made.info.level == CommandBufferLevel.SECONDARY and continues and begin.pInheritanceInfo:
                buffer.inherit(begin.pInheritanceInfo)

    def _check_secondaries(self, primary: Bindings, call: Call) -> None:
        for id in items(call.args.pCommandBuffers):
            name = f"'{self.plan.names[id]}'" if self.plan.names.get(id) else "a secondary command buffer"
            for vuid, text in inheritance_breaches(primary, self._buffers[id], self._world.objects):
                breach = (f"VUID-vkCmdExecuteCommands-{vuid}", f"{name} {text}")
                if primary.begin_pass:
                    self._executions.setdefault(primary.begin_pass.index, []).append((call, breach))
                elif self.reporting:
                    self._report(call, breach, None)

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        if not event or not self.reporting:
            return
        planned = self.plan.events[step.event - 1]
        call = planned.call
        if planned.kind == "begin_pass":
            for execution, breach in self._executions.get(call.index, ()):
                self._report(execution, breach, step.event)
        elif planned.kind in ("draw", "dispatch"):
            buffer = self._buffers.get(call.args[0])
            for breach in self._verdict(buffer, call, step) if buffer and call.index in buffer.draws else ():
                self._report(call, breach, step.event)

    def _verdict(self, buffer: Bindings, call: Call, step: Step) -> Sequence[_Breach]:
        work, recorded = step.work, buffer.draws[call.index]
        state = work.operation.state if work and isinstance(work.operation, Draw) else _NO_STATE
        subpass = work.context.subpass if work else None
        if subpass is not self._subpass[0]:
            self._subpass = subpass, Targets.of(subpass) if subpass else None
        if state is not self._state[0]:
            given = [each is None for each in (*state.viewports, *state.scissors)]
            self._state = state, (_read_by_rules(state), len(state.scissors), *given)
        key = (call.command, buffer.device.note["device"], recorded, self._subpass[1], self._state[1], work is None)
        if (verdict := self._verdicts.get(key)) is None:
            if len(self._verdicts) > _MAX_VERDICTS:
                self._verdicts.clear()
            shaders = shaders_in(work) if work else []
            draw = Situation(call.command, buffer.device, *recorded, state, shaders, self._subpass[1], self.plan.names)
            verdict = self._verdicts[key] = list(_breaches(draw, work is not None))
        return verdict

    def _report(self, call: Call, breach: _Breach, event: int | None) -> None:
        (vuid, text), frame = breach, self.plan.number
        make = partial(Finding, vuid, "error", frame, event, f"{call.name}: {text}", call.index)
        self.setting.findings.add(breach, frame, event, make)
