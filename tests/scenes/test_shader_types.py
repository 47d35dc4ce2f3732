"""Numbers of 8, 16 and 64 bits, block layouts, atomics, and the instructions that extensions add."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fixtures.scenes import compute
from fixtures.scenes.common import fragment_of, glsl_extensions
from fixtures.scenes.draw_state import Case
from tests.support.drawing import colors_of, painted, rectangle
from tests.support.scenes import needs, wrong_on
from vkcapture.api import kit

TYPES = glsl_extensions(
    "EXT_shader_explicit_arithmetic_types EXT_shader_8bit_storage EXT_shader_16bit_storage EXT_scalar_block_layout"
)
INTRINSICS = glsl_extensions("EXT_spirv_intrinsics")
BYTES = needs("VK_KHR_shader_float16_int8 shaderInt8 VK_KHR_8bit_storage storageBuffer8BitAccess")
HALVES = needs("shaderInt16 shaderFloat16 VK_KHR_16bit_storage storageBuffer16BitAccess")


def evaluated(run, glsl_type, a, b, expressions, header=TYPES):
    """Each expression over `a` and `b`, for each of their elements, in the same type."""
    statements = "".join(f"result[{n}][at] = {glsl_type}({text});" for n, text in enumerate(expressions))
    shader = f"""{header}
        layout(local_size_x = {len(a)}) in;
        layout(binding = 0) buffer Result {{ {glsl_type} result[][{len(a)}]; }};
        layout(binding = 1) buffer Given {{ {glsl_type} given[2][{len(a)}]; }};
        void main() {{
            uint at = gl_LocalInvocationIndex;
            {glsl_type} a = given[0][at], b = given[1][at];
            {statements}
        }}"""
    found = run(compute.dispatch, shader, a.nbytes * len(expressions), np.stack([a, b])).view(a.dtype)
    return dict(zip(expressions, found.reshape(len(expressions), -1).tolist(), strict=True))


@pytest.mark.parametrize(
    "kind",
    [
        pytest.param(sign + name, marks=marks)
        for name, marks in (("int8", BYTES), ("int16", HALVES), ("int64", needs("shaderInt64")))
        for sign in ("", "u")
    ],
)
def test_integers_wrap_shift_divide_and_convert_at_their_own_width(run, kind):
    limits, rng = np.iinfo(kind), np.random.default_rng(21)
    a, b = rng.integers(limits.min, limits.max, (2, 24), kind, endpoint=True)
    a[:2], b = (limits.min + 1, limits.max), b >> (limits.bits // 2) | 1
    expected = {
        "a + b": a + b,
        "b - a": b - a,
        "a * b": a * b,
        "a / b": np.array(
            [abs(int(x)) // abs(int(y)) * (1 if (x < 0) == (y < 0) else -1) for x, y in zip(a, b, strict=True)], kind
        ),
        "a >> 3": a >> 3,
        "a << 5": a << 5,
        "~a ^ b": ~a ^ b,
        "min(a, b)": np.minimum(a, b),
        "a < b": a < b,
        "int(a) >> 4": (a.astype(np.int32) >> 4).astype(kind),
        "float(a >> 2) / 2": ((a >> 2).astype(np.float32) / 2).astype(kind),
    }
    assert evaluated(run, f"{kind}_t", a, b, list(expected)) == {
        text: value.tolist() for text, value in expected.items()
    }


@pytest.mark.parametrize(
    "kind", [pytest.param("float16", marks=HALVES), pytest.param("float64", marks=needs("shaderFloat64"))]
)
def test_floats_are_rounded_at_their_own_width(run, kind):
    a, b = np.random.default_rng(22).uniform(-30, 30, (2, 24)).astype(kind)
    expected = {
        "a + b": a + b,
        "a * b": a * b,
        "floor(a)": np.floor(a),
        "roundEven(a)": np.rint(a),
        "max(abs(a), b)": np.maximum(abs(a), b),
        "sign(a)": np.sign(a),
        "int(a)": np.trunc(a),
        "floatBitsToInt(float(a)) >> 13 & 255": a.astype(np.float32).view(np.int32) >> 13 & 255,
        "a > b": a > b,
    }
    assert evaluated(run, f"{kind}_t", a, b, list(expected)) == {
        text: value.tolist() for text, value in expected.items()
    }


@BYTES
@HALVES
@needs(
    "uniformAndStorageBuffer8BitAccess uniformAndStorageBuffer16BitAccess storagePushConstant8 storagePushConstant16"
)
@needs("VK_EXT_scalar_block_layout scalarBlockLayout VK_KHR_relaxed_block_layout shaderFloat64")
def test_the_scalar_layout_packs_every_width_in_every_kind_of_block(run):
    shader = f"""{TYPES}
        struct Mixed {{ i8vec3 bytes; float16_t half_; vec3 floats; u16vec3 shorts; double wide; }};
        layout(binding = 0, scalar) buffer Result {{ uint8_t guard; i8vec3 narrow; float values[]; }};
        layout(binding = 1, scalar) buffer Stored {{ Mixed stored[2]; }};
        layout(binding = 2, scalar) uniform Uniform {{ Mixed uniforms[2]; }};
        layout(push_constant, scalar) uniform Push {{ Mixed pushed[2]; }};
        #define LIST(m, at) values[at] = m.bytes.z; values[at + 1] = m.half_; values[at + 2] = m.floats.z; \\
            values[at + 3] = m.shorts.y; values[at + 4] = float(m.wide);
        void main() {{ LIST(stored[1], 0) LIST(uniforms[1], 5) LIST(pushed[1], 10) narrow.xy = stored[1].bytes.zy; }}"""
    data = bytes(40) + struct.pack("<3bxe2x3f3H6xd", 1, 2, -3, 0.5, 4, 5, 6, 7, 60000, 9, -1.25)
    found = run(compute.dispatch, shader, b"\x55" * 64, data, data, pushes=[(0, data)])
    assert found[:4].view(np.int8).tolist() == [0x55, -3, 2, 0x55]
    assert found[4:].view(np.float32).tolist() == [-3, 0.5, 6, 60000, -1.25] * 3


@needs("VK_KHR_uniform_buffer_standard_layout uniformBufferStandardLayout")
def test_a_uniform_block_can_have_the_layout_of_a_storage_block(run):
    shader = f"""{TYPES}
        layout(binding = 0) buffer Result {{ vec2 result; }};
        layout(binding = 2, std430) uniform Tight {{ float values[3]; mat2 matrix; }};
        void main() {{ result = vec2(values[2], matrix[1].y); }}"""
    assert run(compute.dispatch, shader, 8, None, np.arange(8, dtype=np.float32)).view(np.float32).tolist() == [2, 7]


@HALVES
@needs("storageInputOutput16 shaderFloat64")
def test_values_of_sixteen_and_sixty_four_bits_pass_between_stages(run):
    between = """
        layout(location = 0) {0} f16vec2 halves;
        layout(location = 1) flat {0} i16vec2 shorts;
        layout(location = 2) flat {0} dvec3 wide;"""
    shaders = {
        "vert": f"""{TYPES} {between.format("out")} layout(location = 0) in vec4 position;
            void main() {{
                gl_Position = position;
                halves = f16vec2(1.5, position.x);
                shorts = i16vec2(3, -300);
                wide = dvec3(1, 2, 4294967296.25lf);
            }}""",
        "frag": f"""{TYPES} {between.format("in")} layout(location = 0) out vec4 result;
            void main() {{ result = vec4(halves, shorts.y, wide.z - 4294967296.0lf); }}""",
    }
    expected = painted(background=(1.5, 0, -300, 0.25))
    expected[..., 1] = (np.arange(16) + 0.5) / 8 - 1
    assert_array_equal(colors_of(run, [Case(rectangle(), {}, shaders)]), [expected])


@needs("shaderInt64 VK_KHR_shader_atomic_int64 shaderBufferInt64Atomics shaderSharedInt64Atomics")
@needs("VK_EXT_shader_atomic_float shaderBufferFloat32Atomics shaderBufferFloat32AtomicAdd")
@needs("shaderSharedFloat32Atomics shaderSharedFloat32AtomicAdd")
def test_atomics_work_on_wide_integers_and_floats_in_buffers_and_shared_memory(run):
    shader = f"""{TYPES}{glsl_extensions("EXT_shader_atomic_int64 EXT_shader_atomic_float")}
        layout(local_size_x = 20) in;
        layout(binding = 0) buffer Result {{ int64_t sum, least; float total, last; }};
        shared int64_t own_sum;
        shared float own_total;
        void main() {{
            uint n = gl_LocalInvocationIndex;
            if (n == 0) {{ own_sum = 0; atomicExchange(own_total, 0.0); }}
            barrier();
            atomicAdd(own_sum, int64_t(n) << 31);
            atomicAdd(own_total, 0.25);
            atomicMin(least, -(int64_t(n) << 40));
            barrier();
            if (n == 0) {{ atomicAdd(sum, own_sum); atomicAdd(total, own_total); atomicExchange(last, own_total); }}
        }}"""
    assert struct.unpack("<2q2f", run(compute.dispatch, shader, 24, groups=[3])) == (3 * 190 << 31, -19 << 40, 15, 5)


@needs("VK_KHR_vulkan_memory_model vulkanMemoryModel vulkanMemoryModelDeviceScope")
@needs("vulkanMemoryModelAvailabilityVisibilityChains VK_KHR_storage_buffer_storage_class")
def test_release_and_acquire_hand_a_value_on_through_another_invocation(run):
    shader = f"""#pragma use_vulkan_memory_model
        {glsl_extensions("KHR_memory_scope_semantics")}
        layout(local_size_x = 40) in;
        layout(binding = 0) buffer Result {{ workgroupcoherent uint values[40]; uint seen[40], count; }};
        void main() {{
            uint n = gl_LocalInvocationIndex;
            values[n] = 3 * n;
            controlBarrier(gl_ScopeWorkgroup, gl_ScopeWorkgroup, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease);
            atomicStore(seen[n], values[39 - n], gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease);
            atomicAdd(count, atomicLoad(seen[n], gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquire));
        }}"""
    assert run(compute.dispatch, shader, 324).view(np.uint32)[40:].tolist() == [*range(117, -1, -3), 3 * 780]


@needs("VK_KHR_zero_initialize_workgroup_memory shaderZeroInitializeWorkgroupMemory VK_KHR_maintenance4 maintenance4")
def test_shared_memory_can_start_as_zeros_in_every_workgroup_of_spirv_1_6(run):
    shader = f"""{glsl_extensions("EXT_null_initializer")}
        layout(local_size_x_id = 0) in;
        layout(binding = 0) buffer Result {{ uint result[]; }};
        shared uint count = {{}};
        void main() {{ atomicAdd(count, 1); barrier(); result[gl_WorkGroupID.x] = count; }}"""
    code = kit.compile_glsl(shader, "comp", target="vulkan1.3")
    assert run(compute.dispatch, code, 20, groups=[5], constants={0: 7}).view(np.uint32).tolist() == [7] * 5


@pytest.mark.parametrize("target", [f"spirv1.{minor}" for minor in range(7)])
@needs("maintenance4")
def test_every_version_of_spirv_gives_the_same_result(run, target):
    shader = """
        struct Pair { vec2 values; int count; };
        layout(binding = 0) buffer Result { Pair result[]; };
        layout(binding = 2) uniform Given { Pair given[2]; };
        void main() {
            Pair own = given[1 - gl_WorkGroupID.x];
            own.count++;
            result[gl_WorkGroupID.x] = own;
        }"""
    given = struct.pack("<2fi4x2fi4x", 1, 2, 3, 4, 5, 6)
    found = run(compute.dispatch, kit.compile_glsl(shader, "comp", target=target), 32, None, given, groups=[2])
    assert struct.unpack("<2fi4x2fi4x", found) == (4, 5, 7, 1, 2, 4)


@needs("VK_KHR_shader_terminate_invocation shaderTerminateInvocation fragmentStoresAndAtomics")
def test_a_terminated_invocation_writes_nothing(run):
    code = kit.compile_glsl(
        glsl_extensions("EXT_terminate_invocation")
        + fragment_of("result = color; if (gl_FragCoord.x > 5) terminateInvocation;"),
        "frag",
    )
    assert_array_equal(colors_of(run, [Case(rectangle(), {}, {"frag": code})]), [painted((slice(None), slice(5), 1))])


def intrinsic(extension, capabilities, opcode, signature):
    return (
        f'spirv_instruction(extensions = ["{extension}"], capabilities = {capabilities}, id = {opcode}) {signature};\n'
    )


@needs("VK_KHR_shader_integer_dot_product shaderIntegerDotProduct")
def test_packed_dot_products_follow_their_signs_and_saturate(run):
    operations = {"sdot": 4450, "udot": 4451, "sudot": 4452}
    header = INTRINSICS + "".join(
        intrinsic(
            "SPV_KHR_integer_dot_product",
            [6018, 6019],
            opcode,
            f"{kind} {name}({kind} a, {kind} b, {more}spirv_literal int format)",
        )
        for name, opcode, kind, more in [
            *((name, opcode, "uint", "") for name, opcode in operations.items()),
            ("saturated", 4454, "uint", "uint c, "),
        ]
    )
    a, b = np.random.default_rng(23).integers(0, 2**32, (2, 16), np.uint32)

    def dot(first, second):
        return (a.view(first).astype(int) * b.view(second)).reshape(-1, 4).sum(axis=1)

    expected = {
        "sdot(a, b, 0)": dot(np.int8, np.int8) % 2**32,
        "udot(a, b, 0)": dot(np.uint8, np.uint8),
        "sudot(a, b, 0)": dot(np.int8, np.uint8) % 2**32,
        "saturated(a, b, 0xFFFF0000u, 0)": np.minimum(dot(np.uint8, np.uint8) + 0xFFFF0000, 2**32 - 1),
    }
    assert evaluated(run, "uint", a, b, list(expected), header) == {
        text: value.tolist() for text, value in expected.items()
    }


@needs("VK_KHR_shader_expect_assume shaderExpectAssume VK_KHR_shader_non_semantic_info")
def test_hints_and_instructions_without_meaning_change_no_value(run):
    header = glsl_extensions("EXT_debug_printf") + INTRINSICS
    header += intrinsic("SPV_KHR_expect_assume", [5629], 5630, "void assume(bool condition)")
    header += intrinsic("SPV_KHR_expect_assume", [5629], 5631, "int expect(int value, int likely)")
    text = '(assume(a < b), debugPrintfEXT("%d", a), expect(a, b))'
    assert evaluated(run, "int", np.int32([1, 2]), np.int32([5, 6]), [text], header) == {text: [1, 2]}


# The assembler of Debian 12 lacks the names for FloatControls2 and FPFastMathDefault.
FLOAT_CONTROLS = {
    "first": ("SignedZeroInfNanPreserve", "float_controls", "OpExecutionMode %main SignedZeroInfNanPreserve 32"),
    "second": ("!6029", "float_controls2", "OpExecutionModeId %main !6028 %float %zero"),
}


@needs("VK_KHR_shader_float_controls")
@pytest.mark.parametrize(
    "controls", ["first", pytest.param("second", marks=needs("VK_KHR_shader_float_controls2 shaderFloatControls2"))]
)
@wrong_on("lavapipe", "folds a product with zero", before=25)
def test_float_controls_keep_infinities_and_the_sign_of_zero(run, controls):
    capability, extension, mode = FLOAT_CONTROLS[controls]
    source = f"""
        OpCapability Shader
        OpCapability {capability}
        OpExtension "SPV_KHR_{extension}"
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main"
        OpExecutionMode %main LocalSize 1 1 1
        {mode}
        OpDecorate %block Block
        OpMemberDecorate %block 0 Offset 0
        OpDecorate %buffer DescriptorSet 0
        OpDecorate %buffer Binding 0
        %void = OpTypeVoid
        %plain = OpTypeFunction %void
        %uint = OpTypeInt 32 0
        %float = OpTypeFloat 32
        %vector = OpTypeVector %float 4
        %block = OpTypeStruct %vector
        %to_block = OpTypePointer StorageBuffer %block
        %to_vector = OpTypePointer StorageBuffer %vector
        %zero = OpConstant %uint 0
        %zeros = OpConstantNull %vector
        %buffer = OpVariable %to_block StorageBuffer
        %main = OpFunction %void None %plain
        %entry = OpLabel
        %at = OpAccessChain %to_vector %buffer %zero
        %given = OpLoad %vector %at
        %product = OpFMul %vector %given %zeros
        OpStore %at %product
        OpReturn
        OpFunctionEnd"""
    found = run(compute.dispatch, kit.assemble(source), np.float32([-1, 1, np.inf, np.nan])).view(np.float32)
    assert (found[:2].tobytes(), np.isnan(found[2:]).all()) == (np.float32([-0.0, 0]).tobytes(), True)


@needs("VK_KHR_variable_pointers variablePointersStorageBuffer")
def test_a_pointer_into_a_buffer_can_be_selected_stepped_and_passed_on(run):
    code = kit.assemble("""
        OpCapability Shader
        OpCapability VariablePointersStorageBuffer
        OpMemoryModel Logical GLSL450
        OpEntryPoint GLCompute %main "main" %index
        OpExecutionMode %main LocalSize 2 1 1
        OpDecorate %index BuiltIn LocalInvocationIndex
        OpDecorate %words ArrayStride 4
        OpDecorate %to_word ArrayStride 4
        OpDecorate %block Block
        OpMemberDecorate %block 0 Offset 0
        OpDecorate %buffer DescriptorSet 0
        OpDecorate %buffer Binding 0
        %void = OpTypeVoid
        %bool = OpTypeBool
        %uint = OpTypeInt 32 0
        %words = OpTypeRuntimeArray %uint
        %block = OpTypeStruct %words
        %to_block = OpTypePointer StorageBuffer %block
        %to_word = OpTypePointer StorageBuffer %uint
        %to_input = OpTypePointer Input %uint
        %plain = OpTypeFunction %void
        %with_pointer = OpTypeFunction %void %to_word
        %zero = OpConstant %uint 0
        %one = OpConstant %uint 1
        %three = OpConstant %uint 3
        %buffer = OpVariable %to_block StorageBuffer
        %index = OpVariable %to_input Input
        %copy_forward = OpFunction %void None %with_pointer
        %from = OpFunctionParameter %to_word
        %body = OpLabel
        %to = OpPtrAccessChain %to_word %from %one
        OpCopyMemory %to %from
        OpReturn
        OpFunctionEnd
        %main = OpFunction %void None %plain
        %entry = OpLabel
        %own = OpLoad %uint %index
        %is_first = OpIEqual %bool %own %zero
        %early = OpAccessChain %to_word %buffer %zero %zero
        %late = OpAccessChain %to_word %buffer %zero %three
        %chosen = OpSelect %to_word %is_first %late %early
        %done = OpFunctionCall %void %copy_forward %chosen
        OpReturn
        OpFunctionEnd""")
    assert run(compute.dispatch, code, np.uint32([1, 2, 3, 4, 5])).view(np.uint32).tolist() == [1, 1, 3, 4, 4]


@BYTES
@HALVES
@needs("shaderInt64 shaderFloat64")
def test_specialization_constants_of_every_type_feed_constant_expressions(run):
    given = {"int8_t": np.int8(-5), "uint8_t": np.uint8(250), "int16_t": np.int16(-300), "float16_t": np.float16(1.5)}
    given |= {
        "int64_t": np.int64(-(2**40)),
        "uint64_t": np.uint64(2**50 + 1),
        "double": np.float64(1 + 2**-40),
        "bool": np.uint32(1),
    }
    constants = "".join(f"layout(constant_id = {n}) const {kind} c{n} = {kind}(0);" for n, kind in enumerate(given))
    derived = {
        "c0 >> 1": -3,
        "uint8_t(c1 + uint8_t(10))": 4,
        "int(c2) * int(c0)": 1500,
        "c4 / 1024": -(2**30),
        "uint(c5)": 1,
        "c2 < c0 ? c1 : c1 - c1": 250,
        "ivec2(c0, c2).yx.x": -300,
    }
    statements = "".join(
        f"result[{n}] = double({text});" for n, text in enumerate([*(f"c{n}" for n in range(len(given))), *derived])
    )
    shader = (
        f"{TYPES} {constants} layout(binding = 0) buffer Result {{ double result[]; }}; void main() {{ {statements} }}"
    )
    code = kit.compile_glsl(shader, "comp", target="vulkan1.2")
    data = {n: value.tobytes() for n, value in enumerate(given.values())}
    expected = [*map(float, given.values()), *derived.values()]
    assert run(compute.dispatch, code, 8 * len(expected), constants=data).view(np.float64).tolist() == expected
