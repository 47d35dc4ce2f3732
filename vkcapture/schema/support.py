"""The one table of what the built-in device replays.

The layer hides the rest from programs, and `info` names what a capture enabled beyond it.
"""

import re

from vkcapture import schema

API_VERSION = (1, 4)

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
    VK_KHR_maintenance5 VK_KHR_maintenance6 VK_KHR_map_memory2 VK_KHR_dynamic_rendering_local_read
    VK_KHR_load_store_op_none VK_EXT_load_store_op_none VK_EXT_multisampled_render_to_single_sampled
    VK_EXT_rasterization_order_attachment_access VK_EXT_attachment_feedback_loop_layout
    VK_EXT_attachment_feedback_loop_dynamic_state VK_EXT_dynamic_rendering_unused_attachments
    VK_EXT_nested_command_buffer VK_KHR_pipeline_library VK_EXT_graphics_pipeline_library VK_EXT_shader_object
    VK_EXT_shader_module_identifier VK_EXT_extended_dynamic_state3 VK_EXT_vertex_input_dynamic_state
    VK_EXT_color_write_enable VK_EXT_mesh_shader VK_EXT_transform_feedback VK_EXT_conditional_rendering
    VK_KHR_draw_indirect_count VK_EXT_multi_draw VK_EXT_host_query_reset VK_EXT_host_image_copy
    VK_KHR_line_rasterization VK_EXT_line_rasterization VK_EXT_provoking_vertex VK_EXT_depth_clip_enable
    VK_EXT_depth_clip_control VK_EXT_primitive_topology_list_restart VK_KHR_index_type_uint8 VK_EXT_index_type_uint8
    VK_KHR_vertex_attribute_divisor VK_EXT_vertex_attribute_divisor VK_EXT_shader_viewport_index_layer
    VK_EXT_sampler_filter_minmax VK_EXT_custom_border_color VK_EXT_non_seamless_cube_map VK_EXT_image_2d_view_of_3d
    VK_EXT_descriptor_indexing VK_EXT_robustness2 VK_KHR_robustness2 VK_EXT_pipeline_robustness
    VK_KHR_buffer_device_address VK_KHR_8bit_storage VK_KHR_16bit_storage VK_KHR_shader_float16_int8
    VK_KHR_shader_atomic_int64 VK_EXT_shader_atomic_float VK_KHR_shader_integer_dot_product VK_KHR_variable_pointers
    VK_KHR_vulkan_memory_model VK_EXT_subgroup_size_control VK_KHR_shader_subgroup_extended_types
    VK_KHR_shader_subgroup_rotate VK_EXT_shader_subgroup_ballot VK_EXT_shader_subgroup_vote
    VK_KHR_shader_expect_assume VK_KHR_shader_float_controls2 VK_EXT_primitives_generated_query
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
    geometryShader tessellationShader shaderTessellationAndGeometryPointSize sampleRateShading dualSrcBlend logicOp
    multiDrawIndirect drawIndirectFirstInstance fillModeNonSolid wideLines largePoints alphaToOne multiViewport
    samplerAnisotropy occlusionQueryPrecise pipelineStatisticsQuery inheritedQueries variableMultisampleRate
    shaderStorageImageMultisample shaderClipDistance shaderCullDistance shaderFloat64 shaderInt64 shaderInt16
    shaderResourceMinLod storageBuffer16BitAccess uniformAndStorageBuffer16BitAccess storagePushConstant16
    storageInputOutput16 multiviewGeometryShader multiviewTessellationShader variablePointersStorageBuffer
    drawIndirectCount storageBuffer8BitAccess uniformAndStorageBuffer8BitAccess storagePushConstant8
    shaderBufferInt64Atomics shaderSharedInt64Atomics shaderFloat16 shaderInt8 descriptorIndexing
    shaderInputAttachmentArrayDynamicIndexing shaderUniformTexelBufferArrayDynamicIndexing
    shaderStorageTexelBufferArrayDynamicIndexing shaderUniformBufferArrayNonUniformIndexing
    shaderSampledImageArrayNonUniformIndexing shaderStorageBufferArrayNonUniformIndexing
    shaderStorageImageArrayNonUniformIndexing shaderInputAttachmentArrayNonUniformIndexing
    shaderUniformTexelBufferArrayNonUniformIndexing shaderStorageTexelBufferArrayNonUniformIndexing
    descriptorBindingUniformBufferUpdateAfterBind descriptorBindingSampledImageUpdateAfterBind
    descriptorBindingStorageImageUpdateAfterBind descriptorBindingStorageBufferUpdateAfterBind
    descriptorBindingUniformTexelBufferUpdateAfterBind descriptorBindingStorageTexelBufferUpdateAfterBind
    descriptorBindingInlineUniformBlockUpdateAfterBind descriptorBindingUpdateUnusedWhilePending
    descriptorBindingPartiallyBound descriptorBindingVariableDescriptorCount runtimeDescriptorArray
    samplerFilterMinmax shaderSubgroupExtendedTypes hostQueryReset bufferDeviceAddress vulkanMemoryModel
    vulkanMemoryModelDeviceScope vulkanMemoryModelAvailabilityVisibilityChains shaderOutputViewportIndex
    shaderOutputLayer subgroupBroadcastDynamicId subgroupSizeControl computeFullSubgroups shaderIntegerDotProduct
    shaderSubgroupRotate shaderSubgroupRotateClustered shaderFloatControls2 shaderExpectAssume rectangularLines
    bresenhamLines stippledRectangularLines stippledBresenhamLines vertexAttributeInstanceRateDivisor
    vertexAttributeInstanceRateZeroDivisor indexTypeUint8 dynamicRenderingLocalRead maintenance5 maintenance6
    pipelineRobustness hostImageCopy pushDescriptor multisampledRenderToSingleSampled
    rasterizationOrderColorAttachmentAccess rasterizationOrderDepthAttachmentAccess
    rasterizationOrderStencilAttachmentAccess attachmentFeedbackLoopLayout attachmentFeedbackLoopDynamicState
    dynamicRenderingUnusedAttachments nestedCommandBuffer nestedCommandBufferRendering
    nestedCommandBufferSimultaneousUse graphicsPipelineLibrary shaderObject shaderModuleIdentifier
    extendedDynamicState2LogicOp extendedDynamicState2PatchControlPoints vertexInputDynamicState colorWriteEnable
    extendedDynamicState3TessellationDomainOrigin extendedDynamicState3DepthClampEnable
    extendedDynamicState3PolygonMode extendedDynamicState3RasterizationSamples extendedDynamicState3SampleMask
    extendedDynamicState3AlphaToCoverageEnable extendedDynamicState3AlphaToOneEnable
    extendedDynamicState3LogicOpEnable extendedDynamicState3ColorBlendEnable extendedDynamicState3ColorBlendEquation
    extendedDynamicState3ColorWriteMask extendedDynamicState3DepthClipEnable extendedDynamicState3ProvokingVertexMode
    extendedDynamicState3LineRasterizationMode extendedDynamicState3LineStippleEnable
    extendedDynamicState3DepthClipNegativeOneToOne taskShader meshShader transformFeedback geometryStreams
    conditionalRendering inheritedConditionalRendering multiDraw provokingVertexLast
    transformFeedbackPreservesProvokingVertex depthClipEnable depthClipControl primitiveTopologyListRestart
    primitiveTopologyPatchListRestart customBorderColors customBorderColorWithoutFormat nonSeamlessCubeMap
    image2DViewOf3D sampler2DViewOf3D robustBufferAccess2 robustImageAccess2 nullDescriptor shaderBufferFloat32Atomics
    shaderBufferFloat32AtomicAdd shaderSharedFloat32Atomics shaderSharedFloat32AtomicAdd shaderImageFloat32Atomics
    shaderImageFloat32AtomicAdd primitivesGeneratedQuery primitivesGeneratedQueryWithRasterizerDiscard
    primitivesGeneratedQueryWithNonZeroStreams textureCompressionBC textureCompressionETC2 textureCompressionASTC_LDR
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
    "maxTessellationGenerationLevel": 64,
    "maxTessellationPatchSize": 32,
    "maxGeometryOutputVertices": 1024,
    "maxTransformFeedbackBuffers": 4,
    "maxTransformFeedbackStreams": 4,
    "maxMeshOutputVertices": 256,
    "maxMeshOutputPrimitives": 256,
    "maxTaskPayloadSize": 16384,
    "maxClipDistances": 8,
    "maxCullDistances": 8,
    "maxCombinedClipAndCullDistances": 8,
}

# The values of `FormatRow.compression` that the device decodes.
COMPRESSIONS: frozenset[str] = frozenset({"BC", "ETC2", "EAC", "ASTC LDR"})

# Formats with padded components, and those that belong to vendors' extensions.
_OTHER_FORMATS = re.compile(r"_R1\dX\d|_(ARM|NV|IMG)$")


def supports_format(value: int) -> bool:
    row = schema.formats().get(value)
    if row is None or row.chroma or _OTHER_FORMATS.search(row.name):
        return False
    if row.compression:
        return row.compression in COMPRESSIONS and row.block_extent[2] == 1
    return all(bits <= 32 for _, bits, _ in row.components)
