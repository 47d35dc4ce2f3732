// Requests for a capture: from another process, through a mapped file, and from the program, through a label.
#pragma once
#include "base.h"

// Makes this process's file, if triggers are wanted. vkcapture/triggers.py is the other side.
void trigger_listen(void);
// Removes the file. A forked child lets go of its parent's instead.
void trigger_stop(bool forked);

// The number of frames that were asked for since the last call, or 0.
uint64_t trigger_take(void);
