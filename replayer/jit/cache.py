"""Compiled kernels on disk, by content hash. The cache only saves time: any fault in it means compiling again."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

import xxhash
from platformdirs import user_cache_path

_CHECKSUM_BYTES = 16


def cache_directory() -> Path:
    return Path(os.environ.get("VKCAPTURE_CACHE_DIR") or user_cache_path("vkcapture", appauthor=False))


def read(key: str) -> bytes | None:
    try:
        entry = (cache_directory() / f"{key}.kernel").read_bytes()
    except OSError:
        return None
    checksum, code = entry[:_CHECKSUM_BYTES], entry[_CHECKSUM_BYTES:]
    return code if checksum == xxhash.xxh3_128_digest(key.encode() + code) else None


def write(key: str, code: bytes) -> None:
    directory = cache_directory()
    with suppress(OSError):
        directory.mkdir(parents=True, exist_ok=True, mode=0o700)
        # A rename is atomic, so processes can share the cache.
        with tempfile.TemporaryDirectory(dir=directory) as scratch:
            entry = Path(scratch) / "entry"
            entry.write_bytes(xxhash.xxh3_128_digest(key.encode() + code) + code)
            entry.replace(directory / f"{key}.kernel")
