#include "effects.h"

#include "hooks.h"
#include "writer.h"

enum { SAME_LAYOUT = -1 };

typedef struct {
    size_t count, capacity;
    Effect items[];
} Effects;

static void append(Object *command_buffer, Effect effect) {
    if (!command_buffer || !effect.object) return;
    Effects *effects = follow(command_buffer, sizeof *effects);
    if (effects->count == effects->capacity) {
        effects->capacity = larger(8, 2 * effects->capacity);
        effects = realloc(effects, sizeof *effects + effects->capacity * sizeof effect);
        if (!effects) out_of_memory();
        command_buffer->followed = effects;
    }
    effects->items[effects->count++] = effect;
}

void effects_add(VkCommandBuffer handle, Effect effect) {
    append(object_find(VK_OBJECT_TYPE_COMMAND_BUFFER, handle), effect);
}

void follow_vkBeginCommandBuffer(Device *device, VkCommandBuffer handle, const VkCommandBufferBeginInfo *info) {
    Effects *effects = followed_of(VK_OBJECT_TYPE_COMMAND_BUFFER, handle);
    if (effects) effects->count = 0;
}

void follow_vkCmdExecuteCommands(Device *device, VkCommandBuffer handle, uint32_t count,
                                 const VkCommandBuffer *secondaries) {
    Object *primary = object_find(VK_OBJECT_TYPE_COMMAND_BUFFER, handle);
    for (uint32_t n = 0; n < count; n++) {
        const Effects *effects = followed_of(VK_OBJECT_TYPE_COMMAND_BUFFER, secondaries[n]);
        for (size_t i = 0; effects && secondaries[n] != handle && i < effects->count; i++)
            append(primary, effects->items[i]);
    }
}

// Applying

static void use_image(Image *image, Fate fate, uint64_t frame) {
    image->in_use = image->acquired;
    image->carries_over |= fate == LOADED && image->drawn_frame && image->drawn_frame != frame;
    if (fate != KEPT) image->drawn_frame = frame;
}

static void transition(Image *image, const Effect *effect, uint32_t family) {
    VkImageSubresourceRange range = effect->range;
    // Resources that queue families share change hands only with other instances and devices.
    bool changes_hands =
        effect->receiver != NO_OWNER && (!image->storage.sharers || effect->receiver >= VK_QUEUE_FAMILY_FOREIGN_EXT);
    uint32_t owner = changes_hands && effect->receiver != family ? BETWEEN_OWNERS : family;
    // The layers of a view of a 3D image are depth slices, which have one layout.
    Range layers =
        image->is_3d ? (Range){0, 1} : part_of((Range){0, image->layers}, range.baseArrayLayer, range.layerCount);
    Range levels = part_of((Range){0, image->levels}, range.baseMipLevel, range.levelCount);
    // The planes of a multi-planar image count as its colour.
    if (image->aspects == VK_IMAGE_ASPECT_COLOR_BIT) range.aspectMask = image->aspects;
    EACH_ASPECT(aspect, image->aspects & range.aspectMask) {
        for (uint32_t level = levels.begin; level < levels.end; level++) {
            Subresource *row = subresource_of(image, aspect, level, 0);
            for (uint32_t layer = layers.begin; layer < layers.end; layer++)
                row[layer] = (Subresource){effect->layout == SAME_LAYOUT ? row[layer].layout : effect->layout, owner};
        }
    }
    image->storage.moment = next_moment();
}

static void reset_queries(Queries *queries, uint32_t first, uint32_t count) {
    Range range = part_of((Range){0, queries->count}, first, count);
    memset(queries->was_reset + range.begin, true, range.end - range.begin);
}

static void apply(const Effect *effect, uint32_t family, uint64_t frame) {
    Object *object = object_by_id(effect->object);
    if (effect->kind == EVENT_SET || effect->kind == EVENT_RESET)
        return set_signalled(object, effect->kind == EVENT_SET);
    void *followed = object ? object->followed : NULL;
    if (!followed) return;
    if (effect->kind == QUERY_RESET) reset_queries(followed, effect->range.baseArrayLayer, effect->range.layerCount);
    else if (effect->kind == BUFFER_TRANSFER) ((Storage *)followed)->owner = family;
    else use_image(followed, effect->fate, frame);
    if (effect->kind == TRANSITION) transition(followed, effect, family);
}

static void set_binary_semaphores(const Signals *signals, bool signalled) {
    EACH(signal, *signals) {
        Object *semaphore = object_by_id(signal->semaphore);
        if (semaphore && !semaphore->state) set_signalled(semaphore, signalled);
    }
}

void effects_apply(const Submission *submission) {
    const uint32_t *family = state_of(VK_OBJECT_TYPE_QUEUE, submission->queue);
    set_binary_semaphores(&submission->waits, false);
    EACH(id, submission->command_buffers) {
        const Object *object = object_by_id(*id);
        const Effects *effects = object ? object->followed : NULL;
        for (size_t i = 0; effects && i < effects->count; i++)
            apply(&effects->items[i], family ? *family : NO_OWNER, submission->frame);
    }
    set_binary_semaphores(&submission->signals, true);
}

// Barriers

static Effect transition_of(VkImage image, VkImageSubresourceRange range, VkImageLayout from, VkImageLayout to) {
    bool renews = from == VK_IMAGE_LAYOUT_UNDEFINED || to == VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL ||
                  to == VK_IMAGE_LAYOUT_GENERAL;
    return (Effect){TRANSITION, renews ? RENEWED : KEPT, id_of(VK_OBJECT_TYPE_IMAGE, image), range, to, NO_OWNER};
}

// The two versions of a barrier have members of the same names. Equal layouts say nothing of the image's own.
#define ADD_BARRIERS(handle, buffer_count, buffers, image_count, images)                                          \
    for (__auto_type each = (buffers); each != (buffers) + (buffer_count); each++) {                              \
        if (each->srcQueueFamilyIndex != each->dstQueueFamilyIndex)                                               \
            effects_add(handle, (Effect){BUFFER_TRANSFER, .object = id_of(VK_OBJECT_TYPE_BUFFER, each->buffer)}); \
    }                                                                                                             \
    for (__auto_type each = (images); each != (images) + (image_count); each++) {                                 \
        bool transfers = each->srcQueueFamilyIndex != each->dstQueueFamilyIndex;                                  \
        if (!transfers && each->oldLayout == each->newLayout) continue;                                           \
        Effect effect = transition_of(each->image, each->subresourceRange, each->oldLayout, each->newLayout);     \
        if (transfers) effect.receiver = each->dstQueueFamilyIndex;                                               \
        if (each->oldLayout == each->newLayout) effect.layout = SAME_LAYOUT;                                      \
        effects_add(handle, effect);                                                                              \
    }

void follow_vkCmdPipelineBarrier(Device *device, VkCommandBuffer handle, VkPipelineStageFlags source,
                                 VkPipelineStageFlags destination, VkDependencyFlags flags, uint32_t memory_count,
                                 const VkMemoryBarrier *memory, uint32_t buffer_count,
                                 const VkBufferMemoryBarrier *buffers, uint32_t image_count,
                                 const VkImageMemoryBarrier *images) {
    ADD_BARRIERS(handle, buffer_count, buffers, image_count, images)
}

void follow_vkCmdPipelineBarrier2(Device *device, VkCommandBuffer handle, const VkDependencyInfo *info) {
    ADD_BARRIERS(handle, info->bufferMemoryBarrierCount, info->pBufferMemoryBarriers, info->imageMemoryBarrierCount,
                 info->pImageMemoryBarriers)
}

void follow_vkCmdWaitEvents(Device *device, VkCommandBuffer handle, uint32_t count, const VkEvent *events,
                            VkPipelineStageFlags source, VkPipelineStageFlags destination, uint32_t memory_count,
                            const VkMemoryBarrier *memory, uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
                            uint32_t image_count, const VkImageMemoryBarrier *images) {
    follow_vkCmdPipelineBarrier(device, handle, source, destination, 0, memory_count, memory, buffer_count, buffers,
                                image_count, images);
}

void follow_vkCmdWaitEvents2(Device *device, VkCommandBuffer handle, uint32_t count, const VkEvent *events,
                             const VkDependencyInfo *infos) {
    for (uint32_t i = 0; i < count; i++) follow_vkCmdPipelineBarrier2(device, handle, &infos[i]);
}

void follow_vkTransitionImageLayout(Device *device, VkDevice handle, uint32_t count,
                                    const VkHostImageLayoutTransitionInfo *infos) {
    for (uint32_t i = 0; i < count; i++) {
        Effect effect =
            transition_of(infos[i].image, infos[i].subresourceRange, infos[i].oldLayout, infos[i].newLayout);
        apply(&effect, NO_OWNER, current_frame());
    }
}

// Events and queries

static void add_event(VkCommandBuffer handle, EffectKind kind, VkEvent event) {
    effects_add(handle, (Effect){kind, .object = id_of(VK_OBJECT_TYPE_EVENT, event)});
}

void follow_vkCmdSetEvent(Device *device, VkCommandBuffer handle, VkEvent event, VkPipelineStageFlags stages) {
    add_event(handle, EVENT_SET, event);
}

void follow_vkCmdSetEvent2(Device *device, VkCommandBuffer handle, VkEvent event, const VkDependencyInfo *info) {
    add_event(handle, EVENT_SET, event);
}

void follow_vkCmdResetEvent(Device *device, VkCommandBuffer handle, VkEvent event, VkPipelineStageFlags stages) {
    add_event(handle, EVENT_RESET, event);
}

void follow_vkCmdResetEvent2(Device *device, VkCommandBuffer handle, VkEvent event, VkPipelineStageFlags2 stages) {
    add_event(handle, EVENT_RESET, event);
}

void follow_vkCmdResetQueryPool(Device *device, VkCommandBuffer handle, VkQueryPool pool, uint32_t first,
                                uint32_t count) {
    effects_add(handle, (Effect){QUERY_RESET, .object = id_of(VK_OBJECT_TYPE_QUERY_POOL, pool),
                                 .range = {.baseArrayLayer = first, .layerCount = count}});
}

void follow_vkResetQueryPool(Device *device, VkDevice handle, VkQueryPool pool, uint32_t first, uint32_t count) {
    Queries *queries = followed_of(VK_OBJECT_TYPE_QUERY_POOL, pool);
    if (queries) reset_queries(queries, first, count);
}
