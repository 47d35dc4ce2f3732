#include "preamble.h"

#include "descriptors.h"
#include "history.h"
#include "pack.h"
#include "structures.h"
#include "writer.h"

enum { LONGEST_WRITE = 4096 };

#define EACH_PAST(past)                                                  \
    for (Origin *origin = newest_origin; origin; origin = origin->older) \
        for (Past *past = origin->made + origin->count; past-- != origin->made;)

typedef struct {
    uint64_t serial;
    const Tape *tape;
} Piece;

typedef VECTOR(Piece) Pieces;

static int compare_pieces(const void *a, const void *b) {
    uint64_t first = ((const Piece *)a)->serial, second = ((const Piece *)b)->serial;
    return (first > second) - (first < second);
}

static void write_in_order(Pieces pieces) {
    if (pieces.count) qsort(pieces.items, pieces.count, sizeof(Piece), compare_pieces);
    EACH(piece, pieces) tape_write(piece->tape);
    free(pieces.items);
}

// Command buffers

// A command buffer needs these only while a command is being recorded.
static bool may_end_before_use(VkObjectType type) {
    return type == VK_OBJECT_TYPE_PIPELINE_LAYOUT || type == VK_OBJECT_TYPE_DESCRIPTOR_UPDATE_TEMPLATE ||
           type == VK_OBJECT_TYPE_RENDER_PASS;
}

static bool is_invalid(const Past *past) {
    EACH(each, past->calls.holds) {
        const Past *held = *each;
        if (held->ended && !may_end_before_use(held->type)) return true;
        if (held->type == VK_OBJECT_TYPE_COMMAND_BUFFER &&
            (!held->calls.first_serial || held->calls.last_serial > past->calls.last_serial))
            return true;
    }
    return false;
}

// They can never be submitted, and would bring back the objects that they name.
static void drop_invalid_command_buffers(void) {
    Holds invalid = {0};
    do {
        invalid.count = 0;
        EACH_PAST(past) {
            if (is_invalid(past)) PUSH(invalid, past);
        }
        EACH(past, invalid) history_drop_calls(*past);
    } while (invalid.count);
    free(invalid.items);
}

// A secondary's last call is older than the call that executes it.
static void write_command_buffers(void) {
    Pieces pieces = {0};
    EACH_PAST(past) {
        if (past->calls.first_serial) PUSH(pieces, (Piece){past->calls.last_serial, &past->calls.tape});
    }
    write_in_order(pieces);
}

// Objects

static bool still_counts(const Amendment *amendment) {
    EACH(id, amendment->others) {
        if (!object_by_id(*id)) return false;
    }
    return true;
}

static void write_objects(void) {
    Pieces pieces = {0};
    EACH_PAST(past) {
        if (past == origin->made) PUSH(pieces, (Piece){origin->serial, &origin->tape});
        EACH(amendment, past->amendments) {
            if (still_counts(amendment)) PUSH(pieces, (Piece){amendment->serial, &amendment->tape});
        }
    }
    write_in_order(pieces);
}

// Descriptors

static uint64_t handle_of(uint64_t id) {
    const Object *object = object_by_id(id);
    return object ? object->handle : 0;
}

static bool is_usable(const Binding *binding, const Descriptor *descriptor) {
    const Contents *contents = &descriptor->contents;
    if (!contents->written || (contents->object && !object_by_id(contents->object))) return false;
    if (binding->immutable) return descriptor->type != VK_DESCRIPTOR_TYPE_SAMPLER;
    return !contents->sampler || object_by_id(contents->sampler);
}

static void write_run(const Past *set, const Binding *binding, uint32_t first, uint32_t count) {
    static VkDescriptorImageInfo images[LONGEST_WRITE];
    static VkDescriptorBufferInfo buffers[LONGEST_WRITE];
    static VkBufferView views[LONGEST_WRITE];
    static uint8_t bytes[LONGEST_WRITE];
    const Descriptor *descriptors = binding->descriptors.items + first;
    for (uint32_t i = 0; i < count; i++) {
        const Contents *contents = &descriptors[i].contents;
        uint64_t handle = views[i] = handle_of(contents->object);
        images[i] = (VkDescriptorImageInfo){handle_of(contents->sampler), handle, contents->layout};
        buffers[i] = (VkDescriptorBufferInfo){handle, contents->offset, contents->range};
        bytes[i] = contents->byte;
    }
    VkWriteDescriptorSetInlineUniformBlock block = {VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK, NULL,
                                                    count, bytes};
    // The type decides which of the arrays counts.
    VkWriteDescriptorSet write = {
        .sType = VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
        .pNext = descriptors->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK ? &block : NULL,
        .dstSet = handle_of(set->id),
        .dstBinding = binding->number,
        .dstArrayElement = first,
        .descriptorCount = count,
        .descriptorType = descriptors->type,
        .pImageInfo = images,
        .pBufferInfo = buffers,
        .pTexelBufferView = views,
    };
    begin_call(ID_vkUpdateDescriptorSets, 5);
    put_nil();
    put_uint(set->origin->owner);
    put_uint(1);
    put_array(1);
    put_VkWriteDescriptorSet(&write);
    put_uint(0);
    put_nil();
    end_call(ID_vkUpdateDescriptorSets);
}

static void write_binding(const Past *set, const Binding *binding) {
    const Descriptor *descriptors = binding->descriptors.items;
    for (size_t first = 0, end; first < binding->descriptors.count; first = larger(end, first + 1)) {
        size_t limit = smaller(binding->descriptors.count, first + LONGEST_WRITE);
        for (end = first; end < limit; end++) {
            if (descriptors[end].type != descriptors[first].type || !is_usable(binding, &descriptors[end])) break;
        }
        if (end > first) write_run(set, binding, first, end - first);
    }
}

static void write_descriptors(void) {
    EACH_PAST(past) {
        const Object *object = past->type == VK_OBJECT_TYPE_DESCRIPTOR_SET ? object_by_id(past->id) : NULL;
        const Bindings *set = object ? object->state : NULL;
        if (!set) continue;
        current_scope = object->scope;
        for (uint32_t i = 0; i < set->count; i++) write_binding(past, &set->bindings[i]);
    }
}

void preamble_write(void) {
    drop_invalid_command_buffers();
    write_objects();
    write_descriptors();
    write_command_buffers();
    EACH_PAST(past) {
        if (past->ended) write_destruction(past->type, origin->owner, origin->pool, past->id);
    }
}
