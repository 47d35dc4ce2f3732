#include "memory.h"

#include <sys/mman.h>

#include "capture.h"
#include "hooks.h"
#include "objects.h"
#include "pack.h"
#include "probes.h"
#include "settings.h"
#include "shadow.h"
#include "submissions.h"
#include "writer.h"

static void release_memory(void *state) {
    Memory *memory = state;
    EACH(resource, memory->resources) (*resource)->memory = NULL;
    REMOVE(memory->device->memories, memory);
    if (memory->shadow) munmap(memory->shadow, memory->size);
    void *lists[] = {memory->resources.items, memory->wanted.items,  memory->unseen.items, memory->produced.items,
                     memory->opaque.items,    memory->foreign.items, memory->reused.items, memory->unread.items};
    for (size_t i = 0; i < COUNT_OF(lists); i++) free(lists[i]);
}

static Range whole(const Memory *memory) { return (Range){0, memory->size}; }

// Stores the read-backs that are now in the shadow and that no pending work can change.
static void store_references(Memory *memory) {
    if (!memory->unread.count || !recording) return;
    Ranges unsettled = {0};
    pending_writes(memory, &unsettled, &unsettled, true);
    EACH(range, memory->unseen) ranges_add(&unsettled, *range);
    size_t kept = 0;
    EACH(id, memory->unread) {
        Resource *resource = state_by_id(*id);
        if (!resource) continue;
        Ranges later = {0};
        EACH(range, resource->unread) {
            // A linear image is only of use whole.
            bool waits = resource->is_image && !is_empty(ranges_first_in(&unsettled, *range));
            for (Range rest = *range; !is_empty(rest);) {
                bool inside;
                Range part = ranges_split(&unsettled, &rest, &inside);
                if (inside || waits) {
                    ranges_add(&later, part);
                    continue;
                }
                begin_keyed(TAG_REFERENCE, "readback", 4);
                put_named("frame", resource->unread_frame);
                put_named("resource", resource->id);
                put_named("memory", memory->id);
                put_named("offset", part.begin);
                end_reference(memory->shadow + part.begin, part.end - part.begin);
            }
        }
        free(resource->unread.items);
        resource->unread = later;
        if (later.count) memory->unread.items[kept++] = *id;
    }
    memory->unread.count = kept;
    free(unsettled.items);
}

// Takes what the device wrote within `range` into the shadow. The host has not had the chance to write there since.
static void see(Memory *memory, Range range, bool is_current) {
    range = intersection(range, memory->mapped);
    if (is_empty(range) || !recording) return;
    EACH_PART(part, &memory->unseen, range) shadow_copy(memory, part);
    if (is_current) ranges_remove(&memory->unseen, range);
}

void memory_catch_up(Device *device) {
    EACH(memory, device->memories) {
        if (!is_empty((*memory)->mapped)) store_references(*memory);
    }
}

// Memory that is not coherent may show the device's writes only once the program invalidates it.
static void mark_written(Memory *memory, Range range) {
    ranges_add(&memory->unseen, range);
    see(memory, range, memory->coherent);
}

void memory_device_wrote(Memory *memory, uint64_t resource_id, Range range, Authorship authorship, uint64_t frame) {
    bool changed = authorship == WROTE_SURELY || !memory->coherent || !shadow_matches(memory, range);
    if (authorship == WROTE_OR_HOST) shadow_record(memory, intersection(range, memory->mapped), true);
    ranges_remove(&memory->foreign, range);
    if (!changed) return;
    ranges_add(&memory->produced, range);
    mark_written(memory, range);
    Resource *resource = settings.reference ? state_by_id(resource_id) : NULL;
    if (!resource) return;
    if (!resource->unread.count) PUSH(memory->unread, resource_id);
    ranges_add(&resource->unread, range);
    resource->unread_frame = frame;
}

void memory_bind(Memory *memory, Resource *resource, uint64_t offset) {
    resource->memory = memory;
    resource->range = part_of(whole(memory), offset, resource->size);
    resource->position = memory->resources.count;
    PUSH(memory->resources, resource);
    if (resource->opaque) ranges_add(&memory->opaque, resource->range);
}

void memory_unbind(Resource *resource) {
    Memory *memory = resource->memory;
    Resource *moved = memory->resources.items[--memory->resources.count];
    moved->position = resource->position;
    memory->resources.items[moved->position] = moved;
    ranges_remove(&memory->reused, resource->range);
    if (!resource->opaque) return;
    ranges_remove(&memory->opaque, resource->range);
    EACH(other, memory->resources) {
        if ((*other)->opaque) ranges_add(&memory->opaque, intersection((*other)->range, resource->range));
    }
    if (!recording) return;
    ranges_add(&memory->foreign, resource->range);
    mark_written(memory, resource->range);
}

void memory_want(Memory *memory, Range range) {
    if (memory->shadow) ranges_add(&memory->wanted, range);
}

// A resource that the device fills, and in which the host has changed nothing, holds no writes of the host's.
static void record_leftovers(Memory *memory, const Ranges *shared) {
    ranges_remove_all(&memory->wanted, shared);
    EACH(each, memory->resources) {
        Range range = (*each)->range;
        if ((*each)->is_target && is_empty(ranges_first_in(&memory->reused, range)))
            ranges_remove(&memory->wanted, range);
    }
    EACH(wanted, memory->wanted) shadow_record_foreign(memory, *wanted);
}

typedef enum { FOR_SUBMIT, FOR_UNMAP, FOR_FLUSH } Occasion;

static void scan(Memory *memory, Occasion occasion) {
    Ranges devices = {0}, shared = {0};
    pending_writes(memory, &devices, &shared, false);
    ranges_remove_all(&memory->wanted, &devices);
    EACH(range, memory->opaque) ranges_add(&shared, *range);
    // A flush says that the host wrote there.
    if (occasion != FOR_FLUSH) {
        EACH(range, memory->unseen) ranges_add(&shared, *range);
    }
    EACH(wanted, memory->wanted) {
        for (Range rest = *wanted; !is_empty(rest);) {
            bool uncertain;
            Range part = ranges_split(&shared, &rest, &uncertain);
            bool changed = shadow_record(memory, intersection(part, memory->mapped), uncertain);
            if (uncertain && changed) doubt_pending_writes(memory, part);
        }
    }
    if (occasion == FOR_SUBMIT && memory->foreign.count) record_leftovers(memory, &shared);
    memory->wanted.count = 0;
    free(devices.items);
    free(shared.items);
}

void memory_scan_wanted(Device *device) {
    EACH(memory, device->memories) {
        if ((*memory)->wanted.count) scan(*memory, FOR_SUBMIT);
    }
}

// The host may write where nothing is bound yet, but not under an opaque image unless something else lies there too.
static void scan_range(Memory *memory, Range range, Occasion occasion) {
    if (!recording) return;
    range = intersection(range, memory->mapped);
    memory_want(memory, range);
    if (!is_empty(ranges_first_in(&memory->opaque, range))) {
        ranges_remove_all(&memory->wanted, &memory->opaque);
        EACH(resource, memory->resources) {
            if (!(*resource)->opaque) memory_want(memory, intersection((*resource)->range, range));
        }
    }
    scan(memory, occasion);
}

static void map(Memory *memory, uint64_t offset, uint64_t size, void *host) {
    if (!memory || memory->imported) return;
    if (!memory->shadow) {
        // Its pages cost nothing until they are written.
        memory->shadow =
            mmap(NULL, memory->size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (memory->shadow == MAP_FAILED) out_of_memory();
    }
    memory->host = host;
    memory->mapped = part_of(whole(memory), offset, size);
    see(memory, memory->mapped, memory->coherent);
    store_references(memory);
    probes_settle(memory->device);
}

static void unmap(Memory *memory) {
    if (!memory || memory->imported) return;
    scan_range(memory, memory->mapped, FOR_UNMAP);
    memory->mapped = (Range){0};
}

static Memory *memory_of(VkDeviceMemory handle) { return state_of(VK_OBJECT_TYPE_DEVICE_MEMORY, handle); }

void after_vkAllocateMemory(Device *device, VkDevice handle, const VkMemoryAllocateInfo *info,
                            const VkAllocationCallbacks *allocator, VkDeviceMemory *allocation) {
    const VkImportMemoryHostPointerInfoEXT *import =
        find_link(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT);
    bool imported = import && import->handleType;
    VkMemoryPropertyFlags flags =
        device->memory_properties.memoryTypes[info->memoryTypeIndex % VK_MAX_MEMORY_TYPES].propertyFlags;
    if (!info->allocationSize || !(imported || flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)) return;
    Memory *memory = attach_state(VK_OBJECT_TYPE_DEVICE_MEMORY, *allocation, sizeof *memory, release_memory);
    memory->id = id_of(VK_OBJECT_TYPE_DEVICE_MEMORY, *allocation);
    memory->size = info->allocationSize;
    memory->device = device;
    memory->coherent = imported || flags & VK_MEMORY_PROPERTY_HOST_COHERENT_BIT;
    PUSH(device->memories, memory);
    if (imported) map(memory, 0, VK_WHOLE_SIZE, import->pHostPointer);
    memory->imported = imported;
}

void after_vkMapMemory(Device *device, VkDevice handle, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size,
                       VkMemoryMapFlags flags, void **data) {
    map(memory_of(memory), offset, size, *data);
}

void after_vkMapMemory2(Device *device, VkDevice handle, const VkMemoryMapInfo *info, void **data) {
    map(memory_of(info->memory), info->offset, info->size, *data);
}

void before_vkUnmapMemory(Device *device, VkDevice handle, VkDeviceMemory memory) { unmap(memory_of(memory)); }

void before_vkUnmapMemory2(Device *device, VkDevice handle, const VkMemoryUnmapInfo *info) {
    unmap(memory_of(info->memory));
}

// Until it is invalidated, memory that is not coherent may still show what the host wrote before the device did. If
// the host writes the same again, as in resetting a counter, a flush in which nothing has changed is the only sign.
static void record_rewritten(Memory *memory, Range range) {
    if (!recording || memory->coherent || is_empty(ranges_first_in(&memory->unseen, range))) return;
    if (!shadow_matches(memory, range)) return;
    EACH_PART(part, &memory->unseen, range) {
        write_memory(memory->id, part.begin, memory->shadow + part.begin, part.end - part.begin, true);
    }
}

void before_vkFlushMappedMemoryRanges(Device *device, VkDevice handle, uint32_t count,
                                      const VkMappedMemoryRange *ranges) {
    for (uint32_t i = 0; i < count; i++) {
        Memory *memory = memory_of(ranges[i].memory);
        if (!memory) continue;
        Range range = intersection(part_of(whole(memory), ranges[i].offset, ranges[i].size), memory->mapped);
        record_rewritten(memory, range);
        scan_range(memory, range, FOR_FLUSH);
    }
}

VkResult around_vkInvalidateMappedMemoryRanges(Device *device, PFN_vkInvalidateMappedMemoryRanges next, VkDevice handle,
                                               uint32_t count, const VkMappedMemoryRange *ranges) {
    VkResult result = next(handle, count, ranges);
    enter(&device->dispatch);
    for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++) {
        Memory *memory = memory_of(ranges[i].memory);
        if (!memory) continue;
        see(memory, part_of(whole(memory), ranges[i].offset, ranges[i].size), true);
        store_references(memory);
    }
    leave();
    return result;
}
