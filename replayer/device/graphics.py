"""Collects draws into batches, and decides where a batch must end for results to keep one order."""

from ctypes import addressof

import numpy as np

from replayer.device import packets
from replayer.device.batch import Batch, run_batch
from replayer.device.machine import FAULTS, Machine
from replayer.device.memory import address_of
from replayer.device.resources import ShaderResources, Table
from replayer.errors import InvalidError, ReplayError
from replayer.kernels import abi
from replayer.objects.operations import Draw, DrawRange, Work
from replayer.shader.abi import Status

_MAX_DRAWS = 4096
MAX_CHUNKS = 1 << 22
"""For one draw: about a thousand million primitives."""

Problems = list[tuple[int, str]]
"""Each with its event."""


class Graphics:
    def __init__(self, machine: Machine, resources: ShaderResources, problems: Problems) -> None:
        self._machine, self._resources, self._problems = machine, resources, problems
        self._batch: Batch | None = None

    def discard(self) -> None:
        self._batch = None

    def flush(self, *, in_order: bool = False) -> None:
        batch, self._batch = self._batch, None
        if batch is None or not batch.draws:
            return
        try:
            run_batch(self._machine, batch, 1 if in_order else self._machine.pool.threads)
        except ReplayError as error:
            self._problems += ((event, str(error)) for event, _ in batch.draws)
        self._problems += ((event, FAULTS[Status(draw.status)]) for event, draw in batch.draws if draw.status)

    def _batch_for(self, work: Work) -> Batch:
        subpass = work.context.subpass
        if subpass is None:
            raise InvalidError("the draw is outside a render pass")
        batch = self._batch
        if batch is None or batch.subpass is not subpass or len(batch.draws) >= _MAX_DRAWS or batch.chunks > MAX_CHUNKS:
            self.flush()
            batch = self._batch = Batch(subpass)
        return batch

    def draw(self, draw: Draw, work: Work, event: int) -> None:
        batch, context = self._batch_for(work), work.context
        template = packets.template_for(self._machine, draw, batch.targets, batch.bounds, context.occlusion is not None)
        tables = [self._resources.bindings(shader, work.sets) for _, shader in template.shaders]
        attachments = packets.attachments_of(template, batch.subpass)
        written = {(each.view.image.id, each.view.first_level) for each, writes in attachments.items() if writes}
        # Tiles are written back at different times, so an attachment that is also read must not change under a batch.
        in_order = template.has_side_effects or any(not written.isdisjoint(table.levels) for table in tables)
        if (
            in_order
            or not written.isdisjoint(batch.read)
            or any(not batch.written.isdisjoint(t.levels) for t in tables)
        ):
            self.flush()
            batch = self._batch_for(work)
        shared = self._shared_record(template, tables, draw, work)
        for attachment, writes in attachments.items():
            batch.attachments[attachment] = writes or batch.attachments.get(attachment, False)
        batch.written |= written
        for table in tables:
            batch.read |= table.levels
            self._problems += ((event, problem) for problem in table.problems)
        for draw_index, part in enumerate(packets.ranges_of(self._machine, draw)):
            shared.draw_index = draw_index
            self._add(batch, self._set_range(batch, shared, template, draw, part), event)
        if in_order:
            self.flush(in_order=True)

    def _shared_record(self, template: packets.Template, tables: list[Table], draw: Draw, work: Work) -> abi.Draw:
        machine, record = self._machine, abi.Draw.from_buffer_copy(template.record)
        for (at, _), table in zip(template.shaders, tables, strict=True):
            link = record.fragment if at is None else record.links[at]
            link.resources = self._resources.record(table, draw.push_constants, work.context.addresses)
        record.vertex_input = addressof(packets.vertex_input_for(machine, draw.state, draw.vertex_buffers))
        record.indices = machine.zeros
        if draw.indices and draw.indices.span:
            record.indices = machine.memory.address(draw.indices.span)
            record.index_count = min(draw.indices.span.size // draw.indices.bytes_each, 2**32 - 1)
        if work.context.occlusion:
            record.samples_passed = machine.memory.address(work.context.occlusion)
        return record

    def _set_range(
        self, batch: Batch, record: abi.Draw, template: packets.Template, draw: Draw, part: DrawRange
    ) -> abi.Draw:
        record.first, record.vertex_offset = part.first, part.vertex_offset
        record.instances, record.first_instance = part.instances, part.first_instance
        record.primitives = template.kernels.shape.count(part.vertices)
        if draw.indices and draw.state.primitive_restart_enable:
            size, span = draw.indices.bytes_each, draw.indices.span
            data = self._machine.memory.bytes_of(span) if span else np.zeros(0, np.uint8)
            indices = data[: len(data) & -size].view(f"<u{size}")[part.first : part.first + part.vertices]
            strips = packets.strips_of(indices, template.kernels.shape)
            record.strips, record.primitives = address_of(strips), len(strips)
            batch.keep_alive.append(strips)
        return record

    def _add(self, batch: Batch, shared: abi.Draw, event: int) -> None:
        """Once for each view."""
        chunks = -(-shared.primitives * shared.instances // abi.CHUNK_PRIMITIVES)
        for view in (batch.subpass.drawn_layers if batch.subpass.view_mask else (0,)) if chunks else ():
            if batch.chunks + chunks > 2 * MAX_CHUNKS:
                raise InvalidError(f"the draw has more than {MAX_CHUNKS * abi.CHUNK_PRIMITIVES} primitives")
            record = abi.Draw.from_buffer_copy(shared)
            record.view = view
            batch.draws.append((event, record))
            batch.chunk_ends.append(batch.chunks + chunks)
