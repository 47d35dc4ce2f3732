"""Writes a capture from the same records that `CaptureReader` gives."""

import hashlib
import struct
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

import msgpack

from vkcapture import __version__, schema
from vkcapture.format import limits
from vkcapture.format.container import BLOB_EXTENSION, pack_chunk, pack_header
from vkcapture.format.errors import CaptureError
from vkcapture.format.index import Index
from vkcapture.format.records import (
    FIRST_COMMAND_ID,
    Call,
    Fact,
    FrameEnd,
    MemoryWrite,
    Note,
    Record,
    Reference,
    Snapshot,
    Tag,
)
from vkcapture.format.values import Field, Struct, Union, is_opaque, schema_class

_INLINE_BYTES = 4096
_BYTES_WORTH_A_CHUNK = 64 << 10


class CaptureWriter:
    """The file can be read up to its latest chunk at any time. `close` finishes it."""

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        program: str = "",
        reference: bool = False,
        first_frame: int = 1,
        chunk_bytes: int = 256 << 10,
    ) -> None:
        self._about = {
            "writer": f"vkcapture {__version__}",
            "registry": schema.registry_version(),
            "program": program,
            "reference": reference,
            "first_frame": first_frame,
        }
        try:
            self._file = Path(path).open("wb")  # noqa: SIM115
        except OSError as error:
            raise CaptureError(f"cannot write {path}: {error.strerror}") from None
        self._chunk_bytes = chunk_bytes
        self._packer = msgpack.Packer(use_single_float=True)
        self._index = Index()
        self._first_frame, self._frames = first_frame, 0
        self._pending = bytearray()
        self._pending_records: list[Sequence[Any]] = []
        self._command_ids: dict[str, int] = {}
        self._defined: set[str] = set()
        self._blobs: dict[tuple[str, bytes], msgpack.ExtType] = {}
        self._end = len(pack_header(self._about))
        self._update_header()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def write(self, record: Record) -> None:
        """A call's `index` and `command` follow from its place and name, and a frame's number from its place."""
        match record:
            case Call():
                self._write_call(record)
            case FrameEnd():
                self._end_frame(record)
            case MemoryWrite(memory, offset, data, uncertain):
                self._append([Tag.MEMORY, memory, offset, self._bytes(data.read()), uncertain])
            case Note(kind, values):
                self._append([Tag.NOTE, kind, dict(values)])
            case Fact(kind, values):
                self._append([Tag.FACT, kind, dict(values)])
            case Reference(kind, values, data):
                self._append([Tag.REFERENCE, kind, dict(values), self._bytes(data.read(), "reference")])
            case Snapshot(kind, values, state):
                self._append([Tag.SNAPSHOT, kind, dict(values), None if state is None else self._bytes(state.read())])

    def flush(self) -> None:
        """Ends the current chunk, so that the records so far outlive this process."""
        if self._pending:
            self._index.add_chunk(self._write_chunk("calls", bytes(self._pending)), self._pending_records)
            self._pending.clear()
            self._pending_records.clear()
            self._update_header()

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self.flush()
                self._update_header(self._write_chunk("index", self._packer.pack(self._index.to_stored())))

    def _end_frame(self, end: FrameEnd) -> None:
        """A cut takes its whole chunk with it, so a chunk holds no more than a ninth of the frames so far."""
        self._append([Tag.FRAME_END, self._first_frame + self._frames, end.device, end.reason])
        self._frames += 1
        if len(self._pending) >= _BYTES_WORTH_A_CHUNK or self._frames - self._index.frames >= self._index.frames // 8:
            self.flush()

    def _write_call(self, call: Call) -> None:
        number = self._command_ids.get(call.name)
        if number is None:
            number = self._command_ids[call.name] = FIRST_COMMAND_ID + len(self._command_ids)
            returns = "void" if call.result is None else "VkResult"
            if call.name in schema.commands:
                returns = schema.commands[call.name].returns
            self._append([Tag.COMMAND, number, call.name, returns, call.args.type_fields])
        packed = bytearray(self._packer.pack_array_header(3 + len(call.args)))
        for value in (number, call.thread, call.result):
            packed += self._packer.pack(value)
        self._encode_members(call.args, packed)
        self._append([number], packed)

    def _encode_members(self, value: Struct, packed: bytearray) -> None:
        for field, member in zip(value.type_fields, value, strict=True):
            self._encode("VkBaseInStructure" if field.name == "pNext" else field.type, member, packed)

    def _encode(self, type_name: str, value: Any, packed: bytearray) -> None:
        packer = self._packer
        if is_opaque(type_name):
            packed += packer.pack(None)
        elif isinstance(value, Struct):
            if value.type_name == "VkBaseInStructure":
                packed += packer.pack([value.sType])
                return
            self._define(value.type_name, getattr(value, "sType", None), False, value.type_fields)
            packed += packer.pack_array_header(len(value))
            self._encode_members(value, packed)
        elif isinstance(value, Union):
            fields = schema_class(type_name).type_fields
            self._define(type_name, None, True, fields)
            position = [field.name for field in fields].index(value.member)
            packed += packer.pack_array_header(2) + packer.pack(position)
            self._encode(fields[position].type, value.value, packed)
        elif isinstance(value, tuple | list):
            packed += packer.pack_array_header(len(value))
            for element in value:
                self._encode(type_name, element, packed)
        elif type_name == "double":
            packed += msgpack.packb(value)
        else:
            packed += packer.pack(self._bytes(value) if isinstance(value, bytes) else value)

    def _define(self, name: str, stype: int | None, union: bool, fields: Sequence[Field]) -> None:
        if name not in self._defined:
            self._defined.add(name)
            self._append([Tag.STRUCT, name, stype, union, fields])

    def _bytes(self, data: bytes, kind: str = "blob") -> bytes | msgpack.ExtType:
        if len(data) < _INLINE_BYTES:
            return data
        key = (kind, hashlib.sha256(data).digest())
        if key not in self._blobs:
            step = limits.CHUNK_BYTES
            offsets = [self._write_chunk(kind, data[start : start + step]) for start in range(0, len(data), step)]
            self._blobs[key] = msgpack.ExtType(
                BLOB_EXTENSION, struct.pack(f"<{1 + len(offsets)}Q", len(data), *offsets)
            )
        return self._blobs[key]

    def _append(self, record: Sequence[Any], packed: bytearray | None = None) -> None:
        packed = packed or self._packer.pack(record)
        if len(packed) > limits.CHUNK_BYTES:
            raise CaptureError(f"a record of {len(packed)} bytes is over the limit of {limits.CHUNK_BYTES}")
        if len(self._pending) + len(packed) > self._chunk_bytes:
            self.flush()
        self._pending += packed
        self._pending_records.append(record)

    def _write_chunk(self, kind: str, payload: bytes) -> int:
        offset = self._file.seek(self._end)
        self._end += self._file.write(pack_chunk(kind, payload))
        return offset

    def _update_header(self, index: int = 0) -> None:
        self._file.seek(0)
        self._file.write(pack_header(self._about, self._end, index))
        self._file.flush()
