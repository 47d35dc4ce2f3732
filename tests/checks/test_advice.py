from functools import partial

import pytest

import replayer
from fixtures.advice.waste import hidden_draw, loaded_color, stored_depth, two_passes
from tests.support.checking import findings_of, recorded
from vkcapture.schema.enums import AttachmentStoreOp, BlendFactor

PIXELS = 16 * 8


@pytest.fixture
def advice(tmp_path):
    def found(rule, program, **varied):
        path = tmp_path / "advice.vkcap"
        return findings_of(path, partial(program, **varied), rules=[f"advice-{rule}"])

    return found


def test_each_distinct_pass_has_one_finding_with_its_bytes(advice):
    (finding,) = advice("bandwidth", stored_depth)
    assert (finding.severity, finding.count) == ("advice", 3)
    assert f"pass 'scene' loads nothing and stores {PIXELS * (4 + 2)} bytes" in finding.message


def test_a_pass_says_what_it_loads_and_stores(tmp_path):
    with replayer.open(recorded(tmp_path / "pass.vkcap", loaded_color)) as session:
        (shown,) = session.frames[0].passes
    assert (shown.loaded_bytes, shown.stored_bytes, shown.attachments[0].loaded_bytes) == (PIXELS * 4,) * 3


def test_a_store_that_the_next_frame_clears_is_unread(advice):
    (finding,) = advice("unread-store", stored_depth)
    assert "depth attachment 1 'depth'" in finding.message
    assert finding.fix.parameters == {"attachment": 1, "storeOp": "DONT_CARE", "saved_bytes": PIXELS * 2}
    assert finding.count == 2


def test_a_store_in_the_last_chosen_frame_is_judged_by_the_frames_after_it(advice, tmp_path):
    (whole,) = advice("unread-store", stored_depth)
    with replayer.open(tmp_path / "advice.vkcap") as session:
        (part,) = session.check(whole.frame, whole.frame, rules=["advice-unread-store"])
    assert (part.message, part.count) == (whole.message, 1)


def test_a_load_that_a_draw_covers_is_overwritten(advice):
    (finding,) = advice("overwritten-load", loaded_color)
    assert finding.fix.parameters == {"attachment": 0, "loadOp": "DONT_CARE", "saved_bytes": PIXELS * 4}


def test_a_pass_that_reads_the_last_in_place_could_be_its_subpass(advice):
    (finding,) = advice("subpass", two_passes)
    assert "pass 'lighting' reads colour attachment 0 'albedo' of pass 'geometry'" in finding.message
    assert finding.earlier[1] < finding.event
    assert finding.fix.parameters["saved_bytes"] == PIXELS * 4


@pytest.mark.parametrize(
    ("varied", "says"), [({}, "none of its samples"), ({"depth": 1, "blend": {"colorWriteMask": 0}}, "no attachment")]
)
def test_a_draw_that_changes_nothing_is_named(varied, says, advice):
    (finding,) = advice("idle-draw", hidden_draw, **varied)
    assert "pipeline 'wall'" in finding.message
    assert says in finding.message


TWINS = {
    "not stored": ("unread-store", stored_depth, {"store": AttachmentStoreOp.DONT_CARE}),
    "read in one later frame": ("unread-store", stored_depth, {"read_in": 2}),
    "the capture ends": ("unread-store", stored_depth, {"frames": 1}),
    "blended": (
        "overwritten-load",
        loaded_color,
        {"blend": {"blendEnable": 1, "dstColorBlendFactor": BlendFactor.ONE}},
    ),
    "one half drawn twice": ("overwritten-load", loaded_color, {"times": 2, "pScissors": [((0, 0), (8, 8))]}),
    "alpha kept": ("overwritten-load", loaded_color, {"blend": {"colorWriteMask": 7}}),
    "a neighbour is read": ("subpass", two_passes, {"shift": 1}),
    "visible": ("idle-draw", hidden_draw, {"depth": 1}),
    "failing marks the stencil": ("idle-draw", hidden_draw, {"marks_stencil": True}),
}


@pytest.mark.parametrize("name", TWINS)
def test_work_that_is_needed_gets_no_advice(name, advice):
    rule, program, varied = TWINS[name]
    assert advice(rule, program, **varied) == []
