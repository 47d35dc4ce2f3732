// The contents from which a capture from mid-run begins (docs/format.md).
#pragma once
#include "dispatch.h"

// Under the lock, with all work complete and the other threads paused. Also gives the shadows their new baseline.
void snapshot_write(Device *device);
