#include "objects.h"

#include "history.h"
#include "tables.h"

// Two chained hash tables over the same objects. Of equal handles, which drivers may give, the newest comes first.
static Object **by_handle, **by_id;
static size_t bucket_count, object_count;
static uint64_t last_id;

static Object **handle_bucket(uint64_t handle) {
    return &by_handle[(handle * 0x9e3779b97f4a7c15 >> 32) & (bucket_count - 1)];
}

static Object **id_bucket(uint64_t id) { return &by_id[id & (bucket_count - 1)]; }

static void link_object(Object *object) {
    Object **link = handle_bucket(object->handle);
    while (*link && (*link)->id > object->id) link = &(*link)->next_by_handle;
    object->next_by_handle = *link;
    *link = object;
    object->next_by_id = *id_bucket(object->id);
    *id_bucket(object->id) = object;
}

static void grow_tables(void) {
    Object **old = by_id;
    size_t old_count = bucket_count;
    bucket_count = larger(1024, 2 * old_count);
    free(by_handle);
    by_handle = allocate(bucket_count * sizeof *by_handle);
    by_id = allocate(bucket_count * sizeof *by_id);
    for (size_t bucket = 0; bucket < old_count; bucket++) {
        for (Object *object = old[bucket], *next; object; object = next) {
            next = object->next_by_id;
            link_object(object);
        }
    }
    free(old);
}

Object *object_find(VkObjectType type, uint64_t handle) {
    if (!handle || !object_count) return NULL;
    for (Object *object = *handle_bucket(handle); object; object = object->next_by_handle) {
        if (object->handle != handle || object->type != type) continue;
        if (object->scope == current_scope || is_process_wide(type)) return object;
    }
    return NULL;
}

Object *object_by_id(uint64_t id) {
    Object *object = object_count ? *id_bucket(id) : NULL;
    while (object && object->id != id) object = object->next_by_id;
    return object;
}

uint64_t id_of(VkObjectType type, uint64_t handle) {
    const Object *object = object_find(type, handle);
    return object ? object->id : 0;
}

void *state_of(VkObjectType type, uint64_t handle) {
    const Object *object = object_find(type, handle);
    return object ? object->state : NULL;
}

void *state_by_id(uint64_t id) {
    const Object *object = object_by_id(id);
    return object ? object->state : NULL;
}

Objects objects_of_scope(const Dispatch *scope) {
    Objects objects = {0};
    for (size_t bucket = 0; bucket < bucket_count; bucket++) {
        for (Object *object = by_id[bucket]; object; object = object->next_by_id) {
            if (object->scope == scope) PUSH(objects, object);
        }
    }
    return objects;
}

Object *object_add(VkObjectType type, uint64_t handle) {
    if (++object_count > bucket_count) grow_tables();
    Object *object = allocate(sizeof *object);
    *object = (Object){.id = ++last_id, .handle = handle, .type = type, .scope = current_scope};
    link_object(object);
    return object;
}

static void forget(Object *object) {
    objects_forget_children(object);
    if (object->sibling_link) {
        *object->sibling_link = object->next_sibling;
        if (object->next_sibling) object->next_sibling->sibling_link = object->sibling_link;
    }
    Object **link = handle_bucket(object->handle);
    while (*link != object) link = &(*link)->next_by_handle;
    *link = object->next_by_handle;
    for (link = id_bucket(object->id); *link != object;) link = &(*link)->next_by_id;
    *link = object->next_by_id;
    object_count--;
    if (object->past) history_end(object->past);
    if (object->release) object->release(object->state);
    free(object->state);
    free(object->followed);
    free(object);
}

static uint64_t handle_at(VkObjectType type, const void *handles, size_t index) {
    return is_dispatchable(type) ? ((const uintptr_t *)handles)[index] : ((const uint64_t *)handles)[index];
}

void objects_create(VkObjectType type, const void *handles, size_t count) {
    for (size_t i = 0; i < count; i++) {
        if (handle_at(type, handles, i)) object_add(type, handle_at(type, handles, i));
    }
}

void objects_forget(VkObjectType type, const void *handles, size_t count) {
    for (size_t i = 0; i < count; i++) {
        Object *object = object_find(type, handle_at(type, handles, i));
        if (object) forget(object);
    }
}

void objects_forget_scope(const Dispatch *scope) {
    for (size_t bucket = 0; bucket < bucket_count; bucket++) {
        // Forgetting an object may take its neighbours with it, so the bucket is then walked anew.
        for (Object *object = by_id[bucket]; object;) {
            bool ends = object->scope == scope;
            if (ends) forget(object);
            object = ends ? by_id[bucket] : object->next_by_id;
        }
    }
}

void *attach_state(VkObjectType type, uint64_t handle, size_t size, void (*release)(void *state)) {
    Object *object = object_find(type, handle);
    object->release = release;
    return object->state = allocate(size);
}

void object_adopt(Object *parent, Object *child) {
    if (!parent || !child || child->sibling_link) return;
    child->next_sibling = parent->first_child;
    if (child->next_sibling) child->next_sibling->sibling_link = &child->next_sibling;
    child->sibling_link = &parent->first_child;
    parent->first_child = child;
}

void objects_forget_children(Object *parent) {
    while (parent && parent->first_child) forget(parent->first_child);
}
