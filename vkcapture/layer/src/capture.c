#include "capture.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#include "encode.h"
#include "pack.h"
#include "preamble.h"
#include "probes.h"
#include "settings.h"
#include "snapshot.h"
#include "store.h"
#include "submissions.h"
#include "trigger.h"
#include "writer.h"

enum { NAP_NANOSECONDS = 200 * 1000, PATIENT_NAPS = 25 * 1000, MOST_FAILURES = 3 };

bool recording = true, tracking;

typedef struct {
    uint64_t first, count;  // No count means no wish; UINT64_MAX, all the rest.
} Wish;

static struct {
    VECTOR(Device *) devices;  // Not those of a parent process, which cannot be used.
    Wish range, triggered;
    Wish current;    // The capture that is being recorded.
    bool named;      // Its file has its lasting name.
    bool has_work;   // In this frame, which therefore can no longer be recorded whole.
    bool presented;  // The last frame ended with a present.
    bool had_device;
    bool paused;            // One thread starts or ends a capture, and the others wait in `capture_enter_call`.
    unsigned calls;         // Those between `capture_enter_call` and `capture_leave_call`.
    unsigned failures;      // Attempts at this start that ran out of patience.
    const char *hindrance;  // Why the last attempt failed, until the user is told.
    bool told;
    VECTOR(char *) lacking;
} capture;

// A debug callback may call Vulkan from inside a call.
static _Thread_local unsigned depth;

static void set_recording(bool on) {
    recording = on;
    tracking = !on || settings.triggers;
}

static void await_first_capture(void) {
    Wish asked = {settings.first_frame, settings.frame_count};
    if (!settings.steered) asked = (Wish){1, UINT64_MAX};
    set_recording(asked.first == 1);
    *(recording ? &capture.current : &capture.range) = asked;
}

// After the constructor of the settings.
__attribute__((constructor(102))) static void begin_process(void) { await_first_capture(); }

// Coming to rest

static void nap(void) {
    const Dispatch *scope = current_scope;
    leave();
    nanosleep(&(struct timespec){0, NAP_NANOSECONDS}, NULL);
    enter(scope);
}

static bool is_work_held(void) {
    EACH(device, capture.devices) {
        EACH(submission, (*device)->submissions) {
            if ((*submission)->held) return true;
        }
    }
    return false;
}

// Waits, for a limited time, until no call is half done and all work is complete. The caller has paused the others.
static bool come_to_rest(void) {
    for (unsigned naps = 0; capture.calls && naps < PATIENT_NAPS && !is_work_held(); naps++) nap();
    if (capture.calls || is_work_held()) return false;
    // Another thread may add a device meanwhile.
    for (size_t i = 0; i < capture.devices.count; i++) {
        Device *device = capture.devices.items[i];
        if (!probes_wait_for_queues(device)) return false;
        while (device->submissions.count)
            submission_complete(device, device->submissions.items[device->submissions.count - 1]);
    }
    return true;
}

// Starting

void capture_lacks(const char *format, ...) {
    char *text;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) < 0) out_of_memory();
    va_end(arguments);
    PUSH(capture.lacking, text);
}

static void write_start(void) {
    context = (Context){0};
    writer_repeat();
    preamble_write();
    for (size_t i = 0; i < capture.devices.count; i++) {
        current_scope = &capture.devices.items[i]->dispatch;
        snapshot_write(capture.devices.items[i]);
    }
    begin_keyed(TAG_SNAPSHOT, "start", 0);
    end_snapshot(NULL, 0);
    begin_keyed(TAG_NOTE, "start", 3);
    put_named("frame", current_frame());
    put_named_string("how", "mid-run");
    put_string("lacking");
    put_array(capture.lacking.count);
    EACH(text, capture.lacking) {
        put_string(*text);
        free(*text);
    }
    capture.lacking.count = 0;
    end_note();
}

static void put_off(Wish *wish) {
    if (is_work_held()) {
        capture.hindrance = "submitted work still waits for the program";
        return;
    }
    capture.hindrance = "the device or another thread did not come to rest";
    capture.has_work = true;
    if (++capture.failures < MOST_FAILURES) return;
    report("error", "the capture is given up at frame %" PRIu64 ": %s", current_frame(), capture.hindrance);
    *wish = (Wish){0};
    capture.failures = 0;
    capture.hindrance = NULL;
}

static void try_to_start(Wish *wish) {
    if (!come_to_rest()) return put_off(wish);
    if (capture.told || (wish == &capture.range && wish->first != current_frame()))
        report("note", "the capture starts at frame %" PRIu64 " instead of %" PRIu64, current_frame(), wish->first);
    capture.current = (Wish){current_frame(), wish->count};
    *wish = (Wish){0};
    capture.failures = capture.told = capture.named = false;
    capture.hindrance = NULL;
    set_recording(true);
    if (store_create()) return write_start();
    writer_close();
    set_recording(false);
}

// Ending

static uint64_t frames_recorded(void) { return current_frame() - capture.current.first; }

static bool has_pending_writes(void) {
    EACH(device, capture.devices) {
        EACH(submission, (*device)->submissions) {
            if ((*submission)->writes.count) return true;
        }
    }
    return false;
}

static void finish(void) {
    // The program may look at the last frames' read-backs only later.
    if (settings.reference && has_pending_writes()) come_to_rest();
    writer_finish();
    if (store_is_open()) report("finished", "%s", store_path());
    writer_close();
    set_recording(false);
}

static Wish *due_wish(void) {
    if (capture.range.count && capture.range.first <= current_frame()) return &capture.range;
    return capture.triggered.count ? &capture.triggered : NULL;
}

// A last frame that was not presented goes on until the next work, to take in the waits and maps of its results.
static void steer(bool before_work) {
    uint64_t frames = trigger_take();
    if (frames) capture.triggered = (Wish){current_frame() + capture.has_work, larger(frames, capture.triggered.count)};
    const Dispatch *scope = current_scope;
    capture.paused = true;
    if (recording && frames_recorded() >= capture.current.count && (before_work || capture.presented)) finish();
    if (!recording && !capture.has_work && capture.devices.count && due_wish()) try_to_start(due_wish());
    capture.paused = false;
    current_scope = scope;
}

static void begin_work(void) {
    capture.has_work = true;
    // A capture in which nothing happens must not replace an older file.
    if (recording && !capture.named) store_name(capture.current.first);
    capture.named |= recording;
    if (capture.hindrance && !capture.told)
        report("note", "the capture cannot start at frame %" PRIu64 ": %s", current_frame(), capture.hindrance);
    capture.told = capture.hindrance;
}

void capture_enter_call(bool is_work) {
    if (depth++) return;
    while (capture.paused) nap();
    steer(is_work);
    if (is_work) begin_work();
    capture.calls++;
}

void capture_leave_call(void) {
    if (depth > 1) return (void)depth--;
    enter(NULL);
    capture.calls--;
    if (!capture.paused) steer(false);
    depth--;
    leave();
}

void capture_frame_ended(bool presented) {
    capture.has_work = false;
    capture.presented = presented;
}

// The process

void capture_add_device(Device *device) {
    PUSH(capture.devices, device);
    if (capture.had_device) return;
    capture.had_device = true;
    report("device", "%s", "");
    trigger_listen();
    if (recording && store_create()) store_name(1);
    capture.named = recording;
}

void capture_remove_device(Device *device) { REMOVE(capture.devices, device); }

void capture_forked(void) {
    if (!capture.had_device) return;
    trigger_stop(true);
    writer_forked();
    free(capture.devices.items);
    memset(&capture, 0, sizeof capture);
    capture.calls = depth > 0;
    await_first_capture();
}

void capture_exit(void) {
    if (!capture.had_device || capture.paused) return;
    trigger_stop(false);
    writer_finish();
    // `record` tells of the last file itself, once the process is gone.
    if (capture.named && store_is_open() && !settings.session) report("finished", "%s", store_path());
    uint64_t missed = capture.range.count ? capture.range.first : 0, last = current_frame() - 1;
    if (recording && !capture.named) {
        missed = capture.current.first;
        store_remove();
        writer_close();
        set_recording(false);
    }
    if (missed > last) {
        report("note", "the program ended after %" PRIu64 " frame%s, so frame %" PRIu64 " never came", last,
               last == 1 ? "" : "s", missed);
    } else if (missed || capture.triggered.count) {
        report("note", "the program ended before the capture could start");
    } else if (recording && capture.current.count != UINT64_MAX && frames_recorded() < capture.current.count) {
        report("note", "the program ended after frame %" PRIu64 ", before frame %" PRIu64 " came", last,
               capture.current.first + capture.current.count - 1);
    }
    capture.range = capture.triggered = (Wish){0};
}
