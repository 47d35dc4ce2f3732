import pytest

from tests.app.driving import at_both_sizes, piloted, viewing
from tests.cli.running import COMMAND, in_terminal
from tests.support.posters import record_poster

RED, YELLOW, WHITE = (1, 0, 0, 1), (1, 1, 0, 1), (1, 1, 1, 1)


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    return record_poster(tmp_path_factory.mktemp("good") / "good.vkcap", tints=[RED] * 3)


@pytest.fixture(scope="module")
def bad(tmp_path_factory):
    changes = {"tints": [RED, YELLOW, RED], "stripes": [(2, WHITE), (12, WHITE)], "name": "[b]絵\x1b[0m"}
    return record_poster(tmp_path_factory.mktemp("bad") / "bad.vkcap", **changes)


@at_both_sizes
@piloted
async def test_another_capture_is_aligned_searched_and_explained(good, bad, size):
    async with viewing(bad, size, view="diff") as user:
        await user.press("c")
        await user.answer(str(good))
        assert "identical" in user.text("#diff")
        await user.press("F")
        await user.settle()
        assert user.selection.frame == 2 and "uniform: material.tint" in user.text("#causes")
        user.app.clear_notifications()
        await user.press("down", "up")
        user.matches_snapshot("diff")
        assert {(255, 0, 0), (255, 255, 0), (255, 0, 255)} <= user.colors("#pictures")
        await user.press("down")
        assert "only in B" in user.text("#causes")
        await user.press("enter")
        assert (user.shell.view.NAME, user.selection.event) == ("picture", 3)


@piloted
async def test_the_frame_before_is_the_default_and_any_other_can_be_chosen(bad):
    async with viewing(bad, view="diff") as user:
        assert "A: frame 2" in user.text() and "material.tint" in user.text("#causes")
        await user.press("f")
        await user.answer("3")
        assert "identical" in user.text("#diff")


@piloted
async def test_with_edits_the_default_is_the_unedited_frame(good):
    async with viewing(good, event=2) as user:
        await user.press("x")
        await user.go("diff")
        await user.settle()
        assert "unedited" in user.text("#diff") and "switched off" in user.text("#causes")


def test_the_command_opens_the_view_and_exits_with_its_finding(good, bad):
    with in_terminal([*COMMAND, "diff", good, bad, "--view"]) as terminal:
        terminal.wait_for(b"material.tint")
        terminal.type(b"q")
        assert terminal.wait_for_exit() == 1
