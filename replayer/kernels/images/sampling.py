"""Sampling: the level of detail, the choice of levels, and anisotropy."""

from collections.abc import Sequence

from replayer.jit import maths
from replayer.jit.control import Loop, branch, when
from replayer.jit.lanes import any_lane, derivative, whole_quads
from replayer.jit.memory import Record, Rows, Variable
from replayer.jit.transcendental import log2
from replayer.jit.values import BOOL, I32, TRUE, Value, constant, integer, real, select
from replayer.kernels.formats import TexelFormat
from replayer.kernels.images import cube
from replayer.kernels.images.filtering import Filter
from replayer.kernels.images.kinds import SamplerKind, ViewKind
from replayer.shader.abi import MAX_LEVELS, ImageOperation, Method, Row

_MAX_LOD_BIAS = 16.0
_MAX_ANISOTROPY = 16.0


class Lookup:
    def __init__(
        self,
        kinds: tuple[ViewKind, SamplerKind],
        format: TexelFormat,
        operation: ImageOperation,
        view: Record,
        sampler: Record,
        rows: Rows,
    ) -> None:
        self.view_kind, self.kind = kinds
        self.operation, self.view, self.sampler, self.rows = operation, view, sampler, rows
        dimensions = 3 if self.view_kind.cube else self.view_kind.dimensions
        self.position = [rows.get(Row.COORDINATES + axis) for axis in range(dimensions)]
        self.gradients = self._gradients()
        faces, face = 1, integer(0)
        if self.view_kind.cube:
            faces, face = 6, self._project_onto_face()
        layer = maths.unsigned_minimum(rows.get(Row.LAYER, I32), view.get("layer_count") // faces - 1) * faces
        offsets = [rows.get(Row.OFFSET + axis, I32) for axis in range(3)] if operation.offset else None
        reference = rows.get(Row.REFERENCE) if operation.compare else None
        if reference is not None and format.numeric == "UNORM":
            reference = maths.clamp(reference, 0.0, 1.0)
        self.filter = Filter(self.view_kind, format, self.kind, sampler, layer, face, offsets, reference)
        self.taps: tuple[Value, Sequence[Value]] | None = None
        """For anisotropy: how many samples to take, and along which line."""

    def _gradients(self) -> list[list[Value]]:
        if self.operation.method == Method.GRADIENT:
            axes = range(len(self.position))
            return [[self.rows.get(Row.GRADIENTS + 3 * screen + axis) for axis in axes] for screen in (0, 1)]
        if self.operation.method in (Method.IMPLICIT_LOD, Method.QUERY_LOD):
            return [[derivative(value, screen, fine=False) for value in self.position] for screen in (0, 1)]
        return []

    def _project_onto_face(self) -> Value:
        face = cube.Face(self.position)
        *local, major = face.local(self.position)
        scale = 0.5 / major
        self.position = [value * scale + 0.5 for value in local]
        for gradient in self.gradients:
            *slopes, major_slope = face.local(gradient)
            gradient[:] = [
                (slope - value * (major_slope / major)) * scale for value, slope in zip(local, slopes, strict=True)
            ]
        return face.index

    def _footprint(self) -> list[Value]:
        """The squares of its lengths in texels, along the screen's two axes."""
        first = self.view.part("levels")
        extent = [first.get("extent", axis).to_float() for axis in range(len(self.position))]
        scaled = [[slope * size for slope, size in zip(slopes, extent, strict=True)] for slopes in self.gradients]
        return [maths.dot(slopes, slopes) for slopes in scaled]

    def _scale_factor(self, along_x: Value, along_y: Value) -> list[Value]:
        """The specification's "Scale Factor Operation": the base level of detail, and how many samples to take."""
        longest, taps = maths.maximum(along_x, along_y), real(1)
        if self._anisotropic:
            limit = maths.clamp(self.sampler.get("max_anisotropy"), 1.0, _MAX_ANISOTROPY)
            # A footprint within one texel needs one sample, however thin it is.
            shortest = maths.maximum(maths.minimum(along_x, along_y), 1.0)
            ratio = maths.clamp(maths.square_root(longest / shortest), 1.0, limit)
            longest, taps = longest / (ratio * ratio), maths.ceiling(ratio - 2.0**-6)
        return [log2(longest) * 0.5, taps]

    @property
    def _anisotropic(self) -> bool:
        return self.kind.anisotropic and not self.filter.format.is_integer

    def _base_lod(self, bias: Value) -> Value:
        along_x, along_y = self._footprint()
        # To a filter, all levels of detail up to 0 are the same, so magnifying needs no logarithm.
        magnifies = (along_x <= 1.0) & (along_y <= 1.0) & (bias <= 0.0)
        needed = TRUE if self.operation.method == Method.QUERY_LOD else any_lane(~magnifies)
        lod, taps = branch(needed, lambda: self._scale_factor(along_x, along_y), lambda: [real(0), real(1)])
        if self._anisotropic:
            self.taps = taps, [select(along_x >= along_y, *slopes) for slopes in zip(*self.gradients, strict=True)]
        return lod

    def _lod(self) -> tuple[Value, Value]:
        """The level of detail before and after clamping."""
        given, bias = self.rows.get(Row.LOD), self.sampler.get("lod_bias")
        bias = maths.clamp(bias + given if self.gradients else bias, -_MAX_LOD_BIAS, _MAX_LOD_BIAS)
        lod = (self._base_lod(bias) if self.gradients else given) + bias
        least = self.sampler.get("min_lod")
        if self.operation.min_lod:
            least = maths.maximum(least, self.rows.get(Row.MIN_LOD))
        return lod, maths.clamp(lod, least, self.sampler.get("max_lod"))

    def _level(self, lod: Value) -> Value:
        level = maths.clamp(lod, 0.0, (self.view.get("level_count") - 1).to_float())
        return level if self._blends_levels else maths.ceiling(level + 0.5) - 1.0

    @property
    def _blends_levels(self) -> bool:
        return self.kind.mipmap_linear and not self.filter.format.is_integer

    def query_lod(self) -> list[Value]:
        unclamped, lod = self._lod()
        return [self._level(lod), unclamped, real(0), real(0)]

    def gather(self) -> list[list[Value]]:
        return self.filter.footprint(self.view.part("levels"), self.position)

    def main_texel(self) -> tuple[list[Value], Value, Value, Value]:
        """The texel with the most weight: its position, layer and level, and whether it is no border."""
        level = integer(0)
        if self.view_kind.mipmapped and self.operation.method < Method.GATHER_R:
            level = maths.ceiling(self._level(self._lod()[1]) - 0.5).truncate()
        position, inside = self.filter.nearest(self.view.part("levels", level), self.position)
        return position, position[2] if len(position) == 3 else self.filter.layer + self.filter.face, level, inside

    def sample(self, mask: Value) -> list[Value]:
        lod = self._lod()[1]
        filters = (self.kind.magnify_linear, self.kind.minify_linear)
        magnify, minify = (constant(BOOL, linear and not self.filter.format.is_integer) for linear in filters)
        linear = magnify if magnify.constant == minify.constant else select(lod > 0.0, minify, magnify)
        if not self.view_kind.mipmapped:
            return self.filter.finish(self._sample_level(self.view.part("levels"), linear, TRUE))
        # Lanes that were discarded still feed their neighbours' derivatives.
        return self.filter.finish(self._sample_levels(self._level(lod), linear, whole_quads(mask)))

    def _sample_levels(self, level: Value, linear: Value, mask: Value) -> list[Value]:
        """Visits each level that a lane needs, so that sizes and pitches stay scalars."""
        lower = maths.floor(level)
        near, far = lower.truncate(), maths.ceiling(level).truncate()
        if self.operation.witnessed:
            self.rows.set(Row.LEVELS, integer(1) << (near & MAX_LEVELS - 1) | integer(1) << (far & MAX_LEVELS - 1))
        result = [Variable(value, varying=True) for value in self.filter.blank()]
        # Counting from 0 lets the processor guess the level and read it, while the level of detail is still computed.
        counter = Variable(integer(0))
        with Loop() as levels:
            index = counter.get()
            counter.set(index + 1)
            needed = near.eq(index) | far.eq(index)
            with when(any_lane(mask & needed)):
                sampled = self._sample_level(self.view.part("levels", index), linear, mask & needed)
                if self._blends_levels:
                    weight = ((level - lower) * 256.0).truncate() if self.filter.in_bytes else level - lower
                    mixed = self.filter.mix([value.get() for value in result], sampled, weight)
                    sampled = [select(near.eq(index), own, both) for own, both in zip(sampled, mixed, strict=True)]
                for variable, value in zip(result, sampled, strict=True):
                    variable.set(value, needed)
            levels.stop(~any_lane(mask & (far > index)))
        return [variable.get() for variable in result]

    def _sample_level(self, level: Record, linear: Value, mask: Value) -> list[Value]:
        if self.taps is None:
            return self.filter.sample(level, self.position, linear)
        count, line = self.taps
        mean, counter = [Variable(real(0), varying=True) for _ in range(4)], Variable(real(1))
        with Loop() as taps:
            tap = counter.get()
            counter.set(tap + 1.0)
            shift = (tap - 0.5) / count - 0.5
            position = [centre + slope * shift for centre, slope in zip(self.position, line, strict=True)]
            sampled = self.filter.sample(level, position, linear)
            mixed = self.filter.mix([value.get() for value in mean], sampled, 1.0 / tap)
            for variable, own, both in zip(mean, sampled, mixed, strict=True):
                variable.set(select(tap.eq(1.0), own, both), tap <= count)
            taps.stop(~any_lane(mask & (tap < count)))
        return [variable.get() for variable in mean]
