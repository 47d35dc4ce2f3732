// The file's bytes: header, chunks and the mapped tail (docs/format.md). At every instant they make a valid file.
// Until the process has a device, and so a file, they are kept in memory.
#pragma once
#include "base.h"
#include "running.h"

enum { CHUNK_LIMIT = 16 << 20, TAIL_SIZE = 1 << 20 };

// Makes the file under a passing name, and says whether that worked.
bool store_create(void);
// Gives it its lasting name, for which the process's first file may replace the output.
void store_name(uint64_t first_frame);
void store_remove(void);
bool store_is_open(void);
const char *store_path(void);
// The header's words for calls in flight, or null if nothing is stored.
Running *store_running(void);

// Both return the chunk's offset.
uint64_t store_chunk(const char *kind, const void *data, size_t size);
uint64_t store_seal_tail(void);

size_t store_tail_used(void);
void store_append(const void *record, size_t size);  // To the tail, which must have room.

// Adds the index and cuts off the tail, which must be empty. Storing more makes the file unfinished again.
void store_finish(const void *index, size_t size);

// Ends the recording with a note of the reason. What is stored afterwards is dropped.
void store_fail(const char *reason);

// Lets go of the file as it is, so that another can be made.
void store_abandon(void);
