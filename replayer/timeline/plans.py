"""The plans of frames, by number."""

from collections import OrderedDict
from collections.abc import Callable, Iterator

from replayer.timeline.events import FramePlan
from replayer.timeline.planner import plan_frames
from vkcapture.format import CaptureReader

_RECENT_PLANS = 16
_STEPS_KEPT_ON_THE_WAY = 1 << 16
"""Of the frames before a far one, which replay is about to ask for."""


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
        self._weight = 0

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
        allowed = _STEPS_KEPT_ON_THE_WAY if number > self._next + _RECENT_PLANS else 0
        for plan in () if number in self._recent or number < self._next else self._upcoming:
            if plan:
                self._keep(plan, allowed)
            if self._next > number:
                break
            if self.on_frame:
                self.on_frame(plan.number if plan else self._next)
        return self._recent.get(number)

    def _keep(self, plan: FramePlan, allowed: int) -> None:
        self._weight += _weight_of(plan) - _weight_of(self._recent.pop(plan.number, None))
        self._recent[plan.number], self._next = plan, plan.number + 1
        while len(self._recent) > _RECENT_PLANS and self._weight > allowed:
            self._weight -= _weight_of(self._recent.popitem(last=False)[1])


def _weight_of(plan: FramePlan | None) -> int:
    return len(plan.steps) + 1 if plan else 0
