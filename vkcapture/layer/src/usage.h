// Adds the usage that reading a resource needs. The driver sees it; the program and the recorded calls do not.
#pragma once
#include "dispatch.h"

// What the program asked of an image for which the driver was asked more. Otherwise zeros.
typedef struct {
    VkImageUsageFlags usage, stencil_usage;
} Meant;

// Under the lock. Whether a resource that was made from this description can be read. Notes any change.
bool note_buffer_usage(const VkBufferCreateInfo *info);
bool note_image_usage(const Device *device, const VkImageCreateInfo *info);

Meant meant_usage(const Device *device, const VkImageCreateInfo *info);

bool swapchain_can_be_read(const Device *device, const VkSwapchainCreateInfoKHR *info);
