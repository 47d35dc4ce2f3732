// Work that is submitted and not yet known to be complete, and the mapped memory that it may write.
#pragma once
#include "commands.h"
#include "memory.h"

typedef struct {
    uint64_t semaphore, value;  // An id, and 0 for a binary semaphore.
} Signal;

typedef VECTOR(Signal) Signals;

typedef struct {
    uint64_t memory, resource;
    Range range;
    Authorship authorship;
} Write;

// One batch of a submit.
typedef struct Submission {
    uint64_t serial, frame;
    VkQueue queue;
    uint64_t fence;       // An id, on the last batch of a submit.
    struct Probe *probe;  // The layer's own fence, on the last batch of a submit.
    Signals waits, signals;
    Ids host_events;
    Ids command_buffers;  // Only if their effects are followed.
    Uses uses;            // Kept while it is held, since the host may still write its inputs.
    Lookups lookups;
    VECTOR(Write) writes;
    bool sets_events;
    bool held;       // It cannot finish until the program does something more.
    bool started;    // The device may be running it.
    bool delivered;  // The driver's submit has returned.
    bool complete;
} Submission;

// The caller fills in the synchronisation, adds the command buffers, and calls `submissions_advance`.
Submission *submission_begin(Device *device, VkQueue queue);
void submission_add_commands(Device *device, Submission *submission, VkCommandBuffer handle);

// Records the host's writes to what held work can reach, then lets go of the work that nothing holds any more.
void submissions_advance(Device *device);

Submission *submission_newest_on(const Device *device, VkQueue queue);

// It is complete, and so is all that it had to wait for.
void submission_complete(Device *device, Submission *submission);
void submissions_discard(Device *device);

// Adds what running work is sure to write, and what it may write. `even_held` includes work that has not started.
void pending_writes(const Memory *memory, Ranges *sure, Ranges *possible, bool even_held);
// Some of the range was recorded half way through the work, so the rest must be too.
void doubt_pending_writes(const Memory *memory, Range range);

// The state of a timeline semaphore: the highest value that it will reach if the program does nothing more.
typedef struct {
    uint64_t promised;
} Timeline;

// The state of an event.
typedef struct {
    bool is_reset;  // As far as the host has had a hand in it.
} Event;
