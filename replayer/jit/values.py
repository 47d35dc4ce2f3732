"""Values and their arithmetic. Integer operations on constants are folded, which also evaluates specialization."""

import operator
import struct
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from replayer.jit.function import current


class Kind(NamedTuple):
    """The type of one lane. As in LLVM, an integer has no sign of its own: operations choose one."""

    text: str
    bits: int
    is_float: bool = False

    def vector(self, width: int) -> str:
        return f"<{width} x {self.text}>" if width else self.text


BOOL, I8, I16, I32, I64 = (Kind(f"i{bits}", bits) for bits in (1, 8, 16, 32, 64))
F16, F32, F64 = Kind("half", 16, True), Kind("float", 32, True), Kind("double", 64, True)
POINTER = Kind("ptr", 64)
INTEGERS = {kind.bits: kind for kind in (BOOL, I8, I16, I32, I64)}


class Value:
    """`<`, `<=`, `>` and `>=` are signed or ordered; `>>` is logical. A shift count must be below the width."""

    __slots__ = ("computed", "constant", "invariant", "kind", "text", "width")

    def __init__(self, kind: Kind, text: str, width: int = 0, *, invariant: bool = False) -> None:
        self.kind = kind
        self.text = text
        self.width = width
        """0 for a scalar, which every lane shares."""
        self.invariant = invariant
        """Known on entry to the function, and computed there."""
        self.constant: int | None = None
        """The bits of a scalar constant."""
        self.computed = False
        """Made by floating-point arithmetic, so the bits of a NaN depend on the processor."""

    @property
    def type_text(self) -> str:
        return self.kind.vector(self.width)

    @property
    def typed(self) -> str:
        return f"{self.kind.vector(self.width)} {self.text}"

    def __bool__(self) -> bool:
        raise TypeError("a lane value has no truth while the kernel is being written; use `when` or `select`")

    def __add__(self, other: "Operand") -> "Value":
        return binary("fadd" if self.kind.is_float else "add", self, other)

    def __sub__(self, other: "Operand") -> "Value":
        return binary("fsub" if self.kind.is_float else "sub", self, other)

    def __rsub__(self, other: float) -> "Value":
        return constant(self.kind, other) - self

    def __mul__(self, other: "Operand") -> "Value":
        return binary("fmul" if self.kind.is_float else "mul", self, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: "Operand") -> "Value":
        return binary("fdiv", self, other)

    def __rtruediv__(self, other: float) -> "Value":
        return constant(self.kind, other) / self

    def __floordiv__(self, other: "Operand") -> "Value":
        """Unsigned. The divisor must not be zero."""
        return binary("udiv", self, other)

    def __mod__(self, other: "Operand") -> "Value":
        """Unsigned. The divisor must not be zero."""
        return binary("urem", self, other)

    def __and__(self, other: "Operand") -> "Value":
        return binary("and", self, other)

    def __or__(self, other: "Operand") -> "Value":
        return binary("or", self, other)

    def __xor__(self, other: "Operand") -> "Value":
        return binary("xor", self, other)

    def __lshift__(self, other: "Operand") -> "Value":
        return binary("shl", self, other)

    def __rshift__(self, other: "Operand") -> "Value":
        return binary("lshr", self, other)

    def __invert__(self) -> "Value":
        return self ^ -1

    def __neg__(self) -> "Value":
        if not self.kind.is_float:
            return 0 - self
        return mark_computed(instruction(self.kind, "fneg {0}", self), self.computed)

    def __lt__(self, other: "Operand") -> "Value":
        return compare("olt" if self.kind.is_float else "slt", self, other)

    def __le__(self, other: "Operand") -> "Value":
        return compare("ole" if self.kind.is_float else "sle", self, other)

    def __gt__(self, other: "Operand") -> "Value":
        return compare("ogt" if self.kind.is_float else "sgt", self, other)

    def __ge__(self, other: "Operand") -> "Value":
        return compare("oge" if self.kind.is_float else "sge", self, other)

    def eq(self, other: "Operand") -> "Value":
        return compare("oeq" if self.kind.is_float else "eq", self, other)

    def ne(self, other: "Operand") -> "Value":
        return compare("une" if self.kind.is_float else "ne", self, other)

    def below(self, other: "Operand") -> "Value":
        """Unsigned `<`, so also `0 <= self < other`."""
        return compare("ult", self, other)

    def shift_signed(self, other: "Operand") -> "Value":
        return binary("ashr", self, other)

    def is_nan(self) -> "Value":
        return compare("uno", self, self)

    def resize(self, kind: Kind, *, signed: bool = False) -> "Value":
        """To another width of integer, or of float."""
        if kind == self.kind:
            return self
        wider = kind.bits > self.kind.bits
        if kind.is_float:
            return mark_computed(self._cast("fpext" if wider else "fptrunc", kind))
        if self.constant is not None:
            return constant(kind, _signed(self.constant, self.kind.bits) if signed else self.constant)
        return self._cast(("sext" if signed else "zext") if wider else "trunc", kind)

    def to_float(self, kind: Kind = F32, *, signed: bool = True) -> "Value":
        return self._cast("sitofp" if signed else "uitofp", kind)

    def truncate(self, kind: Kind = I32, *, signed: bool = True) -> "Value":
        """Float to integer. The value must be in range: clamp it first."""
        return self._cast("fptosi" if signed else "fptoui", kind)

    def reinterpret(self, kind: Kind) -> "Value":
        """The same bits. To show a computed float's bits to a program, use `maths.bits_of`."""
        if kind == self.kind:
            return self
        if self.constant is not None and kind.bits == self.kind.bits:
            return from_bits(kind, self.constant)
        return self._cast("bitcast", kind)

    def _cast(self, operation: str, kind: Kind) -> "Value":
        return instruction(kind, f"{operation} {{0}} to {kind.vector(self.width)}", self)


Operand = Value | float


def from_bits(kind: Kind, bits: int) -> Value:
    bits &= (1 << kind.bits) - 1
    if kind.is_float:
        text = f"bitcast (i{kind.bits} {bits} to {kind.text})"
    else:
        text = "null" if kind == POINTER else str(bits)
    value = Value(kind, text, invariant=True)
    value.constant = bits
    return value


def constant(kind: Kind, number: float) -> Value:
    if not kind.is_float:
        return from_bits(kind, operator.index(number))  # type: ignore[arg-type]  # A float here is a mistake.
    code = {16: "<e", 32: "<f", 64: "<d"}[kind.bits]
    return from_bits(kind, int.from_bytes(struct.pack(code, number), "little"))


def integer(number: int) -> Value:
    return constant(I32, number)


def real(number: float) -> Value:
    return constant(F32, number)


TRUE, FALSE = constant(BOOL, 1), constant(BOOL, 0)


def per_lane(kind: Kind, numbers: Iterable[float]) -> Value:
    elements = [constant(kind, number).typed for number in numbers]
    return Value(kind, f"<{', '.join(elements)}>", len(elements), invariant=True)


def mark_computed(value: Value, computed: bool = True) -> Value:
    value.computed = computed
    return value


def _spread(value: Value, width: int, hoist: bool) -> Value:
    if value.width == width:
        return value
    if value.width:
        raise TypeError(f"a value of {value.width} lanes meets one of {width}")
    if value.constant is not None:
        spread = Value(value.kind, f"splat ({value.typed})", width, invariant=True)
    else:
        vector = value.kind.vector(width)
        first = current().assign(f"insertelement {vector} poison, {value.typed}, i32 0", hoist=hoist)
        shuffle = f"shufflevector {vector} {first}, {vector} poison, <{width} x i32> zeroinitializer"
        spread = Value(value.kind, current().assign(shuffle, hoist=hoist), width, invariant=hoist)
    return mark_computed(spread, value.computed)


def splat(value: Value, width: int | None = None) -> Value:
    """As a vector. It is made where it is used: a broadcast costs less than keeping the vector."""
    return _spread(value, current().lanes if width is None else width, hoist=False)


def expression(kind: Kind, width: int, text: str, operands: Sequence[Value]) -> Value:
    """The result of a pure instruction, moved to the function's entry if its operands are known there."""
    hoist = all(operand.invariant for operand in operands)
    return Value(kind, current().assign(text, hoist=hoist), width, invariant=hoist)


def instruction(kind: Kind, template: str, *operands: Value) -> Value:
    """A lane-wise instruction. In the template `{0}` is an operand with its type, `{plain[0]}` one without."""
    width = max(operand.width for operand in operands)
    hoist = all(operand.invariant for operand in operands)
    spread = [_spread(operand, width, hoist) for operand in operands]
    text = template.format(*(operand.typed for operand in spread), plain=[operand.text for operand in spread])
    return expression(kind, width, text, spread)


def intrinsic(name: str, *operands: Value, flag: str = "") -> Value:
    """A lane-wise LLVM intrinsic whose operands and result have one type. `flag` is a last, fixed operand."""
    kind, width = operands[0].kind, max(operand.width for operand in operands)
    vector, full_name = kind.vector(width), f"@llvm.{name}.{suffix(kind, width)}"
    parameters = [vector] * len(operands) + flag.split()[:1]
    current().module.declare(full_name, f"declare {vector} {full_name}({', '.join(parameters)})")
    arguments = [f"{{{index}}}" for index in range(len(operands))] + ([flag] if flag else [])
    return instruction(kind, f"call {vector} {full_name}({', '.join(arguments)})", *operands)


def suffix(kind: Kind, width: int) -> str:
    """How LLVM spells a type in the name of an intrinsic."""
    scalar = "p0" if kind == POINTER else f"{'f' if kind.is_float else 'i'}{kind.bits}"
    return f"v{width}{scalar}" if width else scalar


def like(model: Value, operand: Operand) -> Value:
    if not isinstance(operand, Value):
        return constant(model.kind, operand)
    if operand.kind != model.kind:
        raise TypeError(f"{model.kind.text} meets {operand.kind.text}")
    return operand


def _signed(number: int, bits: int) -> int:
    return number - (number >> bits - 1 << bits)


def _quotient(left: int, right: int) -> int:
    return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)


_UNSIGNED_FOLDS: dict[str, Callable[[int, int], int]] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "udiv": operator.floordiv, "urem": operator.mod,
    "and": operator.and_, "or": operator.or_, "xor": operator.xor, "shl": operator.lshift, "lshr": operator.rshift,
    "eq": operator.eq, "ne": operator.ne, "ult": operator.lt, "ule": operator.le, "ugt": operator.gt,
    "uge": operator.ge,
}  # fmt: skip
_SIGNED_FOLDS: dict[str, Callable[[int, int], int]] = {
    "sdiv": _quotient, "srem": lambda left, right: left - right * _quotient(left, right), "ashr": operator.rshift,
    "slt": operator.lt, "sle": operator.le, "sgt": operator.gt, "sge": operator.ge,
}  # fmt: skip
_IDENTITIES = {"add": 0, "sub": 0, "mul": 1, "udiv": 1, "and": -1, "or": 0, "xor": 0, "shl": 0, "lshr": 0, "ashr": 0}
_ABSORBING = {"mul": 0, "and": 0, "or": -1}
_COMMUTATIVE = {"add", "mul", "and", "or", "xor"}


def _fold(operation: str, left: Value, right: Value) -> int | None:
    if left.constant is None or right.constant is None or left.kind.is_float:
        return None
    if operation in _UNSIGNED_FOLDS:
        return _UNSIGNED_FOLDS[operation](left.constant, right.constant)
    return _SIGNED_FOLDS[operation](_signed(left.constant, left.kind.bits), _signed(right.constant, left.kind.bits))


def binary(operation: str, left: Value, operand: Operand) -> Value:
    right = like(left, operand)
    if (folded := _fold(operation, left, right)) is not None:
        return constant(left.kind, folded)
    if left.constant is not None and operation in _COMMUTATIVE:
        left, right = right, left
    if right.constant is not None:
        number = _signed(right.constant, right.kind.bits)
        if number == _IDENTITIES.get(operation):
            return left
        if number == _ABSORBING.get(operation):
            return right
    return mark_computed(instruction(left.kind, f"{operation} {{0}}, {{plain[1]}}", left, right), left.kind.is_float)


def compare(predicate: str, left: Value, operand: Operand) -> Value:
    right = like(left, operand)
    if (folded := _fold(predicate, left, right)) is not None:
        return constant(BOOL, folded)
    return instruction(BOOL, f"{'fcmp' if left.kind.is_float else 'icmp'} {predicate} {{0}}, {{plain[1]}}", left, right)


def select(condition: Value, chosen: Operand, otherwise: Operand) -> Value:
    """Two plain numbers make a float if the first is one, else a 32-bit integer."""
    model = next((side for side in (chosen, otherwise) if isinstance(side, Value)), None)
    if model is None:
        model = real(0) if isinstance(chosen, float) else integer(0)
    first, second = like(model, chosen), like(model, otherwise)
    if condition.constant is not None or first is second:
        return first if condition.constant else second
    result = instruction(model.kind, "select {0}, {1}, {2}", condition, first, second)
    return mark_computed(result, first.computed or second.computed)


def total(values: Iterable[Value]) -> Value:
    """The sum, from left to right."""
    return reduce(operator.add, values)


def either(conditions: Iterable[Value]) -> Value:
    return reduce(operator.or_, conditions, FALSE)


def every(conditions: Iterable[Value]) -> Value:
    return reduce(operator.and_, conditions, TRUE)
