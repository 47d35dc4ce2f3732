// A buffer of bounded size through which a snapshot reads, and the submits that fill it. No other thread uses a queue.
#pragma once
#include "followed.h"

typedef struct {
    Device *device;
    const char *failure;  // Why the last step that returned false failed.
    uint8_t *bytes;
    size_t size;
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkFence fence;
    VkQueue queue;
    uint32_t family;
    VkCommandPool pool;
    VkCommandBuffer commands;
    bool stuck;  // Work of the layer's may still be running, so nothing that it uses can be reused or destroyed.
} Staging;

#define ANY_QUEUE (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT)

// Makes the buffer if there is none, and chooses a queue that may use the storage and has one of the abilities.
bool staging_prepare(Staging *staging, const Storage *storage, uint32_t owner, VkQueueFlags abilities);
// Between these two the caller records into `commands`. After the second, `bytes` has what was written.
bool staging_begin(Staging *staging);
bool staging_run(Staging *staging);
void staging_destroy(Staging *staging);

// Whether a call to the driver succeeded. If not, sets `failure`.
bool staging_check(Staging *staging, VkResult result);

// Orders everything before it against everything after it. `image` may be null.
void staging_barrier(const Staging *staging, const VkImageMemoryBarrier *image);
