"""Functions that can suspend, which is how the lanes of a workgroup wait for each other at a barrier.

The caller owns the memory of each frame. Starting the function, and each `resume`, runs it to its next `suspend`.
"""

import ctypes
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from replayer.jit.control import jump, label, land, when
from replayer.jit.function import Function, Module, current
from replayer.jit.memory import Record, advance, call
from replayer.jit.values import I32, POINTER, Kind, Value, integer

# Not a power of two, so that the frames of a workgroup fall into different cache sets.
FRAME_BYTES = (1 << 21) + 0x1100
_HEADER_BYTES = 256
SUSPENDED = -1
FRAME_TOO_SMALL = -2

_DECLARATIONS = """
declare token @llvm.coro.id(i32, ptr, ptr, ptr)
declare i32 @llvm.coro.size.i32()
declare ptr @llvm.coro.begin(token, ptr)
declare i8 @llvm.coro.suspend(token, i1)
declare void @llvm.coro.end(ptr, i1, token)
declare void @llvm.coro.resume(ptr)
"""


class _Header(ctypes.Structure):
    _fields_ = (("status", ctypes.c_int32),)


class Coroutine:
    def __init__(self, frame: Value) -> None:
        self._header = Record(_Header, frame, fixed=False)

    def suspend(self) -> None:
        self._pause(integer(SUSPENDED))

    def finish(self, status: Value) -> None:
        self._pause(status)
        jump("stopped")

    def _pause(self, status: Value) -> None:
        self._header.set("status", status)
        function, onward = current(), current().name("L")
        outcome = function.assign("call i8 @llvm.coro.suspend(token none, i1 false)")
        function.line(f"switch i8 {outcome}, label %stopped [i8 0, label %{onward}]")
        label(onward)


@contextmanager
def define_coroutine(
    module: Module, name: str, parameters: Sequence[Kind], lanes: int
) -> Iterator[tuple[Coroutine, list[Value]]]:
    """The function takes its frame, of `FRAME_BYTES` aligned to 256, before the other parameters."""
    module.has_coroutines = True
    module.declare("coroutines", _DECLARATIONS)
    function = Function(module, lanes)
    arguments = [Value(kind, f"%p{index}", invariant=True) for index, kind in enumerate([POINTER, *parameters])]
    with function.active():
        coroutine = Coroutine(arguments[0])
        with function.at(function.prologue):
            function.line("%id = call token @llvm.coro.id(i32 256, ptr null, ptr null, ptr null)")
            with when(call("@llvm.coro.size.i32", I32) > FRAME_BYTES - _HEADER_BYTES):
                Record(_Header, arguments[0]).set("status", FRAME_TOO_SMALL)
                function.line("ret ptr null")
                label(function.name("L"))
            function.line(f"%handle = call ptr @llvm.coro.begin(token %id, {_body(arguments[0]).typed})")
        yield coroutine, arguments[1:]
        function.finish()
        coroutine.finish(integer(0))
        land("stopped")
        function.line("call void @llvm.coro.end(ptr %handle, i1 false, token none)")
    head = f"define internal ptr {name}({', '.join(value.typed for value in arguments)}) presplitcoroutine {{"
    module.declare(name, "\n".join([head, *function.lines(), "ret ptr %handle", "}"]))


def _body(frame: Value) -> Value:
    return advance(frame, _HEADER_BYTES)


def status_of(frame: Value) -> Value:
    return Record(_Header, frame, fixed=False).get("status")


def resume(frame: Value) -> None:
    call("@llvm.coro.resume", None, _body(frame))
