"""An instance, a device and a queue, and the lifetime of whatever is made on them."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any, Self

from vkcapture import schema
from vkcapture.api import structs as vk
from vkcapture.api.arguments import build, layout_of
from vkcapture.api.errors import UsageError, VulkanError
from vkcapture.api.interface import Vulkan
from vkcapture.schema.enums import MemoryAllocateFlags, MemoryPropertyFlags, ObjectType, QueueFlags

_CORE_FEATURES = ("VkPhysicalDeviceFeatures", *(f"VkPhysicalDeviceVulkan1{minor}Features" for minor in "123"))
_LATEST_FEATURES = "VkPhysicalDeviceVulkan14Features"
_WANTED_EXTENSIONS = (
    "VK_EXT_debug_utils",
    "VK_EXT_debug_report",
    "VK_KHR_surface",
    "VK_EXT_headless_surface",
    "VK_KHR_xlib_surface",
)


class Gpu:
    """A device on the first physical device. `features` are member names, such as "depthClamp".

    It asks for Vulkan 1.3, or for 1.4 if a feature of that version is wanted without its extension.
    """

    def __init__(
        self,
        api: Vulkan,
        name: str = "script",
        *,
        features: Sequence[str] = (),
        extensions: Sequence[str] = (),
        queues: int = 1,
    ) -> None:
        self.api, self.enabled = api, frozenset((*features, *extensions))
        structures = _feature_structures(features, extensions)
        version = 1 << 22 | (4 if _LATEST_FEATURES in structures else 3) << 12
        self.cleanup = ExitStack()
        self.setup: list[Callable[[int], None]] = []
        """Work that new objects need, which goes first in the next submit."""
        offered = {extension.extensionName for extension in api.vkEnumerateInstanceExtensionProperties()}
        self.instance_extensions = [extension for extension in _WANTED_EXTENSIONS if extension in offered]
        self.instance: int = api.vkCreateInstance(
            {
                "pApplicationInfo": {"pApplicationName": name, "apiVersion": version},
                "ppEnabledExtensionNames": self.instance_extensions,
            }
        )
        with ExitStack() as undo:
            undo.callback(api.vkDestroyInstance, self.instance)
            self._create_device(structures, extensions, queues)
            self.cleanup = undo.pop_all()
        self.cleanup.callback(api.vkDestroyDevice, self.device)
        self.queues: list[int] = [api.vkGetDeviceQueue(self.device, self.queue_family, n) for n in range(queues)]
        self.queue = self.queues[0]
        self.command_pool = self.create("CommandPool", queueFamilyIndex=self.queue_family)
        self._memory_types = api.vkGetPhysicalDeviceMemoryProperties(self.physical_device).memoryTypes

    def _create_device(self, features: dict[str, Any], extensions: Sequence[str], queues: int) -> None:
        self.physical_device: int = self.api.vkEnumeratePhysicalDevices(self.instance)[0]
        families = self.api.vkGetPhysicalDeviceQueueFamilyProperties(self.physical_device)
        self.queue_family = next(n for n, family in enumerate(families) if family.queueFlags & QueueFlags.GRAPHICS)
        self.device: int = self.api.vkCreateDevice(
            self.physical_device,
            {
                "pNext": [structure for name, structure in features.items() if name != _CORE_FEATURES[0]],
                "pQueueCreateInfos": [{"queueFamilyIndex": self.queue_family, "pQueuePriorities": [1.0] * queues}],
                "ppEnabledExtensionNames": extensions,
                "pEnabledFeatures": features.get(_CORE_FEATURES[0]),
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

    def allocate(self, requirements: Any, properties: MemoryPropertyFlags, *chain: Any) -> int:
        for index, memory_type in enumerate(self._memory_types):
            if requirements.memoryTypeBits >> index & 1 and memory_type.propertyFlags & properties == properties:
                addressable = vk.MemoryAllocateFlagsInfo(flags=MemoryAllocateFlags.DEVICE_ADDRESS)
                info = {
                    "pNext": [*chain, addressable] if "bufferDeviceAddress" in self.enabled else chain,
                    "allocationSize": requirements.size,
                    "memoryTypeIndex": index,
                }
                memory: int = self.api.vkAllocateMemory(self.device, info)
                self.cleanup.callback(self.api.vkFreeMemory, self.device, memory)
                return memory
        raise VulkanError(f"the device has no suitable memory that is {properties.name}")


def _feature_structures(features: Sequence[str], extensions: Sequence[str]) -> dict[str, Any]:
    """By type. A feature goes into the core's structure if it can, as that may not be chained with an extension's."""
    of_extensions = [
        row.name
        for row in (schema.structs.values() if extensions else ())
        if "VkPhysicalDeviceFeatures2" in row.extends and not set(extensions).isdisjoint(row.extensions)
    ]
    structures, left = {}, set(features)
    for name in (*_CORE_FEATURES, *of_extensions, _LATEST_FEATURES):
        if taken := left.intersection(member.name for member, _ in layout_of(name)):
            structures[name] = build(name, dict.fromkeys(taken, True))
            left -= taken
    if left:
        raise UsageError(f"Vulkan with these extensions has no feature {', '.join(sorted(left))}")
    return structures
