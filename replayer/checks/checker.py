"""What a check is told, and what it has to hand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from replayer.checks.findings import Findings
from replayer.checks.witness import Seen
from replayer.device.device import Device
from replayer.timeline.edits import Change
from replayer.timeline.events import Batch, FramePlan, Step
from replayer.timeline.results import MappedMemories
from vkcapture.format import Call, CaptureReader, Snapshot


@dataclass
class Setting:
    reader: CaptureReader
    changes: Sequence[Change]
    """The session's edits."""
    mapped: MappedMemories
    frames: range
    """Those whose findings are wanted. Earlier ones are walked too, for what they leave behind."""
    new_device: Callable[[], Device]
    """It is closed when the walk ends."""
    progress: Callable[[int, float], None]
    """Takes a frame and the share of it that is done. It may raise, to cancel."""
    findings: Findings = field(default_factory=Findings)

    @property
    def devices(self) -> Mapping[int, Mapping[str, Any]]:
        """The notes on the recording devices, by their ids. Each has its instance's note as `instance`."""
        instances = [note.values for note in self.reader.notes if note.kind == "instance"]
        devices = {}
        for values in (note.values for note in self.reader.notes if note.kind == "device"):
            own = [each for each in instances if values.get("instance") in (None, each.get("instance"))]
            if isinstance(id := values.get("device"), int):
                devices[id] = {**values, "instance": own[0] if len(own) == 1 else {}}
        return devices


class Checker:
    """Calls come in the order of the file, and between them, batches and their steps in the order of execution."""

    NEEDS_WITNESS: ClassVar[bool] = False
    """Whether it must be told what shaders really did, which takes a replay."""

    def __init__(self, setting: Setting) -> None:
        self.setting = setting

    def begin_frame(self, plan: FramePlan) -> None:
        self.plan = plan
        self.reporting = plan.number in self.setting.frames

    def call(self, call: Call) -> None:
        """A submit or a present comes before its batches; a wait, after the batches that it saw complete."""

    def snapshot(self, snapshot: Snapshot) -> None:
        pass

    def begin_batch(self, batch: Batch) -> None:
        pass

    def step(self, step: Step, event: bool, seen: Seen | None) -> None:
        """`event` is false for the host's doings. `seen` is what the shaders of a draw or dispatch really did."""

    def end_batch(self, batch: Batch) -> None:
        pass

    def end_frame(self) -> None:
        pass

    def finish(self) -> None:
        pass
