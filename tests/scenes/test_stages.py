"""Tessellation, geometry, task and mesh shaders, and transform feedback."""

import numpy as np
import pytest
from numpy import s_
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes import stages
from fixtures.scenes.common import ADD, fragment_of, glsl_extensions
from fixtures.scenes.draw_state import Case
from fixtures.scenes.stages import NUMBERED, UNWRITTEN
from tests.support.drawing import colors_of, in_every_form, painted
from tests.support.raster import picture, vertices_at
from tests.support.scenes import needs
from vkcapture.schema.enums import CullModeFlags, ProvokingVertexModeEXT, QueryType, TessellationDomainOrigin
from vkcapture.schema.enums import PrimitiveTopology as Topology

feedback = needs("VK_EXT_transform_feedback transformFeedback")
tessellation = needs("tessellationShader shaderTessellationAndGeometryPointSize")
# Coordinates in the domain may be fixed-point numbers with 16 bits of fraction.
COORDINATE_STEP = 2**-15


def written(result, *shape):
    floats = result.view(np.float32)
    return floats[floats != UNWRITTEN].reshape(-1, *shape)


def distinct(points):
    """In an order that rounding does not disturb."""
    points = np.float64(points).reshape(-1, 2)
    return points[np.unique(np.rint(points * 360), axis=0, return_index=True)[1]]


def areas(triangles):
    return np.linalg.det(np.float64(triangles[:, 1:] - triangles[:, :1])) / 2


def along(start, end, segments):
    return np.linspace(start, end, segments + 1)


@feedback
@tessellation
def test_a_quad_has_its_own_level_on_each_edge_and_a_grid_inside_and_is_covered_once(run):
    triangles = written(run(stages.tessellated, "quads, equal_spacing, cw", [1, 1.5, 3, 4], [4, 2.25]), 3, 2)
    edges = [along((0, 0), (0, 1), 1), along((0, 0), (1, 0), 2), along((1, 0), (1, 1), 3), along((0, 1), (1, 1), 4)]
    grid = [(u / 4, v / 3) for u in range(1, 4) for v in range(1, 3)]
    assert_allclose(distinct(triangles), distinct(np.vstack([*edges, grid])), atol=COORDINATE_STEP)
    assert (areas(triangles) > 0).all()
    assert (len(triangles), areas(triangles).sum()) == (10 + 2 * 6 - 2, pytest.approx(1))


@feedback
@tessellation
@pytest.mark.parametrize("inner", [4, 5])
def test_a_triangle_is_divided_into_concentric_rings(run, inner):
    triangles = written(run(stages.tessellated, "triangles, equal_spacing, ccw", [1, 2, 3, 0], [inner, 0]), 3, 2)
    points = [along((0, 0), (0, 1), 1), along((0, 0), (1, 0), 2), along((1, 0), (0, 1), 3)]
    for ring in (1, 2):
        corners = (np.eye(3) * (1 - 2 * ring / inner) + 2 * ring / inner / 3)[:, :2]
        points += [along(corners[n - 1], corners[n], inner - 2 * ring) for n in range(3)]
    assert_allclose(distinct(triangles), distinct(np.vstack(points)), atol=COORDINATE_STEP)
    assert (areas(triangles) < 0).all()
    assert areas(triangles).sum() == pytest.approx(-0.5)


@feedback
@tessellation
@pytest.mark.parametrize(
    ("spacing", "level", "segments"), [("equal", 2.5, 3), ("fractional_even", 4.5, 6), ("fractional_odd", 3.5, 5)]
)
def test_isolines_are_cut_as_their_spacing_says(run, spacing, level, segments):
    lines = written(run(stages.tessellated, f"isolines, {spacing}_spacing", [1.5, level, 0, 0], [0, 0]), 2, 2)
    assert sorted(lines[:, :, 1].ravel()) == [0] * 2 * segments + [0.5] * 2 * segments
    cuts = np.unique(lines[:, :, 0])
    lengths = np.sort(np.diff(cuts))
    assert_allclose(cuts + cuts[::-1], np.ones(segments + 1), atol=COORDINATE_STEP)
    # All are equal but for two shorter ones.
    assert_allclose(lengths[2:], lengths[-1], atol=2 * COORDINATE_STEP)
    assert (lengths[1] < lengths[-1] - 0.01) == (spacing != "equal")


@feedback
@tessellation
def test_point_mode_gives_each_vertex_once_and_an_outer_level_of_zero_drops_the_patch(run):
    points = written(run(stages.tessellated, "quads, point_mode", [2] * 4, [2, 2]), 2)
    assert sorted(points.tolist()) == [[u / 2, v / 2] for u in range(3) for v in range(3)]
    assert not written(run(stages.tessellated, "quads, point_mode", [2, 2, 0, 2], [2, 2]), 2).size


@in_every_form
@tessellation
@needs("VK_KHR_maintenance2 VK_EXT_primitive_topology_list_restart primitiveTopologyPatchListRestart")
def test_patches_carry_their_own_values_and_wind_as_their_domains_origin_says(run, form):
    shaders = {
        "tesc": """
            layout(vertices = 4) out;
            layout(location = 0) in vec4 colors[];
            layout(location = 0) out float parts[];
            layout(location = 1) patch out vec4 shared_color;
            void main() {
                gl_out[gl_InvocationID].gl_Position = gl_in[gl_InvocationID & 1].gl_Position;
                parts[gl_InvocationID] = colors[gl_InvocationID & 1].x * (1 + gl_InvocationID);
                barrier();
                if (gl_InvocationID == 0)
                    shared_color = vec4(parts[3], gl_PatchVerticesIn, gl_PrimitiveID, 0);
                gl_TessLevelOuter = float[](2, 2, 2, 2);
                gl_TessLevelInner = float[](2, 2);
            }""",
        "tese": """
            layout(quads, cw) in;
            layout(location = 0) in float parts[];
            layout(location = 1) patch in vec4 shared_color;
            layout(location = 0) flat out vec4 color;
            void main() {
                gl_Position = vec4(mix(gl_in[0].gl_Position.xy, gl_in[1].gl_Position.xy, gl_TessCoord.xy), 0, 1);
                color = shared_color + 10 * vec4(0, gl_PatchVerticesIn, gl_PrimitiveID, 0);
                color.w = parts[2] + gl_TessLevelInner[1];
            }""",
        "frag": fragment_of(qualifier="flat"),
    }
    # The second patch is mirrored.
    vertices = vertices_at([(0, 0), (4, 4), (12, 8), (8, 16)], np.array([[1], [2], [3], [4]]))
    state = {
        "topology": Topology.PATCH_LIST,
        "patchControlPoints": 2,
        "cullMode": CullModeFlags.BACK,
        "primitiveRestartEnable": True,
    }
    indices = np.uint16([3, 0xFFFF, 0, 1, 2, 3])
    cases = [
        Case(vertices, {**state, "domainOrigin": origin}, shaders, indices=indices)
        for origin in TessellationDomainOrigin
    ]
    upper_left, lower_left = colors_of(run, cases, form)
    assert_array_equal(upper_left, painted((s_[8:], s_[8:12], (16, 42, 11, 11))))
    assert_array_equal(lower_left, painted((s_[:4], s_[:4], (8, 42, 0, 5))))


@in_every_form
@needs("geometryShader")
def test_each_invocation_of_a_geometry_shader_emits_its_own_strips(run, form):
    geometry = """
        layout(lines, invocations = 2) in;
        layout(triangle_strip, max_vertices = 10) out;
        layout(location = 0) in vec4 colors[];
        layout(location = 0) out vec4 color;
        void main() {
            for (int n = 0; n < 10; n++) {
                vec2 corner = vec2(n & 1, n >> 1 & 1) + vec2(2 * (n >> 2), 2 * gl_InvocationID);
                gl_Position = gl_in[1].gl_Position + vec4(corner / 8, 0, 0);
                color = vec4(colors[0].x, gl_InvocationID, n >> 2, 0);
                gl_PrimitiveID = 7 + gl_PrimitiveIDIn;
                EmitVertex();
                if ((n & 3) == 3) EndPrimitive();
            }
        }"""
    shaders = {"geom": geometry, "frag": fragment_of("result = vec4(color.xyz, gl_PrimitiveID);")}
    vertices = vertices_at([(0, 0), (1, 2), (9, 8)], np.array([[1], [2], [3]]))
    (found,) = colors_of(run, [Case(vertices, {"topology": Topology.LINE_STRIP, "blend": ADD}, shaders)], form)
    ends = enumerate([(1, 2), (9, 8)])
    squares = [(y + 2 * i, x + 2 * j, (1 + n, i, j, 7 + n)) for n, (x, y) in ends for i in (0, 1) for j in (0, 1)]
    assert_array_equal(found, painted(*squares))


@needs("geometryShader shaderTessellationAndGeometryPointSize largePoints multiViewport")
def test_a_geometry_shader_sets_the_size_and_viewport_of_its_points(run):
    geometry = """
        layout(points) in;
        layout(points, max_vertices = 1) out;
        layout(location = 0) in vec4 colors[];
        layout(location = 0) out vec4 color;
        void main() {
            gl_Position = gl_in[0].gl_Position;
            gl_PointSize = 2 + 2 * gl_PrimitiveIDIn;
            gl_ViewportIndex = gl_PrimitiveIDIn;
            color = colors[0];
            EmitVertex();
        }"""
    state = {"pViewports": [(0, 0, 16, 16, 0, 1), (8, 8, 8, 8, 0, 1)], "pScissors": [((0, 0), (16, 16))] * 2}
    shaders = {"geom": geometry, "frag": fragment_of("result = color + gl_ViewportIndex;")}
    (found,) = colors_of(
        run, [Case(vertices_at([(3, 2), (8, 8)]), {**state, "topology": Topology.POINT_LIST}, shaders)]
    )
    assert_array_equal(found, painted((s_[1:3], s_[2:4], 1), (s_[10:14], s_[10:14], 2)))


@feedback
@needs("geometryShader")
@pytest.mark.parametrize(
    ("topology", "layout", "vertices", "expected"),
    [
        ("LINE_STRIP", "lines", 5, [(0, 1, 2, 3), (1, 2, 3, 4)]),
        ("TRIANGLE_LIST", "triangles", 7, [(0, 1, 2, 3, 4, 5)]),
        ("TRIANGLE_STRIP", "triangles", 10, [(0, 1, 2, 6, 4, 3), (2, 5, 6, 8, 4, 0), (4, 2, 6, 9, 8, 7)]),
    ],
)
def test_a_geometry_shader_is_given_the_adjacent_vertices(run, topology, layout, vertices, expected):
    shaders = {
        "vert": "layout(location = 0) out float index; void main() { index = gl_VertexIndex; }",
        "geom": f"""
            layout({layout}_adjacency) in;
            layout(points, max_vertices = 6) out;
            layout(location = 0) in float indices[];
            layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out float index;
            void main() {{ for (int n = 0; n < indices.length(); n++) {{ index = indices[n]; EmitVertex(); }} }}""",
    }
    (found,) = run(stages.captured, shaders, (vertices, 1), [32], topology=Topology[f"{topology}_WITH_ADJACENCY"])
    # A triangle may start at any of its own corners.
    step = 2 if layout == "triangles" else 4
    for primitive, wanted in zip(written(found, len(expected[0])).tolist(), expected, strict=True):
        assert primitive in [np.roll(wanted, turn).tolist() for turn in range(0, len(wanted), step)]


@feedback
@needs("VK_EXT_provoking_vertex provokingVertexLast transformFeedbackPreservesProvokingVertex")
@pytest.mark.parametrize(("mode", "second"), [("FIRST", [1, 3, 2]), ("LAST", [2, 1, 3])])
def test_whole_primitives_are_captured_in_order_until_the_buffer_is_full(run, mode, second):
    state = {"topology": Topology.TRIANGLE_STRIP, "provokingVertexMode": ProvokingVertexModeEXT[f"{mode}_VERTEX_EXT"]}
    query = [(QueryType.TRANSFORM_FEEDBACK_STREAM_EXT, 0)]
    found, counts = run(stages.captured, {"vert": NUMBERED}, (4, 2), [22], query, **state)
    expected = [(vertex, 0) for vertex in (0, 1, 2, *second)] + [(vertex, 1) for vertex in range(3)]
    assert found.view(np.float32).tolist() == [*np.ravel(expected), *[UNWRITTEN] * 4]
    assert counts.view(np.uint64).tolist() == [3, 4]


@feedback
@needs("geometryShader geometryStreams VK_EXT_primitives_generated_query primitivesGeneratedQuery")
@needs("primitivesGeneratedQueryWithRasterizerDiscard primitivesGeneratedQueryWithNonZeroStreams")
@pytest.mark.parametrize(("stream", "generated"), [(0, 2), (1, 4)])
def test_each_stream_has_its_own_buffer_stride_and_count(run, stream, generated):
    geometry = """
        layout(points) in;
        layout(points, max_vertices = 3) out;
        layout(location = 0, stream = 0, xfb_buffer = 0, xfb_offset = 4, xfb_stride = 12) out float first;
        layout(location = 1, stream = 1, xfb_buffer = 1, xfb_offset = 0) out float second;
        void main() {
            first = gl_PrimitiveIDIn;
            EmitStreamVertex(0);
            for (int n = 1; n < 3; n++) { second = 10 * n + gl_PrimitiveIDIn; EmitStreamVertex(1); }
        }"""
    shaders, query = {"vert": "void main() {}", "geom": geometry}, [(QueryType.PRIMITIVES_GENERATED_EXT, stream)]
    first, second, count = run(stages.captured, shaders, (2, 1), [6, 5], query, topology=Topology.POINT_LIST)
    assert first.view(np.float32).tolist() == [UNWRITTEN, 0, UNWRITTEN, UNWRITTEN, 1, UNWRITTEN]
    assert second.view(np.float32).tolist() == [10, 20, 11, 21, UNWRITTEN]
    assert count.view(np.uint64).tolist() == [generated]


@feedback
def test_a_counter_lets_capture_resume_and_gives_a_later_draw_its_size(run):
    first, second, counter = run(stages.resumed)
    assert first[8:].view(np.float32).tolist() == [0, 0, 1, 0, 9, 0, UNWRITTEN, UNWRITTEN]
    assert written(second, 2).tolist() == [[0, 7], [1, 7], [2, 7]]
    assert counter.view(np.uint32).tolist() == [0, 24]


MESH = glsl_extensions("EXT_mesh_shader")
meshes = needs("VK_EXT_mesh_shader meshShader geometryShader")


def pixel_meshes(row, value, declarations=""):
    """Each workgroup makes a triangle for each pixel of a row. The second is culled, and the last is in layer 1."""
    mesh = f"""{MESH} {declarations}
        layout(local_size_x = 4) in;
        layout(triangles, max_vertices = 12, max_primitives = 4) out;
        perprimitiveEXT out gl_MeshPerPrimitiveEXT {{
            int gl_PrimitiveID, gl_Layer;
            bool gl_CullPrimitiveEXT;
        }} gl_MeshPrimitivesEXT[];
        layout(location = 0) out float of_vertex[];
        layout(location = 1) perprimitiveEXT out float of_primitive[];
        void main() {{
            uint n = gl_LocalInvocationIndex;
            SetMeshOutputsEXT(12, 4);
            for (uint corner = 0; corner < 3; corner++) {{
                vec2 at = vec2(n, {row}) + 1.25 * vec2(corner & 1, corner >> 1);
                gl_MeshVerticesEXT[11 - 3 * n - corner].gl_Position = vec4(at / 2 - 1, 0, 1);
                of_vertex[11 - 3 * n - corner] = {value};
            }}
            gl_PrimitiveTriangleIndicesEXT[n] = 11 - 3 * n - uvec3(0, 1, 2);
            gl_MeshPrimitivesEXT[n].gl_CullPrimitiveEXT = n == 1;
            gl_MeshPrimitivesEXT[n].gl_Layer = int(n == 3);
            gl_MeshPrimitivesEXT[n].gl_PrimitiveID = 20 + int(n);
            of_primitive[n] = 10 + n;
        }}"""
    fragment = f"""{MESH}
        layout(location = 0) in float of_vertex;
        layout(location = 1) perprimitiveEXT in float of_primitive;
        layout(location = 0) out vec4 result;
        void main() {{ result = vec4(of_vertex, of_primitive, gl_PrimitiveID, 1); }}"""
    return {"mesh": mesh, "frag": fragment}


def assert_rows(found, values):
    expected = np.zeros((2, 4, 4, 4))
    for row, value in values.items():
        for n in (0, 2, 3):
            expected[int(n == 3), row, n] = value, 10 + n, 20 + n, 1
    assert_array_equal(picture(found, 4).reshape(2, 4, 4, 4), expected)


@meshes
@pytest.mark.parametrize("command", ["", "Indirect", pytest.param("IndirectCount", marks=needs("drawIndirectCount"))])
def test_a_mesh_shader_gives_each_primitive_its_corners_values_and_layer(run, command):
    shaders = pixel_meshes("gl_WorkGroupID.y", "gl_NumWorkGroups.y + gl_WorkGroupID.y")
    assert_rows(run(stages.meshes, shaders, (1, 3, 1), command), {0: 3, 1: 4, 2: 5})


@meshes
@needs("taskShader")
def test_a_task_shader_chooses_how_many_meshes_get_its_payload(run):
    payload = "struct Payload { uint row; float values[2]; }; taskPayloadSharedEXT Payload payload;"
    task = f"""{MESH} {payload}
        layout(local_size_x = 2) in;
        void main() {{
            payload.row = gl_WorkGroupID.x;
            payload.values[gl_LocalInvocationIndex] = 100 * gl_WorkGroupID.x + gl_LocalInvocationIndex;
            barrier();
            EmitMeshTasksEXT(gl_WorkGroupID.x, 1, 1);
        }}"""
    shaders = {
        "task": task,
        **pixel_meshes("payload.row + gl_WorkGroupID.x", "payload.values[gl_WorkGroupID.x]", payload),
    }
    assert_rows(run(stages.meshes, shaders, (3, 1, 1)), {1: 100, 2: 200, 3: 201})


@meshes
@needs("VK_KHR_spirv_1_4 VK_KHR_shader_float_controls largePoints wideLines")
@pytest.mark.parametrize(("kind", "indices", "area"), [("points", "Point", s_[:2, :2]), ("lines", "Line", s_[1:2, :3])])
def test_a_mesh_shader_can_make_points_and_lines(run, kind, indices, area):
    places, corners = ("vec2(1), vec2(9)", "0") if kind == "points" else ("vec2(0, 1.5), vec2(3, 1.5)", "uvec2(0, 1)")
    mesh = f"""{MESH} layout({kind}, max_vertices = 2, max_primitives = 1) out;
        void main() {{
            SetMeshOutputsEXT(2, 1);
            for (int n = 0; n < 2; n++) {{
                gl_MeshVerticesEXT[n].gl_Position = vec4(vec2[]({places})[n] / 2 - 1, 0, 1);
                gl_MeshVerticesEXT[n].gl_PointSize = 2;
            }}
            gl_Primitive{indices}IndicesEXT[0] = {corners};
        }}"""
    shaders = {"mesh": mesh, "frag": "layout(location = 0) out vec4 result; void main() { result = vec4(1); }"}
    expected = np.zeros((8, 4, 4))
    expected[area] = 1
    assert_array_equal(picture(run(stages.meshes, shaders, (1, 1, 1)), 4), expected)
