"""Arithmetic, bit, logical and relational instructions."""

import operator
from collections.abc import Callable, Sequence
from functools import partial

from replayer.jit import maths
from replayer.jit.values import I8, I32, Kind, Value, binary, compare, constant, either, every, intrinsic, select
from replayer.shader.binary import Instruction
from replayer.shader.scope import PURE, Scope, components, elementwise, on_vectors, register
from replayer.shader.types import Leaves


def _unsigned_division(operation: str, left: Value, right: Value) -> Value:
    """By zero, all ones, as on most GPUs."""
    return select(right.eq(0), -1, binary(operation, left, select(right.eq(0), 1, right)))


def _signed_division(operation: str, left: Value, right: Value) -> Value:
    """By zero, all ones; the one quotient that overflows wraps."""
    result = binary(operation, left, select(right.eq(0) | right.eq(-1), 1, right))
    if operation == "sdiv":
        result = select(right.eq(-1), -left, result)
    return select(right.eq(0), -1, result)


def _signed_modulo(left: Value, right: Value) -> Value:
    remainder = _signed_division("srem", left, right)
    return select(remainder.ne(0) & ((remainder ^ right) < 0), remainder + right, remainder)


def _shift(operation: str, value: Value, count: Value) -> Value:
    return binary(operation, value, count.resize(value.kind) & value.kind.bits - 1)


def _low_bits(model: Value, count: Value) -> Value:
    ones = constant(model.kind, -1)
    return select(count.resize(I32).below(model.kind.bits), ~_shift("shl", ones, count), ones)


def _insert_bits(base: Value, insert: Value, offset: Value, count: Value) -> Value:
    field = _shift("shl", _low_bits(base, count), offset)
    return base & ~field | _shift("shl", insert, offset) & field


def _extract_bits(base: Value, offset: Value, count: Value) -> Value:
    return _shift("lshr", base, offset) & _low_bits(base, count)


def _extract_signed_bits(base: Value, offset: Value, count: Value) -> Value:
    unused = base.kind.bits - count.resize(I32)
    return _shift("ashr", _shift("shl", _extract_bits(base, offset, count), unused), unused)


_SCALAR: dict[str, Callable[..., Value]] = {
    "SNegate": operator.neg, "FNegate": operator.neg, "IAdd": operator.add, "FAdd": operator.add,
    "ISub": operator.sub, "FSub": operator.sub, "IMul": operator.mul, "FMul": operator.mul, "FDiv": operator.truediv,
    "VectorTimesScalar": operator.mul, "MatrixTimesScalar": operator.mul,
    "UDiv": partial(_unsigned_division, "udiv"), "UMod": partial(_unsigned_division, "urem"),
    "SDiv": partial(_signed_division, "sdiv"), "SRem": partial(_signed_division, "srem"), "SMod": _signed_modulo,
    "FRem": lambda x, y: x - y * maths.round_to_zero(x / y), "FMod": lambda x, y: x - y * maths.floor(x / y),
    "ShiftLeftLogical": partial(_shift, "shl"), "ShiftRightLogical": partial(_shift, "lshr"),
    "ShiftRightArithmetic": partial(_shift, "ashr"),
    "BitwiseOr": operator.or_, "BitwiseXor": operator.xor, "BitwiseAnd": operator.and_, "Not": operator.invert,
    "LogicalOr": operator.or_, "LogicalAnd": operator.and_, "LogicalNot": operator.invert,
    "LogicalEqual": Value.eq, "LogicalNotEqual": Value.ne, "IEqual": Value.eq, "INotEqual": Value.ne,
    "BitFieldInsert": _insert_bits, "BitFieldUExtract": _extract_bits, "BitFieldSExtract": _extract_signed_bits,
    "BitReverse": partial(intrinsic, "bitreverse"), "IsNan": Value.is_nan, "IsInf": maths.is_infinite,
    "FOrdEqual": partial(compare, "oeq"), "FUnordEqual": partial(compare, "ueq"),
    "FOrdNotEqual": partial(compare, "one"), "FUnordNotEqual": partial(compare, "une"),
}  # fmt: skip
_RELATIONS = {"LessThan": "lt", "GreaterThan": "gt", "LessThanEqual": "le", "GreaterThanEqual": "ge"}
_SCALAR.update(
    (prefix + relation, partial(compare, flavour + predicate))
    for prefix, flavour in {"S": "s", "U": "u", "FOrd": "o", "FUnord": "u"}.items()
    for relation, predicate in _RELATIONS.items()
)
PURE.update((f"Op{name}", elementwise(function)) for name, function in _SCALAR.items())
PURE["OpAny"] = on_vectors(lambda vector: [either(vector)])
PURE["OpAll"] = on_vectors(lambda vector: [every(vector)])


@register(PURE, "OpBitCount")
def _bit_count(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    kind = scope.type(instruction.type).scalar.kind
    return [intrinsic("ctpop", leaf).resize(kind) for leaf in scope.value(instruction.args[0])]


def _multiply_extended(left: Value, right: Value, *, signed: bool) -> tuple[Value, Value]:
    bits = left.kind.bits
    wide = Kind(f"i{2 * bits}", 2 * bits)
    product = left.resize(wide, signed=signed) * right.resize(wide, signed=signed)
    return product.resize(left.kind), (product >> bits).resize(left.kind)


def two_results(function: Callable[..., tuple[Value, Value]], *operands: Leaves) -> Leaves:
    """The structure of two vectors that a function of two results gives for each component."""
    firsts, seconds = zip(*(function(*parts) for parts in components(*operands)), strict=True)
    return (*firsts, *seconds)


_PAIRS: dict[str, Callable[[Value, Value], tuple[Value, Value]]] = {
    "OpIAddCarry": lambda x, y: (x + y, (x + y).below(x).resize(x.kind)),
    "OpISubBorrow": lambda x, y: (x - y, x.below(y).resize(x.kind)),
    "OpUMulExtended": partial(_multiply_extended, signed=False),
    "OpSMulExtended": partial(_multiply_extended, signed=True),
}
PURE.update((op, on_vectors(partial(two_results, function))) for op, function in _PAIRS.items())


@register(PURE, *(f"Op{signs}Dot{tail}" for signs in ("S", "U", "SU") for tail in ("", "AccSat")))
def _integer_dot(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    kind, signs = scope.type(instruction.type).kind, instruction.op[2:].partition("Dot")[0]
    left, right, *accumulator = (scope.value(id) for id in instruction.uses)

    def widened(vector: Leaves, signed: bool) -> list[Value]:
        parts = vector if len(vector) > 1 else [(vector[0] >> shift).resize(I8) for shift in (0, 8, 16, 24)]
        return [part.resize(kind, signed=signed) for part in parts]

    product = maths.dot(widened(left, signs[0] == "S"), widened(right, signs[-1] == "S"))
    saturating_add = "uadd.sat" if signs == "U" else "sadd.sat"
    return [intrinsic(saturating_add, product, accumulator[0][0]) if accumulator else product]
