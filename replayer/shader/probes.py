"""Code that a shader gains when it is debugged. It only reads what the shader computes anyway."""

from collections.abc import Callable, Sequence
from itertools import islice

from replayer.jit.control import define, each_lane, span, when
from replayer.jit.function import current
from replayer.jit.lanes import any_lane, extract, lane_numbers
from replayer.jit.maths import as_computed, bits_of
from replayer.jit.memory import Record, Rows, Variable, advance, call, load, stack_bytes, store, table
from replayer.jit.values import F32, I32, POINTER, Value, every, integer, select
from replayer.shader import abi, log, records
from replayer.shader.binary import Instruction
from replayer.shader.interface import Cell, to_cells, words_each
from replayer.shader.records import Entry, Header
from replayer.shader.stage import Stage
from replayer.shader.types import PHYSICAL, Leaves, Type

Words = Sequence[Value | int]

# A branch for each instruction is slow to compile, and so is keeping many values alive for one branch.
_WORDS_TOGETHER = 64
_COPY_LANE = "@copy_lane"
_STORED, _VARYING, _COMPUTED = 1, 2, 4


def words_of(type: Type, leaves: Leaves) -> list[Value]:
    """Nothing for a resource, or a pointer that is no address."""
    if type.storage not in ("", PHYSICAL) or any(leaf.kind == POINTER for leaf in leaves):
        return []
    return list(islice(to_cells(type, leaves), records.MAX_LOGGED_LEAVES * words_each(type)))


def _record(index: int, entry: Entry, words: Words, depth: int = 0) -> Words:
    return [index, Header(entry, depth, len(words)).packed, *words]


def _of_lane(words: Words, lane: Value) -> Words:
    return [word if isinstance(word, int) else extract(word, lane) for word in words]


def _define_copy_lane() -> None:
    """Logs one lane of some rows. The plan has two words for each: its flags, and its value if it is not stored."""
    kinds, lanes = [POINTER] * 3 + [I32] * 2, current().lanes
    with (
        define(current().module, _COPY_LANE, kinds, lanes=lanes, attributes="noinline") as (
            probe,
            plan,
            rows,
            count,
            lane,
        ),
        span(0, count) as row,
    ):
        flags, literal = (load(advance(plan, row * 8 + offset), I32) for offset in (0, 4))
        stored, varying, computed = ((flags & flag).ne(0) for flag in (_STORED, _VARYING, _COMPUTED))
        held = load(advance(Rows(rows).address(row), select(varying, lane * 4, 0)), F32)
        bits = select(computed, bits_of(as_computed(held)), bits_of(held))
        log.append(Record(abi.Probe, probe), [select(stored, bits, literal)])


def identity_of(model: str, stage: Stage) -> list[Value]:
    keys = [key for keys in records.IDENTITIES[model].values() for key in keys]
    values = [stage.read(Cell(key, 0, False, True, False, "")) for key in keys]
    return [value.truncate() if value.kind.is_float else value for value in values]


class _Probe:
    def __init__(self, model: str, stage: Stage) -> None:
        self._model, self._stage = model, stage
        self._probe = stage.resources.follow("services", abi.Services).follow("probe", abi.Probe)
        self._changing = Record(abi.Probe, self._probe.pointer, fixed=False)

    def _count(self, limit: int) -> Value:
        """How many came before this one, up to a limit."""
        seen = self._changing.get("watched", records.SEEN)
        self._changing.set("watched", seen + (seen < limit).resize(I32), records.SEEN)
        return seen


class Printer(_Probe):
    """Logs what every invocation prints, and one message more than is shown."""

    def print(self, instruction: Instruction, arguments: Words, lanes: Value) -> None:
        words = [list(records.IDENTITIES).index(self._model), *identity_of(self._model, self._stage), *arguments]
        limit = records.MAX_MESSAGES + 1
        with each_lane(lanes) as lane, when(self._count(limit) < limit):
            log.append(self._probe, _of_lane(_record(instruction.number, Entry.PRINT, words), lane))


class Tracer(_Probe):
    """Logs what one lane does. Records wait until `flush`, which must come before the lanes part or pause."""

    def __init__(self, model: str, stage: Stage, mask: Value) -> None:
        super().__init__(model, stage)
        self._pending: list[Value | int] = []
        self._rows = Rows(stack_bytes(_WORDS_TOGETHER * 4 * current().lanes))
        _define_copy_lane()
        identity, chosen = identity_of(model, stage), Variable(integer(-1))
        wanted = [self._probe.get("watched", place) for place in range(len(identity))]
        fits = every(want.eq(records.ANY) | own.eq(want) for own, want in zip(identity, wanted, strict=True))
        with each_lane(mask & ~stage.helper_lanes() & fits) as lane:
            seen = self._count(2**31 - 1)
            with when(seen < records.MAX_CANDIDATES):
                log.append(self._probe, _of_lane(_record(0, Entry.CANDIDATE, identity), lane))
            chosen.set(lane, seen.eq(self._probe.get("watched", records.WANTED)))
        self._lane = chosen.get()
        self._watched = lane_numbers().eq(self._lane)

    def note(self, entry: Entry, words: Words, index: int = 0, depth: int = 0) -> None:
        self._pending += _record(index, entry, words, depth)

    def flush_if_long(self, mask: Value) -> None:
        if len(self._pending) >= _WORDS_TOGETHER:
            self.flush(mask)

    def flush(self, mask: Value) -> None:
        pending, self._pending = self._pending, []
        if pending:
            self._log_if_watched(mask, lambda: pending)

    def read(self, mask: Value, locate: Callable[[], Words]) -> None:
        self.flush(mask)
        self._log_if_watched(mask, lambda: _record(0, Entry.READ, locate()))

    def _is_full(self) -> Value:
        return self._changing.get("used") >= records.MAX_TRACE_WORDS

    def _log_if_watched(self, mask: Value, words: Callable[[], Words]) -> None:
        with when(any_lane(mask & self._watched) & ~self._is_full()):
            self._log(words())

    def _log(self, words: Words) -> None:
        """Values go through rows to one shared function, which compiles far faster than taking each apart here."""
        for start in range(0, len(words), _WORDS_TOGETHER):
            plan: list[int] = []
            for row, word in enumerate(words[start : start + _WORDS_TOGETHER]):
                known = word if isinstance(word, int) else word.constant
                if isinstance(word, Value) and known is None:
                    store(self._rows.address(row), word)
                    plan += [_STORED | _VARYING * bool(word.width) | _COMPUTED * word.computed, 0]
                else:
                    plan += [0, known or 0]
            arguments = (self._probe.pointer, table(I32, plan), self._rows.pointer, integer(len(plan) // 2), self._lane)
            call(_COPY_LANE, I32, *arguments)

    def end(self, outputs: dict[int, Words]) -> None:
        """Outputs are logged even when steps were not."""
        with when(self._lane >= 0):
            words = [
                *_record(0, Entry.END, [flag.resize(I32) for flag in (self._is_full(), self._stage.helper_lanes())])
            ]
            for variable, value in outputs.items():
                words += _record(0, Entry.OUTPUT, [variable, *value])
            self._log(words)
