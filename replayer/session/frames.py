"""A frame: its events, and what the device's memory holds after any of them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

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
from replayer.session.outline import Node, found_in, outline_of, with_holders
from replayer.session.pictures import Picture, picture_of, stored_bytes, stored_view
from replayer.session.references import reference_picture
from replayer.session.targets import Target, find_target, name_of, narrowed
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.replay import FrameReplay
from replayer.timeline.results import Results, results_of
from vkcapture.format import CaptureError

if TYPE_CHECKING:
    from replayer.debug.history import Modification
    from replayer.debug.overlays import Overlay, OverlayKind
    from replayer.session.passes import RenderPass
    from replayer.session.resources import Resource, ResourceUse

_LIKELY_LAST = 8
"""How many frames from the end are tried for an output before all are, since going far back plans them again."""


class Part(TypedDict, total=False):
    """Of an image. By default the target's own level and first layer, with its samples resolved."""

    level: int | None
    layer: int | None
    sample: int | None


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
    def _replay(self) -> FrameReplay:
        return self._engine.replay_of(self._plan)

    @cached_property
    def _results(self) -> Results:
        return results_of(self._plan, self._engine.mapped)

    @property
    def whole(self) -> bool:
        """False for the frame that a damaged file ends in."""
        return self._plan.whole

    @cached_property
    def events(self) -> Sequence[Event]:
        return events_of(self._replay)

    @property
    def draws(self) -> list[Event]:
        return [event for event in self.events if event.kind == "draw"]

    @property
    def outline(self) -> list[Node]:
        return outline_of(self._plan, self.events)

    def find(self, text: str = "", kinds: Collection[str] = (), *, holders: bool = False) -> list[Node]:
        """The outline's nodes of those kinds that have all the text's words; with `holders`, also what holds them."""
        found = found_in(outline := self.outline, text, kinds)
        return with_holders(outline, found) if holders else found

    @cached_property
    def passes(self) -> Sequence[RenderPass]:
        from replayer.session.passes import passes_of

        return passes_of(self._plan)

    @cached_property
    def resources(self) -> Sequence[Resource]:
        from replayer.session.resources import resources_of

        return resources_of(self._plan)

    def resource(self, wanted: int | str) -> Resource:
        """By id or name."""
        from replayer.session.resources import find_resource

        return find_resource(self.resources, wanted)

    def last_write(self, wanted: int | str, before: int | None = None) -> ResourceUse | None:
        """The last write to a resource that an event finds, in this frame or an earlier one."""
        from replayer.session.writers import last_write

        return last_write(self._engine, self.number, self.resource(wanted), before)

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
            digest.update((stored_view(memory, part) if isinstance(part, Surface) else memory.bytes_of(part)).data)
        self._seek(None)
        return digest.hexdigest()

    def output(self) -> NDArray[np.generic]:
        return self.picture().texels

    def picture(self, target: Target | None = None, event: int | None = None, **part: Unpack[Part]) -> Picture:
        """An image; by default the frame's output."""
        surface, event = self._surface(target, event, part)
        return self._picture(self._seek(event), surface, part)

    def picture_before(self, target: Target | None, event: int, **part: Unpack[Part]) -> Picture:
        """The same image as the event finds it."""
        surface, _ = self._surface(target, event, part)
        return self._picture(self._replay.before(self.event(event).number), surface, part)

    def overlay(
        self, kind: OverlayKind, target: Target | None = None, event: int | None = None, **part: Unpack[Part]
    ) -> Overlay:
        from replayer.debug.overlays import overlay_of

        surface, event = self._surface(target, event, part)
        return overlay_of(self._replay, kind, self.event(event).number, surface)

    def pixel_history(
        self, x: int, y: int, target: Target | None = None, event: int | None = None, **part: Unpack[Part]
    ) -> list[Modification]:
        """All that touched a pixel in this frame, up to an event."""
        from replayer.debug.history import history_of

        surface, event = self._surface(target, event, part)
        return history_of(self._replay, self.event(event).number, surface, x, y, part.get("sample"))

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
        overlay: OverlayKind | None = None,
        **part: Unpack[Part],
    ) -> None:
        """Writes a picture, or a buffer's bytes, in the form that the file's suffix names."""
        path, is_whole = Path(path), all(each is None for each in part.values())
        suffix = files.known_suffix(path)
        if reference and ((target, event, overlay) != (None, None, None) or not is_whole):
            raise UsageError("the driver's picture is of the frame's output: it has no event or target, and no overlay")
        if overlay and suffix != ".png":
            raise UsageError(f"an overlay is drawn on a .png, not on a {suffix}")
        if overlay:
            marks = self.overlay(overlay, target, event, **part)
            files.write_bytes(path, files.png_of(marks.over(self.picture(target, event, **part).screen)))
        elif target is not None and suffix == ".bin" and is_whole:
            files.write_bytes(path, self.read(target, event))
        else:
            files.write_picture(path, self.reference() if reference else self.picture(target, event, **part))

    def trim(self, path: str | PathLike[str], event: int) -> int:
        """Writes a capture of only that event and what it depends on, and gives the event's number there."""
        from replayer.session.trimming import trim_event

        return trim_event(self._engine, Path(path), self._plan, self.event(event).number)

    @cached_property
    def _presented(self) -> set[int]:
        operations = (step.work.operation for step in self._plan.steps if step.work)
        return {image.id for each in operations if isinstance(each, Present) for image in each.images}

    def _surface(self, target: Target | None, event: int | None, part: Part) -> tuple[Surface, int | None]:
        if target is None:
            found, event = self._output(), self._results.output_event if event is None else event
        elif isinstance(found_target := self._find(target, event), Buffer):
            raise UsageError(f"{name_of(self._plan, found_target)} is a buffer: it has bytes (.bin), but no picture")
        else:
            found = found_target
        if not 0 <= (sample := part.get("sample") or 0) < found.image.samples:
            raise UsageError(f"there is no sample {sample}: the image has samples 0 to {found.image.samples - 1}")
        return narrowed(found, part.get("level"), part.get("layer")), event

    def _picture(self, device: Device, surface: Surface, part: Part) -> Picture:
        name, presented = name_of(self._plan, surface.image), surface.image.id in self._presented
        return picture_of(device, surface, name, presented, part.get("sample"))

    def _output(self) -> Surface:
        if self._results.output is None:
            kind = ReplayError if self.omissions else UsageError
            advice = "; for a buffer, give its id or name as the target" * bool(self._results.read_backs)
            raise kind(f"frame {self.number} has no output: it presents, reads back and draws no image{advice}")
        return self._results.output

    def _find(self, target: Target, event: int | None) -> Buffer | Surface:
        attachments = self.event(event).attachments if self.events else ()
        try:
            return find_target(
                self._plan, attachments, target, lambda: self.event(event).textures if self.events else ()
            )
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
