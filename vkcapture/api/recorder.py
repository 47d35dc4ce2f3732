"""Vulkan with no driver: each call is written to a capture, as the layer would have written it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any

from vkcapture import schema
from vkcapture.api import profile
from vkcapture.api.errors import UsageError, VulkanError
from vkcapture.api.interface import MappedMemory, Signature, Vulkan
from vkcapture.api.model import DeviceModel
from vkcapture.format import Blob, Call, CaptureWriter, Fact, FrameEnd, MemoryWrite, Note, Struct
from vkcapture.format.values import schema_class
from vkcapture.schema.enums import FrameBoundaryFlagsEXT, ImageAspectFlags, ImageTiling
from vkcapture.schema.properties import core_version, noted_members, property_structures

_THREAD = 1


class _RecordedMemory(MappedMemory):
    def __init__(self, writer: CaptureWriter, memory: int, offset: int, size: int) -> None:
        super().__init__(size)
        self._writer, self._memory, self._offset = writer, memory, offset

    def _write(self, offset: int, data: bytes) -> None:
        self._writer.write(MemoryWrite(self._memory, self._offset + offset, Blob.of(data), False))

    def _read(self, offset: int, size: int) -> bytes:
        raise VulkanError("Recorder executes nothing, so memory cannot be read; replay the capture instead")


@dataclass
class _Device:
    handle: int
    submits_are_frames: bool
    has_open_frame: bool = False


class Recorder(Vulkan):
    """Writes the capture at `path`. The same calls give the same file. Use it from one thread.

    `properties` changes what the device reports: limits and members of property structures, by name.
    `otherQueueFlags` among them adds a second queue family.
    """

    def __init__(
        self, path: str | PathLike[str], *, program: str = "python", properties: Mapping[str, int] | None = None
    ) -> None:
        super().__init__()
        self._changes = _checked_changes(properties) if properties else ()
        self._writer = CaptureWriter(path, program=program)
        self._model = DeviceModel(self._changes)
        self._instances: dict[int, Note] = {}
        """By the instance, and by its physical device."""
        self._devices: dict[int, _Device] = {}
        self._device_of_queue: dict[int, _Device] = {}
        self._frames = 0
        self._closed = False

    def close(self) -> None:
        super().close()
        for device in self._devices.values():
            if device.has_open_frame:
                self._end_frame(device, "exit")
        self._writer.close()
        self._closed = True

    def _mapping(self, memory: int, offset: int, size: int, address: int) -> MappedMemory:
        return _RecordedMemory(self._writer, memory, offset, size)

    def _execute(self, signature: Signature, arguments: dict[str, Any]) -> int | None:
        command = signature.command
        if self._closed:
            raise VulkanError(f"{command.name} was called after the Recorder was closed")
        answer = self._model.answer(signature, arguments)
        result = None if command.returns == "void" else int(answer)
        args = schema_class(command.name)(arguments.values())
        self._writer.write(Call(0, command.name, command.canonical, _THREAD, result, args))
        self._follow(command.canonical, args)
        return result

    def _follow(self, command: str, args: Struct) -> None:
        """Writes the notes, facts and frame ends that follow a call."""
        match command:
            case "vkCreateInstance":
                self._instances[args.pInstance] = _instance_note(args.pInstance, args.pCreateInfo)
                self._writer.write(self._instances[args.pInstance])
            case "vkEnumeratePhysicalDevices" if args.instance in self._instances:
                self._instances.update(dict.fromkeys(args.pPhysicalDevices or (), self._instances[args.instance]))
            case "vkCreateDevice":
                marks_frames = "VK_EXT_frame_boundary" in (args.pCreateInfo.ppEnabledExtensionNames or ())
                self._devices[args.pDevice] = _Device(args.pDevice, submits_are_frames=not marks_frames)
                instance = self._instances.get(args.physicalDevice)
                self._writer.write(_device_note(args.pDevice, args.pCreateInfo, instance, self._changes))
            case "vkGetDeviceQueue" | "vkGetDeviceQueue2":
                self._device_of_queue[args.pQueue] = self._devices[args.device]
            case "vkCreateImage":
                self._writer.write(_image_fact(args.pImage, args.pCreateInfo))
            case "vkCreateSwapchainKHR":
                self._devices[args.device].submits_are_frames = False
            case "vkQueuePresentKHR":
                self._end_frame(self._device_of_queue[args.queue], "present")
            case "vkQueueSubmit" | "vkQueueSubmit2":
                device = self._device_of_queue[args.queue]
                device.has_open_frame = True
                marks = (submit.chained("VkFrameBoundaryEXT") for submit in args.pSubmits or ())
                if any(mark and mark.flags & FrameBoundaryFlagsEXT.FRAME_END_EXT for mark in marks):
                    self._end_frame(device, "boundary")
                elif device.submits_are_frames:
                    self._end_frame(device, "submit")

    def _end_frame(self, device: _Device, reason: str) -> None:
        self._frames += 1
        device.has_open_frame = False
        self._writer.write(FrameEnd(self._frames, device.handle, reason))


def _instance_note(instance: int, info: Struct) -> Note:
    application = info.pApplicationInfo
    return Note(
        "instance",
        {
            "instance": instance,
            "application": application and application.pApplicationName,
            "engine": application and application.pEngineName,
            "api_version": (application and application.apiVersion) or 1 << 22,
            "extensions": info.ppEnabledExtensionNames or (),
        },
    )


def _checked_changes(properties: Mapping[str, int]) -> profile.Changes:
    rows = (schema.structs["VkPhysicalDeviceLimits"], *property_structures())
    if unknown := set(properties).difference([profile.OTHER_QUEUE], *map(noted_members, rows)):
        raise UsageError(f"the device has no limit or property {', '.join(sorted(unknown))} that is a whole number")
    return tuple(properties.items())


def _properties(version: int, extensions: Sequence[str], changes: profile.Changes) -> dict[str, int]:
    return {
        name: int(getattr(profile.properties(row.name, changes), name))
        for row in property_structures()
        if 0 < core_version(row) <= version or any(each in extensions for each in row.extensions)
        for name in noted_members(row)
    }


def _device_note(device: int, info: Struct, instance: Note | None, changes: profile.Changes) -> Note:
    limits = profile.properties("VkPhysicalDeviceLimits", changes)
    version = min(instance.values["api_version"], profile.API_VERSION) if instance else 0
    return Note(
        "device",
        {
            "device": device,
            "instance": instance and instance.values["instance"],
            "name": profile.NAME,
            "driver": "none",
            "api_version": profile.API_VERSION,
            "extensions": info.ppEnabledExtensionNames or (),
            "features": [name for part in (info.pEnabledFeatures, *(info.pNext or ())) for name in _enabled(part)],
            "limits": {field.name: value for field, value in zip(limits.type_fields, limits, strict=True)},
            "properties": _properties(version, info.ppEnabledExtensionNames or (), changes),
            "queue_flags": profile.queue_flags(changes),
            "format_features": profile.format_features(),
            "subgroup_size": profile.SUBGROUP_SIZE,
            "memory_types": profile.MEMORY_TYPES,
        },
    )


def _enabled(features: Struct | None) -> Iterator[str]:
    if features is not None:
        for field, value in zip(features.type_fields, features, strict=True):
            if isinstance(value, Struct):
                yield from _enabled(value)
            elif field.type == "VkBool32" and value:
                yield field.name


def _image_fact(image: int, info: Struct) -> Fact:
    values = {"image": image, "size": profile.memory_requirements(info).size}
    if info.tiling == ImageTiling.LINEAR:
        layouts = enumerate(profile.image_layouts(info))
        values["layouts"] = [(int(ImageAspectFlags.COLOR), level, 0, *layout) for level, layout in layouts]
    return Fact("image", values)
