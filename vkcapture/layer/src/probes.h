// Fences of the layer's own.
//
// Which bytes of a storage buffer a shader writes cannot be known, and the host may write the others meanwhile. So the
// call that lets such work start does not return before it is complete: what changed until then is the device's,
// and what changes later is the host's.
#pragma once
#include "dispatch.h"

typedef struct Probe {
    VkFence fence;
    unsigned users;  // Its submission, and the threads that wait for it.
    bool given_up;
} Probe;

// These are called under the lock, and let go of it meanwhile.

// Follows the program's submit to a queue. The caller still has the right to use the queue.
void probes_follow_submit(Device *device, VkQueue queue);
// Waits for the work that may write mapped memory, unless that work waits for the program.
void probes_settle(Device *device);
// Waits, for a limited time, until all queues are idle. No other thread may be using them.
bool probes_wait_for_queues(Device *device);

void probes_destroy(Device *device);  // Without the lock.
