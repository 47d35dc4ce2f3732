"""The last link: clips primitives, and turns each into triangles on the screen."""

from collections.abc import Sequence
from dataclasses import dataclass

from replayer.jit import maths
from replayer.jit.control import Loop, each_lane, span, when
from replayer.jit.function import LANES, Module
from replayer.jit.lanes import (
    any_lane,
    count_lanes,
    extract,
    lane_numbers,
    lowest_bit,
    pack_mask,
    reduce_lanes,
    shuffle,
    unpack_mask,
)
from replayer.jit.memory import Record, Rows, Variable, advance, gather, gather_words, load, stack_bytes
from replayer.jit.values import F32, I32, TRUE, Kind, Value, either, every, integer, real, select
from replayer.kernels import abi
from replayer.kernels.abi import Triangle
from replayer.kernels.fates import PrimitiveFate
from replayer.kernels.geometry import clipping, outlines, probe
from replayer.kernels.geometry.binning import BIN_TRIANGLES, Staged, define_binning, is_culled, viewport_at
from replayer.kernels.geometry.chain import Chain, corner_index, define_link, word_offset
from replayer.kernels.geometry.state import ClipVertex, ScreenVertex, SetupState, plane_slopes, project
from vkcapture.schema.enums import PolygonMode

# In the order of `volume_distances`.
_VOLUME_PLANES = [PrimitiveFate[name] for name in ("NEAR", "FAR", "BEHIND_EYE", "LEFT", "RIGHT", "TOP", "BOTTOM")]


@dataclass(frozen=True)
class Setup:
    state: SetupState

    def emit(self, module: Module) -> None:
        state = self.state
        define_binning(module, state)
        # A point or line takes two lanes; a triangle that is drawn as three of them takes six out of eight.
        lanes_each = 1 if state.drawn_as == PolygonMode.FILL else 8 if state.corners == 3 else 2
        with define_link(module) as chain:
            count, kept = chain.take_last(), Variable(integer(0))
            with span(0, count, LANES // lanes_each) as first:
                numbers = lane_numbers() // lanes_each + first
                group = _Primitives(state, chain, first, lanes_each, numbers < count)
                mask = (numbers < count) & group.may_show()
                kept.set(kept.get() + count_lanes(mask) // lanes_each)
                with when(TRUE if state.stippled else any_lane(mask)):
                    if lanes_each == 1:
                        group.fill(mask)
                    else:
                        group.outline(mask, lane_numbers() % lanes_each >> 1, numbers < count)
                if state.probed:
                    probe.tally(chain.draw, group.fate.get(), numbers < count, lanes_each)
            chain.count(abi.Counter.CLIPPING_INVOCATIONS, count)
            chain.count(abi.Counter.CLIPPING_PRIMITIVES, kept.get())


class _Primitives:
    """One for each lane."""

    def __init__(self, state: SetupState, chain: Chain, first: Value, lanes_each: int, present: Value) -> None:
        def of_stream(name: str, corner: int = 0) -> Value:
            """Lanes past the stream's end repeat the first."""
            address = chain.stream.address(name, corner_index(corner, first))
            values = shuffle([load(address, I32, LANES // lanes_each)], [lane // lanes_each for lane in range(LANES)])
            return select(present, values, load(address, I32))

        self.state, self.chain, self._continues = state, chain, of_stream("continues").ne(0)
        self.corners = [of_stream("corners", corner) for corner in range(state.corners)]
        self.vertices: list[ClipVertex] = [
            [*gather_words(chain.arena, vertex, 4, F32), real(corner == 1), real(corner == 2)]
            for corner, vertex in enumerate(self.corners)
        ]
        provoking = self.corners[-1 if state.provoking_last else 0]

        def output(row: int | None, otherwise: Value) -> Value:
            return otherwise if row is None else self._read(provoking, row, I32)

        viewport = output(state.viewport_row, integer(0))
        viewport = select(viewport.below(chain.draw.get("viewport_count")), viewport, 0)
        self.passed = dict.fromkeys(state.passed_rows, integer(0))
        self.passed.update(enumerate([*self.corners, self.corners[-1], self.corners[-1]][:3], Triangle.CORNERS))
        self.passed[Triangle.PRIMITIVE_ID] = output(state.primitive_id_row, of_stream("primitive_ids"))
        self.passed[Triangle.LAYER] = output(state.layer_row, chain.draw.get("view"))
        self.passed[Triangle.VIEWPORT] = viewport
        self.passed[Triangle.FRONT_FACING] = integer(1)
        self.viewport = viewport_at(state, chain.draw, viewport)
        self.fate = Variable(integer(PrimitiveFate.CUT_AWAY), varying=True)
        """How far each has got. Only a probe reads it."""
        if state.probed:
            self.passed[Triangle.INSTANCE] = of_stream("instances") + chain.draw.get("first_instance")

    def _read(self, vertex: Value, row: int, kind: Kind = F32) -> Value:
        return gather(advance(self.chain.arena, word_offset(row)), vertex, kind)

    def _point_size(self, vertex: Value) -> Value:
        row = self.state.point_size_row
        return maths.clamp(real(1) if row is None else self._read(vertex, row), 1.0, self.state.point_size_limit)

    def _volume_distances(self, vertex: ClipVertex) -> list[Value]:
        if not self.state.keeps_outer_points:
            return clipping.volume_distances(self.state, vertex)
        half = self._point_size(self.corners[0]) * 0.5
        x, y = (vertex[3] * (1.0 + half / maths.absolute(self.viewport.get("scale", axis))) for axis in (0, 1))
        return clipping.volume_distances(self.state, vertex, (x, y))

    def may_show(self) -> Value:
        """Not wholly outside one plane, in a layer that exists, and with finite positions."""
        volume = list(zip(*map(self._volume_distances, self.vertices), strict=True))
        planes = [
            *zip(_VOLUME_PLANES[-len(volume) :], volume, strict=True),
            *(
                (PrimitiveFate.CULL_DISTANCE, [self._read(each, row) for each in self.corners])
                for row in self.state.cull_rows
            ),
        ]
        finite = every(maths.absolute(value) < float("inf") for vertex in self.vertices for value in vertex[:4])
        losses = [
            (PrimitiveFate.NAN_POSITION, ~finite),
            (PrimitiveFate.NO_SUCH_LAYER, ~self.passed[Triangle.LAYER].below(self.chain.batch.get("extent", 2))),
            *((fate, every(distance < 0.0 for distance in plane)) for fate, plane in planes),
        ]
        for fate, lost in sorted(losses, key=lambda loss: -loss[0]) if self.state.probed else ():
            self.fate.set(fate, lost)
        return ~either(lost for _, lost in losses)

    def _stage(self, triangle: Sequence[ScreenVertex], passed: dict[int, Value]) -> Rows:
        staged = Rows(stack_bytes(self.state.triangle_rows * abi.ROW_BYTES))
        for row, value in (*enumerate((v for vertex in triangle for v in vertex), Staged.VERTICES), *passed.items()):
            staged.set(row, value)
        return staged

    def _bin(self, staged: Rows, lanes: Value) -> None:
        with when(lanes.ne(0)):
            self.chain.call(BIN_TRIANGLES, *self.chain.arguments, staged.pointer, lanes)

    def fill(self, mask: Value) -> None:
        """Runs of triangles that need no clipping go together; the order of all is kept."""
        staged = self._stage([project(vertex, self.viewport) for vertex in self.vertices], self.passed)
        distances = [clipping.guard_distances(self.state, vertex, self.viewport) for vertex in self.vertices]
        crossing = pack_mask(either(distance < 0.0 for each in distances for distance in each))
        remaining = Variable(pack_mask(mask))
        with Loop() as runs:
            to_clip = remaining.get() & crossing
            next_to_clip = to_clip & -to_clip
            whole = remaining.get() & next_to_clip - 1
            self._bin(staged, whole)
            if self.state.probed:
                self.fate.set(staged.get(Staged.FATE, I32), unpack_mask(whole))
            runs.stop(to_clip.eq(0))
            self._clip_and_fill(lowest_bit(to_clip))
            remaining.set(remaining.get() & ~(next_to_clip | next_to_clip - 1))

    def _clip_and_fill(self, lane: Value) -> None:
        passed = {row: extract(value, lane) for row, value in self.passed.items()}
        viewport = viewport_at(self.state, self.chain.draw, passed[Triangle.VIEWPORT])
        polygon = clipping.Polygon([[extract(value, lane) for value in vertex] for vertex in self.vertices])
        polygon.clip(lambda vertex: clipping.guard_distances(self.state, vertex, viewport))
        fan = [project(vertex, viewport) for vertex in (polygon.vertex(0), polygon.vertices(1), polygon.vertices(2))]
        staged, parts = self._stage(fan, passed), lane_numbers() < polygon.count.get() - 2
        self._bin(staged, pack_mask(parts))
        if self.state.probed:
            fates = select(parts, staged.get(Staged.FATE, I32), integer(PrimitiveFate.CUT_AWAY))
            self.fate.set(reduce_lanes("smax", fates), lane_numbers().eq(lane))

    def outline(self, mask: Value, element: Value, present: Value) -> None:
        """Points and lines; `element` says which vertex or edge of a triangle a lane draws."""
        state, passed = self.state, dict(self.passed)
        start, end, vertex = self.vertices[0], self.vertices[-1], self.corners[0]
        shown = integer(PrimitiveFate.RASTERIZED)
        if state.corners == 3:
            survives = self._face(passed)
            mask &= (element < 3) & (TRUE if state.probed else survives)
            shown = select(survives, shown, probe.culled_fate(passed[Triangle.FRONT_FACING].ne(0)))
            start, end = (_pick(element, self.vertices[turn:] + self.vertices[:turn]) for turn in (0, 1))
            (vertex,) = _pick(element, [[corner] for corner in self.corners])
        if state.drawn_as == PolygonMode.POINT:
            mask &= every(distance >= 0.0 for distance in self._volume_distances(start))
            size, centre = self._point_size(vertex), project(start, self.viewport)
            passed.update(enumerate([*centre[:2], 1.0 / size], Triangle.POINT))
            triangles = outlines.point_triangles(centre, size)
        else:
            start, end, inside = clipping.clip_line(state, start, end)
            start, end = project(start, self.viewport), project(end, self.viewport)
            has_length = start[0].ne(end[0]) | start[1].ne(end[1])
            self.fate.set(PrimitiveFate.DEGENERATE, mask & ~has_length)
            mask &= inside & has_length
            triangles = outlines.line_triangles(state, start, end, self.chain.draw.get("line_width"))
            if state.stippled:
                *slopes, origin, length = outlines.stipple_axis(state, start, end)
                continues = element > 0 if state.corners == 3 else self._continues
                reached = self._advance_stipple(present, continues, select(mask, length, 0.0))
                passed.update(enumerate([*slopes, reached - origin], Triangle.POINT))
        self.fate.set(shown, mask)
        self._bin(self._stage(triangles, passed), pack_mask(mask))

    def _advance_stipple(self, present: Value, continues: Value, length: Value) -> Value:
        """Where each line starts in the pattern. Stippled draws run on one worker, which carries that along."""
        worker, starts = Record(abi.Worker, self.chain.worker.pointer, fixed=False), Variable(real(0), varying=True)
        period = self.chain.draw.get("stipple_factor") * 16.0
        with each_lane(present & (lane_numbers() & 1).eq(0)) as lane:
            start = select(extract(continues, lane), worker.get("stipple_position"), 0.0)
            starts.set(start, (lane_numbers() & ~1).eq(lane))
            end = start + extract(length, lane)
            worker.set("stipple_position", end - maths.floor(end / period) * period)
        return starts.get()

    def _face(self, passed: dict[int, Value]) -> Value:
        """Finds the facing and depth slope of whole triangles, which may be unclipped, and says which survive."""
        draw = self.chain.draw
        a, b, c = (project(vertex, self.viewport) for vertex in self.vertices)
        (x1, y1), (x2, y2) = edges = [[end[axis] - a[axis] for axis in (0, 1)] for end in (b, c)]
        area = x1 * y2 - x2 * y1
        # Each vertex behind the eye mirrors the projection.
        front_facing = (area * a[3] * b[3] * c[3] < 0.0).eq(draw.get("counter_clockwise").ne(0))
        passed[Triangle.FRONT_FACING] = front_facing.resize(I32)
        slopes = (maths.absolute(rise / area) for rise in plane_slopes(edges, (a[2], b[2], c[2])))
        passed[Staged.DEPTH_SLOPE] = maths.minimum(maths.maximum(*slopes), 1.0)
        return ~is_culled(draw, front_facing)


def _pick(index: Value, options: Sequence[Sequence[Value]]) -> Sequence[Value]:
    return [select(index.eq(0), a, select(index.eq(1), b, c)) for a, b, c in zip(*options, strict=True)]
