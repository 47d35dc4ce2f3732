"""All of a draw that does not depend on its range or its push constants. It is worked out once, and serves again."""

from collections.abc import Hashable
from ctypes import addressof
from dataclasses import dataclass

from replayer.device import packets
from replayer.device.batch import Batch
from replayer.device.machine import Machine
from replayer.device.packets import Template
from replayer.device.resources import Level, ShaderResources
from replayer.kernels import abi
from replayer.kernels.fragment.state import LocalRead
from replayer.objects.operations import Draw, Work


@dataclass(frozen=True, eq=False, slots=True)
class Prepared:
    template: Template
    record: bytes
    levels: frozenset[Level]
    """Those that it reads through descriptors."""
    problems: tuple[str, ...]
    index_count: int


class Preparer:
    def __init__(self, machine: Machine, resources: ShaderResources) -> None:
        self._machine, self._resources = machine, resources

    def prepare(self, draw: Draw, work: Work, batch: Batch) -> Prepared:
        context = work.context
        # Equal states are nearly always one object, and hashing one takes longer than all the rest of a draw.
        key: Hashable = (
            id(draw.state), draw.vertex_buffers, draw.indices, draw.meshes, work.sets, batch.shape,
            not context.queries, context.feedback is None, context.addresses, context.probing, draw.has_few_vertices,
        )  # fmt: skip
        found: tuple[Prepared, Draw] | None = self._machine.remembered.get(key)
        if found is None:
            found = self._machine.remembered[key] = self._make(draw, work, batch), draw
        return found[0]

    def reading_tiles(self, draw: Draw, work: Work, batch: Batch, plain: Prepared) -> Prepared:
        """For a draw that reads attachments which it also draws to."""
        shader, used = draw.state.fragment_shader, packets.attachments_of(plain.template, batch.subpass)
        reads = packets.local_reads_of(shader, work.sets, batch.subpass, used) if shader else ()
        return self._machine.remember((plain, reads), lambda: self._make(draw, work, batch, local_reads=reads))

    def _make(self, draw: Draw, work: Work, batch: Batch, local_reads: tuple[LocalRead, ...] = ()) -> Prepared:
        machine, context = self._machine, work.context
        variant = packets.variant_of(machine, draw, context)._replace(local_reads=local_reads)
        template = packets.template_for(machine, draw, batch.targets, batch.bounds, variant)
        record = abi.Draw.from_buffer_copy(template.record)
        tables = [self._resources.bindings(shader, work.sets) for _, shader in template.shaders]
        for (at, _), table in zip(template.shaders, tables, strict=True):
            link = record.fragment if at is None else record.links[at]
            link.resources = self._resources.record(table, b"", context.addresses, 0, 0)
        record.vertex_input = addressof(packets.vertex_input_for(machine, draw.state, draw.vertex_buffers))
        record.indices = machine.zeros
        if draw.indices and draw.indices.span:
            record.indices = machine.memory.address(draw.indices.span)
            record.index_count = min(draw.indices.span.size // variant.index_bytes, 2**32 - 1)
        if variant.feedback:
            record.feedback = machine.memory.address(packets.FEEDBACK_STATE)
        levels = frozenset().union(*(table.levels for table in tables))
        problems = tuple(problem for table in tables for problem in table.problems)
        return Prepared(template, bytes(record), levels, problems, record.index_count)
