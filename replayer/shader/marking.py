"""While workers share a dispatch, each marks the words that it reads and writes of the memory that may be written.

Marks go by the address in this process, so every route to a word leads to the same mark. An access that cannot be
marked ends the attempt before it happens.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

from replayer.jit.control import each_lane, jump, land, span, when
from replayer.jit.function import current
from replayer.jit.lanes import any_lane
from replayer.jit.maths import minimum, unsigned_minimum
from replayer.jit.memory import Record, Rows, Variable, address_number, advance, load, stack_bytes, store
from replayer.jit.values import FALSE, I8, I16, I32, I64, TRUE, Value, constant, integer
from replayer.shader import abi
from replayer.shader.abi import Method, Status
from replayer.shader.program import BY_ADDRESS, Program
from replayer.shader.ranges import range_at


class Marking(NamedTuple):
    record: Record
    bindings: Collection[int]
    """Those through which memory that is written can be read."""


def _runs(pieces: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Joins pieces, each a start and a size, that follow each other."""
    runs: list[tuple[int, int]] = []
    for start, size in sorted(pieces):
        if runs and sum(runs[-1]) == start and runs[-1][1] + size <= 4 * abi.LONGEST_MARK:
            runs[-1] = (runs[-1][0], runs[-1][1] + size)
        else:
            runs.append((start, size))
    return runs


class Marker:
    def __init__(self, marking: Marking, program: Program) -> None:
        self._record, self._bindings, self._program = marking.record, marking.bindings, program
        self._is_on = self._record.get("address_range_count").ne(0)
        self._refusal, self._row = current().name("L"), stack_bytes(4 * current().lanes)
        self._unwritten: set[str] = set()
        self._located: dict[str, tuple[Value, Value]] = {}

    def end(self, abort: Callable[[Status], None]) -> None:
        """All refusals share one way out."""
        onward = current().name("L")
        jump(onward)
        land(self._refusal)
        abort(Status.NOT_SHAREABLE)
        land(onward)

    def note_handle(self, binding: int, handle: Value) -> None:
        if binding not in self._bindings:
            self._unwritten.add(handle.text)

    def may_be_written(self, handle: Value | None = None) -> bool:
        """Without a handle, about device addresses."""
        return BY_ADDRESS in self._bindings if handle is None else handle.text not in self._unwritten

    def refuse(self, condition: Value = TRUE) -> None:
        jump(self._refusal, self._is_on & condition)

    def _locate(self, base: Value) -> tuple[Value, Value]:
        """Whether the memory is tracked, and its position if so."""
        if base.text in self._located:
            return self._located[base.text]
        with current().on_entry() if base.invariant else nullcontext():
            tracked, position, address = Variable(FALSE), Variable(integer(0)), address_number(base)
            with when(self._is_on):
                found = range_at(self._record, abi.TrackedRange, address)
                offset = address - found.get("start")
                tracked.set(offset.below(found.get("size")))
                position.set((offset + found.get("position")).resize(I32))
            located = tracked.get(), position.get()
        return self._located.setdefault(base.text, located) if base.invariant else located

    def _mark(self, position: Value, size: Value, words: int, lanes: Value, *, writes: bool) -> None:
        jump(self._refusal, any_lane(lanes & ((position & 3) + size > 4 * words)))
        plane = self._record.get("writes" if writes else "reads")
        store(self._row, unsigned_minimum(position >> 2, self._record.get("words")))
        with each_lane(lanes) if position.width else when(lanes) as lane:
            at = advance(plane, load(advance(self._row, 0 if lane is None else lane * 4), I32))
            for kind in (I64, I32, I16, I8):
                if words & kind.bits // 8:
                    store(at, constant(kind, -1))
                    at = advance(at, kind.bits // 8)

    def _lanes(self, offset: Value, mask: Value, *, writes: bool) -> Value:
        """Lanes outside the mask load too."""
        return mask if offset.width and (writes or not self._program.sees_idle_lanes) else TRUE

    def bytes(
        self, base: Value, size: Value, offset: Value, pieces: Iterable[tuple[int, int]], mask: Value, *, writes: bool
    ) -> None:
        tracked, position = self._locate(base)
        if writes:
            self.refuse(~tracked & size.ne(0))
        with when(tracked):
            for start, length in _runs(pieces):
                inside = (offset + (start + length - 1)).below(size + (length - 1))
                lanes = self._lanes(offset, mask, writes=writes) & inside
                self._mark(position + offset + start, integer(length), -(-length // 4), lanes, writes=writes)

    @contextmanager
    def texels(self, view: Record, method: Method, mask: Value, exchange: Rows) -> Iterator[None]:
        """Goes around the call of an image routine."""
        (tracked, position), writes = self._locate(view.part("levels").get("data")), method == Method.WRITE
        if method != Method.FETCH:
            self.refuse(~tracked & view.get("present").ne(0) if writes else tracked)
        yield
        if writes or method == Method.FETCH:
            size = view.get("texel_bytes")
            with when(tracked), span(0, size, 4) as start:
                offset = exchange.get(abi.Row.PLACE, I32)
                lanes = self._lanes(offset, mask, writes=writes) & offset.ne(abi.NO_PLACE)
                self._mark(position + start + offset, minimum(size - start, 4), 1, lanes, writes=writes)
