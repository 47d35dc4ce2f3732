"""Vulkan on the system's loader."""

import ctypes
import sys
from typing import Any

from vkcapture import schema
from vkcapture.api import structs as vk
from vkcapture.api.arguments import build, layout_of, length_of, scalar_ctype
from vkcapture.api.errors import VulkanError
from vkcapture.api.interface import MappedMemory, Signature, Vulkan
from vkcapture.api.native import Arena, ctype, from_native
from vkcapture.format.values import Struct
from vkcapture.schema.enums import (
    DebugUtilsMessageSeverityFlagsEXT,
    DebugUtilsMessageTypeFlagsEXT,
    DescriptorType,
    Result,
    ValidationFeatureEnableEXT,
)
from vkcapture.schema.model import Command, Member

_LOADERS = {"win32": "vulkan-1.dll", "darwin": "libvulkan.1.dylib"}
_VALIDATION_LAYER = "VK_LAYER_KHRONOS_validation"
_Callback = ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_uint32, ctypes.c_uint32, ctypes.c_void_p, ctypes.c_void_p)


class _HostMemory(MappedMemory):
    def __init__(self, address: int, size: int) -> None:
        super().__init__(size)
        self._address = address

    def _write(self, offset: int, data: bytes) -> None:
        ctypes.memmove(self._address + offset, data, len(data))

    def _read(self, offset: int, size: int) -> bytes:
        return ctypes.string_at(self._address + offset, size)


class Driver(Vulkan):
    """With `validation`, the Khronos layer checks every call, synchronisation included, and fills `messages`.

    With `abort` as well, a call in which it finds an error does not reach the driver, and raises `VulkanError`.
    """

    def __init__(self, *, validation: bool = False, abort: bool = False) -> None:
        super().__init__()
        name = _LOADERS.get(sys.platform, "libvulkan.so.1")
        try:
            self._find = ctypes.CDLL(name).vkGetInstanceProcAddr
        except OSError:
            raise VulkanError(f"the Vulkan loader ({name}) is not installed") from None
        self._find.restype, self._find.argtypes = ctypes.c_void_p, (ctypes.c_void_p, ctypes.c_char_p)
        self.messages: list[str] = []
        self._validation, self._abort = validation or abort, abort
        self._objections: list[str] = []
        self._callback = _Callback(self._collect)
        self._functions: dict[tuple[int | None, str], Any] = {}
        self._instance_of: dict[int, int] = {}
        self._messengers: dict[int, int] = {}
        self._templates: dict[int, Struct] = {}

    def _mapping(self, memory: int, offset: int, size: int, address: int) -> MappedMemory:
        return _HostMemory(address, size)

    def _execute(self, signature: Signature, arguments: dict[str, Any]) -> int | None:
        command = signature.command.canonical
        if command == "vkCreateInstance" and self._validation:
            arguments["pCreateInfo"] = self._with_validation(arguments["pCreateInfo"])
        elif command == "vkDestroyInstance" and arguments["instance"] in self._messengers:
            # The messenger in the instance's own chain reports from here on.
            self.vkDestroyDebugUtilsMessengerEXT(arguments["instance"], self._messengers.pop(arguments["instance"]))
        elif "descriptorUpdateTemplate" in arguments and "pData" in arguments:
            template = self._templates[arguments["descriptorUpdateTemplate"]]
            arguments["pData"] = _template_data(template, arguments["pData"])

        result = self._run(signature, arguments)

        if command == "vkCreateInstance" and self._validation and result == Result.SUCCESS:
            instance = arguments["pInstance"]
            self._messengers[instance] = self.vkCreateDebugUtilsMessengerEXT(instance, self._messenger_info())
        elif command == "vkCreateDescriptorUpdateTemplate":
            self._templates[arguments["pDescriptorUpdateTemplate"]] = arguments["pCreateInfo"]
        elif command == "vkDestroyInstance":
            self._functions.clear()
        return result

    def _run(self, signature: Signature, arguments: dict[str, Any]) -> int | None:
        command, arena = signature.command, Arena()
        first = command.params[0]
        instance = self._instance_of.get(arguments[first.name]) if first.type in schema.handles else None
        function = self._function(instance, command)
        outputs = {output.name for output in signature.outputs}
        natives = {
            parameter.name: None
            if parameter.name in outputs
            else arena.argument(parameter, field, arguments[parameter.name])
            for parameter, field in layout_of(command.name)
        }
        count = (
            ctype(next(p.type for p in command.params if p.name == signature.counter))() if signature.counter else None
        )
        if signature.counter and count is not None:
            natives[signature.counter] = ctypes.addressof(count)
            function(*natives.values())
            arguments[signature.counter] = count.value
        blocks = [_output_block(arena, output, arguments) for output in signature.outputs]
        natives |= {output.name: arena.keep(block) for output, block in zip(signature.outputs, blocks, strict=True)}
        result: int | None = function(*natives.values())
        if self._objections:
            objection, self._objections = self._objections[0], []
            raise VulkanError(f"{command.name} was aborted: {objection}", Result.ERROR_VALIDATION_FAILED)

        for output, block in zip(signature.outputs, blocks, strict=True):
            length = count.value if count is not None and output.length else None
            if output.type == "void" and output.length:
                arguments[output.name] = bytes(block)[:length]
                continue
            values = tuple(from_native(output.type, element) for element in block[:length])
            arguments[output.name] = values if output.length else values[0]
            if output.type in schema.handles and schema.handles[output.type].dispatchable:
                self._instance_of |= {handle: instance or handle for handle in values}
        return result

    def _function(self, instance: int | None, command: Command) -> Any:
        if (instance, command.name) not in self._functions:
            address = self._find(instance, command.name.encode())
            if not address:
                needs = " or ".join(filter(None, (command.version, *command.extensions)))
                cause = f"it needs {needs}" if instance else "its first argument is not a handle from this Driver"
                raise VulkanError(f"{command.name} is not available: {cause}")
            returns = None if command.returns == "void" else scalar_ctype(command.returns)
            types = (ctypes.c_void_p if p.pointers or p.dimensions else ctype(p.type) for p in command.params)
            self._functions[instance, command.name] = ctypes.CFUNCTYPE(returns, *types)(address)
        return self._functions[instance, command.name]

    def _with_validation(self, info: Struct) -> Any:
        if all(layer.layerName != _VALIDATION_LAYER for layer in self.vkEnumerateInstanceLayerProperties()):
            raise VulkanError("the Khronos validation layer is not installed (Debian: vulkan-validationlayers)")
        features = vk.ValidationFeaturesEXT(
            pEnabledValidationFeatures=[ValidationFeatureEnableEXT.SYNCHRONIZATION_VALIDATION_EXT]
        )
        extensions = (*(info.ppEnabledExtensionNames or ()), "VK_EXT_debug_utils", "VK_EXT_validation_features")
        return vk.InstanceCreateInfo(
            pNext=[*(info.pNext or ()), features, self._messenger_info()],
            flags=info.flags,
            pApplicationInfo=info.pApplicationInfo,
            ppEnabledLayerNames=list(dict.fromkeys((*(info.ppEnabledLayerNames or ()), _VALIDATION_LAYER))),
            ppEnabledExtensionNames=list(dict.fromkeys(extensions)),
        )

    def _messenger_info(self) -> Any:
        severity = DebugUtilsMessageSeverityFlagsEXT
        return vk.DebugUtilsMessengerCreateInfoEXT(
            messageSeverity=severity.WARNING_EXT | severity.ERROR_EXT,
            messageType=DebugUtilsMessageTypeFlagsEXT.VALIDATION_EXT,
            pfnUserCallback=ctypes.cast(self._callback, ctypes.c_void_p).value,
        )

    def _collect(self, severity: int, _types: int, data: int, _user: int) -> int:
        message = ctype("VkDebugUtilsMessengerCallbackDataEXT").from_address(data).pMessage
        text = ctypes.string_at(message).decode(errors="replace")
        self.messages.append(text)
        if aborts := self._abort and severity == DebugUtilsMessageSeverityFlagsEXT.ERROR_EXT:
            self._objections.append(text)
        return aborts


def _output_block(arena: Arena, output: Member, arguments: dict[str, Any]) -> Any:
    """Room for an output. A structure that the script passed for it says which chain to fill."""
    length = length_of(output, arguments)
    length = 1 if length is None else length
    if output.type == "void" and output.length:
        return ctypes.create_string_buffer(length)
    if output.type not in schema.structs or output.pointers > 1:
        return (ctype(output.type) * length)()
    given = arguments[output.name]
    templates = [given] if isinstance(given, Struct) else list(given or ())
    return arena.array(output.type, (templates + [build(output.type, {})] * length)[:length])


def _template_data(template: Struct, writes: tuple[Struct, ...]) -> bytes:
    """Lays out one write for each of the template's entries where that entry says."""
    data = bytearray()
    for entry, write in zip(template.pDescriptorUpdateEntries, writes, strict=True):
        if entry.descriptorType == DescriptorType.INLINE_UNIFORM_BLOCK:
            pieces = [link.pData for link in write.pNext]
        else:
            arrays = (("VkDescriptorImageInfo", write.pImageInfo), ("VkDescriptorBufferInfo", write.pBufferInfo))
            type_name, values = next((pair for pair in arrays if pair[1]), ("VkBufferView", write.pTexelBufferView))
            pieces = [bytes(Arena().array(type_name, [value])) for value in values]
        for position, piece in enumerate(pieces):
            start = entry.offset + position * entry.stride
            data += bytes(max(start + len(piece) - len(data), 0))
            data[start : start + len(piece)] = piece
    return bytes(data)
