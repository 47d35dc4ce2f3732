#include "store.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "digest.h"
#include "pack.h"
#include "settings.h"
#include "writer.h"

enum {
    TAIL_BITS = 24,
    TAIL_SPARE = 256,       // Past the tail's size, so that the note of a full disk needs no more disk.
    TAIL_LEAD = 2 << 20,    // The hole left before the tail, which saves moving it for every chunk.
    TAIL_ALIGN = 64 << 10,  // A multiple of every page size.
    TAIL_MAPPED = TAIL_SIZE + TAIL_SPARE,
    COMPRESSION_LEVEL = 1,
};

typedef struct {
    char magic[16];
    _Atomic uint64_t tail, state, index;
    char about[16];  // The start of that map, and padding at the start of its first value.
    Running running[RUNNING_WORDS];
} Header;

static struct {
    Bytes early;     // The header and chunks, while there is no file.
    Header *header;  // Mapped; null while there is no file.
    int file;
    struct stat identity;
    char path[PATH_MAX];
    uint8_t *tail;  // Mapped if there is a file; null while that is finished.
    uint64_t tail_offset, end;
    size_t used;
    bool failed;
} store;

// Runs `fill`, which packs values, and moves them to `out`. A record may be half packed meanwhile.
#define PACK_INTO(out, fill)  \
    do {                      \
        Bytes outer = packed; \
        packed = (out);       \
        fill;                 \
        (out) = packed;       \
        packed = outer;       \
    } while (0)

// A map of six entries, the key "running", and the head of 253 bytes.
#define ABOUT_START "\x86\xa7running\xc4\xfd"
_Static_assert(sizeof(Header) - offsetof(Header, about) - (sizeof ABOUT_START - 1) == 0xfd, "the length of running");

static void put_about(void) {
    put_named_string("writer", WRITER_NAME);
    put_named_string("registry", REGISTRY_VERSION);
    put_named_string("program", program_invocation_short_name);
    put_string("reference");
    put_bool(settings.reference);
    put_named("first_frame", current_frame());
}

static void publish(void) {
    if (!store.header) return;
    atomic_store_explicit(&store.header->state, store.end << TAIL_BITS | store.used, memory_order_release);
}

// A program may close descriptors that it does not know, and open another file under the same number.
static bool file_is_ours(void) {
    struct stat now;
    return !fstat(store.file, &now) && now.st_dev == store.identity.st_dev && now.st_ino == store.identity.st_ino;
}

// Sets errno if not. Going past the size limit would kill the program with SIGXFSZ.
static bool may_extend_to(uint64_t size) {
    struct rlimit limit;
    if (!file_is_ours()) errno = EBADF;
    else if (!getrlimit(RLIMIT_FSIZE, &limit) && size > limit.rlim_cur) errno = EFBIG;
    else return true;
    return false;
}

static bool write_at(uint64_t offset, const uint8_t *data, size_t size) {
    if (!may_extend_to(offset + size)) return false;
    while (size) {
        ssize_t written = pwrite(store.file, data, size, offset);
        if (written < 0 && errno != EINTR) return false;
        if (written > 0) data += written, offset += written, size -= written;
    }
    return true;
}

static void *map_at(uint64_t offset, size_t size) {
    void *mapped = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, store.file, offset);
    return mapped == MAP_FAILED ? NULL : mapped;
}

// Gives the tail a new place well past `offset`. Its blocks are reserved, so that a full disk is no SIGBUS.
static bool place_tail(uint64_t offset, const uint8_t *records) {
    offset = (offset + TAIL_LEAD) / TAIL_ALIGN * TAIL_ALIGN;
    if (!may_extend_to(offset + TAIL_MAPPED)) return false;
    while ((errno = posix_fallocate(store.file, offset, TAIL_MAPPED)) == EINTR) continue;
    uint8_t *tail = errno ? NULL : map_at(offset, TAIL_MAPPED);
    if (!tail) return false;
    if (store.used) memcpy(tail, records, store.used);
    store.header->tail = store.tail_offset = offset;
    if (store.tail) munmap(store.tail, TAIL_MAPPED);
    store.tail = tail;
    return true;
}

// Whether records can be stored, once there is a tail for them.
static bool is_ready(void) {
    if (store.failed || store.tail) return !store.failed;
    if (store.header) {
        store.header->index = 0;
        if (!place_tail(store.end, NULL)) store_fail(strerror(errno));
        return !store.failed;
    }
    Header header = {.magic = "\x94\xa9vkcapture\x01\xc4\x1a", .about = ABOUT_START};
    bytes_append(&store.early, &header, sizeof header);
    PACK_INTO(store.early, put_about());
    store.end = store.early.count;
    store.tail = allocate(TAIL_MAPPED);
    return true;
}

static void put_end_note(const char *reason) {
    begin_keyed(TAG_NOTE, "end", 1);
    put_string("reason");
    put_text(reason, TAIL_SPARE / 2);
}

void store_fail(const char *reason) {
    if (store.failed) return;
    store.failed = true;
    report("error", "the recording in %s ends early: %s", store.header ? store.path : settings.output, reason);
    if (!store.tail) return;
    Bytes note = {0};
    PACK_INTO(note, put_end_note(reason));
    memcpy(store.tail + store.used, note.items, note.count);
    store.used += note.count;
    publish();
    free(note.items);
}

static size_t (*zstd_compress)(void *compressor, void *out, size_t room, const void *data, size_t size, int level);
static void *compressor;

// Not on first use: dlopen has a lock of its own, which must never be taken inside the layer's.
__attribute__((constructor)) static void load_zstd(void) {
    void *library = dlopen("libzstd.so.1", RTLD_NOW | RTLD_LOCAL);
    if (!library) return;
    void *(*create)(void) = (void *(*)(void))dlsym(library, "ZSTD_createCCtx");
    zstd_compress = (__typeof__(zstd_compress))dlsym(library, "ZSTD_compressCCtx");
    if (create && zstd_compress) compressor = create();
}

// Returns the size of the zstd frame, or 0 if there is no zstd or nothing would be saved.
static size_t compress(uint8_t *out, const void *data, size_t size) {
    // Its error codes are huge sizes.
    size_t stored = compressor ? zstd_compress(compressor, out, size, data, size, COMPRESSION_LEVEL) : size;
    return stored < size ? stored : 0;
}

static void put_chunk(const char *kind, const void *data, size_t size) {
    static Bytes scratch;
    RESERVE(scratch, size);
    size_t compressed = compress(scratch.items, data, size), stored = compressed ? compressed : size;
    const uint8_t *payload = compressed ? scratch.items : data;
    put_array(5);
    put_string(kind);
    put_string(compressed ? "zstd" : "raw");
    put_uint(size);
    put_uint(checksum_of(payload, stored));
    put_binary_head(stored);
    bytes_append(&packed, payload, stored);
}

// Writes a chunk after the others without publishing it. Returns its length, or 0 on failure.
static size_t write_chunk(const char *kind, const void *data, size_t size) {
    static Bytes chunk;
    chunk.count = 0;
    PACK_INTO(chunk, put_chunk(kind, data, size));
    if (!store.header) {
        bytes_append(&store.early, chunk.items, chunk.count);
        return chunk.count;
    }
    uint64_t end = store.end + chunk.count;
    bool has_room = end <= store.tail_offset || place_tail(end, store.tail);
    if (has_room && write_at(store.end, chunk.items, chunk.count)) return chunk.count;
    store_fail(strerror(errno));
    return 0;
}

uint64_t store_chunk(const char *kind, const void *data, size_t size) {
    if (!is_ready()) return 0;
    uint64_t offset = store.end;
    store.end += write_chunk(kind, data, size);
    publish();
    return offset;
}

uint64_t store_seal_tail(void) {
    if (!is_ready()) return 0;
    uint64_t offset = store.end;
    store.end += write_chunk("calls", store.tail, store.used);
    if (!store.failed) store.used = 0;
    publish();
    return offset;
}

size_t store_tail_used(void) { return store.failed ? 0 : store.used; }

void store_append(const void *record, size_t size) {
    if (!is_ready()) return;
    memcpy(store.tail + store.used, record, size);
    store.used += size;
    publish();
}

void store_finish(const void *index, size_t size) {
    size_t length = store.header && store.tail && !store.failed ? write_chunk("index", index, size) : 0;
    if (!length) return;
    store.header->index = store.end;
    store.header->tail = 0;
    munmap(store.tail, TAIL_MAPPED);
    store.tail = NULL;
    if (ftruncate(store.file, store.end + length)) store_fail(strerror(errno));
}

// Makes a file that did not exist, named like `model` with a mark before the suffix. Its name goes into `path`.
static int create_beside(const char *model, const char *mark, uint64_t number, char path[PATH_MAX]) {
    const char *name = strrchr(model, '/') ? strrchr(model, '/') + 1 : model;
    const char *dot = strrchr(name, '.'), *suffix = dot && dot != name ? dot : name + strlen(name);
    int stem = suffix - model;
    for (int attempt = 0;; attempt++) {
        // A precision of zero prints nothing for the first attempt.
        snprintf(path, PATH_MAX, "%.*s.%s%" PRIu64 "%s%.0d%s", stem, model, mark, number, attempt ? "-" : "", attempt,
                 suffix);
        int file = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
        if (file >= 0 || errno != EEXIST) return file;
    }
}

bool store_create(void) {
    if (!is_ready()) return false;
    uint8_t *records = store.tail;
    store.tail = NULL;
    store.file = create_beside(settings.output, "", getpid(), store.path);
    bool filled = store.file >= 0 && !fstat(store.file, &store.identity) && write_at(0, store.early.items, store.end) &&
                  (store.header = map_at(0, sizeof(Header))) && place_tail(store.end, records);
    if (filled) {
        publish();
        // It lasts as long as the process, and keeps `record` from finishing the file meanwhile.
        flock(store.file, LOCK_EX | LOCK_NB);
        report("writer", "%ju %d", (uintmax_t)store.identity.st_ino, getpid());
        report("file", "%s", store.path);
    } else {
        report("error", "cannot write %s: %s", settings.output, strerror(errno));
        store.failed = true;
        if (store.file >= 0) unlink(store.path);
    }
    free(records);
    free(store.early.items);
    store.early = (Bytes){0};
    return filled;
}

void store_name(uint64_t first_frame) {
    static char first_path[PATH_MAX];
    static pid_t first_writer;
    char path[PATH_MAX];
    if (!store.header) return;
    bool is_first = first_writer != getpid();
    int placeholder = is_first ? -1 : create_beside(first_path, "frame", first_frame, path);
    if (placeholder >= 0) close(placeholder);
    if (is_first) snprintf(path, sizeof path, "%s", settings.output);
    if ((is_first ? claim_output() : placeholder >= 0) && !rename(store.path, path)) {
        strcpy(store.path, path);
        report("renamed", "%s", store.path);
    }
    if (is_first) strcpy(first_path, store.path);
    first_writer = getpid();
}

void store_remove(void) {
    if (store.header) unlink(store.path);
}

const char *store_path(void) { return store.path; }

bool store_is_open(void) { return store.header; }

Running *store_running(void) { return store.header && !store.failed ? store.header->running : NULL; }

static bool is_any_call_running(void) {
    for (int i = 0; i < RUNNING_WORDS; i++) {
        if (store.header->running[i]) return true;
    }
    return false;
}

void store_abandon(void) {
    if (store.tail) munmap(store.tail, TAIL_MAPPED);
    // Another thread clears its word without the lock, so then this page stays.
    if (store.header && !is_any_call_running()) munmap(store.header, sizeof(Header));
    if (file_is_ours()) close(store.file);
    memset(&store, 0, sizeof store);
}
