"""The fragment shader's view of a block of pixels."""

from collections.abc import Sequence
from dataclasses import dataclass

from replayer.jit.lanes import lane_numbers
from replayer.jit.memory import Record, Rows, Variable, advance, gather
from replayer.jit.values import FALSE, I32, Value, integer, intrinsic, real, select
from replayer.kernels import texels
from replayer.kernels.abi import TILE_PLANE_BYTES, Triangle
from replayer.kernels.fragment.interpolation import Interpolator
from replayer.kernels.fragment.raster import sample_position
from replayer.kernels.fragment.state import FragmentState
from replayer.shader.interface import LOCATION, Cell
from replayer.shader.program import Slot
from replayer.shader.stage import Stage

VARYINGS = (LOCATION, "ClipDistance", "CullDistance")
_CENTRE = (real(0.5), real(0.5))


@dataclass
class Pixels:
    """A block of one triangle."""

    state: FragmentState
    draw: Record
    triangle: Rows
    interpolator: Interpolator
    origin: Sequence[Value]
    """The tile's corner in the framebuffer."""
    corners: Sequence[Value]
    """Each lane's pixel, from there."""
    batch: Record
    memory: Value
    """The block's place in the tile's first plane."""

    def plane(self, offsets: str, index: int, sample: Value, words: int = 1) -> Value:
        return advance(self.memory, self.batch.get(offsets, index) + sample * (words * TILE_PLANE_BYTES))

    def position(self, offset: Sequence[Value] = _CENTRE) -> list[Value]:
        return [corner.to_float() + part for corner, part in zip(self.corners, offset, strict=True)]

    def sample_offset(self, sample: Value) -> Sequence[Value]:
        return _CENTRE if self.state.samples == 1 else sample_position(self.state.samples, sample)


class Fragments(Stage):
    def __init__(self, pixels: Pixels, coverage: Value, alive: Value, sample: Value | None) -> None:
        """`alive` is the coverage after any early tests. `sample` is given when the shader runs for each sample."""
        super().__init__(pixels.draw.part("fragment").part("resources"))
        self._pixels, self._coverage, self._alive = pixels, coverage, alive
        self.discarded = Variable(FALSE, varying=True)
        triangle, interpolator = pixels.triangle, pixels.interpolator
        offset = _CENTRE if sample is None else pixels.sample_offset(sample)
        position = pixels.position(offset)
        weights = interpolator.weights(position)
        at_centroid = weights
        if sample is None and pixels.state.samples > 1:
            at_centroid = interpolator.weights(pixels.position(self._centroid()))
        self._weights = {"": weights, "Sample": weights, "Centroid": at_centroid}
        window = [value + origin.to_float() for value, origin in zip(position, pixels.origin, strict=True)]
        point = [triangle.scalar(Triangle.POINT + part) for part in range(3)]
        self._built_ins = {
            "FragCoord": [*window, interpolator.depth(position), weights.inverse_w],
            "FrontFacing": [triangle.scalar(Triangle.FRONT_FACING, I32)],
            "PointCoord": [0.5 + (window[axis] - point[axis]) * point[2] for axis in (0, 1)],
            "PrimitiveId": [triangle.scalar(Triangle.PRIMITIVE_ID, I32)],
            "Layer": [triangle.scalar(Triangle.LAYER, I32)],
            "ViewportIndex": [triangle.scalar(Triangle.VIEWPORT, I32)],
            "ViewIndex": [pixels.draw.get("view")],
            "SampleId": [integer(0) if sample is None else sample],
            "SamplePosition": offset,
            "SampleMask": [coverage],
            "HelperInvocation": [alive.eq(0)],
        }

    def _centroid(self) -> Sequence[Value]:
        """The centre of a pixel that is covered wholly or not at all; else its first covered sample."""
        partly = self._coverage.ne(0) & self._coverage.ne((1 << self._pixels.state.samples) - 1)
        first = self._pixels.sample_offset(intrinsic("cttz", self._coverage, flag="i1 false"))
        return [select(partly, value, 0.5) for value in first]

    def read(self, cell: Cell) -> Value:
        if cell.key.name in VARYINGS:
            return self._pixels.interpolator.attribute(cell, self._weights[cell.sampling])
        return self.built_in(self._built_ins, cell)

    def interpolate(self, cell: Cell, offset: Sequence[Value] | None, sample: Value | None) -> Value:
        pixels = self._pixels
        if offset is not None:
            within: Sequence[Value] = [value + 0.5 for value in offset]
        else:
            within = self._centroid() if sample is None else pixels.sample_offset(sample.resize(I32))
        return pixels.interpolator.attribute(cell, pixels.interpolator.weights(pixels.position(within)))

    def helper_lanes(self) -> Value:
        return self._alive.eq(0) | self.discarded.get()

    def demote(self, lanes: Value) -> None:
        self.discarded.set(self.discarded.get() | lanes)

    def read_attachment(self, slot: Slot, sample: Value) -> Sequence[Value] | None:
        pixels, state = self._pixels, self._pixels.state
        for read in state.local_reads:
            if read.slot == slot:
                at = pixels.plane(read.offsets, read.attachment, sample & state.samples - 1, read.format.words)
                words = [
                    gather(at, lane_numbers() * 4 + word * TILE_PLANE_BYTES, I32) for word in range(read.format.words)
                ]
                return texels.decode(read.format, words)
        return None

    def subpass_position(self) -> Sequence[Value]:
        pixels = self._pixels
        return [*map(Value.__add__, pixels.corners, pixels.origin), *self._built_ins["Layer"]]
