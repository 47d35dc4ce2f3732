#include "probes.h"

#include "capture.h"
#include "submissions.h"

// In case the work waits for something that the layer does not know of, such as another process.
static const uint64_t PATIENCE_NANOSECONDS = 10ull * 1000 * 1000 * 1000;

// An event that the device sets tells the host of writes while the work is still pending, so they too must be settled.
static bool is_ambiguous(const Submission *submission, const Write *write) {
    return write->authorship != WROTE_SURELY || submission->sets_events;
}

static bool is_mapped(const Write *write) {
    const Memory *memory = state_by_id(write->memory);
    return memory && !is_empty(intersection(memory->mapped, write->range));
}

static Probe *idle_probe(Device *device) {
    EACH(each, device->probes) {
        Probe *probe = *each;
        if (probe->users || NEXT(device, vkGetFenceStatus)(device->handle, probe->fence) != VK_SUCCESS) continue;
        if (NEXT(device, vkResetFences)(device->handle, 1, &probe->fence) == VK_SUCCESS) return probe;
    }
    VkFenceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkFence fence;
    if (NEXT(device, vkCreateFence)(device->handle, &info, NULL, &fence) != VK_SUCCESS) return NULL;
    Probe *probe = allocate(sizeof *probe);
    probe->fence = fence;
    PUSH(device->probes, probe);
    return probe;
}

static bool needs_probe(const Device *device, VkQueue queue) {
    EACH(each, device->submissions) {
        if ((*each)->queue != queue || (*each)->delivered) continue;
        if ((*each)->sets_events) return true;
        EACH(write, (*each)->writes) {
            if (is_ambiguous(*each, write)) return true;
        }
    }
    return false;
}

void probes_follow_submit(Device *device, VkQueue queue) {
    Probe *probe = needs_probe(device, queue) ? idle_probe(device) : NULL;
    if (probe) {
        probe->users = 1;
        leave();
        bool submitted = NEXT(device, vkQueueSubmit)(queue, 0, NULL, probe->fence) == VK_SUCCESS;
        enter(&device->dispatch);
        probe->given_up = !submitted;
        Submission *last = submission_newest_on(device, queue);
        if (last) last->probe = probe;
        else probe->users--;
    }
    EACH(each, device->submissions) (*each)->delivered |= (*each)->queue == queue;
}

// The first submission whose probe tells that ambiguous writes to mapped memory are done.
static Submission *next_to_settle(const Device *device) {
    EACH(each, device->submissions) {
        Submission *last = *each;
        if (!last->probe || last->probe->given_up || last->held) continue;
        for (Submission **earlier = device->submissions.items; earlier <= each; earlier++) {
            if ((*earlier)->queue != last->queue) continue;
            EACH(write, (*earlier)->writes) {
                if ((last->sets_events || is_ambiguous(*earlier, write)) && is_mapped(write)) return last;
            }
        }
    }
    return NULL;
}

void probes_settle(Device *device) {
    if (!recording) return;
    for (Submission *submission; (submission = next_to_settle(device));) {
        Probe *probe = submission->probe;
        probe->users++;
        leave();
        VkResult result =
            NEXT(device, vkWaitForFences)(device->handle, 1, &probe->fence, VK_TRUE, PATIENCE_NANOSECONDS);
        enter(&device->dispatch);
        probe->users--;
        probe->given_up = result != VK_SUCCESS;
        // Another thread may have completed it meanwhile.
        EACH(each, device->submissions) {
            if ((*each)->probe != probe || probe->given_up) continue;
            submission_complete(device, *each);
            break;
        }
    }
    // The program now runs beside whatever is left.
    EACH(each, device->submissions) {
        if (!(*each)->started || !(*each)->delivered) continue;
        EACH(write, (*each)->writes) {
            if (write->authorship == WROTE_PERHAPS && is_mapped(write)) write->authorship = WROTE_OR_HOST;
        }
    }
}

bool probes_wait_for_queues(Device *device) {
    for (size_t i = 0; i < device->queues.count; i++) {
        VkQueue queue = device->queues.items[i];
        Probe *probe = idle_probe(device);
        if (!probe) return false;
        probe->users++;
        leave();
        bool idle = !NEXT(device, vkQueueSubmit)(queue, 0, NULL, probe->fence) &&
                    !NEXT(device, vkWaitForFences)(device->handle, 1, &probe->fence, VK_TRUE, PATIENCE_NANOSECONDS);
        enter(&device->dispatch);
        probe->users--;
        probe->given_up = !idle;
        if (!idle) return false;
    }
    return true;
}

void probes_destroy(Device *device) {
    EACH(each, device->probes) {
        if (!(*each)->given_up)
            NEXT(device, vkWaitForFences)(device->handle, 1, &(*each)->fence, VK_TRUE, PATIENCE_NANOSECONDS);
        NEXT(device, vkDestroyFence)(device->handle, (*each)->fence, NULL);
        free(*each);
    }
    free(device->probes.items);
}
