"""Functions, branches and loops. Conditions are scalars: lanes that disagree are the business of masks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from replayer.jit.function import LANES, Function, Module, current
from replayer.jit.lanes import lowest_bit, pack_mask
from replayer.jit.memory import Variable, call, stack_bytes, store
from replayer.jit.target import IS_ARM, IS_X86
from replayer.jit.values import I32, I64, POINTER, TRUE, Kind, Value, constant, integer

ENTRY = "@kernel"
"""The one function of a module that can be called from outside."""


@contextmanager
def define(
    module: Module, name: str, parameters: Sequence[Kind], *, lanes: int = LANES, attributes: str = ""
) -> Iterator[list[Value]]:
    """Writes a function. Each returns a 32-bit status: 0 unless `leave` says otherwise."""
    function = Function(module, lanes)
    arguments = [Value(kind, f"%p{index}", invariant=True) for index, kind in enumerate(parameters)]
    with function.active():
        yield arguments
        function.finish()
    linkage = "" if name == ENTRY else "internal "
    signature = ", ".join(argument.typed for argument in arguments)
    head = f"define {linkage}i32 {name}({signature}) nounwind {attributes} {{"
    module.declare(name, "\n".join([head, *function.lines(), "ret i32 0", "}"]))


def label(name: str) -> None:
    current().line(f"{name}:")


def jump(target: str, condition: Value = TRUE) -> None:
    """Goes to the label if the condition holds, else carries on."""
    onward = current().name("L")
    current().line(f"br {condition.typed}, label %{target}, label %{onward}")
    label(onward)


def land(target: str) -> None:
    """Places the label that earlier or later jumps go to."""
    current().line(f"br label %{target}")
    label(target)


@contextmanager
def when(condition: Value) -> Iterator[None]:
    if condition.constant == 1:
        yield
        return
    end = current().name("L")
    jump(end, ~condition)
    yield
    land(end)


def branch(
    condition: Value, then: Callable[[], Sequence[Value]], otherwise: Callable[[], Sequence[Value]]
) -> list[Value]:
    """The values of one of two ways, of which only that one runs."""
    end = current().name("L")
    with when(condition):
        results = [Variable(value, varying=True) for value in then()]
        jump(end)
    for result, value in zip(results, otherwise(), strict=True):
        result.set(value)
    land(end)
    return [result.get() for result in results]


def leave(status: Value, condition: Value = TRUE) -> None:
    with when(condition):
        current().line(f"ret {status.typed}")
        label(current().name("L"))


class Loop:
    def __init__(self) -> None:
        self._top, self._end = current().name("L"), current().name("L")

    def __enter__(self) -> "Loop":
        land(self._top)
        return self

    def __exit__(self, *_: object) -> None:
        self.repeat()
        land(self._end)

    def repeat(self, condition: Value = TRUE) -> None:
        jump(self._top, condition)

    def stop(self, condition: Value = TRUE) -> None:
        jump(self._end, condition)


@contextmanager
def span(start: Value | int, end: Value | int, step: int = 1) -> Iterator[Value]:
    """A loop like `range`, on signed numbers."""
    counter = Variable(integer(start) if isinstance(start, int) else start)
    with Loop() as loop:
        index = counter.get()
        loop.stop(index >= end)
        counter.set(index + step)
        yield index


@contextmanager
def each_lane(mask: Value) -> Iterator[Value]:
    """A loop over the numbers of the lanes in the mask, in order."""
    remaining = Variable(pack_mask(mask))
    with Loop() as loop:
        bits = remaining.get()
        loop.stop(bits.eq(0))
        remaining.set(bits & bits - 1)
        yield lowest_bit(bits)


def set_float_mode() -> None:
    """Round to nearest and keep denormals, whatever a library loaded into this thread has chosen."""
    module = current().module
    if IS_X86:
        mode = stack_bytes(4)
        store(mode, constant(I32, 0x1F80))
        module.declare("ldmxcsr", "declare void @llvm.x86.sse.ldmxcsr(ptr)")
        call("@llvm.x86.sse.ldmxcsr", None, mode)
    elif IS_ARM:
        module.declare("fpcr", "declare void @llvm.aarch64.set.fpcr(i64)")
        call("@llvm.aarch64.set.fpcr", None, constant(I64, 0))


def relax() -> None:
    """Tells the processor that this loop only waits."""
    if IS_X86:
        current().module.declare("pause", "declare void @llvm.x86.sse2.pause()")
        call("@llvm.x86.sse2.pause", None)
    elif IS_ARM:
        current().module.declare("hint", "declare void @llvm.aarch64.hint(i32)")
        call("@llvm.aarch64.hint", None, integer(1))


def is_null(pointer: Value) -> Value:
    return pointer.eq(constant(POINTER, 0))
