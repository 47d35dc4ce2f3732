import numpy as np
import pytest
from PIL import Image

from tests.app.driving import at_both_sizes, piloted, viewing
from tests.session.gallery import record_gallery
from tui.app.image.canvas import Canvas
from tui.app.image.scene import Scene
from tui.app.image.viewport import Viewport

RED, GREEN, BLUE, BLACK = (253, 0, 0), (0, 255, 0), (0, 0, 255), (0, 0, 0)


@pytest.fixture(scope="module")
def gallery(tmp_path_factory):
    return record_gallery(tmp_path_factory.mktemp("gallery") / "gallery.vkcap")


def _frame(user):
    return user.shell.worker.session.frame(1)


def _drawn(scene, screen, **place):
    return scene.draw(Viewport(scene.size, screen, **place), (9, 9, 9), 2)


def test_enlarging_repeats_texels_and_shrinking_averages_them():
    pixels = np.random.default_rng(0).integers(0, 256, (8, 8, 3), np.uint8)
    enlarged = _drawn(Scene(pixels), (12, 12), zoom=4, center=(3, 4.5))
    assert np.array_equal(enlarged, pixels.repeat(4, axis=0).repeat(4, axis=1)[12:24, 6:18])
    assert np.abs(_drawn(Scene(pixels), (2, 2)) - pixels.reshape(2, 4, 2, 4, 3).mean(axis=(1, 3))).max() <= 1


@pytest.mark.parametrize("texel", [(0, 0), (333, 500), (1279, 719)])
def test_a_single_mark_survives_shrinking_at_the_place_of_its_texel(texel):
    marks = np.zeros((720, 1280, 4), np.uint8)
    marks[100:200] = (0, 255, 0, 255)
    marks[texel[::-1]] = (255, 0, 0, 255)
    scene = Scene(np.zeros((720, 1280, 3), np.uint8), marks)
    ((y, x),) = np.argwhere(_drawn(scene, (64, 36))[..., 0] == 255)
    assert (x, y) == (texel[0] // 20, texel[1] // 20)


def test_of_two_marks_in_one_pixel_the_rarer_shows_unless_the_other_is_foremost():
    marks = np.uint8([[(*RED, 255), (*RED, 255)], [(*RED, 255), (*BLUE, 255)]])
    for foremost, shown in ((None, BLUE), (RED, RED)):
        assert tuple(_drawn(Scene(np.zeros_like(marks), marks, foremost=foremost), (1, 1))[0, 0]) == shown


def test_what_is_transparent_lies_over_a_checker_board():
    assert _drawn(Scene(np.zeros((1, 1, 4), np.uint8)), (4, 4))[0, :, 0].tolist() == [102, 102, 153, 153]


def test_zooming_keeps_the_texel_in_its_place_and_ends_at_the_whole_picture():
    viewport = whole = Viewport((1280, 720), (64, 36))
    for _ in range(6):
        viewport = viewport.zoomed(1, (400, 300))
    assert viewport.scale == 2 and np.abs(np.subtract(viewport.pixel_of((400, 300)), (20, 15))).max() <= 2
    for _ in range(9):
        viewport = viewport.zoomed(-1, (400, 300))
    assert (viewport.scale, viewport.origin) == (whole.scale, whole.origin)


@at_both_sizes
@piloted
async def test_a_multisampled_attachment_shows_its_values_and_its_histogram(gallery, size):
    async with viewing(gallery, size, view="picture") as user:
        await user.press("right", "h")
        assert "R 0.5 G 0 B 0 A 1" in user.text()
        assert r"four [b]samples\x1b" in user.text()
        user.matches_snapshot("picture")


@piloted
async def test_the_cursor_follows_keys_clicks_and_the_prompt_and_sets_the_pixel(halves):
    async with viewing(halves, view="picture") as user:
        await user.press("@")
        await user.answer("19, 3")
        assert (user.selection.pixel, "stored 253 0 0 255" in user.text()) == ((19, 3), True)
        await user.press("right", "shift+down")
        assert (user.selection.pixel, "R 0 G 1 B 0 A 1" in user.text()) == ((20, 4), True)
        left, top = user.app.screen.query_one("#picture Canvas").viewport.origin
        await user.click("#picture Canvas", (left + 39, (top + 19) // 2))
        assert (user.selection.pixel[0], "A 0.2" in user.text()) == (39, True)
        await user.press("right", "@")
        await user.answer("nan 2")
        assert (user.selection.pixel[0], "is not an x and a y" in user.text()) == (39, True)


@piloted
async def test_close_up_each_texel_holds_its_values_and_a_drag_pans(halves):
    async with viewing(halves, view="picture") as user:
        await user.go("picture", pixel=(20, 5))
        await user.press(*"+++++")
        canvas = user.app.screen.query_one("#picture Canvas", Canvas)
        assert "R 253" in user.text("#picture") and "G 255" in user.text("#picture")
        x, y = canvas.viewport.origin
        await user.pilot.mouse_down(canvas, (40, 4))
        await user.pilot.hover(canvas, (2, 5))
        await user.pilot.mouse_up(canvas, (2, 5))
        assert (canvas.viewport.origin, user.selection.pixel) == ((x - 38, y + 2), (20, 5))
        assert "R 253" not in user.text("#picture")


@piloted
async def test_channels_and_range_are_kept_for_each_target(halves):
    async with viewing(halves, view="picture") as user:
        await user.press("c")
        assert user.colors() == {(253, 253, 253), BLACK}
        await user.press("a", "r")
        await user.answer("0.5 1")
        assert (user.colors(), "0.5 to 1" in user.text()) == ({BLACK, (255, 255, 255)}, True)
        await user.press("R", "R")
        assert (85, 85, 85) in user.colors(), "0.5 lies a third of the way from 0.25 to 1"
        await user.press("A")
        assert user.colors() == {(253, 253, 253), BLACK}


@piloted
async def test_before_after_and_what_the_draw_changed(halves):
    async with viewing(halves, view="picture") as user:
        await user.press("b")
        assert (user.colors(), "Before event" in user.text()) == ({RED, BLUE}, True)
        await user.click_on("before")
        await user.press("d")
        assert {color for color in user.colors() if max(color) > 30} == {GREEN}
        assert "changed (200)" in user.text()


@piloted
async def test_an_overlay_has_a_legend_and_is_named_at_the_cursor(halves):
    async with viewing(halves, view="picture") as user:
        await user.go("picture", pixel=(1, 1))
        await user.press(*"yyyy")
        assert "passed (200)" in user.text() and "failed (200)" in user.text()
        assert "failed stored 253" in user.text()
        await user.go("picture", event=1)
        assert "draw" in user.text("#legend") and BLUE in user.colors()


@piloted
async def test_textures_levels_faces_and_samples_can_be_stepped_through(gallery):
    async with viewing(gallery, view="picture") as user:
        await user.press("i", "i")
        assert (user.colors(), "sample 1 of 4" in user.text()) == ({BLACK}, True)
        await user.press("a", "a", "a", "@")
        await user.answer("3 2")
        await user.press("m", "L")
        assert "level 1 of 2" in user.text() and "face 5 (-Z) of 6" in user.text()
        assert (user.selection.pixel, "stored 93 94 95 96" in user.text()) == ((1, 1), True)
        await user.press("w")
        assert _frame(user).event(user.selection.event).command == "vkCmdCopyBufferToImage"


@piloted
async def test_any_resource_can_be_shown_and_a_layer_that_it_lacks_gives_the_last(gallery):
    async with viewing(gallery, view="picture") as user:
        ids = {each.name: each.id for each in _frame(user).resources}
        await user.go("picture", target=ids["volume"], level=1, layer=3, pixel=(0, 0))
        assert "slice 1 of 2" in user.text() and "R 104" in user.text()
        await user.go("picture", target=ids["z"])
        await user.press("a")
        assert "S 7" in user.text()
        await user.go("picture", target=ids["ramp"], pixel=(7, 0))
        assert "R nan" in user.text()


@piloted
async def test_saving_asks_before_it_replaces_a_file(halves, tmp_path):
    (path := tmp_path / "out.png").write_text("mine")
    async with viewing(halves, view="picture") as user:
        for reply in "ny":
            assert path.read_text() == "mine"
            await user.press("o")
            await user.answer(str(path))
            await user.answer(reply)
        with Image.open(path) as png:
            assert png.getpixel((39, 19)) == (*BLUE, 255)
        await user.press("o")
        await user.answer(str(tmp_path / "out.gif"))
        assert "Not saved" in user.text()
