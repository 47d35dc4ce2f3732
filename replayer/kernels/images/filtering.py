"""Filtering within one mip level: "Wrapping Operation", "Texel Gathering" and "Texel Filtering"."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product

from replayer.jit import maths
from replayer.jit.control import branch, when
from replayer.jit.lanes import any_lane
from replayer.jit.memory import Record, Variable, advance
from replayer.jit.values import F32, FALSE, TRUE, Value, every, integer, select, total
from replayer.kernels import texels
from replayer.kernels.formats import TexelFormat
from replayer.kernels.images import cube
from replayer.kernels.images.kinds import SamplerKind, ViewKind
from replayer.kernels.images.window import Windows
from vkcapture.schema.enums import SamplerAddressMode, SamplerReductionMode

# Within this, a float holds a texel coordinate and its quotient by a size exactly enough to wrap it.
_COORDINATE_LIMIT = 2.0**22
_REDUCTIONS = {SamplerReductionMode.MIN: maths.minimum, SamplerReductionMode.MAX: maths.maximum}
_EVEN_BYTES, _HALF_STEPS = 0x00FF_00FF, 0x0080_0080
_Corner = Sequence[int]


def _split(coordinate: Value, linear: Value) -> tuple[Value, Value]:
    """The first texel, and the weight of the next."""
    shifted = coordinate if linear.constant == 0 else coordinate - select(linear, 0.5, 0.0)
    bounded = maths.clamp(shifted, -_COORDINATE_LIMIT, _COORDINATE_LIMIT)
    whole = maths.floor(bounded)
    return whole.truncate(), select(linear, bounded - whole, 0.0)


def _split_in_bytes(coordinate: Value, linear: Value) -> tuple[Value, Value]:
    fine = coordinate * 256.0
    shifted = select(linear, maths.round_to_even(fine) - 128.0, maths.floor(fine))
    fixed = maths.clamp(shifted, -256 * _COORDINATE_LIMIT, 256 * _COORDINATE_LIMIT).truncate()
    return fixed.shift_signed(8), select(linear, fixed & 255, 0)


def _modulo(index: Value, size: Value) -> Value:
    result = Variable(index & size - 1)
    with when(any_lane((size & size - 1).ne(0))):
        periods = maths.floor((index.to_float() + 0.5) * (1.0 / size.to_float())).truncate()
        result.set(maths.unsigned_minimum(index - periods * size, size - 1))
    return result.get()


def _wrap_pair(mode: SamplerAddressMode, index: Value, size: Value) -> list[Value]:
    """The texels that `index` and `index + 1` stand for; a border is clamped, and replaced later."""
    if mode == SamplerAddressMode.REPEAT:
        first = _modulo(index, size)
        return [first, select((first + 1).eq(size), 0, first + 1)]
    pair = [index, index + 1]
    if mode == SamplerAddressMode.MIRRORED_REPEAT:
        folded = _wrap_pair(SamplerAddressMode.REPEAT, index, 2 * size)
        return [maths.minimum(texel, 2 * size - 1 - texel) for texel in folded]
    if mode == SamplerAddressMode.MIRROR_CLAMP_TO_EDGE:
        pair = [select(texel < 0, ~texel, texel) for texel in pair]
    return [maths.clamp(texel, 0, size - 1) for texel in pair]


@dataclass
class _Axis:
    unwrapped: Value
    weight: Value
    size: Value
    mode: SamplerAddressMode

    @property
    def has_border(self) -> bool:
        return self.mode == SamplerAddressMode.CLAMP_TO_BORDER

    def wrapped(self) -> list[Value]:
        return _wrap_pair(self.mode, self.unwrapped, self.size)

    def unwrapped_or_repeated(self) -> Value:
        """The first texel, wherever this lies inside the level."""
        return _modulo(self.unwrapped, self.size) if self.mode == SamplerAddressMode.REPEAT else self.unwrapped


@dataclass
class Filter:
    """One lookup. Every texel that it reads lies inside the level, whatever the coordinates."""

    view: ViewKind
    format: TexelFormat
    kind: SamplerKind
    sampler: Record
    layer: Value
    face: Value
    offsets: Sequence[Value] | None
    reference: Value | None

    def _mode(self, axis: int) -> SamplerAddressMode:
        seamless = self.view.cube and self.kind.seamless
        return SamplerAddressMode.CLAMP_TO_EDGE if seamless else self.kind.address_modes[axis]

    @property
    def _unscaled(self) -> bool:
        modes = map(self._mode, range(self.view.dimensions))
        return self.reference is None and SamplerAddressMode.CLAMP_TO_BORDER not in modes

    @property
    def in_bytes(self) -> bool:
        """Whether weights have 8 bits and each interpolation is rounded to a byte, where lavapipe does that.

        Until `finish`, a texel is then two words, of its even and its odd bytes, and weights are integers.
        """
        kind, plain = self.kind, (SamplerAddressMode.REPEAT, SamplerAddressMode.CLAMP_TO_EDGE)
        return (
            kind.filters_bytes
            and not (kind.anisotropic or kind.reduction or self.view.cube or self.reference is not None)
            and all(mode in plain for mode in kind.address_modes[: self.view.dimensions])
            and all((field.numeric, field.bits) == ("UNORM", 8) for field in self.format.fields)
        )

    def _axes(self, level: Record, position: Sequence[Value], linear: Value, *, in_bytes: bool = False) -> list[_Axis]:
        axes = []
        for axis, coordinate in enumerate(position):
            size, mode = level.get("extent", axis), self._mode(axis)
            scaled = coordinate if self.kind.unnormalized else coordinate * size.to_float()
            index, weight = (_split_in_bytes if in_bytes else _split)(scaled, linear)
            index += maths.clamp(self.offsets[axis], -(1 << 16), 1 << 16) if self.offsets else 0
            if self.view.cube and self.kind.seamless:
                index = maths.clamp(index, select(linear, -1, 0), size - 1)
            axes.append(_Axis(index, weight, size, mode))
        return axes

    def _offset(self, level: Record, position: Sequence[Value], face: Value) -> Value:
        pitches = self._pitches(level)
        offset = total(index * pitch for index, pitch in zip(position, pitches, strict=False))
        return offset + (self.layer + face) * pitches[2] if self.view.dimensions < 3 else offset

    def _pitches(self, level: Record) -> list[Value]:
        return [integer(self.format.block_bytes), level.get("row_pitch"), level.get("slice_pitch")]

    def _read_anywhere(self, level: Record, axes: Sequence[_Axis], corners: Sequence[_Corner]) -> list[Value]:
        pairs, words = [axis.wrapped() for axis in axes], []
        for corner in corners:
            face, position = self.face, [pair[step] for pair, step in zip(pairs, corner, strict=True)]
            if self.view.cube and self.kind.seamless and len(corners) > 1:
                unwrapped = [axis.unwrapped + step for axis, step in zip(axes, corner, strict=True)]
                face, *position = _across_seams(face, position, unwrapped, [axis.size for axis in axes])
            words += texels.read_words(self.format, level.get("data"), self._offset(level, position, face))
        return words

    def _read_inside(self, level: Record, first: Sequence[Value], corners: Sequence[_Corner]) -> list[Value]:
        """Away from the edges, the texels of every lane lie at the same distances from its first."""
        offset, pitches = self._offset(level, first, self.face), self._pitches(level)
        rows = (
            advance(level.get("data"), maths.dot(pitches[: len(first)], list(map(integer, corner))))
            for corner in corners[::2]
        )
        return [word for row in rows for word in texels.read_pair(self.format, row, offset)]

    def _texels(self, level: Record, axes: Sequence[_Axis], steps: int) -> list[list[Value]]:
        """One or two along each axis, of which the first changes fastest."""
        corners = [corner[::-1] for corner in product(range(steps), repeat=len(axes))]
        anywhere = partial(self._read_anywhere, level, axes, corners)
        if steps == 1:
            words = anywhere()
        else:
            first = [axis.unwrapped_or_repeated() for axis in axes]

            def by_lane() -> list[Value]:
                inside = every(index.below(axis.size - 1) for index, axis in zip(first, axes, strict=True))
                return branch(~any_lane(~inside), partial(self._read_inside, level, first, corners), anywhere)

            if len(axes) == 2 and Windows.suit(self.format):
                windows = Windows(self.format, level, first, self.layer + self.face)
                words = branch(
                    windows.serve, lambda: windows.read(self._offset(level, windows.corner, self.face)), by_lane
                )
            else:
                words = by_lane()
        size = self.format.words
        return [self._texel(words[at * size : (at + 1) * size], axes, corner) for at, corner in enumerate(corners)]

    def _texel(self, words: Sequence[Value], axes: Sequence[_Axis], corner: _Corner) -> list[Value]:
        if self.in_bytes:
            return [words[0] & _EVEN_BYTES, words[0] >> 8 & _EVEN_BYTES]
        unwrapped = [axis.unwrapped + step for axis, step in zip(axes, corner, strict=True)]
        components = texels.decode(self.format, words, unscaled=self._unscaled)
        inside = every(index.below(axis.size) for index, axis in zip(unwrapped, axes, strict=True) if axis.has_border)
        for channel in {field.channel for field in self.format.fields}:
            border = self.sampler.get("border", channel).reinterpret(components[channel].kind)
            components[channel] = select(inside, components[channel], border)
        if self.reference is not None:
            passes = texels.COMPARISONS[self.kind.compare_op](self.reference, components[0].reinterpret(F32))
            components[0] = select(passes, 1.0, 0.0).reinterpret(components[0].kind)
        return components

    def nearest(self, level: Record, position: Sequence[Value]) -> tuple[list[Value], Value]:
        """The texel that holds the position, and whether it is no border."""
        axes = self._axes(level, position, FALSE)
        inside = every(axis.unwrapped.below(axis.size) for axis in axes if axis.has_border)
        return [axis.wrapped()[0] for axis in axes], inside

    def footprint(self, level: Record, position: Sequence[Value]) -> list[list[Value]]:
        """The four texels of a gather, in its order."""
        corners = self._texels(level, self._axes(level, position, TRUE), 2)
        return [self.finish(corners[index % len(corners)]) for index in (2, 3, 1, 0)]

    def sample(self, level: Record, position: Sequence[Value], linear: Value) -> list[Value]:
        axes = self._axes(level, position, linear, in_bytes=self.in_bytes)
        corners = self._texels(level, axes, 1 if linear.constant == 0 else 2)
        for axis in axes if len(corners) > 1 else ():
            corners = [self.mix(*pair, axis.weight) for pair in zip(corners[::2], corners[1::2], strict=True)]
        return corners[0]

    def mix(self, start: Sequence[Value], end: Sequence[Value], weight: Value) -> list[Value]:
        reduction = _REDUCTIONS.get(self.kind.reduction)

        def one(first: Value, second: Value) -> Value:
            if first.constant is not None and first.constant == second.constant:
                return first
            if reduction:
                return select(weight > 0.0, reduction(first, second), first)
            if self.in_bytes:
                return first * (256 - weight) + second * weight + _HALF_STEPS >> 8 & _EVEN_BYTES
            return maths.lerp(first, second, weight)

        return [one(first, second) for first, second in zip(start, end, strict=True)]

    def blank(self) -> list[Value]:
        return [integer(0)] * 2 if self.in_bytes else texels.defaults(self.format)

    def finish(self, components: Sequence[Value]) -> list[Value]:
        if self.in_bytes:
            return texels.decode(self.format, [components[0] | components[1] << 8])
        return texels.scale(self.format, components) if self._unscaled else list(components)


def _across_seams(
    face: Value, clamped: Sequence[Value], wanted: Sequence[Value], sizes: Sequence[Value]
) -> list[Value]:
    results = [Variable(value, varying=True) for value in (face, *clamped)]
    outside = clamped[0].ne(wanted[0]) | clamped[1].ne(wanted[1])
    with when(any_lane(outside)):
        crossed = cube.cross_edge(face, wanted[0], wanted[1], maths.minimum(sizes[0], sizes[1]))
        for result, value in zip(results, crossed, strict=True):
            result.set(value, outside)
    return [result.get() for result in results]
