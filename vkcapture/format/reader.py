"""Reads a capture lazily. The file is untrusted: damage ends the records, and `damage` says why."""

import struct
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import takewhile
from operator import itemgetter
from os import PathLike
from pathlib import Path
from typing import Any, Self

import msgpack

from vkcapture.format.container import BLOB_EXTENSION, Container, unpack_values
from vkcapture.format.decoder import Decoder
from vkcapture.format.errors import MALFORMED, CaptureError, DamageError
from vkcapture.format.index import Index
from vkcapture.format.limits import DEFAULT, Limits
from vkcapture.format.records import FIRST_COMMAND_ID, Blob, Call, FrameEnd, Note, Record, Tag
from vkcapture.format.running import running_calls

_TAIL = -1
"""Stands for the tail among the offsets of chunks."""
_ENTER, _RESULT, _REFERENCE = int(Tag.ENTER), int(Tag.RESULT), int(Tag.REFERENCE)

_tag_of = itemgetter(0)

_Stored = list[tuple[Any, ...]]


class CaptureReader:
    """An open `.vkcap` file. Raises `CaptureError` if it is not one."""

    def __init__(self, path: str | PathLike[str], limits: Limits = DEFAULT) -> None:
        self.path, self.limits = Path(path), limits
        self._file = Container(self.path, limits)
        self.version = self._file.version
        self.about = self._file.about
        self.first_frame: int = self.about.get("first_frame", 1)
        self.damage: str | None = None
        self._decoder = Decoder(self._open_blob, limits)
        stored_index = self._load_index()
        self._indexed = stored_index is not None
        self._index = stored_index or self._scan()
        self.notes: Sequence[Note] = self._read_definitions_and_notes()
        self.call_count = self._index.calls
        self.frame_count = self._index.frames
        self.command_counts: Mapping[str, int] = self._index.commands

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._file.close()

    @property
    def complete(self) -> bool:
        """The recording ran to its end, and no damage has been met."""
        return self._indexed and self.damage is None and all(note.kind != "end" for note in self.notes)

    def records(self, *, references: bool = False) -> Iterator[Record]:
        """Every record up to any damage. What the driver produced appears only if `references` is set."""
        return self._records(0, references)

    def calls(self, frame: int | None = None) -> Iterator[Call]:
        """Every call, or those of one frame. The calls after the last frame's end count as the next frame's."""
        if frame is None:
            return (record for record in self.records() if isinstance(record, Call))
        if not 0 <= frame - self.first_frame <= self.frame_count:
            last = self.first_frame + self.frame_count - 1
            has = f"frames {self.first_frame} to {last}" if self.frame_count else "no whole frame"
            raise CaptureError(f"there is no frame {frame}: {self.path} has {has}")
        return self._calls_after(frame - self.first_frame)

    @cached_property
    def in_flight(self) -> Sequence[Call]:
        """The calls that had not returned when the program ended. Of a finished file, only the end is searched.

        Those with an `index` below `call_count` are among the records too.
        """
        try:
            entered = [stored[1:] for stored in self.entered()]
            written, unread = [], []
            for running in running_calls(self.about):
                call = self._call_at(running.number)
                if call and running.is_on(call.thread) and call.name == self._decoder.name_of(running.tag):
                    written.append(call._replace(result=None))
                elif running.number <= self.call_count and not any(running.is_on(each[1]) for each in entered):
                    unread.append(running)
            more = [self._decoder.call(call, 0, None) for call in entered]
            more += [self._decoder.unread(each.tag, each.thread) for each in unread if not self.damage]
            return [*written, *(call._replace(index=self.call_count + n) for n, call in enumerate(more))]
        except (DamageError, *MALFORMED):
            self._report("a call in flight is malformed")
            return []

    def entered(self) -> _Stored:
        """The `ENTER` records, as stored, after which their threads wrote no call."""
        entered: dict[int, tuple[Any, ...]] = {}
        for entry in self._index.chunks[-1 if self._indexed else 0 :]:
            for stored in self._stored(entry.offset)[0]:
                if stored[0] == _ENTER:
                    entered[stored[2]] = stored
                elif stored[0] >= FIRST_COMMAND_ID:
                    entered.pop(stored[1], None)
        return list(entered.values())

    def _call_at(self, number: int) -> Call | None:
        if number >= self.call_count:
            return None
        first = max(bisect_left(self._index.chunks, number + 1, key=lambda entry: entry.calls_before) - 1, 0)
        return next((each for each in self._records(first, False) if type(each) is Call and each.index == number), None)

    @property
    def index(self) -> Index:
        return self._index

    def _calls_after(self, ends: int) -> Iterator[Call]:
        chunks = self._index.chunks
        first = max(bisect_left(chunks, ends, key=lambda entry: entry.frames_before) - 1, 0)
        seen = chunks[first].frames_before if chunks else 0
        for record in self._records(first, False):
            if isinstance(record, FrameEnd):
                seen += 1
                if seen > ends:
                    return
            elif seen == ends and isinstance(record, Call):
                yield record

    def _records(self, first: int, references: bool) -> Iterator[Record]:
        chunks = self._index.chunks[first:]
        if not chunks:
            return
        decode_call, decode_other = self._decoder.call, self._decoder.other
        index, ended = chunks[0].calls_before, chunks[0].frames_before
        following = self._stored(chunks[0].offset)
        for number in range(1, len(chunks) + 1):
            records, damage = following
            following = self._stored(chunks[number].offset) if number < len(chunks) else ([], None)
            try:
                results = _corrected_results(records + following[0])
                for position, stored in enumerate(records):
                    if stored[0] >= FIRST_COMMAND_ID:
                        yield decode_call(stored, index, results.get(position, stored[2]) if results else stored[2])
                        index += 1
                    elif (references or stored[0] != _REFERENCE) and (record := decode_other(stored)):
                        if type(record) is FrameEnd:
                            ended = self._count_end(record, ended)
                        yield record
            except DamageError as error:
                damage = str(error)
            except MALFORMED:
                damage = f"a record after {index} calls is malformed"
            if damage:
                self._report(damage)
                return
        if ended != self.frame_count:
            self._report(f"the index has {self.frame_count} frames, but the file {ended}")

    def _count_end(self, end: FrameEnd, before: int) -> int:
        """The header has no checksum, so its number for the first frame is held against the records."""
        if not before and end.frame != self.first_frame:
            raise DamageError(f"the header is damaged: it starts at frame {self.first_frame}, the file at {end.frame}")
        return before + 1

    def _stored(self, offset: int) -> tuple[_Stored, str | None]:
        """The whole records of a chunk or the tail, and what is wrong after them."""
        file = self._file
        try:
            payload = file.read(file.tail_offset, file.tail_size) if offset == _TAIL else file.payload(offset, "calls")
        except DamageError as error:
            return [], str(error)
        if offset == _TAIL and len(payload) < file.tail_size:
            damage = f"the file is cut short at byte {file.size}"
        else:
            damage = None
        records, whole = unpack_values(payload)
        if not _are_records(records):
            records, whole = list(takewhile(lambda each: _are_records([each]), records)), False
        place = "the tail" if offset == _TAIL else f"the chunk at byte {offset}"
        return records, damage or (None if whole else f"a record in {place} is malformed")

    def _load_index(self) -> Index | None:
        if not self._file.index_offset:
            return None
        try:
            (stored,), _ = unpack_values(self._file.payload(self._file.index_offset, "index"))
            return Index.from_stored(stored)
        except DamageError as error:
            self._report(str(error))
        except MALFORMED:
            self._report("the index is malformed")
        return None

    def _call_chunks(self) -> Iterator[int]:
        yield from (chunk.offset for chunk in self._file.chunks() if chunk.kind == "calls")
        if self._file.tail_offset and self._file.tail_size:
            yield _TAIL

    def _scan(self) -> Index:
        index = Index()
        try:
            for offset in self._call_chunks():
                records, damage = self._stored(offset)
                index.add_chunk(offset, records)
                if damage:
                    raise DamageError(damage)
        except DamageError as error:
            self.damage = str(error)
        except MALFORMED:
            self.damage = f"a record after {index.calls} calls is malformed"
        return index

    def _read_definitions_and_notes(self) -> list[Note]:
        notes = []
        try:
            for definition in self._index.definitions:
                self._decoder.define(definition)
        except MALFORMED:
            self._report("the definition of a command or structure is malformed")
        try:
            for stored in self._index.notes:
                if isinstance(note := self._decoder.other(stored), Note):
                    notes.append(note)
        except (DamageError, *MALFORMED):
            self._report("a note is malformed")
        return notes

    def _open_blob(self, stored: Any, reference: bool) -> Blob:
        if type(stored) is bytes:
            return Blob.of(stored)
        if type(stored) is not msgpack.ExtType or stored.code != BLOB_EXTENSION or len(stored.data) % 8:
            raise TypeError("not bytes")
        size, *offsets = struct.unpack(f"<{len(stored.data) // 8}Q", stored.data)
        if size > self.limits.blob:
            raise DamageError(self.limits.refusal("blob", f"a blob of {size} bytes"))

        def load() -> bytes:
            try:
                return self._file.blob(size, tuple(offsets), *(("blob", "reference") if reference else ("blob",)))
            except DamageError as error:
                self._report(str(error))
                raise

        return Blob(size, load)

    def _report(self, damage: str) -> None:
        self.damage = self.damage or damage


def _are_records(values: Sequence[Any]) -> bool:
    return (
        set(map(type, values)) <= {tuple}
        and min(map(len, values), default=3) >= 3
        and set(map(type, map(_tag_of, values))) <= {int}
    )


def _corrected_results(records: _Stored) -> dict[int, Any]:
    """What `RESULT` records say, by the position of the call that each corrects."""
    results: dict[int, Any] = {}
    if _RESULT not in map(_tag_of, records):
        return results
    latest: dict[int, int] = {}
    for position, record in enumerate(records):
        if type(record[1]) is not int:
            continue
        if record[0] >= FIRST_COMMAND_ID:
            latest[record[1]] = position
        elif record[0] == _RESULT and record[1] in latest:
            results[latest[record[1]]] = record[2]
    return results
