// Checksums and hashes.
#pragma once
#include "base.h"

typedef struct {
    uint64_t low, high;
} Digest;

uint32_t checksum_of(const uint8_t *data, size_t size);  // CRC-32, as in zlib.
Digest digest_of(const uint8_t *data, size_t size);      // Tells blobs apart; not cryptographic.
