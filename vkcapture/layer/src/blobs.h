// Large runs of bytes, which lie in chunks of their own. A file stores equal ones once.
#pragma once
#include "base.h"

// Packs the value that leads to the bytes. Returns how many had to be stored.
size_t put_blob(const uint8_t *data, size_t size, bool reference);
void forget_blobs(void);
