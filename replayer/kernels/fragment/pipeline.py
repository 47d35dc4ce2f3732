"""The fragment kernel of a draw: the operations of the specification's "Fragment Operations", in their order."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from replayer.jit import maths
from replayer.jit.control import ENTRY, Loop, define, leave, span, when
from replayer.jit.function import Module
from replayer.jit.lanes import any_lane, reduce_lanes, whole_quads
from replayer.jit.memory import Record, Variable, advance, fetch_and_add
from replayer.jit.values import F32, I32, I64, POINTER, Value, every, integer, intrinsic, real, select
from replayer.kernels import abi
from replayer.kernels.abi import Counter, Triangle
from replayer.kernels.fates import Fate
from replayer.kernels.fragment.blending import write_color
from replayer.kernels.fragment.depth_stencil import DepthStencil
from replayer.kernels.fragment.interpolation import Interpolator
from replayer.kernels.fragment.probe import FragmentProbe, NoProbe
from replayer.kernels.fragment.raster import SAMPLE_LOCATIONS, Raster, block_offset
from replayer.kernels.fragment.shading import VARYINGS, Fragments, Pixels
from replayer.kernels.fragment.state import FragmentState
from replayer.kernels.fragment.triangles import each_triangle
from replayer.shader.interface import LOCATION, SECOND_SOURCE, Cell, Key
from replayer.shader.run import run_shader
from replayer.shader.stage import Outputs
from replayer.shader.work import BLOCK_STEPS, RUN_STEPS, Tally

_DISCARDS = {"OpKill", "OpTerminateInvocation", "OpDemoteToHelperInvocation"}
_FRAG_DEPTH, _SAMPLE_MASK = Key("FragDepth", 0), Key("SampleMask", 0)


@dataclass(frozen=True)
class FragmentPipeline:
    state: FragmentState

    def emit(self, module: Module) -> None:
        state = self.state
        program = state.shader.program if state.shader else None
        clip_cells = [Cell(key, 0, True, False, True, "") for key in state.layout if key.name == "ClipDistance"]
        cells = [*clip_cells, *(cell for cell in (program.input_cells if program else ()) if cell.key.name in VARYINGS)]
        locations = SAMPLE_LOCATIONS[1] * state.samples if state.centred_samples else SAMPLE_LOCATIONS[state.samples]
        with define(module, ENTRY, [POINTER] * 2, lanes=state.lanes) as arguments:
            draw, visit = Record(abi.Draw, arguments[0]), Record(abi.TileVisit, arguments[1])
            progress, arena = Record(abi.TileVisit, arguments[1], fixed=False), visit.get("arena")
            origin, batch = [visit.get("origin", axis) for axis in (0, 1)], visit.follow("batch", abi.Batch)
            counted = (Counter.SAMPLES_PASSED, Counter.FRAGMENT_INVOCATIONS) if state.counts else ()
            counters = {counter: Variable(integer(0), varying=True) for counter in counted}
            work = Tally.of(draw.get("meter"), lambda status: leave(integer(status)))
            with Loop() as nodes:
                node = Record(abi.Node, advance(arena, progress.get("node")))
                nodes.stop(progress.get("node").eq(0))
                nodes.stop(node.get("draw").ne(draw.pointer) | (node.get("chunk") >= visit.get("before_chunk")))
                progress.set("node", node.get("next"))
                with each_triangle(arena, node, len(state.layout)) as triangle:
                    work.add(RUN_STEPS)
                    work.check()
                    raster = Raster(triangle, origin, locations)
                    interpolator = Interpolator(state, arena, triangle, raster, cells)
                    with raster.blocks() as (x, y):
                        work.add(BLOCK_STEPS * state.samples)
                        corners, memory = (
                            (raster.lane_x + x, raster.lane_y + y),
                            advance(visit.get("memory"), block_offset(x, y)),
                        )
                        pixels = Pixels(state, draw, triangle.rows, interpolator, origin, corners, batch, memory)
                        coverage = raster.coverage(x, y) & (-1 if state.probed else draw.get("sample_mask"))
                        _Block(pixels, counters).draw(coverage, clip_cells)
            for counter, tally in counters.items():
                fetch_and_add(draw.address("counters", counter), reduce_lanes("add", tally.get().resize(I64)))


class _Block:
    """Coverage is a bit for each sample, in each lane."""

    def __init__(self, pixels: Pixels, counters: Mapping[Counter, Variable]) -> None:
        self.pixels, self.state, self._counters = pixels, pixels.state, counters
        self._sample: Value | None = None
        self._probe = NoProbe()

    def draw(self, coverage: Value, clip_cells: Sequence[Cell]) -> None:
        with when(any_lane(coverage.ne(0))):
            unclipped = self._clip(coverage, clip_cells) if clip_cells or self.state.stippled else coverage
            if self.state.stippled and not clip_cells:
                coverage = unclipped
            if not self.state.sample_shading:
                return self._follow(coverage, unclipped)
            with span(0, self.state.samples) as self._sample:
                return self._follow(*(bits & integer(1) << self._sample for bits in (coverage, unclipped)))

    def _follow(self, coverage: Value, unclipped: Value) -> None:
        self._probe = FragmentProbe(self.pixels) if self.state.probed else NoProbe()
        self._shade(self._probe.admit(coverage, unclipped))
        self._probe.report(self._depth)

    @contextmanager
    def _each_sample(self, coverage: Value) -> Iterator[tuple[Value, Value]]:
        """A loop over the samples in hand, with the lanes that cover each."""
        if self._sample is not None or self.state.samples == 1:
            yield integer(0) if self._sample is None else self._sample, coverage.ne(0)
        else:
            with span(0, self.state.samples) as sample:
                yield sample, (coverage >> sample & 1).ne(0)

    def _clip(self, coverage: Value, cells: Sequence[Cell]) -> Value:
        pixels, kept = self.pixels, Variable(integer(0), varying=True)
        with self._each_sample(coverage) as (sample, lanes):
            position = pixels.position(pixels.sample_offset(sample))
            weights = pixels.interpolator.weights(position)
            if self.state.stippled:
                lanes &= self._in_stipple(pixels.position() if self.state.centred_samples else position)
            inside = every(pixels.interpolator.attribute(cell, weights) >= 0.0 for cell in cells)
            kept.set(kept.get() | (lanes & inside).resize(I32) << sample)
        return kept.get()

    def _in_stipple(self, position: Sequence[Value]) -> Value:
        pixels, draw = self.pixels, self.pixels.draw
        *direction, start = (pixels.triangle.scalar(Triangle.POINT + part) for part in range(3))
        along = maths.dot(
            direction, [value + origin.to_float() for value, origin in zip(position, pixels.origin, strict=True)]
        )
        bit = maths.to_integer(maths.floor((along + start) / draw.get("stipple_factor"))) & 15
        return (draw.get("stipple_pattern") >> bit & 1).ne(0)

    def _shade(self, coverage: Value) -> None:
        state = self.state
        if state.shader is None:
            return self._count(Counter.SAMPLES_PASSED, self._test(coverage, None, write=True))
        program = state.shader.program
        written = {cell.key for cell in program.output_cells}
        shader_decides = _FRAG_DEPTH in written or program.has_side_effects
        tests_wait = bool(_DISCARDS & program.ops) or _SAMPLE_MASK in written or state.alpha_to_coverage
        tests_wait |= any(read.offsets != "color_offsets" for read in state.local_reads)
        early = "EarlyFragmentTests" in program.modes or not (shader_decides or tests_wait)
        alive = coverage
        if early or not (shader_decides or any(ops.writes for ops in state.stencil or ())):
            # Even where the tests must come late, a sample that is bound to fail them needs no shading.
            alive = self._test(coverage, None, write=early)
        shaded = self._probe.to_shade(coverage, alive)
        with when(any_lane(shaded.ne(0))):
            self._count(Counter.FRAGMENT_INVOCATIONS, alive.ne(0).resize(I32))
            stage = Fragments(self.pixels, coverage, alive, self._sample)
            outputs = run_shader(program, stage, whole_quads(shaded.ne(0)))
            kept = self._reduce_coverage(select(stage.discarded.get(), 0, shaded), outputs)
            self._probe.shaded(shaded, alive, outputs)
            self._probe.stop(Fate.DISCARD, select(stage.discarded.get(), shaded, 0))
            self._probe.stop(Fate.SHADER_MASK, shaded & ~kept)
            alive = kept if shaded is alive else alive & kept
            if not early:
                alive = self._test(alive, outputs.get(_FRAG_DEPTH), write=True)
            self._count(Counter.SAMPLES_PASSED, alive)
            self._write_colors(alive, outputs)
        return None

    def _reduce_coverage(self, coverage: Value, outputs: Outputs) -> Value:
        coverage &= outputs.get(_SAMPLE_MASK, integer(-1))
        alpha = outputs.get(Key(LOCATION, 3))
        if self.state.alpha_to_coverage and alpha is not None and alpha.kind == F32:
            count = maths.ceiling(maths.clamp(alpha, 0.0, 1.0) * float(self.state.samples)).truncate()
            coverage &= (integer(1) << count) - 1
        return coverage

    def _test(self, coverage: Value, shader_depth: Value | None, *, write: bool) -> Value:
        state, pixels = self.state, self.pixels
        if state.depth_format is None and state.stencil is None:
            return coverage
        tests = DepthStencil(state, pixels.draw, pixels.triangle.scalar(Triangle.FRONT_FACING, I32).ne(0))
        passing = Variable(integer(0), varying=True)
        with self._each_sample(coverage) as (sample, lanes):
            planes = (pixels.plane(name, 0, sample) for name in ("depth_offset", "stencil_offset"))
            fates = tests.test(self._depth(sample, shader_depth), lanes, *planes, write=write)
            passing.set(passing.get() | fates.pop(Fate.PASSED).resize(I32) << sample)
            for fate, failing in fates.items():
                self._probe.stop(fate, failing.resize(I32) << sample)
        return passing.get()

    def _depth(self, sample: Value, shader_depth: Value | None) -> Value:
        pixels, limits = self.pixels, [real(0), real(1)]
        if self.state.depth_clamp:
            viewport = pixels.draw.follow("viewports", abi.Viewport, pixels.triangle.scalar(Triangle.VIEWPORT, I32))
            limits = [viewport.get("depth_range", end) for end in (0, 1)]
        own = pixels.interpolator.depth(pixels.position(pixels.sample_offset(sample)))
        return maths.clamp(own if shader_depth is None else shader_depth.reinterpret(F32), *limits)

    def _count(self, counter: Counter, bits: Value) -> None:
        if tally := self._counters.get(counter):
            tally.set(tally.get() + intrinsic("ctpop", bits))

    def _write_colors(self, coverage: Value, outputs: Outputs) -> None:
        constants = [self.pixels.draw.get("blend_constants", channel) for channel in range(4)]
        with self._each_sample(coverage) as (sample, lanes):
            for target in self.state.colors:
                sources: dict[str, Sequence[Value]] = {"CONSTANT": constants}
                for name, kind in (("SRC", LOCATION), ("SRC1", SECOND_SOURCE)):
                    color = [outputs.get(Key(kind, 4 * target.location + channel), real(0)) for channel in range(4)]
                    opaque = self.state.alpha_to_one and not target.format.is_integer
                    sources[name] = [*color[:3], real(1) if opaque else color[3]]
                at = self.pixels.plane("color_offsets", target.attachment, sample, target.format.words)
                write_color(target, self.state.logic_op, sources, at, lanes)
