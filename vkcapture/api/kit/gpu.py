"""An instance, a device and a queue, and the lifetime of whatever is made on them."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, Self

from vkcapture import schema
from vkcapture.api import structs as vk
from vkcapture.api.arguments import build, layout_of
from vkcapture.api.errors import UsageError, VulkanError
from vkcapture.api.interface import Vulkan
from vkcapture.schema.enums import MemoryPropertyFlags, ObjectType, QueueFlags

_VULKAN_1_3 = 1 << 22 | 3 << 12
_FEATURE_STRUCTURES = ("VkPhysicalDeviceFeatures", *(f"VkPhysicalDeviceVulkan1{minor}Features" for minor in "123"))
_WANTED_EXTENSIONS = ("VK_EXT_debug_utils", "VK_KHR_surface", "VK_EXT_headless_surface", "VK_KHR_xlib_surface")


class Gpu:
    """A Vulkan 1.3 device on the first physical device. `features` are member names, such as "depthClamp"."""

    def __init__(
        self, api: Vulkan, name: str = "script", *, features: Sequence[str] = (), extensions: Sequence[str] = ()
    ) -> None:
        self.api = api
        self.cleanup = ExitStack()
        self.setup: list[Callable[[int], None]] = []
        """Work that new objects need, which goes first in the next submit."""
        offered = {extension.extensionName for extension in api.vkEnumerateInstanceExtensionProperties()}
        self.instance_extensions = [extension for extension in _WANTED_EXTENSIONS if extension in offered]
        self.instance: int = api.vkCreateInstance(
            {
                "pApplicationInfo": {"pApplicationName": name, "apiVersion": _VULKAN_1_3},
                "ppEnabledExtensionNames": self.instance_extensions,
            }
        )
        with ExitStack() as undo:
            undo.callback(api.vkDestroyInstance, self.instance)
            self._create_device(features, extensions)
            self.cleanup = undo.pop_all()
        self.cleanup.callback(api.vkDestroyDevice, self.device)
        self.queue: int = api.vkGetDeviceQueue(self.device, self.queue_family, 0)
        self.command_pool = self.create("CommandPool", queueFamilyIndex=self.queue_family)
        self._memory_types = api.vkGetPhysicalDeviceMemoryProperties(self.physical_device).memoryTypes

    def _create_device(self, features: Sequence[str], extensions: Sequence[str]) -> None:
        self.physical_device: int = self.api.vkEnumeratePhysicalDevices(self.instance)[0]
        families = self.api.vkGetPhysicalDeviceQueueFamilyProperties(self.physical_device)
        self.queue_family = next(n for n, family in enumerate(families) if family.queueFlags & QueueFlags.GRAPHICS)
        core, *later = _feature_structures(features)
        self.device: int = self.api.vkCreateDevice(
            self.physical_device,
            {
                "pNext": [structure for structure in later if any(structure[2:])],
                "pQueueCreateInfos": [{"queueFamilyIndex": self.queue_family, "pQueuePriorities": [1.0]}],
                "ppEnabledExtensionNames": extensions,
                "pEnabledFeatures": core,
            },
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Destroys everything, newest first."""
        self.cleanup.close()

    def create(self, kind: str, /, name: str | None = None, **members: Any) -> int:
        """`create("Sampler", ...)` calls `vkCreateSampler` with those members of its create info."""
        return self.own(kind, getattr(self.api, f"vkCreate{kind}")(self.device, members), name)

    def own(self, kind: str, handle: int, name: str | None = None) -> int:
        """Names an object and destroys it on `close`."""
        self.cleanup.callback(getattr(self.api, f"vkDestroy{kind}"), self.device, handle)
        if name:
            self.name(kind, handle, name)
        return handle

    def name(self, kind: str, handle: int, name: str) -> None:
        object_type = ObjectType[schema.handles[f"Vk{kind}"].object_type.removeprefix("VK_OBJECT_TYPE_")]
        self.api.vkSetDebugUtilsObjectNameEXT(
            self.device, vk.DebugUtilsObjectNameInfoEXT(objectType=object_type, objectHandle=handle, pObjectName=name)
        )

    def allocate(self, requirements: Any, properties: MemoryPropertyFlags) -> int:
        for index, memory_type in enumerate(self._memory_types):
            if requirements.memoryTypeBits >> index & 1 and memory_type.propertyFlags & properties == properties:
                info = {"allocationSize": requirements.size, "memoryTypeIndex": index}
                memory: int = self.api.vkAllocateMemory(self.device, info)
                self.cleanup.callback(self.api.vkFreeMemory, self.device, memory)
                return memory
        raise VulkanError(f"the device has no suitable memory that is {properties.name}")


def _feature_structures(features: Sequence[str]) -> list[Any]:
    members = [{member.name for member, _ in layout_of(structure)} for structure in _FEATURE_STRUCTURES]
    if unknown := set(features).difference(*members):
        raise UsageError(f"Vulkan 1.3 has no feature {', '.join(sorted(unknown))}")
    return [
        build(structure, dict.fromkeys(names.intersection(features), True))
        for structure, names in zip(_FEATURE_STRUCTURES, members, strict=True)
    ]
