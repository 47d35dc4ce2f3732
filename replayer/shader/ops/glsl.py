"""GLSL.std.450, but for the matrix functions and those that take pointers."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from replayer.jit import maths, transcendental
from replayer.jit.maths import absolute, clamp, dot, maximum, minimum, square_root
from replayer.jit.values import I32, Value, constant, intrinsic, select
from replayer.shader.binary import Instruction
from replayer.shader.module import GLSL
from replayer.shader.ops.arithmetic import two_results
from replayer.shader.scope import PURE, Scope, elementwise, on_vectors, register
from replayer.shader.types import Leaves


def _picks(function: Callable[..., Value]) -> Callable[..., Value]:
    """A function that returns one of its operands counts as arithmetic: any NaN that it gives is canonical."""
    return lambda *operands: maths.as_computed(function(*operands))


def _sign(x: Value) -> Value:
    return select(x > 0, constant(x.kind, 1), select(x < 0, constant(x.kind, -1), 0))


def _smooth_step(edge0: Value, edge1: Value, x: Value) -> Value:
    t = clamp((x - edge0) / (edge1 - edge0), 0.0, 1.0)
    return t * t * (3.0 - 2.0 * t)


def _lowest_bit(x: Value) -> Value:
    return select(x.eq(0), -1, intrinsic("cttz", x, flag="i1 false"))


def _highest_bit(x: Value) -> Value:
    return x.kind.bits - 1 - intrinsic("ctlz", x, flag="i1 false")


_SCALAR: dict[str, Callable[..., Value]] = {
    "Round": maths.round_to_even, "RoundEven": maths.round_to_even, "Trunc": maths.round_to_zero,
    "Floor": maths.floor, "Ceil": maths.ceiling, "Fract": lambda x: x - maths.floor(x),
    "FAbs": absolute, "SAbs": absolute, "FSign": _sign, "SSign": _sign,
    "Radians": lambda x: x * (math.pi / 180), "Degrees": lambda x: x * (180 / math.pi),
    "Pow": transcendental.power, "Sqrt": square_root, "InverseSqrt": lambda x: 1.0 / square_root(x),
    "FMin": _picks(minimum), "NMin": _picks(minimum), "SMin": minimum, "UMin": maths.unsigned_minimum,
    "FMax": _picks(maximum), "NMax": _picks(maximum), "SMax": maximum, "UMax": maths.unsigned_maximum,
    "FClamp": _picks(clamp), "NClamp": _picks(clamp), "SClamp": clamp,
    "UClamp": lambda x, low, high: maths.unsigned_minimum(maths.unsigned_maximum(x, low), high),
    "FMix": lambda x, y, a: x * (1.0 - a) + y * a, "Fma": lambda a, b, c: a * b + c,
    "Step": lambda edge, x: select(x < edge, constant(x.kind, 0), 1), "SmoothStep": _smooth_step,
    "Ldexp": lambda x, exponent: maths.scale_by_power(x, exponent.resize(I32, signed=True)),
    "FindILsb": _lowest_bit, "FindUMsb": _highest_bit, "FindSMsb": lambda x: _highest_bit(select(x < 0, ~x, x)),
    **{
        function.__name__.capitalize(): function
        for function in (
            transcendental.sin, transcendental.cos, transcendental.tan, transcendental.asin, transcendental.acos,
            transcendental.atan, transcendental.atan2, transcendental.sinh, transcendental.cosh, transcendental.tanh,
            transcendental.asinh, transcendental.acosh, transcendental.atanh, transcendental.exp, transcendental.exp2,
            transcendental.log, transcendental.log2,
        )
    },
}  # fmt: skip


def _length(x: Sequence[Value]) -> Value:
    return absolute(x[0]) if len(x) == 1 else square_root(dot(x, x))


def _normalize(x: Leaves) -> Sequence[Value]:
    scale = 1.0 / _length(x)
    return [component * scale for component in x]


def _face_forward(normal: Leaves, incident: Leaves, reference: Leaves) -> Sequence[Value]:
    facing = dot(reference, incident) < 0.0
    return [select(facing, component, -component) for component in normal]


def _reflect(incident: Leaves, normal: Leaves) -> Sequence[Value]:
    twice = 2.0 * dot(normal, incident)
    return [i - twice * n for i, n in zip(incident, normal, strict=True)]


def _refract(incident: Leaves, normal: Leaves, ratio: Leaves) -> Sequence[Value]:
    eta, cosine = ratio[0].resize(incident[0].kind), dot(normal, incident)
    k = 1.0 - eta * eta * (1.0 - cosine * cosine)
    along = eta * cosine + square_root(k)
    return [select(k < 0.0, 0.0, eta * i - along * n) for i, n in zip(incident, normal, strict=True)]


def _pack(convert: Callable[[Value], Value], bits: int, vector: Leaves) -> Leaves:
    return (maths.pack_fields([(convert(component), bits) for component in vector]),)


def _unpack(convert: Callable[[Value], Value], bits: int, word: Leaves) -> Sequence[Value]:
    return [convert(word[0] >> shift & (1 << bits) - 1) for shift in range(0, 32, bits)]


def _split_whole(x: Value) -> tuple[Value, Value]:
    whole = maths.round_to_zero(x)
    return maths.copy_sign(select(maths.is_infinite(x), 0.0, x - whole), x), whole


_VECTOR: dict[str, Callable[..., Sequence[Value]]] = {
    "Length": lambda x: [_length(x)],
    "Distance": lambda x, y: [_length([a - b for a, b in zip(x, y, strict=True)])],
    "Cross": lambda x, y: [x[i - 2] * y[i - 1] - y[i - 2] * x[i - 1] for i in range(3)],
    "Normalize": _normalize,
    "FaceForward": _face_forward,
    "Reflect": _reflect,
    "Refract": _refract,
    "PackHalf2x16": partial(_pack, maths.to_half, 16),
    "UnpackHalf2x16": partial(_unpack, maths.from_half, 16),
}
for _name, _signed in (("Snorm", True), ("Unorm", False)):
    for _shape, _bits in (("4x8", 8), ("2x16", 16)):
        _VECTOR[f"Pack{_name}{_shape}"] = partial(
            _pack, partial(maths.to_normalised, bits=_bits, signed=_signed), _bits
        )
        _VECTOR[f"Unpack{_name}{_shape}"] = partial(
            _unpack, partial(maths.from_normalised, bits=_bits, signed=_signed), _bits
        )

PURE.update((f"{GLSL}.{name}", elementwise(function)) for name, function in _SCALAR.items())
PURE.update((f"{GLSL}.{name}", on_vectors(function)) for name, function in _VECTOR.items())

SPLITS = {f"{GLSL}.Modf": _split_whole, f"{GLSL}.Frexp": maths.split_exponent}


@register(PURE, *(f"{name}Struct" for name in SPLITS))
def _split(scope: Scope, instruction: Instruction) -> Sequence[Value]:
    leaves = two_results(SPLITS[instruction.op.removesuffix("Struct")], scope.value(instruction.args[0]))
    return [leaf.resize(type.kind) for leaf, type in zip(leaves, scope.type(instruction.type).leaves, strict=True)]
