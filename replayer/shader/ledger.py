"""Where witnessed shaders note what they touch: a hash table of marks that all threads share.

Marks only grow, so the order of threads does not matter. Two may each add the same mark; the reader merges them.
"""

import ctypes
from ctypes import c_int32, c_uint32, c_void_p
from enum import IntEnum

from replayer.jit.control import Loop, define, leave, span, when
from replayer.jit.function import current
from replayer.jit.maths import unsigned_minimum
from replayer.jit.memory import Record, Rows, Variable, advance, atomically, call, fetch_and_add, load
from replayer.jit.values import FALSE, I32, I64, POINTER, TRUE, Value, every, integer
from replayer.shader.records import IDENTITIES

MAX_MARKS = 1 << 21
BUCKETS = 1 << 14
MODELS = tuple(IDENTITIES)
IDENTITY_WORDS, EVIDENCE_WORDS = 6, 12
NOTE, FAULT = "@note", "@fault"
_FIND = "@find_mark"
_KEY = ("owner", "use", "binding", "element")

LEVELS, NON_LOCAL, SAMPLED = 0xFFFF, 1 << 16, 1 << 17
"""The flags of a mark. A buffer counts as one level."""


class Use(IntEnum):
    READ = 0
    WRITE = 1
    ATOMIC_READ = 2
    ATOMIC_WRITE = 3
    QUERY = 4
    SAMPLER = 5
    VERTEX = 6
    """The element is a location."""
    PUSH_CONSTANT = 7
    ARRAY = 8
    """The element is the number of the instruction that indexes it."""


BY_ADDRESS, FAULTY = 16, 32
"""Added to a use. By address, the binding and the element are the halves of the address at which a range starts."""


class Mark(ctypes.Structure):
    _fields_ = (
        ("owner", c_uint32),  # the event, times the number of `MODELS`, plus the stage
        ("use", c_uint32),
        ("binding", c_uint32),  # a place in `Program.slots`
        ("element", c_uint32),
        ("flags", c_uint32),
        ("inverted_first", c_uint32),  # a byte of a buffer, a texel of a texel buffer, or a layer
        ("last", c_uint32),
        ("next", c_uint32),
        ("lock", c_uint32),
        ("evidence", c_uint32 * EVIDENCE_WORDS),  # of a fault: the invocation's identity, then what it asked for
    )


class Ledger(ctypes.Structure):
    """Mark 0 ends each chain, and the last takes whatever does not fit."""

    _fields_ = (("marks", c_void_p), ("used", c_int32), ("buckets", c_int32 * BUCKETS))


def _mark(ledger: Value, number: Value) -> Record:
    start = Record(Ledger, ledger).get("marks")
    return Record(Mark, advance(start, number.resize(I64) * ctypes.sizeof(Mark)), fixed=False)


def define_functions() -> None:
    """Each takes the ledger and the four words of a mark's key first."""
    module, lanes, keyed = current().module, current().lanes, [POINTER, *[I32] * len(_KEY)]
    with define(module, _FIND, keyed, attributes="alwaysinline") as (ledger, *key):
        _find(ledger, key)
    with define(module, NOTE, [*keyed, I32, I32, I32], attributes="noinline") as (ledger, *key, flags, first, last):
        mark = _mark(ledger, call(_FIND, I32, ledger, *key))
        # Nearly always the mark says it already, and threads that only read do not slow each other.
        with when((flags & ~mark.get("flags")).ne(0)):
            atomically("or", mark.address("flags"), flags)
        for name, value in (("inverted_first", ~first), ("last", last)):
            with when(mark.get(name).below(value)):
                atomically("umax", mark.address(name), value)
    with define(module, FAULT, [*keyed, POINTER], lanes=lanes, attributes="noinline cold") as (ledger, *key, column):
        _keep_least(_mark(ledger, call(_FIND, I32, ledger, *key)), Rows(column))


def _find(ledger: Value, key: list[Value]) -> None:
    table = Record(Ledger, ledger, fixed=False)
    owner, use, binding, element = key
    bucket = table.address(
        "buckets", owner * 37 + binding * 1021 + use * 4099 + element + (element >> 14) & BUCKETS - 1
    )
    number = Variable(load(bucket, I32))
    with Loop() as chain:
        chain.stop(number.get().eq(0))
        mark = _mark(ledger, number.get())
        leave(number.get(), every(mark.get(name).eq(word) for name, word in zip(_KEY, key, strict=True)))
        number.set(mark.get("next"))
    leave(integer(MAX_MARKS), table.get("used") >= MAX_MARKS)
    fresh = unsigned_minimum(fetch_and_add(table.address("used"), integer(1)) + 1, MAX_MARKS)
    leave(fresh, fresh.eq(MAX_MARKS))
    mark = _mark(ledger, fresh)
    for name, word in zip(_KEY, key, strict=True):
        mark.set(name, word)
    mark.set("next", atomically("xchg", bucket, fresh))
    leave(fresh)


def _keep_least(mark: Record, column: Rows) -> None:
    """So the same invocation is named, whichever thread came first."""
    with Loop() as waiting:
        waiting.stop(atomically("xchg", mark.address("lock"), integer(1)).eq(0))
    less, decided = Variable(mark.get("flags").eq(0)), Variable(FALSE)
    with span(0, EVIDENCE_WORDS) as row:
        new, old = column.scalar(row, I32), mark.get("evidence", row)
        less.set(TRUE, ~decided.get() & new.below(old))
        decided.set(TRUE, new.ne(old))
    with when(less.get()), span(0, EVIDENCE_WORDS) as row:
        mark.set("evidence", column.scalar(row, I32), row)
    mark.set("flags", 1)
    atomically("xchg", mark.address("lock"), integer(0))
