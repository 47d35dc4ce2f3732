// msgpack. Values are appended to `packed`, which the layer's lock guards.
#pragma once
#include "base.h"

extern Bytes packed;

void put_nil(void);
void put_bool(bool value);
void put_uint(uint64_t value);
void put_int(int64_t value);
void put_float(float value);
void put_double(double value);
void put_string(const char *text);
void put_text(const char *text, size_t limit);  // For text that may lack its terminator.
size_t put_array(size_t count);                 // Returns `count`; the elements follow.
void put_map(size_t count);
void put_binary_head(size_t size);
void put_extension_head(uint8_t type, size_t size);

// An entry of a map.
void put_named(const char *key, uint64_t value);
void put_named_string(const char *key, const char *value);
