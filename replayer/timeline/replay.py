"""One frame on the device: going to its events, and trying things out from there."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from replayer.device.device import Device
from replayer.errors import ReplayError
from replayer.objects.operations import Work
from replayer.timeline.events import FramePlan
from replayer.timeline.player import Detour, Player, Progress


class FrameReplay:
    def __init__(self, plan: FramePlan, player: Callable[[], Player], progress: Progress) -> None:
        """The player is asked for only when the device is needed."""
        self.plan, self._player, self._progress = plan, player, progress

    def work_of(self, event: int) -> Work:
        if (work := self.plan.work_of(event)) is None:
            problems = "; ".join(self.plan.steps[self.plan.steps_through(event) - 1].problems)
            raise ReplayError(
                f"event {event} of frame {self.plan.number} was left out: {problems or 'it does no work'}"
            )
        return work

    def after(self, event: int | None = None) -> Device:
        """To be read, not changed. By default after the last event."""
        return self._at(self.plan.steps_through(event))

    def before(self, event: int) -> Device:
        """With the memory that the event finds: the host's writes that precede it are done."""
        return self._at(self.plan.steps_through(event) - 1)

    @contextmanager
    def detour(self, event: int, *, early: bool = False) -> Iterator[Detour]:
        """Starts just before an event, or `early` just after the one before. The next move undoes whatever is run."""
        step = self.plan.steps_through(event - 1) if early else self.plan.steps_through(event) - 1
        yield self._player().detour(self.plan, step, self._progress)

    def _at(self, step: int) -> Device:
        player = self._player()
        player.seek(self.plan.number, step, self._progress)
        return player.device
