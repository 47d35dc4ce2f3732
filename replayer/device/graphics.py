"""Collects draws into batches, and decides where a batch must end for results to keep one order."""

import ctypes
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from replayer.device import packets, queries, ranges
from replayer.device.batch import MAX_CHUNKS, Batch, run_batch
from replayer.device.clears import WaitingClears
from replayer.device.draw_list import Records, pack_own
from replayer.device.ledgers import IndexOverrun
from replayer.device.machine import Machine
from replayer.device.memory import address_of
from replayer.device.prepared import Prepared, Preparer
from replayer.device.resources import ShaderResources
from replayer.errors import InvalidError, ReplayError
from replayer.kernels import abi
from replayer.kernels.geometry.mesh import MAX_WORKGROUPS
from replayer.kernels.geometry.topology import Shape
from replayer.objects.buffers import Span
from replayer.objects.operations import Box, Context, Draw, DrawRange, Feedback, Indices, Work
from replayer.objects.state import element
from replayer.shader.abi import Status
from replayer.shader.work import DRAW_STEPS, PRIMITIVE_STEPS
from vkcapture.format.limits import FIXED

Problems = list[tuple[int, str]]
"""Each with its event."""


def _workgroups(counts: Sequence[int]) -> int:
    if math.prod(counts) > MAX_WORKGROUPS:
        raise InvalidError(f"the draw has more than {MAX_WORKGROUPS} workgroups; {FIXED}")
    return math.prod(counts)


class Graphics:
    def __init__(self, machine: Machine, resources: ShaderResources, problems: Problems) -> None:
        self._machine, self._resources, self._problems = machine, resources, problems
        self._preparer = Preparer(machine, resources)
        self.clears = WaitingClears(machine.memory)
        self._batch: Batch | None = None
        self._steps_left = 0
        """To the event in hand."""

    def _feedback(self) -> "ctypes.Array[abi.FeedbackBuffer]":
        self._machine.memory.note_write(packets.FEEDBACK_STATE)
        return packets.FeedbackBuffers.from_address(self._machine.memory.address(packets.FEEDBACK_STATE))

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
        self.clears.discard()

    def flush(self, *, in_order: bool = False) -> None:
        self._end_batch(in_order=in_order)
        self.clears.run()

    def _end_batch(self, *, in_order: bool = False) -> None:
        batch, self._batch = self._batch, None
        if batch is None or not batch.draws.rows:
            return
        for attachment, written in batch.attachments.items():
            if written:
                self._machine.memory.note_write(attachment.surface)
        self._run(batch, range(len(batch.draws.rows)), 1 if in_order or batch.observed else self._machine.pool.threads)

    def _run(self, batch: Batch, rows: range, threads: int) -> None:
        machine = self._machine
        records = Records(batch.draws.rows[rows.start : rows.stop], machine.watch.address)
        try:
            run_batch(machine, batch, records, threads, self.clears)
        except ReplayError as error:
            if error is machine.watch.cause:
                raise
            self._problems += ((event, str(error)) for event in records.events.tolist())
        spent = records.first_spent()
        self._take_results(batch, records, rows[:spent])
        if spent < records.count:
            self._give_up(batch, int(records.events[spent]))
            for start, end in pairwise(np.unique(records.ends[spent:]).tolist()):
                self._run(batch, rows[start:end], threads)

    def _take_results(self, batch: Batch, records: Records, rows: range) -> None:
        machine, events, counters = self._machine, records.events[: len(rows)], records.counters[: len(rows)]
        for at in records.statuses[: len(rows)].nonzero()[0].tolist():
            self._problems.append((int(events[at]), machine.fault(Status(records.statuses[at]))))
        for row, active in batch.draws.queries.items():
            if row in rows:
                queries.add_counts(machine.memory, active, counters[row - rows.start].tolist())
        if batch.observed:
            machine.probes.counts += counters.sum(axis=0)
        if ledger := machine.ledger:
            for event, samples in zip(events.tolist(), counters[:, abi.Counter.SAMPLES_PASSED].tolist(), strict=True):
                ledger.samples_passed[event] += samples

    def _give_up(self, batch: Batch, event: int) -> None:
        """Where threads stop a draw depends on timing. So the render area becomes zeros, and later draws run again."""
        machine = self._machine
        self._problems.append((event, machine.fault(Status.TOO_MUCH_WORK)))
        for attachment in batch.subpass.targets():
            machine.memory.note_write(attachment.surface)
            machine.memory.blocks(Box(attachment.surface, *batch.bounds))[...] = 0

    def _new_batch(self, work: Work) -> Batch:
        if work.context.subpass is None:
            raise InvalidError("the draw is outside a render pass")
        self._end_batch()
        self._batch = Batch(work.context.subpass, work.context.probing is not None, self._machine)
        return self._batch

    def draw(self, draw: Draw, work: Work, event: int) -> bool:
        """Says whether it changes nothing but attachments."""
        batch, context = self._batch, work.context
        if batch is None or batch.subpass is not context.subpass or batch.is_full:
            batch = self._new_batch(work)
        prepared, in_order = self._preparer.prepare(draw, work, batch), False
        # What has joined a batch before is in conflict with nothing in it.
        if prepared.template not in batch.templates or prepared.levels not in batch.level_sets:
            batch, prepared, in_order = self._admit(batch, prepared, draw, work)
        if prepared.problems:
            self._problems += ((event, problem) for problem in prepared.problems)
        self._steps_left = self._machine.limits.work
        for draw_index, part in ranges.ranges_of(self._machine.memory, draw):
            self._add(batch, prepared, draw, context, event, draw_index, part)
        if in_order:
            self.flush(in_order=True)
        return not (in_order or context.queries)

    def _admit(self, batch: Batch, prepared: Prepared, draw: Draw, work: Work) -> tuple[Batch, Prepared, bool]:
        """Ends the batch if the draw cannot join it, and says whether the draw must run alone and in order."""
        self._resources.refresh(prepared.levels)
        attachments = packets.attachments_of(prepared.template, batch.subpass)
        written = {(each.view.image.id, each.view.first_level) for each, writes in attachments.items() if writes}
        # Tiles are written back at different times, so an attachment that is also read must not change under a batch.
        if feeds_back := not written.isdisjoint(prepared.levels):
            prepared = self._preparer.reading_tiles(draw, work, batch, prepared)
        in_order = prepared.template.in_order or feeds_back
        if in_order or not written.isdisjoint(batch.read) or not batch.written.isdisjoint(prepared.levels):
            batch = self._new_batch(work)
        for attachment, writes in attachments.items():
            batch.attachments[attachment] = writes or batch.attachments.get(attachment, False)
        batch.written |= written
        batch.read |= prepared.levels
        batch.workgroup_bytes = max(batch.workgroup_bytes, prepared.template.workgroup_bytes)
        if not in_order:
            batch.templates.add(prepared.template)
            batch.level_sets.add(prepared.levels)
        if work.context.feedback is not None:
            self._aim_feedback(work.context.feedback)
        return batch, prepared, in_order

    def _aim_feedback(self, spans: Sequence[Span | None]) -> None:
        machine = self._machine
        for number, target in enumerate(self._feedback()):
            span = element(spans, number, None)
            target.data, target.size = (machine.memory.address(span), span.size) if span else (machine.zeros, 0)

    def _add(
        self,
        batch: Batch,
        prepared: Prepared,
        draw: Draw,
        context: Context,
        event: int,
        index: int,
        part: Sequence[int],
    ) -> None:
        """Once for each view."""
        kernels, strips, draws = prepared.template.kernels, 0, batch.draws
        if draw.meshes:
            (x, y, z), primitives = part, _workgroups(part)
            vertices, instances, first, vertex_offset, first_instance = 0, 1, 0, 0, 0
        else:
            vertices, instances, first, vertex_offset, first_instance = part
            primitives, x, y, z = kernels.shape.count(vertices), 0, 0, 0
            if draw.indices and draw.state.primitive_restart_enable:
                strips, primitives = self._strips(batch, draw.indices, kernels.shape, first, vertices)
            ledger, present = self._machine.ledger, prepared.index_count - first
            if ledger and draw.indices and instances and max(present, 0) < vertices:
                shaded = primitives > kernels.shape.count(present) and not strips
                overrun = IndexOverrun(index, DrawRange._make(part), prepared.index_count, shaded)
                ledger.overruns.setdefault(event, overrun)
        chunks = -(-primitives * instances // kernels.chunk_size)
        for view in batch.views if chunks else ():
            self._steps_left -= DRAW_STEPS + primitives * instances * PRIMITIVE_STEPS
            if self._steps_left < 0:
                raise InvalidError(self._machine.fault(Status.TOO_MUCH_WORK))
            if draws.chunks + chunks > 2 * MAX_CHUNKS:
                raise InvalidError(f"the draw has more than {MAX_CHUNKS * kernels.chunk_size} primitives; {FIXED}")
            own = pack_own(
                first, vertex_offset & 0xFFFF_FFFF, first_instance, primitives, instances, x, y, z,
                index, view, event, strips, vertices * instances,
            )  # fmt: skip
            if context.queries:
                draws.queries[len(draws.rows)] = context.queries
            draws.chunks += chunks
            draws.rows.append((prepared.record, own, draw.push_constants, chunks, self._steps_left))

    def _strips(self, batch: Batch, indices: Indices, shape: Shape, first: int, count: int) -> tuple[int, int]:
        """Their address, and the number of primitives."""
        span, size = indices
        data = self._machine.memory.bytes_of(span) if span else np.zeros(0, np.uint8)
        strips = ranges.strips_of(data[: len(data) & -size].view(f"<u{size}")[first : first + count], shape)
        batch.keep_alive.append(strips)
        return address_of(strips), len(strips)
