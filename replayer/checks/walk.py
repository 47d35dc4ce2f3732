"""Takes every checker through a capture, once."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding
from replayer.checks.witness import Seen, Witness
from replayer.errors import MALFORMED, ReplayError, as_replay_error
from replayer.timeline.collector import collecting_rarely
from replayer.timeline.edits import edited
from replayer.timeline.events import Batch, FramePlan, Omission
from replayer.timeline.planner import plan_frames
from vkcapture.format import Snapshot


class Walk:
    def __init__(self, setting: Setting, kinds: Iterable[type[Checker]]) -> None:
        self._setting, self._witness = setting, Witness(setting.new_device)
        self._checkers = [kind(setting) for kind in kinds]
        self._omissions: set[Omission] = set()
        self._place = (setting.reader.first_frame, 0)

    @collecting_rarely()
    def run(self) -> tuple[list[Finding], set[Omission]]:
        setting = self._setting
        replays = any(each.NEEDS_WITNESS for each in self._checkers)
        for recorded in plan_frames(setting.reader, history=True):
            if recorded and recorded.number >= setting.frames.stop:
                break
            setting.progress(recorded.number if recorded else self._place[0], 0)
            if recorded:
                plan = edited(recorded, setting.changes)
                self._frame(plan, self._witness.run(plan, partial(setting.progress, plan.number)) if replays else {})
        self._tell(self._methods("finish"))
        return setting.findings.all(), self._omissions | self._witness.omissions

    def _methods(self, name: str) -> list[Callable[..., None]]:
        """Of the checkers that care."""
        return [
            getattr(each, name) for each in self._checkers if getattr(type(each), name) is not getattr(Checker, name)
        ]

    def _tell(self, methods: Sequence[Callable[..., None]], *arguments: object) -> None:
        for method in methods:
            try:
                method(*arguments)
            except (ReplayError, *MALFORMED) as error:
                check = method.__qualname__.partition(".")[0].lower()
                self._omissions.add(Omission(*self._place, f"the check of {check} failed: {as_replay_error(error)}"))

    def _frame(self, plan: FramePlan, seen: Mapping[int, Seen]) -> None:
        steps, done = plan.steps, 0
        on_call, on_step, on_begin, on_end = map(self._methods, ("call", "step", "begin_batch", "end_batch"))
        self._place = (plan.number, 0)
        self._tell([each.begin_frame for each in self._checkers], plan)
        for before, happening in (*plan.history, (len(steps), None)):
            for index in range(done, before):
                step = steps[index]
                # An event's own step comes after those of the host that carry its number.
                is_event = step.event <= len(plan.events) and (
                    index + 1 == len(steps) or steps[index + 1].event > step.event
                )
                self._place = (plan.number, step.event)
                self._tell(on_step, step, is_event, seen.get(step.event) if is_event else None)
            done = before
            if isinstance(happening, Batch):
                self._tell(on_end if happening.ended else on_begin, happening)
            elif isinstance(happening, Snapshot):
                self._tell(self._methods("snapshot"), happening)
            elif happening is not None:
                self._tell(on_call, happening)
        self._tell(self._methods("end_frame"))
