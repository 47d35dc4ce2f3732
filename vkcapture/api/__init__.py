"""Vulkan from Python: `Driver` calls the real loader, `Recorder` writes a capture. See docs/scripting.md."""

from vkcapture.api.driver import Driver
from vkcapture.api.errors import UsageError, VulkanError
from vkcapture.api.interface import MappedMemory, Vulkan
from vkcapture.api.recorder import Recorder

__all__ = ["Driver", "MappedMemory", "Recorder", "UsageError", "Vulkan", "VulkanError"]
