"""The file's outer layer: the header, chunks and blobs."""

import os
import stat
import struct
import threading
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
import zstandard

from vkcapture.format import limits
from vkcapture.format.errors import MALFORMED, CaptureError, DamageError

VERSION = 1
MAGIC = b"\x94\xa9vkcapture"
BLOB_EXTENSION = 1
TAIL_BITS = 24

_POINTERS_START = b"\xc4\x1a\0\0"
_HEADER = struct.Struct("<11sB4sQQQ")
_BIN_LENGTH_BYTES = {0xC4: 1, 0xC5: 2, 0xC6: 4}
_CHUNK_HEAD_BYTES = 64
_FOREIGN = {
    b"RDOC": "a RenderDoc capture (.rdc); record the program with `vkcapture record` instead",
    b"GFXR": "a GFXReconstruct capture (.gfxr); convert it with `vkcapture record -o OUT -- gfxrecon-replay FILE`",
}


def pack_header(about: Mapping[str, Any], chunks_end: int = 0, index: int = 0) -> bytes:
    return _HEADER.pack(MAGIC, VERSION, _POINTERS_START, 0, chunks_end << TAIL_BITS, index) + bytes(
        msgpack.packb(about)
    )


def pack_chunk(kind: str, payload: bytes) -> bytes:
    compressed = zstandard.compress(payload)
    codec, stored = ("zstd", compressed) if len(compressed) < len(payload) else ("raw", payload)
    return bytes(msgpack.packb([kind, codec, len(payload), zlib.crc32(stored), stored]))


def unpack_values(payload: bytes) -> tuple[list[Any], bool]:
    """The whole msgpack values at the start of `payload`, and whether they are all of it."""
    # Skipping allocates nothing, so an array that claims more elements than it has is found before room is made.
    skipper = msgpack.Unpacker(max_buffer_size=len(payload))
    skipper.feed(payload)
    whole: list[None] = []
    values: list[Any] = []
    with suppress(msgpack.UnpackException, ValueError):
        whole.extend(iter(skipper.skip, ...))
    unpacker = msgpack.Unpacker(use_list=False, unicode_errors="replace", max_buffer_size=len(payload))
    unpacker.feed(payload)
    try:
        values.extend(islice(unpacker, len(whole)))
    except (msgpack.UnpackException, *MALFORMED):
        return values, False
    return values, unpacker.tell() == len(payload)


class Chunk(NamedTuple):
    offset: int
    kind: str
    codec: str
    size: int
    checksum: int
    start: int
    """Where the stored payload starts."""
    end: int


class Container:
    """Random access to an open file, from any thread."""

    def __init__(self, path: Path, allowed: limits.Limits) -> None:
        self._allowed = allowed
        try:
            mode = path.stat().st_mode
            if not stat.S_ISREG(mode):
                raise CaptureError(f"{path} is {'a directory' if stat.S_ISDIR(mode) else 'not a regular file'}")
            self._file = path.open("rb", buffering=0)
        except FileNotFoundError:
            raise CaptureError(f"{path}: no such file") from None
        except OSError as error:
            raise CaptureError(f"cannot read {path}: {error.strerror}") from None
        self._lock = threading.Lock()
        self.size = os.fstat(self._file.fileno()).st_size
        try:
            self._read_header(path)
        except CaptureError:
            self.close()
            raise

    def _read_header(self, path: Path) -> None:
        head = self.read(0, limits.HEADER_BYTES)
        if not head:
            raise CaptureError(f"{path} is empty")
        if not MAGIC.startswith(head[: len(MAGIC)]):
            raise CaptureError(f"{path} is {_FOREIGN.get(head[:4], 'not a vkcapture file')}")
        damaged = CaptureError(f"{path} has a damaged header")
        if len(head) < _HEADER.size:
            raise damaged
        _, version, pointers_start, tail, state, index = _HEADER.unpack_from(head)
        if version > VERSION:
            raise CaptureError(
                f"{path} has format version {version}, newer than this release reads ({VERSION}); upgrade vkcapture"
            )
        unpacker = msgpack.Unpacker(unicode_errors="replace", max_buffer_size=limits.HEADER_BYTES)
        unpacker.feed(head[_HEADER.size :])
        try:
            about = unpacker.unpack()
        except (msgpack.UnpackException, *MALFORMED):
            raise damaged from None
        if not version or pointers_start != _POINTERS_START or not isinstance(about, dict):
            raise damaged
        if type(first := about.get("first_frame", 1)) is not int or not 0 <= first < 1 << 62:
            raise damaged
        self.version: int = version
        self.about: Mapping[str, Any] = about
        self.chunks_start: int = _HEADER.size + unpacker.tell()
        self.chunks_end: int = state >> TAIL_BITS
        self.tail_offset: int = tail
        self.tail_size: int = state & (1 << TAIL_BITS) - 1
        self.index_offset: int = index

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def read(self, offset: int, size: int) -> bytes:
        """Fewer bytes than asked for if the file ends first."""
        if not 0 <= offset < self.size:
            return b""
        with self._lock:
            if self._file.closed:
                raise CaptureError("the capture is closed")
            try:
                self._file.seek(offset)
                return self._file.read(min(size, self.size - offset))
            except OSError as error:
                raise DamageError(f"byte {offset} cannot be read: {error.strerror}") from None

    def chunk(self, offset: int) -> Chunk:
        head = self.read(offset, _CHUNK_HEAD_BYTES)
        cut = DamageError(f"the file is cut short at byte {self.size}")
        unpacker = msgpack.Unpacker(max_buffer_size=_CHUNK_HEAD_BYTES)
        unpacker.feed(head)
        try:
            elements = unpacker.read_array_header()
            kind, codec, size, checksum = (unpacker.unpack() for _ in range(4))
            marker = unpacker.tell()
            start = marker + 1 + _BIN_LENGTH_BYTES[head[marker]]
            length = int.from_bytes(head[marker + 1 : start], "big")
            known = kind in ("calls", "blob", "reference", "index") and codec in ("raw", "zstd")
            if elements != 5 or not known or not isinstance(size, int) or size < 0:
                raise ValueError
        except (msgpack.UnpackException, *MALFORMED):
            raise (cut if len(head) < _CHUNK_HEAD_BYTES else _altered(offset)) from None
        if offset + start + length > self.size:
            raise cut
        limit = "contents" if kind == "index" else "chunk"
        if max(size, length // 2) > getattr(self._allowed, limit):
            raise DamageError(self._allowed.refusal(limit, f"the chunk at byte {offset}, damaged or too large,"))
        return Chunk(offset, kind, codec, size, checksum, offset + start, offset + start + length)

    def chunks(self) -> Iterator[Chunk]:
        offset = self.chunks_start
        while offset < self.chunks_end:
            chunk = self.chunk(offset)
            yield chunk
            offset = chunk.end

    def payload(self, offset: int, *kinds: str) -> bytes:
        """The checked and decompressed contents of a chunk of one of those kinds."""
        chunk = self.chunk(offset)
        data = self.read(chunk.start, chunk.end - chunk.start)
        if chunk.kind not in kinds or zlib.crc32(data) != chunk.checksum:
            raise _altered(offset)
        if chunk.codec == "zstd":
            try:
                # A stream, because the size that the frame itself claims must not decide an allocation.
                data = zstandard.ZstdDecompressor().stream_reader(data).read(chunk.size + 1)
            except zstandard.ZstdError:
                raise _altered(offset) from None
        if len(data) != chunk.size:
            raise _altered(offset)
        return data

    def blob(self, size: int, offsets: tuple[int, ...], *kinds: str) -> bytes:
        if sum(self.chunk(offset).size for offset in offsets) != size:
            raise DamageError(f"a blob of {size} bytes does not match its chunks")
        return b"".join(self.payload(offset, *kinds) for offset in offsets)


def _altered(offset: int) -> DamageError:
    return DamageError(f"the chunk at byte {offset} is damaged")
