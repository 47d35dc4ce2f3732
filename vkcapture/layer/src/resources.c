#include "resources.h"

#include "hooks.h"
#include "memory.h"
#include "objects.h"
#include "pack.h"
#include "writer.h"

static void release_resource(void *state) {
    Resource *resource = state;
    if (resource->memory) memory_unbind(resource);
    free(resource->unread.items);
}

static Resource *add_resource(VkObjectType type, uint64_t handle, uint64_t size) {
    Resource *resource = attach_state(type, handle, sizeof *resource, release_resource);
    resource->id = id_of(type, handle);
    resource->size = size;
    return resource;
}

void after_vkCreateBuffer(Device *device, VkDevice handle, const VkBufferCreateInfo *info,
                          const VkAllocationCallbacks *allocator, VkBuffer *buffer) {
    const VkBufferUsageFlags2CreateInfo *wide =
        find_link(info->pNext, VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO);
    Resource *resource = add_resource(VK_OBJECT_TYPE_BUFFER, *buffer, info->size);
    resource->addressable = (wide ? wide->usage : info->usage) & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
}

static void put_layouts(Device *device, VkImage image, const VkImageCreateInfo *info) {
    const FormatRow *row = find_format(info->format);
    VkImageAspectFlags aspects = row ? aspects_of(row) : 0;
    put_array(__builtin_popcount(aspects) * info->mipLevels);
    for (; aspects; aspects &= aspects - 1) {
        for (uint32_t level = 0; level < info->mipLevels; level++) {
            VkImageSubresource subresource = {aspects & -aspects, level, 0};
            VkSubresourceLayout at = {0};
            NEXT(device, vkGetImageSubresourceLayout)(device->handle, image, &subresource, &at);
            uint64_t values[] = {subresource.aspectMask, level,        0, at.offset, at.size, at.rowPitch,
                                 at.arrayPitch,          at.depthPitch};
            put_array(COUNT_OF(values));
            for (size_t i = 0; i < COUNT_OF(values); i++) put_uint(values[i]);
        }
    }
}

void after_vkCreateImage(Device *device, VkDevice handle, const VkImageCreateInfo *info,
                         const VkAllocationCallbacks *allocator, VkImage *image) {
    VkMemoryRequirements requirements = {0};
    // The planes of a disjoint image have a requirement each.
    if (!(info->flags & VK_IMAGE_CREATE_DISJOINT_BIT))
        NEXT(device, vkGetImageMemoryRequirements)(handle, *image, &requirements);
    Resource *resource = add_resource(VK_OBJECT_TYPE_IMAGE, *image, requirements.size);
    resource->is_image = true;
    resource->opaque = info->tiling != VK_IMAGE_TILING_LINEAR;
    resource->writable = info->usage & ~(VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_SAMPLED_BIT);
    resource->format = info->format;
    resource->layers = info->arrayLayers;
    resource->meant = meant_usage(device, info);

    begin_keyed(TAG_FACT, "image", resource->opaque ? 2 : 3);
    put_named("image", resource->id);
    put_named("size", resource->size);
    if (!resource->opaque) {
        put_string("layouts");
        put_layouts(device, *image, info);
    }
    end_fact();
}

static void bind_resource(VkObjectType type, uint64_t handle, VkDeviceMemory memory_handle, uint64_t offset) {
    Resource *resource = state_of(type, handle);
    Memory *memory = state_of(VK_OBJECT_TYPE_DEVICE_MEMORY, memory_handle);
    if (resource && memory && !resource->memory) memory_bind(memory, resource, offset);
}

void after_vkBindBufferMemory(Device *device, VkDevice handle, VkBuffer buffer, VkDeviceMemory memory,
                              VkDeviceSize offset) {
    bind_resource(VK_OBJECT_TYPE_BUFFER, buffer, memory, offset);
}

void after_vkBindImageMemory(Device *device, VkDevice handle, VkImage image, VkDeviceMemory memory,
                             VkDeviceSize offset) {
    bind_resource(VK_OBJECT_TYPE_IMAGE, image, memory, offset);
}

void after_vkBindBufferMemory2(Device *device, VkDevice handle, uint32_t count, const VkBindBufferMemoryInfo *infos) {
    for (uint32_t i = 0; i < count; i++) {
        bind_resource(VK_OBJECT_TYPE_BUFFER, infos[i].buffer, infos[i].memory, infos[i].memoryOffset);
    }
}

void after_vkBindImageMemory2(Device *device, VkDevice handle, uint32_t count, const VkBindImageMemoryInfo *infos) {
    for (uint32_t i = 0; i < count; i++) {
        bind_resource(VK_OBJECT_TYPE_IMAGE, infos[i].image, infos[i].memory, infos[i].memoryOffset);
    }
}

static Span span_of(const Resource *resource, uint64_t offset, uint64_t size) {
    return resource && resource->memory && !resource->opaque ? (Span){resource->id, offset, size} : (Span){0};
}

Span buffer_span(VkBuffer buffer, uint64_t offset, uint64_t size) {
    return span_of(state_of(VK_OBJECT_TYPE_BUFFER, buffer), offset, size);
}

Span view_span(VkObjectType type, uint64_t view) {
    const Span *span = state_of(type, view);
    return span ? *span : (Span){0};
}

static void add_view(VkObjectType type, uint64_t view, Span span) {
    if (span.resource) *(Span *)attach_state(type, view, sizeof span, NULL) = span;
}

void after_vkCreateBufferView(Device *device, VkDevice handle, const VkBufferViewCreateInfo *info,
                              const VkAllocationCallbacks *allocator, VkBufferView *view) {
    add_view(VK_OBJECT_TYPE_BUFFER_VIEW, *view, buffer_span(info->buffer, info->offset, info->range));
}

void after_vkCreateImageView(Device *device, VkDevice handle, const VkImageViewCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkImageView *view) {
    add_view(VK_OBJECT_TYPE_IMAGE_VIEW, *view, span_of(state_of(VK_OBJECT_TYPE_IMAGE, info->image), 0, VK_WHOLE_SIZE));
}

// A framebuffer's state is the spans of its attachments, ended by one with no resource.
void after_vkCreateFramebuffer(Device *device, VkDevice handle, const VkFramebufferCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkFramebuffer *framebuffer) {
    if (info->flags & VK_FRAMEBUFFER_CREATE_IMAGELESS_BIT) return;
    Span *span =
        attach_state(VK_OBJECT_TYPE_FRAMEBUFFER, *framebuffer, (info->attachmentCount + 1) * sizeof *span, NULL);
    for (uint32_t i = 0; i < info->attachmentCount; i++) {
        *span = view_span(VK_OBJECT_TYPE_IMAGE_VIEW, info->pAttachments[i]);
        if (span->resource) span++;
    }
}

Footprint image_footprint(const Resource *image, const VkImageSubresourceLayers *subresource, uint32_t row_length,
                          uint32_t image_height, VkExtent3D extent) {
    uint32_t layers = smaller(subresource->layerCount, image->layers - subresource->baseArrayLayer);
    return footprint_of(image->format, subresource->aspectMask, row_length, image_height, extent, layers);
}
