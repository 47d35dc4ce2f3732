"""The same calls on lavapipe and on the Recorder's model of a device."""

import pytest

from vkcapture.api import Driver, Recorder, UsageError, VulkanError, kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import (
    BufferUsageFlags,
    Format,
    FormatFeatureFlags,
    ImageTiling,
    ImageType,
    ImageUsageFlags,
    MemoryPropertyFlags,
    Result,
)


@pytest.fixture(params=["driver", "recorder"])
def gpu(request, tmp_path):
    if request.param == "driver":
        request.getfixturevalue("lavapipe")
    with Driver() if request.param == "driver" else Recorder(tmp_path / "a.vkcap") as api, kit.Gpu(api) as made:
        yield made


def test_a_chain_of_outputs_is_filled_in(gpu):
    asked = {"pNext": [vk.PhysicalDeviceVulkan12Features(), vk.PhysicalDeviceVulkan13Features()]}
    features = gpu.api.vkGetPhysicalDeviceFeatures2(gpu.physical_device, pFeatures=asked)
    assert features.features.robustBufferAccess
    assert features.chained("VkPhysicalDeviceVulkan12Features").timelineSemaphore
    assert features.chained("VkPhysicalDeviceVulkan13Features").dynamicRendering


def test_properties_meet_the_specifications_minimums(gpu):
    asked = {"pNext": vk.PhysicalDeviceSubgroupProperties()}
    answer = gpu.api.vkGetPhysicalDeviceProperties2(gpu.physical_device, pProperties=asked)
    properties = answer.properties
    assert properties.deviceName.startswith(("llvmpipe", "vkcapture"))
    assert len(properties.pipelineCacheUUID) == 16
    assert min(properties.limits.maxComputeWorkGroupCount) >= 65535
    assert properties.limits.subPixelPrecisionBits == 8
    assert answer.pNext[0].subgroupSize.bit_count() == 1


def test_enumerations_and_counted_arrays_have_their_true_length(gpu):
    (family,) = gpu.api.vkGetPhysicalDeviceQueueFamilyProperties2(gpu.physical_device)
    assert family.queueFamilyProperties.queueCount >= 1
    memory = gpu.api.vkGetPhysicalDeviceMemoryProperties2(gpu.physical_device).memoryProperties
    assert 0 < len(memory.memoryTypes) == memory.memoryTypeCount < 32
    extensions = gpu.api.vkEnumerateDeviceExtensionProperties(gpu.physical_device)
    assert "VK_KHR_swapchain" in [extension.extensionName for extension in extensions]


def test_later_forms_of_a_query_agree_with_the_first(gpu):
    api, buffer = gpu.api, gpu.create("Buffer", size=1000, usage=BufferUsageFlags.VERTEX_BUFFER)
    first = api.vkGetBufferMemoryRequirements(gpu.device, buffer)
    assert first.size >= 1000
    assert api.vkGetBufferMemoryRequirements2(gpu.device, {"buffer": buffer}).memoryRequirements == first
    assert api.vkGetDeviceQueue2(gpu.device, {}) == gpu.queue
    depth = api.vkGetPhysicalDeviceFormatProperties2(gpu.physical_device, Format.D16_UNORM).formatProperties
    assert depth.optimalTilingFeatures & FormatFeatureFlags.DEPTH_STENCIL_ATTACHMENT


def test_an_error_code_raises_and_another_result_is_returned(gpu):
    assert gpu.api.vkDeviceWaitIdle(gpu.device) is Result.SUCCESS
    unsupported = (Format.ASTC_4x4_SFLOAT_BLOCK, ImageType.TYPE_2D, ImageTiling.LINEAR, ImageUsageFlags.STORAGE)
    with pytest.raises(VulkanError) as raised:
        gpu.api.vkGetPhysicalDeviceImageFormatProperties(gpu.physical_device, *unsupported)
    assert raised.value.result == Result.ERROR_FORMAT_NOT_SUPPORTED


def test_mapped_memory_refuses_access_out_of_range_or_after_unmapping(gpu):
    memory = gpu.allocate(vk.MemoryRequirements(size=256, memoryTypeBits=0xFF), MemoryPropertyFlags.HOST_VISIBLE)
    mapping = gpu.api.vkMapMemory(gpu.device, memory, 64, 2**64 - 1)
    mapping.write(bytes(4), 188)
    with pytest.raises(UsageError, match="4 bytes at offset 189 lie outside the 192 that are mapped"):
        mapping.write(bytes(4), 189)
    gpu.api.vkUnmapMemory(gpu.device, memory)
    with pytest.raises(UsageError, match="no longer mapped"):
        mapping.write(bytes(4))
