import shlex
import sys

import pytest

import replayer
from tests.app.driving import at_both_sizes, piloted, viewing
from tests.support.posters import ALL_GREEN, FRAGMENT, record_poster

RED, GREEN, BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
_EDITOR = "import shutil, sys; shutil.copy(sys.argv[2], sys.argv[1] + '.seen'); shutil.copy(sys.argv[1], sys.argv[2])"


@pytest.fixture(scope="module")
def poster(tmp_path_factory):
    return record_poster(tmp_path_factory.mktemp("poster") / "poster.vkcap", tints=[(1, 0, 0, 1)] * 2)


@pytest.fixture
def typed(tmp_path, monkeypatch):
    """What the editor will save. Beside it, the editor leaves what it was shown."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.delenv("VISUAL", raising=False)
    monkeypatch.setenv("EDITOR", shlex.join([sys.executable, "-c", _EDITOR, str(tmp_path / "typed")]))
    return tmp_path / "typed"


def left_half(user):
    return tuple(user.shell.worker.session.frame(user.selection.frame).output()[0, 0, :3])


@at_both_sizes
@piloted
async def test_switches_are_listed_and_undone(poster, size):
    async with viewing(poster, size, view="edits", event=3) as user:
        await user.press("c", "x")
        assert left_half(user) == RED and "2 edits" in user.text()
        await user.press("u", "d")
        assert [each.what for each in user.shell.worker.session.edits] == ["culling", "depth_test"]
        await user.go(event=1)
        user.matches_snapshot("edits")
        await user.press("end", "delete")
        assert [each.what for each in user.shell.worker.session.edits] == ["culling"]
        await user.press("U")
        assert "No edits are in force" in user.text() and "1 edit" not in user.text()


@piloted
async def test_a_switch_works_from_any_view_and_quick_keys_are_all_taken(poster):
    async with viewing(poster, event=2) as user:
        await user.pilot.press("x", "x", "x")
        await user.settle()
        assert user.shell.worker.session.edits == (replayer.SwitchOff("draw", 2, 2),) and left_half(user) == BLUE


@piloted
async def test_a_compile_error_is_shown_and_the_text_is_kept_for_another_try(poster, typed):
    broken = ALL_GREEN.replace("result =", "reslut =")
    async with viewing(poster, event=2) as user:
        typed.write_text(broken)
        await user.press("e")
        assert typed.with_suffix(".seen").read_text() == FRAGMENT
        assert "'reslut'" in user.text("#trouble") and left_half(user) == RED
        typed.write_text(ALL_GREEN)
        await user.press("e")
        assert typed.with_suffix(".seen").read_text() == broken
        assert "reslut" not in user.text() and left_half(user) == GREEN
        await user.press("[")
        assert left_half(user) == RED
        await user.press("f")
        assert left_half(user) == GREEN


@piloted
async def test_an_editor_that_cannot_run_is_named(poster, typed, monkeypatch):
    monkeypatch.setenv("EDITOR", "no-such-editor")
    async with viewing(poster, event=2) as user:
        await user.press("e")
        assert "no-such-editor" in user.text("#trouble") and not user.shell.worker.session.edits


@piloted
async def test_a_shader_is_replaced_with_a_file(poster, typed):
    typed.write_text(ALL_GREEN)
    typed.with_name("bad.frag").write_text("nonsense")
    async with viewing(poster, view="edits", event=2) as user:
        await user.press("r")
        await user.answer(str(typed.with_name("bad.frag")))
        assert "cannot compile" in user.text("#trouble")
        await user.press("r")
        await user.answer(str(typed))
        assert left_half(user) == GREEN and "replaced" in user.text()


@piloted
async def test_poison_is_switched_from_any_view_and_marked(poster):
    async with viewing(poster, event=2) as user:
        await user.press("P")
        assert user.shell.worker.session.edits == (replayer.Poison(),) and "poisoned" in user.text()
        await user.press("P")
        assert not user.shell.worker.session.edits and "poisoned" not in user.text()
