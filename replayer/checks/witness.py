"""Replays frames, and says what each event's shaders really did."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from replayer.device.device import Device
from replayer.objects.accesses import Access
from replayer.timeline.events import FramePlan, Omission
from replayer.timeline.player import run_steps


class Touch(NamedTuple):
    """What one stage really did through one descriptor, or through pointers to one buffer."""

    access: Access
    """A buffer's part is the span from the first byte that was touched to the last."""
    descriptor: tuple[int, int, int] | None
    """The set, binding and element. None for a pointer."""
    atomic: bool = False
    """Every write was an atomic."""
    non_local: bool = False
    """A fragment touched a texel of an image at another place than its own."""


@dataclass(frozen=True)
class Seen:
    touches: Sequence[Touch]
    samples_passed: int | None = None
    """For a draw: those that passed every test."""


class Witness:
    def __init__(self, new_device: Callable[[], Device]) -> None:
        self._new_device = new_device
        self.omissions: set[Omission] = set()

    @cached_property
    def _device(self) -> Device:
        return self._new_device()

    def run(self, plan: FramePlan, progress: Callable[[float], None]) -> Mapping[int, Seen]:
        """By event. Frames must come in order."""
        progress(0)
        run_steps(self._device, plan, range(len(plan.steps)), lambda _, done, steps: progress(done / steps))
        self.omissions.update(Omission(plan.number, *problem) for problem in self._device.problems)
        self._device.problems.clear()
        return {}
