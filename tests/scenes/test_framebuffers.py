"""Layers, views, and passes that lack images, keep them untouched, pause, or read what they draw."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fixtures.scenes import feedback_loops, framebuffers
from fixtures.scenes.common import ADD, fragment_of, glsl_extensions
from tests.support.drawing import dynamic_or_not, layer_values, values_in
from tests.support.raster import picture
from tests.support.scenes import needs, wrong_on
from vkcapture.schema.enums import PrimitiveTopology

VIEWS = glsl_extensions("EXT_multiview")
multiview = needs("VK_KHR_multiview multiview")


def covering(statements, extensions=VIEWS):
    return f"""{extensions}
        layout(location = 0) out vec4 color;
        void main() {{
            gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 4 - 1, 0, 1);
            {statements}
        }}"""


@dynamic_or_not
@needs("shaderOutputLayer shaderOutputViewportIndex VK_EXT_shader_viewport_index_layer multiViewport geometryShader")
def test_a_primitive_goes_to_the_layer_that_it_names_and_all_layers_are_cleared(run, dynamic):
    vertex = covering(
        "gl_Layer = 2 * gl_InstanceIndex; color = vec4(1);", glsl_extensions("ARB_shader_viewport_layer_array")
    )
    shaders = {"vert": vertex, "frag": fragment_of("result = color + gl_Layer;")}
    found = run(framebuffers.layers, shaders, 2, {}, layers=3, dynamic=dynamic)
    assert layer_values(found, 5) == [{0}, {101}, {100}, {103}, {0}]


@dynamic_or_not
@multiview
@wrong_on("lavapipe", "draws every view into one layer", before=25)
def test_each_view_in_the_mask_is_cleared_and_drawn_with_its_own_index(run, dynamic):
    shaders = {
        "vert": covering("color = vec4(1 + gl_ViewIndex);"),
        "frag": VIEWS + fragment_of("result = color + 10 * gl_ViewIndex;"),
    }
    found = run(framebuffers.layers, shaders, 2, {}, view_mask=0b1101, dynamic=dynamic)
    assert layer_values(found, 5) == [{0}, {102}, {0}, {146}, {168}]


@multiview
@needs("multiviewGeometryShader multiviewTessellationShader geometryShader tessellationShader")
@wrong_on("lavapipe", "draws every view into one layer", before=25)
def test_tessellation_and_geometry_shaders_see_the_view(run):
    both = f"{VIEWS} layout(location = 0) in vec4 given[]; layout(location = 0) out vec4"
    shaders = {
        "vert": covering("color = vec4(0);"),
        "tesc": f"""{both} color[]; layout(vertices = 3) out;
            void main() {{
                gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID].gl_Position;
                color[gl_InvocationID] = given[0] + gl_ViewIndex;
                gl_TessLevelOuter = float[](1, 1, 1, 1);
                gl_TessLevelInner = float[](1, 1);
            }}""",
        "tese": f"""{both} color; layout(triangles) in;
            void main() {{
                gl_Position = mat3x4(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_in[2].gl_Position) * gl_TessCoord;
                color = given[0] + 10 * gl_ViewIndex;
            }}""",
        "geom": f"""{both} color; layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;
            void main() {{
                for (int n = 0; n < 3; n++) {{
                    gl_Position = gl_in[n].gl_Position;
                    color = given[n] + 100 * gl_ViewIndex;
                    EmitVertex();
                }}
            }}""",
        "frag": fragment_of(),
    }
    patches = {"topology": PrimitiveTopology.PATCH_LIST, "patchControlPoints": 3}
    assert layer_values(run(framebuffers.layers, shaders, 1, patches, view_mask=0b110), 5) == [
        {0},
        {0},
        {211},
        {322},
        {0},
    ]


@multiview
@pytest.mark.parametrize("version", [1, 2])
@wrong_on("lavapipe", "draws every view into one layer", before=25)
def test_input_attachments_and_clears_follow_the_views_of_their_subpass(run, version):
    found = picture(run(framebuffers.views_through_subpasses, version), 4).reshape(3, 4, 4, 4)
    expected = np.array([[210, 110, 110, 110], [0, 0, 0, 0], [230, 130, 130, 130]])
    assert_array_equal(found, np.broadcast_to(expected[:, None, :, None], found.shape))


@needs("VK_KHR_maintenance1")
def test_the_slices_of_a_volume_serve_as_layers(run):
    assert layer_values(run(framebuffers.slices_of_a_volume), 4) == [{0}, {1}, {2}, {2}]


@needs("VK_KHR_imageless_framebuffer imagelessFramebuffer VK_KHR_image_format_list VK_KHR_maintenance2")
@pytest.mark.pitfall(13)
def test_a_secondary_that_inherits_an_imageless_framebuffer_draws_to_the_images_of_each_begin(run):
    assert values_in(run(framebuffers.imageless, [2, 1, 2])) == [{0}, {1}, {2}]


@dynamic_or_not
@needs("fragmentStoresAndAtomics")
@pytest.mark.parametrize(
    ("counts", "masks"),
    [
        ([1], 1),
        pytest.param([4], 15, marks=wrong_on("lavapipe", "shades samples half a pixel outside the scissor")),
        pytest.param([1, 4], 16, marks=needs("variableMultisampleRate")),
    ],
    ids=str,
)
def test_a_pass_without_attachments_shades_its_area_with_each_pipelines_samples(run, counts, masks, dynamic):
    expected = np.zeros((4, 4))
    expected[2:, 1:] = masks
    found = run(framebuffers.no_attachments, ((1, 2), (3, 2)), counts, dynamic)
    assert_array_equal(found.view(np.int32).reshape(4, 4), expected)


@needs("independentBlend")
def test_each_attachment_has_its_own_blending_in_any_compatible_pass(run):
    first, second = run(framebuffers.two_outputs, [{**ADD, "colorWriteMask": 0b0111}, {"colorWriteMask": 0b1010}])
    assert_array_equal(picture(first, 4), np.broadcast_to([11, 11, 11, 10], (4, 4, 4)))
    assert_array_equal(picture(second, 4), np.broadcast_to([10, 2, 10, 2], (4, 4, 4)))


@needs("VK_EXT_dynamic_rendering_unused_attachments dynamicRenderingUnusedAttachments dynamicRendering")
def test_outputs_without_attachments_and_attachments_without_outputs_are_left_alone(run):
    assert values_in(run(framebuffers.unused_attachments)) == [{1}, {3}, {10}]


@dynamic_or_not
@needs("independentBlend")
@pytest.mark.parametrize(
    "_", [pytest.param(name, marks=needs(name)) for name in ("VK_EXT_load_store_op_none", "VK_KHR_load_store_op_none")]
)
def test_the_operation_none_keeps_what_the_pass_does_not_write(run, dynamic, _):
    assert values_in(run(framebuffers.load_and_store_none, dynamic)) == [{1}, {7}, {0.5}]


def test_attachments_that_alias_share_their_contents_across_subpasses(run):
    assert values_in([run(framebuffers.aliased_attachments)]) == [{13}]


@needs("dynamicRendering")
@pytest.mark.pitfall(14)
def test_a_pass_that_is_suspended_and_resumed_is_loaded_once(run):
    # The colours reach two samples of the four.
    assert values_in([run(framebuffers.suspended, [2, 4, 8])]) == [{107}]


@needs(
    "VK_EXT_nested_command_buffer nestedCommandBuffer nestedCommandBufferRendering nestedCommandBufferSimultaneousUse"
)
def test_secondary_command_buffers_can_execute_others(run):
    assert values_in([run(framebuffers.nested)]) == [{5}]


def test_after_a_barrier_a_draw_reads_what_its_subpass_has_drawn(run):
    assert values_in([run(feedback_loops.self_dependency, 3)]) == [{15}]


@needs("VK_EXT_rasterization_order_attachment_access rasterizationOrderColorAttachmentAccess")
@needs("rasterizationOrderDepthAttachmentAccess rasterizationOrderStencilAttachmentAccess")
def test_in_rasterization_order_each_triangle_reads_what_the_one_before_it_wrote(run):
    color, depth, stencil = run(feedback_loops.rasterization_order, 4)
    assert_array_equal(picture(color, 4), np.broadcast_to([31, 1 / 8, 3, 0], (4, 4, 4)))
    assert (values_in([depth]), set(stencil)) == ([{1 / 16}], {4})


@needs("VK_KHR_dynamic_rendering_local_read dynamicRenderingLocalRead dynamicRendering")
@wrong_on("swiftshader", "crashes on a mapping that leaves an attachment unused", runs=False)
def test_local_reads_and_outputs_follow_their_mappings(run):
    assert values_in(run(feedback_loops.local_read)) == [{3}, {7}]


@needs("VK_EXT_attachment_feedback_loop_layout attachmentFeedbackLoopLayout dynamicRendering")
@pytest.mark.parametrize(
    "dynamic_state",
    [
        False,
        pytest.param(
            True, marks=needs("VK_EXT_attachment_feedback_loop_dynamic_state attachmentFeedbackLoopDynamicState")
        ),
    ],
)
def test_a_fragment_can_sample_its_own_pixel_in_a_feedback_loop(run, dynamic_state):
    assert values_in([run(feedback_loops.sampled_attachment, 2, dynamic_state)]) == [{7}]


@needs("VK_KHR_separate_depth_stencil_layouts separateDepthStencilLayouts VK_KHR_create_renderpass2")
@needs("VK_EXT_separate_stencil_usage")
def test_stencil_can_be_an_input_while_depth_is_written(run):
    color, depth, stencil = run(feedback_loops.stencil_as_input)
    assert (values_in([color, depth]), set(stencil)) == ([{9}, {0.25}], {9})


@needs("shaderInputAttachmentArrayDynamicIndexing shaderInputAttachmentArrayNonUniformIndexing")
def test_each_fragment_can_choose_its_input_attachment(run):
    assert_array_equal(picture(run(feedback_loops.indexed_inputs), 4)[..., 0], [[1, 2, 1, 2]] * 4)
