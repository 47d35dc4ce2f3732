"""The routine that an image instruction calls: one for each kind of view, kind of sampler and operation."""

from collections.abc import Sequence
from dataclasses import dataclass

from replayer.jit import maths
from replayer.jit.control import ENTRY, define
from replayer.jit.function import Module
from replayer.jit.lanes import unpack_mask
from replayer.jit.memory import Record, Rows, load
from replayer.jit.values import I32, INTEGERS, POINTER, Value, every, integer, select, total
from replayer.kernels import texels
from replayer.kernels.formats import TexelFormat
from replayer.kernels.images.kinds import SamplerKind, ViewKind
from replayer.kernels.images.sampling import Lookup
from replayer.shader import abi
from replayer.shader.abi import ImageOperation, Method, Row
from vkcapture.schema.enums import SamplerAddressMode


def _place(position: Sequence[Value], layer: Value, level: Value, inside: Value) -> list[Value]:
    return [*[*position, integer(0)][:2], layer, select(inside, level, ~level)]


@dataclass(frozen=True)
class ImageRoutine:
    view: ViewKind
    sampler: SamplerKind
    operation: ImageOperation

    def emit(self, module: Module) -> None:
        lanes, format = self.operation.lanes, self.view.format
        with define(module, ENTRY, [POINTER] * 3, lanes=lanes) as (view_pointer, sampler_pointer, exchange):
            view, sampler, rows = Record(abi.View, view_pointer), Record(abi.Sampler, sampler_pointer), Rows(exchange)
            mask = unpack_mask(load(rows.address(Row.MASK), INTEGERS[lanes]))
            if format is None:
                results: Sequence[Value] = [integer(-(self.operation.method == Method.LOCATE))] * 4
            elif self.operation.method >= Method.FETCH:
                results = self._access(format, view, rows, mask)
            else:
                lookup = Lookup((self.view, self.sampler), format, self.operation, view, sampler, rows)
                results = self._sample(format, lookup, mask)
            for component, value in enumerate(results):
                rows.set(Row.TEXEL + component, maths.canonical(value) if self._may_give_nan else value)

    @property
    def _may_give_nan(self) -> bool:
        """Weights are always finite, so only a texel, a border or a level of detail can be one."""
        format, borders = self.view.format, SamplerAddressMode.CLAMP_TO_BORDER in self.sampler.address_modes
        return not format or "FLOAT" in format.numeric or borders or self.operation.method == Method.QUERY_LOD

    def _swizzle(self, format: TexelFormat, components: Sequence[Value]) -> list[Value]:
        choices = [*components, *texels.defaults(format)[2:]]
        return [choices[source] for source in self.view.swizzle]

    def _sample(self, format: TexelFormat, lookup: Lookup, mask: Value) -> list[Value]:
        method = self.operation.method
        if method == Method.QUERY_LOD:
            return lookup.query_lod()
        if self.operation.traces:
            return _place(*lookup.main_texel())
        if method >= Method.GATHER_R:
            return [self._swizzle(format, texel)[method - Method.GATHER_R] for texel in lookup.gather()]
        return self._swizzle(format, lookup.sample(mask))

    def _access(self, format: TexelFormat, view: Record, rows: Rows, mask: Value) -> list[Value]:
        """Outside the image, a read gives zeros for the components that the format has, and a write is dropped."""
        method, level, inside = self.operation.method, view.part("levels"), []
        data = level.get("data")
        offset = wanted = integer(0)
        if self.view.mipmapped and method == Method.FETCH:
            wanted = rows.get(Row.LOD, I32)
            inside.append(wanted.below(view.get("level_count")))
            level = view.part("levels", select(inside[0], wanted, 0))
            offset = level.get("offset")
        dimensions = self.view.dimensions
        position = [rows.get(Row.COORDINATES + axis, I32) for axis in range(dimensions)]
        sizes = [level.get("extent", axis) for axis in range(dimensions)]
        pitches = [integer(format.block_bytes), level.get("row_pitch"), level.get("slice_pitch")][:dimensions]
        if dimensions < 3:
            position += [rows.get(Row.LAYER, I32), rows.get(Row.SAMPLE, I32)]
            sizes += [view.get("layer_count"), view.get("samples")]
            pitches += [level.get("slice_pitch"), level.get("sample_pitch")]
        valid = every([*inside, *map(Value.below, position, sizes)])
        if self.operation.witnessed:
            rows.set(Row.LEVELS, select(valid, integer(1) << (wanted & abi.MAX_LEVELS - 1), 0))
        if self.operation.traces:
            layer = position[2 if dimensions == 3 else dimensions]
            return _place(position[:dimensions], layer, maths.maximum(wanted, 0), valid)
        offset += total(map(Value.__mul__, position, pitches))
        rows.set(Row.PLACE, select(valid, offset, abi.NO_PLACE))
        if method == Method.LOCATE:
            return [select(valid & integer(format.block_bytes).eq(4), offset, -1), *[integer(0)] * 3]
        if method == Method.WRITE:
            components = texels.as_components(format, [rows.get(Row.TEXEL + index, I32) for index in range(4)])
            texels.write_words(format, data, offset, texels.encode(format, components), mask & valid)
            return []
        words = [select(valid, word, 0) for word in texels.read_words(format, data, select(valid, offset, 0))]
        return self._swizzle(format, texels.decode(format, words))
