// The parts of a snapshot. Those that return a bool leave the reason for a failure in `staging->failure`.
#pragma once
#include "memory.h"
#include "samples.h"

// Starts the shadow anew, and saves what the host can read. Marks those resources as settled.
void save_host_memory(Memory *memory);
bool save_buffer(Staging *staging, const Object *buffer);
// Bytes that the device gave. They become the shadow's too.
void save_bytes(uint64_t memory, uint64_t offset, const uint8_t *bytes, size_t size);

bool has_contents(const Image *image);  // Some of it is in a layout that keeps them.
void save_layouts(const Object *image);
bool save_image(Staging *staging, Fetcher *fetcher, const Object *image);

static inline bool is_zero(const uint8_t *bytes, size_t size) { return !*bytes && !memcmp(bytes, bytes + 1, size - 1); }
