"""What a session's frames share: their plans, and one device that is started when it is first needed."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from replayer.device.device import Device
from replayer.jit.target import Cpu
from replayer.timeline.edits import Change, EditedPlans
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.plans import Plans
from replayer.timeline.player import Player
from replayer.timeline.replay import FrameReplay
from replayer.timeline.results import MappedMemories
from vkcapture.format import CaptureReader

Report = Callable[[str, int, float], None]


class Settings(NamedTuple):
    threads: int | None
    cpu: Cpu
    browsing: bool
    references: bool = False


class Engine:
    def __init__(
        self,
        reader: CaptureReader,
        settings: Settings,
        report: Report,
        changes: Sequence[Change] = (),
        relative: "Engine | None" = None,
    ) -> None:
        """A relative is an engine of the same capture, whose plans and checkpoints spare this one work."""
        self.reader, self._report, self._settings = reader, report, settings
        self._latest = ("replaying", reader.first_frame, 0.0)
        recorded = relative.plans.recorded if relative else self.new_plans(references=settings.references)
        self.mapped: MappedMemories = relative.mapped if relative else MappedMemories(reader)
        recorded.browsing |= settings.browsing
        self.plans: EditedPlans = EditedPlans(reader, recorded, changes, self._reading, self.mapped)
        self._player: Player | None = None
        self._relative: Engine | None = relative if relative is None or relative._player else relative._relative
        """The nearest that has replayed anything."""
        self._twin: Engine | None = None
        self._trailing: set[Omission] = set()

    def report(self, activity: str, frame: int, share: float) -> None:
        self._latest = activity, frame, share
        self._report(activity, frame, share)

    def new_plans(self, *, references: bool) -> Plans:
        """As recorded, without the edits."""
        return Plans(self.reader, references=references, on_frame=self._reading)

    @cached_property
    def device(self) -> Device:
        return self.new_device()

    def new_device(self) -> Device:
        """The caller closes it."""
        return Device(
            self._settings.threads, self._settings.cpu, self.reader.limits, lambda: self._report(*self._latest)
        )

    def note_omissions(self, omissions: Iterable[Omission]) -> None:
        self._trailing.update(omissions)

    @property
    def twin(self) -> "Engine":
        """The same frames on a second device."""
        self._twin = self._twin or Engine(self.reader, self._settings, self.report, self.plans.changes, self)
        return self._twin

    @property
    def omissions(self) -> set[Omission]:
        others = self._twin.omissions if self._twin else ()
        return {*self._trailing, *(self._player.omissions if self._player else ()), *others}

    def _playing(self) -> Player:
        if self._player is None:
            player = Player(self.plans, self.device)
            player.browsing = self._settings.browsing
            if self._relative and self._relative._player:
                player.inherit(self._relative._player, partial(self.plans.alike_until, self._relative.plans.changes))
            self._player, self._relative = player, None
        return self._player

    def _reading(self, frame: int) -> None:
        self.report("reading", frame, 0.0)

    def _replaying(self, frame: int, done: int, steps: int) -> None:
        self.report("replaying", frame, done / max(steps, 1))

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
        if self._twin:
            self._twin.close()
        if "device" in vars(self):
            self.device.close()
