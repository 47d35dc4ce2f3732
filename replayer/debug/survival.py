"""Whether what a draw changed lives to be stored, resolved, read or tested against.

The rest of the pass is run twice: with the draw's changes, and with them taken back. Where the two still differ at
the moment of a use, that use sees the draw.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from replayer.debug.draws import NO_PIXEL, draw_of, subpass_of
from replayer.debug.funnel import Mask, Survey, differences, new_marks, whole
from replayer.device.memory import Bytes
from replayer.errors import attempt
from replayer.kernels.abi import Probing
from replayer.kernels.fates import Fate
from replayer.objects import operations as ops
from replayer.objects.accesses import accesses_of
from replayer.objects.images import Surface, surface_of
from replayer.objects.passes import COLOR, Attachment
from replayer.timeline.events import FramePlan
from replayer.timeline.player import Detour
from vkcapture.schema.enums import AttachmentStoreOp

_TESTS = (Fate.DEPTH_BOUNDS, Fate.STENCIL_TEST, Fate.DEPTH_TEST)
_RUNS_OF_TESTS = 64
"""Later draws are compared in at most this many groups."""


class Use(NamedTuple):
    how: Literal["stored", "resolved", "read", "tested", "dropped"]
    event: int
    attachment: Attachment
    pixels: Mask | None = None
    """Where the draw still makes a difference then."""


def _overlap(one: Surface, other: Surface) -> bool:
    return (one.image.id, one.aspect, one.level) == (other.image.id, other.aspect, other.level) and (
        one.first_slice < other.first_slice + other.slices and other.first_slice < one.first_slice + one.slices
    )


def rest_of_pass(plan: FramePlan, event: int) -> Iterator[tuple[int, ops.Work]]:
    """Through its end, and through any pass that resumes it."""
    for later in range(event + 1, len(plan.events) + 1):
        if work := plan.work_of(later):
            yield later, work
            boundary = work.operation
            if isinstance(boundary, ops.Boundary) and not (boundary.beginning or boundary.render_pass.suspends):
                return


def _read_by(work: ops.Work) -> list[Surface]:
    """By the draw's shaders."""
    found = attempt(lambda: [each.part for each in accesses_of(work) if each.reads and each.stage])
    return [part for part in found if isinstance(part, Surface)] if isinstance(found, list) else []


def _uses(plan: FramePlan, event: int, attachments: Sequence[Attachment]) -> Iterator[Use]:
    ended = False
    for later, work in rest_of_pass(plan, event):
        operation = work.operation
        read = _read_by(work) if isinstance(operation, ops.Draw) else []
        for attachment in attachments:
            own = attachment.surface
            if any(_overlap(own, surface) for surface in read):
                yield Use("read", later, attachment)
            if not (isinstance(operation, ops.Boundary) and operation.ending):
                continue
            if any(_overlap(own, resolve.source.surface) for resolve in operation.ending.resolves):
                yield Use("resolved", later, attachment)
            if ended := not (operation.beginning or operation.render_pass.suspends):
                last = (each.store_op for each in operation.render_pass.attachments if _overlap(own, each.surface))
                yield Use("stored" if next(last, None) == AttachmentStoreOp.STORE else "dropped", later, attachment)
    if not ended:
        yield from (Use("stored", len(plan.events), attachment) for attachment in attachments)


class Survival:
    def __init__(self, plan: FramePlan, detour: Detour, event: int, seen: Survey) -> None:
        self._plan, self._detour, self._event, self._seen = plan, detour, event, seen

    def _start(self, *, with_draw: bool) -> None:
        self._detour.rewind()
        self._detour.run_through(self._event)
        for attachment in () if with_draw else self._seen.changed:
            self._detour.device.overwrite(whole(attachment.surface), self._seen.before[attachment])

    def _contents(self, use: Use) -> Bytes:
        self._detour.run_up_to(use.event)
        return self._detour.device.memory.blocks(whole(use.attachment.surface))

    def uses(self) -> list[Use]:
        """Up to the first that sees the draw; before it, those attachments that hold it but are dropped."""
        uses = list(_uses(self._plan, self._event, list(self._seen.changed)))
        self._start(with_draw=False)
        without: list[Bytes] = []
        latest: dict[Attachment, Bytes] = {}
        for use in uses:
            held = self._contents(use)
            if use.attachment not in latest or not np.array_equal(latest[use.attachment], held):
                latest[use.attachment] = held.copy()
            without.append(latest[use.attachment])
        self._start(with_draw=True)
        found = []
        for use, other in zip(uses, without, strict=True):
            pixels = (
                differences(self._contents(use), other, use.attachment.surface) & self._seen.changed[use.attachment]
            )
            if pixels.any() and (use.how != "read" or self._shades_any(use, pixels)):
                found.append(use._replace(pixels=pixels))
                if use.how != "dropped":
                    return found
        return [*found, *self._tests()]

    def _shades_any(self, use: Use, pixels: Mask) -> bool:
        """An input attachment is read only where the draw has fragments. Any other read may be of any pixel."""
        work = self._plan.work_of(use.event)
        assert work is not None
        inputs = (each.attachment.surface for each in subpass_of(work).inputs if each)
        if len(pixels) > 1 or not any(_overlap(use.attachment.surface, surface) for surface in inputs):
            return True
        marks, device = new_marks(work), self._detour.device
        # The draw is taken back, since another attachment's use may be of the same event.
        before = device.memory.checkpoint()
        device.observe(work, use.event, Probing.FRAGMENTS, (*NO_PIXEL, 0), marks)
        device.restore(before, nearby=True)
        shaded = marks[..., 0] & (1 << Fate.DISCARD | 1 << Fate.SHADER_MASK | 1 << Fate.PASSED) != 0
        height, width = map(min, shaded.shape, pixels.shape[1:])
        return bool((shaded[:height, :width] & pixels[0, :height, :width]).any())

    def _tests(self) -> Iterator[Use]:
        for attachment in (each for each in self._seen.changed if each.aspect != COLOR):
            draws = [
                later
                for later, work in rest_of_pass(self._plan, self._event)
                if isinstance(work.operation, ops.Draw) and _tests_against(work, attachment)
            ]
            size = -(-len(draws) // _RUNS_OF_TESTS)
            runs = [draws[start : start + size] for start in range(0, len(draws), size or 1)]
            results = [self._test_results(runs, with_draw=with_draw) for with_draw in (False, True)]
            deciding = (run for run, one, other in zip(runs, *results, strict=True) if one != other)
            if run := next(deciding, None):
                yield Use("tested", run[0], attachment)
                return

    def _test_results(self, runs: Sequence[Sequence[int]], *, with_draw: bool) -> list[object]:
        self._start(with_draw=with_draw)
        results: list[object] = []
        for run in runs:
            works = ((later, work) for later in run if (work := self._detour.skip_to(later)))
            tallies = self._detour.device.observe_all(works, Probing.FRAGMENTS, NO_PIXEL).tallies
            results.append([tallies[fate] for fate in _TESTS])
        return results

    def presented_pixels(self) -> int | None:
        """How many pixels of the presented image it makes a difference to; None if the frame presents none."""
        later = ((number, self._plan.work_of(number)) for number in range(len(self._plan.events), self._event, -1))
        presents = [
            (number, work.operation) for number, work in later if work and isinstance(work.operation, ops.Present)
        ]
        if not presents or not presents[0][1].images:
            return None
        surface, pictures = surface_of(presents[0][1].images[0], COLOR, 0), []
        for with_draw in (False, True):
            self._start(with_draw=with_draw)
            self._detour.run_up_to(presents[0][0])
            pictures.append(self._detour.device.memory.blocks(whole(surface)).copy())
        return int(differences(pictures[0], pictures[1], surface).sum())


def _tests_against(work: ops.Work, attachment: Attachment) -> bool:
    state, subpass = draw_of(work).state, work.context.subpass
    tests = state.depth_test_enable or state.depth_bounds_test_enable or state.stencil_test_enable
    return bool(tests and subpass and any(_overlap(attachment.surface, each.surface) for each in subpass.targets()))
