// Gives every live handle an id that the file never uses again. Handles reach the driver as they are.
#pragma once
#include "dispatch.h"

typedef struct Object {
    uint64_t id, handle;
    VkObjectType type;
    const Dispatch *scope;  // The instance or device that made it.
    void *state;            // What the layer tracks of it, if anything.
    void (*release)(void *state);
    struct Past *past;  // Its history, if that is kept.
    void *followed;     // What a snapshot needs to know of it (followed.h).
    struct Object *next_by_handle, *next_by_id;
    struct Object *first_child, *next_sibling, **sibling_link;
    uint64_t last_user;  // Lets a command buffer list it once.
    size_t last_use;
} Object;

// Handles are looked up in the scope that holds the lock. Null, ended and unknown ones give null, or id 0.
Object *object_find(VkObjectType type, uint64_t handle);
Object *object_by_id(uint64_t id);
uint64_t id_of(VkObjectType type, uint64_t handle);
void *state_of(VkObjectType type, uint64_t handle);
void *state_by_id(uint64_t id);

typedef VECTOR(Object *) Objects;
Objects objects_of_scope(const Dispatch *scope);  // The caller frees the list.

Object *object_add(VkObjectType type, uint64_t handle);
void objects_create(VkObjectType type, const void *handles, size_t count);
void objects_forget(VkObjectType type, const void *handles, size_t count);
void objects_forget_scope(const Dispatch *scope);

// Gives an object zeroed state. `release`, if any, runs before that is freed.
void *attach_state(VkObjectType type, uint64_t handle, size_t size, void (*release)(void *state));

// A child ends with its parent.
void object_adopt(Object *parent, Object *child);
void objects_forget_children(Object *parent);
