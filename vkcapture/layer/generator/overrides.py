"""What vk.xml does not say. Keys are `Owner.member`; values are C, in which `$` starts a sibling member's name.

`context` carries what an outer structure decides about an inner one (src/encode.h).
"""

_CONCURRENT = "$sharingMode == VK_SHARING_MODE_CONCURRENT"
_NEVER = "false"


def _pipeline_uses(part: str) -> str:
    return f"!(context.ignored & PART_{part})"


# A member is looked at only if its condition holds. Otherwise the specification lets it hold garbage.
VALID_IF = {
    "VkDeviceCreateInfo.ppEnabledLayerNames": _NEVER,
    "VkBufferCreateInfo.pQueueFamilyIndices": _CONCURRENT,
    "VkImageCreateInfo.pQueueFamilyIndices": _CONCURRENT,
    "VkTensorCreateInfoARM.pQueueFamilyIndices": _CONCURRENT,
    "VkPhysicalDeviceImageDrmFormatModifierInfoEXT.pQueueFamilyIndices": _CONCURRENT,
    "VkSwapchainCreateInfoKHR.pQueueFamilyIndices": "$imageSharingMode == VK_SHARING_MODE_CONCURRENT",
    "VkImageCompressionControlEXT.pFixedRateFlags": "$flags & VK_IMAGE_COMPRESSION_FIXED_RATE_EXPLICIT_EXT",
    "VkFramebufferCreateInfo.pAttachments": "!($flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT)",
    "VkCommandBufferBeginInfo.pInheritanceInfo": "context.secondary",
    "VkCommandBufferInheritanceInfo.renderPass": "context.continues_pass",
    "VkCommandBufferInheritanceInfo.framebuffer": "context.continues_pass",
    "VkCommandBufferInheritanceRenderingInfo.pColorAttachmentFormats": _pipeline_uses("COLOR_FORMATS"),
    "VkCommandBufferInheritanceViewportScissorInfoNV.pViewportDepths": "$viewportScissor2D",
    "VkDescriptorSetLayoutBinding.pImmutableSamplers": "descriptor_has($descriptorType, HAS_SAMPLER)",
    "VkWriteDescriptorSet.dstSet": "!context.pushing",
    "VkWriteDescriptorSet.pImageInfo": "descriptor_has($descriptorType, HAS_SAMPLER | HAS_IMAGE)",
    "VkWriteDescriptorSet.pBufferInfo": "descriptor_has($descriptorType, HAS_BUFFER)",
    "VkWriteDescriptorSet.pTexelBufferView": "descriptor_has($descriptorType, HAS_TEXELS)",
    "VkDescriptorImageInfo.sampler": "descriptor_has(context.descriptor_type, HAS_SAMPLER)",
    "VkDescriptorImageInfo.imageView": "descriptor_has(context.descriptor_type, HAS_IMAGE)",
    "VkGraphicsPipelineCreateInfo.pStages": _pipeline_uses("STAGES"),
    "VkGraphicsPipelineCreateInfo.pVertexInputState": _pipeline_uses("VERTEX_INPUT"),
    "VkGraphicsPipelineCreateInfo.pInputAssemblyState": _pipeline_uses("INPUT_ASSEMBLY"),
    "VkGraphicsPipelineCreateInfo.pTessellationState": _pipeline_uses("TESSELLATION"),
    "VkGraphicsPipelineCreateInfo.pViewportState": _pipeline_uses("VIEWPORT_STATE"),
    "VkGraphicsPipelineCreateInfo.pRasterizationState": _pipeline_uses("RASTERIZATION"),
    "VkGraphicsPipelineCreateInfo.pMultisampleState": _pipeline_uses("MULTISAMPLE"),
    "VkGraphicsPipelineCreateInfo.pDepthStencilState": _pipeline_uses("DEPTH_STENCIL"),
    "VkGraphicsPipelineCreateInfo.pColorBlendState": _pipeline_uses("COLOR_BLEND"),
    "VkPipelineRenderingCreateInfo.pColorAttachmentFormats": _pipeline_uses("COLOR_FORMATS"),
    "VkCustomResolveCreateInfoEXT.pColorAttachmentFormats": _pipeline_uses("COLOR_FORMATS"),
    "VkAttachmentSampleCountInfoAMD.pColorAttachmentSamples": _pipeline_uses("COLOR_FORMATS"),
    "VkPipelineViewportStateCreateInfo.pViewports": _pipeline_uses("VIEWPORTS"),
    "VkPipelineViewportStateCreateInfo.pScissors": _pipeline_uses("SCISSORS"),
    "VkPipelineMultisampleStateCreateInfo.pSampleMask": _pipeline_uses("SAMPLE_MASK"),
    "VkPipelineColorBlendStateCreateInfo.pAttachments": _pipeline_uses("BLEND_ATTACHMENTS"),
    "VkPipelineDiscardRectangleStateCreateInfoEXT.pDiscardRectangles": _pipeline_uses("DISCARD_RECTANGLES"),
    "VkPipelineColorWriteCreateInfoEXT.pColorWriteEnables": _pipeline_uses("COLOR_WRITES"),
    "VkSampleLocationsInfoEXT.pSampleLocations": _pipeline_uses("SAMPLE_LOCATIONS"),
    "VkPipelineViewportWScalingStateCreateInfoNV.pViewportWScalings": _NEVER,
    "VkPipelineCoverageModulationStateCreateInfoNV.pCoverageModulationTable": _NEVER,
    "VkPipelineViewportShadingRateImageStateCreateInfoNV.pShadingRatePalettes": _NEVER,
    "VkPipelineViewportExclusiveScissorStateCreateInfoNV.pExclusiveScissors": _NEVER,
    "VkGraphicsShaderGroupCreateInfoNV.pVertexInputState": _NEVER,
    "VkGraphicsShaderGroupCreateInfoNV.pTessellationState": _NEVER,
    # An output of a call that is written before the driver sees it.
    "VkPresentInfoKHR.pResults": _NEVER,
    # Their lengths are in no member.
    "VkLayerSettingEXT.pValues": _NEVER,
    "vkCmdBuildAccelerationStructuresKHR.ppBuildRangeInfos": _NEVER,
    "vkCmdBuildAccelerationStructuresIndirectKHR.ppMaxPrimitiveCounts": _NEVER,
    "vkBuildAccelerationStructuresKHR.ppBuildRangeInfos": _NEVER,
}

# Runs before the members of a structure, or the arguments of a command, are encoded.
PRELUDES = {
    "VkGraphicsPipelineCreateInfo": "context.ignored = pipeline_ignored_parts(s);",
    "VkWriteDescriptorSet": "context.descriptor_type = $descriptorType;",
    "VkDescriptorGetInfoEXT": "context.descriptor_type = $type;",
    "VkCommandBufferBeginInfo": "context.continues_pass = $flags & VK_COMMAND_BUFFER_USAGE_RENDER_PASS_CONTINUE_BIT;",
    "VkCommandBufferInheritanceInfo": (
        "context.ignored = context.continues_pass && !$renderPass ? 0 : PART_COLOR_FORMATS;"
    ),
    "VkCopyMemoryToImageInfo": "context.host_copy = s;",
    "vkBeginCommandBuffer": "context.secondary = commands_of($commandBuffer)->secondary;",
    "vkCmdPushDescriptorSet": "context.pushing = true;",
    "vkCmdPushDescriptorSet2": "context.pushing = true;",
}

# Changes an argument before either the file or the driver gets it.
ADJUSTMENTS = {
    "vkCreateSampler": "VkSamplerCreateInfo copy; pCreateInfo = filter_sampler(pCreateInfo, &copy);",
}

# Pointers that are stored as bytes, and how many.
BYTE_COUNTS = {
    "VkShaderModuleCreateInfo.pCode": "$codeSize",
    "VkMemoryToImageCopy.pHostPointer": "host_copy_size(context.host_copy, s)",
}

# Arrays whose elements lie this many bytes apart.
STRIDES = {
    "vkCmdDrawMultiEXT.pVertexInfo": "$stride",
    "vkCmdDrawMultiIndexedEXT.pIndexInfo": "$stride",
}

# The data of update templates, and the set that each writes.
TEMPLATE_DATA = {
    "vkUpdateDescriptorSetWithTemplate.pData": "$descriptorSet",
    "vkCmdPushDescriptorSetWithTemplate.pData": "0",
    "VkPushDescriptorSetWithTemplateInfo.pData": "0",
}

# Unions that no member selects are stored as this member, which covers all their bytes; any other as its first.
UNION_MEMBERS = {"VkClearColorValue": "uint32", "VkPerformanceCounterResultKHR": "uint64"}

# Stored as nil, with the C type that stands for each. Function pointers and video headers' types go by their names.
OPAQUE_TYPES = {
    "Display": "void",
    "Window": "unsigned long",
    "VisualID": "unsigned long",
    "xcb_connection_t": "void",
    "xcb_window_t": "uint32_t",
    "xcb_visualid_t": "uint32_t",
    "wl_display": "void",
    "wl_surface": "void",
    "VkRemoteAddressNV": "void *",
}
OPAQUE_STRUCTURES = frozenset({"VkAllocationCallbacks", "VkBaseInStructure", "VkBaseOutStructure"})

# The loader answers these itself, or their first parameter does not lead to a dispatch table.
NOT_RECORDED = frozenset(
    {
        "vkGetInstanceProcAddr",
        "vkGetDeviceProcAddr",
        "vkEnumerateInstanceVersion",
        "vkEnumerateInstanceExtensionProperties",
        "vkEnumerateInstanceLayerProperties",
        "vkGetExternalComputeQueueDataNV",
    }
)

# They wait or poll, or return data inside an input structure, so they are written after they return.
RETURNS_NEWS = r"vk(?!Cmd)\w*(Wait|Status)|vkCopyImageToMemory"

# Their outputs are new objects. Other commands return objects that may be known already.
CREATES = r"vk(Create|Allocate|Register|AcquirePerformance)"

# They end the life of the objects in their last handle parameter.
DESTROYS = r"vk(Destroy|Free|ReleasePerformance)"

# Some of their objects may be made although they fail.
PARTLY_SUCCEEDS = r"vkCreate\w*Pipelines|vkCreateShadersEXT"

# The resources that they name are not accessed.
ACCESSES_NOTHING = r"vkCmdPipelineBarrier"

# They may read any vertex and any index of the bound buffers, unless a hook says which.
READS_VERTICES = r"vkCmd(Draw(?!Mesh)|ExecuteGenerated)"

# What a capture from mid-run needs (keeping.py). These belong to a command buffer, and those empty one or a pool.
RECORDS_COMMANDS = r"vkCmd|vk(Begin|End)CommandBuffer"
RESETS_COMMANDS = r"vkResetCommand(Buffer|Pool)"

# They are about the object in their second handle: their `Topic` (src/history.h), then any other that they cancel.
AMENDMENTS = {
    r"vkBind\w+Memory(2|NV|ARM)?": ("BINDS",),
    r"vk\w+ObjectNameEXT": ("NAMES",),
    r"vkMapMemory2?": ("MAPS", "UNMAPS"),
    r"vkUnmapMemory2?": ("UNMAPS",),
    r"vkGet\w+DeviceAddress\w*": ("LOCATES",),
}

# Hints, which are kept as null. Each would keep alive a line of ancestors that only ever grows, or a large cache.
NOT_KEPT = frozenset(
    {
        "VkSwapchainCreateInfoKHR.oldSwapchain",
        "VkGraphicsPipelineCreateInfo.basePipelineHandle",
        "VkComputePipelineCreateInfo.basePipelineHandle",
        "VkPipelineCacheCreateInfo.initialDataSize",
        "VkPipelineCacheCreateInfo.pInitialData",
    }
)

# A snapshot waits for these, as it does for all that are written before they run.
EXCLUDES_SNAPSHOTS = r"vkQueue|vkDeviceWaitIdle|vkMapMemory|vkCopyImageToMemory"

# After one of these a frame can no longer be recorded whole.
WORKS = r"vkQueue(Submit|Present|BindSparse)|vkCopy(Memory|Image)ToImage"

# Their values are unique in the process, not only in a device.
INSTANCE_HANDLES = frozenset(
    {"VkSurfaceKHR", "VkDisplayKHR", "VkDisplayModeKHR", "VkDebugReportCallbackEXT", "VkDebugUtilsMessengerEXT"}
)
