// Compares mapped memory with its shadow. Memory may be slow to read, so each byte is read once.
#pragma once
#include "memory.h"

// The range must be mapped. Takes its bytes into the shadow and records nothing.
void shadow_copy(Memory *memory, Range range);

// False also if some of the range is not mapped.
bool shadow_matches(const Memory *memory, Range range);

// The range must be mapped. Records what differs, takes it into the shadow, and returns whether anything did.
bool shadow_record(Memory *memory, Range range, bool uncertain);

// Records, changed or not, the bytes in the range of which replay has another version.
void shadow_record_foreign(Memory *memory, Range range);
