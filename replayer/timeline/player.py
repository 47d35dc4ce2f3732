"""Moves the device to any step of any frame, by running on or by going back to a checkpoint."""

import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from replayer.device.device import Device
from replayer.device.memory import Checkpoint
from replayer.objects.operations import Work
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.planner import plan_frames
from vkcapture.format import CaptureReader

Progress = Callable[[int, int, int], None]
"""Called with a frame, the steps of it that are done, and its steps in all. It may raise, to cancel."""

CHECKPOINT_BUDGET = 512 << 20
_RECENT_PLANS = 16
_STEPS_BETWEEN_REPORTS = 64
_MAX_CHECKPOINTS = 256
_SECONDS_BETWEEN_FRAME_CHECKPOINTS = 0.5
_SECONDS_WORTH_A_CHECKPOINT = 0.05
"""For one at the place that a move ends at."""


class Plans:
    """Frames by number. Only recent ones are kept: an earlier one is planned again from the start."""

    def __init__(
        self, reader: CaptureReader, *, references: bool = False, on_frame: Callable[[int], None] | None = None
    ) -> None:
        """`on_frame` is called now and then with the frame that is being planned. It may raise, to cancel."""
        self.first, self.on_frame = reader.first_frame, on_frame
        self._start: Callable[[], Iterator[FramePlan | None]] = lambda: plan_frames(reader, references=references)
        self._upcoming, self._next = self._start(), self.first
        self._recent: OrderedDict[int, FramePlan] = OrderedDict()

    def get(self, number: int) -> FramePlan | None:
        try:
            return self._get(number)
        except KeyboardInterrupt:
            # It may have ended the generator.
            self._upcoming, self._next = self._start(), self.first
            raise

    def _get(self, number: int) -> FramePlan | None:
        if number < self._next and number not in self._recent:
            self._upcoming, self._next = self._start(), self.first
        for plan in () if number in self._recent or number < self._next else self._upcoming:
            if plan:
                self._recent[plan.number], self._next = plan, plan.number + 1
                self._recent.move_to_end(plan.number)
                if len(self._recent) > _RECENT_PLANS:
                    self._recent.popitem(last=False)
            if self._next > number:
                break
            if self.on_frame:
                self.on_frame(plan.number if plan else self._next)
        return self._recent.get(number)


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
    for index in steps:
        if progress and (index - steps.start + 1) % _STEPS_BETWEEN_REPORTS == 0:
            progress(plan.number, index, len(plan.steps))
        step = plan.steps[index]
        device.problems += ((step.event, problem) for problem in step.problems)
        if step.work:
            device.execute(step.work, step.event)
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

    def seek(self, frame: int, step: int, progress: Progress | None = None) -> None:
        target = Position(frame, step)
        start = max(position for position in self._checkpoints if position <= target)
        if self._position is None or not start <= self._position <= target:
            self.browsing, self._position = True, None
            self.device.restore(self._checkpoints[start], nearby=start.frame == self._frame)
            self._position, self._worked = start, 0.0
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
