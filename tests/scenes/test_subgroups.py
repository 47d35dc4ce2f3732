"""Subgroup operations, at whatever size the device has. Expected values are worked out for each subgroup found."""

import operator
from functools import reduce

import numpy as np
import pytest

from fixtures.scenes import compute
from fixtures.scenes.common import glsl_extensions
from tests.support.scenes import needs, on_no_driver, wrong_on
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import PipelineShaderStageCreateFlags

INVOCATIONS = 64
VALUES = np.random.default_rng(31).integers(-50, 50, INVOCATIONS, np.int32)
KINDS = "basic vote arithmetic ballot shuffle shuffle_relative clustered quad"
HEADER = glsl_extensions(" ".join(f"KHR_shader_subgroup_{kind}" for kind in KINDS.split()))


def check(run, table, header="", condition="true", **stage):
    """`table` gives for an expression over `x` a function of the active invocations' values by index, and one's own
    index. Invocations are active where `condition` holds. Gives the size of the subgroups."""
    statements = "".join(f"result[at][{n}] = int({text});" for n, text in enumerate(table, 4))
    shader = f"""{HEADER}{header}
        layout(local_size_x = {INVOCATIONS}) in;
        layout(binding = 0) buffer Result {{ int result[][{len(table) + 4}]; }};
        layout(binding = 1) buffer Given {{ int given[]; }};
        void main() {{
            uint at = gl_LocalInvocationIndex, own = gl_SubgroupInvocationID;
            int x = given[at];
            result[at][0] = int(gl_SubgroupSize);
            result[at][1] = int(gl_SubgroupID);
            result[at][2] = int(own);
            if ({condition}) {{ result[at][3] = 1; {statements} }}
        }}"""

    code = kit.compile_glsl(shader, "comp", target="vulkan1.2")
    found = run(compute.dispatch, code, 4 * INVOCATIONS * (len(table) + 4), VALUES, **stage)
    rows = found.view(np.int32).reshape(INVOCATIONS, -1).tolist()
    size = rows[0][0]
    assert sorted(row[:3] for row in rows) == [[size, *divmod(n, size)] for n in range(INVOCATIONS)]
    for _, subgroup, own, _, *found in (row for row in rows if row[3]):
        active = dict(
            sorted((row[2], int(x)) for row, x in zip(rows, VALUES, strict=True) if row[1] == subgroup and row[3])
        )
        assert dict(zip(table, found, strict=True)) == {text: model(active, own) for text, model in table.items()}
    return size


def before(active, own):
    return [value for index, value in active.items() if index < own]


def ballot(active):
    return sum(1 << index for index, value in active.items() if value > 0 and index < 16)


def test_votes_ballots_and_reductions_take_in_only_the_active_invocations(run):
    table = {
        "subgroupElect()": lambda active, own: own == min(active),
        "subgroupAll(x > -40)": lambda active, _: min(active.values()) > -40,
        "subgroupAny(x > 40)": lambda active, _: max(active.values()) > 40,
        "subgroupAllEqual(x / 45)": lambda active, _: len({int(value / 45) for value in active.values()}) == 1,
        "subgroupBroadcastFirst(x)": lambda active, _: active[min(active)],
        "subgroupBallot(x > 0).x & 0xFFFF": lambda active, _: ballot(active),
        "subgroupBallotBitCount(subgroupBallot(true))": lambda active, _: len(active),
        "subgroupBallotExclusiveBitCount(subgroupBallot(true))": lambda active, own: len(before(active, own)),
        "subgroupBallotFindMSB(subgroupBallot(true))": lambda active, _: max(active),
        "subgroupInverseBallot(uvec4(6, 0, 0, 0))": lambda _, own: own in (1, 2),
        "subgroupBallotBitCount(gl_SubgroupLeMask)": lambda _, own: own + 1,
        "subgroupAdd(x)": lambda active, _: sum(active.values()),
        "subgroupMin(vec2(1, x)).y": lambda active, _: min(active.values()),
        "subgroupXor(x)": lambda active, _: reduce(operator.xor, active.values()),
        "subgroupInclusiveMax(x)": lambda active, own: max(before(active, own + 1)),
        "subgroupExclusiveAdd(x)": lambda active, own: sum(before(active, own)),
        "subgroupExclusiveAnd(x)": lambda active, own: reduce(operator.and_, before(active, own), -1),
    }
    check(run, table, condition="x % 3 != 0")


@needs("subgroupBroadcastDynamicId")
def test_shuffles_and_quad_operations_read_the_invocation_that_they_name(run):
    table = {
        "subgroupBroadcast(x, gl_NumWorkGroups.x)": lambda active, _: active[1],
        "subgroupShuffle(x, own * 3 & 3)": lambda active, own: active[own * 3 & 3],
        "subgroupShuffleXor(x, 2)": lambda active, own: active[own ^ 2],
        "mix(subgroupShuffleUp(x, 1), 0, own < 1)": lambda active, own: active.get(own - 1, 0),
        "mix(subgroupShuffleDown(x, 2), 0, own + 2 >= gl_SubgroupSize)": lambda active, own: active.get(own + 2, 0),
        "subgroupQuadBroadcast(x, 2)": lambda active, own: active[own & ~3 | 2],
        "subgroupQuadSwapVertical(x)": lambda active, own: active[own ^ 2],
        "subgroupQuadSwapDiagonal(x)": lambda active, own: active[own ^ 3],
    }
    check(run, table)


@wrong_on("lavapipe", "lacks clustered operations", before=25, runs=False)
@wrong_on("swiftshader", "lacks clustered operations", runs=False)
def test_a_clustered_reduction_keeps_to_its_cluster(run):
    check(run, {"subgroupClusteredAdd(x, 2)": lambda active, own: active[own] + active[own ^ 1]})


@needs("VK_KHR_shader_subgroup_extended_types shaderSubgroupExtendedTypes shaderInt8 shaderInt64 shaderFloat16")
def test_reductions_work_at_every_width(run):
    kinds = "".join(f" EXT_shader_subgroup_extended_types_{kind}" for kind in ("int8", "int64", "float16"))
    table = {
        "subgroupAdd(uint8_t(x))": lambda active, _: sum(active.values()) % 256,
        "subgroupAdd(int64_t(x) << 31) >> 31": lambda active, _: sum(active.values()),
        "subgroupMax(float16_t(x))": lambda active, _: max(active.values()),
    }
    check(run, table, glsl_extensions(f"EXT_shader_explicit_arithmetic_types{kinds}"))


@needs("VK_EXT_shader_subgroup_ballot VK_EXT_shader_subgroup_vote shaderInt64")
def test_the_older_ballots_and_votes_are_the_same(run):
    table = {
        "ballotARB(x > 0) & 0xFFFFul": lambda active, _: ballot(active),
        "readFirstInvocationARB(x)": lambda active, _: active[0],
        "readInvocationARB(x, 3)": lambda active, _: active[3],
        "anyInvocationARB(x > 40)": lambda active, _: max(active.values()) > 40,
        "allInvocationsARB(x > -40)": lambda active, _: min(active.values()) > -40,
    }
    check(run, table, glsl_extensions("ARB_shader_ballot ARB_shader_group_vote ARB_gpu_shader_int64"))


@needs("VK_KHR_shader_subgroup_rotate shaderSubgroupRotate shaderSubgroupRotateClustered")
def test_a_rotation_wraps_round_the_subgroup_or_the_cluster(run):
    instruction = 'spirv_instruction(extensions = ["SPV_KHR_subgroup_rotate"], capabilities = [6026], id = 4431)'
    header = f"""{glsl_extensions("EXT_spirv_intrinsics")}
        {instruction} int rotate(uint scope, int value, uint by);
        {instruction} int rotate(uint scope, int value, uint by, uint cluster);"""
    table = {
        "rotate(3u, x, 3u)": lambda active, own: active[(own + 3) % len(active)],
        "rotate(3u, x, 3u, 4u)": lambda active, own: active[own & ~3 | own + 3 & 3],
    }
    check(run, table, header)


@needs("VK_EXT_subgroup_size_control subgroupSizeControl computeFullSubgroups")
@pytest.mark.parametrize("size", [8, *(pytest.param(size, marks=on_no_driver("has one size")) for size in (4, 32, 64))])
def test_a_pipeline_can_require_its_subgroup_size(run, size):
    required = vk.PipelineShaderStageRequiredSubgroupSizeCreateInfo(requiredSubgroupSize=size)
    table = {"subgroupInclusiveAdd(x)": lambda active, own: sum(before(active, own + 1))}
    table["subgroupBallotBitCount(subgroupBallot(x > 0))"] = lambda active, _: sum(
        value > 0 for value in active.values()
    )
    assert check(run, table, pNext=required, flags=PipelineShaderStageCreateFlags.REQUIRE_FULL_SUBGROUPS) == size
