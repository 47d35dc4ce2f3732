// Descriptor sets and update templates. Of a set, only descriptors for memory that the host can map are kept, unless
// a capture may start later.
#pragma once
#include "resources.h"

enum { HAS_SAMPLER = 1, HAS_IMAGE = 2, HAS_BUFFER = 4, HAS_TEXELS = 8, IS_STORAGE = 16, IS_DYNAMIC = 32 };

// What it takes to write a descriptor again. Objects are ids.
typedef struct {
    uint64_t object, sampler, offset, range;
    VkImageLayout layout;
    uint8_t byte;  // An inline uniform block has a descriptor for each.
    bool written;
} Contents;

typedef struct {
    Span span;
    VkDescriptorType type;
    Contents contents;
} Descriptor;

typedef struct {
    uint32_t number, count;
    bool immutable;                  // Its descriptors start with their samplers, and keep them.
    VECTOR(Descriptor) descriptors;  // Up to the last that was ever of interest.
} Binding;

// A set or a layout.
typedef struct {
    uint32_t count;
    bool has_dynamic;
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
