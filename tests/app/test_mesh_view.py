import pytest

import replayer
from tests.app.driving import at_both_sizes, piloted, viewing
from tests.debug.meshes import draws_by_label, record_meshes


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    return record_meshes(tmp_path_factory.mktemp("meshes") / "meshes.vkcap")


@pytest.fixture(scope="module")
def events(capture):
    with replayer.open(capture) as session:
        return {label: draw.number for label, draw in draws_by_label(session).items()}


def wireframe(user):
    return user.text("WireframeCanvas")


@at_both_sizes
@piloted
async def test_the_table_and_the_wireframe_follow_the_stage_and_the_cursor(capture, events, size):
    async with viewing(capture, size, view="mesh", event=events["indexed"]) as user:
        user.matches_snapshot("mesh")
        first = wireframe(user).index("◆")
        await user.press("down")
        assert wireframe(user).index("◆") != first
        await user.press("comma")
        assert "input: 12 vertices, 4 triangles" in user.text("#mesh")
        await user.click_on(" vertex ")
        assert "[vertex]" in user.text("#mesh")


@piloted
async def test_keys_and_a_drag_turn_the_wireframe_alike(capture, events):
    async with viewing(capture, view="mesh", event=events["indexed"]) as user:
        start = wireframe(user)
        await user.press("l")
        turned = wireframe(user)
        await user.press("plus")
        assert len({start, turned, wireframe(user)}) == 3
        await user.press("r")
        assert wireframe(user) == start
        await user.pilot.mouse_down("WireframeCanvas", (10, 3))
        await user.pilot.hover("WireframeCanvas", (15, 3))
        await user.pilot.mouse_up("WireframeCanvas", (15, 3))
        await user.settle()
        assert wireframe(user) == turned
        await user.press("m")
        assert len(wireframe(user)) > len(start) and "idx" not in user.text("#mesh")


@piloted
async def test_an_instance_can_be_chosen_saved_and_traced(capture, events, tmp_path):
    async with viewing(capture, view="mesh", event=events["indexed"]) as user:
        await user.press("i")
        await user.answer("instance 9")
        assert "no instance 9" in user.text("#mesh")
        await user.press("i")
        await user.answer("instance 4")
        assert "6 vertices" in user.text("#mesh")
        await user.press("o")
        await user.answer(str(tmp_path / "part.obj"))
        assert (tmp_path / "part.obj").read_text().count("\nv ") == 6
        await user.press("down", "t")
        assert user.shell.view.NAME == "trace"
        assert (user.shell.view.payload["vertex"], user.shell.view.payload["instance"]) == (2, 4)


@piloted
async def test_what_has_no_mesh_or_no_position_says_so(capture, events):
    async with viewing(capture, view="mesh", event=1) as user:
        await user.press("comma", "l", "t", "o")
        assert "has a mesh" in user.text("#mesh")
        await user.go(event=events["views"])
        await user.press("comma")
        assert "no position" in wireframe(user)
        await user.go(event=events["empty"])
        await user.press("t")
        assert "0 vertices" in user.text("#mesh")


@piloted
async def test_a_variables_name_is_shown_as_text(capture, events):
    async with viewing(capture, view="mesh", event=events["named"]) as user:
        await user.press("comma")
        assert "[b]\\x1b字 (vec2)" in user.text("#mesh")
