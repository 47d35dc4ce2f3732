"""A swapchain, on a headless surface where there is one and else on an X11 window."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager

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


class Window:
    """The `Gpu` needs the extension VK_KHR_swapchain."""

    def __init__(self, gpu: Gpu, size: tuple[int, int], format: Format = Format.B8G8R8A8_SRGB) -> None:
        self._gpu, api = gpu, gpu.api
        if "VK_EXT_headless_surface" in gpu.instance_extensions:
            surface = api.vkCreateHeadlessSurfaceEXT(gpu.instance, {})
        else:
            surface = _x11_surface(gpu, size)
        gpu.cleanup.callback(api.vkDestroySurfaceKHR, gpu.instance, surface)
        if not api.vkGetPhysicalDeviceSurfaceSupportKHR(gpu.physical_device, gpu.queue_family, surface):
            raise VulkanError("the device cannot present here")
        if all(
            found.format != format for found in api.vkGetPhysicalDeviceSurfaceFormatsKHR(gpu.physical_device, surface)
        ):
            raise VulkanError(f"the device cannot present {format.name}")
        capabilities = api.vkGetPhysicalDeviceSurfaceCapabilitiesKHR(gpu.physical_device, surface)
        self._swapchain = gpu.create(
            "SwapchainKHR",
            surface=surface,
            minImageCount=capabilities.minImageCount,
            imageFormat=format,
            imageExtent=size,
            imageArrayLayers=1,
            imageUsage=ImageUsageFlags.COLOR_ATTACHMENT | ImageUsageFlags.TRANSFER_SRC,
            preTransform=capabilities.currentTransform,
            compositeAlpha=CompositeAlphaFlagsKHR.OPAQUE_KHR,
            presentMode=PresentModeKHR.FIFO_KHR,
        )
        self.images = [
            Image(gpu, format, size, f"swapchain image {number}", layout=ImageLayout.PRESENT_SRC_KHR, handle=handle)
            for number, handle in enumerate(api.vkGetSwapchainImagesKHR(gpu.device, self._swapchain))
        ]
        self._acquired = gpu.create("Semaphore")
        self._drawn = [gpu.create("Semaphore") for _ in self.images]
        gpu.cleanup.callback(api.vkDeviceWaitIdle, gpu.device)

    @contextmanager
    def frame(self) -> Iterator[tuple[Commands, Image]]:
        """Acquires an image. At the end of the block the commands are submitted and the image is presented."""
        gpu = self._gpu
        index = gpu.api.vkAcquireNextImageKHR(gpu.device, self._swapchain, _FOREVER, self._acquired)
        with Commands(gpu) as commands:
            commands.submit_info = {
                "pWaitSemaphores": [self._acquired],
                "pWaitDstStageMask": [PipelineStageFlags.COLOR_ATTACHMENT_OUTPUT],
                "pSignalSemaphores": [self._drawn[index]],
            }
            yield commands, self.images[index]
        gpu.api.vkQueuePresentKHR(
            gpu.queue,
            {"pWaitSemaphores": [self._drawn[index]], "pSwapchains": [self._swapchain], "pImageIndices": [index]},
        )


def _x11_surface(gpu: Gpu, size: tuple[int, int]) -> int:
    try:
        xlib = ctypes.CDLL("libX11.so.6")
    except OSError:
        raise VulkanError("the driver has no headless surface, and libX11 is not installed") from None
    xlib.XOpenDisplay.restype = ctypes.c_void_p
    xlib.XDefaultRootWindow.restype = xlib.XCreateSimpleWindow.restype = ctypes.c_ulong
    display = ctypes.c_void_p(xlib.XOpenDisplay(None))
    if not display:
        raise VulkanError("the driver has no headless surface, and no X display is open: set DISPLAY")
    gpu.cleanup.callback(xlib.XCloseDisplay, display)
    root, black = ctypes.c_ulong(xlib.XDefaultRootWindow(display)), ctypes.c_ulong(0)
    window = xlib.XCreateSimpleWindow(display, root, 0, 0, *size, 0, black, black)
    xlib.XMapWindow(display, ctypes.c_ulong(window))
    xlib.XSync(display, False)
    return int(gpu.api.vkCreateXlibSurfaceKHR(gpu.instance, {"dpy": display.value, "window": window}))
