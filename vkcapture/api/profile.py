"""The device that `Recorder` claims to be: what `schema.support` lists, with a desktop GPU's limits."""

from functools import cache, reduce
from operator import or_
from typing import Any

from vkcapture import schema
from vkcapture.api import structs as vk
from vkcapture.api.arguments import build, layout_of
from vkcapture.format.values import Struct
from vkcapture.schema import support
from vkcapture.schema.enums import (
    Format,
    FormatFeatureFlags,
    MemoryHeapFlags,
    MemoryPropertyFlags,
    PhysicalDeviceType,
    QueueFlags,
    ResolveModeFlags,
    ShaderStageFlags,
)

NAME = "vkcapture Recorder"
API_VERSION = support.API_VERSION[0] << 22 | support.API_VERSION[1] << 12
SUBGROUP_SIZE = 16
ALIGNMENT = 64
QUEUE_FLAGS = int(QueueFlags.GRAPHICS | QueueFlags.COMPUTE | QueueFlags.TRANSFER)
OTHER_QUEUE = "otherQueueFlags"
MEMORY_TYPES = (
    int(MemoryPropertyFlags.DEVICE_LOCAL),
    int(MemoryPropertyFlags.DEVICE_LOCAL | MemoryPropertyFlags.HOST_VISIBLE | MemoryPropertyFlags.HOST_COHERENT),
)

_STENCIL_RESOLVE_MODES = ResolveModeFlags.SAMPLE_ZERO | ResolveModeFlags.MIN | ResolveModeFlags.MAX

Changes = tuple[tuple[str, Any], ...]
"""Limits and properties that differ from the usual, by name."""

# Members of the limit and property structures, by name. The rest follow from their names, in `_property`.
_PROPERTIES: dict[str, Any] = {
    **support.LIMITS,
    "apiVersion": API_VERSION,
    "deviceName": NAME,
    "driverName": NAME,
    "deviceType": PhysicalDeviceType.CPU,
    "subgroupSize": SUBGROUP_SIZE,
    "minSubgroupSize": SUBGROUP_SIZE,
    "maxSubgroupSize": SUBGROUP_SIZE,
    "maxViewportDimensions": (support.LIMITS["maxViewportDimensions"],) * 2,
    "viewportBoundsRange": (-32768.0, 32767.0),
    "maxComputeWorkGroupCount": (65535,) * 3,
    "maxComputeWorkGroupSize": (1024, 1024, 64),
    "maxDrawIndexedIndexValue": 2**32 - 1,
    "maxMemoryAllocationSize": 2**31,
    "maxBufferSize": 2**31,
    "maxVertexInputAttributeOffset": 2047,
    "maxVertexInputBindingStride": 2048,
    "maxVertexOutputComponents": 128,
    "maxFragmentInputComponents": 128,
    "maxFragmentOutputAttachments": 8,
    "maxFragmentDualSrcAttachments": 1,
    "maxMultiviewViewCount": 6,
    "maxSampleMaskWords": 1,
    "maxSamplerLodBias": 16.0,
    "maxSamplerAnisotropy": 16.0,
    "minTexelOffset": -32,
    "maxTexelOffset": 31,
    "minTexelGatherOffset": -32,
    "maxTexelGatherOffset": 31,
    "minInterpolationOffset": -0.5,
    "maxInterpolationOffset": 0.4375,
    "subPixelInterpolationOffsetBits": 4,
    "pointSizeRange": (1.0, 1024.0),
    "lineWidthRange": (1.0, 64.0),
    "strictLines": True,
    "timestampComputeAndGraphics": True,
    "bufferImageGranularity": ALIGNMENT,
    "nonCoherentAtomSize": ALIGNMENT,
    "discreteQueuePriorities": 2,
    "timestampPeriod": 1.0,
    "standardSampleLocations": True,
    "supportedDepthResolveModes": _STENCIL_RESOLVE_MODES | ResolveModeFlags.AVERAGE,
    "supportedStencilResolveModes": _STENCIL_RESOLVE_MODES,
    "independentResolve": True,
    "independentResolveNone": True,
    "requiredSubgroupSizeStages": ShaderStageFlags.COMPUTE,
}
_BY_ENDING = {"SampleCounts": support.SAMPLE_COUNTS, "Alignment": ALIGNMENT, "Bits": 8}
_OTHER_MAXIMUM = 4096


def _property(name: str, type_name: str, changes: Changes) -> Any:
    if name in _PROPERTIES:
        return _PROPERTIES[name]
    if type_name in schema.structs:
        return properties(type_name, changes)
    if name.startswith("max") and type_name in ("uint32_t", "uint64_t", "VkDeviceSize"):
        return _OTHER_MAXIMUM
    return next((value for ending, value in _BY_ENDING.items() if name.endswith(ending)), None)


@cache
def properties(type_name: str, changes: Changes = ()) -> Any:
    """A property or limit structure, filled in."""
    members = (member for member, _ in layout_of(type_name) if member.name not in ("sType", "pNext"))
    values = {m.name: _property(m.name, m.type, changes) for m in members if m.name in _PROPERTIES or not m.dimensions}
    return build(type_name, values | {name: value for name, value in changes if name in values})


def queue_flags(changes: Changes) -> tuple[int, ...]:
    """Of each family. There is a second one if the changes have `otherQueueFlags`."""
    return (QUEUE_FLAGS, *(int(value) for name, value in changes if name == OTHER_QUEUE))


def features(type_name: str) -> Any:
    """A feature structure, filled in."""
    if type_name == "VkPhysicalDeviceFeatures2":
        return vk.PhysicalDeviceFeatures2(features=features("VkPhysicalDeviceFeatures"))
    return build(
        type_name, {member.name: True for member, _ in layout_of(type_name) if member.name in support.FEATURES}
    )


def memory_properties() -> Any:
    return vk.PhysicalDeviceMemoryProperties(
        memoryTypes=[(flags, 0) for flags in MEMORY_TYPES], memoryHeaps=[(8 << 30, MemoryHeapFlags.DEVICE_LOCAL)]
    )


def format_properties(format: int) -> Any:
    if not support.supports_format(format):
        return vk.FormatProperties()
    can, components = FormatFeatureFlags, schema.formats()[format].components
    image = [can.SAMPLED_IMAGE, can.BLIT_SRC, can.TRANSFER_SRC, can.TRANSFER_DST]
    buffer = [can(0)]
    is_integer = components[0][2] in ("UINT", "SINT")
    if not is_integer:
        image.append(can.SAMPLED_IMAGE_FILTER_LINEAR)
    if components[0][0] in "DS":
        image.append(can.DEPTH_STENCIL_ATTACHMENT)
    elif not schema.formats()[format].compression:
        image += [can.COLOR_ATTACHMENT, can.STORAGE_IMAGE, can.BLIT_DST]
        image += [] if is_integer else [can.COLOR_ATTACHMENT_BLEND]
        buffer = [can.VERTEX_BUFFER, can.UNIFORM_TEXEL_BUFFER, can.STORAGE_TEXEL_BUFFER]
    tiled = reduce(or_, image)
    return vk.FormatProperties(
        linearTilingFeatures=tiled, optimalTilingFeatures=tiled, bufferFeatures=reduce(or_, buffer)
    )


@cache
def format_features() -> tuple[tuple[int, ...], ...]:
    """Of each format of Vulkan 1.0."""
    return tuple(tuple(map(int, format_properties(each))) for each in range(Format.ASTC_12x12_SRGB_BLOCK + 1))


def image_layouts(info: Struct) -> list[tuple[int, int, int, int, int]]:
    """Offset, size, and row, array and depth pitch of each level's first layer. Levels follow one another."""
    row, layouts, offset = schema.formats()[info.format], [], 0
    for level in range(info.mipLevels):
        columns, rows, slices = (
            -(-max(size >> level, 1) // block) for size, block in zip(info.extent, row.block_extent, strict=True)
        )
        row_pitch = aligned(columns * row.block_bytes * max(info.samples, 1))
        size = row_pitch * rows * slices
        layouts.append((offset, size, row_pitch, size, row_pitch * rows))
        offset += size * info.arrayLayers
    return layouts


def memory_requirements(info: Struct) -> Any:
    """Of a buffer or an image, from its create info."""
    is_image = info.type_name == "VkImageCreateInfo"
    size = sum(layout[1] for layout in image_layouts(info)) * info.arrayLayers if is_image else info.size
    return vk.MemoryRequirements(size=aligned(size), alignment=ALIGNMENT, memoryTypeBits=(1 << len(MEMORY_TYPES)) - 1)


def aligned(size: int) -> int:
    return -(-size // ALIGNMENT) * ALIGNMENT
