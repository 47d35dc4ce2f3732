#include "shadow.h"

#include "writer.h"

enum {
    BLOCK = 4 << 10,
    WORD = 4,          // Changes are found in words: a value that is half the host's and half replay's is neither.
    BRIDGED_GAP = 64,  // Repeating this many unchanged bytes is cheaper than another record.
};

static const uint8_t *host_at(const Memory *memory, uint64_t offset) {
    return memory->host + (offset - memory->mapped.begin);
}

// Another thread of the program may be writing these bytes for a later submit, whose scan will see them whole.
#ifdef __SANITIZE_THREAD__
void AnnotateIgnoreReadsBegin(const char *file, int line);
void AnnotateIgnoreReadsEnd(const char *file, int line);
#else
#define AnnotateIgnoreReadsBegin(file, line)
#define AnnotateIgnoreReadsEnd(file, line)
#endif

static Range read_block(const Memory *memory, Range rest, uint8_t *block) {
    Range range = {rest.begin, smaller(rest.end, (rest.begin / BLOCK + 1) * BLOCK)};
    AnnotateIgnoreReadsBegin(__FILE__, __LINE__);
    memcpy(block, host_at(memory, range.begin), range.end - range.begin);
    AnnotateIgnoreReadsEnd(__FILE__, __LINE__);
    return range;
}

static bool differs(const Memory *memory, Range range, const uint8_t *bytes) {
    return memcmp(bytes, memory->shadow + range.begin, range.end - range.begin);
}

void shadow_copy(Memory *memory, Range rest) {
    uint8_t block[BLOCK];
    for (Range range; !is_empty(rest); rest.begin = range.end) {
        range = read_block(memory, rest, block);
        // Comparing first leaves the shadow's untouched pages unallocated.
        if (differs(memory, range, block)) memcpy(memory->shadow + range.begin, block, range.end - range.begin);
    }
}

bool shadow_matches(const Memory *memory, Range rest) {
    if (rest.begin < memory->mapped.begin || rest.end > memory->mapped.end) return false;
    uint8_t block[BLOCK];
    for (Range range; !is_empty(rest); rest.begin = range.end) {
        range = read_block(memory, rest, block);
        if (differs(memory, range, block)) return false;
    }
    return true;
}

static void record(Memory *memory, Range range, bool uncertain) {
    if (is_empty(range)) return;
    write_memory(memory->id, range.begin, memory->shadow + range.begin, range.end - range.begin, uncertain);
    EACH_PART(part, &memory->foreign, range) ranges_add(&memory->reused, part);
    ranges_remove(&memory->foreign, range);
    // Giving up small pieces would shatter the set, and keeping them only costs some records.
    if (range.end - range.begin >= BLOCK) ranges_remove(&memory->produced, range);
}

// How many bytes are equal before the first that is not.
static size_t equal_start(const uint8_t *a, const uint8_t *b, size_t size) {
    size_t done = 0;
    while (done + 8 <= size && !memcmp(a + done, b + done, 8)) done += 8;
    while (done < size && a[done] == b[done]) done++;
    return done;
}

static bool record_changes(Memory *memory, Range rest, uint64_t bridged_gap, bool uncertain) {
    uint8_t block[BLOCK];
    Range run = {0};
    for (Range range; !is_empty(rest); rest.begin = range.end) {
        range = read_block(memory, rest, block);
        if (!differs(memory, range, block)) continue;
        for (uint64_t at = range.begin;; at = run.end) {
            at += equal_start(block + (at - range.begin), memory->shadow + at, range.end - at);
            if (at == range.end) break;
            Range word = intersection(range, (Range){at / WORD * WORD, at / WORD * WORD + WORD});
            if (is_empty(run) || word.begin - run.end > bridged_gap) {
                // Some of the run may be in this block, which is not in the shadow yet.
                if (run.end > range.begin) memcpy(memory->shadow + range.begin, block, run.end - range.begin);
                record(memory, run, uncertain);
                run.begin = word.begin;
            }
            run.end = word.end;
            // If the farthest word that would join the run has changed, those before it do not matter.
            for (uint64_t far; (far = run.end + bridged_gap) + WORD <= range.end; run.end = far + WORD) {
                if (!memcmp(block + (far - range.begin), memory->shadow + far, WORD)) break;
            }
        }
        memcpy(memory->shadow + range.begin, block, range.end - range.begin);
    }
    record(memory, run, uncertain);
    return !is_empty(run);
}

bool shadow_record(Memory *memory, Range rest, bool uncertain) {
    bool changed = false;
    while (!is_empty(rest)) {
        bool produced;
        Range part = ranges_split(&memory->produced, &rest, &produced);
        // A gap between two writes would carry the driver's results into the file.
        changed |= record_changes(memory, part, produced ? 0 : BRIDGED_GAP, uncertain);
    }
    return changed;
}

// The host may have written the very bytes that the driver left. Zeros are no result of the driver's either way.
void shadow_record_foreign(Memory *memory, Range range) {
    EACH_PART(part, &memory->foreign, range) {
        const uint8_t *bytes = memory->shadow + part.begin;
        record(memory, part, *bytes || memcmp(bytes, bytes + 1, part.end - part.begin - 1));
    }
}
