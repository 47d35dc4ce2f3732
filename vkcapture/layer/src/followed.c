#include "followed.h"

#include "formats.h"
#include "hooks.h"
#include "usage.h"

void *followed_of(VkObjectType type, uint64_t handle) {
    const Object *object = object_find(type, handle);
    return object ? object->followed : NULL;
}

void *follow(Object *object, size_t size) {
    if (!object->followed) object->followed = allocate(size);
    return object->followed;
}

void set_signalled(Object *object, bool signalled) {
    if (object) *(bool *)follow(object, sizeof signalled) = signalled;
}

uint64_t next_moment(void) {
    static uint64_t moment;
    return ++moment;
}

// Buffers and images

static Storage new_storage(VkSharingMode mode, uint32_t family_count, const uint32_t *families) {
    Storage storage = {.owner = NO_OWNER};
    for (uint32_t i = 0; mode == VK_SHARING_MODE_CONCURRENT && i < family_count; i++)
        storage.sharers |= 1ull << families[i] % 64;
    return storage;
}

void follow_vkCreateBuffer(Device *device, VkDevice handle, const VkBufferCreateInfo *info,
                           const VkAllocationCallbacks *allocator, VkBuffer *buffer) {
    Storage *storage = follow(object_find(VK_OBJECT_TYPE_BUFFER, *buffer), sizeof *storage);
    *storage = new_storage(info->sharingMode, info->queueFamilyIndexCount, info->pQueueFamilyIndices);
    storage->readable = note_buffer_usage(info);
    storage->sparse = info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
}

static Image *add_image(Object *object, const VkImageCreateInfo *info, bool readable) {
    const FormatRow *row = find_format(info->format);
    VkImageAspectFlags aspects = row ? aspects_of(row) : 0;
    size_t count = larger(1, __builtin_popcount(aspects)) * info->mipLevels * info->arrayLayers;
    Image *image = follow(object, sizeof *image + count * sizeof(Subresource));
    *image = (Image){
        .storage = new_storage(info->sharingMode, info->queueFamilyIndexCount, info->pQueueFamilyIndices),
        .format = info->format,
        .extent = info->extent,
        .levels = info->mipLevels,
        .layers = info->arrayLayers,
        .samples = info->samples,
        .aspects = aspects ? aspects : VK_IMAGE_ASPECT_COLOR_BIT,
        .is_3d = info->imageType == VK_IMAGE_TYPE_3D,
        .linear = info->tiling == VK_IMAGE_TILING_LINEAR,
        .may_alias = info->flags & VK_IMAGE_CREATE_ALIAS_BIT,
        .transient = info->usage & VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT,
    };
    image->storage.readable = readable && aspects && row->block_extent[2] == 1;
    image->storage.sparse = info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT;
    while (count--) image->subresources[count] = (Subresource){info->initialLayout, NO_OWNER};
    return image;
}

void follow_vkCreateImage(Device *device, VkDevice handle, const VkImageCreateInfo *info,
                          const VkAllocationCallbacks *allocator, VkImage *image) {
    add_image(object_find(VK_OBJECT_TYPE_IMAGE, *image), info, note_image_usage(device, info));
}

static void place(VkObjectType type, uint64_t handle, VkDeviceMemory memory, uint64_t offset) {
    Storage *storage = followed_of(type, handle);
    if (!storage) return;
    storage->memory = id_of(VK_OBJECT_TYPE_DEVICE_MEMORY, memory);
    storage->offset = offset;
    storage->moment = next_moment();
}

void follow_vkBindBufferMemory(Device *device, VkDevice handle, VkBuffer buffer, VkDeviceMemory memory,
                               VkDeviceSize offset) {
    place(VK_OBJECT_TYPE_BUFFER, buffer, memory, offset);
}

void follow_vkBindImageMemory(Device *device, VkDevice handle, VkImage image, VkDeviceMemory memory,
                              VkDeviceSize offset) {
    place(VK_OBJECT_TYPE_IMAGE, image, memory, offset);
}

void follow_vkBindBufferMemory2(Device *device, VkDevice handle, uint32_t count, const VkBindBufferMemoryInfo *infos) {
    for (uint32_t i = 0; i < count; i++)
        place(VK_OBJECT_TYPE_BUFFER, infos[i].buffer, infos[i].memory, infos[i].memoryOffset);
}

void follow_vkBindImageMemory2(Device *device, VkDevice handle, uint32_t count, const VkBindImageMemoryInfo *infos) {
    for (uint32_t i = 0; i < count; i++)
        place(VK_OBJECT_TYPE_IMAGE, infos[i].image, infos[i].memory, infos[i].memoryOffset);
}

// Swapchains

// What a swapchain's images are like.
typedef struct {
    VkImageCreateInfo info;
    uint64_t sharers;
    bool readable;
} Pattern;

void follow_vkCreateSwapchainKHR(Device *device, VkDevice handle, const VkSwapchainCreateInfoKHR *info,
                                 const VkAllocationCallbacks *allocator, VkSwapchainKHR *swapchain) {
    Pattern *pattern = follow(object_find(VK_OBJECT_TYPE_SWAPCHAIN_KHR, *swapchain), sizeof *pattern);
    pattern->readable = swapchain_can_be_read(device, info);
    pattern->sharers =
        new_storage(info->imageSharingMode, info->queueFamilyIndexCount, info->pQueueFamilyIndices).sharers;
    pattern->info = (VkImageCreateInfo){
        .imageType = VK_IMAGE_TYPE_2D,
        .format = info->imageFormat,
        .extent = {info->imageExtent.width, info->imageExtent.height, 1},
        .mipLevels = 1,
        .arrayLayers = info->imageArrayLayers,
        .samples = 1,
        .usage = info->imageUsage,
    };
}

void follow_vkGetSwapchainImagesKHR(Device *device, VkDevice handle, VkSwapchainKHR swapchain, uint32_t *count,
                                    VkImage *images) {
    const Pattern *pattern = followed_of(VK_OBJECT_TYPE_SWAPCHAIN_KHR, swapchain);
    for (uint32_t i = 0; pattern && images && i < *count; i++) {
        Object *object = object_find(VK_OBJECT_TYPE_IMAGE, images[i]);
        if (!object || object->followed) continue;
        Image *image = add_image(object, &pattern->info, pattern->readable);
        image->storage.sharers = pattern->sharers;
        image->presentable = true;
        image->index = i;
    }
}

static void set_acquired(VkSwapchainKHR handle, uint32_t index, bool acquired) {
    const Object *swapchain = object_find(VK_OBJECT_TYPE_SWAPCHAIN_KHR, handle);
    for (Object *child = swapchain ? swapchain->first_child : NULL; child; child = child->next_sibling) {
        Image *image = child->followed;
        if (!image || image->index != index) continue;
        image->acquired = acquired;
        image->in_use = false;
    }
}

void follow_vkAcquireNextImageKHR(Device *device, VkDevice handle, VkSwapchainKHR swapchain, uint64_t timeout,
                                  VkSemaphore semaphore, VkFence fence, uint32_t *index) {
    set_acquired(swapchain, *index, true);
    set_signalled(object_find(VK_OBJECT_TYPE_SEMAPHORE, semaphore), true);
}

void follow_vkAcquireNextImage2KHR(Device *device, VkDevice handle, const VkAcquireNextImageInfoKHR *info,
                                   uint32_t *index) {
    follow_vkAcquireNextImageKHR(device, handle, info->swapchain, info->timeout, info->semaphore, info->fence, index);
}

void follow_vkQueuePresentKHR(Device *device, VkQueue queue, const VkPresentInfoKHR *info) {
    for (uint32_t i = 0; i < info->swapchainCount; i++)
        set_acquired(info->pSwapchains[i], info->pImageIndices[i], false);
    for (uint32_t i = 0; i < info->waitSemaphoreCount; i++)
        set_signalled(object_find(VK_OBJECT_TYPE_SEMAPHORE, info->pWaitSemaphores[i]), false);
}

// Queries

void follow_vkCreateQueryPool(Device *device, VkDevice handle, const VkQueryPoolCreateInfo *info,
                              const VkAllocationCallbacks *allocator, VkQueryPool *pool) {
    Queries *queries = follow(object_find(VK_OBJECT_TYPE_QUERY_POOL, *pool), sizeof *queries + info->queryCount);
    queries->count = info->queryCount;
    memset(queries->was_reset, !!(info->flags & VK_QUERY_POOL_CREATE_RESET_BIT_KHR), queries->count);
}
