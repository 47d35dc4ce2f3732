"""Why a draw does not show, pixel history and overlays, on planted faults.

The square covers the 64 pixels from 4 to 12, and its first triangle is the upper left one.
"""

import json
import typing

import numpy as np
import pytest
from PIL import Image

import replayer
from benchmarks.corpus.consistency import checks_of
from fixtures.demo.renderer import FAULTY_FRAME
from fixtures.scenes import faults
from fixtures.scenes.faults import BACKGROUND, GREEN, RED, SIDE
from replayer.debug.history import Outcome
from replayer.debug.why import Verdict
from tests.debug.faults import case, session  # noqa: F401
from tests.support.scenes import on_driver
from tui import cli
from tui.cli.demo import DEMO

# ruff: noqa: F811

INSIDE = (5, 6)
SQUARE = np.pad(np.ones((8, 8), bool), 4)


def verdict_in(name):
    return name.partition(":")[0]


def own_entries(frame, draw, target="color0", pixel=INSIDE):
    return [each for each in frame.pixel_history(*pixel, target, draw.number) if each.event == draw.number]


def test_every_verdict_has_a_planted_fault():
    assert set(map(verdict_in, faults.CASES)) == set(typing.get_args(Verdict))


@pytest.mark.parametrize("name", faults.CASES)
def test_the_verdict_names_the_planted_fault(session, name):
    frame, draw = case(session, name)
    why = draw.why()
    assert why.verdict == verdict_in(name), why.text
    left = {level.name: level.left for level in why.funnel.levels}
    assert (left["rasterizer_discard"], left["write_mask"]) == (why.funnel.rasterized, why.funnel.written)
    assert not frame.omissions


def test_a_driver_shows_no_red_where_the_verdict_is_not_visible():
    # Nothing is promised of an attachment that is not stored, and lavapipe 22 has no depth bounds.
    names = [name for name in faults.CASES if name not in ("not_stored", "depth_bounds") and "its depth" not in name]
    names.remove("visible: failing marks the stencil")
    pictures = on_driver(lambda gpu: faults.play(gpu, names), ["fillModeNonSolid"], "lavapipe")
    has_red = [bool(picture.view(np.float32)[::4].max() > 0) for picture in pictures]
    assert dict(zip(names, has_red, strict=True)) == {name: verdict_in(name) == "visible" for name in names}


@pytest.mark.parametrize(
    ("name", "state", "words"),
    [
        ("culled", {"frontFace": "CLOCKWISE", "cullMode": "BACK"}, "with COUNTER_CLOCKWISE, 2 would survive"),
        ("culled: what is not clipped", {"frontFace": "CLOCKWISE", "cullMode": "BACK"}, "2 primitives clipped"),
        ("no_vertices: no instances", {"instanceCount": "0"}, "vkCmdDraw, call"),
        ("clipped", {}, "x > w"),
        ("clipped: by the far plane", {"depthClampEnable": "false"}, "2 would survive"),
        ("no_coverage: the viewport is elsewhere", {"viewport": "16x16 at 16, 0"}, "16x16 framebuffer"),
        ("scissor", {"scissor": "4x16 at 0, 0"}, "spans 8x8 at 4, 4"),
        ("sample_mask", {"pSampleMask": "0x0"}, "All 64 fragments"),
        ("stencil_test", {"compareOp": "EQUAL", "reference": "1"}, "reference 1 fails EQUAL against 0"),
        ("depth_test", {"depthCompareOp": "LESS"}, "depth 0.5 fails LESS against 0.25"),
        ("write_mask", {"colorWriteMask": "0"}, "64 pixels would change"),
        ("blended_away: the same colour", {}, "put out (0, 0, 0.25, 1)"),
        ("not_stored", {"storeOp": "DONT_CARE"}, "render pass 'canvas'"),
    ],
)
def test_the_state_responsible_is_given_with_its_value_and_call(session, name, state, words):
    why = case(session, name)[1].why()
    assert {each.name: each.value for each in why.state} == state
    assert words in why.text
    names = {call.number: call.name for call in session.calls()}
    assert {names[each.call] for each in why.state} <= {"vkCmdBindPipeline", "vkCmdDraw", "vkCmdBeginRenderPass"}


@pytest.mark.parametrize(
    ("name", "other"), [("depth_test", 0), ("overdrawn", 1), ("visible: its depth hides a later draw", 1)]
)
def test_the_other_draw_is_named(session, name, other):
    frame, draw = case(session, name)
    assert draw.why().other_event == frame.draws[other].number


def test_the_funnel_counts_each_stage(session):
    funnel = case(session, "culled: what is not clipped")[1].funnel()
    assert (funnel.vertices, funnel.primitives, funnel.clipped, funnel.culled, funnel.fragments) == (12, 4, 2, 2, 0)
    funnel = case(session, "visible: resolved")[1].funnel()
    # Nine columns. On the diagonal, both triangles have samples in two pixels of each row.
    assert (funnel.rasterized, funnel.changed, funnel.fragments) == (2, 72, 72 + 8)
    funnel = case(session, "visible: it crosses the guard band")[1].funnel()
    assert (funnel.primitives, funnel.rasterized, funnel.written) == (1, 1, SIDE * SIDE)


STOPS = ["culled", "scissor", "sample_mask", "discard", "depth_bounds", "stencil_test", "depth_test", "write_mask"]


@pytest.mark.parametrize("name", [*STOPS, "sample_mask: alpha to coverage", "discard: and hidden too"])
def test_history_names_what_stopped_a_fragment(session, name):
    frame, draw = case(session, name)
    (entry,) = own_entries(frame, draw)
    assert (entry.outcome, entry.fragment.primitive, entry.fragment.depth) == (verdict_in(name), 0, 0.5)
    assert entry.before == entry.after != RED


def test_a_hidden_fragment_shows_what_it_would_have_been(session):
    (entry,) = own_entries(*case(session, "depth_test"))
    fragment = entry.fragment
    assert (fragment.output, fragment.invocation, fragment.depth_before, fragment.depth_after) == (
        RED,
        None,
        0.25,
        0.25,
    )


def test_history_has_each_value_through_blending(session):
    frame, _ = case(session, "visible: blended over")
    history = frame.pixel_history(11, 11)
    assert [(each.outcome, each.after) for each in history[-3:]] == [
        ("cleared", BACKGROUND),
        ("written", RED),
        ("written", (0.5, 0.5, 0, 1)),
    ]
    assert (history[-1].before, history[-1].fragment.output, history[-1].fragment.primitive) == (RED, GREEN, 1)
    assert "src*SRC_ALPHA + dst*ONE_MINUS_SRC_ALPHA" in history[-1].text


def test_history_goes_through_a_copy_and_each_execution_of_a_secondary(session):
    frame, _ = case(session, "visible: copied")
    history = frame.pixel_history(13, 6)
    assert [(each.outcome, each.pixel.name, each.pixel.x) for each in history] == [
        ("cleared", "first", 11),
        ("written", "first", 11),
        ("copied", "color", 13),
        ("loaded", "color", 13),
        ("written", "color", 13),
        ("written", "color", 13),
    ]
    assert history[2].source == history[1].pixel
    assert [each.after for each in history[-3:]] == [RED, (1, 1, 0, 1.5), (1, 2, 0, 2)]


def test_history_goes_through_a_resolve_to_each_sample(session):
    frame, draw = case(session, "visible: resolved")
    history = frame.pixel_history(4, 6)
    # Samples 1 and 3 are in the right half of a pixel.
    assert [(each.outcome, each.samples) for each in history] == [
        ("cleared", (0, 1, 2, 3)),
        ("written", (1, 3)),
        ("resolved", (0,)),
    ]
    assert history[-1].after == (0.5, 0, 0.125, 1)
    assert [each.outcome for each in frame.pixel_history(4, 6, "color0", draw.number, sample=0)] == ["cleared"]


def test_every_outcome_has_a_planted_case():
    outcomes = {name for part in typing.get_args(Outcome) for name in typing.get_args(part)}
    assert outcomes == {*STOPS, "written", "cleared", "loaded", "resolved", "copied"}


def test_depth_and_stencil_have_histories_of_their_own(session):
    (entry,) = own_entries(*case(session, "visible: its depth is stored"), "depth")
    assert (entry.outcome, entry.before[0], entry.after[0]) == ("written", 1, 0.5)
    (entry,) = own_entries(*case(session, "visible: failing marks the stencil"), "stencil")
    assert (entry.outcome, entry.before[0], entry.after[0]) == ("stencil_test", 0, 1)
    (entry,) = own_entries(*case(session, "visible"), "depth")
    assert (entry.outcome, entry.text) == ("write_mask", "depthTestEnable is false")


def test_a_clear_inside_a_pass_is_in_the_history(session):
    last = case(session, "overdrawn: by a clear")[0].pixel_history(*INSIDE)[-1]
    assert (last.command, last.outcome, last.before, last.after) == ("vkCmdClearAttachments", "cleared", RED, GREEN)


def marked(frame, kind, draw, meaning):
    overlay = frame.overlay(kind, "color0", draw.number)
    key = next(each for each in overlay.legend if each.meaning == meaning)
    rgb = overlay.pixels[..., :3]
    where = ((rgb == key.color).all(axis=-1) | (rgb == np.array(key.color) // 2).all(axis=-1)) & (
        overlay.pixels[..., 3] == 255
    )
    assert where.sum() == key.pixels
    return where


@pytest.mark.parametrize(
    ("name", "kind", "meaning"),
    [
        ("depth_test", "highlight", "covered"),
        ("culled", "highlight", "culled"),
        ("scissor", "highlight", "scissored, masked or clipped"),
        ("depth_test", "depth_test", "failed"),
        ("overdrawn: by a nearer draw", "depth_test", "passed"),
        ("stencil_test", "stencil_test", "failed"),
        ("depth_test", "stencil_test", "passed"),
        ("depth_test", "overdraw", "2"),
    ],
)
def test_an_overlay_marks_the_square(session, name, kind, meaning):
    frame, draw = case(session, name)
    assert (marked(frame, kind, draw, meaning) == SQUARE).all()


def test_the_wireframe_has_the_edges_and_not_the_inside(session):
    frame, draw = case(session, "visible")
    edges = marked(frame, "wireframe", draw, "edges")
    assert edges[6, 3:5].any() and edges[11:13, 6].any() and edges[7, 8] and not edges[5:7, 5:7].any()


def test_only_what_a_draw_changed_is_let_through(session):
    frame, draw = case(session, "visible")
    assert ((frame.overlay("changed", "color0", draw.number).pixels[..., 3] == 0) == SQUARE).all()
    assert (frame.picture_before("color0", draw.number).texels == BACKGROUND).all()


def test_the_nan_overlay_marks_the_nans():
    with replayer.open(DEMO) as demo:
        frame = demo.frame(FAULTY_FRAME)
        draw = next(each for each in frame.draws if frame.event(each.parent).label == "red ball")
        nans = np.isnan(frame.picture("color1", draw.number).texels).any(axis=-1)
        assert nans.any() and ((frame.overlay("nan", "color1", draw.number).pixels[..., 3] == 255) == nans).all()


def test_history_traces_probes_and_seeks_agree_with_replay():
    checks = list(checks_of(DEMO, seed=1, number=2))
    assert {kind for kind, _, _ in checks} == {"history", "trace", "funnel", "probes", "seek", "digest"}
    assert not [check for check in checks if not check[1]]


def test_questions_about_nothing_are_refused_by_name(session):
    frame, draw = case(session, "visible")
    with pytest.raises(replayer.UsageError, match="no pixel 16, 0: the image is 16 by 16"):
        frame.pixel_history(SIDE, 0)
    with pytest.raises(replayer.UsageError, match=f"not a draw: the nearest is event {draw.number}"):
        frame.event().why()
    with pytest.raises(replayer.UsageError, match="no overlay 'x-ray'"):
        frame.overlay("x-ray")


def test_the_commands_give_the_same_answers(session, capsys, tmp_path):
    frame, draw = case(session, "depth_test")
    at = [str(session.path), "--frame", str(frame.number), "--event", str(draw.number)]

    def printed(*arguments):
        assert cli.run(arguments) == 0
        return capsys.readouterr().out

    assert json.loads(printed("why", *at, "--json"))["verdict"] == "depth_test"
    assert "All 64 fragments failed the depth test" in printed("why", *at)
    entries = json.loads(printed("pixel", *at, "5", "6", "--json"))
    assert [(each["event"], each["outcome"]) for each in entries[-2:]] == [
        (frame.draws[0].number, "written"),
        (draw.number, "depth_test"),
    ]
    assert "depth 0.5 fails LESS against 0.25" in printed("pixel", *at, "5", "6")
    printed("export", *at, "-o", str(tmp_path / "marked.png"), "--overlay", "highlight")
    assert ((np.asarray(Image.open(tmp_path / "marked.png")) == (255, 0, 255, 255)).all(axis=-1) == SQUARE).all()
    assert cli.run(["export", *at, "-o", str(tmp_path / "marked.npy"), "--overlay", "nan"]) == 2


@pytest.mark.parametrize("name", ["depth_test", "stencil_test"])
def test_a_fragment_that_fails_a_test_can_be_traced(session, name):
    frame, draw = case(session, name)
    (entry,) = (each for each in frame.pixel_history(6, 9) if each.event == draw.number)
    assert entry.outcome == name
    trace = draw.trace(pixel=(6, 9), primitive=entry.fragment.primitive)
    assert trace.outputs[0].value == entry.fragment.output == (1, 0, 0, 1)
