"""Each piece of fixed-function state has the same effect from a pipeline, a command, a library or shader objects."""

import numpy as np
from numpy import s_
from numpy.testing import assert_array_equal

from fixtures.scenes import draw_state
from fixtures.scenes.common import ADD, WRITE_DEPTH, glsl_extensions
from fixtures.scenes.draw_state import Case
from tests.support.drawing import colors_of, in_every_form, painted, rectangle
from tests.support.raster import picture, pixel_centers
from tests.support.scenes import needs
from vkcapture.schema.enums import BlendFactor, BlendOp, CompareOp, CullModeFlags, Format, FrontFace, LogicOp, StencilOp

X, Y = pixel_centers()
# The left half faces the front, and the right half the back.
FACES = np.vstack([rectangle(right=8), rectangle(left=8)[::-1]])
LEFT, RIGHT = X < 8, X > 8


def depths_of(run, cases, form):
    return [depth.view(np.float32).reshape(16, 16) for _, depth, _ in run(draw_state.pictures, cases, form)]


@in_every_form
def test_culling_follows_the_front_face_and_discard_drops_everything(run, form):
    back = {"cullMode": CullModeFlags.BACK}
    states = [back, {**back, "frontFace": FrontFace.CLOCKWISE}, {"rasterizerDiscardEnable": True}]
    found = colors_of(run, [Case(FACES, state) for state in states], form)
    assert_array_equal(found[..., 0], [LEFT, RIGHT, 0 * X])


@in_every_form
@needs("multiViewport VK_EXT_shader_viewport_index_layer shaderOutputViewportIndex shaderOutputLayer")
def test_each_primitive_goes_through_the_viewport_and_scissor_that_it_names(run, form):
    vertex = f"""{glsl_extensions("ARB_shader_viewport_layer_array")}
        layout(location = 0) in vec4 position;
        layout(location = 1) in vec4 white;
        layout(location = 0) out vec4 color;
        void main() {{
            gl_Position = position;
            gl_ViewportIndex = gl_InstanceIndex;
            color = white + gl_InstanceIndex;
        }}"""
    state = {
        "pViewports": [(0, 0, 4, 4, 0, 1), (8, 0, 8, 8, 0, 1), (0, 8, 16, 8, 0, 1)],
        "pScissors": [((0, 0), (16, 16)), ((10, 2), (3, 12)), ((5, 0), (2, 11))],
    }
    (found,) = colors_of(run, [Case(rectangle(), state, {"vert": vertex}, instances=range(3))], form)
    assert_array_equal(found, painted((s_[:4], s_[:4], 1), (s_[2:8], s_[10:13], 2), (s_[8:11], s_[5:7], 3)))


@in_every_form
def test_depth_and_each_faces_stencil_state_decide_what_is_written(run, form):
    front = {"compareOp": CompareOp.EQUAL, "compareMask": 0x0F, "reference": 0xA4, "writeMask": 0xF0}
    front |= {"passOp": StencilOp.REPLACE, "depthFailOp": StencilOp.INVERT}
    back = {"compareOp": CompareOp.LESS, "compareMask": 0xFF, "reference": 0x40, "writeMask": 0x07}
    back |= {"failOp": StencilOp.INCREMENT_AND_WRAP}
    tests = {**WRITE_DEPTH, "stencilTestEnable": True, "front": front, "back": back}
    states = [{**tests, "depthCompareOp": op} for op in (CompareOp.LESS, CompareOp.GREATER)]
    passing, failing = run(draw_state.pictures, [Case(FACES, state, depth=(0.75, 0x34)) for state in states], form)
    for (color, depth, stencil), drawn, left_stencil in ((passing, LEFT, 0xA4), (failing, 0 * X, 0xC4)):
        assert_array_equal(picture(color)[..., 0], drawn)
        assert_array_equal(depth.view(np.float32), np.where(drawn, 0.5, 0.75).ravel())
        assert_array_equal(stencil, np.where(LEFT, left_stencil, 0x35).ravel())


@in_every_form
@needs("depthBiasClamp")
def test_depth_bias_adds_its_constant_and_slope_up_to_the_clamp(run, form):
    # From 0.5 up, a float's steps are 2^-24. The slope is 1/64 a pixel.
    constant, slope = {"depthBiasConstantFactor": 2**16}, {"depthBiasSlopeFactor": 2}
    biases = [
        ({**constant, **slope, "depthBiasEnable": False}, 0),
        (constant, 1 / 256),
        ({**constant, **slope}, 1 / 256 + 1 / 32),
        ({**slope, "depthBiasClamp": 1 / 128}, 1 / 128),
        ({"depthBiasSlopeFactor": -2, "depthBiasClamp": -1 / 64}, -1 / 64),
    ]
    states = [{**WRITE_DEPTH, "depthBiasEnable": True, **state} for state, _ in biases]
    found = depths_of(run, [Case(rectangle(z=(0.5, 0.75)), state, depth=(0, 0)) for state in states], form)
    assert_array_equal(found, [0.5 + X / 64 + bias for _, bias in biases])


@in_every_form
@needs("depthClamp VK_EXT_depth_clip_enable depthClipEnable")
def test_depth_is_clipped_and_clamped_as_each_is_enabled(run, form):
    state = {**WRITE_DEPTH, "pViewports": [(0, 0, 16, 16, 0.25, 0.75)]}
    choices = [{"depthClampEnable": clamp, "depthClipEnable": clip} for clamp, clip in ((1, 0), (1, 1), (0, 1), (0, 0))]
    found = depths_of(run, [Case(rectangle(z=(-0.5, 1.5)), state | each, depth=(1, 0)) for each in choices], form)
    depth, inside = X / 16, (X > 4) & (X < 12)
    assert_array_equal(found, [depth.clip(0.25, 0.75), *[np.where(inside, depth, 1)] * 2, depth])


@in_every_form
@needs("VK_EXT_depth_clip_control depthClipControl VK_EXT_depth_clip_enable depthClipEnable")
def test_clip_control_moves_the_near_plane_to_minus_one(run, form):
    states = [{**WRITE_DEPTH, "depthClipEnable": True, "negativeOneToOne": wide} for wide in (True, False)]
    found = depths_of(run, [Case(rectangle(z=(-2, 2)), state, depth=(1, 0)) for state in states], form)
    z = X / 4 - 2
    assert_array_equal(found, [np.where(abs(z) < 1, (z + 1) / 2, 1), np.where((z > 0) & (z < 1), z, 1)])


@in_every_form
@needs("depthBounds")
def test_the_depth_bounds_test_is_of_the_stored_depth_and_includes_its_ends(run, form):
    bounds = {(0.25, 0.25): 1, (0, 0.125): 0, (0.375, 1): 0, (0, 0.375): 1}
    states = [{"depthBoundsTestEnable": True, "minDepthBounds": low, "maxDepthBounds": high} for low, high in bounds]
    found = colors_of(run, [Case(rectangle(), state, depth=(0.25, 0)) for state in states], form)
    assert_array_equal(found, [painted(background=drawn) for drawn in bounds.values()])


@in_every_form
@needs("VK_EXT_color_write_enable colorWriteEnable")
def test_blending_follows_its_equation_constants_mask_and_write_enable(run, form):
    blend = {**ADD, "srcColorBlendFactor": BlendFactor.CONSTANT_COLOR, "alphaBlendOp": BlendOp.REVERSE_SUBTRACT}
    state = {"blend": {**blend, "colorWriteMask": 0b1101}, "blendConstants": (0.5, 1, 0.25, 0)}
    states = [{**state, "pColorWriteEnables": [enabled]} for enabled in (True, False)]
    found = colors_of(
        run, [Case(rectangle(color=(2, 4, 8, 16)), each, clear=(10, 20, 30, 40)) for each in states], form
    )
    assert_array_equal(found, [painted(background=(11, 20, 32, 24)), painted(background=(10, 20, 30, 40))])


@needs("dualSrcBlend")
def test_the_second_source_serves_as_a_blend_factor(run):
    fragment = """
        layout(location = 0) in vec4 color;
        layout(location = 0, index = 0) out vec4 first;
        layout(location = 0, index = 1) out vec4 second;
        void main() { first = color; second = vec4(0.5, 0.25, 0.125, 0.75); }"""
    second = np.array([0.5, 0.25, 0.125, 0.75])
    factors = {
        "SRC1_COLOR": second,
        "ONE_MINUS_SRC1_COLOR": 1 - second,
        "SRC1_ALPHA": 0.75,
        "ONE_MINUS_SRC1_ALPHA": 0.25,
    }
    blends = [
        ADD | dict.fromkeys(("dstColorBlendFactor", "dstAlphaBlendFactor"), BlendFactor[name]) for name in factors
    ]
    found = colors_of(run, [Case(rectangle(), {"blend": each}, {"frag": fragment}, clear=[8] * 4) for each in blends])
    assert_array_equal(found, [painted(background=1 + 8 * factor) for factor in factors.values()])


def logic_results(run, ops, form, format=Format.R8G8B8A8_UNORM, **state):
    """Of a source 0b1100 and a destination 0b1010 in each half of a byte."""
    source, states = rectangle(color=[0xCC / 255] * 4), [{"logicOpEnable": True, "logicOp": op, **state} for op in ops]
    cases = [Case(source, each, format=format, clear=[0xAA / 255] * 4) for each in states]
    return [set(color) for (color,) in run(draw_state.pictures, cases, form)]


@needs("logicOp")
def test_each_logic_operation_gives_its_truth_table(run):
    s, d = 0xCC, 0xAA
    table = [0, s & d, s & ~d, s, ~s & d, d, s ^ d, s | d, ~(s | d), ~(s ^ d), ~d, s | ~d, ~s, ~s | d, ~(s & d), -1]
    assert logic_results(run, list(LogicOp), "static") == [{value & 0xFF} for value in table]


@in_every_form
@needs("logicOp")
def test_a_logic_operation_takes_the_place_of_blending(run, form):
    assert logic_results(run, [LogicOp.XOR], form, blend=ADD) == [{0x66}]


@needs("logicOp")
def test_a_logic_operation_leaves_floats_unchanged_but_still_switches_blending_off(run):
    state = {"logicOpEnable": True, "logicOp": LogicOp.XOR, "blend": ADD}
    assert_array_equal(colors_of(run, [Case(rectangle(), state, clear=[8] * 4)]), [painted(background=1)])


@in_every_form
@needs("VK_EXT_vertex_attribute_divisor vertexAttributeInstanceRateDivisor vertexAttributeInstanceRateZeroDivisor")
def test_a_divisor_counts_instances_from_the_first_one(run, form):
    vertices = rectangle(color=10.0 ** np.arange(6)[:, None])
    cases = [Case(vertices, {"blend": ADD}, instances=range(1, 6), divisor=divisor) for divisor in (1, 2, 0)]
    assert_array_equal(colors_of(run, cases, form), [painted(background=sum) for sum in (111110, 1220, 50)])


@needs("VK_KHR_vertex_attribute_divisor vertexAttributeInstanceRateDivisor")
def test_the_promoted_divisor_is_the_same(run):
    case = Case(rectangle(color=10.0 ** np.arange(6)[:, None]), {"blend": ADD}, instances=range(7), divisor=3)
    assert_array_equal(colors_of(run, [case]), [painted(background=133)])
