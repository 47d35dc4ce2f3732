// What a shader can write, so that a storage buffer which is only read is not taken for a result.
#pragma once
#include "base.h"

enum { SET_SLOTS = 32 };

typedef struct {
    uint64_t written[SET_SLOTS];  // For each set, a bit for each binding. Higher numbers wrap round.
    bool reads_addresses, writes_addresses;
} Access;

static inline uint64_t binding_bit(uint32_t binding) { return 1ull << binding % 64; }

// Both add to `access`.
void add_spirv_access(Access *access, const uint32_t *code, size_t size);
void add_access(Access *access, const Access *other);
