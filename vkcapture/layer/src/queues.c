// Submits, and every way in which a program starts held work or learns that work is complete.
#include "capture.h"
#include "followed.h"
#include "hooks.h"
#include "probes.h"
#include "submissions.h"
#include "writer.h"

// Submits

static void add_signal(Signals *signals, VkSemaphore semaphore, uint64_t value) {
    const Object *object = object_find(VK_OBJECT_TYPE_SEMAPHORE, semaphore);
    if (object) PUSH(*signals, (Signal){object->id, object->state ? value : 0});
}

// An empty batch carries the fence, which covers all that was submitted before.
static void end_submit(Device *device, VkQueue queue, Submission *last, VkFence fence) {
    (last ? last : submission_begin(device, queue))->fence = id_of(VK_OBJECT_TYPE_FENCE, fence);
    submissions_advance(device);
}

void before_vkQueueSubmit(Device *device, VkQueue queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence) {
    Submission *submission = NULL;
    for (uint32_t n = 0; n < count; n++) {
        const VkSubmitInfo *batch = &batches[n];
        const VkTimelineSemaphoreSubmitInfo *given =
            find_link(batch->pNext, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
        VkTimelineSemaphoreSubmitInfo values = given ? *given : (VkTimelineSemaphoreSubmitInfo){0};
        submission = submission_begin(device, queue);
        for (uint32_t i = 0; i < batch->waitSemaphoreCount; i++) {
            bool has_value = values.pWaitSemaphoreValues && i < values.waitSemaphoreValueCount;
            add_signal(&submission->waits, batch->pWaitSemaphores[i], has_value ? values.pWaitSemaphoreValues[i] : 0);
        }
        for (uint32_t i = 0; i < batch->signalSemaphoreCount; i++) {
            bool has_value = values.pSignalSemaphoreValues && i < values.signalSemaphoreValueCount;
            add_signal(&submission->signals, batch->pSignalSemaphores[i],
                       has_value ? values.pSignalSemaphoreValues[i] : 0);
        }
        for (uint32_t i = 0; i < batch->commandBufferCount; i++) {
            submission_add_commands(device, submission, batch->pCommandBuffers[i]);
        }
    }
    end_submit(device, queue, submission, fence);
}

void before_vkQueueSubmit2(Device *device, VkQueue queue, uint32_t count, const VkSubmitInfo2 *batches, VkFence fence) {
    Submission *submission = NULL;
    for (uint32_t n = 0; n < count; n++) {
        const VkSubmitInfo2 *batch = &batches[n];
        submission = submission_begin(device, queue);
        for (uint32_t i = 0; i < batch->waitSemaphoreInfoCount; i++) {
            add_signal(&submission->waits, batch->pWaitSemaphoreInfos[i].semaphore,
                       batch->pWaitSemaphoreInfos[i].value);
        }
        for (uint32_t i = 0; i < batch->signalSemaphoreInfoCount; i++) {
            add_signal(&submission->signals, batch->pSignalSemaphoreInfos[i].semaphore,
                       batch->pSignalSemaphoreInfos[i].value);
        }
        for (uint32_t i = 0; i < batch->commandBufferInfoCount; i++) {
            submission_add_commands(device, submission, batch->pCommandBufferInfos[i].commandBuffer);
        }
    }
    end_submit(device, queue, submission, fence);
}

// Both kinds of batch start like VkBaseInStructure.
static void end_frame_if_due(const Device *device, const void *batches, uint32_t count, size_t batch_size) {
    bool marked = false;
    for (uint32_t i = 0; i < count; i++) {
        const VkFrameBoundaryEXT *mark =
            find_link((const char *)batches + i * batch_size, VK_STRUCTURE_TYPE_FRAME_BOUNDARY_EXT);
        marked |= mark && mark->flags & VK_FRAME_BOUNDARY_FRAME_END_BIT_EXT;
    }
    if (marked || !device->marks_frames) end_frame(device->id, marked ? "boundary" : "submit");
    else frame_has_work(device->id);
}

void after_vkQueueSubmit(Device *device, VkQueue queue, uint32_t count, const VkSubmitInfo *batches, VkFence fence) {
    end_frame_if_due(device, batches, count, sizeof *batches);
}

void after_vkQueueSubmit2(Device *device, VkQueue queue, uint32_t count, const VkSubmitInfo2 *batches, VkFence fence) {
    end_frame_if_due(device, batches, count, sizeof *batches);
}

// `queue` is null if the call was no submit.
static VkResult settle_after(Device *device, VkQueue queue, VkResult result) {
    if (result != VK_SUCCESS) return result;
    enter(&device->dispatch);
    if (queue && recording) probes_follow_submit(device, queue);
    probes_settle(device);
    leave();
    return result;
}

VkResult around_vkQueueSubmit(Device *device, PFN_vkQueueSubmit next, VkQueue queue, uint32_t count,
                              const VkSubmitInfo *batches, VkFence fence) {
    return settle_after(device, queue, next(queue, count, batches, fence));
}

VkResult around_vkQueueSubmit2(Device *device, PFN_vkQueueSubmit2 next, VkQueue queue, uint32_t count,
                               const VkSubmitInfo2 *batches, VkFence fence) {
    return settle_after(device, queue, next(queue, count, batches, fence));
}

// Signals from the host

void after_vkCreateSemaphore(Device *device, VkDevice handle, const VkSemaphoreCreateInfo *info,
                             const VkAllocationCallbacks *allocator, VkSemaphore *semaphore) {
    const VkSemaphoreTypeCreateInfo *type = find_link(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    if (!type || type->semaphoreType != VK_SEMAPHORE_TYPE_TIMELINE) return;
    ((Timeline *)attach_state(VK_OBJECT_TYPE_SEMAPHORE, *semaphore, sizeof(Timeline), NULL))->promised =
        type->initialValue;
}

void before_vkSignalSemaphore(Device *device, VkDevice handle, const VkSemaphoreSignalInfo *info) {
    Timeline *timeline = state_of(VK_OBJECT_TYPE_SEMAPHORE, info->semaphore);
    if (timeline) timeline->promised = larger(timeline->promised, info->value);
    submissions_advance(device);
}

VkResult around_vkSignalSemaphore(Device *device, PFN_vkSignalSemaphore next, VkDevice handle,
                                  const VkSemaphoreSignalInfo *info) {
    return settle_after(device, 0, next(handle, info));
}

static void set_event(VkEvent handle, bool is_reset) {
    Event *event = state_of(VK_OBJECT_TYPE_EVENT, handle);
    if (event) event->is_reset = is_reset;
    set_signalled(object_find(VK_OBJECT_TYPE_EVENT, handle), !is_reset);
}

void after_vkCreateEvent(Device *device, VkDevice handle, const VkEventCreateInfo *info,
                         const VkAllocationCallbacks *allocator, VkEvent *event) {
    attach_state(VK_OBJECT_TYPE_EVENT, *event, sizeof(Event), NULL);
    set_event(*event, true);
}

void before_vkResetEvent(Device *device, VkDevice handle, VkEvent event) { set_event(event, true); }

void before_vkSetEvent(Device *device, VkDevice handle, VkEvent event) {
    set_event(event, false);
    submissions_advance(device);
}

VkResult around_vkSetEvent(Device *device, PFN_vkSetEvent next, VkDevice handle, VkEvent event) {
    return settle_after(device, 0, next(handle, event));
}

// Completion

// The driver is asked again because the wait may have been for any fence, or the fence reused by another thread since.
static void check_fence(Device *device, VkFence fence) {
    uint64_t id = id_of(VK_OBJECT_TYPE_FENCE, fence);
    for (size_t i = device->submissions.count; id && i--;) {
        Submission *submission = device->submissions.items[i];
        if (submission->fence != id) continue;
        if (NEXT(device, vkGetFenceStatus)(device->handle, fence) == VK_SUCCESS)
            submission_complete(device, submission);
        return;
    }
}

void after_vkWaitForFences(Device *device, VkDevice handle, uint32_t count, const VkFence *fences, VkBool32 all,
                           uint64_t timeout) {
    for (uint32_t i = 0; i < count; i++) check_fence(device, fences[i]);
}

void after_vkGetFenceStatus(Device *device, VkDevice handle, VkFence fence) { check_fence(device, fence); }

static Submission *newest_signaller(const Device *device, uint64_t semaphore, uint64_t value) {
    for (size_t i = device->submissions.count; i--;) {
        EACH(signal, device->submissions.items[i]->signals) {
            if (signal->semaphore == semaphore && signal->value <= value) return device->submissions.items[i];
        }
    }
    return NULL;
}

static void timeline_reached(Device *device, VkSemaphore semaphore, uint64_t value) {
    uint64_t id = id_of(VK_OBJECT_TYPE_SEMAPHORE, semaphore);
    for (Submission *submission; (submission = newest_signaller(device, id, value));)
        submission_complete(device, submission);
}

void after_vkGetSemaphoreCounterValue(Device *device, VkDevice handle, VkSemaphore semaphore, uint64_t *value) {
    timeline_reached(device, semaphore, *value);
}

// The counter may be past the value waited for, and a signal of any value up to it ends the wait.
void after_vkWaitSemaphores(Device *device, VkDevice handle, const VkSemaphoreWaitInfo *info, uint64_t timeout) {
    PFN_vkGetSemaphoreCounterValue get_value = NEXT(device, vkGetSemaphoreCounterValueKHR);
    if (!get_value) get_value = NEXT(device, vkGetSemaphoreCounterValue);
    for (uint32_t i = 0; i < info->semaphoreCount; i++) {
        uint64_t value;
        if (get_value(handle, info->pSemaphores[i], &value) == VK_SUCCESS)
            timeline_reached(device, info->pSemaphores[i], value);
    }
}

void after_vkQueueWaitIdle(Device *device, VkQueue queue) {
    Submission *last = submission_newest_on(device, queue);
    if (last) submission_complete(device, last);
}

void after_vkDeviceWaitIdle(Device *device, VkDevice handle) {
    while (device->submissions.count)
        submission_complete(device, device->submissions.items[device->submissions.count - 1]);
}
