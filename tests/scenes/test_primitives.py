"""Points, lines, polygon modes, adjacency, restart, the provoking vertex, and clip and cull distances."""

import numpy as np
from numpy import s_
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes.common import ADD, fragment_of, vertex_passing
from fixtures.scenes.draw_state import Case
from tests.support.drawing import colors_of, in_every_form, painted, rectangle
from tests.support.raster import coverage, pixel_centers, vertices_at
from tests.support.scenes import needs
from vkcapture.schema.enums import CullModeFlags, LineRasterizationMode, PolygonMode, ProvokingVertexModeEXT
from vkcapture.schema.enums import PrimitiveTopology as Topology

X, Y = pixel_centers()
FLAT = {"vert": vertex_passing("flat"), "frag": fragment_of(qualifier="flat")}
LINES = {"topology": Topology.LINE_LIST, "blend": ADD}
BRESENHAM = {**LINES, "lineRasterizationMode": LineRasterizationMode.BRESENHAM}
RECTANGULAR = {**LINES, "lineRasterizationMode": LineRasterizationMode.RECTANGULAR}
line_modes = needs("VK_EXT_line_rasterization rectangularLines bresenhamLines wideLines")


def vertex_with(statements, declarations=""):
    return vertex_passing().replace("void main() {", f"{declarations} void main() {{ {statements}")


def numbered(points):
    """Vertex n has the colour n + 1."""
    return vertices_at(points, np.arange(1, len(points) + 1)[:, None])


@needs("largePoints")
def test_a_point_is_a_square_of_its_size_with_its_own_coordinates(run):
    shaders = {
        "vert": vertex_with("gl_PointSize = color.x;"),
        "frag": fragment_of("result = vec4(gl_PointCoord, color.xy);"),
    }
    points = {(1.5, 1.5): 1, (6, 3): 4, (10.25, 10.75): 8, (2.25, 12.25): 2}
    vertices = vertices_at(list(points), np.array(list(points.values()))[:, None])
    (found,) = colors_of(run, [Case(vertices, {"topology": Topology.POINT_LIST}, shaders)])
    expected = painted()
    for (x, y), size in points.items():
        values = np.stack(np.broadcast_arrays(0.5 + (X - x) / size, 0.5 + (Y - y) / size, size, size), axis=-1)
        inside = (abs(X - x) < size / 2) & (abs(Y - y) < size / 2)
        expected[inside] = values[inside]
    assert_array_equal(found, expected)


@in_every_form
@line_modes
def test_a_wide_line_is_a_rectangle_or_a_run_of_columns_as_its_mode_says(run, form):
    start, end = np.array([3.125, 4.25]), np.array([11.125, 10.25])
    states = [{**RECTANGULAR, "lineWidth": 5}, {**BRESENHAM, "lineWidth": 3}]
    cases = [Case(vertices_at([start, end]), states[0]), Case(vertices_at([(1.5, 3.5), (13.5, 7.5)]), states[1])]
    rectangular, bresenham = colors_of(run, cases, form)[..., 0]
    along, across = (0.8 * (X - start[0]) + 0.6 * (Y - start[1])), (0.8 * (Y - start[1]) - 0.6 * (X - start[0]))
    assert_array_equal(rectangular, (along > 0) & (along < 10) & (abs(across) < 2.5))
    assert_array_equal(bresenham, (X > 1) & (X < 13) & (abs(Y - 3.5 - (X - 1.5) / 3) < 1.5))


@line_modes
def test_a_bresenham_strip_draws_each_joint_once_and_leaves_out_its_last_pixel(run):
    strip = vertices_at([(1.5, 1.5), (9.5, 1.5), (9.5, 9.5), (3.5, 15.5)])
    (found,) = colors_of(run, [Case(strip, {**BRESENHAM, "topology": Topology.LINE_STRIP})])
    assert_array_equal(found, painted((1, s_[1:9], 1), (s_[1:9], 9, 1), (np.arange(9, 15), np.arange(9, 3, -1), 1)))


@needs("wideLines")
def test_values_along_a_line_are_perspective_correct_and_the_same_across_it(run):
    line = vertices_at([(0, 4), (16, 4)], np.array([[0], [8]]), w=[1, 4])
    (found,) = colors_of(run, [Case(line, {**LINES, "lineWidth": 2})])
    t = X[0] / 16
    assert_allclose(found, painted((s_[3:5], s_[:], (8 * t / 4 / (1 - t + t / 4))[:, None])), rtol=1e-5)


@needs("wideLines")
def test_a_line_is_clipped_to_the_view_volume_in_depth(run):
    (found,) = colors_of(run, [Case(vertices_at([(0, 4), (16, 4)], z=[-0.5, 1.5]), {**LINES, "lineWidth": 2})])
    assert_array_equal(found, painted((s_[3:5], s_[4:12], 1)))


def stipple(pattern, factor, count):
    return np.array([pattern >> (n // factor % 16) & 1 for n in range(count)])[:, None]


@in_every_form
@line_modes
@needs("stippledBresenhamLines")
def test_the_stipple_goes_on_along_a_strip_and_starts_anew_for_each_line_of_a_list(run, form):
    state = {**BRESENHAM, "stippledLineEnable": True, "lineStippleFactor": 2, "lineStipplePattern": 0b1001_0110_1101}
    points = [(0.5, 1.5), (13.5, 1.5), (13.5, 12.5)]
    cases = [Case(vertices_at(points), {**state, "topology": Topology.LINE_STRIP})]
    strip, separate = colors_of(run, [*cases, Case(vertices_at([*points[:2], *points[1:]]), state)], form)
    bits = stipple(state["lineStipplePattern"], 2, 24)
    assert_array_equal(strip, painted((1, s_[:13], bits[:13]), (s_[1:12], 13, bits[13:])))
    assert_array_equal(separate, painted((1, s_[:13], bits[:13]), (s_[1:12], 13, bits[:11])))


@needs("VK_KHR_line_rasterization rectangularLines stippledRectangularLines wideLines")
def test_a_rectangular_line_is_stippled_in_lengths_of_a_pixel(run):
    state = {
        **RECTANGULAR,
        "lineWidth": 2,
        "stippledLineEnable": True,
        "lineStippleFactor": 3,
        "lineStipplePattern": 13,
    }
    (found,) = colors_of(run, [Case(vertices_at([(15, 4), (0, 4)]), state)])
    assert_array_equal(found, painted((s_[3:5], s_[14::-1], stipple(13, 3, 15))))


@in_every_form
@line_modes
@needs("fillModeNonSolid largePoints")
def test_polygon_modes_draw_the_edges_or_corners_of_the_faces_that_survive_culling(run, form):
    corners = np.array([(2, 2), (2, 14), (11, 2)])
    vertices = np.vstack([vertices_at(corners), vertices_at(np.add(corners[::-1], (3, 0)))])
    state, shaders = (
        {"cullMode": CullModeFlags.BACK, "lineWidth": 2, "lineRasterizationMode": LineRasterizationMode.RECTANGULAR},
        {"vert": vertex_with("gl_PointSize = 2;")},
    )
    cases = [Case(vertices, {**state, "polygonMode": mode}, shaders) for mode in (PolygonMode.LINE, PolygonMode.POINT)]
    lines, points = colors_of(run, cases, form)
    assert_array_equal(points, painted(*((s_[y - 1 : y + 1], s_[x - 1 : x + 1], 1) for x, y in corners)))
    upright = painted((s_[2:14], s_[1:3], 1), (s_[1:3], s_[2:11], 1))[..., 0] > 0
    along, across = 0.6 * (X - 2) - 0.8 * (Y - 14), abs(0.8 * (X - 2) + 0.6 * (Y - 14))
    assert_array_equal(lines[..., 0], upright | ((along > 0) & (along < 15) & (across < 1)))


ZIGZAG = [(0, 0), (0, 8), (4, 0), (4, 8), (8, 0), (8, 8)]
FAN = [(0, 0), (0, 8), (8, 8), (8, 0)]
# With the vertices between these as neighbours, which are not drawn.
SPACED = [point for own in ZIGZAG[:4] for point in (own, (15, 15))]


def flat_triangles(points, triangles, provoking):
    """Each is coloured by the vertex at that place among its three."""
    return sum(coverage([points[n] for n in corners]) * (corners[provoking] + 1) for corners in triangles)


@in_every_form
@needs("VK_EXT_provoking_vertex provokingVertexLast wideLines")
def test_the_last_vertex_can_be_the_provoking_one(run, form):
    last = {"provokingVertexMode": ProvokingVertexModeEXT.LAST_VERTEX_EXT, "lineWidth": 2}
    shapes = {
        "TRIANGLE_LIST": ZIGZAG,
        "TRIANGLE_STRIP": ZIGZAG,
        "TRIANGLE_FAN": FAN,
        "LINE_STRIP": [(0, 4), (5, 4), (9, 4)],
    }
    cases = [Case(numbered(points), {**last, "topology": Topology[name]}, FLAT) for name, points in shapes.items()]
    listed, strip, fan, line = colors_of(run, cases, form)[..., 0]
    assert_array_equal(listed, flat_triangles(ZIGZAG, [(0, 1, 2), (3, 4, 5)], 2))
    assert_array_equal(strip, flat_triangles(ZIGZAG, [(n, n + 1, n + 2) for n in range(4)], 2))
    assert_array_equal(fan, flat_triangles(FAN, [(0, 1, 2), (0, 2, 3)], 2))
    assert_array_equal(line, painted((s_[3:5], s_[:5], 2), (s_[3:5], s_[5:9], 3))[..., 0])


@needs("geometryShader wideLines")
def test_without_a_geometry_shader_adjacent_vertices_are_left_out(run):
    row = [(15, 15), (0, 4), (5, 4), (9, 4), (15, 0)]
    shapes = {"TRIANGLE_LIST": SPACED, "TRIANGLE_STRIP": SPACED, "LINE_LIST": row, "LINE_STRIP": row}
    state = {"lineWidth": 2, "cullMode": CullModeFlags.BACK}
    cases = [
        Case(numbered(at), {**state, "topology": Topology[f"{name}_WITH_ADJACENCY"]}, FLAT)
        for name, at in shapes.items()
    ]
    listed, strip, line, line_strip = colors_of(run, cases)[..., 0]
    assert_array_equal(listed, flat_triangles(SPACED, [(0, 2, 4)], 0))
    assert_array_equal(strip, flat_triangles(SPACED, [(0, 2, 4), (2, 6, 4)], 0))
    assert_array_equal(line, painted((s_[3:5], s_[:5], 2))[..., 0])
    assert_array_equal(line_strip, painted((s_[3:5], s_[:5], 2), (s_[3:5], s_[5:9], 3))[..., 0])


@in_every_form
@needs("VK_EXT_primitive_topology_list_restart primitiveTopologyListRestart VK_EXT_index_type_uint8 indexTypeUint8")
def test_a_restart_in_a_list_drops_the_unfinished_primitive(run, form):
    case = Case(
        numbered(ZIGZAG), {"primitiveRestartEnable": True}, FLAT, indices=np.uint8([0, 1, 255, 1, 2, 3, 4, 255, 5])
    )
    assert_array_equal(colors_of(run, [case], form)[0, ..., 0], flat_triangles(ZIGZAG, [(1, 2, 3)], 0))


@needs("VK_KHR_index_type_uint8 indexTypeUint8")
def test_without_restart_the_largest_index_is_a_vertex(run):
    points = [(0, 0)] * 254 + FAN[1:3]
    (found,) = colors_of(run, [Case(numbered(points), {}, FLAT, indices=np.uint8([255, 254, 0]))])
    assert_array_equal(found[..., 0], flat_triangles(points, [(255, 254, 0)], 0))


@needs("shaderClipDistance shaderCullDistance")
def test_clip_distances_cut_a_primitive_and_cull_distances_drop_it_whole(run):
    declared = "float gl_ClipDistance[2]; {0} float gl_CullDistance[1];"
    statements = (
        "gl_ClipDistance[0] = position.x + 0.5; gl_ClipDistance[1] = 0.25 - position.x; gl_CullDistance[0] = color.x;"
    )
    shaders = {
        "vert": vertex_with(statements, "out " + declared.format("out")),
        "frag": "in "
        + declared.format("in")
        + fragment_of("result = vec4(gl_ClipDistance[0], gl_ClipDistance[1], gl_CullDistance[0], color.x);"),
    }
    straddling = rectangle(top=8, color=np.array([-1, -1, 1, 1, -1, 1])[:, None])
    (found,) = colors_of(run, [Case(np.vstack([rectangle(bottom=8, color=[-1] * 4), straddling]), {}, shaders)])
    x = X[0, 4:10] / 8 - 1
    assert_allclose(found, painted((s_[8:], s_[4:10], np.stack([x + 0.5, 0.25 - x, x, x], axis=-1))), atol=1e-6)
