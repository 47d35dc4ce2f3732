// The words in the file's header that say which calls have begun and not returned (docs/format.md). They show a call
// that is written before it runs, and one whose arguments crash the layer, for a store each and no lock.
#pragma once
#include <stdatomic.h>

#include "base.h"

enum { RUNNING_WORDS = 31, RUNNING_TAG_BITS = 12, RUNNING_THREAD_SHIFT = 48 };

typedef _Atomic uint64_t Running;

// Under the lock. Takes a free word for the next call, or returns null if there is no word or no file.
Running *running_begin(unsigned command);
// Under the lock, just before the call is written, if other threads' calls may have come between.
void running_renumber(Running *word, unsigned command);

static inline void running_end(Running *word) {
    if (word) atomic_store_explicit(word, 0, memory_order_release);
}
