#include "commands.h"

#include "descriptors.h"
#include "hooks.h"
#include "memory.h"
#include "pipelines.h"

enum {
    NEAR = 4 << 10,  // Ranges this close are joined: comparing the gap costs no more than another range.
    LOOK_BACK = 4,   // How many earlier ranges are tried for that.
};

// Calls for one command buffer come in long runs.
static Object *latest;

static void release_commands(void *state) {
    Commands *commands = state;
    latest = NULL;
    free(commands->lookups.items);
    free(commands->uses.items);
    free(commands->sets.items);
    free(commands->pushed.items);
    free(commands->host_events.items);
}

void after_vkAllocateCommandBuffers(Device *device, VkDevice handle, const VkCommandBufferAllocateInfo *info,
                                    VkCommandBuffer *buffers) {
    Object *pool = object_find(VK_OBJECT_TYPE_COMMAND_POOL, info->commandPool);
    for (uint32_t i = 0; i < info->commandBufferCount; i++) {
        object_adopt(pool, object_find(VK_OBJECT_TYPE_COMMAND_BUFFER, buffers[i]));
        Commands *commands =
            attach_state(VK_OBJECT_TYPE_COMMAND_BUFFER, buffers[i], sizeof *commands, release_commands);
        commands->secondary = info->level == VK_COMMAND_BUFFER_LEVEL_SECONDARY;
    }
}

Object *command_buffer_of(VkCommandBuffer handle) {
    if (latest && latest->handle == handle) return latest;
    Object *object = object_find(VK_OBJECT_TYPE_COMMAND_BUFFER, handle);
    // Only the release of its state tells of its end.
    if (object && object->state) latest = object;
    return object;
}

Commands *commands_of(VkCommandBuffer handle) {
    // A program that uses a freed command buffer should meet the driver's reaction, not a fault in the layer.
    static Commands unknown;
    const Object *object = command_buffer_of(handle);
    return object && object->state ? object->state : &unknown;
}

void before_vkBeginCommandBuffer(Device *device, VkCommandBuffer handle, const VkCommandBufferBeginInfo *info) {
    static uint64_t recordings;
    Commands *commands = commands_of(handle);
    commands->recording = ++recordings;
    commands->access = (Access){0};
    commands->sets_events = false;
    commands->vertex = (VertexState){0};
    commands->lookups.count = 0;
    commands->uses.count = commands->sets.count = commands->pushed.count = commands->host_events.count = 0;
}

static void add_use(Uses *uses, Span span, Mode mode) {
    if (span.resource) PUSH(*uses, (Use){span, mode});
}

static Range bytes_of(Span span) { return part_of((Range){0, UINT64_MAX / 2}, span.offset, span.size); }

void commands_read(Commands *commands, Span span) {
    Range bytes = bytes_of(span);
    for (size_t back = 1; span.resource && back <= smaller(LOOK_BACK, commands->uses.count); back++) {
        Use *use = &commands->uses.items[commands->uses.count - back];
        Range known = bytes_of(use->span);
        if (use->mode != READS || use->span.resource != span.resource) continue;
        if (bytes.begin > known.end + NEAR || known.begin > bytes.end + NEAR) continue;
        use->span.offset = smaller(known.begin, bytes.begin);
        use->span.size = larger(known.end, bytes.end) - use->span.offset;
        return;
    }
    add_use(&commands->uses, span, READS);
}

// Which texels of a linear image a command writes is not followed.
static void use_whole(Commands *commands, const Resource *resource) {
    if (!resource || !resource->memory || resource->opaque) return;
    add_use(&commands->uses, (Span){resource->id, 0, VK_WHOLE_SIZE}, resource->writable ? MAY_WRITE : READS);
}

static void use_secondary(Commands *commands, const Commands *secondary) {
    EACH(use, secondary->uses) PUSH(commands->uses, *use);
    EACH(set, secondary->sets) PUSH(commands->sets, *set);
    EACH(pushed, secondary->pushed) PUSH(commands->pushed, *pushed);
    EACH(lookup, secondary->lookups) PUSH(commands->lookups, *lookup);
    EACH(event, secondary->host_events) PUSH(commands->host_events, *event);
    add_access(&commands->access, &secondary->access);
    commands->sets_events |= secondary->sets_events;
}

void commands_use(Commands *commands, Object *object) {
    if (object->state == commands || object->last_user == commands->recording) return;
    object->last_user = commands->recording;
    switch (object->type) {
    case VK_OBJECT_TYPE_BUFFER:
    case VK_OBJECT_TYPE_IMAGE:
        use_whole(commands, object->state);
        break;
    case VK_OBJECT_TYPE_IMAGE_VIEW:
        use_whole(commands, state_by_id(((const Span *)object->state)->resource));
        break;
    case VK_OBJECT_TYPE_FRAMEBUFFER:
        for (const Span *span = object->state; span->resource; span++) use_whole(commands, state_by_id(span->resource));
        break;
    case VK_OBJECT_TYPE_PIPELINE:
    case VK_OBJECT_TYPE_SHADER_EXT:
        add_access(&commands->access, &((const Program *)object->state)->access);
        break;
    case VK_OBJECT_TYPE_COMMAND_BUFFER:
        use_secondary(commands, object->state);
        break;
    }
}

// Descriptors

static BoundSet *entry_near(Commands *commands, Object *set, uint64_t offset) {
    size_t at = set->last_use;
    for (int tries = 0; tries < LOOK_BACK && at < commands->sets.count; tries++) {
        BoundSet *bound = &commands->sets.items[at];
        if (bound->set != set->id) break;
        if (offset + NEAR >= bound->lowest_offset && offset <= (uint64_t)bound->highest_offset + NEAR) return bound;
        at = bound->earlier;
    }
    PUSH(commands->sets, (BoundSet){set->id, 0, offset, offset, set->last_use});
    set->last_use = commands->sets.count - 1;
    return &commands->sets.items[set->last_use];
}

// Each of the offsets is taken to apply to each of the sets' dynamic descriptors.
static void bind_sets(Commands *commands, uint32_t first, uint32_t count, const VkDescriptorSet *sets,
                      uint32_t offset_count, const uint32_t *offsets) {
    for (uint32_t i = 0; i < count; i++) {
        Object *set = object_find(VK_OBJECT_TYPE_DESCRIPTOR_SET, sets[i]);
        const Bindings *bindings = set ? set->state : NULL;
        if (!bindings) continue;
        uint32_t own_offsets = bindings->has_dynamic ? offset_count : 0;
        for (uint32_t n = 0; n < larger(own_offsets, 1); n++) {
            uint32_t offset = own_offsets ? offsets[n] : 0;
            BoundSet *bound = entry_near(commands, set, offset);
            bound->slots |= 1u << (first + i) % SET_SLOTS;
            bound->lowest_offset = smaller(bound->lowest_offset, offset);
            bound->highest_offset = larger(bound->highest_offset, offset);
        }
    }
}

void before_vkCmdBindDescriptorSets(Device *device, VkCommandBuffer handle, VkPipelineBindPoint point,
                                    VkPipelineLayout layout, uint32_t first, uint32_t count,
                                    const VkDescriptorSet *sets, uint32_t offset_count, const uint32_t *offsets) {
    bind_sets(commands_of(handle), first, count, sets, offset_count, offsets);
}

void before_vkCmdBindDescriptorSets2(Device *device, VkCommandBuffer handle, const VkBindDescriptorSetsInfo *info) {
    bind_sets(commands_of(handle), info->firstSet, info->descriptorSetCount, info->pDescriptorSets,
              info->dynamicOffsetCount, info->pDynamicOffsets);
}

static void push(Commands *commands, uint32_t set, Writes writes) {
    for (uint32_t n = 0; n < writes.count; n++) {
        const VkWriteDescriptorSet *write = &writes.items[n];
        for (uint32_t i = 0; i < write->descriptorCount; i++) {
            Descriptor descriptor = written_descriptor(write, i);
            // Past its first element a write may have spilled into any later binding.
            uint32_t binding = i || write->dstArrayElement ? UINT32_MAX : write->dstBinding;
            if (descriptor_has(descriptor.type, IS_STORAGE))
                PUSH(commands->pushed, (Pushed){descriptor.span, set, binding});
            else add_use(&commands->uses, descriptor.span, READS);
        }
    }
}

void before_vkCmdPushDescriptorSet(Device *device, VkCommandBuffer handle, VkPipelineBindPoint point,
                                   VkPipelineLayout layout, uint32_t set, uint32_t count,
                                   const VkWriteDescriptorSet *writes) {
    push(commands_of(handle), set, (Writes){count, writes});
}

void before_vkCmdPushDescriptorSet2(Device *device, VkCommandBuffer handle, const VkPushDescriptorSetInfo *info) {
    push(commands_of(handle), info->set, (Writes){info->descriptorWriteCount, info->pDescriptorWrites});
}

void before_vkCmdPushDescriptorSetWithTemplate(Device *device, VkCommandBuffer handle,
                                               VkDescriptorUpdateTemplate template, VkPipelineLayout layout,
                                               uint32_t set, const void *data) {
    push(commands_of(handle), set, template_writes(template, 0, data));
}

void before_vkCmdPushDescriptorSetWithTemplate2(Device *device, VkCommandBuffer handle,
                                                const VkPushDescriptorSetWithTemplateInfo *info) {
    push(commands_of(handle), info->set, template_writes(info->descriptorUpdateTemplate, 0, info->pData));
}

// Events

void before_vkCmdSetEvent(Device *device, VkCommandBuffer handle, VkEvent event, VkPipelineStageFlags stages) {
    commands_of(handle)->sets_events = true;
}

void before_vkCmdSetEvent2(Device *device, VkCommandBuffer handle, VkEvent event, const VkDependencyInfo *info) {
    commands_of(handle)->sets_events = true;
}

static void wait_for_event(VkCommandBuffer handle, VkEvent event, uint64_t source_stages) {
    if (!(source_stages & VK_PIPELINE_STAGE_HOST_BIT)) return;
    Commands *commands = commands_of(handle);
    PUSH(commands->host_events, id_of(VK_OBJECT_TYPE_EVENT, event));
}

void before_vkCmdWaitEvents(Device *device, VkCommandBuffer handle, uint32_t count, const VkEvent *events,
                            VkPipelineStageFlags source, VkPipelineStageFlags destination, uint32_t memory_count,
                            const VkMemoryBarrier *memory, uint32_t buffer_count, const VkBufferMemoryBarrier *buffers,
                            uint32_t image_count, const VkImageMemoryBarrier *images) {
    for (uint32_t i = 0; i < count; i++) wait_for_event(handle, events[i], source);
}

void before_vkCmdWaitEvents2(Device *device, VkCommandBuffer handle, uint32_t count, const VkEvent *events,
                             const VkDependencyInfo *infos) {
    for (uint32_t i = 0; i < count; i++) {
        const VkDependencyInfo *info = &infos[i];
        uint64_t source = 0;
        for (uint32_t n = 0; n < info->memoryBarrierCount; n++) source |= info->pMemoryBarriers[n].srcStageMask;
        for (uint32_t n = 0; n < info->bufferMemoryBarrierCount; n++)
            source |= info->pBufferMemoryBarriers[n].srcStageMask;
        for (uint32_t n = 0; n < info->imageMemoryBarrierCount; n++)
            source |= info->pImageMemoryBarriers[n].srcStageMask;
        wait_for_event(handle, events[i], source);
    }
}

// Submission

static void resolve_set(const BoundSet *bound, const Access *access, Uses *uses) {
    const Bindings *set = state_by_id(bound->set);
    uint64_t written = 0;
    for (uint32_t slots = bound->slots; slots; slots &= slots - 1) written |= access->written[__builtin_ctz(slots)];
    for (uint32_t i = 0; set && i < set->count; i++) {
        EACH(descriptor, set->bindings[i].descriptors) {
            Span span = descriptor->span;
            if (descriptor_has(descriptor->type, IS_DYNAMIC)) {
                span.offset += bound->lowest_offset;
                if (span.size != VK_WHOLE_SIZE) span.size += bound->highest_offset - bound->lowest_offset;
            }
            bool writes =
                descriptor_has(descriptor->type, IS_STORAGE) && written & binding_bit(set->bindings[i].number);
            add_use(uses, span, writes ? MAY_WRITE : READS);
        }
    }
}

void commands_resolve(const Commands *commands, const Device *device, Uses *uses) {
    const Access *access = &commands->access;
    EACH(use, commands->uses) PUSH(*uses, *use);
    EACH(bound, commands->sets) resolve_set(bound, access, uses);
    EACH(pushed, commands->pushed) {
        uint64_t bindings = pushed->binding == UINT32_MAX ? UINT64_MAX : binding_bit(pushed->binding);
        add_use(uses, pushed->span, access->written[pushed->set % SET_SLOTS] & bindings ? MAY_WRITE : READS);
    }
    if (!access->reads_addresses) return;
    EACH(memory, device->memories) {
        EACH(resource, (*memory)->resources) {
            Span span = {(*resource)->id, 0, VK_WHOLE_SIZE};
            if ((*resource)->addressable) add_use(uses, span, access->writes_addresses ? MAY_WRITE : READS);
        }
    }
}
