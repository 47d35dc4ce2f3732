"""What bytes in memory stand for: rows of an image, or values whose type a shader declared."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.kernels.formats import TexelFormat, texel_format
from replayer.objects.accesses import binding_at
from replayer.objects.buffers import BufferView, Span
from replayer.objects.descriptors import BoundSet
from replayer.shader.module import Decorations
from replayer.shader.program import DESCRIPTOR_STORAGE, Shader
from replayer.shader.types import Type

Widths = NDArray[np.uint8]
"""For each byte, the size of the float that starts there, or 0."""


class Rows(NamedTuple):
    origin: int
    """Where the first texel is in the memory."""
    format: TexelFormat
    width: int
    height: int
    slices: int
    row_pitch: int
    slice_pitch: int

    @property
    def row_bytes(self) -> int:
        return self.width * self.format.block_bytes

    @property
    def size(self) -> int:
        return (self.slices - 1) * self.slice_pitch + (self.height - 1) * self.row_pitch + self.row_bytes

    def tight(self, data: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The texels among `size` bytes: rows of all slices, texels, bytes."""
        shape, pitches = (self.slices, self.height, self.row_bytes), (self.slice_pitch, self.row_pitch, 1)
        return np.ndarray(shape, np.uint8, data, 0, pitches).reshape(-1, self.width, self.format.block_bytes)


class Values(NamedTuple):
    origin: int
    type: Type | TexelFormat | None
    """A storage block's type, a texel buffer's format, or None if nothing is known."""

    def float_widths(self, start: int, end: int) -> Widths:
        size = end - self.origin
        if isinstance(self.type, TexelFormat):
            texel = np.zeros(self.type.block_bytes, np.uint8)
            for field in self.type.fields:
                texel[field.shift // 8] = field.bits // 8 * (field.numeric == "SFLOAT")
            widths = np.resize(texel, size)
        else:
            widths = _widths(self.type, {}, size) if self.type else np.zeros(size, np.uint8)
        return np.pad(widths, (0, size - len(widths)))[start - self.origin :]


def _repeated(element: Widths, stride: int, count: int, limit: int) -> Widths:
    size = min(stride * count, limit) if count else limit
    one = np.zeros(min(stride, size), np.uint8)
    one[: len(element)] = element[: len(one)]
    return np.resize(one, size)


def _widths(type: Type, member: Decorations, limit: int) -> Widths:
    """Of at most `limit` bytes. `member` holds the decorations that say how a matrix is laid out."""
    if type.category == "Struct":
        widths = np.zeros(0, np.uint8)
        for inner, decorations in zip(type.members, type.member_decorations, strict=True):
            if (offset := decorations.get("Offset", (limit,))[0]) < limit:
                part = _widths(inner, decorations, limit - offset)
                widths = np.pad(widths, (0, max(offset + len(part) - len(widths), 0)))
                widths[offset : offset + len(part)] = part
        return widths
    if type.is_array:
        stride = type.decorations.get("ArrayStride", (0,))[0]
        return _repeated(_widths(type.element, member, min(stride, limit)), stride, type.count, limit)
    size = type.scalar.bits // 8
    scalar = np.array([size * (type.scalar.category == "Float")], np.uint8)
    if type.category != "Matrix":
        return _repeated(scalar, size, type.size, limit)
    lines, length = (type.element.count, type.count) if "RowMajor" in member else (type.count, type.element.count)
    return _repeated(_repeated(scalar, size, length, limit), member.get("MatrixStride", (0,))[0], lines, limit)


def declared_writes(shader: Shader, sets: Sequence[BoundSet | None]) -> Iterator[tuple[Span, Values]]:
    """The buffers that a shader may write through descriptors, each with the type that it gives them."""
    program = shader.program
    for variable in program.variables:
        slot = program.slot_of(variable.id)
        found = binding_at(sets, slot)
        if variable.args[0] not in DESCRIPTOR_STORAGE or slot not in program.written_slots or not found:
            continue
        (binding, offsets), type = found, program.scope.pointee(variable.id)
        for element, descriptor in binding.descriptors.items():
            if descriptor.buffer:
                span = descriptor.buffer.span(descriptor.offset + sum(offsets[element : element + 1]), descriptor.range)
                yield span, Values(span.offset, type.element if type.is_array else type)
            elif isinstance(view := descriptor.view, BufferView):
                yield view.span, Values(view.span.offset, texel_format(view.format))
