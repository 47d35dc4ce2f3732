#include "usage.h"

#include "hooks.h"
#include "objects.h"
#include "resources.h"
#include "settings.h"
#include "tables.h"
#include "writer.h"

static bool may_start_late(void) { return settings.triggers || settings.first_frame > 1; }

typedef struct {
    bool readable, widened;
} Reading;

// Room for a chain's copy.
typedef struct {
    uint64_t words[128];
} Links;

// Makes `*chain` lead through copies as far as `link`, and returns the copy of that. Null if it cannot be done.
static void *copy_as_far_as(const void **chain, const void *link, Links *room) {
    uint64_t *at = room->words;
    for (const VkBaseInStructure *original = *chain;; original = original->pNext) {
        size_t size = resource_link_size(original->sType), words = (size + sizeof *at - 1) / sizeof *at;
        if (!size || words > (size_t)(room->words + COUNT_OF(room->words) - at)) return NULL;
        VkBaseInStructure *copy = memcpy(at, original, size);
        *chain = copy;
        if (original == link) return copy;
        chain = (const void **)&copy->pNext;
        at += words;
    }
}

// Buffers

typedef struct {
    VkBufferCreateInfo info;
    Links links;
} WideBuffer;

// Memory that is shared with others must be described as they describe it, so those resources stay as they are.
static Reading widen_buffer(const VkBufferCreateInfo *info, WideBuffer *wide) {
    const VkBufferUsageFlags2CreateInfo *flags =
        find_link(info->pNext, VK_STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2_CREATE_INFO);
    const VkExternalMemoryBufferCreateInfo *external =
        find_link(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO);
    wide->info = *info;
    if (!may_start_late() || info->flags & VK_BUFFER_CREATE_PROTECTED_BIT) return (Reading){0};
    if ((flags ? flags->usage : info->usage) & VK_BUFFER_USAGE_TRANSFER_SRC_BIT) return (Reading){true, false};
    if (external && external->handleTypes) return (Reading){0};
    VkBufferUsageFlags2CreateInfo *copy = flags ? copy_as_far_as(&wide->info.pNext, flags, &wide->links) : NULL;
    if (flags && !copy) return (Reading){0};
    if (copy) copy->usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
    else wide->info.usage |= VK_BUFFER_USAGE_TRANSFER_SRC_BIT;
    return (Reading){true, true};
}

bool note_buffer_usage(const VkBufferCreateInfo *info) {
    WideBuffer wide;
    Reading reading = widen_buffer(info, &wide);
    if (reading.widened) note_change("added VK_BUFFER_USAGE_TRANSFER_SRC_BIT to buffers, to save their contents");
    return reading.readable;
}

VkResult around_vkCreateBuffer(Device *device, PFN_vkCreateBuffer next, VkDevice handle, const VkBufferCreateInfo *info,
                               const VkAllocationCallbacks *allocator, VkBuffer *buffer) {
    WideBuffer wide;
    widen_buffer(info, &wide);
    return next(handle, &wide.info, allocator, buffer);
}

void around_vkGetDeviceBufferMemoryRequirements(Device *device, PFN_vkGetDeviceBufferMemoryRequirements next,
                                                VkDevice handle, const VkDeviceBufferMemoryRequirements *info,
                                                VkMemoryRequirements2 *requirements) {
    WideBuffer wide;
    widen_buffer(info->pCreateInfo, &wide);
    next(handle, &(VkDeviceBufferMemoryRequirements){info->sType, info->pNext, &wide.info}, requirements);
}

// Images

typedef struct {
    VkImageCreateInfo info;
    Links links;
} WideImage;

static bool allows(const Device *device, const VkImageCreateInfo *info, VkImageUsageFlags usage) {
    VkImageFormatProperties most;
    VkFormatProperties format;
    NEXT(device->instance, vkGetPhysicalDeviceFormatProperties)(device->physical, info->format, &format);
    VkFormatFeatureFlags features =
        info->tiling == VK_IMAGE_TILING_LINEAR ? format.linearTilingFeatures : format.optimalTilingFeatures;
    // With extended usage the second question is answered for any format that a view could have.
    if (info->samples > 1 && !(features & VK_FORMAT_FEATURE_SAMPLED_IMAGE_BIT)) return false;
    return !NEXT(device->instance, vkGetPhysicalDeviceImageFormatProperties)(
               device->physical, info->format, info->imageType, info->tiling, usage, info->flags, &most) &&
           most.sampleCounts & info->samples && most.maxMipLevels >= info->mipLevels &&
           most.maxArrayLayers >= info->arrayLayers && most.maxExtent.width >= info->extent.width &&
           most.maxExtent.height >= info->extent.height && most.maxExtent.depth >= info->extent.depth;
}

static VkImageUsageFlags stencil_usage_of(const VkImageCreateInfo *info) {
    const VkImageStencilUsageCreateInfo *own =
        find_link(info->pNext, VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO);
    return own ? own->stencilUsage : info->usage;
}

static Reading widen_image(const Device *device, const VkImageCreateInfo *info, WideImage *wide) {
    const VkImageStencilUsageCreateInfo *stencil =
        find_link(info->pNext, VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO);
    const VkExternalMemoryImageCreateInfo *external =
        find_link(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    VkImageUsageFlags needed = info->samples > 1 ? VK_IMAGE_USAGE_SAMPLED_BIT : VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
    VkImageUsageFlags stencil_usage = stencil_usage_of(info), any = info->usage | stencil_usage;
    wide->info = *info;
    if (!may_start_late() || info->flags & (VK_IMAGE_CREATE_PROTECTED_BIT | VK_IMAGE_CREATE_SUBSAMPLED_BIT_EXT))
        return (Reading){0};
    if (info->usage & stencil_usage & needed) return (Reading){true, false};
    if (any & VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT || (external && external->handleTypes) ||
        info->tiling > VK_IMAGE_TILING_LINEAR || !allows(device, info, any | needed))
        return (Reading){0};
    if (stencil) {
        VkImageStencilUsageCreateInfo *copy = copy_as_far_as(&wide->info.pNext, stencil, &wide->links);
        if (!copy) return (Reading){0};
        copy->stencilUsage |= needed;
    }
    wide->info.usage |= needed;
    return (Reading){true, true};
}

bool note_image_usage(const Device *device, const VkImageCreateInfo *info) {
    WideImage wide;
    Reading reading = widen_image(device, info, &wide);
    if (reading.widened) {
        note_change("added VK_IMAGE_USAGE_%s images, to save their contents",
                    info->samples > 1 ? "SAMPLED_BIT to multisampled" : "TRANSFER_SRC_BIT to");
    }
    return reading.readable;
}

Meant meant_usage(const Device *device, const VkImageCreateInfo *info) {
    WideImage wide;
    return widen_image(device, info, &wide).widened ? (Meant){info->usage, stencil_usage_of(info)} : (Meant){0};
}

VkResult around_vkCreateImage(Device *device, PFN_vkCreateImage next, VkDevice handle, const VkImageCreateInfo *info,
                              const VkAllocationCallbacks *allocator, VkImage *image) {
    WideImage wide;
    widen_image(device, info, &wide);
    return next(handle, &wide.info, allocator, image);
}

void around_vkGetDeviceImageMemoryRequirements(Device *device, PFN_vkGetDeviceImageMemoryRequirements next,
                                               VkDevice handle, const VkDeviceImageMemoryRequirements *info,
                                               VkMemoryRequirements2 *requirements) {
    WideImage wide;
    widen_image(device, info->pCreateInfo, &wide);
    next(handle, &(VkDeviceImageMemoryRequirements){info->sType, info->pNext, &wide.info, info->planeAspect},
         requirements);
}

void around_vkGetDeviceImageSparseMemoryRequirements(Device *device, PFN_vkGetDeviceImageSparseMemoryRequirements next,
                                                     VkDevice handle, const VkDeviceImageMemoryRequirements *info,
                                                     uint32_t *count, VkSparseImageMemoryRequirements2 *requirements) {
    WideImage wide;
    widen_image(device, info->pCreateInfo, &wide);
    next(handle, &(VkDeviceImageMemoryRequirements){info->sType, info->pNext, &wide.info, info->planeAspect}, count,
         requirements);
}

void around_vkGetDeviceImageSubresourceLayout(Device *device, PFN_vkGetDeviceImageSubresourceLayout next,
                                              VkDevice handle, const VkDeviceImageSubresourceInfo *info,
                                              VkSubresourceLayout2 *layout) {
    WideImage wide;
    widen_image(device, info->pCreateInfo, &wide);
    next(handle, &(VkDeviceImageSubresourceInfo){info->sType, info->pNext, &wide.info, info->pSubresource}, layout);
}

// Views

// 0 if the view would inherit just that anyway.
static VkImageUsageFlags intended_usage(Device *device, const VkImageViewCreateInfo *info) {
    VkImageAspectFlags aspects = info->subresourceRange.aspectMask;
    enter(&device->dispatch);
    const Resource *image = state_of(VK_OBJECT_TYPE_IMAGE, info->image);
    Meant meant = image ? image->meant : (Meant){0};
    leave();
    if (!(aspects & VK_IMAGE_ASPECT_STENCIL_BIT)) return meant.usage;
    return aspects == VK_IMAGE_ASPECT_STENCIL_BIT ? meant.stencil_usage : meant.usage & meant.stencil_usage;
}

// A view keeps the usage that the program meant. Its format may allow no more, and imageless framebuffers declare it.
VkResult around_vkCreateImageView(Device *device, PFN_vkCreateImageView next, VkDevice handle,
                                  const VkImageViewCreateInfo *info, const VkAllocationCallbacks *allocator,
                                  VkImageView *view) {
    VkImageViewUsageCreateInfo usage = {VK_STRUCTURE_TYPE_IMAGE_VIEW_USAGE_CREATE_INFO, info->pNext, 0};
    VkImageViewCreateInfo changed = *info;
    if (device->has_view_usage && !find_link(info->pNext, usage.sType)) usage.usage = intended_usage(device, info);
    if (usage.usage) changed.pNext = &usage;
    return next(handle, &changed, allocator, view);
}

bool swapchain_can_be_read(const Device *device, const VkSwapchainCreateInfoKHR *info) {
    VkSurfaceCapabilitiesKHR surface;
    bool is_shared = info->presentMode == VK_PRESENT_MODE_SHARED_DEMAND_REFRESH_KHR ||
                     info->presentMode == VK_PRESENT_MODE_SHARED_CONTINUOUS_REFRESH_KHR;
    return (settings.reference || may_start_late()) && !is_shared &&
           !(info->flags & VK_SWAPCHAIN_CREATE_PROTECTED_BIT_KHR) &&
           !NEXT(device->instance, vkGetPhysicalDeviceSurfaceCapabilitiesKHR)(device->physical, info->surface,
                                                                              &surface) &&
           surface.supportedUsageFlags & VK_IMAGE_USAGE_TRANSFER_SRC_BIT;
}
