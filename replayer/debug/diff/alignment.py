"""Pairs the events of two frames, in order, so that the pairs have as much in common as they can."""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from replayer.objects import operations as ops
from replayer.objects.accesses import shaders_of
from replayer.objects.buffers import Span
from replayer.objects.images import Surface
from replayer.timeline.events import FramePlan
from replayer.timeline.results import written_by


class Pair(NamedTuple):
    """Event numbers. None stands for the side that lacks the event."""

    a: int | None
    b: int | None


class _Traits(NamedTuple):
    kind: Hashable
    command: Hashable
    labels: Hashable
    names: Hashable
    shaders: Hashable = None
    state: Hashable = None
    amount: Hashable = None
    push_constants: Hashable = None
    offsets: Hashable = None
    ids: Hashable = None
    """Weak evidence: one more object shifts all later ids."""


_WEIGHTS = np.array(_Traits(2, 2, 8, 6, 8, 4, 6, 3, 2, 1), np.uint8)
_WORTH = (2**36 * 0.68 ** np.arange(_WEIGHTS.sum() + 1)).astype(np.int64)
"""Of a pair, by the weight of the traits that it lacks. One equal pair is worth more than two that are nearly so."""
_MAX_DRIFT, _MIN_DRIFT = 1024, 16
"""How far an event may lie from where the two lengths alone would put it. The table has that many columns more."""
_CELLS = 1 << 27
_BOTH, _ONLY_A, _ONLY_B = range(3)


def _resources(work: ops.Work) -> Iterator[tuple[int, int]]:
    """Ids, with offsets into them, of what tells one event from its like."""
    operation = work.operation
    if isinstance(operation, ops.Draw | ops.Dispatch):
        for bound in filter(None, work.sets):
            yield from ((bound.contents.id, offset) for offset in bound.dynamic_offsets or (0,))
        spans = operation.vertex_buffers if isinstance(operation, ops.Draw) else ()
        yield from ((span.resource, span.offset) for span in spans if span)
    elif isinstance(operation, ops.Boundary):
        yield from ((each.view.image.id, 0) for each in operation.render_pass.attachments)
    else:
        for each in written_by(work):
            yield (each.resource, 0) if isinstance(each, Span) else (each.image.id, each.level)


def _amount(work: ops.Work) -> Hashable:
    match work.operation:
        case ops.Draw(ranges=given) | ops.Dispatch(groups=given):
            return type(given).__name__ if isinstance(given, ops.Indirect | ops.FeedbackRange) else tuple(given)
        case ops.Boundary(render_pass=render_pass):
            return render_pass.subpasses[0].render_area, tuple(each.view.format for each in render_pass.attachments)
    return tuple(each.extent if isinstance(each, Surface) else each.size for each in written_by(work))


def _traits(plan: FramePlan) -> Iterator[_Traits]:
    works = {step.event: step.work for step in plan.steps}
    labels: dict[int | None, tuple[str, ...]] = {None: ()}
    for event in plan.events:
        labels[event.number] = labels[event.parent] + (event.label,) * bool(event.label)
        work = works[event.number]
        used = [*([(event.pipeline.id, 0)] if event.pipeline else ()), *(_resources(work) if work else ())]
        ids, offsets = zip(*used, strict=True) if used else ((), ())
        names = tuple(filter(None, map(plan.names.get, ids)))
        traits = _Traits(event.kind, event.call.command, labels[event.number], names, offsets=offsets, ids=ids)
        match work and work.operation:
            case ops.Draw(state=state, push_constants=pushed):
                traits = traits._replace(shaders=tuple(shaders_of(state)), state=state, push_constants=pushed)
            case ops.Dispatch(shader=shader, push_constants=pushed):
                traits = traits._replace(shaders=shader, push_constants=pushed)
        yield traits._replace(amount=_amount(work)) if work else traits


def _numbered(plan: FramePlan, numbers: dict[Hashable, int]) -> NDArray[np.int32]:
    """A row for each trait, in which equal values have equal numbers."""
    rows = [[numbers.setdefault(trait, len(numbers)) for trait in traits] for traits in _traits(plan)]
    return np.array(rows, np.int32).reshape(-1, len(_WEIGHTS)).T.copy()


def _run_length(a: NDArray[np.int32], b: NDArray[np.int32]) -> int:
    length = min(a.shape[1], b.shape[1])
    return int(np.append((a[:, :length] != b[:, :length]).any(axis=0), True).argmax())


def _best_moves(a: NDArray[np.int32], b: NDArray[np.int32]) -> list[int]:
    """Needleman and Wunsch's table with free gaps, in a band around the diagonal, a row at a time."""
    rows, columns = a.shape[1], b.shape[1]
    drift = max(min(_MAX_DRIFT, _CELLS // (2 * rows + 1)), _MIN_DRIFT)
    left, right = max(rows - columns, 0) + drift, max(columns - rows, 0) + drift
    best, table = np.zeros(columns + 1, np.int64), []
    for row in range(rows):
        start, stop = max(row - left, 0), min(row + right + 1, columns)
        unlike = b[:, start:stop] != a[:, row, None]
        worth = _WORTH.take((unlike.view(np.uint8) * _WEIGHTS[:, None]).sum(axis=0, dtype=np.uint8))
        paired = np.where(unlike[0], -1, best[start:stop] + worth)
        above = best[start + 1 : stop + 1]
        scores = np.maximum.accumulate(np.maximum(paired, above))
        moves = np.where(scores == above, _ONLY_A, np.where(scores == paired, _BOTH, _ONLY_B)).astype(np.int8)
        table.append((start, moves))
        best[start + 1 : stop + 1] = scores
        best[stop + 1 : stop + 2] = best[stop]
    path = []
    while rows and columns:
        start, moves = table[rows - 1]
        at = columns - 1 - start
        path.append(move := _ONLY_A if at < 0 else _ONLY_B if at >= len(moves) else int(moves[at]))
        rows, columns = rows - (move != _ONLY_B), columns - (move != _ONLY_A)
    return [_ONLY_A] * rows + [_ONLY_B] * columns + path[::-1]


def align(plan_a: FramePlan, plan_b: FramePlan) -> list[Pair]:
    numbers: dict[Hashable, int] = {}
    a, b = _numbered(plan_a, numbers), _numbered(plan_b, numbers)
    head = _run_length(a, b)
    a, b = a[:, head:], b[:, head:]
    tail = _run_length(a[:, ::-1], b[:, ::-1])
    middle = _best_moves(a[:, : a.shape[1] - tail], b[:, : b.shape[1] - tail])
    events_a, events_b = (iter(range(1, len(plan.events) + 1)) for plan in (plan_a, plan_b))
    return [
        Pair(None if move == _ONLY_B else next(events_a), None if move == _ONLY_A else next(events_b))
        for move in [_BOTH] * head + middle + [_BOTH] * tail
    ]
