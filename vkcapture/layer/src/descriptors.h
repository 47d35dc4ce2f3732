// Descriptor sets and update templates. Of a set, only descriptors for memory that the host can map are kept.
#pragma once
#include "resources.h"

enum { HAS_SAMPLER = 1, HAS_IMAGE = 2, HAS_BUFFER = 4, HAS_TEXELS = 8, IS_STORAGE = 16, IS_DYNAMIC = 32 };

typedef struct {
    Span span;
    VkDescriptorType type;
} Descriptor;

typedef struct {
    uint32_t number, count;
    VECTOR(Descriptor) descriptors;  // Up to the last that was ever of interest.
} Binding;

// A set or a layout.
typedef struct {
    uint32_t count;
    Binding bindings[];  // Sorted by number.
} Bindings;

typedef struct {
    uint32_t count;
    const VkWriteDescriptorSet *items;
} Writes;

bool descriptor_has(VkDescriptorType type, unsigned any_of);
Descriptor written_descriptor(const VkWriteDescriptorSet *write, uint32_t index);

// The writes that a template and its data stand for. They last until the next call.
Writes template_writes(VkDescriptorUpdateTemplate handle, VkDescriptorSet set, const void *data);
void put_template_data(VkDescriptorUpdateTemplate handle, VkDescriptorSet set, const void *data);
