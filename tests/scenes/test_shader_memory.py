"""Where shaders get their data and put their results."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes import compute

WORDS = "layout(binding = 0) buffer Result { uint result[]; };"
FLOATS = "layout(binding = 0) buffer Result { float result[]; };"
RAMP = np.arange(256, dtype=np.float32)


def test_built_ins_number_the_invocations_in_three_dimensions(run):
    shader = """
        layout(local_size_x = 3, local_size_y = 2, local_size_z = 2) in;
        layout(binding = 0) buffer Result { uvec4 result[]; };
        void main() {
            uvec3 size = gl_NumWorkGroups * gl_WorkGroupSize, at = gl_GlobalInvocationID;
            uint slot = 2 * ((at.z * size.y + at.y) * size.x + at.x);
            result[slot] = uvec4(gl_LocalInvocationID, gl_LocalInvocationIndex);
            result[slot + 1] = uvec4(gl_WorkGroupID, 1);
        }"""
    found = run(compute.dispatch, shader, 4 * 6 * 6 * 32, groups=(2, 3, 2)).view(np.uint32).reshape(4, 6, 6, 8)
    z, y, x = np.indices((4, 6, 6))
    local = [x % 3, y % 2, z % 2, x % 3 + 3 * (y % 2) + 6 * (z % 2)]
    assert_array_equal(found, np.stack([*local, x // 3, y // 2, z // 2, np.ones_like(x)], axis=-1))


def test_uniform_blocks_follow_std140_and_storage_blocks_std430(run):
    members = "{ float first; vec3 vector; float packed_after; float array[3]; Pair pairs[2]; float last; }"
    fields = ["first", "vector.z", "packed_after", "array[i]", "pairs[i - 1].b.y", "last"]
    reads = ", ".join(f"{block}.{field}" for block in ("shared_block", "stored") for field in fields)
    shader = f"""{FLOATS}
        struct Pair {{ float a; vec2 b; }};
        layout(binding = 1, std430) buffer Stored {members} stored;
        layout(binding = 2, std140) uniform Shared {members} shared_block;
        void main() {{
            uint i = gl_NumWorkGroups.x + 1;
            float values[] = {{{reads}}};
            for (int n = 0; n < 12; n++) result[n] = values[n];
        }}"""
    offsets = [0, 24, 28, 64, 108, 112] + [0, 24, 28, 40, 76, 80]  # noqa: RUF005
    assert_array_equal(run(compute.dispatch, shader, 48, RAMP, RAMP).view(np.float32) * 4, offsets)


def test_a_runtime_array_is_as_long_as_the_rest_of_its_buffer(run):
    shader = f"""{WORDS}
        layout(binding = 1) buffer Stored {{ vec4 head; vec2 rest[]; }};
        void main() {{ result[0] = rest.length(); }}"""
    assert run(compute.dispatch, shader, 4, 16 + 8 * 11).view(np.uint32) == [11]


@pytest.mark.parametrize("order", ["column_major", "row_major"])
def test_matrices_are_read_and_written_in_their_declared_order(run, compiled, order):
    shader = f"""
        layout(binding = 0, {order}) buffer Result {{ mat4 square; vec4 column; vec4 left; vec4 right; mat4 others; }};
        layout(binding = 1, {order}) buffer Stored {{ mat4x3 wide; }};
        layout(binding = 2, {order}) uniform Shared {{ mat3x4 tall; }};
        void main() {{
            square = tall * wide;
            column = tall[gl_NumWorkGroups.x];
            left = vec3(1, 2, 3) * wide;
            right = tall * vec3(1, 2, 3);
            others = transpose(square) * 2 + outerProduct(left, vec4(1, 0, -1, 2)) - matrixCompMult(square, mat4(3));
        }}"""
    memory = RAMP[:16].reshape(4, 4)
    as_matrix = np.transpose if order == "column_major" else np.asarray
    wide, tall = as_matrix(memory)[:3], as_matrix(memory + 1)[:, :3]
    found = run(compute.dispatch, compiled(shader), 176, memory, memory + 1).view(np.float32).reshape(11, 4)
    square, left = tall @ wide, [1, 2, 3] @ wide
    assert_array_equal(as_matrix(found[:4]), square)
    assert_array_equal(found[4:7], [tall[:, 1], left, tall @ [1, 2, 3]])
    assert_array_equal(as_matrix(found[7:]), square.T * 2 + np.outer(left, [1, 0, -1, 2]) - square * 3 * np.eye(4))


@pytest.mark.parametrize(
    ("constants", "expected"),
    [({}, [31, 32, 0, 0]), ({0: 4, 1: -5, 2: 0.25, 3: True}, [-39.75, -39.5, -39.25, -39])],
    ids=["defaults", "specialised"],
)
def test_specialization_constants_set_values_and_the_workgroup_size(run, constants, expected):
    shader = f"""{FLOATS}
        layout(local_size_x = 2, local_size_x_id = 0) in;
        layout(constant_id = 1) const int base = 7;
        layout(constant_id = 2) const float step = 1;
        layout(constant_id = 3) const bool doubled = false;
        const int derived = doubled ? base * 8 : base * 4 + 2;
        void main() {{ result[gl_LocalInvocationIndex] = derived + step * (gl_LocalInvocationIndex + 1); }}"""
    assert_array_equal(run(compute.dispatch, shader, 16, constants=constants).view(np.float32), expected)


def test_a_later_push_changes_only_its_own_bytes(run):
    shader = f"""{WORDS}
        layout(local_size_x = 32) in;
        layout(push_constant) uniform Push {{ uint pushed[32]; }};
        void main() {{ result[gl_LocalInvocationIndex] = pushed[gl_LocalInvocationIndex]; }}"""
    pushes = [(0, np.arange(32, dtype=np.uint32)), (8, struct.pack("<2I", 70, 80))]
    assert run(compute.dispatch, shader, 128, pushes=pushes).view(np.uint32).tolist() == [0, 1, 70, 80, *range(4, 32)]


def test_dynamic_offsets_add_to_the_descriptors_own_in_binding_order(run):
    source, offsets = np.arange(256, dtype=np.uint32), [(0, 512), (512, 0), (256, 768)]
    expected = np.zeros(256, np.uint32)
    for read, written in offsets:
        expected[written // 4 :][:4] = source[(256 + read) // 4 :][:4]
    assert_array_equal(run(compute.dynamic_offsets, source, 256, offsets).view(np.uint32), expected)


def test_each_submit_sees_the_hosts_latest_write_and_the_devices_earlier_ones(run):
    assert run(compute.accumulate, [struct.pack("<I", step) for step in (3, 0, 7, 3)]).view(np.uint32) == [3073]


def test_barriers_order_shared_memory_within_each_workgroup(run, compiled):
    shader = f"""{WORDS}
        layout(local_size_x = 50) in;
        layout(binding = 1) buffer Inputs {{ uint inputs[]; }};
        shared uint sums[50];
        void add_from(uint distance) {{
            uint i = gl_LocalInvocationIndex, earlier = i >= distance ? sums[i - distance] : 0;
            barrier();
            sums[i] += earlier;
            barrier();
        }}
        void main() {{
            sums[gl_LocalInvocationIndex] = inputs[gl_GlobalInvocationID.x];
            barrier();
            for (uint distance = 1; distance < 50; distance *= 2) add_from(distance);
            result[gl_GlobalInvocationID.x] = sums[49 - gl_LocalInvocationIndex];
        }}"""
    inputs = np.random.default_rng(2).integers(0, 1000, (3, 50), np.uint32)
    found = run(compute.dispatch, compiled(shader), inputs.nbytes, inputs, groups=(3,)).view(np.uint32)
    assert_array_equal(found.reshape(3, 50), inputs.cumsum(axis=1)[:, ::-1])


def test_atomics_lose_no_update_across_workgroups(run):
    shader = """
        layout(local_size_x = 20) in;
        layout(binding = 0) buffer Result {
            int sum, least, most; uint unsigned_least, unsigned_most, all, any, odd, tickets, last, owner, winners;
            uint ticket[100], replaced[100], group_sums[5];
        };
        layout(binding = 1) buffer Inputs { int inputs[]; };
        shared uint group_sum;
        void main() {
            uint i = gl_GlobalInvocationID.x;
            int x = inputs[i];
            atomicAdd(sum, x); atomicMin(least, x); atomicMax(most, x);
            atomicMin(unsigned_least, x); atomicMax(unsigned_most, x);
            atomicAnd(all, x | 0x50); atomicOr(any, x & 0x333); atomicXor(odd, x);
            ticket[i] = atomicAdd(tickets, 1);
            replaced[i] = atomicExchange(last, i + 1);
            if (atomicCompSwap(owner, 0, i + 1) == 0) atomicAdd(winners, 1);
            if (gl_LocalInvocationIndex == 0) group_sum = 0;
            barrier();
            if (x > 0) atomicAdd(group_sum, x);
            barrier();
            if (gl_LocalInvocationIndex == 19) group_sums[gl_WorkGroupID.x] = group_sum;
        }"""
    x = np.random.default_rng(3).integers(-1000, 1000, 100, np.int32)
    before = np.zeros(217, np.int32)
    before[[3, 5]] = -1
    found = run(compute.dispatch, shader, before, x, groups=(5,)).view(np.int32)
    bitwise = [np.bitwise_and.reduce(x | 0x50), np.bitwise_or.reduce(x & 0x333), np.bitwise_xor.reduce(x)]
    assert found[:9].tolist() == [x.sum(), x.min(), x.max(), x[x >= 0].min(), x[x < 0].max(), *bitwise, 100]
    last, owner, winners = found[9:12]
    assert 1 <= owner <= 100
    assert winners == 1
    assert sorted(found[12:112]) == list(range(100))
    assert sorted([last, *found[112:212]]) == list(range(101))
    assert_array_equal(found[212:], x.clip(0).reshape(5, 20).sum(axis=1))


def test_storage_images_convert_their_texels(run):
    texels = np.random.default_rng(4).integers(0, 256, (3, 5, 4), np.uint8)
    found = run(compute.storage_image, texels, (5, 3)).view(np.float32).reshape(3, 5, 4)
    assert_allclose(found, texels[:, ::-1] / 255, rtol=2**-22)
