"""What a frame produces, by the definitions in docs/commands.md: its read-backs and its output."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from replayer.errors import ReplayError, attempt
from replayer.objects import operations as ops
from replayer.objects.accesses import has_side_effects, writes_of
from replayer.objects.buffers import Span
from replayer.objects.images import Surface, surface_of
from replayer.objects.passes import COLOR
from replayer.timeline.events import FramePlan
from vkcapture.format import CaptureReader

_MAPS = ("vkMapMemory", "vkMapMemory2", "vkMapMemory2KHR")


class MappedMemories:
    """Whether the program ever maps an allocation. It reads no further ahead than it must."""

    def __init__(self, reader: CaptureReader) -> None:
        self._reader = reader
        self._mapped: set[int] = set()
        self._rewind()

    def _rewind(self) -> None:
        self._calls = self._reader.calls()
        self._unseen = sum(self._reader.command_counts.get(name, 0) for name in _MAPS)

    def __contains__(self, memory: int) -> bool:
        try:
            return self._find(memory)
        except KeyboardInterrupt:
            self._rewind()  # It may have ended the generator.
            raise

    def _find(self, memory: int) -> bool:
        while memory not in self._mapped and self._unseen > 0 and (call := next(self._calls, None)):
            if call.name in _MAPS:
                self._unseen -= 1
                self._mapped.add(getattr(getattr(call.args, "pMemoryMapInfo", call.args), "memory", 0))
        return memory in self._mapped


@dataclass(frozen=True)
class Results:
    output: Surface | None
    output_event: int
    """The event after which the output is as the frame left it."""
    read_backs: dict[Span, int]
    """Each with the last event that writes it."""


def written_by(work: ops.Work) -> list[Span | Surface]:
    """Work that cannot be analysed cannot run either, and is reported there."""
    written = attempt(lambda: list(writes_of(work)))
    return [] if isinstance(written, ReplayError) else written


def _read_back(written: Span | Surface, mapped: MappedMemories) -> Span | None:
    if isinstance(written, Surface):
        if not (written.image.linear and written.image.memory):
            return None
        written = written.image.span(written.aspect, written.level)
    return written if written.memory.host_visible and written.memory.id in mapped else None


def _copied_images(operation: ops.Operation) -> Iterator[tuple[Surface, Span | Surface]]:
    if isinstance(operation, ops.Blit):
        yield from ((region.source, region.target) for region in operation.regions)
    elif isinstance(operation, ops.Copy | ops.ResolveImage):
        for (source, _), target in zip(operation.regions, writes_of(ops.Work(operation)), strict=True):
            if isinstance(source, ops.Box):
                yield source.surface, target


def results_of(plan: FramePlan, mapped: MappedMemories) -> Results:
    read_backs: dict[Span, int] = {}
    candidates: dict[int, tuple[Surface, int]] = {}
    """By rank: presented, copied into a read-back, drawn or stored to."""
    harmless: set[int] = set()
    """By their identity, the states whose shaders write nothing."""
    for step in plan.steps:
        if step.work is None:
            continue
        operation = step.work.operation
        if isinstance(operation, ops.Draw) and step.work.context.feedback is None:
            if id(operation.state) in harmless:
                continue
            if attempt(partial(has_side_effects, operation.state)) is False:
                harmless.add(id(operation.state))
        written = written_by(step.work)
        read_backs.update((span, step.event) for each in written if (span := _read_back(each, mapped)))
        if isinstance(operation, ops.Present) and operation.images:
            candidates[0] = surface_of(operation.images[0], COLOR, 0), step.event
        for source, target in _copied_images(operation):
            if _read_back(target, mapped):
                candidates[1] = source, step.event
        if isinstance(operation, ops.Boundary | ops.Draw | ops.Dispatch):
            for each in written:
                if isinstance(each, Surface) and each.aspect == COLOR:
                    candidates[2] = each, step.event
    output, event = candidates[min(candidates)] if candidates else (None, len(plan.events))
    return Results(output, event, read_backs)
