"""Collects draws into batches, and decides where a batch must end for results to keep one order."""

import ctypes
import math
from ctypes import addressof
from dataclasses import replace
from itertools import groupby, islice

import numpy as np

from replayer.device import packets, queries, ranges
from replayer.device.batch import Batch, Packet, run_batch
from replayer.device.ledgers import IndexOverrun
from replayer.device.machine import Machine
from replayer.device.memory import address_of
from replayer.device.resources import ShaderResources, Table
from replayer.device.specialise import Variant
from replayer.errors import InvalidError, ReplayError
from replayer.kernels import abi
from replayer.kernels.geometry.mesh import MAX_WORKGROUPS
from replayer.objects.buffers import Memory, Span
from replayer.objects.operations import Box, Draw, DrawRange, Feedback, Work
from replayer.objects.state import element
from replayer.shader.abi import FEEDBACK_BUFFERS, Meter, Status
from replayer.shader.work import DRAW_STEPS, PRIMITIVE_STEPS
from vkcapture.format.limits import FIXED

_MAX_DRAWS = 4096
MAX_CHUNKS = 1 << 22
"""For one draw: about a thousand million primitives."""

_FeedbackBuffers = abi.FeedbackBuffer * FEEDBACK_BUFFERS
_FEEDBACK_STATE = Span(Memory(0, ctypes.sizeof(_FeedbackBuffers)), 0, ctypes.sizeof(_FeedbackBuffers), 0)
"""How far transform feedback has got lies in device memory, so that checkpoints hold it."""

Problems = list[tuple[int, str]]
"""Each with its event."""


def _workgroups(counts: tuple[int, ...]) -> int:
    if math.prod(counts) > MAX_WORKGROUPS:
        raise InvalidError(f"the draw has more than {MAX_WORKGROUPS} workgroups; {FIXED}")
    return math.prod(counts)


def _is_spent(packet: Packet) -> bool:
    return bool(Meter.from_address(packet.record.meter).left < 0)


class Graphics:
    def __init__(self, machine: Machine, resources: ShaderResources, problems: Problems) -> None:
        self._machine, self._resources, self._problems = machine, resources, problems
        self._batch: Batch | None = None

    def _feedback(self) -> "ctypes.Array[abi.FeedbackBuffer]":
        self._machine.memory.note_write(_FEEDBACK_STATE)
        return _FeedbackBuffers.from_address(self._machine.memory.address(_FEEDBACK_STATE))

    def switch_feedback(self, operation: Feedback) -> None:
        memory = self._machine.memory
        for number, record in enumerate(self._feedback()):
            buffer, counter = (element(spans, number, None) for spans in (operation.buffers, operation.counters))
            word = memory.bytes_of(counter).view("<u4") if counter else np.zeros(1, np.uint32)
            if operation.begins:
                record.offset = int(word[0])
            elif buffer:
                word[0] = record.offset & 0xFFFF_FFFF

    def discard(self) -> None:
        self._batch = None

    def flush(self, *, in_order: bool = False) -> None:
        batch, self._batch = self._batch, None
        if batch is None or not batch.draws:
            return
        for attachment, written in batch.attachments.items():
            if written:
                self._machine.memory.note_write(attachment.surface)
        self._run(batch, 1 if in_order or batch.observed else self._machine.pool.threads)

    def _run(self, batch: Batch, threads: int) -> None:
        try:
            run_batch(self._machine, batch, threads)
        except ReplayError as error:
            if error is self._machine.watch.cause:
                raise
            self._problems += ((packet.event, str(error)) for packet in batch.draws)
        spent = next((at for at, each in enumerate(batch.draws) if each.record.status and _is_spent(each)), None)
        while spent and batch.draws[spent - 1].record.meter == batch.draws[spent].record.meter:
            spent -= 1
        for event, record, active in batch.draws[:spent]:
            if batch.observed:
                self._machine.probes.counts += record.counters
            if ledger := self._machine.ledger:
                ledger.samples_passed[event] += record.counters[abi.Counter.SAMPLES_PASSED]
            if record.status:
                self._problems.append((event, self._machine.fault(Status(record.status))))
            queries.add_counts(self._machine.memory, active, record.counters)
        if spent is not None:
            self._give_up(batch, spent, threads)

    def _give_up(self, batch: Batch, first: int, threads: int) -> None:
        """Where threads stop a draw depends on timing. So the render area becomes zeros, and later draws run again."""
        machine, sizes = self._machine, np.diff([0, *batch.chunk_ends]).tolist()
        self._problems.append((batch.draws[first].event, machine.fault(Status.TOO_MUCH_WORK)))
        for attachment in batch.subpass.targets():
            machine.memory.note_write(attachment.surface)
            machine.memory.blocks(Box(attachment.surface, *batch.bounds))[...] = 0
        events = groupby(zip(batch.draws[first:], sizes[first:], strict=True), lambda each: each[0].record.meter)
        for meter, parts in islice(events, 1, None):
            again = replace(batch, draws=[], chunk_ends=[])
            Meter.from_address(meter).left = batch.steps_left[meter]
            for packet, chunks in parts:
                packet.record.status = 0
                packet.record.counters[abi.Counter.INPUT_VERTICES + 1 :] = [0] * (abi.Counter.COUNT - 1)
                again.draws.append(packet)
                again.chunk_ends.append(again.chunks + chunks)
            self._run(again, threads)

    def _batch_for(self, work: Work) -> Batch:
        subpass = work.context.subpass
        if subpass is None:
            raise InvalidError("the draw is outside a render pass")
        batch = self._batch
        if batch is None or batch.subpass is not subpass or len(batch.draws) >= _MAX_DRAWS or batch.chunks > MAX_CHUNKS:
            self.flush()
            batch = self._batch = Batch(subpass, work.context.probing is not None)
        return batch

    def draw(self, draw: Draw, work: Work, event: int) -> None:
        batch, context = self._batch_for(work), work.context
        index_bytes = draw.indices.bytes_each if draw.indices else 0
        variant = Variant(
            draw.meshes,
            index_bytes,
            bool(context.queries or self._machine.ledger),
            context.feedback is not None,
            context.probing or abi.Probing.NONE,
        )
        template = packets.template_for(self._machine, draw, batch.targets, batch.bounds, variant)
        tables = [self._resources.bindings(shader, work.sets) for _, shader in template.shaders]
        attachments = packets.attachments_of(template, batch.subpass)
        written = {(each.view.image.id, each.view.first_level) for each, writes in attachments.items() if writes}
        # Tiles are written back at different times, so an attachment that is also read must not change under a batch.
        feeds_back = any(not written.isdisjoint(table.levels) for table in tables)
        if feeds_back and draw.state.fragment_shader:
            reads = packets.local_reads_of(draw.state.fragment_shader, work.sets, batch.subpass, attachments)
            template = packets.template_for(
                self._machine, draw, batch.targets, batch.bounds, variant._replace(local_reads=reads)
            )
        in_order = template.in_order or feeds_back
        if (
            in_order
            or not written.isdisjoint(batch.read)
            or any(not batch.written.isdisjoint(t.levels) for t in tables)
        ):
            self.flush()
            batch = self._batch_for(work)
        batch.keep_alive.append(meter := self._machine.new_meter())
        shared = self._shared_record(template, tables, draw, work, event, addressof(meter))
        for attachment, writes in attachments.items():
            batch.attachments[attachment] = writes or batch.attachments.get(attachment, False)
        batch.written |= written
        batch.workgroup_bytes = max(batch.workgroup_bytes, template.workgroup_bytes)
        for table in tables:
            batch.read |= table.levels
            self._problems += ((event, problem) for problem in table.problems)
        for draw_index, part in ranges.ranges_of(self._machine.memory, draw):
            shared.draw_index = draw_index
            if draw.meshes:
                shared.workgroups, shared.primitives, shared.instances = part, _workgroups(part), 1
            else:
                self._set_range(batch, shared, template, draw, DrawRange._make(part))
            self._add(batch, Packet(event, shared, context.queries), meter)
        if in_order:
            self.flush(in_order=True)

    def _shared_record(
        self, template: packets.Template, tables: list[Table], draw: Draw, work: Work, event: int, meter: int
    ) -> abi.Draw:
        machine, record = self._machine, abi.Draw.from_buffer_copy(template.record)
        for (at, _), table in zip(template.shaders, tables, strict=True):
            link = record.fragment if at is None else record.links[at]
            link.resources = self._resources.record(table, draw.push_constants, work.context.addresses, event, meter)
        record.event, record.meter = event, meter
        record.vertex_input = addressof(packets.vertex_input_for(machine, draw.state, draw.vertex_buffers))
        record.indices = machine.zeros
        if draw.indices and draw.indices.span:
            record.indices = machine.memory.address(draw.indices.span)
            record.index_count = min(draw.indices.span.size // draw.indices.bytes_each, 2**32 - 1)
        if work.context.feedback is not None:
            record.feedback = addressof(self._feedback())
            for number, target in enumerate(self._feedback()):
                span = element(work.context.feedback, number, None)
                target.data, target.size = (machine.memory.address(span), span.size) if span else (machine.zeros, 0)
        return record

    def _set_range(
        self, batch: Batch, record: abi.Draw, template: packets.Template, draw: Draw, part: DrawRange
    ) -> None:
        record.first, record.vertex_offset = part.first, part.vertex_offset
        record.instances, record.first_instance = part.instances, part.first_instance
        record.primitives = template.kernels.shape.count(part.vertices)
        record.counters[abi.Counter.INPUT_VERTICES] = part.vertices * part.instances
        if draw.indices and draw.state.primitive_restart_enable:
            size, span = draw.indices.bytes_each, draw.indices.span
            data = self._machine.memory.bytes_of(span) if span else np.zeros(0, np.uint8)
            indices = data[: len(data) & -size].view(f"<u{size}")[part.first : part.first + part.vertices]
            strips = ranges.strips_of(indices, template.kernels.shape)
            record.strips, record.primitives = address_of(strips), len(strips)
            batch.keep_alive.append(strips)
        if (ledger := self._machine.ledger) and draw.indices and part.vertices and part.instances:
            present = max(record.index_count - part.first, 0)
            if present < part.vertices:
                shaded = record.primitives > template.kernels.shape.count(present) and not record.strips
                ledger.overruns.setdefault(
                    record.event, IndexOverrun(record.draw_index, part, record.index_count, shaded)
                )

    def _add(self, batch: Batch, packet: Packet, meter: Meter) -> None:
        """Once for each view."""
        shared = packet.record
        chunks = -(-shared.primitives * shared.instances // shared.chunk_size)
        for view in (batch.subpass.drawn_layers if batch.subpass.view_mask else (0,)) if chunks else ():
            left = meter.left - DRAW_STEPS - shared.primitives * shared.instances * PRIMITIVE_STEPS
            if left < 0:
                raise InvalidError(self._machine.fault(Status.TOO_MUCH_WORK))
            meter.left = batch.steps_left[shared.meter] = left
            if batch.chunks + chunks > 2 * MAX_CHUNKS:
                raise InvalidError(f"the draw has more than {MAX_CHUNKS * shared.chunk_size} primitives; {FIXED}")
            record = abi.Draw.from_buffer_copy(shared)
            record.view = view
            batch.draws.append(packet._replace(record=record))
            batch.chunk_ends.append(batch.chunks + chunks)
