import numpy as np
import pytest

import replayer
from fixtures.scenes.common import ADD
from fixtures.undefined import attachments, unwritten
from fixtures.undefined.attachments import ALL, BLUE, LEFT, LESS, SIZE, one_pass, paint, painter, picture
from replayer.checks.undefined.trials import Trials
from tests.support.checking import findings_of, recorded
from vkcapture.api import kit
from vkcapture.schema.enums import AttachmentLoadOp as Load
from vkcapture.schema.enums import AttachmentStoreOp as Store
from vkcapture.schema.enums import Format, RenderingFlags

NEEDS = ("dynamicRendering", "VK_KHR_swapchain", "VK_EXT_load_store_op_none")
WHOLE, COVERED, UNCOVERED = (0, 0, 32, 16), (0, 0, 20, 16), (20, 0, 12, 16)
BEGIN, END, DRAW, COPY = "vkCmdBeginRenderPass", "vkCmdEndRenderPass", "vkCmdDraw", "vkCmdCopyImageToBuffer"

# The rule, the source's command, the consumer's, and what is affected.
CASES = {
    attachments.partly_covered: ("load", BEGIN, COPY, UNCOVERED),
    attachments.partly_covered_samples: ("load", "vkCmdBeginRendering", "vkCmdEndRendering", UNCOVERED),
    attachments.load_none: ("load", BEGIN, COPY, UNCOVERED),
    attachments.depth_test: ("load", BEGIN, DRAW, COVERED),
    attachments.never_stored: ("store", END, COPY, WHOLE),
    attachments.store_none: ("store-none", END, COPY, WHOLE),
    attachments.not_preserved: ("not-preserved", "vkCmdNextSubpass", DRAW, WHOLE),
    attachments.transition: ("transition", "vkCmdPipelineBarrier", COPY, WHOLE),
    attachments.presented: ("transition", BEGIN, "vkQueuePresentKHR", UNCOVERED),
    unwritten.aliased: ("alias", BEGIN, COPY, WHOLE),
    unwritten.counter: ("memory", None, "vkCmdDispatch", (0, 0, 1, 1)),
    unwritten.output_on_one_path: ("output", None, DRAW, UNCOVERED),
    unwritten.missing_component: ("output", None, DRAW, WHOLE),
    unwritten.no_fragment_shader: ("output", None, DRAW, WHOLE),
    unwritten.varying: ("output", None, DRAW, WHOLE),
    unwritten.push_constants: ("push-constants", None, DRAW, WHOLE),
    unwritten.blend_constants: ("dynamic-state", None, DRAW, WHOLE),
}
each_case = pytest.mark.parametrize("program", CASES, ids=lambda program: program.__name__)


def checked(tmp_path, program, **options):
    return findings_of(tmp_path / "a.vkcap", program, NEEDS, rules=["undefined"], **options)


@each_case
def test_a_fault_is_found_with_its_source_consumer_and_pixels(tmp_path, program):
    rule, source, consumer, box = CASES[program]
    (finding,) = checked(tmp_path, lambda gpu: program(gpu, True))
    assert (finding.rule, finding.severity) == (f"undefined-{rule}", "error")
    assert (finding.affected.box, finding.affected.number) == (box, box[2] * box[3])
    with replayer.open(tmp_path / "a.vkcap") as session:
        assert session.frame(finding.frame).event(finding.event).command == consumer
        assert (finding.earlier and session.frame(finding.earlier[0]).event(finding.earlier[1]).command) == source


@each_case
def test_the_corrected_twin_is_silent_and_poison_leaves_it_running(tmp_path, program):
    assert checked(tmp_path, lambda gpu: program(gpu, False)) == []
    with replayer.open(tmp_path / "a.vkcap", undefined="poison") as session:
        assert not session.frames[-1].omissions_through()


def test_a_fault_of_every_frame_is_one_finding_and_is_searched_for_once(tmp_path, monkeypatch):
    searches, start = [], Trials.__init__
    monkeypatch.setattr(Trials, "__init__", lambda *given: searches.append(start(*given)))
    (finding,) = checked(tmp_path, lambda gpu: attachments.presented(gpu, True, frames=7))
    assert (finding.count, finding.frame, finding.last_frame, len(searches)) == (7, 1, 7, 1)
    (later,) = checked(tmp_path, lambda gpu: attachments.presented(gpu, True, frames=7), first=3, last=4)
    assert (later.count, later.frame, later.event) == (2, 3, finding.event)


def test_independent_sources_are_each_named(tmp_path):
    def program(gpu):
        depth = kit.Attachment(kit.Image(gpu, Format.D32_SFLOAT, SIZE), load=Load.DONT_CARE)
        one_pass(gpu, kit.Attachment(picture(gpu), load=Load.DONT_CARE), depth, area=LEFT, **LESS)
        attachments.never_stored(gpu, True)

    assert {str(each.fix.parameters) for each in checked(tmp_path, program)} == {
        str({"attachment": 0, "loadOp": "CLEAR"}),
        str({"attachment": 1, "loadOp": "CLEAR"}),
        str({"attachment": 0, "storeOp": "STORE"}),
    }


def test_the_consumer_is_the_first_draw_that_meets_undefined_pixels(tmp_path):
    def program(gpu):
        image = picture(gpu)
        canvas = kit.Pass(gpu, [kit.Attachment(image, load=Load.DONT_CARE)])
        blending = painter(gpu, canvas, blend=ADD)
        with kit.Commands(gpu) as commands:
            with commands.render(canvas):
                for pipeline, area in ((painter(gpu, canvas), LEFT), (blending, LEFT), (blending, ALL)):
                    paint(commands, pipeline, area, (0.25,) * 4)
            commands.read(image)

    (finding,) = checked(tmp_path, program)
    assert finding.event == finding.earlier[1] + 3


def test_a_source_many_frames_back_is_found(tmp_path):
    def program(gpu):
        image = picture(gpu)
        with (
            kit.Commands(gpu) as commands,
            commands.render(kit.Pass(gpu, [kit.Attachment(image, BLUE, Store.DONT_CARE)])),
        ):
            pass
        for _ in range(3):
            attachments.never_stored(gpu, False)
        with kit.Commands(gpu) as commands:
            commands.read(image)

    (finding,) = checked(tmp_path, program)
    assert (finding.rule, finding.earlier[0], finding.frame) == ("undefined-store", 1, 5)


@pytest.mark.parametrize("shows_later", [False, True])
def test_a_drawn_image_counts_only_if_the_program_shows_nothing_else(tmp_path, shows_later):
    def program(gpu):
        canvas = kit.Pass(gpu, [kit.Attachment(picture(gpu), load=Load.DONT_CARE)])
        with kit.Commands(gpu) as commands, commands.render(canvas):
            paint(commands, painter(gpu, canvas), LEFT)
        if shows_later:
            attachments.never_stored(gpu, False)

    assert len(checked(tmp_path, program)) == (not shows_later)


def test_contents_outside_the_render_area_survive(tmp_path):
    def program(gpu):
        image = picture(gpu)
        one_pass(gpu, kit.Attachment(image, BLUE))
        canvas = kit.Pass(gpu, [kit.Attachment(image, load=Load.DONT_CARE)])
        with kit.Commands(gpu) as commands:
            with commands.render(canvas, LEFT):
                paint(commands, painter(gpu, canvas), LEFT)
            commands.read(image)

    assert checked(tmp_path, program) == []


def test_poison_shows_where_nothing_was_drawn_and_can_be_taken_back(tmp_path):
    path = recorded(tmp_path / "a.vkcap", lambda gpu: attachments.presented(gpu, True), NEEDS)
    with replayer.open(path, browsing=True) as kept:
        before = kept.frame(3).output().copy()
        with kept.edited(replayer.Poison()) as poisoned, poisoned.edited(keep=False) as again:
            late, early = poisoned.frame(3).output(), poisoned.frame(1).output()
            assert np.array_equal(late, early)
            assert np.array_equal(late[:, :20, :3], before[:, :20, :3])
            assert {tuple(each) for each in late[:, 20:].reshape(-1, 4)} == {(255, 0, 255, 255), (64, 0, 64, 255)}
            assert np.array_equal(again.frame(3).output(), before)


def test_an_unknown_treatment_is_refused(tmp_path):
    with pytest.raises(replayer.UsageError, match="keep or poison"):
        replayer.open(tmp_path / "a.vkcap", undefined="zero")


@pytest.mark.parametrize("format", [Format.R8_SINT, Format.R32_UINT, Format.R16G16_SFLOAT, Format.S8_UINT])
def test_the_two_fills_differ_in_every_kind_of_format(tmp_path, format):
    def program(gpu):
        with kit.Commands(gpu) as commands:
            commands.read(kit.Image(gpu, format, SIZE))

    (finding,) = checked(tmp_path, program)
    assert (finding.rule, finding.affected.box) == ("undefined-transition", WHOLE)


@pytest.mark.parametrize("tested", [False, True])
def test_a_pass_that_neither_loads_nor_stores_depth_cannot_see_it_but_keeps_it(tmp_path, tested):
    def program(gpu):
        depth = kit.Image(gpu, Format.D32_SFLOAT, SIZE)
        one_pass(gpu, kit.Attachment(depth, (1, 0)))
        state = LESS | {"depthWriteEnable": False, "depthTestEnable": tested}
        one_pass(gpu, kit.Attachment(picture(gpu), BLUE), kit.Attachment(depth, None, Store.NONE, Load.NONE), **state)
        with kit.Commands(gpu) as commands:
            commands.read(depth)

    assert [(each.affected.name, each.count) for each in checked(tmp_path, program)] == [("picture", 1)] * tested


def test_a_suspended_pass_neither_discards_nor_loads_again(tmp_path):
    def program(gpu):
        samples = kit.Attachment(picture(gpu, samples=4), None, Store.DONT_CARE, Load.DONT_CARE, resolve=picture(gpu))
        canvas = kit.Pass(gpu, [samples], dynamic=True)
        with kit.Commands(gpu) as commands:
            for flags, area in ((RenderingFlags.SUSPENDING, LEFT), (RenderingFlags.RESUMING, ((20, 0), (12, 16)))):
                canvas.begin(commands.handle, flags=flags)
                paint(commands, painter(gpu, canvas), area)
                canvas.end(commands.handle)
            commands.read(samples.resolve)

    assert checked(tmp_path, program) == []


def test_a_fault_is_one_finding_although_the_first_frame_has_one_more_pass_like_it(tmp_path):
    def program(gpu):
        window = kit.Window(gpu, SIZE)
        canvas = kit.Pass(gpu, [kit.Attachment(window.images[0], load=Load.DONT_CARE)])
        for passes in (2, 1, 1, 1):
            with window.frame() as (commands, image):
                for _ in range(passes):
                    with commands.render(canvas, target=image):
                        pass

    (finding,) = checked(tmp_path, program)
    assert (finding.rule, finding.count, finding.last_frame) == ("undefined-load", 4, 4)


def test_the_level_that_was_never_written_is_named(tmp_path):
    def program(gpu):
        levels = [bytes(4 * 8 * 8), bytes(4 * 4 * 4)]
        image = kit.Image(gpu, Format.R8G8B8A8_UNORM, (8, 8), "bricks", levels=4, data=levels)
        with kit.Commands(gpu) as commands:
            commands.read(image, 1)
            commands.read(image, 3)

    (finding,) = checked(tmp_path, program)
    assert finding.message.startswith("level 3 of image 'bricks' goes through a transition")
