import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import replayer
from replayer import Camera, Ink
from replayer.debug.wireframe import COLORS, ViewVolume, Wireframe
from tests.debug.meshes import POINTS, draws_by_label, record_meshes
from tests.session.captures import DEMO
from tui import cli

PLACES = np.float32(POINTS)
FRONT = Camera(0, 0)


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return record_meshes(tmp_path_factory.mktemp("meshes") / "meshes.vkcap")


@pytest.fixture(scope="module")
def draws(capture):
    with replayer.open(capture) as session:
        yield draws_by_label(session)


def listed(table, *names):
    return [table[name].tolist() for name in names]


def test_the_input_has_a_row_for_each_index_of_each_instance_with_what_was_fetched(draws):
    table = draws["indexed"].mesh().table("input")
    assert listed(table, "instance", "vertex") == [[3] * 6 + [4] * 6, [0, 1, 2, 3, 4, 5] * 2]
    assert listed(table, "index", "vertex_index") == [[0, 1, 2, 2, 1, 3] * 2, [1, 2, 3, 3, 2, 4] * 2]
    assert_array_equal(table["place"], PLACES[table["vertex_index"]])
    assert table["tag"].tolist() == [[106, 107]] * 6 + [[108, 109]] * 6
    assert (table.kind, table.primitives.tolist()) == ("triangles", np.arange(12).reshape(4, 3).tolist())


def test_outputs_have_the_shaders_names_and_types_and_only_the_built_ins_that_it_writes(draws):
    table = draws["indexed"].mesh(instance=4).table()
    assert [(each.name, each.type, each.location) for each in table.columns] == [
        ("gl_Position", "vec4", None),
        ("block.pair.half_x", "float", 0),
        ("block.pair.negated", "int", 1),
        ("block.wide", "dvec2", 2),
        ("block.turn[0]", "vec2", 3),
        ("block.turn[1]", "vec2", 4),
    ]
    row = [each.values[0].tolist() for each in table.columns]
    assert row == [[0.5, -0.5, 0.5, 1], [0.25], [-1], [36, 109 / 3], [1, 2], [3, 4]]


def test_a_strip_shares_its_vertices_and_a_restart_is_no_vertex(draws):
    table = draws["restart"].mesh().table()
    assert listed(table, "vertex", "index") == [[0, 1, 2, 3, 5, 6, 7], [2, 2, 1, 3, 4, 5, 3]]
    assert table.primitives.tolist() == [[0, 1, 2], [1, 3, 2], [4, 5, 6]]


def test_the_draws_of_an_indirect_command_are_told_apart_and_can_be_chosen(draws):
    whole, part = draws["indirect"].mesh(), draws["indirect"].mesh(draw=2, instance=5)
    assert whole.draws == part.draws == {0: range(1), 2: range(4, 6)}
    assert listed(whole.table(), "draw", "instance") == [[0] * 3 + [2] * 6, [0] * 3 + [4] * 3 + [5] * 3]
    assert listed(part.table(), "draw", "instance", "vertex_index") == [[2] * 3, [5] * 3, [3, 4, 5]]


def test_each_view_has_vertices_of_its_own(draws):
    mesh = draws["views"].mesh()
    assert (mesh.views, mesh.table()["view"].tolist()) == ((0, 2), [0, 0, 0, 2, 2, 2])
    assert draws["views"].mesh(view=2).table()["gl_Position"][:, :2].tolist() == [[0, 2], [1, 2], [2, 2]]


def test_a_table_is_marked_only_when_the_limit_leaves_something_out(draws):
    cut, whole = (draws["many"].mesh(limit=limit).table() for limit in (999, 1000))
    assert [(len(each.primitives), each.truncated) for each in (cut, whole)] == [(999, True), (1000, False)]
    late = draws["many"].mesh(instance=777, limit=1).table()
    assert (late["gl_Position"][:, 2].tolist(), late.truncated) == ([777 / 8] * 3, False)


def test_a_full_log_leaves_whole_primitives_and_a_mark(capture, monkeypatch):
    monkeypatch.setattr("replayer.device.probes.LOG_WORDS", 9000)
    with replayer.open(capture) as session:
        table = draws_by_label(session)["many"].mesh().table()
    assert table.truncated and 0 < len(table) == 3 * len(table.primitives) < 3000
    assert_array_equal(table["gl_Position"][:, 2], np.arange(len(table)) // 3 / 8)


def test_patches_are_followed_through_both_tessellation_shaders(draws):
    mesh = draws["patches"].mesh(instance=1)
    shaded, control, evaluated = list(mesh.tables.values())[1:]
    assert [each.kind for each in (shaded, control, evaluated)] == ["patches", "patches", "lines"]
    assert [each.view_volume for each in (shaded, control, evaluated)] == [None, None, (2, 0)]
    assert listed(control, "primitive", "vertex") == [[0, 0, 1, 1], [0, 1, 0, 1]]
    assert listed(control, "doubled", "number") == [[[0], [2], [0], [2]], [[10], [10], [11], [11]]]
    assert control["gl_TessLevelOuter"][0, :2].tolist() == [1, 4]
    assert_array_equal(control["gl_Position"][:, :2], PLACES[[0, 2, 3, 5]])
    assert listed(evaluated, "instance", "primitive") == [[1] * 10, [0] * 5 + [1] * 5]
    ends = np.sort(evaluated["gl_Position"][evaluated.primitives[:4], 1])
    assert sorted(ends.tolist()) == [[-0.5, -0.25], [-0.25, 0], [0, 0.25], [0.25, 0.5]]


def test_a_geometry_shader_sees_adjacent_vertices_and_its_strips_name_their_invocations(draws):
    mesh = draws["geometry"].mesh(instance=1)
    assert (len(mesh.table("vertex")), mesh.table("vertex").primitives.tolist()) == (5, [[1, 2], [2, 3]])
    table = mesh.table("geometry")
    assert listed(table, "primitive", "invocation") == [[0] * 8 + [1] * 8, ([0] * 4 + [1] * 4) * 2]
    assert table["gl_Position"][12:].tolist() == [[x + 1, y, 1, 1] for x, y in POINTS[1:5]]
    assert table.primitives[-2:].tolist() == [[12, 13, 14], [13, 15, 14]]


def test_a_mesh_shaders_vertices_are_listed_once_for_each_workgroup(draws):
    (table,) = draws["mesh"].mesh().tables.values()
    expected = [[vertex, x, y] for y in range(3) for x in range(2) for vertex in range(4)]
    assert table["gl_Position"][:, :3].tolist() == expected
    assert np.transpose(listed(table, "vertex", "workgroup_x", "workgroup_y")).tolist() == expected
    assert table.primitives[-2:].tolist() == [[21, 20, 22], [22, 21, 23]]


def test_a_primitive_that_a_mesh_shader_culls_keeps_its_positions_and_says_so(draws):
    table = draws["culling mesh"].mesh().table()
    assert table["gl_CullPrimitiveEXT"].ravel().tolist() == [False] * 3 + [True] * 3
    assert table["gl_Position"][:, 0].tolist() == [1, 0, 2, 2, 1, 3]


@pytest.mark.parametrize(
    ("label", "stage", "row"),
    [
        ("indirect", "vertex", 7),
        ("views", "vertex", 4),
        ("patches", "tessellation_control", 7),
        ("patches", "tessellation_evaluation", 14),
        ("geometry", "geometry", 31),
        ("mesh", "mesh", 14),
    ],
)
def test_a_rows_invocation_computes_that_rows_position(draws, label, stage, row):
    table = draws[label].mesh().table(stage)
    trace = draws[label].trace(**table.invocation(row))
    assert tuple(table["gl_Position"][row].tolist()) in [step.value.value for step in trace.steps if step.value]


def test_looking_at_meshes_changes_no_picture():
    with replayer.open(DEMO) as session:
        frame = session.frame(1)
        digest = frame.digest()
        assert len(frame.draws[2].mesh().table()) == 4608
        assert frame.digest() == digest


def test_a_draw_of_nothing_has_empty_tables_and_pictures(draws):
    table = draws["empty"].mesh().table()
    assert (len(table), table.primitives.shape, table.obj().count("\n")) == (0, (0, 3), 1)
    assert set(table.wireframe(20, 20).ravel()) == {Ink.NOTHING, Ink.VIEW_VOLUME}


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda draws: draws["indexed"].mesh(instance=0), "no instance 0: .* within 3 to 4"),
        (lambda draws: draws["indirect"].mesh(draw=1), "no draw 1"),
        (lambda draws: draws["indirect"].mesh(draw=0, instance=4), "no instance 4"),
        (lambda draws: draws["views"].mesh(view=1), "no view 1"),
        (lambda draws: draws["empty"].mesh(instance=0), "draws nothing"),
        (lambda draws: draws["indexed"].mesh(limit=0), "limit must be"),
        (lambda draws: draws["indexed"].mesh().table("geometry"), "it has input, vertex"),
        (lambda draws: draws["indexed"].mesh().table()["colour"], "no column 'colour'"),
        (lambda draws: draws["indexed"].mesh().table().invocation(12), "no row 12"),
        (lambda draws: draws["indexed"].mesh().table().wireframe(0, 5), "cannot be 0x5"),
        (lambda draws: draws["indexed"].mesh().table().wireframe(5, 5, Camera(np.nan)), "finite"),
        (lambda draws: draws["indexed"].mesh().table().export("mesh.stl"), "must end in .obj or .png"),
        (lambda draws: draws["views"].mesh().table("input").obj(), "no position"),
    ],
)
def test_a_mistake_is_named(draws, mistake, message):
    with pytest.raises(replayer.UsageError, match=message):
        mistake(draws)


def test_obj_has_every_vertex_and_leaves_out_the_faces_that_touch_a_nan(draws):
    lines = [line for line in draws["nan"].mesh().table("input").obj().splitlines() if not line.startswith("#")]
    assert lines == ["v 0 0.75 0", "v 0.75 0 0", "v 0.5 0.5 0", "v -0.5 -0.5 0", "v 0.5 -0.5 0", "v 0 0 0", "f 1 2 3"]


def lit(picture, ink=Ink.EDGE):
    """Left, top, right and bottom."""
    rows, columns = np.nonzero(picture == ink)
    return [columns.min(), rows.min(), columns.max(), rows.max()]


def test_a_wireframe_turns_and_marks_the_selected_vertex():
    # The ends of the x axis, and of the upper half of the y axis: centred, the radius is the root of 1.25.
    points = np.array([(-1, 0, 0), (1, 0, 0), (0, 1, 0), (np.nan, 0, 0), (np.inf, 0, 0)])
    wireframe, unit = Wireframe(points, np.array([(0, 1, 2), (2, 3, 4)]), None), 50 * 0.92 / 1.25**0.5
    assert_allclose(lit(wireframe.draw(100, 100, FRONT)), 50 + unit * np.array([-1, -0.5, 1, 0.5]), atol=1)
    assert_allclose(lit(wireframe.draw(100, 100, Camera(60, 0))), 50 + unit * np.array([-1, -1, 1, 1]) / 2, atol=1)
    assert_allclose(lit(wireframe.draw(100, 100, Camera(0, 90)))[1::2], [50, 50], atol=1)
    marked = wireframe.draw(100, 100, FRONT, selected=2)
    assert_allclose(lit(marked, Ink.SELECTED_VERTEX), [50, 50 - unit / 2] * 2, atol=1)
    assert Ink.EDGE not in marked
    assert Ink.SELECTED_VERTEX not in wireframe.draw(100, 100, FRONT, selected=3)


def test_a_line_with_both_ends_out_of_sight_still_crosses_the_picture():
    wireframe = Wireframe(np.array([(-1.0, 0, 0), (1, 0, 0)]), np.array([(0, 1)]), None)
    picture = wireframe.draw(40, 21, Camera(0, 0, zoom=1e6))
    assert (lit(picture), np.count_nonzero(picture)) == ([0, 10, 39, 10], 40)


@pytest.mark.parametrize("depth_of", [lambda w: (w - 1) * 4 / 3, lambda w: (4 - w) / 3], ids=["usual", "reversed"])
def test_the_view_volume_is_found_from_the_vertices(depth_of):
    # The near plane is at w = 1 and the far one at 4, and these lines are two opposite edges of the volume.
    clip = np.array([(side * w, side * w, depth_of(w), w) for side in (-1, 1) for w in (1, 4)], float)
    picture = Wireframe(clip, np.array([(0, 1), (2, 3)]), ViewVolume(2, 0)).draw(200, 200, Camera(90, 0))
    assert_allclose(lit(picture, Ink.VIEW_VOLUME), lit(picture), atol=1)


@pytest.fixture
def command(capture, draws, capsys):
    def run(label, *arguments):
        event = draws[label].number if label else 1
        return cli.run(["mesh", str(capture), "--event", str(event), *map(str, arguments)]), *capsys.readouterr()

    return run


def test_the_command_prints_the_first_rows_of_each_stage(command):
    code, output, _ = command("indexed", "--rows", 1, "--instance", 4)
    assert code == 0
    assert [line.split() for line in output.splitlines()[1:4]] == [
        ["instance", "vertex", "index", "vertex_index", "place", "(vec2)", "tag", "(uvec2)"],
        ["4", "0", "0", "1", "0.5", "-0.5", "108", "109"],
        ["and", "5", "more", "(--rows)"],
    ]
    assert "vertex: 6 vertices, 2 triangles" in output


def test_the_commands_json_has_every_row_and_no_bare_nan(command):
    (stage,) = json.loads(command("nan", "--json", "--stage", "input")[1], parse_constant=pytest.fail)["stages"]
    assert (stage["ids"]["index"], stage["primitives"]) == ([4, 5, 3, 0, 1, 6], [[0, 1, 2], [3, 4, 5]])
    assert stage["columns"][0]["values"][4:] == [[0.5, -0.5], ["nan", 0]]


def test_the_command_writes_obj_and_png(command, draws, tmp_path):
    assert command("indexed", "-o", tmp_path / "a.obj")[0] == 0
    assert "v 0.5 -0.5 0.375 1\n" in (tmp_path / "a.obj").read_text()
    assert command("indexed", "-o", tmp_path / "a.png", "--angle", 0, 0)[0] == 0
    assert_array_equal(
        Image.open(tmp_path / "a.png"), COLORS[draws["indexed"].mesh().table().wireframe(1024, 768, FRONT)]
    )


def test_the_command_warns_of_a_limit_and_refuses_what_it_cannot_do(command, tmp_path):
    code, output, errors = command("many", "--limit", 5)
    assert (code, "the first 5 triangles" in output, "--limit" in errors) == (0, True, True)
    for mistake, message in [((None,), "only a draw"), (("many", "-o", tmp_path / "no" / "a.obj"), "cannot write")]:
        code, output, errors = command(*mistake)
        assert (code, output, message in errors) == (2, "", True)
