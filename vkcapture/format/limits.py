"""Bounds on what a file may make a reader allocate. All are far above what programs need."""

HEADER_BYTES = 64 << 10
CHUNK_BYTES = 16 << 20
INDEX_BYTES = 256 << 20
BLOB_BYTES = 4 << 30
ARGUMENT_BYTES = 256 << 20
"""All the blobs among one call's arguments, which are read along with the call."""
FIELDS = 1024
SHAPE = 2
NESTING = 32
