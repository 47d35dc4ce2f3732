"""The one thread that uses the session. Each asker has a lane, in which a newer job cancels the older."""

import threading
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any, TypeVar

import replayer
from tui.app.selection import Selection

T = TypeVar("T")

_SECONDS_BETWEEN_REPORTS = 0.1
_SECONDS_FOR_A_KEY = 0.05


class _SupersededError(Exception):
    pass


@dataclass(frozen=True)
class At:
    """The session at a selection. It is for a job's use, on the worker's thread."""

    _worker: "Worker"
    session: "replayer.Session"
    selection: Selection

    @property
    def original(self) -> "replayer.Session":
        """The session without edits."""
        return self._worker.original

    @property
    def frame(self) -> "replayer.Frame":
        return self._worker.frame(self.session, self.selection.frame)

    @property
    def event(self) -> "replayer.Event":
        return self.frame.event(self.selection.event)

    @property
    def target(self) -> str | int | None:
        """The chosen one if the event has it, else the event's first attachment, else None for the frame's output."""
        chosen = self.selection.target
        if isinstance(chosen, int) or ":" in (chosen or ""):
            return chosen
        if self.selection.event is None:
            return None
        offered = [each.target for each in self.event.attachments]
        if chosen and (chosen in offered or any(each.target == chosen for each in self.event.textures)):
            return chosen
        return next(iter(offered), None)

    def check(self) -> None:
        """Ends the job if it has been cancelled. Replay does so by itself."""
        self._worker.check()


@dataclass(eq=False)
class _Job:
    lane: Hashable
    run: Callable[[], Any]
    done: Callable[[Any], object]
    failed: Callable[[str], object]
    cancelled: bool = False


class Worker:
    def __init__(
        self,
        session: "replayer.Session",
        hand_over: Callable[[Callable[[], None]], object],
        changed: Callable[["replayer.Progress | None"], None],
    ) -> None:
        """`hand_over` has the UI's thread call a function. `changed` is called there when work starts, advances or
        ends."""
        self.original = self.session = session
        self._hand_over, self._changed = hand_over, changed
        self._unanswered: dict[Hashable, _Job] = {}
        """Only the UI's thread uses it."""
        self._queue: SimpleQueue[_Job | None] = SimpleQueue()
        self._running: _Job | None = None
        self._reported = 0.0
        self._free = threading.Event()
        self._free.set()
        self._frame: tuple[replayer.Session, replayer.Frame] | None = None
        session.progress = self._report
        threading.Thread(target=self._serve, name="vkcapture-replay", daemon=True).start()

    @property
    def is_awaited(self) -> bool:
        return bool(self._unanswered)

    @property
    def is_running(self) -> bool:
        return self._running is not None

    def ask(
        self,
        lane: Hashable,
        selection: Selection,
        job: Callable[[At], T],
        done: Callable[[T], object],
        failed: Callable[[str], object],
    ) -> None:
        if older := self._unanswered.get(lane):
            older.cancelled = True
        self._unanswered[lane] = newer = _Job(lane, partial(job, At(self, self.session, selection)), done, failed)
        self._queue.put(newer)
        self._changed(None)

    def cancel(self, lane: Hashable) -> bool:
        """Says whether there was a job to cancel."""
        if job := self._unanswered.pop(lane, None):
            job.cancelled = True
            self._changed(None)
        return job is not None

    def use(self, session: "replayer.Session") -> None:
        """An edited session is closed when another takes its place, after the jobs that were given it."""
        former, self.session = self.session, session
        session.progress = self._report
        if former not in (session, self.original):
            self._queue.put(_Job(None, former.close, id, id))

    def give_way(self, giving: bool) -> None:
        """While a key is on its way to the screen, the two threads would only take the GIL from each other."""
        (self._free.clear if giving else self._free.set)()

    def stop(self) -> None:
        """Does not wait."""
        for job in self._unanswered.values():
            job.cancelled = True
        self.use(self.original)
        self._queue.put(None)

    def frame(self, session: "replayer.Session", number: int | None) -> "replayer.Frame":
        """The last is kept, with all that it has worked out."""
        if self._frame is None or (self._frame[0], self._frame[1].number) != (session, number):
            self._frame = session, session.frame(number)
        return self._frame[1]

    def check(self) -> None:
        if self._running and self._running.cancelled:
            raise _SupersededError

    def _serve(self) -> None:
        while job := self._queue.get():
            self._running = job
            answer = self._outcome(job)
            self._running = None
            if answer:
                self._hand_over(partial(self._deliver, job, answer))

    def _outcome(self, job: _Job) -> Callable[[], object] | None:
        try:
            self.check()
            return partial(job.done, job.run())
        except _SupersededError:
            return None
        except (replayer.CaptureError, replayer.UsageError, replayer.ReplayError, OSError) as error:
            return partial(job.failed, str(error))
        except Exception as error:  # The thread must outlive a fault, or the UI would wait for ever.
            return partial(job.failed, f"internal error ({type(error).__name__}: {error})")

    def _deliver(self, job: _Job, answer: Callable[[], object]) -> None:
        if self._unanswered.get(job.lane) is job and not job.cancelled:
            del self._unanswered[job.lane]
            answer()
            self._changed(None)

    def _report(self, progress: "replayer.Progress") -> None:
        if not self._free.wait(_SECONDS_FOR_A_KEY):
            self._free.set()
        self.check()
        if time.monotonic() - self._reported > _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            self._hand_over(partial(self._changed, progress))
