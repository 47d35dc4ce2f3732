"""Answers a script's queries for `Recorder`, in a driver's place."""

from collections import Counter
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

from vkcapture import schema
from vkcapture.api import profile
from vkcapture.api import structs as vk
from vkcapture.api.arguments import build, layout_of, length_of
from vkcapture.api.errors import UsageError, VulkanError
from vkcapture.api.interface import Signature
from vkcapture.format.values import Struct
from vkcapture.schema import support
from vkcapture.schema.enums import (
    ColorSpaceKHR,
    CompositeAlphaFlagsKHR,
    Format,
    ImageUsageFlags,
    PipelineCreateFlags,
    PresentModeKHR,
    Result,
    ShaderCodeTypeEXT,
    SurfaceTransformFlagsKHR,
)

Arguments = dict[str, Any]

_QUEUES = 4
_SURFACE_FORMATS = (Format.B8G8R8A8_SRGB, Format.B8G8R8A8_UNORM, Format.R8G8B8A8_SRGB, Format.R8G8B8A8_UNORM)
# What only running the work could tell.
_NEED_A_DEVICE = frozenset({"vkGetEventStatus"})
_ADDRESS_BITS = 32
"""Each allocation has its own range of device addresses, of this many bits."""


def _extensions(names: Iterable[str]) -> tuple[Struct, ...]:
    return tuple(vk.ExtensionProperties(extensionName=name, specVersion=1) for name in sorted(names))


def _filled(asked: Struct | None, type_name: str, fill: Callable[[str], Any]) -> Struct:
    """A structure and the chain that the script asked for."""
    answer = fill(type_name)
    chain = tuple(fill(link.type_name) for link in (asked and asked.pNext) or ())
    return type(answer)((answer[0], chain or None, *answer[2:]))  # type: ignore[no-any-return]


def _image_format_properties(format: int) -> Any:
    if not support.supports_format(format):
        raise VulkanError("the format is not supported", Result.ERROR_FORMAT_NOT_SUPPORTED)
    side = support.LIMITS["maxImageDimension2D"]
    return vk.ImageFormatProperties(
        maxExtent=(side, side, support.LIMITS["maxImageDimension3D"]),
        maxMipLevels=side.bit_length(),
        maxArrayLayers=support.LIMITS["maxImageArrayLayers"],
        sampleCounts=support.SAMPLE_COUNTS,
        maxResourceSize=2**31,
    )


def _surface_capabilities() -> Any:
    usage, side = ImageUsageFlags, support.LIMITS["maxImageDimension2D"]
    return vk.SurfaceCapabilitiesKHR(
        minImageCount=2,
        maxImageCount=8,
        currentExtent=(2**32 - 1, 2**32 - 1),
        minImageExtent=(1, 1),
        maxImageExtent=(side, side),
        maxImageArrayLayers=1,
        supportedTransforms=SurfaceTransformFlagsKHR.IDENTITY_KHR,
        currentTransform=SurfaceTransformFlagsKHR.IDENTITY_KHR,
        supportedCompositeAlpha=CompositeAlphaFlagsKHR.OPAQUE_KHR,
        supportedUsageFlags=usage.COLOR_ATTACHMENT | usage.TRANSFER_SRC | usage.TRANSFER_DST | usage.STORAGE,
    )


def _queue_family(flags: int) -> Any:
    return vk.QueueFamilyProperties(
        queueFlags=flags, queueCount=_QUEUES, timestampValidBits=64, minImageTransferGranularity=(1, 1, 1)
    )


def _flatten(arguments: Arguments) -> Arguments:
    """Later forms of a query pass in one structure what the first form passed as parameters."""
    flat = dict(arguments)
    for name, value in arguments.items():
        if name.endswith("Info") and name != "pCreateInfo" and isinstance(value, Struct):
            flat |= {field.name: member for field, member in zip(value.type_fields, value, strict=True)}
    return flat


def _wrapped(type_name: str, answer: Any, asked: Struct | None) -> Any:
    """Later forms of a query give the first form's answer inside an extensible structure."""
    if not isinstance(answer, Struct) or answer.type_name == type_name:
        return answer
    return build(type_name, {"pNext": asked and asked.pNext, layout_of(type_name)[2][0].name: answer})


class DeviceModel:
    def __init__(self, changes: profile.Changes = ()) -> None:
        self._ids = count(1)
        self._known: dict[tuple[Any, ...], int] = {}
        self._acquired: Counter[int] = Counter()
        self._addresses: dict[int, int] = {}
        self.create_infos: dict[int, Struct] = {}
        self._queries: dict[str, Callable[[Arguments], Any]] = {
            "vkEnumerateInstanceVersion": lambda _: profile.API_VERSION,
            "vkEnumerateInstanceLayerProperties": lambda _: (),
            "vkEnumerateInstanceExtensionProperties": lambda _: _extensions(support.INSTANCE_EXTENSIONS),
            "vkEnumerateDeviceExtensionProperties": lambda _: _extensions(support.DEVICE_EXTENSIONS),
            "vkEnumeratePhysicalDevices": lambda a: (self._stable_id(a["instance"]),),
            "vkGetDeviceQueue": lambda a: self._stable_id(a["device"], a["queueFamilyIndex"], a["queueIndex"]),
            "vkGetPhysicalDeviceFeatures": lambda _: profile.features("VkPhysicalDeviceFeatures"),
            "vkGetPhysicalDeviceFeatures2": lambda a: _filled(
                a["pFeatures"], "VkPhysicalDeviceFeatures2", profile.features
            ),
            "vkGetPhysicalDeviceProperties": lambda _: profile.properties("VkPhysicalDeviceProperties", changes),
            "vkGetPhysicalDeviceProperties2": lambda a: _filled(
                a["pProperties"], "VkPhysicalDeviceProperties2", lambda name: profile.properties(name, changes)
            ),
            "vkGetPhysicalDeviceMemoryProperties": lambda _: profile.memory_properties(),
            "vkGetPhysicalDeviceQueueFamilyProperties": lambda _: tuple(
                map(_queue_family, profile.queue_flags(changes))
            ),
            "vkGetPhysicalDeviceFormatProperties": lambda a: profile.format_properties(a["format"]),
            "vkGetPhysicalDeviceImageFormatProperties": lambda a: _image_format_properties(a["format"]),
            "vkGetBufferMemoryRequirements": lambda a: profile.memory_requirements(self._info(a["buffer"])),
            "vkGetImageMemoryRequirements": lambda a: profile.memory_requirements(self._info(a["image"])),
            "vkGetDeviceBufferMemoryRequirements": lambda a: profile.memory_requirements(a["pCreateInfo"]),
            "vkGetDeviceImageMemoryRequirements": lambda a: profile.memory_requirements(a["pCreateInfo"]),
            "vkGetImageSubresourceLayout": self._subresource_layout,
            "vkGetRenderAreaGranularity": lambda _: vk.Extent2D(width=1, height=1),
            "vkGetDescriptorSetLayoutSupport": lambda _: vk.DescriptorSetLayoutSupport(supported=True),
            "vkGetPhysicalDeviceToolProperties": lambda _: (),
            "vkMapMemory": lambda _: None,
            "vkGetPhysicalDeviceSurfaceSupportKHR": lambda _: 1,
            "vkGetPhysicalDeviceSurfaceCapabilitiesKHR": lambda _: _surface_capabilities(),
            "vkGetPhysicalDeviceSurfacePresentModesKHR": lambda _: (int(PresentModeKHR.FIFO_KHR),),
            "vkGetPhysicalDeviceSurfaceFormatsKHR": lambda _: tuple(
                vk.SurfaceFormatKHR(format=format, colorSpace=ColorSpaceKHR.SRGB_NONLINEAR_KHR)
                for format in _SURFACE_FORMATS
            ),
            "vkGetSwapchainImagesKHR": lambda a: tuple(
                self._stable_id(a["swapchain"], n) for n in range(self._info(a["swapchain"]).minImageCount)
            ),
            "vkAcquireNextImageKHR": self._acquire,
        }

    def answer(self, signature: Signature, arguments: Arguments) -> int:
        """Stores the command's outputs in `arguments`, and returns its result."""
        match signature.command.canonical:
            case "vkBindBufferMemory":
                self._place(arguments["buffer"], arguments["memory"], arguments["memoryOffset"])
            case "vkBindBufferMemory2":
                for info in arguments["pBindInfos"]:
                    self._place(info.buffer, info.memory, info.memoryOffset)
            case "vkGetBufferDeviceAddress":
                if (buffer := arguments["pInfo"].buffer) not in self._addresses:
                    raise UsageError(f"buffer {buffer} has no address, as it is bound to no memory")
                return self._addresses[buffer]
            case "vkCreateGraphicsPipelines" | "vkCreateComputePipelines":
                return self._create_pipelines(arguments)
            case "vkCreateShadersEXT":
                binary = [info.codeType == ShaderCodeTypeEXT.BINARY_EXT for info in arguments["pCreateInfos"]]
                arguments["pShaders"] = tuple(0 if refused else next(self._ids) for refused in binary)
                return Result.INCOMPATIBLE_SHADER_BINARY_EXT if any(binary) else 0
            case _:
                self._fill_outputs(signature, arguments)
        return 0

    def _create_pipelines(self, arguments: Arguments) -> int:
        """As under the layer, a stage that has only a module identifier fails, so that the script supplies SPIR-V."""
        infos = arguments["pCreateInfos"]
        made = [0] * len(infos)
        for position, info in enumerate(infos):
            stages = [info.stage] if hasattr(info, "stage") else info.pStages or ()
            flags = (info.chained("VkPipelineCreateFlags2CreateInfo") or info).flags
            if all(stage.module or stage.chained("VkShaderModuleCreateInfo") for stage in stages):
                made[position] = next(self._ids)
            elif flags & PipelineCreateFlags.EARLY_RETURN_ON_FAILURE:
                break
        arguments["pPipelines"] = tuple(made)
        return 0 if all(made) else Result.PIPELINE_COMPILE_REQUIRED

    def _place(self, buffer: int, memory: int, offset: int) -> None:
        self._addresses[buffer] = (memory << _ADDRESS_BITS) + offset

    def _fill_outputs(self, signature: Signature, arguments: Arguments) -> None:
        command, outputs = signature.command.canonical, signature.outputs
        if not outputs and command not in _NEED_A_DEVICE:
            return
        query = self._queries.get(command) or self._queries.get(command.replace("2", ""))
        if query:
            (output,) = outputs
            answer, asked = query(_flatten(arguments)), arguments[output.name]
            if signature.counter:
                arguments[signature.counter] = len(answer)
                arguments[output.name] = tuple(_wrapped(output.type, element, None) for element in answer)
            else:
                arguments[output.name] = _wrapped(output.type, answer, asked)
        elif len(outputs) == 1 and outputs[0].type in schema.handles and not signature.counter:
            length = length_of(outputs[0], arguments)
            made = next(self._ids) if length is None else tuple(next(self._ids) for _ in range(length))
            arguments[outputs[0].name] = made
            if isinstance(made, int) and "pCreateInfo" in arguments:
                self.create_infos[made] = arguments["pCreateInfo"]
        else:
            raise VulkanError(f"Recorder executes nothing, so it cannot answer {signature.command.name}")

    def _stable_id(self, *key: int) -> int:
        if key not in self._known:
            self._known[key] = next(self._ids)
        return self._known[key]

    def _info(self, handle: int) -> Struct:
        if handle not in self.create_infos:
            raise UsageError(f"{handle} is not an object that this Recorder made")
        return self.create_infos[handle]

    def _acquire(self, arguments: Arguments) -> int:
        swapchain = arguments["swapchain"]
        self._acquired[swapchain] += 1
        return (self._acquired[swapchain] - 1) % int(self._info(swapchain).minImageCount)

    def _subresource_layout(self, arguments: Arguments) -> Any:
        subresource: Any = getattr(arguments["pSubresource"], "imageSubresource", arguments["pSubresource"])
        offset, size, row, array, depth = profile.image_layouts(self._info(arguments["image"]))[subresource.mipLevel]
        offset += subresource.arrayLayer * array
        return vk.SubresourceLayout(offset=offset, size=size, rowPitch=row, arrayPitch=array, depthPitch=depth)
