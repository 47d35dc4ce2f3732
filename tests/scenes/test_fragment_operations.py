"""Depth and stencil tests, blending and write masks. The numbers are short binary fractions, so results are exact."""

import operator

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes import fragment_ops
from fixtures.scenes.common import ADD, FLOATS
from tests.support.raster import picture
from tests.support.texels import linear_to_srgb, srgb_to_linear
from vkcapture.schema.enums import BlendFactor, BlendOp, CompareOp, Format, FrontFace, StencilOp

COMPARISONS = {
    CompareOp.NEVER: lambda *_: False,
    CompareOp.LESS: operator.lt,
    CompareOp.EQUAL: operator.eq,
    CompareOp.LESS_OR_EQUAL: operator.le,
    CompareOp.GREATER: operator.gt,
    CompareOp.NOT_EQUAL: operator.ne,
    CompareOp.GREATER_OR_EQUAL: operator.ge,
    CompareOp.ALWAYS: lambda *_: True,
}
DEPTHS = [(0.25, 0), (0.5, 0), (0.75, 0)]
WRITE_DEPTH = {"depthTestEnable": True, "depthWriteEnable": True, "depthCompareOp": CompareOp.LESS}
BOTH_ASPECTS = Format.D32_SFLOAT_S8_UINT


def test_each_depth_comparison_decides_colour_and_depth(run):
    states = [{**WRITE_DEPTH, "depthCompareOp": compare_op} for compare_op in COMPARISONS]
    color, depth = run(fragment_ops.depth_stencil, Format.D32_SFLOAT, DEPTHS, 0.5, states)
    passed = [[compare(0.5, stored) for stored, _ in DEPTHS] for compare in COMPARISONS.values()]
    assert_array_equal(picture(color, 3)[..., 0], passed)
    assert_array_equal(depth.view(np.float32).reshape(-1, 3), np.where(passed, 0.5, [0.25, 0.5, 0.75]))


def test_depth_is_written_only_if_both_the_test_and_writes_are_enabled(run):
    states = [{**WRITE_DEPTH, "depthWriteEnable": False}, {**WRITE_DEPTH, "depthTestEnable": False}]
    color, depth = run(fragment_ops.depth_stencil, Format.D32_SFLOAT, DEPTHS, 0.5, states)
    assert_array_equal(picture(color, 3)[..., 0], [[0, 0, 1], [1, 1, 1]])
    assert_array_equal(depth.view(np.float32), [0.25, 0.5, 0.75] * 2)


def test_fixed_point_depth_is_compared_and_stored_in_its_own_steps(run):
    cells = [(code / 65535, 0) for code in (999, 1000, 1001)]
    states = [{**WRITE_DEPTH, "depthCompareOp": CompareOp.LESS_OR_EQUAL}]
    color, depth = run(fragment_ops.depth_stencil, Format.D16_UNORM, cells, 1000 / 65535, states)
    assert_array_equal(picture(color, 3)[0, :, 0], [0, 1, 1])
    assert_array_equal(depth.view(np.uint16), [999, 1000, 1000])


def test_a_shaders_depth_is_the_one_tested_and_a_discard_writes_none(run):
    fragment = """
        layout(location = 0) out vec4 result;
        void main() { if (gl_FragCoord.x > 3) discard; gl_FragDepth = 0.375; result = vec4(1); }"""
    color, depth = run(fragment_ops.depth_stencil, Format.D32_SFLOAT, [*DEPTHS, (1, 0)], 0.875, [WRITE_DEPTH], fragment)
    assert_array_equal(picture(color, 4)[0, :, 0], [0, 1, 1, 0])
    assert_array_equal(depth.view(np.float32), [0.25, 0.375, 0.375, 1])


def test_a_pipeline_without_a_fragment_shader_writes_depth(run):
    assert_array_equal(run(fragment_ops.depth_only, [0.5, 0.25, 0.75]).view(np.float32), [0.25] * 4)


def stencil(**members):
    """The scene's triangle is clockwise, so it shows its back."""
    back = {"compareOp": CompareOp.ALWAYS, "compareMask": 0xFF, "writeMask": 0xFF, **members}
    return {"stencilTestEnable": True, "back": back}


def test_each_stencil_comparison_is_of_the_masked_reference_with_the_masked_value(run):
    values = [0x14, 0xA5, 0x06]
    states = [stencil(compareOp=compare_op, reference=0x35, compareMask=0x0F) for compare_op in COMPARISONS]
    color, _, _ = run(fragment_ops.depth_stencil, BOTH_ASPECTS, [(1, value) for value in values], 0.5, states)
    passed = [[compare(5, value & 0x0F) for value in values] for compare in COMPARISONS.values()]
    assert_array_equal(picture(color, 3)[..., 0], passed)


def test_each_stencil_operation_gives_its_value(run):
    expected = {
        StencilOp.KEEP: [0, 100, 255],
        StencilOp.ZERO: [0, 0, 0],
        StencilOp.REPLACE: [42, 42, 42],
        StencilOp.INCREMENT_AND_CLAMP: [1, 101, 255],
        StencilOp.DECREMENT_AND_CLAMP: [0, 99, 254],
        StencilOp.INVERT: [255, 155, 0],
        StencilOp.INCREMENT_AND_WRAP: [1, 101, 0],
        StencilOp.DECREMENT_AND_WRAP: [255, 99, 254],
    }
    states = [stencil(passOp=pass_op, reference=42) for pass_op in expected]
    _, _, found = run(fragment_ops.depth_stencil, BOTH_ASPECTS, [(1, 0), (1, 100), (1, 255)], 0.5, states)
    assert found.reshape(-1, 3).tolist() == list(expected.values())


def test_the_stencil_operation_follows_the_outcome_the_face_and_the_write_mask(run):
    fails, hidden, passes = (1, 0x21), (0, 0x10), (1, 0x10)
    outcomes = {"failOp": StencilOp.ZERO, "depthFailOp": StencilOp.INVERT, "passOp": StencilOp.INCREMENT_AND_WRAP}
    test = {**outcomes, "compareOp": CompareOp.EQUAL, "reference": 0x10}
    front = {**stencil(**test), "front": stencil(passOp=StencilOp.REPLACE, reference=7)["back"]}
    states = [stencil(**test), stencil(**test, writeMask=0x0F), {**front, "frontFace": FrontFace.CLOCKWISE}]
    states = [{**state, **WRITE_DEPTH} for state in states]
    _, depth, found = run(fragment_ops.depth_stencil, BOTH_ASPECTS, [fails, hidden, passes], 0.5, states)
    assert found.reshape(3, 3).tolist() == [[0, 0xEF, 0x11], [0x20, 0x1F, 0x11], [7, 0x10, 7]]
    assert_array_equal(depth.view(np.float32), [1, 0, 0.5] * 2 + [0.5, 0, 0.5])


SOURCE, DESTINATION, CONSTANT = np.array([[3, 10, 13, 12], [9, 2, 7, 6], [5, 11, 1, 14]]) / 16


def blend_factors():
    factors = {"ZERO": np.zeros(4), "ONE": np.ones(4)}
    for name, color in {"SRC": SOURCE, "DST": DESTINATION, "CONSTANT": CONSTANT}.items():
        for part, value in {"COLOR": color, "ALPHA": np.full(4, color[3])}.items():
            factors |= {f"{name}_{part}": value, f"ONE_MINUS_{name}_{part}": 1 - value}
    factors["SRC_ALPHA_SATURATE"] = np.array([*[min(SOURCE[3], 1 - DESTINATION[3])] * 3, 1])
    return {BlendFactor[name]: value for name, value in factors.items()}


def test_each_blend_factor_serves_in_each_of_the_four_places(run):
    factors = blend_factors()
    places = ["srcColorBlendFactor", "dstColorBlendFactor", "srcAlphaBlendFactor", "dstAlphaBlendFactor"]
    choices = [[list(factors)[(n + step) % len(factors)] for step in (0, 4, 7, 11)] for n in range(len(factors))]
    states = [{"blendEnable": True, **dict(zip(places, chosen, strict=True))} for chosen in choices]
    found = picture(run(fragment_ops.blend, FLOATS, list(DESTINATION), [SOURCE], states, CONSTANT), 1)[:, 0]
    expected = [
        [*(SOURCE * factors[a] + DESTINATION * factors[b])[:3], (SOURCE * factors[c] + DESTINATION * factors[d])[3]]
        for a, b, c, d in choices
    ]
    assert_array_equal(found, expected)


def test_colour_and_alpha_have_their_own_blend_operations_and_min_and_max_ignore_factors(run):
    source, destination = SOURCE * SOURCE[3], DESTINATION
    results = {
        BlendOp.ADD: source + destination,
        BlendOp.SUBTRACT: source - destination,
        BlendOp.REVERSE_SUBTRACT: destination - source,
        BlendOp.MIN: np.minimum(SOURCE, DESTINATION),
        BlendOp.MAX: np.maximum(SOURCE, DESTINATION),
    }
    pairs = [(list(results)[n], list(results)[n - 2]) for n in range(5)]
    scaled = {**ADD, "srcColorBlendFactor": BlendFactor.SRC_ALPHA, "srcAlphaBlendFactor": BlendFactor.SRC_ALPHA}
    states = [{**scaled, "colorBlendOp": color, "alphaBlendOp": alpha} for color, alpha in pairs]
    found = picture(run(fragment_ops.blend, FLOATS, list(DESTINATION), [SOURCE], states), 1)[:, 0]
    assert_array_equal(found, [[*results[color][:3], results[alpha][3]] for color, alpha in pairs])


def test_write_masks_name_components_and_not_bytes(run):
    masks = [0b0000, 0b0001, 0b0110, 0b1100]
    states = [{"colorWriteMask": mask} for mask in masks]
    found = run(fragment_ops.blend, Format.B8G8R8A8_UNORM, [0.2] * 4, [[1] * 4], states).reshape(4, 4)
    assert found.tolist() == [[255 if mask >> component & 1 else 51 for component in (2, 1, 0, 3)] for mask in masks]


def test_fixed_point_blending_clamps_the_source_and_each_result(run):
    sources = [(0.8, -1, 2, 0.2), (-0.4, 0.2, 0, 0.2)]
    found = run(fragment_ops.blend, Format.R8G8B8A8_UNORM, [0.4] * 4, sources, [ADD])
    assert found.tolist() == [255, 153, 255, 204]


def test_srgb_attachments_blend_in_linear_light(run):
    destination, source = srgb_to_linear(np.array([30, 128, 200]) / 255), np.array([0.25, 0.125, 0.0625])
    found = run(fragment_ops.blend, Format.R8G8B8A8_SRGB, [*destination, 0.2], [[*source, 0.4]], [ADD])
    # A conversion to fixed point may give either neighbour of the true value.
    assert_allclose(found[:3], linear_to_srgb(destination + source) * 255, rtol=0, atol=1)
    assert found[3] == 153
