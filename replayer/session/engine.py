"""What a session's frames share: their plans, and one device that is started when it is first needed."""

from collections.abc import Callable
from functools import cached_property

from replayer.device.device import Device
from replayer.jit.target import Cpu
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.player import Plans, Player
from replayer.timeline.replay import FrameReplay
from replayer.timeline.results import MappedMemories
from vkcapture.format import CaptureReader

Report = Callable[[str, int, float], None]


class Engine:
    def __init__(
        self, reader: CaptureReader, threads: int | None, cpu: Cpu, report: Report, references: bool, browsing: bool
    ) -> None:
        self.reader = reader
        self._report = report
        self.plans = self.new_plans(references=references)
        self.mapped = MappedMemories(reader)
        self._threads, self._cpu, self._browsing = threads, cpu, browsing
        self._player: Player | None = None
        self._trailing: set[Omission] = set()

    def new_plans(self, *, references: bool) -> Plans:
        return Plans(self.reader, references=references, on_frame=lambda frame: self._report("reading", frame, 0.0))

    @cached_property
    def device(self) -> Device:
        return Device(self._threads, self._cpu)

    @property
    def omissions(self) -> set[Omission]:
        return {*self._trailing, *(self._player.omissions if self._player else ())}

    def _playing(self) -> Player:
        if self._player is None:
            self._player = Player(self.plans, self.device)
            self._player.browsing = self._browsing
        return self._player

    def _replaying(self, frame: int, done: int, steps: int) -> None:
        self._report("replaying", frame, done / max(steps, 1))

    def replay_of(self, plan: FramePlan) -> FrameReplay:
        return FrameReplay(plan, self._playing, self._replaying)

    def seek(self, plan: FramePlan, step: int) -> Device:
        self._playing().seek(plan.number, step, self._replaying)
        if step >= (last := plan.steps_through()):
            # The host's doings after the last event are not run until the next frame is, but they are this frame's.
            for each in plan.steps[last:]:
                self._trailing.update(Omission(plan.number, each.event, problem) for problem in each.problems)
        return self.device

    def close(self) -> None:
        if "device" in vars(self):
            self.device.close()
