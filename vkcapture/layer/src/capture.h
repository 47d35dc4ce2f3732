// When a capture starts and ends: with the process, or at the frames that `--frames` or a trigger asks for.
#pragma once
#include "dispatch.h"

// At least one of these is always true.
extern bool recording;  // Records go to a file.
extern bool tracking;   // The history of objects is kept.

// Around every call that must not be half done when a capture starts, if `settings.steered`. A capture may start or
// end in either. The first is called under the lock and may let go of it meanwhile; the second takes it.
void capture_enter_call(bool is_work);
void capture_leave_call(void);

// The rest are called under the lock.
void capture_add_device(Device *device);
void capture_remove_device(Device *device);
void capture_frame_ended(bool presented);
void capture_forked(void);
void capture_exit(void);

// Names something that the snapshot in hand could not save.
void capture_lacks(const char *format, ...) __attribute__((format(printf, 1, 2)));
