"""Writes a part of a capture as a capture of its own."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path

from replayer.errors import MALFORMED, InvalidError, UsageError, as_replay_error
from replayer.session.engine import Engine
from replayer.timeline.events import FramePlan
from replayer.trim.cut import Cut
from replayer.trim.event import OneEvent
from replayer.trim.frames import FrameRange
from vkcapture.format import CaptureError, CaptureWriter, Note, Record

_OMISSIONS_NAMED = 10


@contextmanager
def _refusing_invalid_calls() -> Iterator[None]:
    """Replay can leave a call out and go on, but a cut that cannot follow one would not be the same capture."""
    try:
        yield
    except MALFORMED as error:
        raise InvalidError(f"nothing was written, since a call cannot be followed: {as_replay_error(error)}") from error


@_refusing_invalid_calls()
def trim_frames(engine: Engine, path: Path, frames: range) -> None:
    _check(engine, path)
    start = _plan(engine, frames.start)
    _plan(engine, frames.stop - 1)
    part = FrameRange(engine.reader, frames, lambda frame: engine.report("reading", frame, 0))
    is_cut = frames.start > engine.reader.first_frame
    records = chain(_preamble(engine, part.cut, start, 0) if is_cut else (), part.records(engine.mapped))
    _write(engine, path, frames.start, records, bool(engine.reader.about.get("reference")))


@_refusing_invalid_calls()
def trim_event(engine: Engine, path: Path, plan: FramePlan, event: int) -> int:
    _check(engine, path)
    part = OneEvent(engine.reader, plan, event, lambda frame: engine.report("reading", frame, 0))
    preamble = _preamble(engine, part.cut, plan, plan.steps_through(part.first_event) - 1)
    _write(engine, path, plan.number, chain(preamble, part.records()), False)
    return part.number


def _check(engine: Engine, path: Path) -> None:
    if engine.plans.changes:
        raise UsageError("a capture holds no edits: trim the session that has none")
    if path.exists() and (not path.is_file() or path.samefile(engine.reader.path)):
        raise UsageError(f"cannot write {path}: it is {'the capture itself' if path.is_file() else 'not a file'}")


def _plan(engine: Engine, number: int) -> FramePlan:
    plan = engine.plans.get(number)
    if plan is None or not plan.whole:
        raise UsageError(f"frame {number} is not whole: {engine.reader.damage or 'the file ends in it'}")
    return plan


def _preamble(engine: Engine, cut: Cut, plan: FramePlan, step: int) -> Iterator[Record]:
    memory = engine.seek(plan, step).memory
    end = (plan.number, plan.steps[step].event if step else 0)
    earlier = {each.what: each for each in sorted(engine.omissions, reverse=True) if each[:2] < end}
    lacking = [f"frame {frame}, event {event}: {what}" for frame, event, what in sorted(earlier.values())]
    if rest := lacking[_OMISSIONS_NAMED:]:
        lacking[_OMISSIONS_NAMED:] = [f"{len(rest)} more omissions"]
    return cut.preamble(memory, plan.number, lacking)


def _write(engine: Engine, path: Path, first_frame: int, records: Iterable[Record], reference: bool) -> None:
    """An older file is replaced only by a whole one."""
    staged, program = path.with_name(f".{path.name[:100]}.{os.getpid()}"), str(engine.reader.about.get("program") or "")
    try:
        with CaptureWriter(staged, program=program, reference=reference, first_frame=first_frame) as writer:
            for record in records:
                if not (isinstance(record, Note) and record.kind == "end"):
                    writer.write(record)
        staged.replace(path)
    except CaptureError as error:
        raise CaptureError(str(error).replace(str(staged), str(path))) from None
    except OSError as error:
        raise UsageError(f"cannot write {path}: {error.strerror}") from None
    finally:
        staged.unlink(missing_ok=True)
