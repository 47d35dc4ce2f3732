"""Captures for the format's tests: some through our writer, some put together by hand from docs/format.md."""

import struct
import zlib

import msgpack
import numpy as np

from vkcapture.api.arguments import complete
from vkcapture.format import Blob, Call, CaptureWriter, FrameEnd, MemoryWrite, Note, Reference
from vkcapture.format.values import schema_class

ABOUT = msgpack.packb({"writer": "a test", "first_frame": 1})
HEADER_BYTES = 40 + len(ABOUT)


def call(name, result=None, **arguments):
    return Call(0, name, name, 1, result, schema_class(name)(complete(name, arguments).values()))


def write(path, records, **options):
    with CaptureWriter(path, **options) as writer:
        for record in records:
            writer.write(record)
    return path


def sample_records(frames=4, first_frame=1):
    yield Note("instance", {"application": "sample"})
    for frame in range(first_frame, first_frame + frames):
        yield call("vkCreateBuffer", 0, pCreateInfo={"size": 100 * frame, "usage": 0x82}, pBuffer=frame)
        yield MemoryWrite(7, frame, Blob.of(bytes([frame]) * 5000), False)
        yield from (call("vkCmdDraw", vertexCount=frame, firstVertex=draw) for draw in range(9))
        yield Reference("readback", {"frame": frame}, Blob.of(np.random.default_rng(frame).bytes(20)))
        yield FrameEnd(frame, 3, "submit")


def plain(record):
    """A record that can be compared: its bytes are read, and a call's index is dropped."""
    values = record[1:] if isinstance(record, Call) else record
    return type(record), *(value.read() if isinstance(value, Blob) else value for value in values)


def packed(records):
    return b"".join(map(msgpack.packb, records))


def raw_chunk(records, kind="calls"):
    payload = records if isinstance(records, bytes) else packed(records)
    return msgpack.packb([kind, "raw", len(payload), zlib.crc32(payload), payload])


def unfinished(path, chunks=(), tail=b"", version=1):
    """A file as the layer leaves it when the program dies: chunks, a gap, and a tail with stale bytes after it."""
    body, gap = b"".join(chunks), b"\xff" * 100
    end = HEADER_BYTES + len(body)
    pointers = struct.pack("<3Q", end + len(gap), end << 24 | len(tail), 0)
    path.write_bytes(
        b"\x94\xa9vkcapture" + bytes([version]) + b"\xc4\x1a\0\0" + pointers + ABOUT + body + gap + tail + gap
    )
    return path
