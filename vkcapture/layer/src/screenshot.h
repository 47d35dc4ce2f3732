// Reads an image that is about to be presented.
#pragma once
#include "dispatch.h"

typedef struct {
    VkQueue queue;
    uint32_t family;
    VkImage image;
    VkExtent2D extent;
    size_t size;
    uint32_t wait_count;
    const VkSemaphore *waits;
} Screenshot;

// Waits, so the lock must not be held. Returns the pixels, to be freed, or null.
// Sets `wait_count` to 0 if the semaphores were waited for, after which nothing else may wait for them.
void *take_screenshot(const Device *device, Screenshot *shot);

// The best of the `allowed` memory types for the host to read what the device wrote.
uint32_t readable_memory_type(const Device *device, uint32_t allowed);
