#include "blobs.h"

#include "digest.h"
#include "pack.h"
#include "store.h"

enum { BLOB_EXTENSION = 1 };

typedef struct {
    Digest digest;
    size_t first_word, words;  // Of its extension value, in `blobs.words`. No words mark a free slot.
} Blob;

static struct {
    Blob *table;
    size_t count, slots;
    Ids words;
} blobs;

static Blob *blob_slot(Digest digest) {
    for (size_t slot = digest.low;; slot++) {
        Blob *blob = &blobs.table[slot & (blobs.slots - 1)];
        if (!blob->words || (blob->digest.low == digest.low && blob->digest.high == digest.high)) return blob;
    }
}

static void make_room_for_blob(void) {
    if (2 * blobs.count < blobs.slots) return;
    Blob *old = blobs.table;
    size_t old_slots = blobs.slots;
    blobs.slots = larger(256, 2 * old_slots);
    blobs.table = allocate(blobs.slots * sizeof(Blob));
    for (size_t slot = 0; slot < old_slots; slot++) {
        if (old[slot].words) *blob_slot(old[slot].digest) = old[slot];
    }
    free(old);
}

size_t put_blob(const uint8_t *data, size_t size, bool reference) {
    // The two kinds never share, since replay may not read a reference's chunks.
    Digest digest = digest_of(data, size);
    digest.high ^= reference;
    make_room_for_blob();
    Blob *blob = blob_slot(digest);
    bool is_new = !blob->words;
    if (is_new) {
        size_t first_word = blobs.words.count;
        PUSH(blobs.words, size);
        for (size_t done = 0; done < size; done += CHUNK_LIMIT) {
            uint64_t chunk =
                store_chunk(reference ? "reference" : "blob", data + done, smaller(size - done, CHUNK_LIMIT));
            PUSH(blobs.words, chunk);
        }
        *blob = (Blob){digest, first_word, blobs.words.count - first_word};
        blobs.count++;
    }
    put_extension_head(BLOB_EXTENSION, blob->words * sizeof(uint64_t));
    bytes_append(&packed, blobs.words.items + blob->first_word, blob->words * sizeof(uint64_t));
    return is_new ? size : 0;
}

void forget_blobs(void) {
    free(blobs.table);
    free(blobs.words.items);
    memset(&blobs, 0, sizeof blobs);
}
