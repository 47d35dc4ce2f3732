"""GLSL.std.450 and the core arithmetic against float64, within the specification's precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes import compute
from tests.support.precision import Bounded, atan2, constant, dot, exp, inversesqrt, log, operation, sin, sqrt
from vkcapture.api import kit

COUNT = 512
ONE = Bounded(1)


@pytest.fixture
def evaluate(run):
    """Evaluates each expression on its own inputs, which it sees as the columns `a`, `b` and `c` or `x`, `y`, `z`."""

    def evaluate_all(expressions, inputs, scalar="float", prefix=""):
        steps = "".join(f"load({n}); result[{n}][i] = {scalar}({text});" for n, text in enumerate(expressions))
        shader = f"""
            layout(local_size_x = 32) in;
            layout(binding = 0) buffer Result {{ {scalar} result[][{COUNT}]; }};
            layout(binding = 1) buffer Inputs {{ {prefix}vec4 inputs[][{COUNT}][3]; }};
            {prefix}vec3 a, b, c;
            {scalar} x, y, z, second;
            int exponent;
            uint i, carry, low;
            void load(int n) {{
                i = gl_GlobalInvocationID.x;
                a = inputs[n][i][0].xyz; b = inputs[n][i][1].xyz; c = inputs[n][i][2].xyz;
                x = a.x; y = b.x; z = c.x;
            }}
            void main() {{ {steps} }}"""
        found = run(compute.dispatch, shader, 4 * COUNT * len(expressions), inputs, groups=(COUNT // 32,))
        return dict(zip(expressions, found.view(inputs.dtype).reshape(-1, COUNT), strict=True))

    return evaluate_all


def random_inputs(ranges):
    """For each expression, three vectors; `ranges` has the bounds of those that it uses."""
    rng, inputs = np.random.default_rng(5), np.ones((len(ranges), COUNT, 3, 4), np.float32)
    for row, bounds in zip(inputs, ranges, strict=True):
        for operand, (low, high) in enumerate(bounds):
            spans_magnitudes = low > 0 and high / low > 1000
            unit = rng.random((COUNT, 4))
            row[:, operand] = low * (high / low) ** unit if spans_magnitudes else low + (high - low) * unit
    return inputs


def failures(evaluate, table, operand):
    """The expressions that leave their bounds, each with its worst case."""
    inputs = random_inputs([ranges for _, *ranges in table.values()])
    found, wrong = evaluate(list(table), inputs), {}
    for (expression, (formula, *ranges)), row in zip(table.items(), inputs, strict=True):
        expected = formula(*(operand(row[:, n]) for n in range(len(ranges))))
        if not expected.admits(found[expression]).all():
            n = np.argmax(np.abs(found[expression] - expected.value) - expected.error)
            wrong[expression] = (row[n, :, 0], found[expression][n], expected.value[n], expected.error[n])
    return wrong


def exact(function):
    return lambda *operands: Bounded(function(*(operand.value for operand in operands)))


def sinh(x):
    return (exp(x) - exp(-x)) * 0.5


def cosh(x):
    return (exp(x) + exp(-x)) * 0.5


def smoothstep(low, high, x):
    ratio = (x - low) / (high - low)
    t = Bounded(ratio.value.clip(0, 1), ratio.error)
    return t * t * (Bounded(3) - t * 2)


def mix(x, y, z):
    """The formula may be rearranged, and both usual forms are met."""
    forms = x * (ONE - z) + y * z, x + (y - x) * z
    return Bounded(forms[0].value, np.maximum(*(form.error for form in forms)))


ANY, POSITIVE, UNIT, TURN = (-100, 100), (1e-20, 1e20), (-0.999, 0.999), (-np.pi, np.pi)

SCALAR_FUNCTIONS = {
    "exponential": {
        "exp(x)": (exp, (-80, 80)),
        "exp(y)": (lambda _, y: exp(y), ANY, (-2, 2)),
        "exp2(x)": (lambda x: exp(x, np.exp2), (-120, 120)),
        "log(x)": (log, POSITIVE),
        "log(y)": (lambda _, y: log(y), ANY, (0.25, 4)),
        "log2(x)": (lambda x: log(x, np.log2), POSITIVE),
        "log2(y)": (lambda _, y: log(y, np.log2), ANY, (0.25, 4)),
        "pow(x, y)": (lambda x, y: exp(y * log(x, np.log2), np.exp2), (1e-3, 100), (-8, 8)),
        "sqrt(x)": (sqrt, POSITIVE),
        "inversesqrt(x)": (inversesqrt, POSITIVE),
    },
    "trigonometric": {
        "radians(x)": (lambda x: x * constant(np.pi / 180), ANY),
        "degrees(x)": (lambda x: x * constant(180 / np.pi), ANY),
        "sin(x)": (sin, TURN),
        "cos(x)": (lambda x: sin(x, np.cos), TURN),
        "tan(x)": (lambda x: sin(x) / sin(x, np.cos), (-1.5, 1.5)),
        "asin(x)": (lambda x: atan2(x, sqrt(ONE - x * x)), UNIT),
        "acos(x)": (lambda x: atan2(sqrt(ONE - x * x), x), UNIT),
        "atan(x)": (lambda x: atan2(x, ONE), (-8, 8)),
        "atan(x, y)": (atan2, ANY, ANY),
    },
    "hyperbolic": {
        "sinh(x)": (sinh, (-10, 10)),
        "cosh(x)": (cosh, (-10, 10)),
        "tanh(x)": (lambda x: sinh(x) / cosh(x), (-10, 10)),
        "asinh(x)": (lambda x: log(x + sqrt(x * x + 1)), (-10, 10)),
        "acosh(x)": (lambda x: log(x + sqrt(x * x - 1)), (1.01, 100)),
        "atanh(x)": (lambda x: log((ONE + x) / (ONE - x)) * 0.5, UNIT),
    },
    "rounding": {
        "round(x)": (exact(np.rint), ANY),
        "roundEven(floor(x) + 0.5)": (exact(lambda x: np.rint(np.floor(x) + 0.5)), ANY),
        "trunc(x)": (exact(np.trunc), ANY),
        "floor(x)": (exact(np.floor), ANY),
        "ceil(x)": (exact(np.ceil), ANY),
        "fract(x)": (lambda x: x - np.floor(x.value), ANY),
        "modf(x, second)": (exact(lambda x: np.modf(x)[0]), ANY),
        "(modf(x, second), second)": (exact(np.trunc), ANY),
        "frexp(x, exponent)": (exact(lambda x: np.frexp(x)[0]), POSITIVE),
        "(frexp(x, exponent), exponent)": (exact(lambda x: np.frexp(x)[1]), POSITIVE),
        "ldexp(x, int(y))": (exact(lambda x, y: np.ldexp(x, np.int32(y))), ANY, ANY),
        "int(x)": (exact(np.trunc), ANY),
        "uint(x)": (exact(np.trunc), (0, 4e9)),
    },
    "common": {
        "abs(x)": (exact(np.abs), ANY),
        "sign(trunc(x))": (exact(lambda x: np.sign(np.trunc(x))), (-3, 3)),
        "min(x, y)": (exact(np.minimum), ANY, ANY),
        "max(x, y)": (exact(np.maximum), ANY, ANY),
        "clamp(x, y, z)": (exact(np.clip), ANY, (-50, 0), (0, 50)),
        "step(floor(x), floor(y))": (exact(lambda x, y: np.floor(y) >= np.floor(x)), (-3, 3), (-3, 3)),
        "mix(x, y, z)": (mix, ANY, ANY, (0, 1)),
        "smoothstep(x, y, z)": (smoothstep, (-2, -1), (1, 2), (-3, 3)),
        "fma(x, y, z)": (lambda x, y, z: x * y + z, ANY, ANY, ANY),
        "x / y": (lambda x, y: x / y, ANY, POSITIVE),
        "mod(x, y)": (lambda x, y: x - y * np.floor(x.value / y.value), ANY, (-9, -1)),
    },
}


@pytest.mark.parametrize("family", SCALAR_FUNCTIONS)
def test_scalar_functions_are_as_precise_as_specified(evaluate, family):
    assert failures(evaluate, SCALAR_FUNCTIONS[family], lambda vector: Bounded(vector[:, 0])) == {}


def refract(incident, normal, eta):
    cosine = dot(normal, incident)
    k = ONE - eta[0] * eta[0] * (ONE - cosine * cosine)
    bent = eta[0] * incident[1] - (eta[0] * cosine + sqrt(operation(np.abs, k, ulps=0))) * normal[1]
    return Bounded(np.where(k.value < 0, 0, bent.value), np.where(k.value < 0, 0, bent.error))


def distance(a, b):
    difference = [x - y for x, y in zip(a, b, strict=True)]
    return sqrt(dot(difference, difference))


def test_geometric_functions_are_as_precise_as_specified(evaluate):
    table = {
        "dot(a, b)": (dot, ANY, ANY),
        "length(a)": (lambda a: sqrt(dot(a, a)), ANY),
        "distance(a, b)": (distance, ANY, ANY),
        "normalize(a).z": (lambda a: a[2] * inversesqrt(dot(a, a)), ANY),
        "cross(a, b).x": (lambda a, b: a[1] * b[2] - a[2] * b[1], ANY, ANY),
        "cross(a, b).y": (lambda a, b: a[2] * b[0] - a[0] * b[2], ANY, ANY),
        "cross(a, b).z": (lambda a, b: a[0] * b[1] - a[1] * b[0], ANY, ANY),
        "faceforward(a, b, c).y": (lambda a, b, c: Bounded(-np.sign(dot(c, b).value) * a[1].value), ANY, ANY, ANY),
        "reflect(a, b).y": (lambda a, b: a[1] - dot(b, a) * 2 * b[1], UNIT, UNIT),
        "refract(a, b, z).y": (refract, UNIT, UNIT, (0.5, 1.5)),
    }
    assert failures(evaluate, table, lambda vector: [Bounded(vector[:, n]) for n in range(3)]) == {}


def signed(x):
    return x - (x >> 31 << 32)


def test_integer_functions_are_exact(evaluate):
    table = {
        "x + y * z": lambda x, y, z: x + y * z,
        "x / (y >> 20 | 1u)": lambda x, y, z: x // (y >> 20 | 1),
        "x % (y >> 20 | 1u)": lambda x, y, z: x % (y >> 20 | 1),
        "int(x) / int(y >> 20 | 1u)": lambda x, y, z: int(signed(x) / (y >> 20 | 1)),
        "x << (y & 31u) ^ ~z": lambda x, y, z: x << (y & 31) ^ ~z,
        "int(x) >> (y & 31u)": lambda x, y, z: signed(x) >> (y & 31),
        "abs(int(x) | 1)": lambda x, y, z: abs(signed(x) | 1),
        "sign(int(x))": lambda x, y, z: int(np.sign(signed(x))),
        "min(x, y) - max(y, z)": lambda x, y, z: min(x, y) - max(y, z),
        "min(int(x), int(y)) - max(int(y), int(z))": lambda *v: min(map(signed, v[:2])) - max(map(signed, v[1:])),
        "clamp(x, y >> 1, z | 1u << 31)": lambda x, y, z: min(max(x, y >> 1), z | 1 << 31),
        "clamp(int(x), -int(y >> 1), int(z >> 1))": lambda x, y, z: min(max(signed(x), -(y >> 1)), z >> 1),
        "findLSB(x)": lambda x, y, z: (x & -x).bit_length() - 1,
        "findMSB(x >> (y & 31u))": lambda x, y, z: (x >> (y & 31)).bit_length() - 1,
        "findMSB(int(x))": lambda x, y, z: max(signed(x), ~signed(x)).bit_length() - 1,
        "bitCount(x)": lambda x, y, z: x.bit_count(),
        "bitfieldReverse(x)": lambda x, y, z: int(f"{x:032b}"[::-1], 2),
        "bitfieldExtract(x, int(y & 15u), int(z & 15u))": lambda x, y, z: x >> (y & 15) & (1 << (z & 15)) - 1,
        "bitfieldExtract(int(x), 8, 12)": lambda x, y, z: signed(x << 12 & 0xFFFFFFFF) >> 20,
        "bitfieldInsert(x, y, 4, 8)": lambda x, y, z: x & ~0xFF0 | y << 4 & 0xFF0,
        "(uaddCarry(x, y, carry), carry)": lambda x, y, z: x + y >> 32,
        "(usubBorrow(x, y, carry), carry)": lambda x, y, z: int(x < y),
        "(umulExtended(x, y, carry, low), carry ^ low)": lambda x, y, z: x * y >> 32 ^ x * y,
    }
    inputs = np.random.default_rng(6).integers(0, 2**32, (len(table), COUNT, 3, 4), np.uint32)
    inputs[:, :4] = np.reshape([0, 1, 2**31, 2**32 - 1], (4, 1, 1))
    found = evaluate(list(table), inputs, "uint", "u")
    for (expression, twin), row in zip(table.items(), inputs, strict=True):
        assert found[expression].tolist() == [twin(*operands) % 2**32 for operands in row[..., 0].tolist()], expression


@pytest.mark.parametrize(
    ("name", "part"),
    [("Unorm4x8", "u1"), ("Snorm4x8", "i1"), ("Unorm2x16", "u2"), ("Snorm2x16", "i2"), ("Half2x16", "f2")],
)
def test_packing_rounds_and_clamps_and_unpacking_reverses_it(run, name, part):
    parts = 4 // np.dtype(part).itemsize
    shader = f"""
        layout(binding = 0) buffer Result {{ vec{parts} unpacked[64]; uint words[64]; }};
        layout(binding = 1) buffer Inputs {{ vec{parts} inputs[]; }};
        void main() {{
            uint i = gl_WorkGroupID.x;
            words[i] = pack{name}(inputs[i]);
            unpacked[i] = unpack{name}(words[i]);
        }}"""
    values = np.random.default_rng(7).uniform(-1.3, 1.3, 64 * parts)
    if part == "f2":
        codes = values.astype(part)
        inputs = unpacked = np.float32(codes)
    else:
        largest = np.iinfo(part).max
        codes = np.rint(values * largest).clip(-largest if part[0] == "i" else 0, largest)
        inputs, unpacked = np.float32((np.rint(values * largest) - 0.25) / largest), codes / largest
    found = run(compute.dispatch, shader, 256 * (parts + 1), inputs, groups=(64,))
    assert_array_equal(found[-256:].view(part), codes)
    assert_allclose(found[:-256].view(np.float32), unpacked, rtol=2.5 * 2**-23)


def test_determinants_and_inverses_of_small_integer_matrices_are_exact_but_for_the_division(run):
    cases = "".join(
        f"inverses[{n - 2}] = mat4(inverse(mat{n}(matrix))); determinants[{n - 2}] = determinant(mat{n}(matrix));"
        for n in (2, 3, 4)
    )
    shader = f"""
        layout(binding = 0) buffer Result {{ mat4 inverses[3]; float determinants[3]; }};
        layout(binding = 1) buffer Inputs {{ mat4 matrix; }};
        void main() {{ {cases} }}"""
    matrix = np.float32([[2, -1, 3, 5], [4, 3, -2, 1], [-3, 7, 1, 2], [6, 2, -5, 9]])
    found = run(compute.dispatch, shader, 204, matrix).view(np.float32)
    for n, inverse, determinant in zip((2, 3, 4), found[:48].reshape(3, 4, 4), found[48:], strict=True):
        assert determinant == round(np.linalg.det(np.float64(matrix[:n, :n])))
        assert_allclose(inverse[:n, :n], np.linalg.inv(np.float64(matrix[:n, :n])), rtol=3.5 * 2**-23)


def test_the_instructions_that_glsl_cannot_ask_for_give_their_defined_results(run):
    shader = kit.assemble("""
        OpCapability Shader
        %std = OpExtInstImport "GLSL.std.450"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main"
        OpExecutionMode %main LocalSize 1 1 1
        OpDecorate %rows ArrayStride 16
        OpMemberDecorate %Block 0 Offset 0
        OpDecorate %Block Block
        OpDecorate %buffer DescriptorSet 0
        OpDecorate %buffer Binding 0
        %void = OpTypeVoid
        %signature = OpTypeFunction %void
        %float = OpTypeFloat 32
        %int = OpTypeInt 32 1
        %vec4 = OpTypeVector %float 4
        %ivec4 = OpTypeVector %int 4
        %bool = OpTypeBool
        %bvec4 = OpTypeVector %bool 4
        %zero = OpConstant %int 0
        %twelve = OpConstant %int 12
        %rows = OpTypeArray %vec4 %twelve
        %Block = OpTypeStruct %rows
        %Parts = OpTypeStruct %vec4 %vec4
        %to_block = OpTypePointer StorageBuffer %Block
        %to_rows = OpTypePointer StorageBuffer %rows
        %to_vec4 = OpTypePointer Function %vec4
        %to_ivec4 = OpTypePointer Function %ivec4
        %buffer = OpVariable %to_block StorageBuffer
        %main = OpFunction %void None %signature
        %entry = OpLabel
        %whole_variable = OpVariable %to_vec4 Function
        %exponent_variable = OpVariable %to_ivec4 Function
        %pointer = OpAccessChain %to_rows %buffer %zero
        %inputs = OpLoad %rows %pointer
        %a = OpCompositeExtract %vec4 %inputs 0
        %b = OpCompositeExtract %vec4 %inputs 1
        %c = OpCompositeExtract %vec4 %inputs 2
        %d = OpCompositeExtract %vec4 %inputs 3
        %least = OpExtInst %vec4 %std NMin %a %b
        %most = OpExtInst %vec4 %std NMax %a %b
        %clamped = OpExtInst %vec4 %std NClamp %a %c %d
        %fraction = OpExtInst %vec4 %std Modf %c %whole_variable
        %whole = OpLoad %vec4 %whole_variable
        %parts = OpExtInst %Parts %std ModfStruct %c
        %part0 = OpCompositeExtract %vec4 %parts 0
        %part1 = OpCompositeExtract %vec4 %parts 1
        %significand = OpExtInst %vec4 %std Frexp %c %exponent_variable
        %exponent_bits = OpLoad %ivec4 %exponent_variable
        %exponent = OpConvertSToF %vec4 %exponent_bits
        %remainder = OpFRem %vec4 %c %d
        %unordered = OpFUnordLessThan %bvec4 %a %b
        %ordered = OpFOrdNotEqual %bvec4 %a %b
        %if_unordered = OpSelect %vec4 %unordered %c %d
        %if_ordered = OpSelect %vec4 %ordered %c %d
        %results = OpCompositeConstruct %rows %least %most %clamped %fraction %whole %part0 %part1
            %significand %exponent %remainder %if_unordered %if_ordered
        OpStore %pointer %results
        OpReturn
        OpFunctionEnd
    """)
    rows = np.zeros((12, 4), np.float32)
    a, b, c, d = rows[:4] = np.float32([[np.nan, 2, -3, 9], [1, np.nan, 5, 4], [-5.25, 0.5, -2.75, 3], [2, 8, 1, 4]])
    expected = [np.fmin(a, b), np.fmax(a, b), np.fmin(np.fmax(a, c), d), *np.modf(c), *np.modf(c), *np.frexp(c)]
    expected += [np.fmod(c, d), np.where(a >= b, d, c), np.where((a < b) | (a > b), c, d)]
    assert_array_equal(run(compute.dispatch, shader, rows).view(np.float32).reshape(12, 4), expected)
