"""What the program shows or reads, and how two replays differ there."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.checks.checker import Setting
from replayer.checks.findings import Affected
from replayer.device.device import Device
from replayer.device.memory import Bytes
from replayer.device.texels import field_bits
from replayer.errors import ReplayError, attempt
from replayer.objects import operations as ops
from replayer.objects.buffers import Buffer, Span
from replayer.objects.images import Image, surface_of
from replayer.objects.passes import COLOR
from replayer.timeline.events import FramePlan
from replayer.timeline.results import results_of
from replayer.timeline.undefined.attachments import whole
from replayer.timeline.undefined.sites import HIGH_BYTE, HIGH_COUNT_BYTE
from vkcapture.schema.enums import AttachmentStoreOp

_ALPHA = 3
_SHOWING = ("vkQueuePresent", "vkCmdCopyImageToBuffer", "vkCopyImageToMemory")


class Sink(NamedTuple):
    kind: Literal["presented", "read back", "drawn"]
    event: int
    part: ops.Box | Span
    copied: bool = False
    """From another buffer, byte for byte."""
    packed: ops.Packed | None = None
    """Where in a buffer the box was copied to."""

    def contents(self, device: Device) -> Bytes:
        if isinstance(self.part, Span):
            return device.memory.bytes_of(self.part)
        blocks = device.memory.blocks(self.part)
        return device.transfers.shaped(self.packed, blocks.shape) if self.packed else blocks

    def difference(self, low: Bytes, high: Bytes) -> NDArray[np.bool_] | None:
        """By row and column, or by byte. None if there is none that the program could mind."""
        if are_equal(low, high):
            return None
        differs = low ^ high
        if isinstance(self.part, Span):
            # Gaps that were never written may be copied along with the data around them.
            gaps = (low == 0) & ((high == HIGH_BYTE) | (high == HIGH_COUNT_BYTE))
            mask = (differs != 0) & ~gaps if self.copied and not gaps.all() else differs != 0
        else:
            format = self.part.surface.format
            texels = differs.reshape(*differs.shape[:-1], -1, format.block_bytes)
            if self.kind == "presented":
                shown = [field_bits(texels, each) for each in format.fields if each.channel != _ALPHA]
                texels = np.stack(shown, -1) != 0
            mask = texels.any((0, 1, 4))
        return np.asarray(mask) if mask.any() else None

    def affected(self, plan: FramePlan, mask: NDArray[np.bool_]) -> Affected:
        rows, columns = np.nonzero(np.atleast_2d(mask))
        if isinstance(self.part, ops.Box):
            id, unit = self.part.surface.image.id, "pixel"
            across, down, _ = self.part.surface.format.block_extent
            columns, rows = columns * across + self.part.x, rows * down + self.part.y
        else:
            id, unit = self.part.resource, "byte"
            columns = columns + self.part.offset - plan.resources[id].offset
        left, top, middle = int(columns.min()), int(rows.min()), len(rows) // 2
        box = (left, top, int(columns.max()) + 1 - left, int(rows.max()) + 1 - top)
        example = (int(columns[middle]), int(rows[middle]))
        return Affected(id, name_of(plan, plan.resources[id]), len(rows), box, example, unit)  # type: ignore[arg-type]


def name_of(plan: FramePlan, resource: Buffer | Image) -> str:
    return plan.names.get(resource.id) or f"{type(resource).__name__.lower()} {resource.id}"


def are_equal(first: Bytes, second: Bytes) -> bool:
    if first.shape[-1] % 8 == 0:
        first, second = first.view(np.uint64), second.view(np.uint64)
    return np.array_equal(first, second)


def sinks_of(plan: FramePlan, setting: Setting) -> list[Sink]:
    """In the order of their events."""
    found = attempt(lambda: sorted(_sinks(plan, setting), key=lambda sink: sink.event))
    return [] if isinstance(found, ReplayError) else found


def _sinks(plan: FramePlan, setting: Setting) -> Iterator[Sink]:
    results, reader = results_of(plan, setting.mapped), setting.reader
    for step in plan.steps:
        if step.work and isinstance(step.work.operation, ops.Present):
            images = step.work.operation.images
            yield from (Sink("presented", step.event, whole(surface_of(image, COLOR, 0))) for image in images)
    for span, event in results.read_backs.items():
        yield from _read_back(plan, span, event)
    # A program that never shows or reads anything has nothing but what it draws last.
    is_last = plan.number == reader.first_frame + reader.frame_count - 1
    if is_last and results.output and not results.read_backs:
        shows = any(name.startswith(_SHOWING) and count for name, count in reader.command_counts.items())
        render_pass = plan.events[results.output_event - 1].render_pass
        attachments = (
            [each for each in render_pass.attachments if each.surface == results.output] if render_pass else []
        )
        if not shows and all(each.store_op == AttachmentStoreOp.STORE for each in attachments):
            yield Sink("drawn", results.output_event, whole(results.output))


def _read_back(plan: FramePlan, span: Span, event: int) -> Iterator[Sink]:
    """As pixels where it can be, and then without the padding between their rows."""
    work, resource = plan.work_of(event), plan.resources.get(span.resource)
    operation = work.operation if work else None
    regions = operation.regions if isinstance(operation, ops.Copy) else ()
    pictures = [
        Sink("read back", event, source, packed=target)
        for source, target in regions
        if isinstance(source, ops.Box) and isinstance(target, ops.Packed) and target.source == span
    ]
    if pictures:
        yield from pictures
    elif isinstance(resource, Image):
        levels = (surface_of(resource, aspect, level) for aspect in resource.planes for level in range(resource.levels))
        for surface in levels:
            if resource.span(surface.aspect, surface.level) == span:
                yield Sink("read back", event, whole(surface))
    elif resource:
        yield Sink("read back", event, span, copied=bool(regions))
