"""Creating and binding pipelines, and what replay does with a program that breaks the rules."""

import numpy as np
import pytest

from fixtures.scenes import pipelines
from tests.support.drawing import values_in
from tests.support.raster import vertices_at
from tests.support.scenes import needs, wrong_on

cache_control = needs("VK_EXT_pipeline_creation_cache_control pipelineCreationCacheControl")


def total(result):
    return result.view(np.uint32).item()


@cache_control
@needs("VK_EXT_pipeline_creation_feedback")
def test_derivatives_and_caches_leave_each_pipeline_its_own_constants(run):
    assert total(run(pipelines.derived_and_cached)) == 123


@cache_control
@needs("VK_EXT_shader_module_identifier shaderModuleIdentifier")
@pytest.mark.parametrize(("early_return", "made"), [(False, 13), (True, 1)])
def test_the_pipelines_of_a_batch_that_were_made_work_though_another_failed(run, early_return, made):
    assert total(run(pipelines.failing_batch, early_return)) == made


@needs("VK_KHR_maintenance5 maintenance5 VK_EXT_pipeline_robustness pipelineRobustness")
def test_a_stage_can_chain_its_spirv_and_a_pipeline_can_ask_for_robustness(run):
    assert total(run(pipelines.inline_module)) == 7


@needs("VK_EXT_shader_object shaderObject")
def test_shader_objects_and_pipelines_replace_one_another(run):
    assert total(run(pipelines.shader_objects)) == 121


@needs("maintenance4")
@pytest.mark.pitfall(11)
def test_a_pipeline_outlives_what_it_was_made_from(run):
    assert values_in([run(pipelines.parts_destroyed)]) == [{5}]


def test_binding_for_compute_disturbs_nothing_of_graphics_nor_the_reverse(run):
    image, appended = run(pipelines.two_bind_points)
    assert (values_in([image]), total(appended)) == ([{5}], 33)


def test_dynamic_state_outlasts_binds_until_a_pipeline_fixes_it(run):
    assert values_in([run(pipelines.static_and_dynamic)]) == [{112}]


def test_the_stride_can_be_given_with_the_vertex_buffer(run):
    vertices = np.hstack([vertices_at([(0, 0), (32, 0), (0, 32)], [6] * 4), np.zeros((3, 4), np.float32)])
    assert values_in([run(pipelines.dynamic_stride, vertices, 48)]) == [{6}]


@needs("fragmentStoresAndAtomics")
@pytest.mark.parametrize(
    ("layout", "depth", "shaded"),
    [("", 0.5, 32), ("layout(early_fragment_tests) in;", 0.25, 16)],
    ids=["late", "early"],
)
def test_early_tests_spare_hidden_fragments_and_write_depth_despite_a_discard(run, layout, depth, shaded):
    image, count = run(pipelines.early_tests, layout)
    assert (values_in([image]), total(count)) == ([{depth}], shaded)


@wrong_on("lavapipe", "may crash on invalid calls", runs=False)
@wrong_on("swiftshader", "may crash on invalid calls", runs=False)
def test_invalid_commands_are_reported_and_the_rest_still_runs(run):
    omissions = []
    assert total(run(pipelines.breaking_rules, omissions=omissions)) == 44
    fill, draw = map(str, omissions)
    assert "buffer" in fill
    assert "outside a render pass" in draw
