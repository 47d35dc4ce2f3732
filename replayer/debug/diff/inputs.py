"""All that a draw or dispatch can read, as a value that compares between captures.

Replay is exact, so equal inputs give equal outputs, and those need not be read. Unequal inputs prove nothing.
"""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import partial

import xxhash

from replayer.device.device import Device
from replayer.device.memory import DeviceMemory
from replayer.errors import ReplayError, attempt
from replayer.objects import operations as ops
from replayer.objects.accesses import binding_at, changes_of, has_pointers, shaders_in
from replayer.objects.buffers import BufferView, Memory, Span
from replayer.objects.descriptors import Binding, Descriptor
from replayer.objects.images import ImageView
from replayer.objects.passes import Subpass
from replayer.objects.samplers import Sampler
from replayer.objects.table import DeviceFacts
from replayer.timeline.replay import FrameReplay

_SMALL_BYTES = 1 << 12
"""For a longer range its whole buffer is hashed, once, since many draws bind it at offsets of their own."""


def _overlap(one: Span, other: Span) -> bool:
    return one.offset < other.offset + other.size and other.offset < one.offset + one.size


def facts_of(record: DeviceFacts | Sampler) -> dict[str, Hashable]:
    names = (each.name for each in dataclasses.fields(record))
    return {name: getattr(record, name) for name in names if name not in ("id", "memory_types")}


class Reader:
    """Follows one side's steps without running them. The device catches up only when what is read is out of date."""

    def __init__(self, replay: FrameReplay) -> None:
        self._hashes: dict[Memory, dict[Span, int]] = defaultdict(dict)
        self._bindings: dict[tuple[Binding, tuple[int, ...]], Hashable] = {}
        self._unrun: dict[Memory, set[Span]] = defaultdict(set)
        """What the steps that were followed, but not run, may write."""
        self._memory: DeviceMemory | None = None
        self._replay, self._step, self._event = replay, 0, 0

    def continue_with(self, replay: FrameReplay) -> None:
        """With the next frame. What is known of textures and buffers stays known."""
        self._follow(len(self._replay.plan.steps))
        self._replay, self._step = replay, 0

    def note_move(self) -> None:
        self._memory = None

    def arrive(self, event: int) -> ops.Work | None:
        """Just before an event. Events must be met in order."""
        plan, self._event = self._replay.plan, event
        self._follow(own := plan.steps_through(event) - 1)
        return plan.steps[own].work

    def before(self) -> DeviceMemory:
        return self._caught_up(self._replay.before(self._event))

    def after(self) -> DeviceMemory:
        self._follow(self._replay.plan.steps_through(self._event))
        return self._caught_up(self._replay.after(self._event))

    def _caught_up(self, device: Device) -> DeviceMemory:
        self._unrun.clear()
        self._memory = device.memory
        return device.memory

    def _follow(self, end: int) -> None:
        for step in self._replay.plan.steps[self._step : end]:
            if step.work and isinstance(attempt(partial(self._note_writes, step.work)), ReplayError):
                self._hashes.clear()
                self._bindings.clear()
                self._memory = None
        self._step = max(self._step, end)

    def _note_writes(self, work: ops.Work) -> None:
        written, subpass = list(changes_of(work)), work.context.subpass
        if subpass and isinstance(work.operation, ops.Draw):
            written += (attachment.surface for attachment in subpass.targets())
        for each in written:
            span = each if isinstance(each, Span) else each.image.span(each.aspect, each.level)
            if span not in self._unrun[span.memory]:
                self._unrun[span.memory].add(span)
                hashes = self._hashes[span.memory]
                for stale in [known for known in hashes if _overlap(known, span)]:
                    del hashes[stale]
                    self._bindings.clear()

    def _hash(self, span: Span) -> int:
        hashes = self._hashes[span.memory]
        if span not in hashes:
            memory = self._memory
            if memory is None or any(_overlap(span, written) for written in self._unrun[span.memory]):
                memory = self.before()
            hashes[span] = xxhash.xxh3_128_intdigest(memory.bytes_of(span).data)
        return hashes[span]

    def _bytes(self, span: Span | None) -> Hashable:
        if span is None:
            return None
        buffer = self._replay.plan.resources.get(span.resource)
        if span.size <= _SMALL_BYTES or buffer is None:
            return self._hash(span)
        return (
            self._hash(Span(span.memory, buffer.offset, buffer.size, buffer.id)),
            span.offset - buffer.offset,
            span.size,
        )

    def _view(self, view: ImageView | BufferView | None) -> Hashable:
        if not isinstance(view, ImageView):
            return view and (view.format, self._bytes(view.span))
        levels = tuple(
            (each[1:], each.layout[1:], each.image.samples, self._hash(each.image.span(each.aspect, each.level)))
            for each in view.surfaces()
        )
        return view.type, view.swizzle, levels

    def _descriptor(self, descriptor: Descriptor, offset: int) -> Hashable:
        buffer, sampler = descriptor.buffer, descriptor.sampler
        span = buffer.span(descriptor.offset + offset, descriptor.range) if buffer else None
        return self._bytes(span), self._view(descriptor.view), sampler and tuple(facts_of(sampler).values())

    def _binding(self, binding: Binding, offsets: tuple[int, ...]) -> Hashable:
        if (binding, offsets) not in self._bindings:
            held = tuple(
                (element, self._descriptor(descriptor, sum(offsets[element : element + 1])))
                for element, descriptor in sorted(binding.descriptors.items())
            )
            self._bindings[binding, offsets] = binding.layout.type, binding.count, binding.inline, held
        return self._bindings[binding, offsets]

    def _parameters(self, given: object) -> Hashable:
        if isinstance(given, Span):
            return self._bytes(given)
        return tuple(map(self._parameters, given)) if isinstance(given, tuple | list) else given

    def _inputs(self, work: ops.Work, operation: ops.Draw | ops.Dispatch) -> Iterator[object]:
        context = work.context
        if isinstance(operation, ops.Draw):
            yield (
                operation.state,
                operation.meshes,
                facts_of(operation.device),
                context.subpass and _shape(context.subpass),
            )
            yield self._parameters((operation.ranges, operation.indices, operation.vertex_buffers))
        else:
            yield operation.shader, operation.base, self._parameters(operation.groups)
        yield operation.push_constants, self._parameters(context.predicate)
        for shader in shaders_in(work):
            for slot in shader.program.slots:
                yield (found := binding_at(work.sets, slot)) and self._binding(*found)
            if context.addresses and has_pointers(shader.program):
                yield [(address, self._bytes(buffer.span())) for address, buffer in context.addresses.buffers]

    def inputs(self, work: ops.Work) -> list[object] | None:
        """All but the attachments' contents. None where they cannot be told."""
        operation = work.operation
        if not isinstance(operation, ops.Draw | ops.Dispatch) or work.context.feedback is not None:
            return None
        found = attempt(lambda: list(self._inputs(work, operation)))
        return None if isinstance(found, ReplayError) else found


def _shape(subpass: Subpass) -> Hashable:
    uses = (*subpass.colors, subpass.depth, subpass.stencil)
    formats = tuple(use and (use.attachment.view.format, use.attachment.view.image.samples) for use in uses)
    return subpass.render_area, subpass.layers, subpass.view_mask, formats
