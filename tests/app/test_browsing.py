import json

import pytest

import replayer
from tests.app.driving import at_both_sizes, piloted, viewing
from tests.session.captures import DEMO
from tui import cli


@pytest.fixture(scope="module")
def demo():
    with replayer.open(DEMO) as session:
        yield session.frame(1)


def titles(nodes):
    return [node.title for node in nodes]


def test_a_draw_is_found_by_its_labels_command_pipeline_and_targets(demo):
    def labels(text):
        return [demo.event(demo.event(node.event).parent).label for node in demo.find(text, ["draw"])]

    assert labels("CONE") == labels("cone vkCmdDrawIndexed") == labels("albedo cone") == ["green cone", "teal cone"]
    assert labels("glass") == ["rose bubble", "cyan bubble"]
    assert labels("cone glass") == labels("deferred") == []


def test_what_is_found_may_come_with_all_that_holds_it(demo):
    assert titles(demo.find("rose")) == ["rose bubble", "DrawIndexed"]
    assert titles(demo.find("rose", holders=True)) == ["BeginRenderPass", "Subpass 2", "rose bubble", "DrawIndexed"]
    assert demo.find() == demo.find(holders=True) == demo.outline


def test_an_unknown_kind_is_refused_with_the_known_ones(demo):
    with pytest.raises(replayer.UsageError, match="no kind 'draws': the kinds are draw, dispatch"):
        demo.find(kinds=["draws"])


def test_the_command_lists_only_the_events_that_match(capsys):
    def events(*options):
        assert cli.run(["events", str(DEMO), "--frame", "1", *options]) == 0
        return capsys.readouterr().out

    found = json.loads(events("--find", "lights", "--kind", "dispatch", "--kind", "barrier", "--json"))
    assert [(each["kind"], each["pipeline_name"]) for each in found] == [("dispatch", "lights"), ("barrier", "")]
    assert "[gbuffer] → albedo, normal, depth" in events("--find", "floor")
    assert "no event matches" in events("--find", "unicorn")


@at_both_sizes
@piloted
async def test_a_search_narrows_the_tree_as_it_is_typed_and_selects_what_it_finds(halves, size):
    async with viewing(halves, size) as user:
        user.matches_snapshot("events", "EventTree")
        await user.press("/", *"lef")
        assert ("2 found" in user.text(), user.text("EventTree").count("Draw"), user.selection.event) == (True, 1, 4)
        await user.press("enter", "n")
        assert user.selection.event == 3, "the other draw is hidden"
        await user.press("escape", "n")
        assert user.selection.event == 4


@piloted
async def test_a_cancelled_search_changes_nothing_and_its_letters_are_no_commands(halves):
    async with viewing(halves) as user:
        before = user.text()
        await user.press("/", *"qp2[", "home", "delete", "right", "x")
        assert ("Find px2[" in user.text(), "0 found" in user.text()) == (True, True)
        await user.press("escape")
        assert user.text() == before


@piloted
async def test_a_filter_keeps_one_kind_until_a_jump_leads_to_another(halves):
    async with viewing(halves) as user:
        await user.press("f")
        assert ("Present" in user.text("EventTree"), user.text("EventTree").count("Draw")) == (False, 2)
        await user.press("G", *"99", "enter")
        assert "Present" in user.text("EventTree")


@at_both_sizes
@piloted
async def test_the_calls_behind_a_draw_are_its_binds_and_its_own(halves, size):
    async with viewing(halves, size, view="calls") as user:
        for shown in ("vkCmdBindPipeline", "vkCmdPushConstants", "vkCmdDraw", "vertexCount 3"):
            assert shown in user.text("#calls")
        user.matches_snapshot("calls")
        await user.press("end", "left", "enter")
        assert "vertexCount" not in user.text("#calls")
