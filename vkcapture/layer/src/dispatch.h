// Instances and devices, and the one lock that guards all the layer's state. Only a snapshot waits under it.
#pragma once
#include "base.h"

typedef struct Dispatch {
    void *key;  // The loader's table, to which every dispatchable handle of one instance or device points.
    struct Dispatch *later;
    PFN_vkVoidFunction next[COMMAND_COUNT];
} Dispatch;

typedef struct {
    Dispatch dispatch;
    VkInstance handle;
    uint32_t api_version;
    PFN_vkGetInstanceProcAddr next_address, next_physical_address;
    PFN_vkGetPhysicalDeviceProperties2 get_properties2;  // Null if the program enabled no way to it.
    VECTOR(char *) layers;                               // Those that the program enabled.
} Instance;

typedef struct {
    Dispatch dispatch;
    VkDevice handle;
    VkPhysicalDevice physical;
    Instance *instance;
    uint64_t id;
    PFN_vkGetDeviceProcAddr next_address;
    VkResult (*set_loader_data)(VkDevice device, void *object);
    VkPhysicalDeviceMemoryProperties memory_properties;
    bool lost;
    bool marks_frames;                        // It has made a swapchain or enabled frame boundaries.
    bool has_view_usage;                      // A view can be given less usage than its image.
    VECTOR(struct Memory *) memories;         // Those that the host can map.
    VECTOR(struct Submission *) submissions;  // Not known to be complete, oldest first.
    VECTOR(struct Probe *) probes;
    VECTOR(VkQueue) queues;  // Those that the program has asked for.
} Device;

#define NEXT(owner, command) ((PFN_##command)(owner)->dispatch.next[ID_##command])

extern const Dispatch *current_scope;

// These take the lock.
void enter(const Dispatch *scope);
Instance *enter_instance(uintptr_t handle);
Device *enter_device(uintptr_t handle);
void leave(void);

// Under the lock. The file is completed whenever the last instance goes.
void dispatch_add(Dispatch *dispatch, uintptr_t handle);
void dispatch_remove(Dispatch *dispatch);

// Records what a call returned that was written before it ran. Takes the lock.
void correct_result(VkResult result);

// Whether a call did what it was asked, or found what it waited for.
static inline bool has_happened(VkResult result) {
    return result >= 0 && result != VK_TIMEOUT && result != VK_NOT_READY && result != VK_EVENT_RESET;
}
