#include "staging.h"

#include "screenshot.h"

// The least holds one row of the widest image.
enum { MOST_BYTES = 16 << 20, LEAST_BYTES = 1 << 20, MOST_FAMILIES = 64 };
static const uint64_t PATIENCE_NANOSECONDS = 30ull * 1000 * 1000 * 1000;

bool staging_check(Staging *staging, VkResult result) {
    if (result == VK_SUCCESS) return true;
    staging->failure = result == VK_ERROR_OUT_OF_HOST_MEMORY || result == VK_ERROR_OUT_OF_DEVICE_MEMORY
                           ? "there was not enough memory to read it"
                       : result == VK_TIMEOUT ? "the device took too long to read it"
                                              : "the driver failed to read it";
    return false;
}

static void destroy_buffer(Staging *staging) {
    const Device *device = staging->device;
    NEXT(device, vkDestroyBuffer)(device->handle, staging->buffer, NULL);
    NEXT(device, vkFreeMemory)(device->handle, staging->memory, NULL);
    staging->buffer = staging->memory = 0;
    staging->bytes = NULL;
}

// What a failed call leaves in its output is undefined, so handles are kept only after a success.
static bool make_buffer(Staging *staging, size_t size) {
    const Device *device = staging->device;
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size,
                               .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT | VK_BUFFER_USAGE_STORAGE_BUFFER_BIT};
    uint64_t made;
    if (!staging_check(staging, NEXT(device, vkCreateBuffer)(device->handle, &info, NULL, &made))) return false;
    staging->buffer = made;
    VkMemoryRequirements needs;
    NEXT(device, vkGetBufferMemoryRequirements)(device->handle, staging->buffer, &needs);
    VkMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size,
                                   readable_memory_type(device, needs.memoryTypeBits)};
    if (!staging_check(staging, NEXT(device, vkAllocateMemory)(device->handle, &memory, NULL, &made))) return false;
    staging->memory = made;
    void *bytes;
    if (!staging_check(staging, NEXT(device, vkBindBufferMemory)(device->handle, staging->buffer, made, 0)) ||
        !staging_check(staging, NEXT(device, vkMapMemory)(device->handle, made, 0, VK_WHOLE_SIZE, 0, &bytes)))
        return false;
    staging->bytes = bytes;
    staging->size = size;
    return true;
}

static bool choose_queue(Staging *staging, uint64_t families, VkQueueFlags abilities) {
    const Device *device = staging->device;
    VkQueueFamilyProperties properties[MOST_FAMILIES];
    uint32_t count = 0, best = NO_OWNER;
    NEXT(device->instance, vkGetPhysicalDeviceQueueFamilyProperties)(device->physical, &count, NULL);
    count = smaller(count, MOST_FAMILIES);
    NEXT(device->instance, vkGetPhysicalDeviceQueueFamilyProperties)(device->physical, &count, properties);
    EACH(queue, device->queues) {
        const uint32_t *family = state_of(VK_OBJECT_TYPE_QUEUE, *queue);
        if (!family || *family >= count || !(families >> *family & 1) || !(properties[*family].queueFlags & abilities))
            continue;
        // What has no known owner most likely belongs to the queue that draws.
        if (best != NO_OWNER && properties[best].queueFlags & VK_QUEUE_GRAPHICS_BIT) break;
        best = *family;
        staging->queue = *queue;
    }
    if (best == NO_OWNER) {
        staging->failure = "no queue that may use it can read it";
        return false;
    }
    if (best != staging->family) {
        NEXT(device, vkDestroyCommandPool)(device->handle, staging->pool, NULL);
        staging->pool = staging->commands = 0;
    }
    staging->family = best;
    return true;
}

static bool make_commands(Staging *staging) {
    const Device *device = staging->device;
    uint64_t made;
    if (!staging->fence) {
        VkFenceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
        if (!staging_check(staging, NEXT(device, vkCreateFence)(device->handle, &info, NULL, &made))) return false;
        staging->fence = made;
    }
    if (!staging->pool) {
        VkCommandPoolCreateInfo info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL, 0, staging->family};
        if (!staging_check(staging, NEXT(device, vkCreateCommandPool)(device->handle, &info, NULL, &made)))
            return false;
        staging->pool = made;
    }
    if (staging->commands) return true;
    VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, staging->pool,
                                        VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    return staging_check(staging, NEXT(device, vkAllocateCommandBuffers)(device->handle, &info, &staging->commands)) &&
           staging_check(staging, device->set_loader_data(device->handle, (void *)staging->commands));
}

bool staging_prepare(Staging *staging, const Storage *storage, uint32_t owner, VkQueueFlags abilities) {
    if (staging->stuck) {
        staging->failure = "the device had stopped answering";
        return false;
    }
    for (size_t size = MOST_BYTES; !staging->bytes && size >= LEAST_BYTES; size /= 4) {
        if (!make_buffer(staging, size)) destroy_buffer(staging);
    }
    uint64_t families = storage->sharers ? storage->sharers : owner < MOST_FAMILIES ? 1ull << owner : UINT64_MAX;
    return staging->bytes && choose_queue(staging, families, abilities) && make_commands(staging);
}

void staging_barrier(const Staging *staging, const VkImageMemoryBarrier *image) {
    VkMemoryBarrier memory = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                              VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT};
    NEXT(staging->device, vkCmdPipelineBarrier)(staging->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                                VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
                                                &memory, 0, NULL, image != NULL, image);
}

bool staging_begin(Staging *staging) {
    const Device *device = staging->device;
    VkCommandBufferBeginInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO, NULL,
                                     VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT, NULL};
    return staging_check(staging, NEXT(device, vkResetCommandPool)(device->handle, staging->pool, 0)) &&
           staging_check(staging, NEXT(device, vkBeginCommandBuffer)(staging->commands, &info));
}

bool staging_run(Staging *staging) {
    const Device *device = staging->device;
    VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &staging->commands};
    if (!staging_check(staging, NEXT(device, vkEndCommandBuffer)(staging->commands)) ||
        !staging_check(staging, NEXT(device, vkResetFences)(device->handle, 1, &staging->fence)) ||
        !staging_check(staging, NEXT(device, vkQueueSubmit)(staging->queue, 1, &submit, staging->fence)))
        return false;
    VkResult result = NEXT(device, vkWaitForFences)(device->handle, 1, &staging->fence, VK_TRUE, PATIENCE_NANOSECONDS);
    staging->stuck = result != VK_SUCCESS;
    return staging_check(staging, result);
}

void staging_destroy(Staging *staging) {
    const Device *device = staging->device;
    if (staging->stuck) return;
    NEXT(device, vkDestroyCommandPool)(device->handle, staging->pool, NULL);
    NEXT(device, vkDestroyFence)(device->handle, staging->fence, NULL);
    destroy_buffer(staging);
}
