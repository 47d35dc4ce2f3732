"""What rules may consult: how each object was made, the recording device, and the command buffer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from replayer.checks.usage.device import RecordingDevice
from vkcapture import schema
from vkcapture.format import Call, Struct


class Made(NamedTuple):
    """It stays with those who hold it after the object is destroyed, as a pipeline may outlive its render pass."""

    id: int
    call: Call
    info: Struct
    """Its create or allocate info."""
    uses: Mapping[int, "Made"]
    """The objects that the members of that name, such as a view's image or a framebuffer's render pass and views."""


@dataclass
class CommandState:
    """A command buffer that is being recorded, before the call in hand."""

    begin: Struct
    begin_pass: Call | None = None
    subpass: int = 0
    pipelines: dict[int, Made] = field(default_factory=dict)
    """By bind point."""


class World:
    def __init__(self, devices: Mapping[int, Mapping[str, Any]]) -> None:
        self.devices = {id: RecordingDevice(note) for id, note in devices.items()}
        self.names: Mapping[int, str] = {}
        self.objects: dict[int, Made] = {}
        self.commands: dict[int, CommandState] = {}

    def device_of(self, call: Call) -> RecordingDevice | None:
        first = call.args[0] if call.args else 0
        made = self.objects.get(first) if isinstance(first, int) else None
        return self.devices.get(made.call.args[0] if made else first)

    def apply(self, call: Call) -> None:
        """After the rules have seen the call."""
        command, args = call.command, call.args
        if command.startswith("vkCmd"):
            if state := self.commands.get(args[0]):
                self._record(state, call)
        elif command.startswith(("vkCreate", "vkAllocateCommandBuffers")):
            self._create(call)
        elif command.startswith("vkDestroy"):
            self.objects.pop(args[-2], None)
        elif command == "vkBeginCommandBuffer":
            self.commands[args[0]] = CommandState(args.pBeginInfo)
        elif command == "vkEndCommandBuffer":
            self.commands.pop(args[0], None)

    def _record(self, state: CommandState, call: Call) -> None:
        if call.command.startswith(("vkCmdBeginRenderPass", "vkCmdBeginRendering")):
            state.begin_pass, state.subpass = call, 0
        elif call.command.startswith("vkCmdNextSubpass"):
            state.subpass += 1
        elif call.command.startswith(("vkCmdEndRenderPass", "vkCmdEndRendering")):
            state.begin_pass = None
        elif call.command == "vkCmdBindPipeline" and (made := self.objects.get(call.args.pipeline)):
            state.pipelines[call.args.pipelineBindPoint] = made

    def _create(self, call: Call) -> None:
        args = call.args
        given = next(
            (
                value
                for each, value in zip(args.type_fields, args, strict=True)
                if each.name.endswith(("Info", "Infos"))
            ),
            None,
        )
        ids = args[-1] if isinstance(args[-1], tuple | list) else [args[-1]]
        infos = [given] * len(ids) if isinstance(given, Struct) else given or ()
        for id, info in zip(ids, infos, strict=False):
            if id:
                self.objects[id] = Made(id, call, info, self._used_by(info))

    def _used_by(self, info: Struct) -> dict[int, Made]:
        used = {}
        for part in (info, *(getattr(info, "pNext", None) or ())):
            for member, value in zip(part.type_fields, part, strict=True):
                for id in (value or () if member.shape else [value]) if member.type in schema.handles else ():
                    if made := self.objects.get(id):
                        used[id] = made
        return used


class Site(NamedTuple):
    """Where a rule's subject stands."""

    world: World
    device: RecordingDevice
    call: Call
    holders: Sequence[Struct]
    """The call's arguments, then each structure on the way to the subject."""
    path: str
    """Such as `pCreateInfo.pSubpasses[1]`."""

    @property
    def commands(self) -> CommandState | None:
        return self.world.commands.get(self.call.args[0])

    def made(self, id: int | None) -> Made | None:
        return self.world.objects.get(id or 0)

    def named(self, kind: str, id: int) -> str:
        name = self.world.names.get(id)
        return f"{kind} '{name}'" if name else f"{kind} {id}"
