#include "base.h"

#include <stdio.h>

void out_of_memory(void) {
    fputs("vkcapture: the layer is out of memory\n", stderr);
    abort();
}

void *allocate(size_t size) {
    void *memory = calloc(1, size ? size : 1);
    if (!memory) out_of_memory();
    return memory;
}

void *grow(void *items, size_t *capacity, size_t needed, size_t item_size) {
    *capacity = larger(needed, 2 * *capacity);
    items = realloc(items, *capacity * item_size);
    if (!items) out_of_memory();
    return items;
}

void bytes_append(Bytes *bytes, const void *data, size_t size) {
    if (!size) return;
    RESERVE(*bytes, size);
    memcpy(bytes->items + bytes->count, data, size);
    bytes->count += size;
}

const void *find_link(const void *chain, VkStructureType type) {
    const VkBaseInStructure *link = chain;
    while (link && link->sType != type) link = link->pNext;
    return link;
}
