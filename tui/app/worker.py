"""The one thread that uses the session. It takes only the newest request, and hands back values that do not change."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from PIL import Image
from textual.message import Message

import replayer

_SECONDS_BETWEEN_REPORTS = 0.1
_MOST_PICTURES = 20


class Request(NamedTuple):
    frame: int | None
    """None for the capture's default frame."""
    event: int | None
    """None for the frame's last draw, or for the same place as before if the frame is like the last one."""


class Shot(NamedTuple):
    target: str
    caption: str
    image: Image.Image | None
    """None if it cannot be shown; the caption then says why."""


@dataclass
class Answer(Message):
    request: Request

    def __init_subclass__(cls) -> None:
        """One handler takes every kind of answer."""
        super().__init_subclass__()
        cls.handler_name = "on_answer"


@dataclass
class Working(Answer):
    progress: "replayer.Progress"


@dataclass
class Described(Answer):
    """All that is known without replay."""

    frame: int
    whole: bool
    outline: Sequence["replayer.Node"]
    event: int | None
    state: "replayer.State | None"


@dataclass
class Replayed(Answer):
    shots: Sequence[Shot]
    omissions: Sequence["replayer.Omission"]


@dataclass
class Failed(Answer):
    reason: str


class _SupersededError(Exception):
    pass


class Worker:
    def __init__(self, session: "replayer.Session", answer: Callable[[Answer], object]) -> None:
        self._session, self._answer = session, answer
        self._changed = threading.Condition()
        self._waiting: Request | None = None
        self._current: Request | None = None
        self._stopped = False
        self._reported = 0.0
        self._frame: replayer.Frame | None = None
        self._outline: Sequence[replayer.Node] = ()
        self._event: int | None = None
        session.progress = self._report
        threading.Thread(target=self._serve, name="vkcapture-replay", daemon=True).start()

    @property
    def busy(self) -> bool:
        return self._current is not None

    def ask(self, request: Request) -> None:
        with self._changed:
            self._waiting = request
            self._changed.notify()

    def stop(self) -> None:
        """Does not wait."""
        with self._changed:
            self._stopped = True
            self._changed.notify()

    def _serve(self) -> None:
        while True:
            with self._changed:
                self._current = None
                self._changed.wait_for(lambda: self._waiting is not None or self._stopped)
                if self._stopped or self._waiting is None:
                    return
                request = self._current = self._waiting
                self._waiting = None
            try:
                self._fulfil(request)
            except _SupersededError:
                continue
            except (replayer.CaptureError, replayer.UsageError, replayer.ReplayError) as error:
                self._answer(Failed(request, str(error)))
            except Exception as error:  # The thread must outlive a fault, or the UI would wait for ever.
                self._answer(Failed(request, f"internal error ({type(error).__name__}: {error})"))

    def _yield_to_newer(self) -> None:
        if self._waiting is not None or self._stopped:
            raise _SupersededError

    def _report(self, progress: "replayer.Progress") -> None:
        self._yield_to_newer()
        if self._current and time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            self._answer(Working(self._current, progress))

    def _fulfil(self, request: Request) -> None:
        frame = self._open(request.frame)
        if request.event is not None:
            self._event = request.event
        elif self._event is None and frame.events:
            self._event = (frame.draws or frame.events)[-1].number
        number = min(max(self._event, 1), len(frame.events)) if self._event is not None and frame.events else None
        event = frame.event(number) if number else None
        state = event.state if event else None
        self._answer(Described(request, frame.number, frame.whole, self._outline, number, state))
        omissions = frame.omissions_through(number)
        shots = [self._shot(frame, each, number) for each in event.attachments[:_MOST_PICTURES]] if event else []
        if not shots and frame.has_output:
            shots = [self._shot(frame, None, number)]
        self._answer(Replayed(request, shots, omissions))

    def _open(self, number: int | None) -> "replayer.Frame":
        if self._frame is None or self._frame.number != number:
            frame = self._session.frame(number)
            outline = frame.outline
            if len(outline) != len(self._outline):
                self._event = None
            self._frame, self._outline = frame, outline
        return self._frame

    def _shot(self, frame: "replayer.Frame", attachment: "replayer.Attachment | None", event: int | None) -> Shot:
        self._yield_to_newer()
        target = attachment.target if attachment else None
        try:
            picture = frame.picture(target, event)
        except replayer.ReplayError as error:
            return Shot(target or "output", str(error), None)
        image = Image.fromarray(picture.screen[..., :3])
        facts = (picture.name, f"{image.width}x{image.height}", picture.format, picture.mapping)
        return Shot(target or "output", " · ".join(filter(None, facts)), image)
