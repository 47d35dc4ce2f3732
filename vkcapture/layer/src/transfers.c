// The ranges of buffers that copies, fills, queries, transform feedback and indirect commands read and write.
#include "commands.h"
#include "hooks.h"

static void use_buffer(VkCommandBuffer handle, VkBuffer buffer, uint64_t offset, uint64_t size, Mode mode) {
    Commands *commands = commands_of(handle);
    Span span = buffer_span(buffer, offset, size);
    if (span.resource) PUSH(commands->uses, (Use){span, mode});
}

static void copy_buffer(VkCommandBuffer handle, VkBuffer source, VkBuffer target, VkBufferCopy region) {
    use_buffer(handle, source, region.srcOffset, region.size, READS);
    use_buffer(handle, target, region.dstOffset, region.size, OVERWRITES);
}

void before_vkCmdCopyBuffer(Device *device, VkCommandBuffer handle, VkBuffer source, VkBuffer target, uint32_t count,
                            const VkBufferCopy *regions) {
    for (uint32_t i = 0; i < count; i++) copy_buffer(handle, source, target, regions[i]);
}

void before_vkCmdCopyBuffer2(Device *device, VkCommandBuffer handle, const VkCopyBufferInfo2 *info) {
    for (uint32_t i = 0; i < info->regionCount; i++) {
        const VkBufferCopy2 *region = &info->pRegions[i];
        copy_buffer(handle, info->srcBuffer, info->dstBuffer,
                    (VkBufferCopy){region->srcOffset, region->dstOffset, region->size});
    }
}

static void copy_texels(VkCommandBuffer handle, VkBuffer buffer, VkImage image_handle, VkBufferImageCopy region,
                        Mode mode) {
    Object *object = object_find(VK_OBJECT_TYPE_IMAGE, image_handle);
    const Resource *image = object ? object->state : NULL;
    const FormatRow *format = image ? find_format(image->format) : NULL;
    if (image) commands_use(commands_of(handle), object);
    if (!format || format->planar) {
        use_buffer(handle, buffer, region.bufferOffset, VK_WHOLE_SIZE, mode == READS ? READS : MAY_WRITE);
        return;
    }
    Footprint box = image_footprint(image, &region.imageSubresource, region.bufferRowLength, region.bufferImageHeight,
                                    region.imageExtent);
    if (mode == READS || footprint_size(box) == box.slices * box.rows * box.row_size) {
        use_buffer(handle, buffer, region.bufferOffset, footprint_size(box), mode);
        return;
    }
    // The bytes between rows stay the host's.
    for (uint64_t slice = 0; slice < box.slices; slice++) {
        for (uint64_t row = 0; row < box.rows; row++) {
            use_buffer(handle, buffer, region.bufferOffset + slice * box.slice_pitch + row * box.row_pitch,
                       box.row_size, mode);
        }
    }
}

static VkBufferImageCopy first_version(const VkBufferImageCopy2 *region) {
    return (VkBufferImageCopy){region->bufferOffset,     region->bufferRowLength, region->bufferImageHeight,
                               region->imageSubresource, region->imageOffset,     region->imageExtent};
}

void before_vkCmdCopyBufferToImage(Device *device, VkCommandBuffer handle, VkBuffer buffer, VkImage image,
                                   VkImageLayout layout, uint32_t count, const VkBufferImageCopy *regions) {
    for (uint32_t i = 0; i < count; i++) copy_texels(handle, buffer, image, regions[i], READS);
}

void before_vkCmdCopyImageToBuffer(Device *device, VkCommandBuffer handle, VkImage image, VkImageLayout layout,
                                   VkBuffer buffer, uint32_t count, const VkBufferImageCopy *regions) {
    for (uint32_t i = 0; i < count; i++) copy_texels(handle, buffer, image, regions[i], OVERWRITES);
}

void before_vkCmdCopyBufferToImage2(Device *device, VkCommandBuffer handle, const VkCopyBufferToImageInfo2 *info) {
    for (uint32_t i = 0; i < info->regionCount; i++) {
        copy_texels(handle, info->srcBuffer, info->dstImage, first_version(&info->pRegions[i]), READS);
    }
}

void before_vkCmdCopyImageToBuffer2(Device *device, VkCommandBuffer handle, const VkCopyImageToBufferInfo2 *info) {
    for (uint32_t i = 0; i < info->regionCount; i++) {
        copy_texels(handle, info->dstBuffer, info->srcImage, first_version(&info->pRegions[i]), OVERWRITES);
    }
}

void before_vkCmdUpdateBuffer(Device *device, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset,
                              VkDeviceSize size, const void *data) {
    use_buffer(handle, buffer, offset, size, OVERWRITES);
}

void before_vkCmdFillBuffer(Device *device, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset,
                            VkDeviceSize size, uint32_t data) {
    const Resource *resource = state_of(VK_OBJECT_TYPE_BUFFER, buffer);
    if (resource)
        use_buffer(handle, buffer, offset, smaller(size, resource->size - offset) / sizeof data * sizeof data,
                   OVERWRITES);
}

void before_vkCmdWriteBufferMarkerAMD(Device *device, VkCommandBuffer handle, VkPipelineStageFlagBits stage,
                                      VkBuffer buffer, VkDeviceSize offset, uint32_t marker) {
    use_buffer(handle, buffer, offset, sizeof marker, OVERWRITES);
}

void before_vkCmdWriteBufferMarker2AMD(Device *device, VkCommandBuffer handle, VkPipelineStageFlags2 stage,
                                       VkBuffer buffer, VkDeviceSize offset, uint32_t marker) {
    use_buffer(handle, buffer, offset, sizeof marker, OVERWRITES);
}

// A query pool's state is the number of values in a result, if that is known.
void after_vkCreateQueryPool(Device *device, VkDevice handle, const VkQueryPoolCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkQueryPool *pool) {
    uint32_t *values = attach_state(VK_OBJECT_TYPE_QUERY_POOL, *pool, sizeof *values, NULL);
    switch (info->queryType) {
    case VK_QUERY_TYPE_PIPELINE_STATISTICS:
        *values = __builtin_popcount(info->pipelineStatistics);
        break;
    case VK_QUERY_TYPE_TRANSFORM_FEEDBACK_STREAM_EXT:
        *values = 2;
        break;
    case VK_QUERY_TYPE_OCCLUSION:
    case VK_QUERY_TYPE_TIMESTAMP:
    case VK_QUERY_TYPE_PRIMITIVES_GENERATED_EXT:
        *values = 1;
        break;
    }
}

void before_vkCmdCopyQueryPoolResults(Device *device, VkCommandBuffer handle, VkQueryPool pool, uint32_t first,
                                      uint32_t count, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize stride,
                                      VkQueryResultFlags flags) {
    const uint32_t *values = state_of(VK_OBJECT_TYPE_QUERY_POOL, pool);
    if (!values || !*values) {
        use_buffer(handle, buffer, offset, VK_WHOLE_SIZE, MAY_WRITE);
        return;
    }
    uint64_t size =
        (*values + !!(flags & VK_QUERY_RESULT_WITH_AVAILABILITY_BIT)) * (flags & VK_QUERY_RESULT_64_BIT ? 8 : 4);
    // A result that is not available is not written.
    Mode mode = flags & (VK_QUERY_RESULT_WAIT_BIT | VK_QUERY_RESULT_PARTIAL_BIT) ? OVERWRITES : MAY_WRITE;
    for (uint32_t i = 0; i < count; i++) use_buffer(handle, buffer, offset + i * stride, size, mode);
}

void before_vkCmdBindTransformFeedbackBuffersEXT(Device *device, VkCommandBuffer handle, uint32_t first, uint32_t count,
                                                 const VkBuffer *buffers, const VkDeviceSize *offsets,
                                                 const VkDeviceSize *sizes) {
    for (uint32_t i = 0; i < count; i++)
        use_buffer(handle, buffers[i], offsets[i], sizes ? sizes[i] : VK_WHOLE_SIZE, MAY_WRITE);
}

void before_vkCmdEndTransformFeedbackEXT(Device *device, VkCommandBuffer handle, uint32_t first, uint32_t count,
                                         const VkBuffer *counters, const VkDeviceSize *offsets) {
    for (uint32_t i = 0; counters && i < count; i++) {
        use_buffer(handle, counters[i], offsets ? offsets[i] : 0, sizeof(uint32_t), MAY_WRITE);
    }
}

// Indirect commands

static void draw_indirectly(VkCommandBuffer handle, VkBuffer buffer, uint64_t offset, uint64_t count, uint32_t stride) {
    if (count) use_buffer(handle, buffer, offset, (count - 1) * stride + sizeof(VkDrawIndexedIndirectCommand), READS);
    vertices_use_all(handle);
}

void before_vkCmdDrawIndirect(Device *device, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset,
                              uint32_t count, uint32_t stride) {
    draw_indirectly(handle, buffer, offset, count, stride);
}

void before_vkCmdDrawIndexedIndirect(Device *device, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset,
                                     uint32_t count, uint32_t stride) {
    draw_indirectly(handle, buffer, offset, count, stride);
}

void before_vkCmdDispatchIndirect(Device *device, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset) {
    use_buffer(handle, buffer, offset, sizeof(VkDispatchIndirectCommand), READS);
}
