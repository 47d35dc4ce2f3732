#include "digest.h"

// crc_tables[n][b] is the remainder of byte b followed by n zero bytes, so that eight bytes go in one step.
static uint32_t crc_tables[8][256];

__attribute__((constructor)) static void fill_crc_tables(void) {
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int zeros = 0; zeros < 8; zeros++) {
            for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
            crc_tables[zeros][byte] = crc;
        }
    }
}

static uint64_t word_at(const uint8_t *data) {
    _Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "the file's words are little-endian");
    uint64_t word;
    memcpy(&word, data, sizeof word);
    return word;
}

uint32_t checksum_of(const uint8_t *data, size_t size) {
    uint32_t crc = ~0u;
    for (; size >= 8; data += 8, size -= 8) {
        uint64_t word = word_at(data) ^ crc;
        crc = 0;
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++) crc ^= crc_tables[7 - i][word >> 8 * i & 0xff];
    }
    while (size--) crc = crc >> 8 ^ crc_tables[0][(crc ^ *data++) & 0xff];
    return ~crc;
}

// A bijection in which every input bit reaches every output bit.
static uint64_t stir(uint64_t value) {
    value = (value ^ value >> 32) * 0x9e3779b97f4a7c15;
    value = (value ^ value >> 29) * 0xd1342543de82ef95;
    return value ^ value >> 32;
}

// For given data this permutes the state, so a difference between two inputs is never simply dropped.
static inline Digest absorb(Digest state, const uint8_t *data) {
    uint64_t low = stir(state.low ^ word_at(data)), high = stir(state.high + word_at(data + 8));
    return (Digest){low + high, low + 2 * high + 1};
}

Digest digest_of(const uint8_t *data, size_t size) {
    // Four states that do not wait for each other, and are then absorbed in turn.
    Digest state = {size, ~size}, lanes[4] = {state, state, state, state};
    for (; size >= sizeof lanes; data += sizeof lanes, size -= sizeof lanes) {
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++) lanes[i] = absorb(lanes[i], data + 16 * i);
    }
    for (int i = 0; i < 4; i++) state = absorb(state, (const uint8_t *)&lanes[i]);
    for (; size >= 16; data += 16, size -= 16) state = absorb(state, data);
    uint8_t rest[16] = {0};
    memcpy(rest, data, size);
    return absorb(state, rest);
}
