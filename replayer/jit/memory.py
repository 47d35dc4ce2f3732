"""Loads, stores and variables. Nothing here checks bounds: callers do."""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any

import xxhash

from replayer.jit.function import current
from replayer.jit.lanes import join, shuffle
from replayer.jit.values import (
    BOOL,
    F32,
    I8,
    I32,
    I64,
    POINTER,
    TRUE,
    Kind,
    Operand,
    Value,
    constant,
    expression,
    integer,
    mark_computed,
    select,
    splat,
    suffix,
)

_QUAD = 4


def advance(pointer: Value, offset: Value | int) -> Value:
    """Adds a signed number of bytes."""
    step = offset if isinstance(offset, Value) else integer(offset)
    if step.constant == 0:
        return pointer
    width = max(pointer.width, step.width)
    return expression(POINTER, width, f"getelementptr i8, {pointer.typed}, {step.typed}", [pointer, step])


def address_number(pointer: Value) -> Value:
    return expression(I64, 0, f"ptrtoint {pointer.typed} to i64", [pointer])


def load(pointer: Value, kind: Kind, width: int = 0, *, fixed: bool = False) -> Value:
    """`fixed` promises that the bytes are always there and do not change while the function runs."""
    hoist = fixed and pointer.invariant
    text = f"load {kind.vector(width)}, {pointer.typed}, align 1{', !invariant.load !{}' if fixed else ''}"
    return Value(kind, current().assign(text, hoist=hoist), width, invariant=hoist)


def store(pointer: Value, value: Value) -> None:
    current().line(f"store {value.typed}, {pointer.typed}, align 1")


def call(callee: Value | str, result: Kind | None, *arguments: Value) -> Value:
    """Calls a function, by pointer or by name. Without a result kind, what comes back means nothing."""
    name = callee if isinstance(callee, str) else callee.text
    text = f"call {result.text if result else 'void'} {name}({', '.join(value.typed for value in arguments)})"
    if result is None:
        current().line(text)
        return TRUE
    return Value(result, current().assign(text))


def _masked(operation: str, kind: Kind, pointers: Value, mask: Value, value: Value | None = None) -> str:
    width = mask.width
    name = f"@llvm.masked.{operation}.{suffix(kind, width)}.{suffix(POINTER, pointers.width)}"
    vector, address = kind.vector(width), f"{pointers.type_text} align 1 {pointers.text}"
    if value is None:
        current().module.declare(name, f"declare {vector} {name}({pointers.type_text}, {mask.type_text}, {vector})")
        return f"call {vector} {name}({address}, {mask.typed}, {vector} zeroinitializer)"
    current().module.declare(name, f"declare void {name}({vector}, {pointers.type_text}, {mask.type_text})")
    return f"call void {name}({value.typed}, {address}, {mask.typed})"


def gather(base: Value, offset: Value, kind: Kind, *, fixed: bool = False) -> Value:
    """Loads for every lane, active or not: without a mask it compiles to straight code on every processor."""
    pointers = advance(base, offset)
    if not pointers.width:
        return load(pointers, kind, fixed=fixed)
    return Value(kind, current().assign(_masked("gather", kind, pointers, splat(TRUE))), pointers.width)


def gather_words(base: Value, offset: Value, count: int, kind: Kind = I32) -> list[Value]:
    """Consecutive words for each lane, by a load a lane, which costs less than gathers. Three are read as four."""
    lanes, size = offset.width, 1 << (count - 1).bit_length()
    if not lanes or count > _QUAD:
        return [gather(base, offset + 4 * word, kind) for word in range(count)]
    offsets = stack_bytes(4 * lanes)
    store(offsets, offset)

    def read(some: Sequence[int]) -> Value:
        """Depth first, so that few registers are in use."""
        if len(some) > 1:
            return join([read(some[: len(some) // 2]), read(some[len(some) // 2 :])])
        # Volatile, or LLVM would take it out of the vector, which is slower than through memory.
        own = current().assign(f"load volatile i32, {advance(offsets, 4 * some[0]).typed}")
        return load(advance(base, Value(I32, own)), kind, size)

    # No word leaves its quad, since shuffles within 128 bits are the cheap ones.
    parts = [read([lane for lane in range(lanes) if lane % _QUAD * size // _QUAD == part]) for part in range(size)]
    evens = [quad + at for quad in range(0, lanes, _QUAD) for at in (0, 2, lanes, lanes + 2)]
    for _ in range(size.bit_length() - 1):
        parts = [
            shuffle(parts[at : at + 2], [pick + odd for pick in evens]) for odd in (0, 1) for at in range(0, size, 2)
        ]
    return parts[:count]


def prefetch(pointer: Value) -> None:
    name = "@llvm.prefetch.p0"
    current().module.declare(name, f"declare void {name}(ptr, i32, i32, i32)")
    call(name, None, pointer, integer(0), integer(3), integer(1))


def scatter(base: Value, offset: Value, value: Value, mask: Value) -> None:
    """Stores in lane order, so the last lane wins."""
    current().line(_masked("scatter", value.kind, advance(base, splat(offset)), splat(mask), splat(value)))


def fetch_and_add(pointer: Value, amount: Value) -> Value:
    return Value(amount.kind, current().assign(f"atomicrmw add {pointer.typed}, {amount.typed} monotonic"))


def atomically(operation: str, pointer: Value, operand: Value) -> Value:
    """Gives the old value. Other accesses are not moved across it."""
    return Value(operand.kind, current().assign(f"atomicrmw {operation} {pointer.typed}, {operand.typed} acq_rel"))


def swap_if(pointer: Value, expected: Value, new: Value) -> Value:
    """Atomically. Gives whether the expected value was there."""
    pair = current().assign(f"cmpxchg {pointer.typed}, {expected.typed}, {new.typed} acq_rel acquire")
    return Value(BOOL, current().assign(f"extractvalue {{{new.kind.text}, i1}} {pair}, 1"))


def peek(pointer: Value, kind: Kind) -> Value:
    """Loads what another thread may be changing."""
    return Value(kind, current().assign(f"load atomic {kind.text}, {pointer.typed} monotonic, align {kind.bits // 8}"))


def copy_bytes(target: Value, source: Value, size: Value) -> None:
    name = "@llvm.memcpy.p0.p0.i32"
    current().module.declare(name, f"declare void {name}(ptr, ptr, i32, i1)")
    call(name, None, target, source, size, constant(BOOL, 0))


def fill_bytes(target: Value, byte: int, size: Value) -> None:
    name = "@llvm.memset.p0.i32"
    current().module.declare(name, f"declare void {name}(ptr, i8, i32, i1)")
    call(name, None, target, constant(I8, byte), size, constant(BOOL, 0))


def _allocate(type_text: str) -> Value:
    name = current().name("%s")
    current().allocas.append(f"{name} = alloca {type_text}")
    return Value(POINTER, name, invariant=True)


def stack_bytes(size: int) -> Value:
    return _allocate(f"[{size} x i8], align 64")


def table(kind: Kind, numbers: Sequence[float]) -> Value:
    """A pointer to constant data."""
    elements = ", ".join(constant(kind, number).typed for number in numbers)
    name = f"@table{xxhash.xxh64_hexdigest(elements.encode())}"
    current().module.declare(name, f"{name} = private constant [{len(numbers)} x {kind.text}] [{elements}]")
    return Value(POINTER, name, invariant=True)


class Variable:
    """A mutable value. LLVM keeps it in a register."""

    def __init__(self, initial: Value, *, varying: bool = False) -> None:
        self.kind = initial.kind
        self.width = initial.width or (current().lanes if varying else 0)
        self.computed = False
        self._address = _allocate(self.kind.vector(self.width))
        self.set(initial)

    def get(self) -> Value:
        text = current().assign(f"load {self.kind.vector(self.width)}, {self._address.typed}")
        return mark_computed(Value(self.kind, text, self.width), self.computed)

    def set(self, operand: Operand, where: Value = TRUE) -> None:
        value = operand if isinstance(operand, Value) else constant(self.kind, operand)
        if value.kind != self.kind:
            raise TypeError(f"a variable of {self.kind.text} is given {value.kind.text}")
        if where.constant != 1:
            value = select(where, value, self.get())
        self.computed |= value.computed
        current().line(f"store {splat(value, self.width).typed}, {self._address.typed}")


_KINDS: dict[Any, Kind] = {
    ctypes.c_int32: I32, ctypes.c_uint32: I32, ctypes.c_int64: I64, ctypes.c_uint64: I64, ctypes.c_uint8: I8,
    ctypes.c_float: F32, ctypes.c_void_p: POINTER,
}  # fmt: skip


@cache
def _field(layout: type[ctypes.Structure], name: str) -> tuple[int, Any]:
    """The offset of a field, and its type or that of its elements."""
    declared = next(field[1] for field in layout._fields_ if field[0] == name)
    return getattr(layout, name).offset, declared._type_ if issubclass(declared, ctypes.Array) else declared


class Record:
    """A kernel's view of a `ctypes.Structure` that Python fills. `fixed` is as for `load`."""

    def __init__(self, layout: type[ctypes.Structure], pointer: Value, *, fixed: bool = True) -> None:
        self.layout = layout
        self.pointer = pointer
        self.fixed = fixed

    def address(self, name: str, index: Value | int = 0) -> Value:
        offset, element = _field(self.layout, name)
        return advance(self.pointer, index * ctypes.sizeof(element) + offset)

    def get(self, name: str, index: Value | int = 0) -> Value:
        offset, element = _field(self.layout, name)
        step = integer(index) if isinstance(index, int) else index
        return gather(self.pointer, step * ctypes.sizeof(element) + offset, _KINDS[element], fixed=self.fixed)

    def set(self, name: str, operand: Operand, index: Value | int = 0) -> None:
        kind = _KINDS[_field(self.layout, name)[1]]
        store(self.address(name, index), operand if isinstance(operand, Value) else constant(kind, operand))

    def part(self, name: str, index: Value | int = 0) -> "Record":
        return Record(_field(self.layout, name)[1], self.address(name, index), fixed=self.fixed)

    def follow(self, name: str, layout: type[ctypes.Structure], index: Value | int = 0) -> "Record":
        """The record, or element of an array of them, that a field points to."""
        return Record(layout, advance(self.get(name), index * ctypes.sizeof(layout)))


class Rows:
    """Numbered rows of one 32-bit word for each lane. Offset by a lane's four bytes, it is that lane's column."""

    def __init__(self, pointer: Value, lanes: int | None = None) -> None:
        self.pointer = pointer
        self.lanes = lanes or current().lanes

    def address(self, row: Value | int) -> Value:
        return advance(self.pointer, row * (4 * self.lanes))

    def get(self, row: Value | int, kind: Kind = F32) -> Value:
        return load(self.address(row), kind, self.lanes)

    def set(self, row: Value | int, value: Value) -> None:
        store(self.address(row), splat(value, self.lanes))

    def scalar(self, row: Value | int, kind: Kind = F32) -> Value:
        return load(self.address(row), kind)
