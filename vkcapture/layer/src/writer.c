#include "writer.h"

#include <stdarg.h>
#include <stdio.h>

#include "blobs.h"
#include "capture.h"
#include "encode.h"
#include "history.h"
#include "pack.h"
#include "store.h"
#include "tables.h"

enum { SMALLEST_BLOB = 4 << 10, SEAL_AFTER = 64 << 10 };

typedef struct {
    uint64_t offset, calls_before, frames_before;
} ChunkEntry;

// Records that the index repeats.
typedef struct {
    Bytes bytes;
    size_t count;
} Kept;

static struct {
    VECTOR(ChunkEntry) chunks;
    ChunkEntry unsealed;    // What came before the tail.
    size_t unsealed_blobs;  // Bytes of blobs and references since the tail was last sealed.
    uint64_t calls, frames, calls_of[COMMAND_COUNT];
    bool command_defined[COMMAND_COUNT], structure_defined[STRUCTURE_COUNT];
    Kept definitions, notes;
    bool muted, finished;
} writer;

// What lasts from one file to the next.
static struct {
    uint64_t frames;
    uint64_t working_device;  // The last to submit since the last frame's end.
    uint32_t threads;
    bool structure_met[STRUCTURE_COUNT];
    VECTOR(char *) changes;
} process;

static _Thread_local uint32_t thread_number;

static uint32_t this_thread(void) {
    if (!thread_number) thread_number = ++process.threads;
    return thread_number;
}

static void put_thread(void) { put_uint(this_thread()); }

static void add_chunk(uint64_t offset) {
    writer.unsealed.offset = offset;
    PUSH(writer.chunks, writer.unsealed);
}

static void seal_tail(void) {
    if (store_tail_used()) add_chunk(store_seal_tail());
    writer.unsealed_blobs = 0;
}

// Moves what is packed from `start` on to the file. A definition is committed from the middle of another record.
static bool commit_from(size_t start, Kept *kept) {
    const uint8_t *record = packed.items + start;
    size_t size = packed.count - start;
    packed.count = start;
    if (writer.muted || !recording) return false;
    writer.finished = false;
    if (store_tail_used() + size > TAIL_SIZE) seal_tail();
    if (!store_tail_used()) writer.unsealed = (ChunkEntry){0, writer.calls, writer.frames};
    if (size <= TAIL_SIZE) store_append(record, size);
    else if (size <= CHUNK_LIMIT) add_chunk(store_chunk("calls", record, size));
    else store_fail("a call is larger than the format allows");
    if (kept) {
        bytes_append(&kept->bytes, record, size);
        kept->count++;
    }
    return true;
}

static bool commit(void) { return commit_from(0, NULL); }

static void begin_record(unsigned tag, size_t elements) {
    put_array(1 + elements);
    put_uint(tag);
}

// `fields` is "name type shape;" for each.
static void put_fields(const char *fields) {
    size_t count = 0;
    for (const char *at = fields; *at; at++) count += *at == ';';
    put_array(count);
    while (*fields) {
        put_array(3);
        for (int word = 0; word < 2; word++) {
            size_t length = strcspn(fields, " ");
            put_text(fields, length);
            fields += length + 1;
        }
        put_uint(*fields - '0');
        fields += 2;
    }
}

static void define_command(unsigned command) {
    begin_record(TAG_COMMAND, 4);
    put_uint(FIRST_COMMAND_TAG + command);
    put_string(command_rows[command].name);
    put_string(command_rows[command].returns);
    put_fields(command_rows[command].fields);
    writer.command_defined[command] = commit_from(0, &writer.definitions);
}

static void define_structure(unsigned structure) {
    process.structure_met[structure] = true;
    if (!recording) return;
    const StructureRow *row = &structure_rows[structure];
    size_t start = packed.count;
    begin_record(TAG_STRUCT, 4);
    put_string(row->name);
    if (row->type < 0) put_nil();
    else put_uint(row->type);
    put_bool(row->is_union);
    put_fields(row->fields);
    writer.structure_defined[structure] = commit_from(start, &writer.definitions);
}

void put_call_head(unsigned command, size_t arguments) {
    begin_record(FIRST_COMMAND_TAG + command, 2 + arguments);
    put_thread();
}

void begin_kept_call(unsigned command) {
    if (!writer.command_defined[command]) define_command(command);
}

_Static_assert(FIRST_COMMAND_TAG + COMMAND_COUNT <= 1 << RUNNING_TAG_BITS, "a command's tag fits its word");

void running_renumber(Running *word, unsigned command) {
    if (!word) return;
    uint64_t call = writer.calls << RUNNING_TAG_BITS | (FIRST_COMMAND_TAG + command);
    atomic_store_explicit(word, (uint64_t)this_thread() << RUNNING_THREAD_SHIFT | call, memory_order_relaxed);
}

Running *running_begin(unsigned command) {
    Running *words = recording && !writer.muted ? store_running() : NULL;
    for (int i = 0; words && i < RUNNING_WORDS; i++) {
        if (atomic_load_explicit(&words[i], memory_order_relaxed)) continue;
        if (!writer.command_defined[command]) define_command(command);
        running_renumber(&words[i], command);
        return &words[i];
    }
    return NULL;
}

void begin_call(unsigned command, size_t arguments) {
    begin_kept_call(command);
    put_call_head(command, arguments);
}

void end_call(unsigned command) {
    if (!commit()) return;
    writer.calls++;
    writer.calls_of[command]++;
}

void begin_entry(unsigned command, size_t arguments) {
    if (!writer.command_defined[command]) define_command(command);
    begin_record(TAG_ENTER, 3 + arguments);
    put_uint(FIRST_COMMAND_TAG + command);
    put_thread();
}

void end_entry(unsigned command) { commit(); }

void write_result(VkResult result) {
    begin_record(TAG_RESULT, 2);
    put_thread();
    put_int(result);
    commit();
}

void begin_structure(unsigned structure, size_t members) {
    if (!writer.structure_defined[structure]) define_structure(structure);
    put_array(members);
}

static void put_stored(const uint8_t *data, size_t size, bool reference) {
    if (size >= SMALLEST_BLOB && context.keeping) return tape_put_blob(data, size);
    if (size < SMALLEST_BLOB || writer.muted || !recording) {
        put_binary_head(size);
        bytes_append(&packed, data, size);
        return;
    }
    writer.unsealed_blobs += put_blob(data, size, reference);
}

void put_bytes(const void *data, size_t size) { put_stored(data, size, false); }

void begin_keyed(Tag tag, const char *kind, size_t entries) {
    begin_record(tag, tag == TAG_REFERENCE || tag == TAG_SNAPSHOT ? 3 : 2);
    put_string(kind);
    put_map(entries);
}

void end_note(void) {
    history_annotate(NOTE_ON_TAPE);
    commit_from(0, &writer.notes);
}

void end_fact(void) {
    history_annotate(FACT_ON_TAPE);
    commit();
}

void end_snapshot(const void *data, size_t size) {
    if (data) put_bytes(data, size);
    else put_nil();
    commit();
}

void end_reference(const void *data, size_t size) {
    put_stored(data, size, true);
    commit();
}

static void write_change(const char *text) {
    begin_keyed(TAG_NOTE, "change", 1);
    put_named_string("text", text);
    commit_from(0, &writer.notes);
}

void note_change(const char *format, ...) {
    char *text;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&text, format, arguments) < 0) out_of_memory();
    va_end(arguments);
    EACH(known, process.changes) {
        if (!strcmp(*known, text)) return free(text);
    }
    PUSH(process.changes, text);
    write_change(text);
}

void write_memory(uint64_t memory, uint64_t offset, const void *data, size_t size, bool uncertain) {
    begin_record(TAG_MEMORY, 4);
    put_uint(memory);
    put_uint(offset);
    put_bytes(data, size);
    put_bool(uncertain);
    commit();
}

uint64_t current_frame(void) { return process.frames + 1; }

void frame_has_work(uint64_t device) {
    if (!writer.muted) process.working_device = device;
}

void end_frame(uint64_t device, const char *reason) {
    begin_record(TAG_FRAME_END, 3);
    put_uint(current_frame());
    put_uint(device);
    put_string(reason);
    writer.frames += commit();
    process.frames += !writer.muted;
    capture_frame_ended(!strcmp(reason, "present"));
    // Calls stay near their data, so that a copy that is cut short keeps its earlier frames.
    if (store_tail_used() + writer.unsealed_blobs >= SEAL_AFTER) seal_tail();
    process.working_device = 0;
}

static void put_kept(const char *key, const Kept *kept) {
    put_string(key);
    put_array(kept->count);
    bytes_append(&packed, kept->bytes.items, kept->bytes.count);
}

static void put_index(void) {
    put_map(6);
    put_string("chunks");
    put_array(writer.chunks.count);
    EACH(chunk, writer.chunks) {
        put_array(3);
        put_uint(chunk->offset);
        put_uint(chunk->calls_before);
        put_uint(chunk->frames_before);
    }
    put_named("calls", writer.calls);
    put_named("frames", writer.frames);
    size_t used = 0;
    for (unsigned command = 0; command < COMMAND_COUNT; command++) used += writer.calls_of[command] > 0;
    put_string("commands");
    put_map(used);
    for (unsigned command = 0; command < COMMAND_COUNT; command++) {
        if (writer.calls_of[command]) put_named(command_rows[command].name, writer.calls_of[command]);
    }
    put_kept("definitions", &writer.definitions);
    put_kept("notes", &writer.notes);
}

void writer_finish(void) {
    if (process.working_device) end_frame(process.working_device, "exit");
    if (writer.finished || !store_is_open()) return;
    seal_tail();
    put_index();
    store_finish(packed.items, packed.count);
    packed.count = 0;
    writer.finished = true;
}

void writer_close(void) {
    store_abandon();
    free(writer.chunks.items);
    free(writer.definitions.bytes.items);
    free(writer.notes.bytes.items);
    forget_blobs();
    memset(&writer, 0, sizeof writer);
}

void writer_repeat(void) {
    for (unsigned structure = 0; structure < STRUCTURE_COUNT; structure++) {
        if (process.structure_met[structure]) define_structure(structure);
    }
    EACH(text, process.changes) write_change(*text);
}

void writer_forked(void) {
    writer_close();
    EACH(text, process.changes) free(*text);
    process.changes.count = process.frames = process.working_device = process.threads = thread_number = 0;
}

void writer_mute(bool muted) { writer.muted = muted; }
