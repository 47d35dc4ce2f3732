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


class ReadBack(NamedTuple):
    frame: int
    resource: int
    memory: int
    offset: int
    data: Blob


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


_KINDS: dict[str, type[Presented | ReadBack]] = {"present": Presented, "readback": ReadBack}


def _typed(reference: Reference) -> Presented | ReadBack:
    kind = _KINDS.get(reference.kind)
    numbers = [reference.values.get(key) for key in kind._fields[:-1]] if kind else []
    if kind is None or not all(isinstance(number, int) for number in numbers):
        raise CaptureError(f"a reference of kind {reference.kind!r} is malformed")
    return kind._make([*numbers, reference.data])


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
        done = 0
        for step, given in plan.references:
            follow(plan, done, step)
            done, reference, stretches = step, _typed(given), []
            if isinstance(reference, ReadBack):
                stretches = contents.within(reference.memory, reference.offset, reference.offset + len(reference.data))
            yield Stored(plan, step, reference, stretches, contents.uncertain)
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
    data = gathered(rows, stretches, np.frombuffer(read_back.data.read(), np.uint8), read_back.offset).tobytes()
    return picture_of_rows(data, rows.format, rows.width, rows.height, _NAME, False)
