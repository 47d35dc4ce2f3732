"""The one table of what the built-in device replays.

The layer hides the rest from programs, and `info` names what a capture enabled beyond it.
"""

import re

from vkcapture import schema

API_VERSION = (1, 3)

# Window-system, debugging and query extensions change nothing that the device draws.
INSTANCE_EXTENSIONS = frozenset(
    """
    VK_KHR_surface VK_KHR_xcb_surface VK_KHR_xlib_surface VK_KHR_wayland_surface VK_EXT_headless_surface
    VK_KHR_get_surface_capabilities2 VK_KHR_surface_protected_capabilities VK_EXT_swapchain_colorspace
    VK_KHR_get_physical_device_properties2 VK_KHR_device_group_creation VK_KHR_portability_enumeration
    VK_KHR_external_memory_capabilities VK_KHR_external_fence_capabilities VK_KHR_external_semaphore_capabilities
    VK_EXT_debug_utils VK_EXT_debug_report VK_EXT_validation_features VK_EXT_layer_settings
    """.split()  # noqa: SIM905
)

DEVICE_EXTENSIONS = frozenset(
    """
    VK_KHR_swapchain VK_KHR_swapchain_mutable_format VK_KHR_incremental_present VK_EXT_frame_boundary
    VK_KHR_maintenance1 VK_KHR_maintenance2 VK_KHR_maintenance3 VK_KHR_maintenance4 VK_KHR_bind_memory2
    VK_KHR_get_memory_requirements2 VK_KHR_dedicated_allocation VK_KHR_driver_properties VK_KHR_image_format_list
    VK_KHR_create_renderpass2 VK_KHR_dynamic_rendering VK_KHR_imageless_framebuffer VK_KHR_multiview
    VK_KHR_depth_stencil_resolve VK_KHR_separate_depth_stencil_layouts VK_EXT_separate_stencil_usage
    VK_KHR_synchronization2 VK_KHR_timeline_semaphore VK_KHR_copy_commands2 VK_KHR_format_feature_flags2
    VK_KHR_descriptor_update_template VK_KHR_push_descriptor VK_EXT_inline_uniform_block
    VK_KHR_storage_buffer_storage_class VK_KHR_relaxed_block_layout VK_KHR_uniform_buffer_standard_layout
    VK_EXT_scalar_block_layout VK_KHR_shader_draw_parameters VK_KHR_shader_non_semantic_info
    VK_KHR_shader_terminate_invocation VK_EXT_shader_demote_to_helper_invocation VK_KHR_spirv_1_4
    VK_KHR_shader_float_controls VK_KHR_zero_initialize_workgroup_memory VK_KHR_sampler_mirror_clamp_to_edge
    VK_EXT_extended_dynamic_state VK_EXT_extended_dynamic_state2 VK_EXT_private_data VK_EXT_tooling_info
    VK_EXT_pipeline_creation_cache_control VK_EXT_pipeline_creation_feedback VK_EXT_memory_budget
    VK_EXT_image_robustness VK_EXT_texel_buffer_alignment VK_EXT_4444_formats VK_EXT_debug_marker
    """.split()  # noqa: SIM905
)

# Members of the feature structures. One name stands for the feature in every structure that has it.
FEATURES = frozenset(
    """
    robustBufferAccess fullDrawIndexUint32 imageCubeArray independentBlend depthClamp depthBiasClamp depthBounds
    vertexPipelineStoresAndAtomics fragmentStoresAndAtomics shaderStorageImageExtendedFormats
    shaderStorageImageReadWithoutFormat shaderStorageImageWriteWithoutFormat shaderImageGatherExtended
    shaderUniformBufferArrayDynamicIndexing shaderSampledImageArrayDynamicIndexing
    shaderStorageBufferArrayDynamicIndexing shaderStorageImageArrayDynamicIndexing
    multiview shaderDrawParameters samplerMirrorClampToEdge scalarBlockLayout imagelessFramebuffer
    uniformBufferStandardLayout separateDepthStencilLayouts timelineSemaphore robustImageAccess inlineUniformBlock
    pipelineCreationCacheControl privateData shaderDemoteToHelperInvocation shaderTerminateInvocation
    synchronization2 shaderZeroInitializeWorkgroupMemory dynamicRendering maintenance4 extendedDynamicState
    extendedDynamicState2 texelBufferAlignment formatA4R4G4B4 formatA4B4G4R4 frameBoundary
    """.split()  # noqa: SIM905
)

SAMPLE_COUNTS = 1 | 2 | 4 | 8

# Upper bounds on members of the limit and property structures, by name. Every element of an array has the bound.
LIMITS = {
    "maxImageDimension1D": 16384,
    "maxImageDimension2D": 16384,
    "maxImageDimension3D": 2048,
    "maxImageDimensionCube": 16384,
    "maxImageArrayLayers": 2048,
    "maxFramebufferWidth": 16384,
    "maxFramebufferHeight": 16384,
    "maxFramebufferLayers": 2048,
    "maxViewportDimensions": 16384,
    "maxViewports": 16,
    "maxColorAttachments": 8,
    "maxBoundDescriptorSets": 32,
    "maxPushConstantsSize": 256,
    "maxVertexInputBindings": 32,
    "maxVertexInputAttributes": 32,
    "maxStorageBufferRange": 2**31 - 1,
    "maxUniformBufferRange": 2**31 - 1,
    "maxTexelBufferElements": 2**27,
    "maxComputeWorkGroupInvocations": 1024,
    "maxComputeSharedMemorySize": 65536,
    "maxClipDistances": 8,
    "maxCullDistances": 8,
    "maxCombinedClipAndCullDistances": 8,
}

# The values of `FormatRow.compression` that the device decodes.
COMPRESSIONS: frozenset[str] = frozenset()

# Formats with padded components, and those that belong to vendors' extensions.
_OTHER_FORMATS = re.compile(r"_R1\dX\d|_(ARM|NV|IMG)$")


def supports_format(value: int) -> bool:
    row = schema.formats().get(value)
    if row is None or row.chroma or _OTHER_FORMATS.search(row.name):
        return False
    if row.compression:
        return row.compression in COMPRESSIONS
    return all(bits <= 32 for _, bits, _ in row.components)
