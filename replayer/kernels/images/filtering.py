"""Filtering within one mip level: "Wrapping Operation", "Texel Gathering" and "Texel Filtering"."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

from replayer.jit import maths
from replayer.jit.control import when
from replayer.jit.lanes import any_lane
from replayer.jit.memory import Record, Variable
from replayer.jit.values import F32, FALSE, TRUE, Value, every, integer, select, total
from replayer.kernels import texels
from replayer.kernels.formats import TexelFormat
from replayer.kernels.images import cube
from replayer.kernels.images.kinds import SamplerKind, ViewKind
from vkcapture.schema.enums import SamplerAddressMode, SamplerReductionMode

# Within this, a float holds a texel coordinate and its quotient by a size exactly enough to wrap it.
_COORDINATE_LIMIT = 2.0**22
_REDUCTIONS = {SamplerReductionMode.MIN: maths.minimum, SamplerReductionMode.MAX: maths.maximum}


def _modulo(index: Value, size: Value) -> Value:
    periods = maths.floor((index.to_float() + 0.5) * (1.0 / size.to_float())).truncate()
    return maths.unsigned_minimum(index - periods * size, size - 1)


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
    wrapped: list[Value]
    weight: Value
    size: Value
    has_border: bool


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
        """Whether weights have 8 bits and each interpolation is rounded to a byte, where lavapipe does that."""
        kind, plain = self.kind, (SamplerAddressMode.REPEAT, SamplerAddressMode.CLAMP_TO_EDGE)
        return (
            kind.filters_bytes
            and not (kind.anisotropic or kind.reduction or self.view.cube or self.reference is not None)
            and all(mode in plain for mode in kind.address_modes[: self.view.dimensions])
            and all((field.numeric, field.bits) == ("UNORM", 8) for field in self.format.fields)
        )

    def _axes(self, level: Record, position: Sequence[Value], linear: Value, *, snap: bool = False) -> list[_Axis]:
        axes = []
        for axis, coordinate in enumerate(position):
            size, mode = level.get("extent", axis), self._mode(axis)
            scaled = coordinate if self.kind.unnormalized else coordinate * size.to_float()
            if snap:
                scaled = select(linear, maths.round_to_even(scaled * 256.0) * (1 / 256), scaled)
            shifted = scaled if linear.constant == 0 else scaled - select(linear, 0.5, 0.0)
            bounded = maths.clamp(shifted, -_COORDINATE_LIMIT, _COORDINATE_LIMIT)
            whole = maths.floor(bounded)
            index = whole.truncate() + (maths.clamp(self.offsets[axis], -(1 << 16), 1 << 16) if self.offsets else 0)
            if self.view.cube and self.kind.seamless:
                index = maths.clamp(index, select(linear, -1, 0), size - 1)
            weight = select(linear, bounded - whole, 0.0)
            has_border = mode == SamplerAddressMode.CLAMP_TO_BORDER
            axes.append(_Axis(index, _wrap_pair(mode, index, size), weight, size, has_border))
        return axes

    def _texel(self, level: Record, axes: Sequence[_Axis], corner: Sequence[int], crosses: bool) -> list[Value]:
        position = [axis.wrapped[step] for axis, step in zip(axes, corner, strict=True)]
        unwrapped = [axis.unwrapped + step for axis, step in zip(axes, corner, strict=True)]
        face = self.face
        if crosses:
            face, *position = _across_seams(face, position, unwrapped, [axis.size for axis in axes])
        pitches = [integer(self.format.block_bytes), level.get("row_pitch"), level.get("slice_pitch")]
        offset = total(index * pitch for index, pitch in zip(position, pitches, strict=False))
        if self.view.dimensions < 3:
            offset += (self.layer + face) * pitches[2]
        words = texels.read_words(self.format, level.get("data"), offset)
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
        return [axis.wrapped[0] for axis in axes], inside

    def footprint(self, level: Record, position: Sequence[Value]) -> list[list[Value]]:
        """The four texels of a gather, in its order."""
        axes = self._axes(level, position, TRUE)
        corners = [(*corner, 0)[: len(axes)] for corner in ((0, 1), (1, 1), (1, 0), (0, 0))]
        crosses = self.view.cube and self.kind.seamless
        return [self.finish(self._texel(level, axes, corner, crosses)) for corner in corners]

    def sample(self, level: Record, position: Sequence[Value], linear: Value) -> list[Value]:
        axes = self._axes(level, position, linear, snap=self.in_bytes)
        steps = (0,) if linear.constant == 0 else (0, 1)
        crosses = self.view.cube and self.kind.seamless and len(steps) == 2
        corners = [self._texel(level, axes, corner[::-1], crosses) for corner in product(steps, repeat=len(axes))]
        for axis in axes if len(steps) == 2 else ():
            corners = [self.mix(*pair, axis.weight) for pair in zip(corners[::2], corners[1::2], strict=True)]
        return corners[0]

    def mix(self, start: Sequence[Value], end: Sequence[Value], weight: Value) -> list[Value]:
        reduction = _REDUCTIONS.get(self.kind.reduction)

        def one(first: Value, second: Value) -> Value:
            if first.constant is not None and first.constant == second.constant:
                return first
            if reduction:
                return select(weight > 0.0, reduction(first, second), first)
            mixed = maths.lerp(first, second, weight)
            return maths.floor(mixed + 0.5) if self.in_bytes else mixed

        return [one(first, second) for first, second in zip(start, end, strict=True)]

    def finish(self, components: Sequence[Value]) -> list[Value]:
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
