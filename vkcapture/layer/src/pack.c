#include "pack.h"

Bytes packed;

static inline void put_marked(uint8_t marker, uint64_t value, unsigned size);

// Apart, so that the usual path needs no stack frame.
__attribute__((noinline, cold)) static void grow_and_put(uint8_t marker, uint64_t value, unsigned size) {
    RESERVE(packed, 9);
    put_marked(marker, value, size);
}

// A marker byte, then the low `size` bytes of `value`, highest first.
static inline void put_marked(uint8_t marker, uint64_t value, unsigned size) {
    if (packed.count + 9 > packed.capacity) return grow_and_put(marker, value, size);
    uint8_t *out = packed.items + packed.count;
    packed.count += 1 + size;
    *out = marker;
    if (!size) return;
    // All eight bytes are stored, and those past `size` are written over by the next value.
    uint64_t bytes = __builtin_bswap64(value << (64 - 8 * size));
    memcpy(out + 1, &bytes, sizeof bytes);
}

// Markers for 16-bit and 32-bit lengths are neighbours in every family.
static void put_long_length(uint8_t marker16, size_t length) {
    if (length <= UINT16_MAX) put_marked(marker16, length, 2);
    else put_marked(marker16 + 1, length, 4);
}

void put_nil(void) { put_marked(0xc0, 0, 0); }

void put_bool(bool value) { put_marked(0xc2 + value, 0, 0); }

void put_uint(uint64_t value) {
    if (value < 0x80) return put_marked(value, 0, 0);
    unsigned doublings = (value > UINT8_MAX) + (value > UINT16_MAX) + (value > UINT32_MAX);
    put_marked(0xcc + doublings, value, 1 << doublings);
}

void put_int(int64_t value) {
    if (value >= 0) put_uint(value);
    else if (value >= -32) put_marked(value, 0, 0);
    else if (value >= INT32_MIN) put_marked(0xd2, value, 4);
    else put_marked(0xd3, value, 8);
}

void put_float(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    put_marked(0xca, bits, sizeof bits);
}

void put_double(double value) {
    uint64_t bits;
    memcpy(&bits, &value, sizeof bits);
    put_marked(0xcb, bits, sizeof bits);
}

static void put_characters(const char *text, size_t length) {
    if (length < 32) put_marked(0xa0 | length, 0, 0);
    else put_long_length(0xda, length);
    bytes_append(&packed, text, length);
}

void put_string(const char *text) {
    if (text) put_characters(text, strlen(text));
    else put_nil();
}

void put_text(const char *text, size_t limit) { put_characters(text, strnlen(text, limit)); }

size_t put_array(size_t count) {
    if (count < 16) put_marked(0x90 | count, 0, 0);
    else put_long_length(0xdc, count);
    return count;
}

void put_map(size_t count) {
    if (count < 16) put_marked(0x80 | count, 0, 0);
    else put_long_length(0xde, count);
}

void put_binary_head(size_t size) {
    if (size <= UINT8_MAX) put_marked(0xc4, size, 1);
    else put_long_length(0xc5, size);
}

void put_extension_head(uint8_t type, size_t size) {
    put_long_length(0xc8, size);
    put_marked(type, 0, 0);
}

void put_named(const char *key, uint64_t value) {
    put_string(key);
    put_uint(value);
}

void put_named_string(const char *key, const char *value) {
    put_string(key);
    put_string(value);
}
