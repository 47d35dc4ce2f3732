"""What rules may consult: how each object was made, the recording device, the command buffer, and pending work."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from replayer.checks.usage.command_state import EFFECTS, CommandState
from replayer.checks.usage.device import RecordingDevice
from replayer.checks.usage.made import Made, handles_in, implied_image
from replayer.checks.usage.pending import Pending
from vkcapture.format import Call, Struct

__all__ = ["Binding", "CommandState", "Made", "Site", "World"]


class Binding(NamedTuple):
    memory: int
    offset: int
    size: int


class World:
    def __init__(self, devices: Mapping[int, Mapping[str, Any]]) -> None:
        self.devices = {id: RecordingDevice(note) for id, note in devices.items()}
        self.names: Mapping[int, str] = {}
        self.resources: Mapping[int, object] = {}
        """Those of the frame's plan, which know how much memory the driver wanted for an image."""
        self.objects: dict[int, Made] = {}
        self.bindings: dict[int, Binding] = {}
        """Of images."""
        self.commands: dict[int, CommandState] = {}
        """Each stays when its recording ends, until the next begins."""
        self.pending = Pending(self._referred_to)
        self._handlers: dict[str, Sequence[Callable[[Call], object]]] = {}

    def device_of(self, call: Call) -> RecordingDevice | None:
        first = call.args[0]
        return self.devices.get(first) or self.devices.get(made.device if (made := self.objects.get(first)) else 0)

    def apply(self, call: Call) -> None:
        """After the rules have seen the call."""
        if (handlers := self._handlers.get(command := call.command)) is None:
            found = (self._handler_for(command), self.pending.handlers.get(command))
            handlers = self._handlers[command] = [each for each in found if each]
        for handler in handlers:
            handler(call)

    def _handler_for(self, command: str) -> Callable[[Call], None] | None:
        by_prefix = {
            ("vkCreate", "vkAllocateCommandBuffers"): self._create,
            ("vkDestroyCommandPool", "vkDestroySwapchain"): self._destroy_with_children,
            ("vkDestroy",): lambda call: self._forget([call.args[-2]]),
            ("vkFreeCommandBuffers",): lambda call: self._forget(call.args.pCommandBuffers or ()),
            ("vkGetSwapchainImages",): self._swapchain_images,
            ("vkGetDeviceQueue",): self._queue,
            ("vkBindImageMemory",): self._bind,
            ("vkBeginCommandBuffer",): self._begin,
        }
        found = (handler for prefixes, handler in by_prefix.items() if command.startswith(prefixes))
        return self._record if command in EFFECTS else next(found, None)

    def _record(self, call: Call) -> None:
        if state := self.commands.get(call.args[0]):
            EFFECTS[call.command](state, call, self.objects)

    def _begin(self, call: Call) -> None:
        made = self.objects.get(call.args[0])
        if made and (pool := made.uses.get(made.info.commandPool)):
            state = CommandState(call.args.pBeginInfo, made.info.level, pool.info.queueFamilyIndex)
            self.commands[made.id] = state
            if (inherited := state.inheritance) and inherited.renderPass:
                state.render_pass, state.subpass = self.objects.get(inherited.renderPass), inherited.subpass

    def _create(self, call: Call) -> None:
        args = call.args
        named = zip(args.type_fields, args, strict=True)
        given = next((value for each, value in named if each.name.endswith(("Info", "Infos"))), None)
        ids = args[-1] if isinstance(args[-1], tuple | list) else [args[-1]]
        # The command buffers of one allocation share its info.
        groups = [(given, ids)] if isinstance(given, Struct) else zip(given or (), zip(ids), strict=False)
        for info, made in groups:
            uses = {each: self.objects[each] for each in handles_in(info) if each in self.objects}
            self.objects.update({id: Made(id, call, info, uses) for id in made if id})

    def _queue(self, call: Call) -> None:
        self.objects[call.args.pQueue] = Made(call.args.pQueue, call, getattr(call.args, "pQueueInfo", call.args), {})

    def _swapchain_images(self, call: Call) -> None:
        if swapchain := self.objects.get(call.args.swapchain):
            for id in call.args.pSwapchainImages or ():
                self.objects.setdefault(id, Made(id, call, implied_image(swapchain.info), {swapchain.id: swapchain}))

    def _bind(self, call: Call) -> None:
        for info in getattr(call.args, "pBindInfos", [call.args]) or ():
            if info.memory:
                size = getattr(self.resources.get(info.image), "driver_size", 0)
                self.bindings[info.image] = Binding(info.memory, info.memoryOffset, size)

    def _destroy_with_children(self, call: Call) -> None:
        parent, children = call.args[-2], ("vkAllocateCommandBuffers", "vkGetSwapchainImagesKHR")
        owned = [id for id, made in self.objects.items() if parent in made.uses and made.call.command in children]
        self._forget([parent, *owned])

    def _forget(self, ids: Iterable[int]) -> None:
        for id in ids:
            for table in (self.objects, self.bindings, self.commands):
                table.pop(id, None)

    def _referred_to(self, command_buffers: Iterable[int]) -> set[int]:
        found, left = set[int](), set(command_buffers)
        while left:
            found |= left
            left = {id for each in left & self.commands.keys() for id in self.commands[each].refers_to} - found
        return found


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

    @property
    def create_info(self) -> Struct:
        info: Struct = self.call.args.pCreateInfo
        return info

    def made(self, id: int | None) -> Made | None:
        return self.world.objects.get(id or 0)

    def named(self, kind: str, id: int) -> str:
        name = self.world.names.get(id)
        return f"{kind} '{name}'" if name else f"{kind} {id}"

    def in_use(self, kind: str, id: int) -> str | None:
        """The complaint about destroying an object that submitted work may still need."""
        submit = self.world.pending.user_of(id) if id else None
        return submit and (
            f"{self.named(kind, id)} is used by work that was given to {submit.name}, and the program has waited for "
            "nothing that shows that work to be complete"
        )
