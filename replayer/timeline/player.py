"""Moves the device to any step of any frame, by running on or by going back to a checkpoint."""

import time
from collections.abc import Callable, Hashable
from typing import NamedTuple

from replayer.device.device import Device
from replayer.device.memory import Checkpoint
from replayer.objects.operations import Work
from replayer.timeline.backlog import Backlog
from replayer.timeline.collector import collecting_rarely
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.plans import Plans
from replayer.timeline.shortcut import WrongTurnError, run_backlog

Progress = Callable[[int, int, int], None]
"""Called with a frame, the steps of it that are done, and its steps in all. It may raise, to cancel."""

CHECKPOINT_BUDGET = 512 << 20
_FRAMES_WORTH_A_SHORTCUT = 3
_MAX_WRONG_GUESSES = 3
_STEPS_BETWEEN_REPORTS = 64
_MAX_CHECKPOINTS = 256
_SECONDS_BETWEEN_FRAME_CHECKPOINTS = 0.5
_SECONDS_WORTH_A_CHECKPOINT = 0.05
"""For one at the place that a move ends at."""


class Position(NamedTuple):
    frame: int
    step: int


class Detour:
    """Runs a frame's steps off the record: the caller may observe, change or skip any of them."""

    def __init__(self, device: Device, plan: FramePlan, step: int, progress: Progress | None) -> None:
        self.device, self._plan, self._progress = device, plan, progress
        self._first = self._next = step
        self._start = device.memory.checkpoint()

    def rewind(self) -> None:
        self.device.restore(self._start, nearby=True)
        self._next = self._first

    def skip_to(self, event: int) -> Work | None:
        """Runs all that precedes an event, and leaves the event's own work to the caller."""
        self.run_up_to(event)
        self._next = self._plan.steps_through(event)
        return self._plan.work_of(event)

    def run_up_to(self, event: int) -> None:
        self._run_to(self._plan.steps_through(event) - 1)

    def run_through(self, event: int | None = None) -> None:
        self._run_to(self._plan.steps_through(event))

    def _run_to(self, end: int) -> None:
        if self._progress:
            self._progress(self._plan.number, self._next, len(self._plan.steps))
        if self._next < end:
            run_steps(self.device, self._plan, range(self._next, end), self._progress)
            self._next = end


def run_steps(device: Device, plan: FramePlan, steps: range, progress: Progress | None) -> None:
    device.expect(plan.steps[index].work for index in steps)
    for index in steps:
        if progress and (index - steps.start + 1) % _STEPS_BETWEEN_REPORTS == 0:
            progress(plan.number, index, len(plan.steps))
        event, work, problems = plan.steps[index]
        if problems:
            device.problems += ((event, problem) for problem in problems)
        if work:
            device.execute(work, event)
    device.finish()


class Player:
    """Where checkpoints fall depends on timing; what is computed does not."""

    def __init__(self, plans: Plans, device: Device) -> None:
        self.device = device
        self.omissions: dict[Omission, None] = {}
        """Everything that was left out of the steps run so far, in order."""
        self.browsing = False
        """Whether to keep checkpoints. It is set by the first move backwards."""
        self._plans = plans
        self._position: Position | None = Position(plans.first, 0)
        self._frame = plans.first
        """The frame that the device last worked on, even if the position is unknown."""
        self._checkpoints = {Position(plans.first, 0): Checkpoint({})}
        self._worked = 0.0
        self._distrusted: set[Hashable] = set()
        """The kinds of guess that were wrong; with None among them, no shortcut is taken."""

    @collecting_rarely()
    def seek(self, frame: int, step: int, progress: Progress | None = None) -> None:
        while True:
            try:
                return self._seek(frame, step, progress)
            except WrongTurnError as error:
                self._distrusted.add(error.kind)

    def _seek(self, frame: int, step: int, progress: Progress | None) -> None:
        target = Position(frame, step)
        start = max(position for position in self._checkpoints if position <= target)
        if self._position is None or not start <= self._position <= target:
            self.browsing, self._position = True, None
            self.device.restore(self._checkpoints[start], nearby=start.frame == self._frame)
            self._position, self._worked = start, 0.0
        if frame - self._position.frame >= _FRAMES_WORTH_A_SHORTCUT and None not in self._distrusted:
            self._position = self._take_shortcut(self._position, frame, progress)
        while (position := self._position) < target:
            plan, self._frame = self._plans.get(position.frame), position.frame
            assert plan is not None
            if progress and plan.steps:
                progress(plan.number, position.step, len(plan.steps))
            arrived = position.frame == frame
            if position.step == 0 and (arrived or self._worked > _SECONDS_BETWEEN_FRAME_CHECKPOINTS):
                self._keep_checkpoint(position)
            end = step if arrived else len(plan.steps)
            self._position = None  # If this is interrupted, the device's state is unknown.
            self._run(plan, position.step, end, progress)
            self._position = target if arrived else Position(position.frame + 1, 0)
        self._frame = frame
        if self._worked > _SECONDS_WORTH_A_CHECKPOINT:
            self._keep_checkpoint(target)

    def _take_shortcut(self, start: Position, end: int, progress: Progress | None) -> Position:
        """To the start of a frame."""

        def report(frame: int) -> None:
            if progress:
                progress(frame, 0, 1)

        backlog = Backlog(self._distrusted if len(self._distrusted) < _MAX_WRONG_GUESSES else None)
        for number in range(start.frame, end):
            report(number)
            plan, first = self._plans.get(number), start.step if number == start.frame else 0
            assert plan is not None
            backlog.add(plan, first)
            for event, _, problems in plan.steps[first:]:
                for problem in problems:
                    self.omissions[Omission(number, event, problem)] = None
            if number + 1 == end or backlog.piles_up():
                self._position, self._frame, began = None, number, time.monotonic()
                self.omissions |= dict.fromkeys(run_backlog(self.device, backlog.take(), report))
                self._position, self._worked = Position(number + 1, 0), self._worked + time.monotonic() - began
                if self._worked > _SECONDS_BETWEEN_FRAME_CHECKPOINTS:
                    self._keep_checkpoint(self._position)
        return Position(end, 0)

    def inherit(self, other: "Player", alike_until: Callable[[Position], Position]) -> None:
        """Takes over what another player did before their plans part. The function is told how far that one got."""
        end = alike_until(max(other._checkpoints))
        self._checkpoints |= {position: kept for position, kept in other._checkpoints.items() if position <= end}
        last = max(self._checkpoints)
        plan = self._plans.get(last.frame) if last.step else None
        done = (last.frame, plan.steps[last.step - 1].event if plan else 0)
        self.omissions |= dict.fromkeys(each for each in other.omissions if each[:2] <= done)

    def detour(self, plan: FramePlan, step: int, progress: Progress | None) -> Detour:
        self.browsing = True
        self.seek(plan.number, step, progress)
        self._keep_checkpoint(Position(plan.number, step))
        self._position = None
        return Detour(self.device, plan, step, progress)

    def _run(self, plan: FramePlan, start: int, end: int, progress: Progress | None) -> None:
        began = time.monotonic()
        run_steps(self.device, plan, range(start, end), progress)
        for event, problem in sorted(self.device.problems):
            self.omissions[Omission(plan.number, event, problem)] = None
        self.device.problems.clear()
        self._worked += time.monotonic() - began

    def _keep_checkpoint(self, position: Position) -> None:
        if not self.browsing or position in self._checkpoints:
            return
        self._checkpoints[position], self._worked = self.device.memory.checkpoint(), 0.0
        # The empty one at the start and the newest stay. Those within frames are the cheapest to lose.
        while len(self._checkpoints) > 2 and (
            len(self._checkpoints) > _MAX_CHECKPOINTS
            or Checkpoint.size_of(self._checkpoints.values()) > CHECKPOINT_BUDGET
        ):
            del self._checkpoints[min(list(self._checkpoints)[1:-1], key=lambda each: each.step == 0)]
