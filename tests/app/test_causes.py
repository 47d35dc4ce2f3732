import pytest

from fixtures.demo.renderer import FAULTY_FRAME
from replayer.session.swatches import color_of
from tests.app.driving import at_both_sizes, piloted, viewing
from tests.session.captures import DEMO


@pytest.mark.parametrize(
    ("values", "format", "stored", "color"),
    [
        ((10, 20, 30, 0), "B8G8R8A8_SRGB", True, (10, 20, 30)),
        ((0.5, 2.0, -1.0), "B8G8R8A8_SRGB", False, (188, 255, 0)),
        ((0.2,), "R8G8B8A8_UNORM", False, (51, 0, 0)),
        ((0.2, 0, 0, 1), "D32_SFLOAT", True, (51, 51, 51)),
    ],
)
def test_a_swatch_has_the_colour_that_a_screen_would_show(values, format, stored, color):
    assert color_of(values, format, stored=stored) == color


@at_both_sizes
@piloted
async def test_the_history_names_what_stopped_each_fragment(halves, size):
    async with viewing(halves, size, view="history") as user:
        assert "Click a pixel" in user.text("#history")
        await user.press("@")
        await user.answer("5, 5")
        for shown in ("✓ cleared", "✓ written", "✗ depth_test", "depth 0.5 fails LESS against 0.25"):
            assert shown in user.text("#history")
        user.matches_snapshot("history")


@piloted
async def test_an_entry_leads_to_its_event_and_the_later_entries_stay(halves):
    async with viewing(halves) as user:
        await user.go("history", pixel=(5, 5))
        await user.press("up", "enter")
        assert (user.selection.event, "✗ depth_test" in user.text("#history")) == (3, True)
        assert "253 0 0 255" in user.text("#entry")
        await user.press("backspace")
        assert user.selection.event == 4


@piloted
async def test_a_pixel_outside_the_image_is_refused_in_place(halves):
    async with viewing(halves) as user:
        await user.go("history", pixel=(40, 0))
        assert "there is no pixel 40, 0" in user.text("#history")
        await user.press("t", "r", "w")
        assert user.shell.view.NAME == "history"


@piloted
async def test_a_dark_pixel_is_followed_through_what_it_read_to_the_shader_that_made_a_nan():
    async with viewing(DEMO, (200, 50), view="history", frame=FAULTY_FRAME, event=27) as user:
        await user.go(pixel=(112, 212))
        await user.press("r", "end")
        assert "NaN" in user.text("#reads")
        await user.press("enter")
        assert "History of 112, 212 in normal" in user.text("#history")
        assert "red ball" in user.text("#history")
        await user.press("backspace")
        assert (user.app.focused.id, user.app.focused.item.name) == ("reads", "normal")
        await user.press(">", "t", "N")
        assert (user.selection.event, "sqrt" in user.text("#trace")) == (16, True)


@at_both_sizes
@piloted
async def test_the_funnel_counts_what_each_stage_lost(halves, size):
    async with viewing(halves, size, view="why") as user:
        lines = [line.strip("┃ ").split() for line in user.text("#funnel").splitlines()]
        counts = {words[0]: words[1] for words in lines if words}
        assert [counts[name] for name in ("fragments", "scissor", "depth_test", "written")] == [
            "800",
            "-400",
            "-200",
            "200",
        ]
        assert "✓ visible" in user.text("#why")
        user.matches_snapshot("why")
        await user.go(event=1)
        assert "go to a draw" in " ".join(user.text("#why").replace("┃", " ").split())


@piloted
async def test_a_verdict_leads_to_a_pixel_that_shows_it():
    async with viewing(DEMO, view="why", frame=FAULTY_FRAME, event=8) as user:
        assert "✗ culled" in user.text("#why")
        await user.press("H")
        assert "a back face" in user.text("#history")
