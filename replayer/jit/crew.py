"""How a job reaches the other threads, and their results come back, without passing through Python.

A thread that waits spins for some microseconds, and then sleeps on one of the interpreter's own locks, which
every platform has and which need no GIL.
"""

import ctypes
from ctypes import c_int32, c_uint8, c_void_p
from dataclasses import dataclass

from replayer.jit.control import ENTRY, Loop, define, is_null, leave, relax, span, when
from replayer.jit.function import Module
from replayer.jit.memory import Record, Variable, atomically, call, peek, swap_if
from replayer.jit.values import I32, I64, POINTER, Value, constant, integer

_IDLE, _POSTED, _ASLEEP = range(3)
_SPINS = 512
_MICROSECONDS_BETWEEN_POLLS = 50_000
_FOREVER = -1


class Signal(ctypes.Structure):
    """One thread posts and one waits. The lock is held, and is released once for each sleep."""

    _fields_ = (("state", c_int32), ("lock", c_void_p))


class Seat(ctypes.Structure):
    _fields_ = (
        ("start", Signal),
        ("done", Signal),
        ("worker", c_void_p),
        ("status", c_int32),
        ("padding", c_uint8 * 84),  # so that each thread spins on a cache line of its own
    )


class Board(ctypes.Structure):
    _fields_ = (
        ("kernel", c_void_p),  # null dismisses the helpers
        ("job", c_void_p),
        ("seats", c_void_p),  # the first is the leader's
        ("count", c_int32),
        ("poll", c_void_p),
        ("acquire", c_void_p),  # PyThread_acquire_lock_timed
        ("release", c_void_p),  # PyThread_release_lock
    )


@dataclass(frozen=True)
class Crew:
    """With a seat, a helper's whole life. Without one, the leader's part in one job; it gives the highest status."""

    def emit(self, module: Module) -> None:
        with define(module, ENTRY, [POINTER] * 2) as (board_pointer, seat_pointer):
            board = Record(Board, board_pointer, fixed=False)
            with when(is_null(seat_pointer)):
                leave(_lead(board))
            _help(board, Record(Seat, seat_pointer, fixed=False))


def _lead(board: Record) -> Value:
    def seat_at(index: Value | int) -> Record:
        return Record(Seat, board.follow("seats", Seat, index).pointer, fixed=False)

    with span(1, board.get("count")) as index:
        _post(board, seat_at(index).part("start"))
    leave(integer(0), is_null(board.get("kernel")))
    highest = Variable(integer(0))
    with span(0, board.get("count")) as index:
        seat = seat_at(index)
        # Work that its helper has not yet woken up for is not waited for.
        is_own = index.eq(0) | _take(seat.part("start"))
        with when(is_own):
            _work(board, seat)
        with when(~is_own):
            _wait(board, seat.part("done"), polls=True)
        highest.set(seat.get("status"), seat.get("status") > highest.get())
    return highest.get()


def _help(board: Record, seat: Record) -> None:
    with Loop() as jobs:
        _wait(board, seat.part("start"), polls=False)
        jobs.stop(is_null(board.get("kernel")))
        _work(board, seat)
        _post(board, seat.part("done"))


def _work(board: Record, seat: Record) -> None:
    seat.set("status", call(board.get("kernel"), I32, board.get("job"), seat.get("worker")))


def _post(board: Record, signal: Record) -> None:
    with when(atomically("xchg", signal.address("state"), integer(_POSTED)).eq(_ASLEEP)):
        call(board.get("release"), None, signal.get("lock"))


def _take(signal: Record) -> Value:
    return swap_if(signal.address("state"), integer(_POSTED), integer(_IDLE))


def _wait(board: Record, signal: Record, *, polls: bool) -> None:
    state, timeout = signal.address("state"), constant(I64, _MICROSECONDS_BETWEEN_POLLS if polls else _FOREVER)
    with Loop() as waiting:
        with span(0, _SPINS):
            with when(peek(state, I32).eq(_POSTED)):
                waiting.stop(_take(signal))
            relax()
        with when(swap_if(state, integer(_IDLE), integer(_ASLEEP))), Loop() as sleeping:
            sleeping.stop(call(board.get("acquire"), I32, signal.get("lock"), timeout, integer(0)).eq(1))
            if polls:
                call(board.get("poll"), I32)
