import threading
from functools import partial
from typing import ClassVar

import msgpack
import pytest
from rich.cells import cell_len

import replayer
from fixtures.scenes.common import FULL_SCREEN, PUSHED_COLOR, cover
from tests.app.driving import at_both_sizes, piloted, viewing
from tests.session.captures import record
from tui.app.keys import declared, key
from tui.app.shell.commands import commands_of
from tui.app.view import View
from tui.app.widgets import Column, Table
from vkcapture.api import kit
from vkcapture.schema.enums import Format


class Probe(View):
    NAME = "probe"
    ABOUT = "Remembers what it was asked to show"
    BINDINGS: ClassVar = [key("y", "count", "Count the sheep", "Sheep")]

    def __init__(self, shell):
        super().__init__(shell)
        self.shown, self.sheep, self.table = [], 0, Table()

    def compose(self):
        yield self.table

    def show(self, selection):
        self.shown.append((selection.event, self.payload))

    def action_count(self):
        self.sheep += 1


@piloted
async def test_a_view_hears_only_while_in_sight_and_only_of_what_it_follows(halves):
    async with viewing(halves, view=Probe) as user:
        await user.go(pixel=(1, 1))
        await user.press("1", "p", "G", "1", "enter")
        await user.go("probe", "errand")
        await user.press("n")
        assert user.shell.view.shown == [(4, None), (1, "errand"), (3, None)]


@piloted
async def test_back_and_forward_restore_the_selection_the_view_and_its_payload(halves):
    async with viewing(halves, view=Probe) as user:
        await user.go("probe", "errand", target="depth", level=0)
        first = user.selection
        await user.go("calls", frame=1, event=2, target="color0")
        second = user.selection
        assert (second.frame, second.event, second.level) == (1, 2, None)
        await user.press("<")
        assert (user.selection, user.shell.view.shown[-1]) == (first, (4, "errand"))
        await user.press(">", ">")
        assert (user.selection, user.shell.view.NAME) == (second, "calls")


@piloted
async def test_only_the_newest_job_of_a_lane_is_answered_and_other_lanes_go_on(halves):
    async with viewing(halves, view=Probe) as user:
        view, gate, ran, answers = user.shell.view, threading.Event(), [], []
        view.ask(lambda _: gate.wait(), answers.append)
        view.ask(lambda _: "other", answers.append, lane="other")
        view.ask(lambda _: ran.append("superseded"), answers.append)
        view.ask(lambda _: "newest", answers.append)
        gate.set()
        await user.settle()
        assert (answers, ran) == (["other", "newest"], [])


@piloted
async def test_a_fault_in_a_job_is_shown_in_place_until_the_next_answer(halves):
    async with viewing(halves, view=Probe) as user:
        user.shell.view.ask(lambda _: 1 // 0, id)
        await user.settle()
        assert "ZeroDivisionError" in user.text("#probe")
        user.shell.view.ask(lambda _: 1, id)
        await user.settle()
        assert "ZeroDivisionError" not in user.text("#probe")


@piloted
async def test_another_session_is_marked_and_shown_by_the_views(halves):
    async with viewing(halves, view="why") as user:
        original = user.shell.worker.original
        user.shell.use_session(original.edited(replayer.SwitchOff("draw", 4)), "my change")
        await user.settle()
        assert ("my change" in user.text("Header"), "no_vertices" in user.text("#why")) == (True, True)
        user.shell.use_session(original)
        await user.settle()
        assert ("my change" in user.text("Header"), "no_vertices" in user.text("#why")) == (False, False)


@piloted
async def test_a_declared_key_is_in_the_footer_the_help_and_the_palette(halves):
    async with viewing(halves, view=Probe) as user:
        probe = user.shell.view
        await user.click_on("Sheep")
        await user.press("?")
        assert "Count the sheep" in user.text()
        await user.press("escape", "1", ":", *"sheep")
        await user.until(lambda: "Probe: Count the sheep" in user.text())
        await user.press("enter")
        await user.until(lambda: probe.sheep == 2)
        assert user.shell.view is probe


@piloted
async def test_every_command_has_an_action_and_no_view_hides_a_key_that_works_everywhere(halves):
    async with viewing(halves) as user:
        for command in commands_of(user.shell):
            owner = user.app if command.action.startswith("app.") else command.owner
            assert hasattr(owner, f"action_{command.action.removeprefix('app.').partition('(')[0]}"), command
        everywhere = [*declared(user.shell), *(each for view in user.shell.views.values() for each in view.ANYWHERE)]
        taken = [name for each in everywhere for name in each.key.split(",")] + list("1234567890")
        assert len(taken) == len(set(taken))
        for part in user.shell.query("View, View *"):
            assert not {name for each in declared(part) for name in each.key.split(",")} & set(taken), part


@at_both_sizes
@piloted
async def test_the_picture_stays_beside_the_chosen_view_if_there_is_room(halves, size):
    async with viewing(halves, size) as user:
        await user.click_on("Why")
        assert (user.shell.view.NAME, user.shell.picture.display) == ("why", size[0] == 200)
        user.matches_snapshot("tabs", "Tabs")
        await user.press("z")
        assert user.shell.view.outer_size.width == size[0]
        await user.press("z", "V")
        assert (user.shell.view.NAME, user.shell.events.display) == ("history", True)


@piloted
async def test_the_light_theme_changes_text_that_was_already_drawn(halves):
    def colors():
        styles = (each.style for strip in user._strips("EventTree") for each in strip if "Draw" in each.text)
        return [sum(style.color.triplet) > sum(style.bgcolor.triplet) for style in styles]

    async with viewing(halves) as user:
        assert colors() == [True, True]
        await user.press("ctrl+t")
        assert colors() == [False, False]


@piloted
async def test_without_colour_the_cursor_still_stands_out(halves, monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with viewing(halves) as user:
        marked = [strip.text for strip in user._strips("EventTree") if any(each.style.reverse for each in strip)]
        assert [line.split()[:2] for line in marked] == [["┃4", "Draw"]]


@piloted
async def test_a_table_makes_text_only_of_the_rows_near_sight(halves):
    async with viewing(halves, view=Probe) as user:
        asked = set()

        def cells(row):
            asked.add(row)
            return [str(row), "wide " * 20 + "end"]

        user.shell.view.table.show(range(10**7), cells, [Column("number", right=True), "words"])
        await user.press("pagedown", "end")
        assert ("9999999" in user.text("#probe"), "number" in user.text("#probe"), len(asked) < 300) == (True,) * 3
        await user.press(*["right"] * 9)
        assert "wide end" in user.text("#probe")


HOSTILE = "[/x]\x1b[2J猫\udcff"


def _hostile(gpu):
    image = kit.Image(gpu, Format.R8G8B8A8_UNORM, (8, 8), HOSTILE)
    canvas = kit.Pass(gpu, [kit.Attachment(image, (0, 0, 0, 1))], name=HOSTILE)
    pipeline = kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, PUSHED_COLOR, name=HOSTILE)
    with kit.Commands(gpu) as commands, commands.render(canvas), commands.label(HOSTILE):
        cover(commands, pipeline, (1, 0, 0, 1))


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    path = tmp_path_factory.mktemp("hostile") / "[red]\udcff.vkcap"
    with pytest.MonkeyPatch.context() as patch:
        # The layer stores a name's bytes as they are, UTF-8 or not.
        patch.setattr(msgpack, "Packer", partial(msgpack.Packer, unicode_errors="surrogateescape"))
        record(path, _hostile)
    return path


@at_both_sizes
@piloted
async def test_names_from_a_capture_are_text_in_every_view(hostile, size):
    async with viewing(hostile, size) as user:
        naming = set()
        for name in user.shell.views:
            await user.go(name, pixel=(1, 1))
            screen = user.text()
            assert screen.replace("\n", "").isprintable(), name
            assert {cell_len(line) for line in screen.splitlines()} == {size[0]}, name
            assert "internal error" not in screen
            if "[/x]\\x1b[2J猫\ufffd" in user.text(f"#{name}"):
                naming.add(name)
        assert naming >= {"picture", "state", "history", "resources"}
