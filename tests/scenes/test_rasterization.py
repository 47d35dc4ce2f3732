"""Which pixels a draw covers, and with what values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes import geometry
from fixtures.scenes.common import fragment_of
from fixtures.scenes.geometry import SIDE
from tests.support.raster import SUBPIXELS, coverage, interpolated, picture, pixel_centers, vertices_at, weights
from tests.support.scenes import needs
from vkcapture.schema.enums import CullModeFlags, FrontFace, IndexType, PrimitiveTopology

TRIANGLE = np.array([(1, 1), (15, 4), (3, 14)])
WHOLE = [(0, 0), (2 * SIDE, 0), (0, 2 * SIDE)]
PRIMARIES = [(1, 0, 0, 1), (0, 1, 0, 1), (0, 0, 1, 1)]


def assert_each_covers_its_pixels(run, triangles, size=(SIDE, SIDE)):
    """Triangle n adds 2ⁿ, so a pixel says exactly which of them covered it."""
    bits = 2.0 ** np.arange(len(triangles))
    vertices = vertices_at(triangles, np.repeat(bits, 3)[:, None], size=size)
    found = picture(run(geometry.triangles, vertices, qualifier="flat", size=size), size[0])[..., 0]
    assert_array_equal(found, sum(bit * coverage(points, size) for bit, points in zip(bits, triangles, strict=True)))


def test_a_square_through_pixel_centres_keeps_its_top_and_left_edges(run):
    square = [(2.5, 3.5), (6.5, 3.5), (2.5, 7.5), (6.5, 3.5), (2.5, 7.5), (6.5, 7.5)]
    expected = np.zeros((SIDE, SIDE))
    expected[3:7, 2:6] = 1
    assert_array_equal(picture(run(geometry.triangles, vertices_at(square), qualifier="flat"))[..., 0], expected)


def test_ties_on_edges_of_any_slope_follow_the_top_left_rule(run):
    assert_each_covers_its_pixels(run, np.random.default_rng(8).integers(0, SIDE, (22, 3, 2)) + 0.5)


def test_vertices_round_to_the_nearest_subpixel(run):
    # Each edge lies 0.4 or 0.6 subpixels to either side of a line of pixel centres.
    nudges = np.array([0.4, 0.6, -0.4, -0.6]) / SUBPIXELS
    beside = [[(2.5 + nudge, 1), (2.5 + nudge, 15), (9, 8)] for nudge in nudges]
    below = [[(1, 4.5 + nudge), (15, 4.5 + nudge), (8, 11)] for nudge in nudges]
    assert [coverage(points)[8, 2] for points in beside] == [True, False, True, True]
    assert_each_covers_its_pixels(run, np.array(beside + below))


def test_slivers_and_triangles_without_area_cover_only_what_they_should(run):
    slivers = [
        [(0, 0), (16, 15.75), (15.75, 16)],
        [(0, 3.25), (16, 3.5), (16, 3.75)],
        [(5.5, 0), (5.625, 16), (5.25, 16)],
    ]
    assert_each_covers_its_pixels(run, np.array([*slivers, [(0.5, 0.5), (8.5, 8.5), (4.5, 4.5)]]))


def test_large_triangles_are_exact_across_tiles(run):
    size = (256, 128)
    assert_each_covers_its_pixels(
        run, np.random.default_rng(9).integers(0, np.multiply(size, 16), (12, 3, 2)) / 16, size
    )


def test_many_tiny_triangles_around_a_corner_of_tiles_cover_their_pixels(run):
    # On a grid of quarter pixels, many have a centre on an edge and many cover none.
    size, random = (128, 128), np.random.default_rng(11)
    triangles = (random.integers(56 * 4, 72 * 4, (600, 1, 2)) + random.integers(-5, 6, (600, 3, 2))) / 4
    values = np.arange(1.0, len(triangles) + 1)
    vertices = vertices_at(triangles, np.repeat(values, 3)[:, None], size=size)
    found = picture(run(geometry.triangles, vertices, qualifier="flat", size=size), size[0])[..., 0]
    covered = np.array([coverage(points, size) for points in triangles])
    assert 100 < covered.any(axis=(1, 2)).sum() < 500
    assert_array_equal(found, np.tensordot(values, covered, 1))


def test_a_mesh_covers_every_pixel_exactly_once(run):
    grid = np.stack(np.meshgrid(*[np.linspace(0, SIDE, 5)] * 2), axis=-1)
    grid[1:-1, 1:-1] += np.random.default_rng(10).integers(-2, 3, (3, 3, 2)) / 2
    corners = [(0, 0), (0, 1), (1, 1), (0, 0), (1, 0), (1, 1)]
    points = [grid[row + dy, column + dx] for row, column in np.ndindex(4, 4) for dy, dx in corners]
    assert_array_equal(picture(run(geometry.triangles, vertices_at(points), qualifier="flat")), 1)


@pytest.mark.parametrize(
    ("cull_mode", "front_face", "drawn", "front"),
    [
        (CullModeFlags.NONE, FrontFace.COUNTER_CLOCKWISE, 3, 2),
        (CullModeFlags.BACK, FrontFace.COUNTER_CLOCKWISE, 2, 2),
        (CullModeFlags.BACK, FrontFace.CLOCKWISE, 1, 1),
        (CullModeFlags.FRONT, FrontFace.CLOCKWISE, 2, 0),
        (CullModeFlags.FRONT_AND_BACK, FrontFace.CLOCKWISE, 0, 0),
    ],
)
def test_culling_and_front_facing_follow_the_winding_on_screen(run, cull_mode, front_face, drawn, front):
    clockwise, counter_clockwise = vertices_at(TRIANGLE, 1), vertices_at(TRIANGLE[::-1], 2)
    fragment = fragment_of("result = vec4(color.x, gl_FrontFacing ? color.x : 0, 0, 0);", "flat")
    both = np.vstack([clockwise, counter_clockwise])
    found = run(geometry.triangles, both, fragment, qualifier="flat", cullMode=cull_mode, frontFace=front_face)
    assert_array_equal(picture(found), coverage(TRIANGLE)[..., None] * [drawn, front, 0, 0])


@pytest.mark.parametrize(
    ("topology", "points", "triangles"),
    [
        (
            PrimitiveTopology.TRIANGLE_STRIP,
            [(1, 1), (2, 14), (6, 2), (9, 15), (15, 3)],
            [(0, 1, 2), (1, 3, 2), (2, 3, 4)],
        ),
        (
            PrimitiveTopology.TRIANGLE_FAN,
            [(8, 1), (1, 4), (3, 14), (12, 15), (15, 5)],
            [(1, 2, 0), (2, 3, 0), (3, 4, 0)],
        ),
    ],
    ids=["strip", "fan"],
)
def test_strips_and_fans_keep_one_winding_and_their_provoking_vertices(run, topology, points, triangles):
    vertices = vertices_at(points, np.arange(1, 6)[:, None])
    found = run(geometry.triangles, vertices, qualifier="flat", topology=topology, cullMode=CullModeFlags.BACK)
    expected = sum((corners[0] + 1) * coverage(np.take(points, corners, axis=0)) for corners in triangles)
    assert_array_equal(picture(found)[..., 0], expected)


POINTS = np.array([(0, 0), (7, 0), (0, 5), (4, 1), (1, 7), (7, 7), (6, 2), (2, 2)])
SHIFTS = np.array([(5, 5), (0, 0), (8, 1), (3, 8)])


def draw_instances(run, draw, indices=None, **state):
    positions, shifts = vertices_at(POINTS)[:, :4], vertices_at(SHIFTS + SIDE / 2)[:, :4]
    return picture(run(geometry.instanced, positions, shifts, draw, indices, **state))


def instances_of(triangles, instances):
    return sum(
        coverage(POINTS[list(corners)] + SHIFTS[instance])[..., None] * [corners[0], instance, 0, 1]
        for corners in triangles
        for instance in instances
    )


def test_a_draw_starts_at_its_first_vertex_and_instance_and_drops_a_partial_triangle(run):
    assert_array_equal(draw_instances(run, (5, 3, 2, 1)), instances_of([(2, 3, 4)], [1, 2, 3]))


@pytest.mark.parametrize(("index_type", "dtype"), [(IndexType.UINT16, np.uint16), (IndexType.UINT32, np.uint32)])
def test_indices_are_read_past_both_offsets_and_then_shifted(run, index_type, dtype):
    indices = np.array([9, 9, 9, 4, 3, 5, 8, 7, 3], dtype)
    found = draw_instances(run, (6, 2, 1, -3, 2), (indices, 2 * indices.itemsize, index_type))
    assert_array_equal(found, instances_of([(1, 0, 2), (5, 4, 0)], [2, 3]))


def test_the_restart_index_begins_a_new_strip(run):
    indices = (np.uint16([0, 1, 2, 5, 0xFFFF, 3, 4, 6]), 0, IndexType.UINT16)
    strip = {"topology": PrimitiveTopology.TRIANGLE_STRIP, "primitiveRestartEnable": True}
    found = draw_instances(run, (8, 1, 0, 0, 1), indices, **strip)
    assert_array_equal(found, instances_of([(0, 1, 2), (1, 5, 2), (3, 4, 6)], [1]))


@pytest.mark.parametrize("viewport", [(4, 2, 8, 12, 0.25, 0.75), (0, 14, 16, -12, 1, 0)], ids=["inset", "flipped"])
def test_the_viewport_maps_position_depth_and_winding(run, viewport):
    x, y, width, height, near, far = viewport
    fragment = fragment_of("result = vec4(gl_FragCoord.xyz, gl_FrontFacing ? 1 : 2);")
    found = picture(run(geometry.triangles, vertices_at(TRIANGLE, z=0.25), fragment, pViewports=[viewport]))
    values = np.stack(np.broadcast_arrays(*pixel_centers(), near + (far - near) / 4, 1 if height < 0 else 2), axis=-1)
    assert_array_equal(found, coverage(TRIANGLE / SIDE * (width, height) + (x, y))[..., None] * values)


def test_each_draw_stays_inside_the_viewport_and_scissor_set_before_it(run):
    views = [((0, 0, 16, 16, 0, 1), ((3, 1), (6, 9))), ((6, 8, 4, 4, 0, 1), ((0, 0), (16, 11)))]
    views.append(((0, 0, 16, 16, 0, 1), ((5, 5), (0, 0))))
    expected = np.zeros((SIDE, SIDE))
    expected[1:10, 3:9] += 1
    expected[8:11, 6:10] += 1
    assert_array_equal(picture(run(geometry.dynamic_viewports, vertices_at(WHOLE), views))[..., 0], expected)


CLIPPED = {
    "left": [(-3, 0.1, 0.5, 1), (0.7, -0.8, 0.5, 1), (1.2, 1.8, 1, 2)],
    "right": [(3, 0.1, 0.5, 1), (-0.7, -0.8, 0.5, 1), (-1.2, 1.8, 1, 2)],
    "top": [(0.1, -3, 0.5, 1), (-0.8, 0.7, 0.5, 1), (1.8, 1.2, 1, 2)],
    "bottom": [(0.1, 3, 0.5, 1), (-0.8, -0.7, 0.5, 1), (1.8, -1.2, 1, 2)],
    "near": [(-0.9, -0.8, -0.6, 1), (1.8, -1.2, 1.5, 2), (0.1, 0.9, 0.4, 1)],
    "far": [(-0.9, -0.8, 1.7, 1), (1.8, -1.2, 0.5, 2), (0.1, 0.9, 0.6, 1)],
    "one behind the eye": [(-0.8, -0.3, 0.5, 1), (1.5, -0.9, 1.5, 2), (0.3, 2, -2, -1)],
    "two behind the eye": [(0.2, -1.5, 2, 3), (-2, 1.5, -1.5, -0.5), (2.5, 2, -2, -1)],
    "on the eye's plane": [(-0.8, -0.3, 0.5, 1), (1.5, -0.9, 1.5, 2), (0.3, 2, -0.5, 0)],
    "all six planes": [(-2.9, -1.3, -0.4, 1), (2.2, -1.6, 0.6, 1), (0.4, 3.1, 1.5, 1)],
    "far off screen": [(-3e4, -2e4, 0.5, 1), (3e4, -2e4, 0.5, 1), (0, 4e4, 0.5, 1)],
}


@pytest.mark.parametrize("case", CLIPPED)
def test_clipping_keeps_the_part_inside_the_view_volume_with_its_values(run, case):
    vertices = np.float32(np.hstack([CLIPPED[case], PRIMARIES]))
    # New vertices round to the subpixel grid, so a pixel may show any value from within two subpixels of its centre.
    nudges = np.array([(-2, -2), (-2, 2), (2, -2), (2, 2)]) / SUBPIXELS
    nearby = np.array([interpolated(vertices, nudge) for nudge in nudges])
    found = picture(run(geometry.triangles, vertices))
    assert nearby[..., 3].min(axis=0).sum() > 30
    assert_allclose(found, found.clip(nearby.min(axis=0), nearby.max(axis=0)), atol=1e-5)


def test_triangles_outside_the_view_volume_draw_nothing(run):
    outside = [vertices_at(TRIANGLE, z=-0.1), vertices_at(TRIANGLE, z=1.1), vertices_at(TRIANGLE, w=-1)]
    outside += [vertices_at(TRIANGLE + shift) for shift in ((16, 0), (-16, 0), (0, 16), (0, -16))]
    found = picture(run(geometry.triangles, np.vstack([*outside, vertices_at(TRIANGLE)]), qualifier="flat"))
    assert_array_equal(found[..., 0], coverage(TRIANGLE))


@pytest.mark.parametrize("qualifier", ["smooth", "noperspective", "flat"])
def test_values_are_interpolated_as_qualified(run, qualifier):
    vertices = vertices_at(TRIANGLE, PRIMARIES, w=[1, 4, 2])
    mix = {"smooth": weights(vertices), "noperspective": weights(vertices) * [1, 4, 2], "flat": np.array([1, 0, 0])}
    expected = mix[qualifier] @ PRIMARIES / mix[qualifier].sum(axis=-1, keepdims=True)
    found = picture(run(geometry.triangles, vertices, qualifier=qualifier))
    assert_allclose(found, coverage(TRIANGLE)[..., None] * expected, atol=1e-5)


def test_depth_and_reciprocal_w_are_linear_on_screen(run):
    vertices = vertices_at(TRIANGLE, z=[0.125, 0.875, 0.5], w=[1, 4, 2])
    found = picture(run(geometry.triangles, vertices, fragment_of("result = gl_FragCoord;")))
    expected = np.stack([*pixel_centers(), weights(vertices) @ vertices[:, 2], weights(vertices).sum(axis=-1)], axis=-1)
    assert_allclose(found, coverage(TRIANGLE)[..., None] * expected, atol=1e-5)


def test_derivatives_at_a_triangles_edge_come_from_helper_invocations(run, compiled):
    body = """
        vec2 p = gl_FragCoord.xy;
        float bent = p.x * p.y, sum = 0;
        for (int i = 0; i < int(p.x) % 2 + 1; i++) sum += 5;
        result = vec4(dFdxFine(bent), dFdyFine(bent), fwidth(3 * p.x - 2 * p.y) + dFdxCoarse(sum), dFdy(color.y));"""
    vertices = vertices_at(TRIANGLE, np.tile(TRIANGLE, 2))
    found = picture(run(geometry.triangles, vertices, compiled(fragment_of(body), "frag")))
    x, y = pixel_centers()
    expected = np.stack(np.broadcast_arrays(y, x, 10, 1), axis=-1)
    assert_allclose(found, coverage(TRIANGLE)[..., None] * expected, atol=1e-5)


def test_discard_drops_only_the_fragments_that_reach_it(run, compiled):
    body = """
        ivec2 p = ivec2(gl_FragCoord.xy);
        result = vec4(1);
        for (int i = 0; i < p.x; i++) {
            if (i == 2 * p.y + 1) discard;
            result.x += 1;
        }"""
    x, y = np.floor(pixel_centers())
    found = picture(run(geometry.triangles, vertices_at(WHOLE), compiled(fragment_of(body), "frag")))
    assert_array_equal(found[..., 0], np.where(x > 2 * y + 1, 0, x + 1))


@needs("VK_EXT_shader_demote_to_helper_invocation shaderDemoteToHelperInvocation")
def test_demoted_invocations_write_nothing_but_still_serve_derivatives(run):
    body = "if (int(gl_FragCoord.x) % 2 == 1) demote; result = vec4(dFdxFine(gl_FragCoord.x * gl_FragCoord.x));"
    fragment = "#extension GL_EXT_demote_to_helper_invocation : require\n" + fragment_of(body)
    x, _ = pixel_centers()
    found = picture(run(geometry.triangles, vertices_at(WHOLE), fragment))
    assert_array_equal(found[..., 0], np.where(x % 2 > 1, 0, 2 * x + 1))
