// Records (docs/format.md). One is begun, filled with the `put_` functions, and ended, all under the lock.
#pragma once
#include "base.h"

typedef enum {
    TAG_COMMAND,
    TAG_STRUCT,
    TAG_ENTER,
    TAG_RESULT,
    TAG_FRAME_END,
    TAG_MEMORY,
    TAG_NOTE,
    TAG_FACT,
    TAG_REFERENCE,
    TAG_SNAPSHOT,
    FIRST_COMMAND_TAG = 16,
} Tag;

// The result and the arguments follow.
void begin_call(unsigned command, size_t arguments);
void end_call(unsigned command);
void begin_entry(unsigned command, size_t arguments);
void end_entry(unsigned command);
void write_result(VkResult result);

// For the history (history.h): the start of a call that is not written now, and what goes before it when it is.
void put_call_head(unsigned command, size_t arguments);
void begin_kept_call(unsigned command);

// The members follow. Defines the structure first if the file does not know it yet.
void begin_structure(unsigned structure, size_t members);
void put_bytes(const void *data, size_t size);

// A note, a fact, a reference or a snapshot. The map's entries follow.
void begin_keyed(Tag tag, const char *kind, size_t entries);
void end_note(void);
void end_fact(void);
void end_reference(const void *data, size_t size);
void end_snapshot(const void *data, size_t size);  // Null gives nil.

// Notes something that the layer hid or added, once.
void note_change(const char *format, ...) __attribute__((format(printf, 1, 2)));

void write_memory(uint64_t memory, uint64_t offset, const void *data, size_t size, bool uncertain);

uint64_t current_frame(void);
void frame_has_work(uint64_t device);
void end_frame(uint64_t device, const char *reason);

// Ends the last frame and completes the file. Recording may go on afterwards.
void writer_finish(void);
// Lets go of the file as it is. Frames go on counting.
void writer_close(void);
// Starts a new file with the definitions and changes that the process has met so far.
void writer_repeat(void);
// In the forked child of a process that has made a device: starts anew.
void writer_forked(void);
// Drops all records from now on, or takes them again.
void writer_mute(bool muted);
