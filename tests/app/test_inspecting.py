from tests.app.driving import at_both_sizes, piloted, viewing
from tests.session.inspected import two_passes  # noqa: F401

# ruff: noqa: F811


@at_both_sizes
@piloted
async def test_the_state_view_marks_changes_and_names_the_call(two_passes, size):
    async with viewing(two_passes, size, view="state", frame=2, event=3) as user:
        await user.click_on("RS*")
        await user.click_on("front_face*")
        assert "vkCmdSetFrontFace, call" in user.text("#origin")
        assert "was COUNTER_CLOCKWISE at event 2" in user.text("#origin")
        user.matches_snapshot("state")
        await user.press("c")
        assert ("cull_mode*" in user.text(), "polygon_mode" in user.text()) == (True, False)


@piloted
async def test_data_is_decoded_and_more_elements_come_on_request(two_passes):
    async with viewing(two_passes, (200, 50), view="state", frame=2, event=7) as user:
        await user.click_on("FS")
        assert "1, 0.5, 0, 1" in user.text("#state")
        await user.click_on("weights", times=2)
        await user.click_on("24 more", times=2)
        assert "[20]" in user.text("#state")


@piloted
async def test_a_descriptor_leads_to_its_image_and_its_writer_and_back(two_passes):
    async with viewing(two_passes, (200, 50), view="state", frame=2, event=7) as user:
        await user.click_on("FS")
        await user.click_on("painted")
        assert r"[b]\x1b[2J色" in user.text("#origin")
        await user.press("w")
        assert user.selection.event == 4
        await user.press("backspace", "enter")
        assert (user.shell.view.NAME, user.selection.event) == ("picture", 7)
        assert user.selection.target == user.shell.worker.session.frame(2).event(4).attachments[1].image


@at_both_sizes
@piloted
async def test_the_resources_view_goes_to_the_last_writer_and_back(two_passes, size):
    async with viewing(two_passes, size, view="resources", frame=2, event=7) as user:
        await user.press("down")
        assert "resolve target" in user.text("#uses")
        user.matches_snapshot("resources")
        await user.press("w")
        assert user.selection.event == 4
        await user.press("backspace")
        assert (user.selection.event, "sampled image" in user.text("#uses")) == (7, True)


@piloted
async def test_an_unused_resource_is_found_and_leads_to_its_upload_in_an_earlier_frame(two_passes):
    async with viewing(two_passes, view="resources", frame=2, event=7) as user:
        await user.press("f")
        await user.answer("spare")
        assert "0 of" in user.text("#resources")
        await user.press("u", "w")
        assert (user.selection.frame, "copy target" in user.text("#uses")) == (1, True)


@at_both_sizes
@piloted
async def test_a_cell_of_the_grid_leads_to_its_attachment(two_passes, size):
    async with viewing(two_passes, size, view="passes", frame=2, event=2) as user:
        await user.click_on("resolve0")
        assert "AVERAGE of 0" in user.text("#cell")
        thumbnails = {each.style.bgcolor.triplet for strip in user._strips("PassGrid") for each in strip}
        assert (0, 255, 0) in thumbnails
        user.matches_snapshot("passes")
        await user.press("enter")
        assert (user.shell.view.NAME, user.selection.target, user.selection.event) == ("picture", "resolve0", 4)
        await user.press("backspace", "d")
        assert "external -> subpass 0" in user.text("#passes")
        await user.press("d", "full_stop")
        assert (user.selection.event, "Pass 2 of 2" in user.text()) == (7, True)
