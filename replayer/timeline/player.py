"""Moves the device to any step of any frame, by running on or by going back to a checkpoint."""

import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from replayer.device.device import Device
from replayer.device.memory import Checkpoint
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.planner import plan_frames
from vkcapture.format import CaptureReader

Progress = Callable[[int, int, int], None]
"""Called with a frame, the steps of it that are done, and its steps in all. It may raise, to cancel."""

CHECKPOINT_BUDGET = 512 << 20
_RECENT_PLANS = 16
_STEPS_BETWEEN_REPORTS = 64
_SECONDS_BETWEEN_CHECKPOINTS = 0.5


class Plans:
    """Frames by number. Only recent ones are kept: an earlier one is planned again from the start."""

    def __init__(
        self, reader: CaptureReader, *, references: bool = False, on_frame: Callable[[int], None] | None = None
    ) -> None:
        """`on_frame` is called after each frame that is planned on the way to another. It may raise, to cancel."""
        self.first, self._on_frame = reader.first_frame, on_frame
        self._start: Callable[[], Iterator[FramePlan]] = lambda: plan_frames(reader, references=references)
        self._upcoming, self._next = self._start(), self.first
        self._recent: OrderedDict[int, FramePlan] = OrderedDict()

    def get(self, number: int) -> FramePlan | None:
        if number < self._next and number not in self._recent:
            self._upcoming, self._next = self._start(), self.first
        while number not in self._recent and self._next <= number and (plan := next(self._upcoming, None)):
            self._recent[plan.number], self._next = plan, plan.number + 1
            self._recent.move_to_end(plan.number)
            if len(self._recent) > _RECENT_PLANS:
                self._recent.popitem(last=False)
            if self._on_frame and plan.number < number:
                self._on_frame(plan.number)
        return self._recent.get(number)


class Position(NamedTuple):
    frame: int
    step: int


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
        self._checkpoints = {Position(plans.first, 0): device.memory.checkpoint(None)}
        self._worked = 0.0

    def seek(self, frame: int, step: int, progress: Progress | None = None) -> None:
        target = Position(frame, step)
        start = max(position for position in self._checkpoints if position <= target)
        if self._position is None or not start <= self._position <= target:
            self.browsing = True
            self.device.restore(self._checkpoints[start])
            self._position = start
        while (position := self._position) < target:
            plan = self._plans.get(position.frame)
            assert plan is not None
            if progress and plan.steps:
                progress(plan.number, position.step, len(plan.steps))
            if position.step == 0 and (position.frame == frame or self._worked > _SECONDS_BETWEEN_CHECKPOINTS):
                self._keep_checkpoint(position)
            end = step if position.frame == frame else len(plan.steps)
            self._position = None  # If this is interrupted, the device's state is unknown.
            self._run(plan, position.step, end, progress)
            self._position = target if position.frame == frame else Position(position.frame + 1, 0)

    def _run(self, plan: FramePlan, start: int, end: int, progress: Progress | None) -> None:
        began = time.monotonic()
        for index in range(start, end):
            if progress and (index - start + 1) % _STEPS_BETWEEN_REPORTS == 0:
                progress(plan.number, index, len(plan.steps))
            step = plan.steps[index]
            self.device.problems += ((step.event, problem) for problem in step.problems)
            if step.work:
                self.device.execute(step.work, step.event)
        self.device.finish()
        for event, problem in sorted(self.device.problems):
            self.omissions[Omission(plan.number, event, problem)] = None
        self.device.problems.clear()
        self._worked += time.monotonic() - began

    def _keep_checkpoint(self, position: Position) -> None:
        if not self.browsing or position in self._checkpoints:
            return
        earlier = self._checkpoints[max(each for each in self._checkpoints if each < position)]
        self._checkpoints[position], self._worked = self.device.memory.checkpoint(earlier), 0.0
        # The empty one at the start and the newest stay.
        while len(self._checkpoints) > 2 and Checkpoint.size_of(self._checkpoints.values()) > CHECKPOINT_BUDGET:
            del self._checkpoints[list(self._checkpoints)[1]]
