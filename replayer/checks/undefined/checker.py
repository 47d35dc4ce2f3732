"""Two replays side by side, with opposite fills. Only a difference between them starts a search."""

from collections.abc import Hashable, Sequence
from functools import partial

from replayer.checks.checker import Checker, Setting
from replayer.checks.findings import Finding
from replayer.checks.undefined.sinks import Sink, sinks_of
from replayer.checks.undefined.trials import Replays, Surveyed, Trials
from replayer.checks.undefined.wording import finding_of
from replayer.device.device import Device
from replayer.device.memory import Checkpoint
from replayer.errors import ReplayError, attempt
from replayer.timeline.events import FramePlan
from replayer.timeline.undefined.sites import Site
from replayer.timeline.undefined.survey import Survey, is_alike

_MAX_FINDINGS = 32


class Undefined(Checker):
    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self._survey, self._replays = Survey(setting.mapped), Replays(setting)
        self._low, self._high = setting.new_device(), setting.new_device()
        self._rest: Device | None = None
        """High at all sites but those already reported: while it agrees with the low one, there is nothing new."""
        self._known: dict[Hashable, Finding] = {}
        self._same: dict[Hashable, Hashable] = {}
        """For a site that only carries on the fault of an earlier frame, the key of that."""
        self._recent: Sequence[Surveyed] = ()
        self._counted: set[Hashable] = set()

    def end_frame(self) -> None:
        frame = Surveyed(self.plan, self._survey.sites_of(self.plan))
        self._recent, self._counted = [*self._recent[-1:], frame], set()
        runs, done = self._runs(frame), 0
        for sink in sinks_of(self.plan, self.setting) if self.reporting else ():
            for device, plan in runs:
                self._replays.run(device, plan, done, plan.steps_through(sink.event))
            done = self.plan.steps_through(sink.event)
            if self._differs(sink, self._high):
                self._explain(sink)
                runs = self._runs(frame)
        for device, plan in runs:
            self._replays.run(device, plan, done)

    def _runs(self, frame: Surveyed) -> list[tuple[Device, FramePlan]]:
        runs = [(self._low, frame.low), (self._high, frame.sparing(()))]
        return [*runs, (self._rest, frame.sparing(self._known))] if self._rest else runs

    def _differs(self, sink: Sink, device: Device) -> bool:
        difference = attempt(lambda: sink.difference(sink.contents(self._low), sink.contents(device)))
        return difference is not None and not isinstance(difference, ReplayError)

    def _explain(self, sink: Sink) -> None:
        old, number = list(self._known), self.plan.number
        # Most causes are recent, and trials on two frames are cheap.
        for first in dict.fromkeys((self._recent[0].plan.number, self.setting.reader.first_frame)):
            if len(self._known) < _MAX_FINDINGS and self._differs(sink, self._rest or self._high):
                self._search(sink, Trials(self._replays, first, number, sink, sink.contents(self._low)))
        current = {site.key for frame in self._recent for site in frame.sites}
        recurring = [key for key in old if key in current] or (old if len(old) == len(self._known) else [])
        for key in recurring:
            finding = self._known[key]
            if self._same[key] not in self._counted and finding.frame != number:
                self._count(key, number, min(finding.event or sink.event, sink.event))

    def _search(self, sink: Sink, trials: Trials) -> None:
        known = len(self._known)
        while len(self._known) < _MAX_FINDINGS and (culprit := trials.culprit(self._known)):
            finding = finding_of(culprit, sink, self.plan, self.setting.frames)
            self._same[culprit.site.key] = self._predecessor(culprit.site, finding) or culprit.site.key
            self._known[culprit.site.key] = finding
            self._count(culprit.site.key, finding.frame, finding.event)
        if len(self._known) > known:
            self._rest = self._rest or self.setting.new_device()
            self._rest.restore(Checkpoint({}), nearby=False)
            for frame in self._replays.frames_through(self.plan.number):
                end = frame.plan.steps_through(sink.event) if frame.plan.number == self.plan.number else None
                self._replays.run(self._rest, frame.sparing(self._known), 0, end)

    def _predecessor(self, site: Site, finding: Finding) -> Hashable | None:
        """Alike sites are keyed by their order, which shifts after a frame with more, as the first often is."""
        sites = (each for frame in self._recent[:-1] for each in frame.sites)
        present = {each.key for each in self._recent[-1].sites}
        gone = (each.key for each in sites if is_alike(each, site) and each.key not in present)
        return next(
            (self._same[key] for key in gone if key in self._known and self._known[key].frame < finding.frame), None
        )

    def _count(self, site: Hashable, frame: int, event: int | None) -> None:
        key = self._same[site]
        self._counted.add(key)
        self.setting.findings.add(("undefined", key), frame, event, partial(self._known.__getitem__, key))
