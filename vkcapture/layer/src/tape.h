// Records that are kept in memory, to be written to a file that does not exist yet.
#pragma once
#include "base.h"

typedef Bytes Tape;

enum { NOTE_ON_TAPE = COMMAND_COUNT, FACT_ON_TAPE };

// Packs bytes that will be a blob in the file.
void tape_put_blob(const void *data, size_t size);

// Adds the record that is packed, and leaves it packed. `kind` is its command, or one of the above.
void tape_add(Tape *tape, unsigned kind);
void tape_write(const Tape *tape);

// Drops what is packed.
void tape_rewind(void);
