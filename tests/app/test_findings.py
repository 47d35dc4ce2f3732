from tests.app.driving import at_both_sizes, piloted, viewing
from tests.checks.test_command import faulty  # noqa: F401


@at_both_sizes
@piloted
async def test_a_finding_marks_its_event_and_leads_to_it(faulty, size):  # noqa: F811
    async with viewing(faulty, size, frame=3) as user:
        assert "✗" not in user.text("EventTree")
        await user.press("C")
        assert "2 errors" in user.text("#findings") and "✗" in user.text("EventTree")
        user.matches_snapshot("findings")
        await user.press("enter")
        assert user.selection.frame == 1
        assert f"{user.selection.event}✗ CopyImageToBuffer" in " ".join(user.text("EventTree").split())
        await user.press("o")
        assert f"{user.selection.event} ▾ BeginRenderPass" in " ".join(user.text("EventTree").split())


@piloted
async def test_a_finding_leads_to_its_pixel_and_its_invocation(faulty):  # noqa: F811
    async with viewing(faulty, view="findings", frame=3) as user:
        await user.press("H")
        assert (user.shell.view.NAME, user.selection.pixel[0] >= 20) == ("history", True)
        await user.press("C", "down", "t")
        assert "(3, 0, 0)" in user.text("#trace")


@piloted
async def test_rules_can_be_hidden_and_shown_again(faulty):  # noqa: F811
    async with viewing(faulty, view="findings", frame=3) as user:
        await user.press("f", "i", "i")
        assert "All findings are hidden" in user.text("#findings") and "✗" not in user.text("EventTree")
        await user.press("I")
        assert "undefined-load" in user.text("#findings")
