"""Finishes the file of a process that died: notes why, turns the tail into a chunk, and adds the index.

No byte that the header leads to is overwritten, and one word of the header changes at a time. So the file is valid
after every step, and a full disk or a second crash loses nothing.
"""

import fcntl
import os
from pathlib import Path

import msgpack

from vkcapture.format.container import TAIL_BITS, pack_chunk, unpack_values
from vkcapture.format.reader import CaptureReader
from vkcapture.format.records import Tag

_TAIL_WORD, _STATE_WORD, _INDEX_WORD = 16, 24, 32


def finish(path: Path, reason: str) -> None:
    """Leaves a finished or damaged file as it is. Raises `BlockingIOError` if a process still writes it."""
    with path.open("r+b", buffering=0) as file:
        if not _word(file.fileno(), _INDEX_WORD):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            with CaptureReader(path) as reader:
                if not reader.complete and not reader.damage and _word(file.fileno(), _TAIL_WORD):
                    _finish(file.fileno(), reader, reason)


def _finish(file: int, reader: CaptureReader, reason: str) -> None:
    tail_offset, (end, size) = _word(file, _TAIL_WORD), divmod(_word(file, _STATE_WORD), 1 << TAIL_BITS)
    index, entered, tail = reader.index, reader.entered(), os.pread(file, size, tail_offset)
    if all(note.kind != "end" for note in reader.notes):
        # The layer has reserved this room.
        note = (Tag.NOTE, "end", {"reason": reason})
        packed = msgpack.packb(note)
        _write(file, tail_offset + size, packed)
        tail += packed
        _set_word(file, _STATE_WORD, end << TAIL_BITS | len(tail))
        index.notes.append(note)
    if size:
        index.chunks[-1] = index.chunks[-1]._replace(offset=end)
    else:
        index.add_chunk(end, [])
    # With an index, calls in flight are looked for in the last chunk alone.
    in_tail = unpack_values(tail)[0] if entered else []
    calls = pack_chunk("calls", tail + b"".join(msgpack.packb(each) for each in entered if each not in in_tail))
    chunks = calls + pack_chunk("index", msgpack.packb(index.to_stored()))
    if end + len(chunks) > tail_offset:
        moved = max(end + len(chunks), tail_offset + len(tail))
        _write(file, moved, tail)
        _set_word(file, _TAIL_WORD, moved)
    _write(file, end, chunks)
    _set_word(file, _STATE_WORD, end + len(calls) << TAIL_BITS)
    _set_word(file, _INDEX_WORD, end + len(calls))
    _set_word(file, _TAIL_WORD, 0)
    os.ftruncate(file, end + len(chunks))


def _word(file: int, offset: int) -> int:
    return int.from_bytes(os.pread(file, 8, offset), "little")


def _set_word(file: int, offset: int, value: int) -> None:
    _write(file, offset, value.to_bytes(8, "little"))


def _write(file: int, offset: int, data: bytes) -> None:
    done = 0
    while done < len(data):
        done += os.pwrite(file, data[done:], offset + done)
