#include "ranges.h"

// The index of the first range that ends at or after `offset`.
static size_t first_reaching(const Ranges *set, uint64_t offset) {
    size_t low = 0, high = set->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (set->items[middle].end < offset) low = middle + 1;
        else high = middle;
    }
    return low;
}

static void replace(Ranges *set, size_t first, size_t last, const Range *ranges, size_t count) {
    RESERVE(*set, count);
    memmove(set->items + first + count, set->items + last, (set->count - last) * sizeof(Range));
    memcpy(set->items + first, ranges, count * sizeof(Range));
    set->count += count - (last - first);
}

void ranges_add(Ranges *set, Range range) {
    if (is_empty(range)) return;
    size_t first = first_reaching(set, range.begin), last = first;
    for (; last < set->count && set->items[last].begin <= range.end; last++) {
        range = (Range){smaller(range.begin, set->items[last].begin), larger(range.end, set->items[last].end)};
    }
    replace(set, first, last, &range, 1);
}

void ranges_remove(Ranges *set, Range range) {
    if (is_empty(range)) return;
    size_t first = first_reaching(set, range.begin + 1), last = first, count = 0;
    while (last < set->count && set->items[last].begin < range.end) last++;
    if (first == last) return;
    Range kept[2];
    if (set->items[first].begin < range.begin) kept[count++] = (Range){set->items[first].begin, range.begin};
    if (set->items[last - 1].end > range.end) kept[count++] = (Range){range.end, set->items[last - 1].end};
    replace(set, first, last, kept, count);
}

void ranges_remove_all(Ranges *set, const Ranges *other) {
    EACH(range, *other) ranges_remove(set, *range);
}

Range ranges_first_in(const Ranges *set, Range range) {
    size_t first = first_reaching(set, range.begin + 1);
    return first < set->count ? intersection(set->items[first], range) : (Range){0};
}

Range ranges_split(const Ranges *set, Range *range, bool *inside) {
    Range part = ranges_first_in(set, *range);
    *inside = !is_empty(part) && part.begin == range->begin;
    Range start = {range->begin, *inside ? part.end : is_empty(part) ? range->end : part.begin};
    range->begin = start.end;
    return start;
}
