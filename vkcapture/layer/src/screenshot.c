#include "screenshot.h"

typedef struct {
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkCommandPool pool;
    VkCommandBuffer commands;
    VkFence fence;
} Tools;

// Cached memory is far quicker to read. Every device has a coherent type.
uint32_t readable_memory_type(const Device *device, uint32_t allowed) {
    const VkMemoryPropertyFlags needed = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    uint32_t best = 0;
    for (uint32_t type = device->memory_properties.memoryTypeCount, cached = 0; type--;) {
        VkMemoryPropertyFlags flags = device->memory_properties.memoryTypes[type].propertyFlags;
        if (!(allowed >> type & 1) || (flags & needed) != needed ||
            (flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT) < cached)
            continue;
        best = type;
        cached = flags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT;
    }
    return best;
}

static bool make_tools(const Device *device, const Screenshot *shot, Tools *tools) {
    VkDevice handle = device->handle;
    VkBufferCreateInfo buffer = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = shot->size, .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .queueFamilyIndex = shot->family};
    VkFenceCreateInfo fence = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    if (NEXT(device, vkCreateBuffer)(handle, &buffer, NULL, &tools->buffer) ||
        NEXT(device, vkCreateCommandPool)(handle, &pool, NULL, &tools->pool) ||
        NEXT(device, vkCreateFence)(handle, &fence, NULL, &tools->fence)) {
        return false;
    }
    VkMemoryRequirements needs;
    NEXT(device, vkGetBufferMemoryRequirements)(handle, tools->buffer, &needs);
    VkMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size,
                                   readable_memory_type(device, needs.memoryTypeBits)};
    VkCommandBufferAllocateInfo commands = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, tools->pool,
                                            VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    return !NEXT(device, vkAllocateMemory)(handle, &memory, NULL, &tools->memory) &&
           !NEXT(device, vkBindBufferMemory)(handle, tools->buffer, tools->memory, 0) &&
           !NEXT(device, vkAllocateCommandBuffers)(handle, &commands, &tools->commands) &&
           !device->set_loader_data(handle, (void *)tools->commands);
}

static void change_layout(const Device *device, VkCommandBuffer commands, VkImage image, VkImageLayout from,
                          VkImageLayout to) {
    VkMemoryBarrier to_host = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_TRANSFER_WRITE_BIT,
                               VK_ACCESS_HOST_READ_BIT};
    VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT,
        .oldLayout = from,
        .newLayout = to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1},
    };
    NEXT(device, vkCmdPipelineBarrier)(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                       VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &to_host,
                                       0, NULL, 1, &barrier);
}

static bool record_copy(const Device *device, const Screenshot *shot, const Tools *tools) {
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    VkBufferImageCopy region = {.imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                .imageExtent = {shot->extent.width, shot->extent.height, 1}};
    const VkImageLayout presented = VK_IMAGE_LAYOUT_PRESENT_SRC_KHR, copied = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    if (NEXT(device, vkBeginCommandBuffer)(tools->commands, &begin)) return false;
    change_layout(device, tools->commands, shot->image, presented, copied);
    NEXT(device, vkCmdCopyImageToBuffer)(tools->commands, shot->image, copied, tools->buffer, 1, &region);
    change_layout(device, tools->commands, shot->image, copied, presented);
    return !NEXT(device, vkEndCommandBuffer)(tools->commands);
}

static bool run_copy(const Device *device, Screenshot *shot, const Tools *tools) {
    VkPipelineStageFlags *stages = allocate(shot->wait_count * sizeof *stages);
    for (uint32_t i = 0; i < shot->wait_count; i++) stages[i] = VK_PIPELINE_STAGE_ALL_COMMANDS_BIT;
    VkSubmitInfo submit = {
        VK_STRUCTURE_TYPE_SUBMIT_INFO, NULL, shot->wait_count, shot->waits, stages, 1, &tools->commands, 0, NULL};
    VkResult result = NEXT(device, vkQueueSubmit)(shot->queue, 1, &submit, tools->fence);
    free(stages);
    if (result != VK_SUCCESS) return false;
    shot->wait_count = 0;
    return !NEXT(device, vkWaitForFences)(device->handle, 1, &tools->fence, VK_TRUE, UINT64_MAX);
}

void *take_screenshot(const Device *device, Screenshot *shot) {
    Tools tools = {0};
    void *mapped, *pixels = NULL;
    if (make_tools(device, shot, &tools) && record_copy(device, shot, &tools) && run_copy(device, shot, &tools) &&
        !NEXT(device, vkMapMemory)(device->handle, tools.memory, 0, VK_WHOLE_SIZE, 0, &mapped)) {
        pixels = memcpy(allocate(shot->size), mapped, shot->size);
    }
    NEXT(device, vkDestroyFence)(device->handle, tools.fence, NULL);
    NEXT(device, vkDestroyCommandPool)(device->handle, tools.pool, NULL);
    NEXT(device, vkDestroyBuffer)(device->handle, tools.buffer, NULL);
    NEXT(device, vkFreeMemory)(device->handle, tools.memory, NULL);
    return pixels;
}
