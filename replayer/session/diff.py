"""Where two sessions, or two frames, part."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.debug.diff.alignment import Pair, align
from replayer.debug.diff.outputs import Mismatch
from replayer.debug.diff.walk import Walk
from replayer.errors import UsageError
from replayer.session.causes import causes_of
from replayer.session.contrast import Cause as Cause
from replayer.session.contrast import Changed, Side, changed, difference_image, differing_texels
from replayer.session.core import Session
from replayer.session.events import Event
from replayer.session.frames import Frame
from replayer.session.pictures import Picture

_SHADED = ("draw", "dispatch")
_UPLOADS = ("copy", "blit", "clear", "resolve", "query")


class Row(NamedTuple):
    """Two events that stand for each other. None is for the side that lacks the event."""

    a: Event | None
    b: Event | None


@dataclass(frozen=True)
class Difference:
    """What the events of a row wrote differently, and what they were given differently."""

    frames: tuple[int, int]
    row: Row
    outputs: Sequence[Changed]
    causes: Sequence[Cause]

    @property
    def frame(self) -> int:
        """As `event`: A's number, unless only B has the event."""
        return self.frames[self.row.a is None]

    @property
    def event(self) -> int:
        return _either(self.row).number


@dataclass(frozen=True, eq=False)
class Pictures:
    target: str
    targets: Sequence[str]
    """All that both sides have there."""
    a: Picture
    b: Picture
    difference: NDArray[np.uint8] = field(repr=False)
    """RGBA: the pixels that differ in magenta, on a dark copy of A."""
    mask: NDArray[np.bool_] = field(repr=False)

    @property
    def differing(self) -> int:
        return int(np.count_nonzero(self.mask))


def _either(row: Row) -> Event:
    event = row.a or row.b
    assert event is not None
    return event


def _numbers(row: Row) -> Pair:
    return Pair(*(event.number if event else None for event in row))


class AlignedFrames:
    def __init__(self, a: Frame, b: Frame) -> None:
        self.a, self.b = a, b
        self._pairs = align(a._plan, b._plan)

    @cached_property
    def rows(self) -> Sequence[Row]:
        return list(map(self._row, self._pairs))

    def _row(self, pair: Pair) -> Row:
        return Row(self.a.event(pair.a) if pair.a else None, self.b.event(pair.b) if pair.b else None)

    def difference(self, row: Row) -> Difference:
        """Of any row. Its `outputs` are empty if both sides wrote the same."""
        pair = _numbers(row)
        return self._described(pair, Walk(self.a._replay, self.b._replay).mismatches(pair))

    def _described(self, pair: Pair, mismatches: Sequence[Mismatch]) -> Difference:
        a, b = (
            Side(frame._plan, frame._replay.after(event) if event else frame._engine.device)
            for frame, event in zip((self.a, self.b), pair, strict=True)
        )
        outputs, row = [changed(a, b, each) for each in mismatches], self._row(pair)
        return Difference((self.a.number, self.b.number), row, outputs, causes_of(*row))

    def pictures(self, row: Row, target: str | None = None) -> Pictures | None:
        """Both sides just after a row; by default of the first attachment that differs. None if they share none."""
        earlier = self._pairs[: self._pairs.index(_numbers(row)) + 1]
        events = [max((number or 0 for number in numbers), default=0) for numbers in zip(*earlier, strict=True)]
        if not all(events):
            return None
        ours, theirs = ([each.target for each in f.event(n).attachments] for f, n in self._sides(events))
        targets = [each for each in ours if each in theirs]
        shown = []
        for name in [target] if target in targets else targets:
            a, b = (frame.picture(name, number) for frame, number in self._sides(events))
            mask = differing_texels(a.texels, b.texels)
            shown.append((name, a, b, mask))
            if mask.any():
                break
        if not shown:
            return None
        name, a, b, mask = shown[-1] if shown[-1][3].any() else shown[0]
        return Pictures(name, targets, a, b, difference_image(a.screen, mask), mask)

    def _sides(self, events: Sequence[int]) -> Iterator[tuple[Frame, int]]:
        return zip((self.a, self.b), events, strict=True)


@dataclass(frozen=True)
class Diff:
    first: Difference | None
    """The first row whose written contents differ, even if they are overwritten later."""
    first_draw: Difference | None
    """The first draw or dispatch that differs: `first`, or if that is an upload, the first that shows it."""
    aligned: AlignedFrames
    """The frames of `first_draw`, else of `first`, else the last that were compared."""
    compared: int
    """How many pairs of frames were compared. The search ends at the first difference."""
    only_in_a: Sequence[int] = ()
    """Frame numbers."""
    only_in_b: Sequence[int] = ()

    @property
    def frame(self) -> int | None:
        """That of `first`, else the first that one side lacks."""
        return self.first.frame if self.first else min((*self.only_in_a, *self.only_in_b), default=None)

    @property
    def event(self) -> int | None:
        return self.first.event if self.first else None if self.identical else 1

    @property
    def draws_agree(self) -> bool:
        """All draws and dispatches were compared, and wrote the same, whatever was uploaded."""
        return not self.first_draw and (not self.first or _either(self.first.row).kind in _UPLOADS)

    @property
    def identical(self) -> bool:
        return not (self.first or self.only_in_a or self.only_in_b)


def _on_two_devices(a: Frame, b: Frame) -> tuple[Frame, Frame]:
    if a._engine is not b._engine:
        return a, b
    if (earlier := min(a, b, key=lambda frame: frame.number)).events:
        # This leaves a checkpoint, from which the second device starts.
        with earlier._replay.detour(1):
            pass
    return a, Frame(b._engine.twin, b.number)


def _search(frames: Iterator[tuple[Frame, Frame]]) -> Diff:
    found: list[tuple[Difference, AlignedFrames]] = []
    walk, last, compared = None, None, 0
    for a, b in frames:
        last, compared = AlignedFrames(*_on_two_devices(a, b)), compared + 1
        replays = last.a._replay, last.b._replay
        walk = walk.continued(*replays) if walk else Walk(*replays)
        for pair, mismatches in walk.differing(last._pairs, partial(a._engine.report, "comparing", a.number)):
            event = _either(last._row(pair))
            if not found or event.kind in _SHADED:
                found.append((last._described(pair, mismatches), last))
                walk.note_moves()
            if event.kind in _SHADED:
                return Diff(found[0][0], found[-1][0], last, compared)
            # A pass or a present that differs is its own explanation; an upload is not.
            if len(found) == 1 and _either(found[0][0].row).kind not in _UPLOADS:
                return Diff(found[0][0], None, last, compared)
        for frame in (last.a, last.b):
            frame.omissions_through()
        walk.note_moves()
    if last is None:
        raise UsageError("there is no whole frame to compare")
    return Diff(found[0][0], None, found[0][1], compared) if found else Diff(None, None, last, compared)


def _whole_numbers(session: Session) -> range:
    if not session.frame_numbers:
        raise UsageError(f"{session.path} has no whole frame to compare")
    return session.frame_numbers


def diff(a: Session | Frame, b: Session | Frame) -> Diff:
    """The frames of two sessions pair by number, or in order if they have no number in common."""
    if isinstance(a, Frame) and isinstance(b, Frame):
        return _search(iter([(a, b)]))
    if not (isinstance(a, Session) and isinstance(b, Session)):
        raise UsageError("diff takes two sessions or two frames")
    ours, theirs = _whole_numbers(a), _whole_numbers(b)
    if common := range(max(ours.start, theirs.start), min(ours.stop, theirs.stop)):
        paired = common, common
    else:
        paired = ours[: len(theirs)], theirs[: len(ours)]
    frames = (session.whole_frames(numbers[0], numbers[-1]) for session, numbers in zip((a, b), paired, strict=True))
    found = _search(zip(next(frames), next(frames), strict=False))
    only_a, only_b = ([n for n in every if n not in some] for every, some in zip((ours, theirs), paired, strict=True))
    if found.draws_agree and found.compared < len(paired[0]):
        # Damage has taken the further frames of one side.
        rests = [numbers[found.compared :] for numbers in paired]
        only_a += (frame.number for frame in a.whole_frames(rests[0][0], rests[0][-1]))
        only_b += (frame.number for frame in b.whole_frames(rests[1][0], rests[1][-1]))
    return replace(found, only_in_a=sorted(only_a), only_in_b=sorted(only_b))
