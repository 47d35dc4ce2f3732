// Allocation that does not fail, growable arrays, and pNext chains.
#pragma once
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "vulkan.h"

#define EXPORT __attribute__((visibility("default")))
#define COUNT_OF(array) (sizeof(array) / sizeof *(array))
#define API_VERSION(major, minor) ((uint32_t)(major) << 22 | (uint32_t)(minor) << 12)

#define VECTOR(Item)            \
    struct {                    \
        Item *items;            \
        size_t count, capacity; \
    }
// Makes room for `more` items, which may move those that are there.
#define RESERVE(vector, more)                                                                                    \
    ((vector).count + (more) > (vector).capacity                                                                 \
         ? (void)((vector).items =                                                                               \
                      grow((vector).items, &(vector).capacity, (vector).count + (more), sizeof *(vector).items)) \
         : (void)0)
#define PUSH(vector, ...) (RESERVE(vector, 1), (void)((vector).items[(vector).count++] = (__VA_ARGS__)))
#define EACH(item, vector) \
    for (__auto_type item = (vector).items; item && item < (vector).items + (vector).count; item++)
// Does not keep the order.
#define REMOVE(vector, value)                              \
    EACH(candidate, vector) {                              \
        if (*candidate == (value)) {                       \
            *candidate = (vector).items[--(vector).count]; \
            break;                                         \
        }                                                  \
    }

typedef VECTOR(uint8_t) Bytes;
typedef VECTOR(uint64_t) Ids;

_Noreturn void out_of_memory(void);
void *allocate(size_t size);  // Zeroed.
void *grow(void *items, size_t *capacity, size_t needed, size_t item_size);
void bytes_append(Bytes *bytes, const void *data, size_t size);

// The first structure of a type in a pNext chain, or null.
const void *find_link(const void *chain, VkStructureType type);

static inline uint64_t smaller(uint64_t a, uint64_t b) { return a < b ? a : b; }
static inline uint64_t larger(uint64_t a, uint64_t b) { return a > b ? a : b; }
