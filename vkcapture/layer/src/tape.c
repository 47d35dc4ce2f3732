#include "tape.h"

#include "pack.h"
#include "writer.h"

typedef struct {
    size_t offset, size;  // In the record.
} Splice;

// The splices follow, then the record.
typedef struct {
    uint32_t kind, splices;
    size_t size;
} Head;

static VECTOR(Splice) splices;

void tape_put_blob(const void *data, size_t size) {
    PUSH(splices, (Splice){packed.count, size});
    bytes_append(&packed, data, size);
}

void tape_add(Tape *tape, unsigned kind) {
    Head head = {kind, splices.count, packed.count};
    size_t list = splices.count * sizeof(Splice);
    RESERVE(*tape, sizeof head + list + head.size);
    uint8_t *out = tape->items + tape->count;
    tape->count += sizeof head + list + head.size;
    memcpy(out, &head, sizeof head);
    if (list) memcpy(out + sizeof head, splices.items, list);
    memcpy(out + sizeof head + list, packed.items, head.size);
}

void tape_rewind(void) { packed.count = splices.count = 0; }

void tape_write(const Tape *tape) {
    for (size_t at = 0; at < tape->count;) {
        Head head;
        memcpy(&head, tape->items + at, sizeof head);
        const uint8_t *list = tape->items + at + sizeof head, *record = list + head.splices * sizeof(Splice);
        if (head.kind < COMMAND_COUNT) begin_kept_call(head.kind);
        size_t done = 0;
        for (uint32_t i = 0; i < head.splices; i++) {
            Splice splice;
            memcpy(&splice, list + i * sizeof splice, sizeof splice);
            bytes_append(&packed, record + done, splice.offset - done);
            put_bytes(record + splice.offset, splice.size);
            done = splice.offset + splice.size;
        }
        bytes_append(&packed, record + done, head.size - done);
        if (head.kind == NOTE_ON_TAPE) end_note();
        else if (head.kind == FACT_ON_TAPE) end_fact();
        else end_call(head.kind);
        at = record + head.size - tape->items;
    }
}
