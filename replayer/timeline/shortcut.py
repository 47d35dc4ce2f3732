"""Runs a backlog, and proves on the way that what it dropped was not needed."""

from collections.abc import Callable, Hashable, Sequence
from itertools import takewhile

from replayer.device.device import Device
from replayer.objects import operations as ops
from replayer.objects.buffers import Span
from replayer.timeline import effects
from replayer.timeline.backlog import Due
from replayer.timeline.effects import Guess
from replayer.timeline.events import Omission

_STEPS_BETWEEN_REPORTS = 64


class WrongTurnError(Exception):
    """Dropped work was needed after all, so memory is not as it should be."""

    def __init__(self, kind: Hashable | None) -> None:
        self.kind = kind
        """Of the guess; None if work that is sure to replace bytes could not run."""


def run_backlog(device: Device, steps: Sequence[Due], progress: Callable[[int], None]) -> list[Omission]:
    omissions: list[Omission] = []
    device.expect(due.work for due in steps)
    for index, due in enumerate(steps):
        if index % _STEPS_BETWEEN_REPORTS == 0 or due.guesses:
            progress(due.frame)
        for guess in due.guesses:
            if not _replaces(device, _until_read(steps, index, guess), guess.spans):
                raise WrongTurnError(guess.kind)
        device.execute(due.work, due.event)
        if due.relied_on and any(event == due.event for event, _ in device.problems):
            raise WrongTurnError(None)
        if index + 1 == len(steps) or steps[index + 1].frame != due.frame:
            device.finish()
            omissions += (Omission(due.frame, *problem) for problem in sorted(device.problems))
            device.problems.clear()
    return omissions


def _overlap(some: Sequence[Span], others: Sequence[Span]) -> bool:
    return any(
        a.memory == b.memory and a.offset < b.offset + b.size and b.offset < a.offset + a.size
        for a in some
        for b in others
    )


def _until_read(steps: Sequence[Due], first: int, guess: Guess) -> list[Due]:
    """The dispatch, or the part of the pass, that must have replaced the bytes."""
    start = steps[first].work

    def belongs(due: Due) -> bool:
        subpass = due.work.context.subpass
        is_within = isinstance(start.operation, ops.Boundary) and subpass in start.operation.render_pass.subpasses
        if due.frame != steps[first].frame or not (due is steps[first] or is_within):
            return False
        return effects.written_by(due.work) is not None and not _overlap(effects.read_by(due.work), guess.spans)

    return list(takewhile(belongs, map(steps.__getitem__, range(first, len(steps)))))


def _replaces(device: Device, steps: Sequence[Due], spans: Sequence[Span]) -> bool:
    """As the steps do not read those bytes, one that ends the same after two different fills was written."""
    device.finish()
    written = {*spans, *(span for due in steps for span in effects.written_by(due.work) or ())}
    saved, problems, results = {span: device.memory.bytes_of(span).copy() for span in written}, len(device.problems), []
    for fill in (0, 0xFF):
        for span in spans:
            device.put(span, fill)
        for due in steps:
            device.execute(due.work, due.event)
        device.finish()
        results.append([device.memory.bytes_of(span).tobytes() for span in spans])
        for span, data in saved.items():
            device.put(span, data)
    del device.problems[problems:]
    return results[0] == results[1]
