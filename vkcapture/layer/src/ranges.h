// Sets of bytes, as sorted ranges that neither overlap nor touch.
#pragma once
#include "base.h"

typedef struct {
    uint64_t begin, end;
} Range;

typedef VECTOR(Range) Ranges;

static inline bool is_empty(Range range) { return range.begin >= range.end; }

static inline Range intersection(Range a, Range b) { return (Range){larger(a.begin, b.begin), smaller(a.end, b.end)}; }

// The part of `whole` from `offset` on, of at most `size` bytes; so VK_WHOLE_SIZE needs no special case.
static inline Range part_of(Range whole, uint64_t offset, uint64_t size) {
    uint64_t begin = whole.begin + smaller(offset, whole.end - whole.begin);
    return (Range){begin, begin + smaller(size, whole.end - begin)};
}

void ranges_add(Ranges *set, Range range);
void ranges_remove(Ranges *set, Range range);
void ranges_remove_all(Ranges *set, const Ranges *other);

// The first part of `range` that is in the set; empty if there is none.
Range ranges_first_in(const Ranges *set, Range range);

// The set may lose the part in hand meanwhile.
#define EACH_PART(part, set, range)                                 \
    for (Range part = ranges_first_in(set, range); !is_empty(part); \
         part = ranges_first_in(set, (Range){part.end, (range).end}))

// Cuts the longest start off `range` that is all in the set or all outside it, and says which.
Range ranges_split(const Ranges *set, Range *range, bool *inside);
