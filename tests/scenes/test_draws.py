"""Draws whose numbers come from memory, conditions, queries, and the order of submitted work."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fixtures.scenes import draws, synchronization
from tests.support.drawing import values_in
from tests.support.scenes import SECOND_QUEUE, needs, wrong_on
from vkcapture.schema.enums import PrimitiveTopology
from vkcapture.schema.enums import QueryPipelineStatisticFlags as Statistic

INDICES = np.uint16([7, 3, 9, 4, 5])
# As `VkDrawIndirectCommand` and `VkDrawIndexedIndirectCommand`.
PLAIN = [(2, 1, 5, 0), (1, 2, 8, 3), (1, 1, 20, 1)]
INDEXED = [(2, 1, 1, 10, 0), (1, 2, 4, -2, 6), (1, 1, 0, 0, 1)]
logging = needs("vertexPipelineStoresAndAtomics VK_KHR_shader_draw_parameters shaderDrawParameters")


def logged(run, draw):
    """A vertex may be shaded more than once, so this is a set."""
    words = run(draws.logged_vertices, INDICES, draw).view(np.int32)
    return set(map(tuple, words[1:].reshape(-1, draws.LOG_WORDS)[: words[0]].tolist()))


def vertices_of(commands):
    found = set()
    for number, (count, instances, first, *offset, first_instance) in enumerate(commands):
        vertices = INDICES[first : first + count].astype(int) + offset if offset else range(first, first + count)
        base = offset[0] if offset else first
        found |= {(number, base, first_instance, v, first_instance + n) for v in vertices for n in range(instances)}
    return found


def strided(commands):
    """Eight words each, after one that is skipped."""
    return np.int32([(0,) * 8, *((*command, 99, 99, 99, 99)[:8] for command in commands)])


@logging
@needs("multiDrawIndirect drawIndirectFirstInstance")
@pytest.mark.parametrize(
    ("name", "commands"), [("DrawIndirect", PLAIN), ("DrawIndexedIndirect", INDEXED)], ids=["plain", "indexed"]
)
def test_an_indirect_draw_runs_each_command_that_the_device_wrote(run, name, commands):
    def draw(recording, written):
        getattr(recording, f"vkCmd{name}")(written(strided(commands)), 32, 3, 32)

    assert logged(run, draw) == vertices_of(commands)


@logging
@needs("multiDrawIndirect drawIndirectFirstInstance VK_KHR_draw_indirect_count drawIndirectCount")
def test_a_counted_draw_stops_at_the_lesser_of_its_count_and_its_maximum(run):
    def draw(recording, written):
        counts = written(np.uint32([0, 2, 3]))
        recording.vkCmdDrawIndirectCountKHR(written(strided(PLAIN)), 32, counts, 4, 3, 32)
        recording.vkCmdDrawIndexedIndirectCountKHR(written(strided(INDEXED)), 32, counts, 8, 2, 32)
        recording.vkCmdDrawIndirectCountKHR(written(strided(PLAIN)), 96, counts, 0, 1, 32)

    assert logged(run, draw) == vertices_of(PLAIN[:2]) | vertices_of(INDEXED[:2])


@logging
@needs("VK_EXT_multi_draw multiDraw")
def test_a_multi_draw_numbers_its_draws_and_can_share_one_vertex_offset(run):
    def draw(recording, _):
        recording.vkCmdDrawMultiEXT([(5, 2), (8, 1)], 2, 3, 8)
        recording.vkCmdDrawMultiIndexedEXT([(1, 2, 10), (4, 1, -2)], 1, 0, 12)
        recording.vkCmdDrawMultiIndexedEXT([(0, 1, 10), (2, 1, -2)], 1, 1, 12, 100)

    parts = [(2, 2, 5, 3), (1, 2, 8, 3)], [(2, 1, 1, 10, 0), (1, 1, 4, -2, 0)], [(1, 1, 0, 100, 1), (1, 1, 2, 100, 1)]
    assert logged(run, draw) == set().union(*map(vertices_of, parts))


@logging
@needs("fullDrawIndexUint32")
def test_indices_keep_all_thirty_two_bits(run):
    def draw(recording, written):
        recording.vkCmdBindIndexBuffer(written(np.uint32([0x7654_3210])), 0, 1)
        recording.vkCmdDrawIndexed(1, 1, 0, 1, 0)

    assert logged(run, draw) == {(0, 1, 0, 0x7654_3211, 0)}


@logging
@needs("VK_KHR_maintenance5 maintenance5 VK_KHR_maintenance6 maintenance6 robustBufferAccess")
@needs("VK_EXT_robustness2 robustBufferAccess2 nullDescriptor")
@wrong_on("lavapipe", "drops the indices beyond the bound size")
def test_indices_beyond_the_bound_size_or_from_no_buffer_are_zero(run):
    def draw(recording, written):
        recording.vkCmdBindIndexBuffer2KHR(written(np.uint32([5, 6, 7, 8])), 4, 8, 1)
        recording.vkCmdDrawIndexed(3, 1, 0, 10, 0)
        recording.vkCmdBindIndexBuffer2KHR(0, 0, 0, 1)
        recording.vkCmdDrawIndexed(2, 1, 0, 20, 0)

    assert {entry[3] for entry in logged(run, draw)} == {16, 17, 10, 20}


def test_a_dispatch_takes_its_size_from_memory_or_starts_at_a_base(run):
    expected = np.zeros((2, 3, 4))
    expected[0, :, :2], expected[1, 2, 3] = 6, 3
    assert_array_equal(run(draws.group_counts).view(np.uint32).reshape(2, 3, 4), expected)


@needs("VK_EXT_conditional_rendering conditionalRendering")
@pytest.mark.parametrize(
    ("word", "inverted", "secondary"),
    [(0, False, False), (0x100, False, False), (0, True, False), (1, True, False)]
    + [pytest.param(word, False, True, marks=needs("inheritedConditionalRendering")) for word in (0, 1)],
)
def test_a_condition_decides_clears_draws_and_dispatches_until_it_ends(run, word, inverted, secondary):
    expected = [{111}, {1}] if bool(word) != inverted else [{100}, {0}]
    assert values_in(run(draws.conditional, word, inverted, secondary)) == expected


@needs("occlusionQueryPrecise")
@pytest.mark.parametrize(
    ("samples", "secondary"), [(1, False), (4, False), pytest.param(1, True, marks=needs("inheritedQueries"))]
)
def test_an_occlusion_query_counts_the_samples_that_pass_every_test(run, samples, secondary):
    found = run(draws.occlusion, samples, [[0.25], [0.75], [0.25, 0.75, 0.125]], secondary)
    assert found.view(np.uint64).tolist() == [12 * samples, 0, 24 * samples]


@needs("VK_EXT_host_query_reset hostQueryReset")
def test_timestamps_never_go_back_and_the_host_can_reset_one(run):
    times, copied = run(draws.timestamps)
    first, second, third = times.view(np.uint64).tolist()
    assert first <= second <= third < 2**64 - 1
    assert first < third
    assert (copied.view(np.uint32)[1::2] != 0).tolist() == [True, False, True]


@needs("VK_EXT_host_query_reset hostQueryReset")
@wrong_on("lavapipe", "writes zero for a query that is not available")
def test_a_copy_leaves_alone_the_value_of_a_query_that_is_not_available(run):
    assert run(draws.timestamps)[1].view(np.uint32)[2] == 2**32 - 1


@needs("pipelineStatisticsQuery")
@wrong_on("lavapipe", "counts fragments twice", before=25)
def test_statistics_count_each_stage_in_the_order_of_their_bits(run):
    expected = {
        Statistic.INPUT_ASSEMBLY_VERTICES: 12,
        Statistic.INPUT_ASSEMBLY_PRIMITIVES: 4,
        Statistic.VERTEX_SHADER_INVOCATIONS: 12,
        Statistic.CLIPPING_INVOCATIONS: 4,
        Statistic.FRAGMENT_SHADER_INVOCATIONS: 64,
        Statistic.COMPUTE_SHADER_INVOCATIONS: 15,
    }
    assert run(draws.statistics, sum(expected), {}, 6).view(np.uint64).tolist() == list(expected.values())


@needs("pipelineStatisticsQuery geometryShader tessellationShader")
def test_statistics_count_patches_and_what_the_geometry_shader_emits(run):
    stages = {
        "tesc": "layout(vertices = 1) out; void main() { gl_TessLevelOuter = float[](1, 3, 0, 0); }",
        "tese": "layout(isolines) in; void main() { gl_Position = vec4(gl_TessCoord, 1); }",
        "geom": """layout(lines) in; layout(line_strip, max_vertices = 3) out;
            void main() { for (int n = 0; n < 3; n++) { gl_Position = gl_in[n & 1].gl_Position; EmitVertex(); } }""",
    }
    expected = {
        Statistic.GEOMETRY_SHADER_INVOCATIONS: 12,
        Statistic.GEOMETRY_SHADER_PRIMITIVES: 24,
        Statistic.TESSELLATION_CONTROL_SHADER_PATCHES: 4,
    }
    found = run(draws.statistics, sum(expected), stages, 6, topology=PrimitiveTopology.PATCH_LIST, patchControlPoints=3)
    assert found.view(np.uint64).tolist() == list(expected.values())


def total(result):
    return result.view(np.uint32).item()


@needs("VK_KHR_timeline_semaphore timelineSemaphore")
@pytest.mark.pitfall(21)
def test_work_that_waits_for_the_host_sees_what_the_host_wrote_before_its_signal(run):
    assert total(run(synchronization.wait_for_the_host)) == 12


@needs(f"{SECOND_QUEUE} timelineSemaphore VK_KHR_synchronization2 synchronization2")
def test_queues_run_in_the_order_of_their_semaphores_and_not_of_their_submits(run):
    assert total(run(synchronization.two_queues)) == 1234


@needs("VK_KHR_synchronization2 synchronization2")
def test_events_barriers_and_binary_semaphores_keep_work_in_order(run):
    assert total(run(synchronization.events_and_fences)) == 1234


@pytest.mark.pitfall(23)
def test_several_instances_and_devices_are_all_replayed(run):
    assert list(map(total, run(synchronization.two_devices))) == [24, 13]
