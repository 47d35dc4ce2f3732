"""The `.vkcap` file, as docs/format.md describes it."""

from vkcapture.format.container import VERSION
from vkcapture.format.description import describe
from vkcapture.format.errors import CaptureError
from vkcapture.format.reader import CaptureReader
from vkcapture.format.records import Blob, Call, Fact, FrameEnd, MemoryWrite, Note, Record, Reference, Snapshot
from vkcapture.format.values import Struct, Union
from vkcapture.format.writer import CaptureWriter

__all__ = [
    "VERSION",
    "Blob",
    "Call",
    "CaptureError",
    "CaptureReader",
    "CaptureWriter",
    "Fact",
    "FrameEnd",
    "MemoryWrite",
    "Note",
    "Record",
    "Reference",
    "Snapshot",
    "Struct",
    "Union",
    "describe",
]
