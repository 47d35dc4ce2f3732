// What a snapshot must know and cannot ask the driver. It is kept in `Object.followed`, if `settings.steered`.
//
// | Object | Has |
// | --- | --- |
// | a buffer, an image | `Storage`, `Image` |
// | a binary semaphore, an event | a bool: whether it is signalled |
// | a query pool | `Queries` |
// | a view, a framebuffer, a render pass, a command buffer | what leads to the layouts that its use leaves |
#pragma once
#include "objects.h"

#define NO_OWNER VK_QUEUE_FAMILY_IGNORED
#define BETWEEN_OWNERS VK_QUEUE_FAMILY_EXTERNAL

typedef struct {
    uint64_t memory, offset;  // No memory until it is bound.
    uint64_t moment;          // When it was last seen to take its memory: by being bound, or by a transition.
    uint64_t sharers;         // A bit for each queue family, if its sharing mode is concurrent.
    uint32_t owner;           // A buffer's queue family.
    bool readable;            // It has the usage that reading needs.
    bool sparse;
    bool settled;  // The snapshot in hand has nothing more to do for it.
} Storage;

typedef struct {
    VkImageLayout layout;
    uint32_t owner;
} Subresource;

typedef struct {
    Storage storage;
    VkFormat format;
    VkExtent3D extent;
    uint32_t levels, layers, samples;
    VkImageAspectFlags aspects;
    bool is_3d, linear, may_alias, transient;
    bool presentable, acquired, in_use;  // In use: work since the acquisition shows that that is complete.
    uint32_t index;                      // In its swapchain.
    uint64_t drawn_frame;                // The last in which a pass or a transition dealt with its contents.
    bool carries_over;                   // A pass has loaded what an earlier frame left.
    Subresource subresources[];
} Image;

typedef struct {
    uint32_t count;
    bool was_reset[];  // Until then a query's result may not be asked for.
} Queries;

// Null if the object is unknown or has nothing.
void *followed_of(VkObjectType type, uint64_t handle);
// Makes it, zeroed, if the object has nothing yet.
void *follow(Object *object, size_t size);
void set_signalled(Object *object, bool signalled);
uint64_t next_moment(void);

static inline Subresource *subresource_of(Image *image, VkImageAspectFlags aspect, uint32_t level, uint32_t layer) {
    size_t plane = aspect == VK_IMAGE_ASPECT_STENCIL_BIT && image->aspects != aspect;
    return &image->subresources[(plane * image->levels + level) * image->layers + layer];
}

#define EACH_ASPECT(aspect, mask) \
    for (VkImageAspectFlags rest = (mask), aspect; (aspect = rest & -rest); rest &= rest - 1)
