"""From the marks that a witnessed shader left to the parts of buffers and images that it touched."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from replayer.kernels.formats import texel_format
from replayer.objects.accesses import STAGE_NAMES, Access, binding_at, descriptor_use
from replayer.objects.buffers import BufferView, Span
from replayer.objects.descriptors import Descriptor
from replayer.objects.images import ImageView, Surface
from replayer.objects.operations import Work
from replayer.shader import ledger
from replayer.shader.ledger import Use
from replayer.shader.program import Program
from vkcapture.schema.enums import DescriptorType, ImageViewType

_EFFECTS = {
    Use.READ: (True, False), Use.WRITE: (False, True), Use.ATOMIC_READ: (True, False), Use.ATOMIC_WRITE: (True, True),
}  # fmt: skip
_CUBES = (ImageViewType.CUBE, ImageViewType.CUBE_ARRAY)
_use_of = cache(descriptor_use)


class Touch(NamedTuple):
    """What one stage really did through one descriptor, or through pointers to one buffer.

    Reads, writes and atomics are separate touches, and so is each level of an image.
    """

    access: Access
    """A buffer's part is the span from the first byte that was touched to the last; an image's, likewise of layers."""
    descriptor: tuple[int, int, int] | None
    """The set, binding and element. None for a pointer."""
    atomic: bool = False
    """Every write was an atomic."""
    non_local: bool = False
    """A fragment touched a texel of an image at another place than its own."""


def touches_of(work: Work, program: Program, mark: Sequence[int]) -> Iterator[Touch]:
    _, use, place, element, flags, inverted_first, last = mark
    first, stage = inverted_first ^ 0xFFFF_FFFF, STAGE_NAMES[program.shader.model]
    by_address, use = divmod(use, ledger.BY_ADDRESS)
    (reads, writes), atomic = _EFFECTS[Use(use)], use >= Use.ATOMIC_READ
    if by_address:
        for start, buffer in work.context.addresses.buffers if work.context.addresses else ():
            shift = (place << 32 | element) - start
            if buffer.memory and first + shift < buffer.size and last + shift >= 0:
                span = _between(buffer.span(), max(first + shift, 0), last + shift + 1)
                yield Touch(Access(span, "device address", reads, writes, stage), None, atomic)
    elif place < len(program.slots) and (found := binding_at(work.sets, slot := program.slots[place])):
        (binding, offsets), writes = found, writes and slot in program.written_slots
        if descriptor := binding.descriptors.get(element):
            type = binding.layout.type
            non_local = bool(flags & ledger.NON_LOCAL) and isinstance(descriptor.view, ImageView)
            non_local &= type != DescriptorType.INPUT_ATTACHMENT
            for part in _parts(descriptor, sum(offsets[element : element + 1]), flags, first, last):
                yield Touch(Access(part, _use_of(type), reads, writes, stage), (*slot, element), atomic, non_local)


def _between(span: Span, start: int, end: int) -> Span:
    return Span(span.memory, span.offset + start, min(end, span.size) - start, span.resource)


def _parts(descriptor: Descriptor, dynamic_offset: int, flags: int, first: int, last: int) -> Sequence[Span | Surface]:
    view, unit = descriptor.view, 1
    if isinstance(view, ImageView):
        return _surfaces(view, flags, first, last)
    if isinstance(view, BufferView):
        span, unit = view.span, texel_format(view.format).block_bytes
    elif descriptor.buffer and descriptor.buffer.memory:
        span = descriptor.buffer.span(descriptor.offset + dynamic_offset, descriptor.range)
    else:
        return ()
    return [_between(span, first * unit, (last + 1) * unit)] if first * unit < span.size else ()


@lru_cache(maxsize=4096)
def _surfaces(view: ImageView, flags: int, first: int, last: int) -> Sequence[Surface]:
    aspect = next((aspect for aspect in view.image.planes if aspect & view.aspects), 0)
    surfaces = [view.surface(aspect, level) for level in range(view.levels) if flags >> level & 1]
    if view.type == ImageViewType.TYPE_3D or not surfaces:
        return surfaces
    # A lookup clamps its layer, and in a cube may use any face.
    faces = 6 if view.type in _CUBES and flags & ledger.SAMPLED else 1
    first, last = (min(layer, surfaces[0].slices // faces - 1) * faces for layer in (first, last))
    return [each._replace(first_slice=each.first_slice + first, slices=last + faces - first) for each in surfaces]
