// Saves buffers and linear images, and gives the shadows the bytes that replay will start from.
#include <sys/mman.h>

#include "pack.h"
#include "saving.h"
#include "shadow.h"
#include "writer.h"

enum { BLOCK = 4 << 10, LONGEST_RUN = 16 << 20 };

// The next run of blocks that are not all zeros, from `start` on.
static Range next_run(const uint8_t *bytes, size_t start, size_t size) {
    Range run = {start, start};
    while (run.end < size && run.end - run.begin < LONGEST_RUN) {
        size_t end = smaller(size, run.end + BLOCK);
        if (is_zero(bytes + run.end, end - run.end)) {
            if (!is_empty(run)) break;
            run.begin = end;
        }
        run.end = end;
    }
    return run;
}

static void write_runs(uint64_t memory, uint64_t offset, const uint8_t *bytes, size_t size, uint8_t *shadow) {
    for (Range run = {0}; !is_empty(run = next_run(bytes, run.end, size));) {
        begin_keyed(TAG_SNAPSHOT, "memory", 2);
        put_named("memory", memory);
        put_named("offset", offset + run.begin);
        end_snapshot(bytes + run.begin, run.end - run.begin);
        if (shadow) memcpy(shadow + offset + run.begin, bytes + run.begin, run.end - run.begin);
    }
}

void save_bytes(uint64_t id, uint64_t offset, const uint8_t *bytes, size_t size) {
    Memory *memory = state_by_id(id);
    if (memory) size = part_of((Range){0, memory->size}, offset, size).end - smaller(offset, memory->size);
    write_runs(id, offset, bytes, size, memory ? memory->shadow : NULL);
    Range range = {offset, offset + size};
    if (!memory || (memory->shadow && (memory->coherent || shadow_matches(memory, range)))) return;
    // The host comes to see these bytes when it maps or invalidates them.
    ranges_add(&memory->unseen, range);
}

bool save_buffer(Staging *staging, const Object *buffer) {
    const Storage *storage = buffer->followed;
    const Resource *resource = buffer->state;
    if (!staging_prepare(staging, storage, storage->owner, ANY_QUEUE)) return false;
    for (uint64_t done = 0; done < resource->size; done += staging->size) {
        VkBufferCopy region = {done, 0, smaller(staging->size, resource->size - done)};
        if (!staging_begin(staging)) return false;
        staging_barrier(staging, NULL);
        NEXT(staging->device, vkCmdCopyBuffer)(staging->commands, buffer->handle, staging->buffer, 1, &region);
        staging_barrier(staging, NULL);
        if (!staging_run(staging)) return false;
        save_bytes(storage->memory, storage->offset + done, staging->bytes, region.size);
    }
    return true;
}

static void forget_baseline(Memory *memory) {
    memory->wanted.count = memory->unseen.count = memory->produced.count = 0;
    memory->foreign.count = memory->reused.count = memory->unread.count = 0;
    EACH(resource, memory->resources) (*resource)->unread.count = 0;
    if (memory->shadow) madvise(memory->shadow, memory->size, MADV_DONTNEED);
}

// Saves `ranges` and the resources in the mapping. Other mapped bytes differ from the shadow when they come to be used.
static void save_mapping(Memory *memory, Ranges ranges, bool is_current) {
    EACH(each, memory->resources) {
        const Resource *resource = *each;
        Storage *storage = object_by_id(resource->id)->followed;
        bool is_mapped = resource->range.begin >= memory->mapped.begin && resource->range.end <= memory->mapped.end;
        if (!storage || storage->settled || resource->opaque || !is_mapped) continue;
        if (!is_current && !resource->is_image && storage->readable) continue;
        ranges_add(&ranges, resource->range);
        storage->settled = true;
    }
    EACH(range, ranges) {
        // Another thread may be writing there, so the file gets the shadow's version.
        shadow_copy(memory, *range);
        write_runs(memory->id, range->begin, memory->shadow + range->begin, range->end - range->begin, NULL);
    }
    free(ranges.items);
}

// The program has mapped it before, and may have written where nothing is bound yet.
static void save_unmapped(Memory *memory) {
    const Device *device = memory->device;
    VkMappedMemoryRange all = {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, object_by_id(memory->id)->handle, 0,
                               VK_WHOLE_SIZE};
    void *host;
    if (NEXT(device, vkMapMemory)(device->handle, all.memory, 0, VK_WHOLE_SIZE, 0, &host)) return;
    if (memory->coherent || !NEXT(device, vkInvalidateMappedMemoryRanges)(device->handle, 1, &all)) {
        memory->host = host;
        memory->mapped = (Range){0, memory->size};
        Ranges ranges = {0};
        ranges_add(&ranges, memory->mapped);
        ranges_remove_all(&ranges, &memory->opaque);
        save_mapping(memory, ranges, true);
        memory->mapped = (Range){0};
    }
    NEXT(device, vkUnmapMemory)(device->handle, all.memory);
}

// Invalidating the program's mapping would lose what it has not flushed, so the device reads what is not coherent.
void save_host_memory(Memory *memory) {
    forget_baseline(memory);
    if (!is_empty(memory->mapped)) save_mapping(memory, (Ranges){0}, memory->coherent);
    else if (memory->shadow) save_unmapped(memory);
}
