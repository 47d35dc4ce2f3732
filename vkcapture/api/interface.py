"""The calling convention that `Driver` and `Recorder` share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, Self

from vkcapture import schema
from vkcapture.api.arguments import complete, is_output
from vkcapture.api.errors import UsageError, VulkanError, suggestion
from vkcapture.schema.enums import Result
from vkcapture.schema.model import Command, Member

WHOLE_SIZE = 2**64 - 1


class Signature(NamedTuple):
    command: Command
    inputs: tuple[Member, ...]
    """What a script passes by position."""
    outputs: tuple[Member, ...]
    """What it gets back."""
    counter: str | None
    """The parameter through which the command says how long its outputs are."""


@cache
def signature_of(name: str) -> Signature:
    command = schema.commands[name]
    written = [parameter for parameter in command.params if is_output(parameter)]
    read = [parameter for parameter in command.params if not is_output(parameter)]
    implied = {"pAllocator", *(parameter.length for parameter in read)}
    count = next((p.name for p in written if any(array.length == p.name for array in written)), None)
    return Signature(
        command,
        tuple(parameter for parameter in read if parameter.name not in implied),
        tuple(parameter for parameter in written if parameter.name != count),
        count,
    )


class MappedMemory(ABC):
    """What `vkMapMemory` returns. Offsets count from the start of the mapped range."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.is_mapped = True

    def write(self, data: Any, offset: int = 0) -> None:
        """`data` is anything with the buffer protocol: bytes, an `array`, a NumPy array."""
        data = memoryview(data).tobytes()
        self._check(offset, len(data))
        self._write(offset, data)

    def read(self, offset: int = 0, size: int | None = None) -> bytes:
        size = self.size - offset if size is None else size
        self._check(offset, size)
        return self._read(offset, size)

    def _check(self, offset: int, size: int) -> None:
        if not self.is_mapped:
            raise UsageError("the memory is no longer mapped")
        if not 0 <= offset <= offset + size <= self.size:
            raise UsageError(f"{size} bytes at offset {offset} lie outside the {self.size} that are mapped")

    @abstractmethod
    def _write(self, offset: int, data: bytes) -> None: ...

    @abstractmethod
    def _read(self, offset: int, size: int) -> bytes: ...


class Vulkan(ABC):
    """Has a method for each command, such as `vkCreateBuffer(device, info)`.

    Counts, allocators and outputs are not passed. A method returns the command's outputs, or else its result, and
    raises `VulkanError` for an error code.
    """

    def __init__(self) -> None:
        self._allocation_sizes: dict[int, int] = {}
        self._mappings: dict[int, MappedMemory] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for memory in list(self._mappings):
            self._unmap(memory)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in schema.commands:
            raise AttributeError(f"Vulkan has no command {name}{suggestion(name, schema.commands)}")
        return partial(self._call, signature_of(name))

    @abstractmethod
    def _execute(self, signature: Signature, arguments: dict[str, Any]) -> int | None:
        """Runs the command, stores its outputs in `arguments`, and returns its result."""

    @abstractmethod
    def _mapping(self, memory: int, offset: int, size: int, address: int) -> MappedMemory: ...

    def _call(self, signature: Signature, /, *positional: Any, **named: Any) -> Any:
        command, names = signature.command, [parameter.name for parameter in signature.inputs]
        usage = f"{command.name}({', '.join(names)})"
        given = dict(zip(names, positional, strict=False))
        if len(positional) > len(names) or given.keys() & named.keys():
            raise UsageError(f"too many arguments for {usage}")
        given |= named
        arguments = complete(command.name, given)
        for parameter in signature.inputs:
            if given.get(parameter.name) is None and not (parameter.optional or parameter.conditional):
                raise UsageError(f"{usage} needs {parameter.name}")
        result = self._execute(signature, arguments)
        if command.returns == "VkResult":
            result = Result(result or 0)
            if result < 0:
                raise VulkanError(f"{command.name} failed with VK_{result.name}", result)
        self._track_memory(command.canonical, arguments)
        outputs = tuple(arguments[parameter.name] for parameter in signature.outputs)
        return outputs[0] if len(outputs) == 1 else outputs or result

    def _track_memory(self, command: str, arguments: dict[str, Any]) -> None:
        match command:
            case "vkAllocateMemory":
                self._allocation_sizes[arguments["pMemory"]] = arguments["pAllocateInfo"].allocationSize
            case "vkMapMemory" | "vkMapMemory2":
                info = arguments.get("pMemoryMapInfo")
                memory, offset, size = (
                    getattr(info, name) if info else arguments[name] for name in ("memory", "offset", "size")
                )
                size = self._allocation_sizes[memory] - offset if size == WHOLE_SIZE else size
                arguments["ppData"] = self._mappings[memory] = self._mapping(memory, offset, size, arguments["ppData"])
            case "vkUnmapMemory" | "vkFreeMemory":
                self._unmap(arguments["memory"])
            case "vkUnmapMemory2":
                self._unmap(arguments["pMemoryUnmapInfo"].memory)

    def _unmap(self, memory: int) -> None:
        if mapping := self._mappings.pop(memory, None):
            mapping.is_mapped = False
