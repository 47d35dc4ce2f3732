"""The plans of frames, by number."""

from collections import OrderedDict
from collections.abc import Callable, Iterator

from replayer.timeline.collector import collecting_rarely
from replayer.timeline.events import FramePlan
from replayer.timeline.planner import plan_frames
from vkcapture.format import CaptureReader

_RECENT_PLANS = 16
_LEAST_PLANS = 2
_STEPS = 1 << 15
"""Up to this many, the frames before a far one are kept too, since replay is about to ask for them."""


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
        self.browsing = False
        """Whether large recent frames are kept too. It is set by the first move backwards."""

    @collecting_rarely()
    def get(self, number: int) -> FramePlan | None:
        try:
            return self._get(number)
        except KeyboardInterrupt:
            # It may have ended the generator.
            self._upcoming, self._next = self._start(), self.first
            raise

    def _get(self, number: int) -> FramePlan | None:
        if number < self._next and number not in self._recent:
            self._upcoming, self._next, self.browsing = self._start(), self.first, True
        is_far = number > self._next + _RECENT_PLANS
        for plan in () if number in self._recent or number < self._next else self._upcoming:
            if plan:
                self._keep(plan, is_far)
            if self._next > number:
                break
            if self.on_frame:
                self.on_frame(plan.number if plan else self._next)
        return self._recent.get(number)

    def _keep(self, plan: FramePlan, is_far: bool) -> None:
        self._weight += _weight_of(plan) - _weight_of(self._recent.pop(plan.number, None))
        self._recent[plan.number], self._next = plan, plan.number + 1
        least = _RECENT_PLANS if self.browsing else _LEAST_PLANS
        while (count := len(self._recent)) > least and (
            self._weight > _STEPS or (count > _RECENT_PLANS and not is_far)
        ):
            self._weight -= _weight_of(self._recent.popitem(last=False)[1])


def _weight_of(plan: FramePlan | None) -> int:
    return len(plan.steps) + 1 if plan else 0
