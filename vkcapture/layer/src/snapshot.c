#include "snapshot.h"

#include <sys/mman.h>

#include "capture.h"
#include "memory.h"
#include "objects.h"
#include "pack.h"
#include "shadow.h"
#include "writer.h"

static void save_memory(Memory *memory) {
    memory->wanted.count = memory->unseen.count = memory->produced.count = 0;
    memory->foreign.count = memory->reused.count = memory->unread.count = 0;
    EACH(resource, memory->resources) (*resource)->unread.count = 0;
    if (memory->shadow) madvise(memory->shadow, memory->size, MADV_DONTNEED);
    if (is_empty(memory->mapped)) return;
    shadow_copy(memory, memory->mapped);
    begin_keyed(TAG_SNAPSHOT, "memory", 2);
    put_named("memory", memory->id);
    put_named("offset", memory->mapped.begin);
    end_snapshot(memory->shadow + memory->mapped.begin, memory->mapped.end - memory->mapped.begin);
}

void snapshot_write(Device *device) {
    EACH(memory, device->memories) save_memory(*memory);
    capture_lacks("the contents of images, and of memory that is not mapped");
}
