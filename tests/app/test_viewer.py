import threading

from replayer.device.device import Device
from tests.app.driving import at_both_sizes, piloted, viewing
from tests.session.captures import DEMO, ending_early, record, record_halves, with_omission
from vkcapture.api import kit

BLUE, GREEN, WHITE = (0, 0, 255), (0, 255, 0), (255, 255, 255)


def red(frame):
    return (256 - frame, 0, 0)


@at_both_sizes
@piloted
async def test_the_demo_opens_on_its_last_draw_with_the_picture_in_sight(size):
    async with viewing(DEMO, size) as user:
        for shown in ("frame 10 of 10", "Subpass 2", "cyan bubble", "color0", "depth", "Quit"):
            assert shown in user.text()
        assert len(user.colors()) > 100
        assert user.shell.views["state"].display == (size[0] == 200)


@piloted
async def test_the_picture_and_the_state_follow_the_selected_event(halves):
    async with viewing(halves, (200, 50)) as user:
        assert (user.colors(), "width 40, height 10" in user.text()) == ({red(3), GREEN, BLUE}, True)
        await user.press("p")
        assert (user.colors(), "width 20, height 20" in user.text()) == ({red(3), BLUE}, True)
        await user.press("home")
        assert (user.colors(), "After event 1 of frame 3" in user.text()) == ({BLUE}, True)
        await user.press("down", "down")
        assert user.colors() == {red(3), BLUE}, "a label stands for all that it holds"


@piloted
async def test_another_frame_keeps_the_event_and_the_attachment(halves):
    async with viewing(halves) as user:
        await user.press("p", "left_square_bracket")
        assert user.colors() == {red(2), BLUE}
        await user.press("a", "right_square_bracket")
        assert (user.colors(), "D32_SFLOAT" in user.text()) == ({(64, 64, 64), WHITE}, True)


@piloted
async def test_the_mouse_chooses_frames_events_and_attachments(halves):
    async with viewing(halves) as user:
        for text in (" 2 [3]", "BeginRender", "depth"):
            await user.click_on(text)
        assert ("After event 1 of frame 2" in user.text(), user.colors()) == (True, {WHITE})


@piloted
async def test_a_pass_folds_and_opens_again_for_a_draw_in_it(halves):
    async with viewing(halves) as user:
        await user.press("home", "left")
        assert "Subpass 0" not in user.text()
        await user.press("n")
        assert "Subpass 0" in user.text()
        assert "After event 3" in user.text()


@piloted
async def test_zoom_all_state_and_help_come_and_go(halves):
    async with viewing(halves, (200, 50)) as user:
        for key, back, text in (("z", "escape", "Events"), ("s", "s", "geometry_shader"), ("?", "escape", "Keys")):
            before = text in user.text()
            await user.press(key)
            assert (text in user.text()) != before
            await user.press(back)
            assert (text in user.text()) == before


@piloted
async def test_an_omission_marks_the_results_after_it_and_is_named(halves, tmp_path):
    async with viewing(with_omission(halves, tmp_path / "sparse.vkcap", 2), (200, 50)) as user:
        assert "incomplete: 1 omission" in user.text()
        assert "frame 2, event 9: vkQueueBindSparse" in user.text()
        await user.press("!")
        assert "frame 2, event 9  vkQueueBindSparse" in user.text()
        await user.press("escape")
        await user.press("left_square_bracket")
        assert ("incomplete" in user.text(), " 9!" in user.text()) == (False, True)


@piloted
async def test_the_frame_that_a_file_ends_in_can_be_browsed(halves, tmp_path):
    async with viewing(ending_early(halves, tmp_path / "crashed.vkcap", 3), (200, 50)) as user:
        assert "The file ends early" in user.text()
        await user.press("right_square_bracket")
        assert ("unfinished" in user.text(), red(3) in user.colors()) == (True, True)


@piloted
async def test_keys_work_during_a_replay_and_a_newer_request_cancels_it(tmp_path, monkeypatch):
    started, go, executed, execute = threading.Event(), threading.Event(), [], Device.execute

    def held(device, work, event):
        started.set()
        go.wait()
        executed.append(type(work.operation).__name__)
        execute(device, work, event)

    monkeypatch.setattr(Device, "execute", held)
    async with viewing(record_halves(tmp_path / "long.vkcap", 50), settle=False) as user:
        await user.until(started.is_set)
        await user.pilot.press("g", "2", "enter")
        await user.pilot.pause()
        go.set()
        await user.settle()
        assert red(2) in user.colors()
        assert executed.count("Present") == 1


def _thousands(gpu):
    with kit.Commands(gpu) as commands:
        for _ in range(5000):
            commands.barrier()
    for _ in range(1999):
        gpu.api.vkQueueSubmit(gpu.queue, [{}])


@piloted
async def test_thousands_of_frames_and_events_can_be_crossed(tmp_path):
    record(tmp_path / "many.vkcap", _thousands)
    async with viewing(tmp_path / "many.vkcap") as user:
        assert "frame 2000 of 2000" in user.text()
        assert "no image" in user.text()
        await user.press("g", "7", "escape", "g", "1", "9", "backspace", "enter")
        assert "After event 5001 of frame 1" in user.text()
        await user.press("home", "down")
        assert "After event 2 of frame 1" in user.text()
