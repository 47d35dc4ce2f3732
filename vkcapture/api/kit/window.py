"""A swapchain, on a headless surface where one has the format and else on an X11 window."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from vkcapture.api.errors import VulkanError
from vkcapture.api.kit.commands import Commands
from vkcapture.api.kit.gpu import Gpu
from vkcapture.api.kit.resources import Image
from vkcapture.schema.enums import (
    CompositeAlphaFlagsKHR,
    Format,
    ImageLayout,
    ImageUsageFlags,
    PipelineStageFlags,
    PresentModeKHR,
)

_FOREVER = 2**64 - 1
_PRESENTED = ImageLayout.PRESENT_SRC_KHR


class Window:
    """The `Gpu` needs the extension VK_KHR_swapchain. `members` are those of `VkSwapchainCreateInfoKHR`."""

    def __init__(self, gpu: Gpu, size: tuple[int, int], format: Format = Format.B8G8R8A8_SRGB, **members: Any) -> None:
        self._gpu, api = gpu, gpu.api
        surface = _surface(gpu, size, format)
        capabilities = api.vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu.physical_device, surface)
        usage = members.pop("imageUsage", None)
        self.swapchain = gpu.create(
            "SwapchainKHR",
            surface=surface,
            minImageCount=capabilities.minImageCount,
            imageFormat=format,
            imageExtent=size,
            imageArrayLayers=1,
            imageUsage=usage or ImageUsageFlags.COLOR_ATTACHMENT | ImageUsageFlags.TRANSFER_SRC,
            preTransform=capabilities.currentTransform,
            compositeAlpha=CompositeAlphaFlagsKHR.OPAQUE_KHR,
            presentMode=PresentModeKHR.FIFO_KHR,
            **members,
        )
        self.images = [
            Image(gpu, format, size, f"swapchain image {number}", usage=usage, layout=_PRESENTED, handle=handle)
            for number, handle in enumerate(api.vkGetSwapchainImagesKHR(gpu.device, self.swapchain))
        ]
        self._acquired = gpu.create("Semaphore")
        self._drawn = [gpu.create("Semaphore") for _ in self.images]
        gpu.cleanup.callback(api.vkDeviceWaitIdle, gpu.device)

    @contextmanager
    def frame(self, chain: Any = None) -> Iterator[tuple[Commands, Image]]:
        """Acquires an image. At the end of the block the commands are submitted and the image is presented.

        `chain` extends the present.
        """
        gpu = self._gpu
        index = gpu.api.vkAcquireNextImageKHR(gpu.device, self.swapchain, _FOREVER, self._acquired)
        with Commands(gpu) as commands:
            commands.submit_info = {
                "pWaitSemaphores": [self._acquired],
                "pWaitDstStageMask": [PipelineStageFlags.COLOR_ATTACHMENT_OUTPUT],
                "pSignalSemaphores": [self._drawn[index]],
            }
            yield commands, self.images[index]
        gpu.api.vkQueuePresentKHR(
            gpu.queue,
            {
                "pNext": chain,
                "pWaitSemaphores": [self._drawn[index]],
                "pSwapchains": [self.swapchain],
                "pImageIndices": [index],
            },
        )


def _surface(gpu: Gpu, size: tuple[int, int], format: Format) -> int:
    api, physical_device = gpu.api, gpu.physical_device
    for headless in (True, False) if "VK_EXT_headless_surface" in gpu.instance_extensions else (False,):
        surface: int = api.vkCreateHeadlessSurfaceEXT(gpu.instance, {}) if headless else _x11_surface(gpu, size)
        gpu.cleanup.callback(api.vkDestroySurfaceKHR, gpu.instance, surface)
        if api.vkGetPhysicalDeviceSurfaceSupportKHR(physical_device, gpu.queue_family, surface) and any(
            found.format == format for found in api.vkGetPhysicalDeviceSurfaceFormatsKHR(physical_device, surface)
        ):
            return surface
    raise VulkanError(f"the device cannot present {format.name} here")


def _x11_surface(gpu: Gpu, size: tuple[int, int]) -> int:
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError:
        raise VulkanError("the driver has no suitable headless surface, and libX11 is not installed") from None
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    xlib.XDefaultRootWindow.restype = xlib.XCreateSimpleWindow.restype = ctypes.c_ulong
    display = ctypes.c_void_p(xlib.XOpenDisplay(None))
    if not display:
        raise VulkanError("the driver has no suitable headless surface, and no X display is open: set DISPLAY")
    gpu.cleanup.callback(xlib.XCloseDisplay, display)
    root, black = ctypes.c_ulong(xlib.XDefaultRootWindow(display)), ctypes.c_ulong(0)
    window = xlib.XCreateSimpleWindow(display, root, 0, 0, *size, 0, black, black)
    xlib.XMapWindow(display, ctypes.c_ulong(window))
    xlib.XSync(display, False)
    return int(gpu.api.vkCreateXlibSurfaceKHR(gpu.instance, {"dpy": display.value, "window": window}))
