"""From descriptor sets, push constants and device addresses to the records that a shader reads."""

import ctypes
from collections.abc import Sequence, Set
from ctypes import addressof
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from replayer.device.machine import Machine
from replayer.device.memory import address_of
from replayer.device.views import Views
from replayer.errors import ReplayError, attempt
from replayer.objects.accesses import binding_at
from replayer.objects.descriptors import Binding, BoundSet, Descriptor
from replayer.objects.images import ImageView
from replayer.objects.operations import Addresses
from replayer.shader import abi
from replayer.shader.program import Shader
from vkcapture.schema.enums import DescriptorType

_MAX_RANGE = 2**31 - 1

Level = tuple[int, int]
"""An image and one of its levels."""


@dataclass
class Table:
    """Native records, with what the device needs to know of them."""

    address: int
    count: int
    owner: object
    levels: set[Level] = field(default_factory=set)
    problems: set[str] = field(default_factory=set)


class ShaderResources:
    def __init__(self, machine: Machine, views: Views) -> None:
        self._machine, self._views = machine, views

    def record(
        self, table: Table, push_constants: bytes, addresses: Addresses | None, event: int, meter: int
    ) -> abi.Resources:
        machine = self._machine
        services = machine.remember(("services", addresses), partial(self._services, addresses))
        pushed = machine.remember(
            push_constants, lambda: ctypes.create_string_buffer(push_constants, len(push_constants) + abi.SLACK_BYTES)
        )
        return abi.Resources(services.address, table.address, addressof(pushed), event, meter)

    def bindings(self, shader: Shader, sets: Sequence[BoundSet | None]) -> Table:
        def make() -> Table:
            slots = shader.program.slots
            records = (abi.Binding * (len(slots) + 1))()
            table = Table(addressof(records), len(slots), records)
            records[-1].descriptors = self._machine.remember(
                ("binding", None), partial(self._descriptors, None)
            ).address
            for index, slot in enumerate(slots):
                found = binding_at(sets, slot)
                if found is None:
                    table.problems.add(f"nothing is bound at set {slot.set}, binding {slot.binding}")
                descriptors = self._machine.remember(("binding", found), partial(self._descriptors, found))
                records[index] = abi.Binding(descriptors.address, descriptors.count)
                table.levels |= descriptors.levels
                table.problems |= descriptors.problems
            return table

        table = self._machine.remember((shader, sets), make)
        self.refresh(table.levels)
        return table

    def refresh(self, levels: Set[Level]) -> None:
        """Before shaders read them."""
        self._views.decoded.refresh(levels)

    def _null(self) -> tuple[int, ...]:
        return self._machine.zeros, 0, addressof(self._views.null), addressof(self._views.null_sampler)

    def _descriptors(self, found: tuple[Binding, tuple[int, ...]] | None) -> Table:
        binding, offsets = found or (None, ())
        inline = binding is not None and binding.layout.type == DescriptorType.INLINE_UNIFORM_BLOCK
        # What lies past the last written descriptor is null anyway.
        count = 1 if inline else max(binding.descriptors, default=-1) + 1 if binding else 0
        records = np.full((count + 1, 4), self._null(), np.uint64)
        table = Table(address_of(records), count, records)
        if binding and inline:
            block = ctypes.create_string_buffer(binding.inline, binding.count + abi.SLACK_BYTES)
            records[0, :2], table.owner = (addressof(block), binding.count), (records, block)
        elif binding:
            for element, descriptor in binding.descriptors.items():
                made = attempt(partial(self._descriptor, descriptor, sum(offsets[element : element + 1])))
                if isinstance(made, ReplayError):
                    table.problems.add(f"a descriptor reads as null: {made}")
                    continue
                records[element] = made
                if isinstance(view := descriptor.view, ImageView):
                    table.levels.update((view.image.id, view.first_level + level) for level in range(view.levels))
        return table

    def _descriptor(self, descriptor: Descriptor, dynamic_offset: int) -> tuple[int, ...]:
        if descriptor.problem:
            raise descriptor.problem.with_traceback(None)
        data, size = self._machine.zeros, 0
        if descriptor.buffer:
            span = descriptor.buffer.span(descriptor.offset + dynamic_offset, min(descriptor.range, _MAX_RANGE))
            data, size = self._machine.memory.address(span), span.size
        view = self._views.of_view(descriptor.view) if descriptor.view else self._views.null
        sampler = self._views.of_sampler(descriptor.sampler) if descriptor.sampler else self._views.null_sampler
        return data, size, addressof(view), addressof(sampler)

    def _services(self, addresses: Addresses | None) -> Table:
        ranges = [[0, 0, self._machine.zeros]]
        for start, buffer in sorted(addresses.buffers if addresses else (), key=lambda entry: entry[0]):
            if buffer.memory is None:
                continue
            data, last = self._machine.memory.address(buffer.span()), ranges[-1]
            # Buffers that alias share their addresses.
            if start < last[0] + last[1] and data - last[2] == start - last[0]:
                last[1] = min(max(last[1], start + buffer.size - last[0]), _MAX_RANGE)
            else:
                ranges.append([start, min(buffer.size, _MAX_RANGE), data])
        table, null = np.array(ranges, np.uint64), np.array(self._null(), np.uint64)
        services = abi.Services(
            self._views.compile_routine, address_of(null), address_of(table), len(ranges), self._machine.probes.address
        )
        services.ledger = self._machine.ledger.address if self._machine.ledger else None
        return Table(addressof(services), 1, (services, table, null))
