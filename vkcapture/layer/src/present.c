// Swapchains, and the frames that their presents end.
#include "capture.h"
#include "hooks.h"
#include "objects.h"
#include "pack.h"
#include "resources.h"
#include "screenshot.h"
#include "settings.h"
#include "usage.h"
#include "writer.h"

typedef struct {
    VkFormat format;
    VkExtent2D extent;
    uint32_t layers;
    bool readable;
    Meant meant;
    VECTOR(VkImage) images;
} Swapchain;

typedef struct {
    uint64_t image;
    VkFormat format;
    VkExtent2D extent;
    size_t size;
    void *pixels;
} Picture;

// What the hooks of one present hand on to each other.
static _Thread_local VECTOR(Picture) pictures;
static _Thread_local uint32_t waits_left;

// A queue's state is its family.
static void add_queue(Device *device, VkQueue queue, uint32_t family) {
    if (!queue || state_of(VK_OBJECT_TYPE_QUEUE, queue)) return;
    *(uint32_t *)attach_state(VK_OBJECT_TYPE_QUEUE, queue, sizeof family, NULL) = family;
    PUSH(device->queues, queue);
}

void after_vkGetDeviceQueue(Device *device, VkDevice handle, uint32_t family, uint32_t index, VkQueue *queue) {
    add_queue(device, *queue, family);
}

void after_vkGetDeviceQueue2(Device *device, VkDevice handle, const VkDeviceQueueInfo2 *info, VkQueue *queue) {
    add_queue(device, *queue, info->queueFamilyIndex);
}

static _Thread_local bool newest_is_readable;

VkResult around_vkCreateSwapchainKHR(Device *device, PFN_vkCreateSwapchainKHR next, VkDevice handle,
                                     const VkSwapchainCreateInfoKHR *info, const VkAllocationCallbacks *allocator,
                                     VkSwapchainKHR *swapchain) {
    VkSwapchainCreateInfoKHR changed = *info;
    newest_is_readable = swapchain_can_be_read(device, info);
    if (newest_is_readable) changed.imageUsage |= VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    return next(handle, &changed, allocator, swapchain);
}

static void release_swapchain(void *state) { free(((Swapchain *)state)->images.items); }

void after_vkCreateSwapchainKHR(Device *device, VkDevice handle, const VkSwapchainCreateInfoKHR *info,
                                const VkAllocationCallbacks *allocator, VkSwapchainKHR *made) {
    Swapchain *swapchain = attach_state(VK_OBJECT_TYPE_SWAPCHAIN_KHR, *made, sizeof *swapchain, release_swapchain);
    *swapchain =
        (Swapchain){info->imageFormat, info->imageExtent, info->imageArrayLayers, newest_is_readable, {0}, {0}};
    device->marks_frames = true;
    if (swapchain->readable && !(info->imageUsage & VK_IMAGE_USAGE_TRANSFER_SRC_BIT)) {
        swapchain->meant = (Meant){info->imageUsage, info->imageUsage};
        note_change("added VK_IMAGE_USAGE_TRANSFER_SRC_BIT to swapchain images, to %s",
                    settings.reference ? "store them as references" : "save their contents");
    }
}

void after_vkGetSwapchainImagesKHR(Device *device, VkDevice handle, VkSwapchainKHR owner, uint32_t *count,
                                   VkImage *images) {
    Object *object = object_find(VK_OBJECT_TYPE_SWAPCHAIN_KHR, owner);
    Swapchain *swapchain = object ? object->state : NULL;
    if (!swapchain || !images) return;
    for (size_t i = swapchain->images.count; i < *count; i++) {
        PUSH(swapchain->images, images[i]);
        object_adopt(object, object_find(VK_OBJECT_TYPE_IMAGE, images[i]));
        Resource *image = attach_state(VK_OBJECT_TYPE_IMAGE, images[i], sizeof *image, NULL);
        *image = (Resource){.is_image = true, .opaque = true, .format = swapchain->format, .layers = swapchain->layers};
        image->meant = swapchain->meant;
    }
}

// The pictures are taken first, so that the present, its references and the frame's end are written together.
void before_vkQueuePresentKHR(Device *device, VkQueue queue, const VkPresentInfoKHR *info) {
    waits_left = info->waitSemaphoreCount;
    for (uint32_t i = 0; recording && settings.reference && i < info->swapchainCount; i++) {
        const uint32_t *family = state_of(VK_OBJECT_TYPE_QUEUE, queue);
        const Swapchain *swapchain = state_of(VK_OBJECT_TYPE_SWAPCHAIN_KHR, info->pSwapchains[i]);
        if (!family || !swapchain || !swapchain->readable || info->pImageIndices[i] >= swapchain->images.count)
            continue;
        VkImage image = swapchain->images.items[info->pImageIndices[i]];
        VkExtent3D extent = {swapchain->extent.width, swapchain->extent.height, 1};
        size_t size = footprint_size(footprint_of(swapchain->format, VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, extent, 1));
        Picture picture = {id_of(VK_OBJECT_TYPE_IMAGE, image), swapchain->format, swapchain->extent, size, NULL};
        Screenshot shot = {queue, *family, image, swapchain->extent, size, waits_left, info->pWaitSemaphores};
        leave();
        picture.pixels = size ? take_screenshot(device, &shot) : NULL;
        enter(&device->dispatch);
        waits_left = shot.wait_count;
        if (picture.pixels) PUSH(pictures, picture);
    }
}

void after_vkQueuePresentKHR(Device *device, VkQueue queue, const VkPresentInfoKHR *info) {
    EACH(picture, pictures) {
        begin_keyed(TAG_REFERENCE, "present", 5);
        put_named("frame", current_frame());
        put_named("image", picture->image);
        put_named("format", picture->format);
        put_named("width", picture->extent.width);
        put_named("height", picture->extent.height);
        end_reference(picture->pixels, picture->size);
        free(picture->pixels);
    }
    free(pictures.items);
    pictures = (__typeof__(pictures)){0};
    end_frame(device->id, "present");
}

VkResult around_vkQueuePresentKHR(Device *device, PFN_vkQueuePresentKHR next, VkQueue queue,
                                  const VkPresentInfoKHR *info) {
    VkPresentInfoKHR changed = *info;
    changed.waitSemaphoreCount = waits_left;
    return next(queue, &changed);
}
