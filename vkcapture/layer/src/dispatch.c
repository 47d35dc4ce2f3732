#include "dispatch.h"

#include <pthread.h>
#include <stdatomic.h>

#include "capture.h"
#include "encode.h"
#include "objects.h"
#include "writer.h"

const Dispatch *current_scope;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static Dispatch *dispatches;
static bool exiting;
static pthread_t exiting_thread;
static _Atomic pthread_t holder;  // A thread-local flag would cost two calls into the dynamic linker for each command.

void enter(const Dispatch *scope) {
    pthread_mutex_lock(&lock);
    atomic_store_explicit(&holder, pthread_self(), memory_order_relaxed);
    current_scope = scope;
    context = (Context){0};
    // The exit may stop any other thread half way through reopening the finished file.
    if (exiting) writer_mute(!pthread_equal(pthread_self(), exiting_thread));
}

void leave(void) {
    if (exiting) writer_finish();
    atomic_store_explicit(&holder, 0, memory_order_relaxed);
    pthread_mutex_unlock(&lock);
}

static void *enter_by_handle(uintptr_t handle) {
    enter(NULL);
    Dispatch *dispatch = dispatches;
    while (dispatch && dispatch->key != *(void **)handle) dispatch = dispatch->later;
    current_scope = dispatch;
    return dispatch;
}

Instance *enter_instance(uintptr_t handle) { return enter_by_handle(handle); }

Device *enter_device(uintptr_t handle) { return enter_by_handle(handle); }

void dispatch_add(Dispatch *dispatch, uintptr_t handle) {
    dispatch->key = *(void **)handle;
    dispatch->later = dispatches;
    dispatches = dispatch;
}

void dispatch_remove(Dispatch *dispatch) {
    Dispatch **link = &dispatches;
    while (*link != dispatch) link = &(*link)->later;
    *link = dispatch->later;
    objects_forget_scope(dispatch);
    if (!dispatches) writer_finish();
}

void correct_result(VkResult result) {
    enter(NULL);
    write_result(result);
    leave();
}

static void before_fork(void) { enter(NULL); }

static void in_child(void) {
    capture_forked();
    leave();
}

__attribute__((constructor)) static void watch_forks(void) { pthread_atfork(before_fork, leave, in_child); }

// Runs after the program's atexit handlers. Later destructors may still call Vulkan; each call then finishes the file.
__attribute__((destructor)) static void finish_at_exit(void) {
    // A signal handler called exit() in the middle of a record. The file is valid as it is.
    if (pthread_equal(holder, pthread_self())) return;
    enter(NULL);
    capture_exit();
    exiting = true;
    exiting_thread = pthread_self();
    leave();
}
