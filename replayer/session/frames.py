"""A frame: its events, and what the device's memory holds after any of them."""

from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path

import numpy as np
import xxhash
from numpy.typing import NDArray

from replayer.device.device import Device
from replayer.errors import ReplayError, UsageError
from replayer.objects.buffers import Buffer, Span
from replayer.objects.images import Surface
from replayer.objects.operations import Present
from replayer.session import files
from replayer.session.engine import Engine
from replayer.session.events import Event, events_of
from replayer.session.outline import Node, outline_of
from replayer.session.pictures import Picture, picture_of, stored_bytes
from replayer.session.references import reference_picture
from replayer.session.targets import Target, find_target, name_of
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.results import Results, results_of
from vkcapture.format import CaptureError

_LIKELY_LAST = 8
"""How many frames from the end are tried for an output before all are, since going far back plans them again."""


class Frame:
    """Wherever an event may be given, it means just after that event; by default the last."""

    def __init__(self, engine: Engine, number: int) -> None:
        self._engine, self.number = engine, number

    def __repr__(self) -> str:
        return f"<frame {self.number}>"

    @cached_property
    def _plan(self) -> FramePlan:
        plans = self._engine.plans
        if plan := plans.get(self.number):
            return plan
        before = plans.get(self.number - 1) if self.number > plans.first else None
        if self.number > plans.first and not (before and before.whole):
            raise CaptureError(f"frame {self.number} is lost: {self._engine.reader.damage}")
        return FramePlan(self.number, False, (), (), {}, {}, ())

    @cached_property
    def _results(self) -> Results:
        return results_of(self._plan, self._engine.mapped)

    @property
    def whole(self) -> bool:
        """False for the frame that a damaged file ends in."""
        return self._plan.whole

    @cached_property
    def events(self) -> Sequence[Event]:
        return events_of(self._plan)

    @property
    def draws(self) -> list[Event]:
        return [event for event in self.events if event.kind == "draw"]

    @property
    def outline(self) -> list[Node]:
        return outline_of(self._plan, self.events)

    @property
    def has_output(self) -> bool:
        return self._results.output is not None

    def event(self, number: int | None = None) -> Event:
        if number is None and not self.events:
            raise UsageError(f"frame {self.number} has no events")
        number = len(self.events) if number is None else number
        if not 1 <= number <= len(self.events):
            has = f"events 1 to {len(self.events)}" if self.events else "no events"
            raise UsageError(f"there is no event {number}: frame {self.number} has {has}")
        return self.events[number - 1]

    @property
    def omissions(self) -> list[Omission]:
        """What replay left out of this frame."""
        return [omission for omission in self.omissions_through() if omission.frame == self.number]

    def omissions_through(self, event: int | None = None) -> list[Omission]:
        """Everything left out up to an event, in earlier frames too: any of it may have changed what is seen there."""
        self._seek(event)
        end = (self.number, len(self._plan.events) + 1 if event is None else event)
        return sorted(omission for omission in self._engine.omissions if omission[:2] <= end)

    def digest(self) -> str:
        """Covers the output and each read-back, as the last event that wrote it left it."""
        results, digest = self._results, xxhash.xxh3_128()
        parts: list[tuple[Span | Surface, int]] = list(results.read_backs.items())
        if results.output:
            parts.append((results.output, results.output_event))
        for part, event in sorted(parts, key=lambda entry: entry[1]):
            memory = self._seek(event).memory
            digest.update(stored_bytes(memory, part) if isinstance(part, Surface) else memory.bytes_of(part).data)
        self._seek(None)
        return digest.hexdigest()

    def output(self) -> NDArray[np.generic]:
        return self.picture().texels

    def picture(self, target: Target | None = None, event: int | None = None) -> Picture:
        """An image; by default the frame's output."""
        if target is None:
            found, event = self._output(), self._results.output_event if event is None else event
        elif isinstance(found_target := self._find(target, event), Buffer):
            raise UsageError(f"{name_of(self._plan, found_target)} is a buffer: it has bytes (.bin), but no picture")
        else:
            found = found_target
        return picture_of(self._seek(event), found, name_of(self._plan, found.image), found.image.id in self._presented)

    def read(self, target: Target, event: int | None = None) -> bytes:
        """A buffer's bytes, or an image's in tight rows."""
        found, memory = self._find(target, event), self._seek(event).memory
        return memory.bytes_of(found.span()).tobytes() if isinstance(found, Buffer) else stored_bytes(memory, found)

    def reference(self) -> Picture:
        """The output as the recording driver drew it."""
        return reference_picture(self._engine, self.number)

    def export(
        self,
        path: str | PathLike[str],
        target: Target | None = None,
        event: int | None = None,
        *,
        reference: bool = False,
    ) -> None:
        """Writes a picture, or a buffer's bytes, in the form that the file's suffix names."""
        path = Path(path)
        suffix = files.known_suffix(path)
        if reference and (target, event) != (None, None):
            raise UsageError("the driver's picture is of the frame's output: it has no event or target")
        if target is not None and suffix == ".bin":
            files.write_bytes(path, self.read(target, event))
        else:
            files.write_picture(path, self.reference() if reference else self.picture(target, event))

    @cached_property
    def _presented(self) -> set[int]:
        operations = (step.work.operation for step in self._plan.steps if step.work)
        return {image.id for each in operations if isinstance(each, Present) for image in each.images}

    def _output(self) -> Surface:
        if self._results.output is None:
            kind = ReplayError if self.omissions else UsageError
            advice = "; for a buffer, give its id or name as the target" * bool(self._results.read_backs)
            raise kind(f"frame {self.number} has no output: it presents, reads back and draws no image{advice}")
        return self._results.output

    def _find(self, target: Target, event: int | None) -> Buffer | Surface:
        attachments = self.event(event).attachments if self.events else ()
        try:
            return find_target(self._plan, attachments, target)
        except UsageError as error:
            for draw in reversed(self.draws):
                if any(attachment.target == target for attachment in draw.attachments):
                    raise UsageError(f"{error}; the last draw that has {target} is event {draw.number}") from None
            raise

    def _seek(self, event: int | None) -> Device:
        if event is not None and not 1 <= event <= len(self._plan.events):
            self.event(event)
        return self._engine.seek(self._plan, self._plan.steps_through(event))


def default_frame(engine: Engine, numbers: range) -> Frame:
    for number in reversed(numbers[-_LIKELY_LAST:]):
        if (plan := engine.plans.get(number)) is None:
            break
        if plan.whole and (frame := Frame(engine, number)).has_output:
            return frame
    last, last_with_output = Frame(engine, numbers.start), None
    for number in numbers:
        if not (frame := Frame(engine, number)).whole:
            break
        last, last_with_output = frame, frame if frame.has_output else last_with_output
    return last_with_output or last
