"""Samples: where they lie, which are covered, what is shaded for each, and how they are resolved."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from fixtures.scenes import draw_state, multisampling
from fixtures.scenes.common import WRITE_DEPTH, fragment_of, vertex_passing
from fixtures.scenes.draw_state import Case
from tests.support.drawing import dynamic_or_not, in_every_form, rectangle
from tests.support.raster import coverage, picture, pixel_centers, vertices_at
from tests.support.scenes import needs, on_no_driver
from vkcapture.schema.enums import ResolveModeFlags

# The specification's table of standard sample locations.
LOCATIONS = {
    2: [(0.75, 0.75), (0.25, 0.25)],
    4: [(0.375, 0.125), (0.875, 0.375), (0.125, 0.625), (0.625, 0.875)],
    8: [(0.5625, 0.3125), (0.4375, 0.6875), (0.8125, 0.5625), (0.3125, 0.1875),
        (0.1875, 0.8125), (0.0625, 0.4375), (0.6875, 0.9375), (0.9375, 0.0625)],
}  # fmt: skip
ONLY_FOUR = on_no_driver("has 1 and 4 samples only")
every_count = pytest.mark.parametrize(
    "samples", [pytest.param(2, marks=ONLY_FOUR), 4, pytest.param(8, marks=ONLY_FOUR)]
)
FOUR = {"rasterizationSamples": 4}
CENTRES = np.stack(pixel_centers(), axis=-1)
TRIANGLE = np.array([(1.3, 0.7), (3.1, 15.2), (14.6, 6.9)])
# Its colour is its place in the framebuffer.
PLACES = rectangle(color=np.tile((rectangle()[:, :2] + 1) * 8, 2))


def samples_of(run, cases, form="static"):
    """For each case and aspect: rows, columns, samples and components."""
    results = run(draw_state.pictures, cases, form)
    return [[part.view(np.float32).reshape(16, 16, -1, 4) for part in parts] for parts in results]


def covered(points, samples):
    return np.stack([coverage(points + 0.5 - np.array(at)) for at in LOCATIONS[samples]], axis=-1)


def sample_places(samples):
    return CENTRES[:, :, None] - 0.5 + LOCATIONS[samples]


@every_count
def test_coverage_and_depth_are_taken_at_the_standard_locations_and_colour_at_the_centre(run, samples):
    state = {"rasterizationSamples": samples, **WRITE_DEPTH}
    masks = {"frag": fragment_of("result = vec4(gl_FragCoord.xy, gl_SampleMaskIn[0], color.x);")}
    cases = [
        Case(vertices_at(TRIANGLE), state, masks, depth=(0, 0)),
        Case(rectangle(z=(0, 1)), state, masks, depth=(0, 0)),
    ]
    (color, _, _), (_, depth, _) = samples_of(run, cases)
    inside = covered(TRIANGLE, samples)
    shaded = np.dstack([CENTRES, inside @ (1 << np.arange(samples)), np.ones((16, 16))])
    assert_array_equal(color, shaded[:, :, None] * inside[..., None])
    assert_array_equal(depth[..., 0], sample_places(samples)[..., 0] / 16)


@every_count
@needs("sampleRateShading")
def test_sample_shading_gives_each_sample_its_own_inputs(run, samples):
    state = {"rasterizationSamples": samples}
    built_ins = {"frag": fragment_of("result = vec4(gl_SamplePosition, gl_SampleID, gl_SampleMaskIn[0]) + 0 * color;")}
    qualified = {"vert": vertex_passing("sample"), "frag": fragment_of(qualifier="sample")}
    asked = {**state, "sampleShadingEnable": True, "minSampleShading": 1}
    cases = [Case(PLACES, state, built_ins), Case(PLACES, state, qualified)]
    cases.append(Case(PLACES, asked, {"frag": fragment_of("result = vec4(gl_FragCoord.xy, color.xy);")}))
    (numbers,), (by_qualifier,), (by_state,) = samples_of(run, cases)
    own = [(*at, n, 1 << n) for n, at in enumerate(LOCATIONS[samples])]
    assert_array_equal(numbers, np.broadcast_to(own, numbers.shape))
    assert_array_equal(by_qualifier, np.tile(sample_places(samples), 2))
    assert_array_equal(by_state[..., :2], sample_places(samples))


def test_a_centroid_lies_inside_both_the_pixel_and_the_primitive(run):
    half = rectangle(right=4.25, color=np.tile((rectangle(right=4.25)[:, :2] + 1) * 8, 2))
    shaders = {"vert": vertex_passing("centroid"), "frag": fragment_of(qualifier="centroid")}
    ((found,),) = samples_of(run, [Case(half, FOUR, shaders)])
    # Only sample 2 of the fifth column is covered.
    x, y = found[:, 4, 2, :2].T
    assert ((x >= 4) & (x <= 4.25) & (np.floor(y) == np.arange(16))).all()
    assert not found[:, 4, [0, 1, 3]].any()


@needs("sampleRateShading")
def test_an_input_can_be_interpolated_at_a_sample_an_offset_or_the_centroid(run):
    body = """
        result.xy = interpolateAtSample(color, int(gl_FragCoord.y) & 3).xy;
        result.zw = interpolateAtOffset(color.xy, vec2(-0.25, 0.375));"""
    shaders = [{"frag": fragment_of(text)} for text in (body, "result = interpolateAtCentroid(color);")]
    (found,), (centroid,) = samples_of(run, [Case(PLACES, FOUR, each) for each in shaders])
    at_samples = CENTRES - 0.5 + np.tile(LOCATIONS[4], (4, 1))[:, None]
    assert_array_equal(found[:, :, 0], np.dstack([at_samples, CENTRES + np.array([-0.25, 0.375])]))
    assert (abs(centroid[..., :2] - CENTRES[:, :, None]) < 0.5).all()


@in_every_form
@needs("alphaToOne")
def test_the_masks_and_alpha_reduce_coverage_before_alpha_becomes_one(run, form):
    def case(alpha, shaders=(), **state):
        return Case(rectangle(color=(1, 1, 1, alpha)), {**FOUR, **state}, dict(shaders))

    masking = {"frag": fragment_of("result = color; gl_SampleMask[0] = 7;")}
    by_alpha = [case(alpha, alphaToCoverageEnable=True, alphaToOneEnable=True) for alpha in (0, 1)]
    cases = [case(0.25, pSampleMask=[0b1010], alphaToOneEnable=True), case(1, masking, pSampleMask=[0b1101]), *by_alpha]
    for (found,), kept in zip(
        samples_of(run, cases, form), [(0, 1, 0, 1), (1, 0, 1, 0), [0] * 4, [1] * 4], strict=True
    ):
        assert_array_equal(found, np.broadcast_to(np.array(kept)[:, None], found.shape))


def test_half_the_alpha_covers_half_the_samples(run):
    ((found,),) = samples_of(run, [Case(rectangle(color=(1, 1, 1, 0.5)), {**FOUR, "alphaToCoverageEnable": True})])
    assert found[..., 0].mean() == 0.5


WAYS = {
    "command": {},
    "render pass": {},
    "render pass 2": needs("VK_KHR_create_renderpass2"),
    "dynamic rendering": needs("dynamicRendering"),
}


@every_count
@needs("sampleRateShading")
@pytest.mark.parametrize("way", [pytest.param(way, marks=marks or ()) for way, marks in WAYS.items()])
def test_a_resolve_averages_floats_and_takes_one_sample_of_integers_inside_its_area(run, samples, way):
    floats, integers = run(multisampling.resolve_colors, samples, way, ((1, 0), (2, 3)))
    inside = np.zeros((4, 4, 1))
    inside[:3, 1:3] = 1
    assert_array_equal(picture(floats, 4), inside * np.full(4, np.mean(2 ** np.arange(samples))))
    assert_array_equal(integers.view(np.uint32).reshape(4, 4, 4), inside * np.ones(4))


@needs("VK_KHR_create_renderpass2 VK_KHR_depth_stencil_resolve sampleRateShading")
@dynamic_or_not
@pytest.mark.parametrize(
    ("modes", "depth", "stencil"),
    [
        pytest.param("SAMPLE_ZERO SAMPLE_ZERO", 0.5, 50),
        pytest.param("MIN MAX", 0.125, 90, marks=on_no_driver("lacks these modes")),
        pytest.param("MAX MIN", 0.875, 10, marks=on_no_driver("lacks these modes")),
        pytest.param("AVERAGE NONE", 0.4375, 7, marks=on_no_driver("lacks these modes")),
    ],
)
def test_depth_and_stencil_are_resolved_each_by_its_own_mode(run, dynamic, modes, depth, stencil):
    samples = [(0.5, 50), (0.125, 90), (0.875, 20), (0.25, 10)]
    chosen = [ResolveModeFlags[name] for name in modes.split()]
    found = run(multisampling.resolve_depth_stencil, samples, chosen, (1, 7), dynamic)
    assert (set(found[0].view(np.float32)), set(found[1])) == ({depth}, {stencil})


@needs("VK_EXT_multisampled_render_to_single_sampled multisampledRenderToSingleSampled")
@dynamic_or_not
def test_a_single_sampled_image_can_be_loaded_into_samples_drawn_to_and_resolved(run, dynamic):
    before = np.arange(1024, dtype=np.float32).reshape(16, 16, 4)
    found = picture(run(multisampling.render_to_single_sampled, before, vertices_at(TRIANGLE, [-64] * 4), dynamic))
    share = covered(TRIANGLE, 4).mean(axis=-1, keepdims=True)
    assert_array_equal(found, before * (1 - share) - 64 * share)


@needs("sampleRateShading")
def test_a_multisampled_input_attachment_gives_each_of_its_samples(run):
    assert_array_equal(picture(run(multisampling.read_input_samples), 4), np.broadcast_to([8, 4, 2, 1], (4, 4, 4)))


@needs("shaderStorageImageMultisample")
def test_a_multisampled_storage_image_keeps_each_sample_apart(run):
    found = run(multisampling.store_samples).view(np.float32).reshape(4, 4, 4, 4)
    y, x, sample = np.indices((4, 4, 4))
    assert_array_equal(found, np.stack([x, y, sample, x * 0 + 4], axis=-1))
