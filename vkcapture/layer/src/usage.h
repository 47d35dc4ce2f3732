// Adds the usage that reading a resource needs. The driver sees it; the program and the recorded calls do not.
#pragma once
#include "dispatch.h"

typedef struct {
    bool readable, widened;
} Reading;

// Under the lock. What became of a resource that was made from this description. Notes the change.
Reading note_buffer_usage(const VkBufferCreateInfo *info);
Reading note_image_usage(const Device *device, const VkImageCreateInfo *info);

bool swapchain_can_be_read(const Device *device, const VkSwapchainCreateInfoKHR *info);
