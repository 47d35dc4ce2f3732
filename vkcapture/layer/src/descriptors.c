#include "descriptors.h"

#include "capture.h"
#include "hooks.h"
#include "objects.h"
#include "pack.h"
#include "structures.h"

static const uint8_t descriptor_traits[] = {
    [VK_DESCRIPTOR_TYPE_SAMPLER] = HAS_SAMPLER,
    [VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER] = HAS_SAMPLER | HAS_IMAGE,
    [VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE] = HAS_IMAGE,
    [VK_DESCRIPTOR_TYPE_STORAGE_IMAGE] = HAS_IMAGE | IS_STORAGE,
    [VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER] = HAS_TEXELS,
    [VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER] = HAS_TEXELS | IS_STORAGE,
    [VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER] = HAS_BUFFER,
    [VK_DESCRIPTOR_TYPE_STORAGE_BUFFER] = HAS_BUFFER | IS_STORAGE,
    [VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER_DYNAMIC] = HAS_BUFFER | IS_DYNAMIC,
    [VK_DESCRIPTOR_TYPE_STORAGE_BUFFER_DYNAMIC] = HAS_BUFFER | IS_DYNAMIC | IS_STORAGE,
    [VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT] = HAS_IMAGE,
};

bool descriptor_has(VkDescriptorType type, unsigned any_of) {
    return (uint32_t)type < COUNT_OF(descriptor_traits) && descriptor_traits[type] & any_of;
}

// Layouts and sets

static int compare_bindings(const void *a, const void *b) {
    uint32_t first = ((const Binding *)a)->number, second = ((const Binding *)b)->number;
    return (first > second) - (first < second);
}

static void release_bindings(void *state) {
    Bindings *set = state;
    for (uint32_t i = 0; i < set->count; i++) free(set->bindings[i].descriptors.items);
}

static Bindings *add_bindings(VkObjectType type, uint64_t handle, uint32_t count) {
    Bindings *set = attach_state(type, handle, sizeof *set + count * sizeof(Binding), release_bindings);
    set->count = count;
    return set;
}

static void add_immutable_samplers(Binding *binding, const VkDescriptorSetLayoutBinding *info) {
    binding->immutable = descriptor_has(info->descriptorType, HAS_SAMPLER) && info->pImmutableSamplers;
    for (uint32_t i = 0; binding->immutable && i < binding->count; i++) {
        // A bare sampler is whole without a write, and can be copied.
        Contents contents = {.sampler = id_of(VK_OBJECT_TYPE_SAMPLER, info->pImmutableSamplers[i]),
                             .written = info->descriptorType == VK_DESCRIPTOR_TYPE_SAMPLER};
        PUSH(binding->descriptors, (Descriptor){.type = info->descriptorType, .contents = contents});
    }
}

void after_vkCreateDescriptorSetLayout(Device *device, VkDevice handle, const VkDescriptorSetLayoutCreateInfo *info,
                                       const VkAllocationCallbacks *allocator, VkDescriptorSetLayout *layout) {
    Bindings *state = add_bindings(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT, *layout, info->bindingCount);
    for (uint32_t i = 0; i < info->bindingCount; i++) {
        state->bindings[i] =
            (Binding){.number = info->pBindings[i].binding, .count = info->pBindings[i].descriptorCount};
        state->has_dynamic |= descriptor_has(info->pBindings[i].descriptorType, IS_DYNAMIC);
        if (tracking) add_immutable_samplers(&state->bindings[i], &info->pBindings[i]);
    }
    qsort(state->bindings, state->count, sizeof(Binding), compare_bindings);
}

void after_vkAllocateDescriptorSets(Device *device, VkDevice handle, const VkDescriptorSetAllocateInfo *info,
                                    VkDescriptorSet *sets) {
    Object *pool = object_find(VK_OBJECT_TYPE_DESCRIPTOR_POOL, info->descriptorPool);
    for (uint32_t i = 0; i < info->descriptorSetCount; i++) {
        object_adopt(pool, object_find(VK_OBJECT_TYPE_DESCRIPTOR_SET, sets[i]));
        const Bindings *layout = state_of(VK_OBJECT_TYPE_DESCRIPTOR_SET_LAYOUT, info->pSetLayouts[i]);
        if (!layout) continue;
        Bindings *set = add_bindings(VK_OBJECT_TYPE_DESCRIPTOR_SET, sets[i], layout->count);
        set->has_dynamic = layout->has_dynamic;
        for (uint32_t n = 0; n < layout->count; n++) {
            const Binding *binding = &layout->bindings[n];
            set->bindings[n] = (Binding){binding->number, binding->count, binding->immutable, {0}};
            EACH(descriptor, binding->descriptors) PUSH(set->bindings[n].descriptors, *descriptor);
        }
    }
}

void after_vkResetDescriptorPool(Device *device, VkDevice handle, VkDescriptorPool pool,
                                 VkDescriptorPoolResetFlags flags) {
    objects_forget_children(object_find(VK_OBJECT_TYPE_DESCRIPTOR_POOL, pool));
}

// Updates

typedef struct {
    Binding *binding, *end;
    uint32_t element;
} Cursor;

static Cursor cursor_at(VkDescriptorSet handle, uint32_t number, uint32_t element) {
    Bindings *set = state_of(VK_OBJECT_TYPE_DESCRIPTOR_SET, handle);
    Binding key = {.number = number};
    Binding *binding = set ? bsearch(&key, set->bindings, set->count, sizeof key, compare_bindings) : NULL;
    return (Cursor){binding, binding ? set->bindings + set->count : NULL, element};
}

// What does not fit in a binding spills into the next. Returns whether there is a descriptor to point at.
static bool spill(Cursor *cursor) {
    for (; cursor->binding != cursor->end && cursor->element >= cursor->binding->count; cursor->binding++) {
        cursor->element -= cursor->binding->count;
    }
    return cursor->binding != cursor->end;
}

static void store_descriptor(Cursor *cursor, Descriptor descriptor) {
    Binding *binding = cursor->binding;
    if (binding->immutable) descriptor.contents.sampler = binding->descriptors.items[cursor->element].contents.sampler;
    while ((descriptor.span.resource || descriptor.contents.written) && binding->descriptors.count <= cursor->element) {
        PUSH(binding->descriptors, (Descriptor){0});
    }
    if (cursor->element < binding->descriptors.count) binding->descriptors.items[cursor->element] = descriptor;
    cursor->element++;
}

Descriptor written_descriptor(const VkWriteDescriptorSet *write, uint32_t index) {
    Descriptor descriptor = {.type = write->descriptorType};
    if (descriptor_has(descriptor.type, HAS_BUFFER)) {
        const VkDescriptorBufferInfo *info = &write->pBufferInfo[index];
        descriptor.span = buffer_span(info->buffer, info->offset, info->range);
    } else if (descriptor_has(descriptor.type, HAS_TEXELS)) {
        descriptor.span = view_span(VK_OBJECT_TYPE_BUFFER_VIEW, write->pTexelBufferView[index]);
    } else if (descriptor_has(descriptor.type, HAS_IMAGE)) {
        descriptor.span = view_span(VK_OBJECT_TYPE_IMAGE_VIEW, write->pImageInfo[index].imageView);
    }
    return descriptor;
}

static Contents written_contents(const VkWriteDescriptorSet *write, uint32_t index) {
    VkDescriptorType type = write->descriptorType;
    Contents contents = {.written = descriptor_has(type, HAS_SAMPLER | HAS_IMAGE | HAS_BUFFER | HAS_TEXELS)};
    if (descriptor_has(type, HAS_SAMPLER))
        contents.sampler = id_of(VK_OBJECT_TYPE_SAMPLER, write->pImageInfo[index].sampler);
    if (descriptor_has(type, HAS_BUFFER)) {
        contents.object = id_of(VK_OBJECT_TYPE_BUFFER, write->pBufferInfo[index].buffer);
        contents.offset = write->pBufferInfo[index].offset;
        contents.range = write->pBufferInfo[index].range;
    } else if (descriptor_has(type, HAS_TEXELS)) {
        contents.object = id_of(VK_OBJECT_TYPE_BUFFER_VIEW, write->pTexelBufferView[index]);
    } else if (descriptor_has(type, HAS_IMAGE)) {
        contents.object = id_of(VK_OBJECT_TYPE_IMAGE_VIEW, write->pImageInfo[index].imageView);
        contents.layout = write->pImageInfo[index].imageLayout;
    } else if (type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
        const VkWriteDescriptorSetInlineUniformBlock *block =
            find_link(write->pNext, VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK);
        contents.written = block && index < block->dataSize;
        if (contents.written) contents.byte = ((const uint8_t *)block->pData)[index];
    }
    return contents;
}

static void apply_writes(Writes writes) {
    for (uint32_t n = 0; n < writes.count; n++) {
        const VkWriteDescriptorSet *write = &writes.items[n];
        Cursor target = cursor_at(write->dstSet, write->dstBinding, write->dstArrayElement);
        for (uint32_t i = 0; i < write->descriptorCount && spill(&target); i++) {
            Descriptor descriptor = written_descriptor(write, i);
            if (tracking) descriptor.contents = written_contents(write, i);
            store_descriptor(&target, descriptor);
        }
    }
}

void after_vkUpdateDescriptorSets(Device *device, VkDevice handle, uint32_t write_count,
                                  const VkWriteDescriptorSet *writes, uint32_t copy_count,
                                  const VkCopyDescriptorSet *copies) {
    apply_writes((Writes){write_count, writes});
    for (uint32_t n = 0; n < copy_count; n++) {
        Cursor source = cursor_at(copies[n].srcSet, copies[n].srcBinding, copies[n].srcArrayElement);
        Cursor target = cursor_at(copies[n].dstSet, copies[n].dstBinding, copies[n].dstArrayElement);
        for (uint32_t i = 0; i < copies[n].descriptorCount && spill(&source) && spill(&target); i++, source.element++) {
            bool kept = source.element < source.binding->descriptors.count;
            store_descriptor(&target, kept ? source.binding->descriptors.items[source.element] : (Descriptor){0});
        }
    }
}

// Templates

typedef struct {
    VkDescriptorUpdateTemplateEntry entry;
    void *elements;  // Room for the entry's elements without their stride.
    union {
        VkWriteDescriptorSetInlineUniformBlock block;
        VkWriteDescriptorSetAccelerationStructureKHR structures;
    };
} TemplateEntry;

typedef struct {
    uint32_t count;
    VkWriteDescriptorSet *writes;
    TemplateEntry entries[];
} Template;

static size_t element_size(VkDescriptorType type) {
    if (descriptor_has(type, HAS_SAMPLER | HAS_IMAGE)) return sizeof(VkDescriptorImageInfo);
    if (descriptor_has(type, HAS_BUFFER)) return sizeof(VkDescriptorBufferInfo);
    bool is_handle = descriptor_has(type, HAS_TEXELS) || type == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR;
    return is_handle ? sizeof(uint64_t) : 0;
}

static void release_template(void *state) {
    Template *template = state;
    for (uint32_t i = 0; i < template->count; i++) free(template->entries[i].elements);
    free(template->writes);
}

void after_vkCreateDescriptorUpdateTemplate(Device *device, VkDevice handle,
                                            const VkDescriptorUpdateTemplateCreateInfo *info,
                                            const VkAllocationCallbacks *allocator, VkDescriptorUpdateTemplate *made) {
    uint32_t count = info->descriptorUpdateEntryCount;
    Template *template = attach_state(VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE, *made,
                                      sizeof *template + count * sizeof(TemplateEntry), release_template);
    template->count = count;
    template->writes = allocate(count * sizeof *template->writes);
    for (uint32_t i = 0; i < count; i++) {
        VkDescriptorUpdateTemplateEntry entry = template->entries[i].entry = info->pDescriptorUpdateEntries[i];
        template->entries[i].elements = allocate(entry.descriptorCount * element_size(entry.descriptorType));
    }
}

static VkWriteDescriptorSet expand(TemplateEntry *slot, VkDescriptorSet set, const uint8_t *data) {
    const VkDescriptorUpdateTemplateEntry *entry = &slot->entry;
    size_t size = element_size(entry->descriptorType);
    for (uint32_t i = 0; size && i < entry->descriptorCount; i++) {
        memcpy((uint8_t *)slot->elements + i * size, data + entry->offset + i * entry->stride, size);
    }
    const void *chain = NULL;
    if (entry->descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
        slot->block =
            (VkWriteDescriptorSetInlineUniformBlock){VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK, NULL,
                                                     entry->descriptorCount, data + entry->offset};
        chain = &slot->block;
    } else if (entry->descriptorType == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR) {
        slot->structures = (VkWriteDescriptorSetAccelerationStructureKHR){
            VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, NULL, entry->descriptorCount,
            slot->elements};
        chain = &slot->structures;
    }
    // The type decides which of the three arrays counts.
    return (VkWriteDescriptorSet){VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                  chain,
                                  set,
                                  entry->dstBinding,
                                  entry->dstArrayElement,
                                  entry->descriptorCount,
                                  entry->descriptorType,
                                  slot->elements,
                                  slot->elements,
                                  slot->elements};
}

Writes template_writes(VkDescriptorUpdateTemplate handle, VkDescriptorSet set, const void *data) {
    Template *template = state_of(VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE, handle);
    if (!template) return (Writes){0};
    for (uint32_t i = 0; i < template->count; i++) template->writes[i] = expand(&template->entries[i], set, data);
    return (Writes){template->count, template->writes};
}

void put_template_data(VkDescriptorUpdateTemplate handle, VkDescriptorSet set, const void *data) {
    Writes writes = template_writes(handle, set, data);
    put_array(writes.count);
    for (uint32_t i = 0; i < writes.count; i++) put_VkWriteDescriptorSet(&writes.items[i]);
}

void after_vkUpdateDescriptorSetWithTemplate(Device *device, VkDevice handle, VkDescriptorSet set,
                                             VkDescriptorUpdateTemplate template, const void *data) {
    apply_writes(template_writes(template, set, data));
}
