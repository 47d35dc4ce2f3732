# ruff: noqa: F811
from tests.app.driving import at_both_sizes, piloted, viewing
from tests.debug.traced import SHADE, traced_capture, traced_numbers  # noqa: F401
from tui.app.shaders.messages import MessagesView
from tui.app.shaders.view import ShadersView
from tui.app.trace.view import TraceView


def marked_line(user):
    return int(user.text("#trace").partition("▶")[2].split()[0])


@at_both_sizes
@piloted
async def test_shaders_show_source_constants_disassembly_and_other_stages(
    traced_capture, traced_numbers, size, tmp_path
):
    async with viewing(traced_capture, size, view=ShadersView, event=traced_numbers["lines"]) as user:
        await user.press("f")
        await user.answer("SQRT")
        assert "float root = sqrt(" in user.text("#shaders")
        assert "int ROUNDS = 2 (specialized" in user.text("#shaders")
        # The title has the module's hash, which depends on the compiler.
        user.matches_snapshot("shaders", "#shaders Code")
        await user.press("o")
        await user.answer(str(tmp_path / "saved.frag"))
        assert (tmp_path / "saved.frag").read_text() == SHADE
        await user.press("d")
        assert "OpEntryPoint Fragment" in user.text("#shaders")
        await user.click_on("vertex [")
        assert "OpEntryPoint Vertex" in user.text("#shaders")
        await user.press("t")
        assert "vertex 0, instance 0" in user.text("#trace")
        await user.go("shaders", event=1)
        assert "runs no shader" in user.text("#shaders")


@at_both_sizes
@piloted
async def test_the_stepper_moves_by_lines_and_calls_and_marks_changes(traced_capture, traced_numbers, size):
    async with viewing(traced_capture, size, view=TraceView, event=traced_numbers["lines"]) as user:
        await user.go(pixel=(4, 7))
        await user.press("l", "l", "l", "l")
        assert "* sum = 6.0" in user.text("#details")
        await user.press("h", "I")
        assert "in halved" in user.text("#where") and marked_line(user) == 10
        await user.press("u")
        assert "in main" in user.text("#where") and marked_line(user) == 16
        await user.press("down", "down", "down", "down", "enter")
        assert marked_line(user) == 20
        await user.press("N")
        assert marked_line(user) == 19 and "Sqrt" in user.text("#details")
        # Written by hand, so that its steps do not depend on the compiler.
        await user.go(event=traced_numbers["scoped"])
        user.matches_snapshot("trace")


@piloted
async def test_a_read_leads_to_its_texel_and_back_to_the_same_step(traced_capture, traced_numbers):
    async with viewing(traced_capture, (200, 50), view=TraceView, event=traced_numbers["lookups"]) as user:
        await user.go(pixel=(1, 0))
        await user.press("r", "r", "r")
        where = user.text("#where")
        await user.press("H")
        assert (user.shell.view.NAME, user.selection.pixel, user.selection.layer) == ("history", (5, 6), 3)
        await user.press("backspace")
        assert user.text("#where") == where


@piloted
async def test_another_invocation_is_chosen_by_typing_or_by_going_round(traced_capture, traced_numbers):
    async with viewing(traced_capture, view=TraceView, event=traced_numbers["layers"]) as user:
        await user.press("t")
        await user.answer("pixel 99 1")
        assert "never ran" in user.text("#trace")
        await user.press("t")
        await user.answer("pixel 2, 1 fragment 1")
        await user.press("f")
        assert "fragment 2" in user.text("#trace") and "3 of 3" in user.text("#trace")
        user.shell.select(pixel=(5, 5))
        await user.settle()
        assert "pixel (5, 5)" in user.text("#trace")
        await user.press("t")
        await user.answer("corner 3")
        assert "before numbers comes one of" in user.text()


@at_both_sizes
@piloted
async def test_messages_are_grouped_by_event_and_lead_to_their_trace(traced_capture, traced_numbers, size):
    async with viewing(traced_capture, size, view=MessagesView, event=traced_numbers["lines"]) as user:
        user.matches_snapshot("messages")
        await user.press("down", "enter")
        assert "pixel (4, 2)" in user.text("#trace")
        assert user.selection.event == traced_numbers["lines"]
