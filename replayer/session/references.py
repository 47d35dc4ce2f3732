"""What the recording driver produced. Only `verify` and `export --reference` come here; replay never does."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.errors import UsageError, attempt
from replayer.kernels.formats import texel_format
from replayer.session.contents import Contents, Stretch
from replayer.session.engine import Engine
from replayer.session.layouts import Rows
from replayer.session.pictures import Picture, picture_of_rows
from replayer.timeline.events import FramePlan
from replayer.timeline.plans import Plans
from vkcapture.format import Blob, CaptureError, Reference

Bytes = NDArray[np.uint8]

_NAME = "the driver's picture"


class Presented(NamedTuple):
    frame: int
    image: int
    format: int
    width: int
    height: int
    data: Blob

    def picture(self) -> Picture:
        return picture_of_rows(self.data.read(), texel_format(self.format), self.width, self.height, _NAME, True)


class _Piece(NamedTuple):
    frame: int
    resource: int
    memory: int
    offset: int
    data: Blob

    @property
    def end(self) -> int:
        return self.offset + len(self.data)


class ReadBack(NamedTuple):
    frame: int
    resource: int
    memory: int
    pieces: list[_Piece]
    """In order. An image whose rows have gaps between them is stored row by row."""

    @property
    def offset(self) -> int:
        return self.pieces[0].offset

    @property
    def size(self) -> int:
        return self.pieces[-1].end - self.offset

    def written_over(self, data: Bytes) -> Bytes:
        """The driver's bytes, and in the gaps those of `data`."""
        result = data.copy()
        for piece in self.pieces:
            result[piece.offset - self.offset : piece.end - self.offset] = np.frombuffer(piece.data.read(), np.uint8)
        return result


class Stored(NamedTuple):
    """A reference, and where it stands."""

    plan: FramePlan
    step: int
    reference: Presented | ReadBack
    stretches: list[Stretch]
    """What the bytes of a read-back stand for."""
    uncertain: bool

    @property
    def images(self) -> dict[Rows, list[Stretch]]:
        images: dict[Rows, list[Stretch]] = {}
        for stretch in self.stretches:
            if isinstance(stretch.meaning, Rows):
                images.setdefault(stretch.meaning, []).append(stretch)
        return images


_KINDS: dict[str, type[Presented | _Piece]] = {"present": Presented, "readback": _Piece}


def _typed(reference: Reference) -> Presented | _Piece:
    kind = _KINDS.get(reference.kind)
    numbers = [reference.values.get(key) for key in kind._fields[:-1]] if kind else []
    if kind is None or not all(isinstance(number, int) for number in numbers):
        raise CaptureError(f"a reference of kind {reference.kind!r} is malformed")
    return kind._make([*numbers, reference.data])


def _stored(plan: FramePlan, step: int, given: Presented | _Piece, contents: Contents) -> Stored:
    if isinstance(given, Presented):
        return Stored(plan, step, given, [], contents.uncertain)
    read_back = ReadBack(given.frame, given.resource, given.memory, [given])
    return Stored(plan, step, read_back, contents.within(given.memory, given.offset, given.end), contents.uncertain)


def _add(found: list[Stored], new: Stored) -> None:
    """Further rows of the image with which the last read-back ends become part of it."""
    if found and found[-1].step == new.step and found[-1].stretches and new.stretches:
        one, other, meaning = found[-1].reference, new.reference, found[-1].stretches[-1].meaning
        assert isinstance(one, ReadBack) and isinstance(other, ReadBack), "only they have stretches"
        is_further = one[:-1] == other[:-1] and other.offset >= one.offset + one.size
        if is_further and isinstance(meaning, Rows) and meaning == new.stretches[0].meaning:
            one.pieces.extend(other.pieces)
            found[-1].stretches.extend(new.stretches)
            return
    found.append(new)


def stored_references(plans: Plans, stop: int | None = None) -> Iterator[Stored]:
    """Those that stand in the frames before `stop`."""
    contents = Contents()

    def follow(plan: FramePlan, start: int, end: int) -> None:
        for step in plan.steps[start:end]:
            if step.work:
                # Work that cannot be followed cannot run either, and replay reports it.
                attempt(partial(contents.follow, step.work))

    for number in count(plans.first):
        if number == stop or (plan := plans.get(number)) is None:
            return
        done, found = 0, list[Stored]()
        for step, given in plan.references:
            follow(plan, done, step)
            done = step
            _add(found, _stored(plan, step, _typed(given), contents))
        yield from found
        follow(plan, done, len(plan.steps))


def gathered(rows: Rows, stretches: Sequence[Stretch], data: Bytes, offset: int) -> Bytes:
    """An image's texels from bytes that start at an offset in memory. Those outside the stretches are zero."""
    whole = np.zeros(rows.size, np.uint8)
    for start, end, _ in stretches:
        whole[start - rows.origin : end - rows.origin] = data[start - offset : end - offset]
    return rows.tight(whole)


def reference_picture(engine: Engine, frame: int) -> Picture:
    """What the driver presented in a frame, else the last image of it that was read back."""
    latest: tuple[ReadBack, Rows, list[Stretch]] | None = None
    for stored in stored_references(engine.new_plans(references=True)) if engine.reader.about.get("reference") else ():
        reference = stored.reference
        if reference.frame == frame and isinstance(reference, Presented):
            return reference.picture()
        if reference.frame == frame and isinstance(reference, ReadBack) and stored.images:
            latest = reference, *stored.images.popitem()
    if latest is None:
        raise UsageError(f"the capture holds no picture from the driver for frame {frame}: record with --reference")
    read_back, rows, stretches = latest
    theirs = read_back.written_over(np.zeros(read_back.size, np.uint8))
    data = gathered(rows, stretches, theirs, read_back.offset).tobytes()
    return picture_of_rows(data, rows.format, rows.width, rows.height, _NAME, False)
