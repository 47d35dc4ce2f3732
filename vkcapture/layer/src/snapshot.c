#include "snapshot.h"

#include <inttypes.h>

#include "capture.h"
#include "pack.h"
#include "saving.h"
#include "submissions.h"
#include "writer.h"

// Signals and queries

static void save_semaphore(const Object *semaphore) {
    const Timeline *timeline = semaphore->state;
    uint64_t value = timeline ? timeline->promised : semaphore->followed && *(bool *)semaphore->followed;
    if (!value) return;
    begin_keyed(TAG_SNAPSHOT, "semaphore", 2);
    put_named("semaphore", semaphore->id);
    put_named("value", value);
    end_snapshot(NULL, 0);
}

static void save_event(const Object *event) {
    if (!event->followed || !*(bool *)event->followed) return;
    begin_keyed(TAG_SNAPSHOT, "event", 1);
    put_named("event", event->id);
    end_snapshot(NULL, 0);
}

static bool save_results(const Device *device, const Object *pool, uint32_t first, uint32_t count) {
    uint32_t values = *(uint32_t *)pool->state;
    size_t stride = (values + 1) * sizeof(uint64_t);
    uint8_t *results = values ? calloc(count, stride) : NULL;
    bool read = results && NEXT(device, vkGetQueryPoolResults)(
                               device->handle, pool->handle, first, count, count * stride, results, stride,
                               VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT) >= 0;
    if (read) {
        begin_keyed(TAG_SNAPSHOT, "queries", 3);
        put_named("pool", pool->id);
        put_named("first", first);
        put_named("count", count);
        end_snapshot(results, count * stride);
    }
    free(results);
    return read;
}

static void save_queries(const Device *device, const Object *pool) {
    const Queries *queries = pool->followed;
    for (uint32_t first = 0, end; queries && first < queries->count; first = end + 1) {
        for (end = first; end < queries->count && queries->was_reset[end];) end++;
        if (end > first && !save_results(device, pool, first, end - first))
            return capture_lacks("the results of query pool %" PRIu64, pool->id);
    }
}

// Resources that share memory

static Image *image_of(const Object *object) { return object->type == VK_OBJECT_TYPE_IMAGE ? object->followed : NULL; }

static bool is_opaque(const Object *object) { return ((const Resource *)object->state)->opaque; }

static void lacks_contents(const Object *object, const char *reason) {
    capture_lacks("the contents of %s %" PRIu64 ": %s", image_of(object) ? "image" : "buffer", object->id, reason);
}

static int compare_places(const void *a, const void *b) {
    const Storage *first = (*(Object *const *)a)->followed, *second = (*(Object *const *)b)->followed;
    if (first->memory != second->memory) return first->memory > second->memory ? 1 : -1;
    return (first->offset > second->offset) - (first->offset < second->offset);
}

// Only one of the two has contents. Reading the other could spoil them, on the device and in replay.
static void settle_overlap(const Object *a, const Object *b) {
    const Object *older = ((Storage *)a->followed)->moment < ((Storage *)b->followed)->moment ? a : b;
    const Image *first = image_of(a), *second = image_of(b);
    if (first && second && first->may_alias && second->may_alias) return;
    if ((is_opaque(a) && !has_contents(first)) || (is_opaque(b) && !has_contents(second))) return;
    Storage *storage = older->followed;
    // An image announces its turn with a transition, but a buffer does not.
    if (!storage->settled && !(is_opaque(a) && is_opaque(b)))
        lacks_contents(older, "a resource that seems to have been used since shares its memory");
    storage->settled = true;
}

static void settle_overlaps(Objects resources) {
    if (resources.count) qsort(resources.items, resources.count, sizeof *resources.items, compare_places);
    EACH(each, resources) {
        const Storage *storage = (*each)->followed;
        uint64_t end = storage->offset + ((const Resource *)(*each)->state)->size;
        for (Object **later = each + 1; storage->memory && later < resources.items + resources.count; later++) {
            const Storage *other = (*later)->followed;
            if (other->memory != storage->memory || other->offset >= end) break;
            if (is_opaque(*each) || is_opaque(*later)) settle_overlap(*each, *later);
        }
    }
}

// Contents

// Null if it is saved, or if nothing in it matters.
static const char *save_contents(Staging *staging, Fetcher *fetcher, const Object *object) {
    const Storage *storage = object->followed;
    const Image *image = image_of(object);
    if (storage->settled || (image && !has_contents(image))) return NULL;
    if (image && image->transient) return image->carries_over ? "it is a transient attachment" : NULL;
    if (image && image->presentable && !image->in_use)
        return image->carries_over ? "it belongs to its swapchain, and the program draws over what it presented" : NULL;
    if (storage->sparse) return "it is sparse";
    if (!(image && image->presentable) && !object_by_id(storage->memory)) return NULL;
    // With no queue, only the host can have written it.
    if (!image && !staging->device->queues.count && !state_by_id(storage->memory)) return NULL;
    if (!storage->readable) return "its format or its kind of memory does not let it be read";
    return (image ? save_image(staging, fetcher, object) : save_buffer(staging, object)) ? NULL : staging->failure;
}

static void save_resources(Device *device, Objects resources) {
    Staging staging = {.device = device};
    Fetcher fetcher = {0};
    EACH(each, resources) ((Storage *)(*each)->followed)->settled = false;
    settle_overlaps(resources);
    EACH(memory, device->memories) save_host_memory(*memory);
    EACH(each, resources) {
        if (image_of(*each)) save_layouts(*each);
        const char *failure = save_contents(&staging, &fetcher, *each);
        if (failure) lacks_contents(*each, failure);
    }
    staging_destroy(&staging);
    fetcher_destroy(&fetcher, &staging);
}

// The lock is held throughout, waits included: the layer's work depends on nothing that another thread could do.
void snapshot_write(Device *device) {
    Objects objects = objects_of_scope(&device->dispatch), resources = {0};
    EACH(each, objects) {
        Object *object = *each;
        bool is_resource = object->type == VK_OBJECT_TYPE_BUFFER || object->type == VK_OBJECT_TYPE_IMAGE;
        if (is_resource && object->followed && object->state) PUSH(resources, object);
        else if (object->type == VK_OBJECT_TYPE_SEMAPHORE) save_semaphore(object);
        else if (object->type == VK_OBJECT_TYPE_EVENT) save_event(object);
        else if (object->type == VK_OBJECT_TYPE_QUERY_POOL) save_queries(device, object);
    }
    save_resources(device, resources);
    free(objects.items);
    free(resources.items);
}
