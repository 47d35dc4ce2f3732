"""The probe that notes what a shader's live invocations touch, and where they reach outside a resource.

In such a shader a resource's handle is not the address of its descriptor but its binding and element, so that whatever
uses a handle can tell which it was, even if the element is out of range.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from replayer.jit import maths
from replayer.jit.control import when
from replayer.jit.function import current
from replayer.jit.lanes import any_lane, first_lane, lane_numbers, reduce_lanes
from replayer.jit.memory import Record, Rows, Variable, advance, call, stack_bytes
from replayer.jit.values import (
    F32,
    FALSE,
    I32,
    I64,
    POINTER,
    Value,
    constant,
    either,
    every,
    instruction,
    integer,
    select,
)
from replayer.shader import abi, ledger
from replayer.shader.abi import Method, Row
from replayer.shader.ledger import EVIDENCE_WORDS, IDENTITY_WORDS, Use
from replayer.shader.probes import identity_of
from replayer.shader.stage import Stage

_IMAGE_USES = {Method.WRITE: Use.WRITE, Method.LOCATE: Use.ATOMIC_WRITE, Method.QUERY_LOD: Use.QUERY}
_TEXEL_ROWS = (Row.COORDINATES, Row.COORDINATES + 1, Row.COORDINATES + 2, Row.LAYER, Row.LOD, Row.SAMPLE)


class Subject(NamedTuple):
    """What is touched."""

    binding: Value
    element: Value
    use: int = 0
    """What is added to the use of each access."""

    @property
    def known(self) -> tuple[int, int, int] | None:
        binding, element = self.binding.constant, self.element.constant
        return None if binding is None or element is None else (binding, element, self.use)

    def used(self, use: int) -> "Subject":
        return self._replace(use=self.use + use)


class _Tally:
    """What one run of a shader has touched of one subject: for each lane, or if they agree, for all."""

    def __init__(self, subject: Subject, size: Value | None, varying: bool) -> None:
        self.subject, self.size, self.varying = subject, size, varying
        self.flags, self.first, self.last = (Variable(integer(start), varying=varying) for start in (0, -1, 0))
        self.lane = Variable(integer(0))
        """If they agree: one that reached the last."""

    def add(self, lanes: Value, flags: Value, first: Value, last: Value) -> None:
        live = lanes if self.varying else any_lane(lanes)
        if self.size is not None and not self.varying:
            self.lane.set(first_lane(lanes), live & ~last.below(self.last.get()))
        self.flags.set(self.flags.get() | flags, live)
        self.first.set(maths.unsigned_minimum(self.first.get(), first), live)
        self.last.set(maths.unsigned_maximum(self.last.get(), last), live)


class Witness:
    def __init__(self, model: str, stage: Stage, mask: Value) -> None:
        ledger.define_functions()
        self._model, self._stage = model, stage
        self._services = stage.resources.follow("services", abi.Services)
        self._owner = stage.resources.get("event") * len(ledger.MODELS) + ledger.MODELS.index(model)
        self._identity = identity_of(model, stage)
        self._evidence = Rows(stack_bytes(EVIDENCE_WORDS * 4 * current().lanes))
        self._start = current().place()
        self._subjects: dict[str, Subject] = {}
        self._tallies: dict[object, _Tally] = {}
        self._waiting: dict[object, tuple[Subject, Value, int, int]] = {}
        for location, element, inside in stage.vertex_fetches():
            self.fault(Subject(integer(0), integer(location), Use.VERTEX), mask & ~inside, [element])

    def handle(self, binding: int, element: Value) -> Value:
        bits = element.resize(I32).resize(I64) | constant(I64, binding << 32)
        handle = instruction(POINTER, f"inttoptr {{0}} to {POINTER.vector(bits.width)}", bits)
        if not bits.width:
            self._subjects[handle.text] = Subject(integer(binding), element.resize(I32))
        return handle

    def subject(self, handle: Value) -> Subject:
        if handle.text in self._subjects:
            return self._subjects[handle.text]
        bits = instruction(I64, "ptrtoint {0} to i64", handle)
        return Subject((bits >> 32).resize(I32), bits.resize(I32))

    def _call(self, function: str, subject: Subject, *arguments: Value) -> None:
        key = (self._owner, integer(subject.use), subject.binding, subject.element)
        call(function, I32, self._services.get("ledger"), *key, *arguments)

    def fault(self, subject: Subject, lanes: Value, values: Sequence[Value] = ()) -> None:
        with when(any_lane(lanes)):
            words = dict(enumerate(self._identity)) | dict(enumerate(values, IDENTITY_WORDS))
            for row in range(EVIDENCE_WORDS):
                self._evidence.set(row, words.get(row, integer(0)))
            column = advance(self._evidence.pointer, first_lane(lanes) * 4)
            self._call(ledger.FAULT, subject.used(ledger.FAULTY), column)

    def _touch(self, subject: Subject, size: Value | None, lanes: Value, *reach: Value) -> None:
        """A subject that is known while lowering is noted once, when the shader ends."""
        varying = any(value.width for value in reach)
        if subject.known is None or not (size is None or size.invariant):
            tally = _Tally(subject, size, varying)
            tally.add(lanes, *reach)
            return self._report(tally)
        key = (subject.known, varying, size is None)
        if key not in self._tallies:
            with current().at(self._start):
                self._tallies[key] = _Tally(subject, size, varying)
        return self._tallies[key].add(lanes, *reach)

    def _report(self, tally: _Tally) -> None:
        subject, (flags, first, last) = tally.subject, (each.get() for each in (tally.flags, tally.first, tally.last))
        with when(any_lane(flags.ne(0))):
            if tally.size is not None:
                lanes = flags.ne(0) if tally.varying else lane_numbers().eq(tally.lane.get())
                self.fault(subject, lanes & ~last.below(tally.size), [last, tally.size])
            if tally.varying:
                flags, first, last = map(reduce_lanes, ("or", "umin", "umax"), (flags, first, last))
            if subject.use != Use.PUSH_CONSTANT:
                self._call(ledger.NOTE, subject, flags, first, last)

    def bytes(self, subject: Subject, size: Value, offset: Value, extent: range, lanes: Value) -> None:
        """`extent` is counted from the offset."""
        first = offset + extent.start
        if subject.known and size.invariant and first.constant is not None:
            _, _, low, high = self._waiting.get(subject.known, (subject, size, first.constant, 0))
            last = min(first.constant + len(extent), 1 << 32) - 1
            self._waiting[subject.known] = (subject, size, min(low, first.constant), max(high, last))
        else:
            last_byte = maths.unsigned_maximum(first, offset + (extent.stop - 1))
            self._touch(subject, size, lanes, integer(1), first, last_byte)

    def settle(self, lanes: Callable[[], Value]) -> None:
        """Accesses at constant offsets wait to be noted together. This must come before the live lanes change."""
        waiting, self._waiting = self._waiting, {}
        for subject, size, first, last in waiting.values():
            self._touch(subject, size, lanes(), integer(1), integer(first), integer(last))

    def address(self, use: int, found: Record, address: Value, extent: range, lanes: Value) -> None:
        start = found.get("start")
        first, last = (address - start + end for end in (extent.start, extent.stop - 1))
        inside = first.below(found.get("size")) & last.below(found.get("size"))
        subject = Subject((start >> 32).resize(I32), start.resize(I32), ledger.BY_ADDRESS + use)
        self._touch(subject, None, lanes & inside, integer(1), first.resize(I32), last.resize(I32))
        halves = [(start + first >> shift).resize(I32) for shift in (32, 0)]
        self.fault(subject, lanes & ~inside, [*halves, integer(len(extent))])

    def array(self, instruction_number: int, index: Value, length: int, lanes: Value) -> None:
        if (outside := ~index.below(length)).constant != 0:
            subject = Subject(integer(0), integer(instruction_number), Use.ARRAY)
            self.fault(subject, lanes & outside, [index.resize(I32), integer(length)])

    def query(self, handle: Value, present: Value, lanes: Value) -> None:
        self.fault(self.subject(handle).used(Use.QUERY), lanes & ~present)

    def sampler(self, handle: Value, sampler: Record, lanes: Value) -> None:
        missing = sampler.pointer.eq(self._services.follow("null_descriptor", abi.Descriptor).get("sampler"))
        self.fault(self.subject(handle).used(Use.SAMPLER), lanes & missing)

    def image(
        self, handle: Value, view: Record, method: Method, rows: Mapping[int, Value], levels: Value, lanes: Value
    ) -> None:
        """`levels` has a bit for each that a lane's routine used, and so none if the lane was outside the image."""
        subject, inside = self.subject(handle).used(_IMAGE_USES.get(method, Use.READ)), view.get("present").ne(0)
        place, asked = rows[Row.LAYER], []
        if method >= Method.FETCH:
            rows = {row: rows[row].reinterpret(I32) for row in _TEXEL_ROWS}
            inside &= levels.ne(0) & rows[Row.LOD].below(view.get("level_count"))
            place = select(view.get("image").eq(0), rows[Row.COORDINATES], place)
            asked = [rows[row] for row in _TEXEL_ROWS]
        self.fault(subject, lanes & ~inside, asked)
        if method != Method.QUERY_LOD:
            flags = levels | ledger.SAMPLED * (method < Method.FETCH)
            if self._model == "Fragment":
                flags |= select(self._is_local(view, method, rows), 0, ledger.NON_LOCAL)
            self._touch(subject, None, lanes & inside, flags, place, place)

    def _is_local(self, view: Record, method: Method, rows: Mapping[int, Value]) -> Value:
        """A lookup counts as local if its centre is in the fragment's own texel."""
        own, position = self._identity[:2], [rows[Row.COORDINATES + axis] for axis in (0, 1)]
        if method >= Method.FETCH:
            return every(map(Value.eq, position, own))
        if method >= Method.GATHER_R or Row.OFFSET in rows:
            return FALSE
        position = [value.reinterpret(F32) for value in position]  # An axis that the image lacks is an integer 0.
        scaled = [value * view.part("levels").get("extent", axis).to_float() for axis, value in enumerate(position)]
        corner = [value.to_float() for value in own]
        # Whether the sampler's coordinates are normalized is not known here.
        return either(every(map(Value.eq, map(maths.floor, each), corner)) for each in (scaled, position))

    def end(self) -> None:
        for tally in self._tallies.values():
            self._report(tally)
