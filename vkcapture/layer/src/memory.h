// Finds the host's writes to mapped memory, by comparing it with a shadow copy.
//
// The shadow holds what replay will have in each byte, or the driver's version of what replay will compute there.
// So a difference is a write by the host, once the bytes that the device wrote have been taken into the shadow.
#pragma once
#include "dispatch.h"
#include "resources.h"

typedef struct Memory {
    uint64_t id, size;
    Device *device;
    bool coherent, imported;
    uint8_t *host;  // Where the start of `mapped` is.
    Range mapped;
    uint8_t *shadow;  // Null until the first map.
    VECTOR(Resource *) resources;
    Ranges wanted;    // To be compared at the next scan.
    Ranges unseen;    // Written by the device, and not yet in the shadow.
    Ranges produced;  // Where the shadow holds the driver's results.
    Ranges opaque;    // Under images with optimal tiling.
    Ranges foreign;   // Left by such an image, so replay has other bytes there than the shadow.
    Ranges reused;    // Parts of `foreign` that the host has since been seen to write.
    Ids unread;       // The resources that have references to store.
} Memory;

void memory_bind(Memory *memory, Resource *resource, uint64_t offset);
void memory_unbind(Resource *resource);

// Records the host's writes in every range that `memory_want` named since the last scan.
void memory_want(Memory *memory, Range range);
void memory_scan_wanted(Device *device);

typedef enum {
    WROTE_SURELY,   // All of the range.
    WROTE_PERHAPS,  // Any of it, and the host did not.
    WROTE_OR_HOST,  // Any of it, and so may the host have.
} Authorship;

// Work that could write a range of a resource is complete. Call `memory_catch_up` after a run of these.
void memory_device_wrote(Memory *memory, uint64_t resource, Range range, Authorship authorship, uint64_t frame);
void memory_catch_up(Device *device);
