"""Follows a block's fragments through their operations, and reports where each one stopped."""

from collections.abc import Callable, Mapping
from functools import reduce

from replayer.jit import maths
from replayer.jit.control import each_lane, span, when
from replayer.jit.lanes import count_lanes, extract
from replayer.jit.memory import Record, Variable, advance, fetch_and_add, gather, load, scatter
from replayer.jit.values import F32, FALSE, I32, I64, Value, every, integer, real, select
from replayer.kernels import abi
from replayer.kernels.abi import Triangle
from replayer.kernels.fates import Entry, Fate, Watched
from replayer.kernels.fragment.shading import Pixels
from replayer.kernels.geometry.binning import is_culled
from replayer.shader import log
from replayer.shader.abi import Probe
from replayer.shader.interface import LOCATION, Key
from replayer.shader.stage import Outputs

_TESTS = (Fate.DEPTH_BOUNDS, Fate.STENCIL_TEST, Fate.DEPTH_TEST)
_DEMOTE = {"OpDemoteToHelperInvocation"}
_FRAG_DEPTH = Key("FragDepth", 0)

DepthAt = Callable[[Value, Value | None], Value]
"""A fragment's depth, from a sample and the depth that its shader wrote, if any."""


class NoProbe:
    """All coverage here is a bit for each sample, in each lane."""

    def admit(self, covered: Value, unclipped: Value) -> Value:
        return unclipped

    def stop(self, fate: Fate, samples: Value) -> None:
        """Of several fates, a sample has the one that comes first in the specification."""

    def to_shade(self, coverage: Value, alive: Value) -> Value:
        return alive

    def shaded(self, coverage: Value, alive: Value, outputs: Outputs) -> None:
        pass

    def report(self, depth_at: DepthAt) -> None:
        pass


class FragmentProbe(NoProbe):
    def __init__(self, pixels: Pixels) -> None:
        self._pixels, self._probe = pixels, pixels.draw.follow("probe", Probe)
        self._stopped = {fate: Variable(integer(0), varying=True) for fate in Fate}
        self._outputs = [Variable(integer(0), varying=True) for _ in range(4)]
        self._shader_depth = Variable(real(0), varying=True)
        self._invoked, self._has_output = (Variable(FALSE, varying=True) for _ in range(2))
        self._position = [corner + origin for corner, origin in zip(pixels.corners, pixels.origin, strict=True)]
        self._program = pixels.state.shader.program if pixels.state.shader else None

    def _watched(self, word: Watched) -> Value:
        return self._probe.get("watched", word)

    def _row(self, row: Triangle) -> Value:
        return self._pixels.triangle.scalar(row, I32)

    def admit(self, covered: Value, unclipped: Value) -> Value:
        """Does what set-up left undone for the sake of the probe."""
        draw = self._pixels.draw
        viewport = draw.follow("viewports", abi.Viewport, self._row(Triangle.VIEWPORT))
        inside = every(
            (value >= viewport.get("scissor", axis)) & (value < viewport.get("scissor", 2 + axis))
            for axis, value in enumerate(self._position)
        )
        losses = {
            Fate.CULLED: select(is_culled(draw, self._row(Triangle.FRONT_FACING).ne(0)), covered, 0),
            Fate.CLIP_DISTANCE: covered & ~unclipped,
            Fate.SCISSOR: select(inside, 0, covered),
            Fate.SAMPLE_MASK: covered & ~draw.get("sample_mask"),
        }
        for fate, samples in (*losses.items(), (Fate.PASSED, covered)):
            self.stop(fate, samples)
        return reduce(lambda left, lost: left & ~lost, losses.values(), covered)

    def stop(self, fate: Fate, samples: Value) -> None:
        self._stopped[fate].set(self._stopped[fate].get() | samples)

    def _tests_come_first(self) -> bool:
        return self._program is not None and "EarlyFragmentTests" in self._program.modes

    def to_shade(self, coverage: Value, alive: Value) -> Value:
        """Those that failed a test ahead of its time run as helpers, to show what they would have been.

        Not where other invocations could tell, or where a helper would take another path than the fragment itself.
        """
        assert self._program is not None
        tells = any("Helper" in op or "Group" in op or "Subgroup" in op for op in self._program.ops - _DEMOTE)
        tells |= any(cell.key.name == "HelperInvocation" for cell in self._program.input_cells)
        return alive if tells or self._tests_come_first() else coverage

    def shaded(self, coverage: Value, alive: Value, outputs: Outputs) -> None:
        self._invoked.set(alive.ne(0))
        self._has_output.set(coverage.ne(0))
        self._shader_depth.set(outputs.get(_FRAG_DEPTH, real(0)).reinterpret(F32))
        for key, value in outputs.items():
            if key.name == LOCATION:
                location, channel = divmod(key.number, 4)
                self._outputs[channel].set(maths.bits_of(value), self._watched(Watched.LOCATION).eq(location))

    def _fates(self) -> dict[Fate, Value]:
        """The samples that met each."""
        order = list(Fate)
        if self._tests_come_first():
            order.sort(key=lambda fate: fate >= Fate.DISCARD and fate not in _TESTS)
        fates, earlier = {}, integer(0)
        for fate in order:
            fates[fate] = self._stopped[fate].get() & ~earlier
            earlier |= fates[fate]
        return fates

    def report(self, depth_at: DepthAt) -> None:
        fates, own = self._fates(), integer(0)
        for fate, samples in fates.items():
            own = select(samples.ne(0), integer(fate), own)
        for fate in fates:
            fetch_and_add(self._probe.address("tallies", fate), count_lanes(own.eq(fate)).resize(I64))
        here = own.ne(0) & self._row(Triangle.LAYER).eq(self._watched(Watched.LAYER))
        self._mark(here, own)
        x, y = self._position
        with each_lane(here & x.eq(self._watched(Watched.X)) & y.eq(self._watched(Watched.Y))) as lane:
            self._log(lane, {fate: extract(samples, lane) for fate, samples in fates.items()}, depth_at)

    def _mark(self, lanes: Value, fate: Value) -> None:
        (x, y), (width, height) = self._position, (self._probe.get("marks_extent", axis) for axis in (0, 1))
        lanes &= x.below(width) & y.below(height)
        marks, at = self._probe.get("marks"), select(lanes, y * width + x, 0).resize(I64) * 8
        scatter(marks, at, gather(marks, at, I32) | integer(1) << fate, lanes)
        scatter(marks, at + 4, gather(marks, at + 4, I32) + (fate > Fate.SAMPLE_MASK).resize(I32), lanes)

    def _log(self, lane: Value, fates: Mapping[Fate, Value], depth_at: DepthAt) -> None:
        draw, serial = self._pixels.draw, Record(Probe, self._probe.pointer, fixed=False).get("used")
        writes_depth = self._program is not None and any(cell.key == _FRAG_DEPTH for cell in self._program.output_cells)
        with span(0, self._pixels.state.samples) as sample:
            fate = integer(0)
            for candidate, samples in fates.items():
                fate = select((samples >> sample & 1).ne(0), integer(candidate), fate)
            depth = depth_at(sample, None)
            if writes_depth:
                depth = select(self._has_output.get(), depth_at(sample, self._shader_depth.get()), depth)
            with when(fate.ne(0)):
                words = {
                    Entry.EVENT: draw.get("event"),
                    Entry.DRAW_INDEX: draw.get("draw_index"),
                    Entry.SERIAL: serial,
                    Entry.SAMPLE: sample,
                    Entry.FATE: fate,
                    Entry.PRIMITIVE: self._row(Triangle.PRIMITIVE_ID),
                    Entry.INSTANCE: self._row(Triangle.INSTANCE),
                    Entry.FRONT_FACING: self._row(Triangle.FRONT_FACING),
                    Entry.INVOKED: self._invoked.get().resize(I32),
                    Entry.HAS_OUTPUT: self._has_output.get().resize(I32),
                    Entry.FRAGMENT_DEPTH: depth,
                    **dict(enumerate((output.get() for output in self._outputs), Entry.OUTPUT)),
                    **self._stored(lane, sample),
                }
                log.append(self._probe, [extract(words.get(word, integer(0)), lane) for word in range(Entry.COUNT)])

    def _stored(self, lane: Value, sample: Value) -> dict[int, Value]:
        pixels, state = self._pixels, self._pixels.state

        def word_of(plane: Value, word: int = 0) -> Value:
            return load(advance(plane, lane * 4 + word * abi.TILE_PLANE_BYTES), I32)

        words: dict[int, Value] = {}
        for target in state.colors:
            plane = pixels.plane("color_offsets", target.attachment, sample, target.format.words)
            chosen = self._watched(Watched.ATTACHMENT).eq(target.attachment)
            for word in range(target.format.words):
                words[Entry.COLOR + word] = select(chosen, word_of(plane, word), words.get(Entry.COLOR + word, 0))
        if state.depth_format:
            words[Entry.DEPTH] = word_of(pixels.plane("depth_offset", 0, sample))
        if state.stencil:
            words[Entry.STENCIL] = word_of(pixels.plane("stencil_offset", 0, sample))
        return words
