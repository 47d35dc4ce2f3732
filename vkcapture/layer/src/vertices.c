#include "vertices.h"

#include "commands.h"
#include "hooks.h"
#include "pipelines.h"
#include "submissions.h"

enum {
    SMALL_BUFFER = 64 << 10,  // Comparing this much costs about as much as following a few dozen draws.
    LARGEST_ATTRIBUTE = 32,
};

// Vertex input

static void describe_binding(VertexInput *input, uint32_t number, uint32_t stride, VkVertexInputRate rate) {
    if (number < VERTEX_BINDINGS)
        input->bindings[number] = (VertexBinding){stride, 0, rate == VK_VERTEX_INPUT_RATE_INSTANCE};
}

static void describe_attribute(VertexInput *input, uint32_t number, uint32_t offset) {
    if (number < VERTEX_BINDINGS)
        input->bindings[number].reach = larger(input->bindings[number].reach, offset + LARGEST_ATTRIBUTE);
}

VertexInput vertex_input_of(const VkPipelineVertexInputStateCreateInfo *info, bool fixed_strides) {
    VertexInput input = {.fixed = true, .fixed_strides = fixed_strides};
    for (uint32_t i = 0; i < info->vertexBindingDescriptionCount; i++) {
        const VkVertexInputBindingDescription *binding = &info->pVertexBindingDescriptions[i];
        describe_binding(&input, binding->binding, binding->stride, binding->inputRate);
    }
    for (uint32_t i = 0; i < info->vertexAttributeDescriptionCount; i++) {
        const VkVertexInputAttributeDescription *attribute = &info->pVertexAttributeDescriptions[i];
        describe_attribute(&input, attribute->binding, attribute->offset);
    }
    return input;
}

void before_vkCmdSetVertexInputEXT(Device *device, VkCommandBuffer handle, uint32_t binding_count,
                                   const VkVertexInputBindingDescription2EXT *bindings, uint32_t attribute_count,
                                   const VkVertexInputAttributeDescription2EXT *attributes) {
    VertexInput *input = &commands_of(handle)->vertex.dynamic;
    for (uint32_t i = 0; i < binding_count; i++)
        describe_binding(input, bindings[i].binding, bindings[i].stride, bindings[i].inputRate);
    for (uint32_t i = 0; i < attribute_count; i++)
        describe_attribute(input, attributes[i].binding, attributes[i].offset);
}

void after_vkCmdBindPipeline(Device *device, VkCommandBuffer handle, VkPipelineBindPoint point, VkPipeline pipeline) {
    if (point == VK_PIPELINE_BIND_POINT_GRAPHICS)
        commands_of(handle)->vertex.pipeline = id_of(VK_OBJECT_TYPE_PIPELINE, pipeline);
}

void after_vkCmdBindShadersEXT(Device *device, VkCommandBuffer handle, uint32_t count,
                               const VkShaderStageFlagBits *stages, const VkShaderEXT *shaders) {
    for (uint32_t i = 0; i < count; i++) {
        if (stages[i] == VK_SHADER_STAGE_VERTEX_BIT) commands_of(handle)->vertex.pipeline = 0;
    }
}

// Buffers

void before_vkCmdBindVertexBuffers2(Device *device, VkCommandBuffer handle, uint32_t first, uint32_t count,
                                    const VkBuffer *buffers, const VkDeviceSize *offsets, const VkDeviceSize *sizes,
                                    const VkDeviceSize *strides) {
    Commands *commands = commands_of(handle);
    VertexState *state = &commands->vertex;
    for (uint32_t i = 0; i < count; i++) {
        uint32_t number = first + i, bit = number < VERTEX_BINDINGS ? 1u << number : 0;
        Object *object = object_find(VK_OBJECT_TYPE_BUFFER, buffers[i]);
        const Resource *buffer = object ? object->state : NULL;
        state->large &= ~bit;
        if (bit && strides) state->dynamic.bindings[number].stride = strides[i];
        if (bit && buffer && buffer->memory && buffer->size > SMALL_BUFFER) {
            state->large |= bit;
            state->buffers[number] = (Span){buffer->id, offsets[i], buffer->size - smaller(offsets[i], buffer->size)};
        } else if (buffer) {
            commands_use(commands, object);
        }
    }
}

void before_vkCmdBindVertexBuffers(Device *device, VkCommandBuffer handle, uint32_t first, uint32_t count,
                                   const VkBuffer *buffers, const VkDeviceSize *offsets) {
    before_vkCmdBindVertexBuffers2(device, handle, first, count, buffers, offsets, NULL, NULL);
}

void before_vkCmdBindIndexBuffer(Device *device, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset,
                                 VkIndexType type) {
    VertexState *state = &commands_of(handle)->vertex;
    state->indices = buffer_span(buffer, offset, VK_WHOLE_SIZE);
    state->index_size = type == VK_INDEX_TYPE_UINT32 ? 4 : type == VK_INDEX_TYPE_UINT16 ? 2 : 1;
}

void before_vkCmdBindIndexBuffer2(Device *device, VkCommandBuffer handle, VkBuffer buffer, VkDeviceSize offset,
                                  VkDeviceSize size, VkIndexType type) {
    before_vkCmdBindIndexBuffer(device, handle, buffer, offset, type);
}

// Draws

static Span elements_of(Span buffer, VertexBinding binding, uint32_t first, uint64_t count) {
    if (!count || !binding.reach) return (Span){0};
    uint64_t stride = binding.stride;
    return (Span){buffer.resource, buffer.offset + first * stride, (count - 1) * stride + binding.reach};
}

static VertexBinding binding_in_force(const VertexState *state, uint32_t number) {
    const Program *pipeline = state_by_id(state->pipeline);
    VertexBinding dynamic = state->dynamic.bindings[number];
    if (!pipeline || !pipeline->vertex_input.fixed) return dynamic;
    VertexBinding binding = pipeline->vertex_input.bindings[number];
    if (!pipeline->vertex_input.fixed_strides) binding.stride = dynamic.stride;
    return binding;
}

// With `indices`, the first vertex is what is added to each. A divisor only shortens the run of instances.
static void use_vertices(Commands *commands, const VkDrawIndirectCommand *draw, const Span *indices) {
    const VertexState *state = &commands->vertex;
    for (uint32_t large = state->large; large; large &= large - 1) {
        Span buffer = state->buffers[__builtin_ctz(large)];
        VertexBinding binding = binding_in_force(state, __builtin_ctz(large));
        if (binding.per_instance)
            commands_read(commands, elements_of(buffer, binding, draw->firstInstance, draw->instanceCount));
        else if (!indices) commands_read(commands, elements_of(buffer, binding, draw->firstVertex, draw->vertexCount));
        else if (!indices->resource || indices->size >= buffer.size) commands_read(commands, buffer);
        else PUSH(commands->lookups, (Lookup){buffer, *indices, binding, state->index_size, draw->firstVertex});
    }
}

void before_vkCmdDraw(Device *device, VkCommandBuffer handle, uint32_t count, uint32_t instances, uint32_t first,
                      uint32_t first_instance) {
    use_vertices(commands_of(handle), &(VkDrawIndirectCommand){count, instances, first, first_instance}, NULL);
}

void before_vkCmdDrawIndexed(Device *device, VkCommandBuffer handle, uint32_t count, uint32_t instances, uint32_t first,
                             int32_t vertex_offset, uint32_t first_instance) {
    Commands *commands = commands_of(handle);
    uint32_t size = commands->vertex.index_size;
    Span indices = elements_of(commands->vertex.indices, (VertexBinding){size, size, false}, first, count);
    commands_read(commands, indices);
    if (count)
        use_vertices(commands, &(VkDrawIndirectCommand){count, instances, vertex_offset, first_instance}, &indices);
}

void before_vkCmdDrawMultiEXT(Device *device, VkCommandBuffer handle, uint32_t count, const VkMultiDrawInfoEXT *draws,
                              uint32_t instances, uint32_t first_instance, uint32_t stride) {
    for (size_t i = 0; i < count; i++) {
        const VkMultiDrawInfoEXT *draw = (const void *)((const char *)draws + i * stride);
        before_vkCmdDraw(device, handle, draw->vertexCount, instances, draw->firstVertex, first_instance);
    }
}

void before_vkCmdDrawMultiIndexedEXT(Device *device, VkCommandBuffer handle, uint32_t count,
                                     const VkMultiDrawIndexedInfoEXT *draws, uint32_t instances,
                                     uint32_t first_instance, uint32_t stride, const int32_t *vertex_offset) {
    for (size_t i = 0; i < count; i++) {
        const VkMultiDrawIndexedInfoEXT *draw = (const void *)((const char *)draws + i * stride);
        before_vkCmdDrawIndexed(device, handle, draw->indexCount, instances, draw->firstIndex,
                                vertex_offset ? *vertex_offset : draw->vertexOffset, first_instance);
    }
}

void vertices_use_all(VkCommandBuffer handle) {
    Commands *commands = commands_of(handle);
    const VertexState *state = &commands->vertex;
    commands_read(commands, state->indices);
    for (uint32_t large = state->large; large; large &= large - 1)
        commands_read(commands, state->buffers[__builtin_ctz(large)]);
}

// Submission

static Memory *locate(Span span, Range *range) {
    const Resource *resource = state_by_id(span.resource);
    if (resource && resource->memory) *range = part_of(resource->range, span.offset, span.size);
    return resource ? resource->memory : NULL;
}

static void want(Span span) {
    Range range;
    Memory *memory = locate(span, &range);
    if (memory) memory_want(memory, range);
}

// Where the shadow may not hold what the draw will read, on the driver or on replay.
static void find_unsettled(const Memory *memory, Ranges *unsettled) {
    unsettled->count = 0;
    pending_writes(memory, unsettled, unsettled, true);
    const Ranges *others[] = {&memory->produced, &memory->unseen, &memory->opaque, &memory->foreign};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        EACH(range, *others[i]) ranges_add(unsettled, *range);
    ranges_add(unsettled, (Range){0, memory->mapped.begin});
    ranges_add(unsettled, (Range){memory->mapped.end, memory->size});
}

static void want_indexed(const Lookup *lookup, const uint8_t *indices) {
    uint32_t size = lookup->index_size, restart = UINT32_MAX >> (32 - 8 * size), lowest = UINT32_MAX, highest = 0;
    for (const uint8_t *at = indices; at < indices + lookup->indices.size; at += size) {
        uint32_t index = at[0] | (size > 1 ? at[1] << 8 : 0) | (size > 2 ? at[2] << 16 | (uint32_t)at[3] << 24 : 0);
        // It is a vertex like any other unless primitives restart.
        if (index == restart) want(elements_of(lookup->vertices, lookup->binding, index + lookup->vertex_offset, 1));
        else lowest = smaller(lowest, index), highest = larger(highest, index);
    }
    if (lowest > highest) return;
    uint32_t first = lowest + lookup->vertex_offset, last = highest + lookup->vertex_offset;
    want(first <= last ? elements_of(lookup->vertices, lookup->binding, first, last - first + 1ull) : lookup->vertices);
}

void vertices_want(const Lookups *lookups) {
    Ranges unsettled = {0};
    const Memory *examined = NULL;
    EACH(lookup, *lookups) {
        Range range;
        const Memory *memory = locate(lookup->vertices, &range);
        if (!memory || is_empty(intersection(memory->mapped, range))) continue;
        memory = locate(lookup->indices, &range);
        if (memory && memory != examined) find_unsettled(examined = memory, &unsettled);
        if (memory && range.end - range.begin == lookup->indices.size && is_empty(ranges_first_in(&unsettled, range)))
            want_indexed(lookup, memory->shadow + range.begin);
        else want(lookup->vertices);
    }
    free(unsettled.items);
}
