#include "submissions.h"

#include "capture.h"
#include "effects.h"
#include "probes.h"
#include "settings.h"
#include "writer.h"

Submission *submission_begin(Device *device, VkQueue queue) {
    static uint64_t serial;
    Submission *submission = allocate(sizeof *submission);
    *submission = (Submission){.serial = ++serial, .frame = current_frame(), .queue = queue, .held = true};
    PUSH(device->submissions, submission);
    return submission;
}

Submission *submission_newest_on(const Device *device, VkQueue queue) {
    for (size_t i = device->submissions.count; i--;) {
        if (device->submissions.items[i]->queue == queue) return device->submissions.items[i];
    }
    return NULL;
}

static Resource *resource_of(const Use *use, Range *range) {
    Resource *resource = state_by_id(use->span.resource);
    if (!resource || !resource->memory) return NULL;
    *range = part_of(resource->range, use->span.offset, use->span.size);
    return resource;
}

void submission_add_commands(Device *device, Submission *submission, VkCommandBuffer handle) {
    const Commands *commands = commands_of(handle);
    if (recording) commands_resolve(commands, device, &submission->uses);
    if (settings.steered) PUSH(submission->command_buffers, id_of(VK_OBJECT_TYPE_COMMAND_BUFFER, handle));
    if (recording)
        EACH(lookup, commands->lookups) PUSH(submission->lookups, *lookup);
    EACH(event, commands->host_events) PUSH(submission->host_events, *event);
    submission->sets_events |= commands->sets_events;
}

static void add_writes(Submission *submission) {
    EACH(use, submission->uses) {
        Range range;
        Resource *resource = use->mode == READS ? NULL : resource_of(use, &range);
        if (!resource || is_empty(range)) continue;
        resource->is_target |= use->mode == OVERWRITES;
        Authorship authorship = use->mode == OVERWRITES ? WROTE_SURELY : WROTE_PERHAPS;
        PUSH(submission->writes, (Write){resource->memory->id, resource->id, range, authorship});
    }
}

static void want_inputs(const Submission *submission) {
    EACH(use, submission->uses) {
        Range range;
        const Resource *resource = use->mode == OVERWRITES ? NULL : resource_of(use, &range);
        if (resource) memory_want(resource->memory, range);
    }
}

static bool awaits_timeline(const Submission *submission) {
    EACH(wait, submission->waits) {
        const Timeline *timeline = state_by_id(wait->semaphore);
        if (timeline && wait->value > timeline->promised) return true;
    }
    return false;
}

static bool awaits_host_event(const Submission *submission) {
    EACH(id, submission->host_events) {
        const Event *event = state_by_id(*id);
        if (event && event->is_reset) return true;
    }
    return false;
}

static bool is_behind_held_work(const Device *device, const Submission *submission) {
    for (Submission **earlier = device->submissions.items; *earlier != submission; earlier++) {
        if ((*earlier)->held && (*earlier)->queue == submission->queue) return true;
    }
    return false;
}

// Returns whether it is let go.
static bool try_to_release(const Device *device, Submission *submission) {
    if (awaits_timeline(submission) || is_behind_held_work(device, submission)) return false;
    submission->started = true;
    if (awaits_host_event(submission)) return false;
    submission->held = false;
    if (settings.steered) effects_apply(submission);
    EACH(signal, submission->signals) {
        Timeline *timeline = state_by_id(signal->semaphore);
        if (timeline) timeline->promised = larger(timeline->promised, signal->value);
    }
    return true;
}

static void release_submission(Submission *submission) {
    if (submission->probe) submission->probe->users--;
    free(submission->waits.items);
    free(submission->signals.items);
    free(submission->host_events.items);
    free(submission->command_buffers.items);
    free(submission->uses.items);
    free(submission->lookups.items);
    free(submission->writes.items);
    free(submission);
}

// A capture starts by waiting for all work, so until then only the work that would keep it waiting matters.
static void keep_only_held(Device *device) {
    size_t kept = 0;
    EACH(each, device->submissions) {
        if ((*each)->held) device->submissions.items[kept++] = *each;
        else release_submission(*each);
    }
    device->submissions.count = kept;
}

void submissions_advance(Device *device) {
    EACH(each, device->submissions) {
        if (!(*each)->held || !recording) continue;
        want_inputs(*each);
        if (!(*each)->writes.count) add_writes(*each);
    }
    if (recording) memory_scan_wanted(device);
    EACH(each, device->submissions) {
        if (!(*each)->held || !(*each)->lookups.count || !recording) continue;
        vertices_want(&(*each)->lookups);
        memory_scan_wanted(device);
    }
    for (bool progress = true; progress;) {
        progress = false;
        EACH(each, device->submissions) progress |= (*each)->held && try_to_release(device, *each);
    }
    if (!recording) keep_only_held(device);
}

static bool signals_to(const Submission *signaller, const Submission *waiter) {
    EACH(signal, signaller->signals) {
        EACH(wait, waiter->waits) {
            if (wait->semaphore != signal->semaphore) continue;
            if (signal->value ? signal->value <= wait->value : signaller->serial < waiter->serial) return true;
        }
    }
    return false;
}

void submission_complete(Device *device, Submission *submission) {
    VECTOR(Submission *) found = {0};
    submission->complete = true;
    PUSH(found, submission);
    for (size_t i = 0; i < found.count; i++) {
        const Submission *later = found.items[i];
        EACH(each, device->submissions) {
            Submission *other = *each;
            bool precedes = other->queue == later->queue && other->serial < later->serial;
            if (other->complete || !(precedes || signals_to(other, later))) continue;
            other->complete = true;
            PUSH(found, other);
        }
    }
    free(found.items);
    size_t kept = 0;
    EACH(each, device->submissions) {
        if (!(*each)->complete) {
            device->submissions.items[kept++] = *each;
            continue;
        }
        EACH(write, (*each)->writes) {
            Memory *memory = state_by_id(write->memory);
            if (memory && recording)
                memory_device_wrote(memory, write->resource, write->range, write->authorship, (*each)->frame);
        }
        release_submission(*each);
    }
    device->submissions.count = kept;
    if (recording) memory_catch_up(device);
}

void submissions_discard(Device *device) {
    EACH(each, device->submissions) release_submission(*each);
    free(device->submissions.items);
    device->submissions = (__typeof__(device->submissions)){0};
}

void pending_writes(const Memory *memory, Ranges *sure, Ranges *possible, bool even_held) {
    EACH(each, memory->device->submissions) {
        if (!(*each)->started && !even_held) continue;
        EACH(write, (*each)->writes) {
            if (write->memory == memory->id)
                ranges_add(write->authorship == WROTE_SURELY ? sure : possible, write->range);
        }
    }
}

void doubt_pending_writes(const Memory *memory, Range range) {
    EACH(each, memory->device->submissions) {
        EACH(write, (*each)->writes) {
            bool overlaps = write->memory == memory->id && !is_empty(intersection(write->range, range));
            if ((*each)->started && overlaps && write->authorship == WROTE_PERHAPS) write->authorship = WROTE_OR_HOST;
        }
    }
}
