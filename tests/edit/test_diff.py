import json
import random
import struct

import numpy as np
import pytest

import replayer
from fixtures.scenes.common import ADD
from replayer import SwitchOff
from tests.session.captures import record, with_omission
from tests.support.docs import example
from tests.support.posters import FRAGMENT
from vkcapture.api import kit
from vkcapture.schema.enums import CullModeFlags, Format

WHITE, YELLOW = (1, 1, 1, 1), (1, 1, 0, 1)


def causes(difference):
    return [cause[:4] for cause in difference.causes]


@pytest.mark.parametrize(
    "changes",
    [{}, {"spare_objects": 3}, {"unused": 7}, {"format": Format.B8G8R8A8_UNORM}, {"name": "renamed"}],
    ids=["again", "other-ids", "unused-uniform", "bgra", "names"],
)
def test_captures_that_write_the_same_are_identical(poster, changes):
    found = replayer.diff(poster(), poster(**changes))
    assert (found.identical, found.frame, found.event, found.compared) == (True, None, None, 1)


@pytest.mark.parametrize(
    ("changes", "pixels", "cause"),
    [
        ({"tints": [YELLOW]}, 64, ("uniform", "material.tint", [1, 0, 0, 1], [1, 1, 0, 1])),
        ({"glow": (0, 1, 0, 0)}, 64, ("push_constant", "push.glow", [0, 0, 0, 0], [0, 1, 0, 0])),
        ({"cull": CullModeFlags.FRONT_AND_BACK}, 64, ("state", "cull_mode", "NONE", "FRONT|BACK")),
        ({"right": 0.25}, 16, ("vertex_data", "location 0 of vertex 1", [0, -1], [0.25, -1])),
        ({"indices": (0, 1, 2, 2, 1, 1)}, 36, ("index_data", "index 5", 3, 1)),
        ({"indices": (0, 1, 2)}, 36, ("argument", "indexCount", 6, 3)),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_the_one_input_that_differs_is_the_one_cause(poster, changes, pixels, cause):
    # The 8 pixels on the poster's diagonal belong to its lower right triangle, for which that is a left edge.
    a = poster()
    found = replayer.diff(a, poster(spare_objects=2, **changes))
    assert (found.identical, found.frame, found.event) == (False, 1, a.frame().draws[0].number)
    assert causes(found.first) == [cause] and found.first_draw is found.first
    assert (found.first.outputs[0].target, found.first.outputs[0].count) == ("color0", pixels)


def test_differing_pixels_are_located_with_their_values(poster):
    color, depth = replayer.diff(poster(), poster(right=0.25)).first.outputs
    assert (color.area, color.at, color.a, color.b) == ((8, 0, 2, 8), (8, 0, 0), [0, 0, 255, 255], [255, 0, 0, 255])
    assert (depth.name, depth.a, depth.b) == ("depth", [1], [0.5])


def test_another_shader_is_named_with_the_lines_that_differ(poster):
    (cause,) = replayer.diff(poster(), poster(fragment=FRAGMENT.replace("tint +", "tint / 2 +"))).first.causes
    assert cause[:2] == ("shader", "fragment shader") and cause.a != cause.b
    assert [(line[0], "/ 2" in line) for line in cause.detail.splitlines()] == [("-", False), ("+", True)]


def test_a_clear_value_differs_at_the_start_of_the_pass(poster):
    first = replayer.diff(poster(), poster(clear=(0, 0, 0.5, 1))).first
    assert first.row.a.kind == "begin_pass"
    assert causes(first) == [("clear_value", "color0", [0, 0, 1, 1], [0, 0, 0.5, 1])]


def test_a_texture_differs_at_its_upload_and_is_the_cause_at_the_first_draw_that_shows_it(poster):
    found = replayer.diff(poster(), poster(texel=(9, 255, 255, 255)))
    assert found.first.row.a.command == "vkCmdCopyBufferToImage"
    assert [(each.name, each.count) for each in found.first.outputs] == [("paper", 1)]
    assert causes(found.first_draw) == [("texture", "albedo", [255] * 4, [9, 255, 255, 255])]


def test_an_upload_that_no_draw_shows_differs_and_says_so(poster):
    unlit = {"tints": [(0, 0, 0, 0)]}
    found = replayer.diff(poster(**unlit), poster(texel=(9, 9, 9, 9), **unlit))
    assert (found.identical, found.first_draw, found.draws_agree) == (False, None, True)


def test_a_sampler_is_compared_by_its_settings(poster):
    first = replayer.diff(poster(), poster(filter=1, tints=[YELLOW])).first
    assert ("sampler", "albedo.sampler.mag_filter", "NEAREST", "LINEAR") in causes(first)


def test_a_difference_that_is_overdrawn_still_counts(poster):
    hidden = {"stripes": [(column, WHITE) for column in range(8)], "stripe_depth": 0.25}
    a, b = poster(**hidden), poster(tints=[YELLOW], **hidden)
    assert a.frame().digest() == b.frame().digest()
    assert replayer.diff(a, b).event == a.frame().draws[0].number


def test_an_added_draw_is_the_difference_and_the_others_stay_paired(poster):
    a, b = poster(stripes=[(10, WHITE), (14, WHITE)]), poster(stripes=[(10, WHITE), (12, WHITE), (14, WHITE)])
    added = b.frame().draws[2].number
    for found, side in ((replayer.diff(a, b), "B"), (replayer.diff(b, a), "A")):
        assert (found.event, found.first.causes[0].what, found.first.outputs[0].count) == (added, f"only in {side}", 8)
        assert [row for row in found.aligned.rows if None in row] == [found.first.row]
    pictures = found.aligned.pictures(found.first.row)
    assert np.flatnonzero(pictures.mask.any(axis=0)).tolist() == [12]
    assert pictures.difference[0, 12].tolist() == [255, 0, 255, 255]


def test_an_added_draw_that_changes_nothing_is_no_difference(poster):
    found = replayer.diff(poster(), poster(stripes=[(2, WHITE), (12, WHITE)]))
    assert found.identical and sum(row.a is None for row in found.aligned.rows) == 1


def test_thousands_of_draws_align_around_additions_and_removals_and_are_not_run_one_by_one(poster):
    stripes = [(8 + number % 8, (number / 2400, 0, 0, 1)) for number in range(2400)]
    chance = random.Random(1)
    removed, added = (set(chance.sample(range(start, 2400, 4), 40)) for start in (100, 102))
    changed = []
    for number, stripe in enumerate(stripes):
        changed += [(None, (2, YELLOW))] * (number in added) + [(number, stripe)] * (number not in removed)
    a, b = poster(stripes=stripes), poster(stripes=[stripe for _, stripe in changed])
    moves = []
    a.progress = lambda progress: moves.append(progress.activity)
    found = replayer.diff(a, b)
    first = a.frame().draws[1].number
    pairs = [(row.a.number - first, row.b.number - first) for row in found.aligned.rows if None not in row]
    assert [pair for pair in pairs if 0 <= pair[0] < 2400] == [
        (number, place) for place, (number, _) in enumerate(changed) if number is not None
    ]
    # Only the first stripe in each column passes the depth test.
    assert found.identical and moves.count("replaying") < 400


def test_two_frames_of_one_session_compare(poster):
    session = poster(tints=[WHITE, WHITE, WHITE, YELLOW])
    assert replayer.diff(session.frame(3), session.frame(2)).identical
    first = replayer.diff(session.frame(2), session.frame(4)).first
    assert first.frames == (2, 4) and causes(first) == [("uniform", "material.tint", [1, 1, 1, 1], [1, 1, 0, 1])]


def test_the_first_differing_frame_is_found_though_the_buffer_was_seen_before(poster):
    found = replayer.diff(poster(tints=[WHITE] * 4), poster(tints=[WHITE, WHITE, YELLOW, YELLOW]))
    assert (found.frame, found.compared) == (3, 3)


def test_a_frame_that_one_side_lacks_is_a_difference(poster):
    found = replayer.diff(poster(tints=[WHITE]), poster(tints=[WHITE] * 3))
    assert (found.identical, found.frame, found.first, found.only_in_b) == (False, 2, None, [2, 3])


def test_any_row_can_be_explained_and_earlier_contents_are_a_cause_of_blending(poster):
    found = replayer.diff(poster(blend=ADD), poster(blend=ADD, clear=(0, 1, 1, 1)))
    row = next(row for row in found.aligned.rows if row.a.kind == "draw")
    assert causes(found.aligned.difference(row)) == [
        ("attachment", "color0 before the event", [0, 0, 255, 255], [0, 255, 255, 255])
    ]


def test_an_edited_session_differs_from_its_original_by_the_edit(poster, closing):
    session = poster()
    edited = closing(session.edited(SwitchOff("draw", session.frame().draws[1].number)))
    assert causes(replayer.diff(session, edited).first) == [("event", "draw", "on", "switched off")]


def doubling(gpu, values):
    shader = """layout(binding = 0) readonly buffer In { uint given[]; };
        layout(binding = 1) buffer Out { uint doubled[]; };
        void main() { doubled[gl_WorkGroupID.x] = 2 * given[gl_WorkGroupID.x]; }"""
    buffers = kit.Buffer(gpu, struct.pack("<3I", *values)), kit.Buffer(gpu, 12, "doubled")
    pipeline = kit.compute_pipeline(gpu, shader, list(map(kit.storage, buffers)))
    with kit.Commands(gpu) as commands:
        commands.bind(pipeline)
        commands.dispatch(3)


def test_a_dispatch_differs_in_the_bytes_it_stores(tmp_path, closing):
    for name, values in (("a", (1, 2, 3)), ("b", (1, 2, 4))):
        record(tmp_path / name, doubling, values)
    first = replayer.diff(*(closing(replayer.open(tmp_path / name)) for name in "ab")).first
    assert [(each.name, each.at, each.a, each.b) for each in first.outputs] == [
        ("doubled", (8,), "06000000", "08000000")
    ]
    assert causes(first) == [("storage", "In.given[2]", 3, 4)]


def test_the_command_exits_0_for_identical_captures_and_1_for_a_difference(poster, run):
    a, b = poster(), poster(tints=[(float("nan"), 0, 0, 1)], stripes=[])
    assert run("diff", a.path, a.path) == (0, "identical: every event of 1 frame writes the same\n", "")
    same = json.loads(run("diff", a.path, a.path, "--json")[1])
    assert (same["identical"], same["frame"], same["event"]) == (True, None, None)
    code, output, _ = run("diff", a.path, b.path, "--json")
    found = json.loads(output, parse_constant=pytest.fail)
    assert (code, found["identical"], found["frame"], found["event"]) == (1, False, 1, a.frame().draws[0].number)
    code, output, _ = run("diff", a.path, b.path)
    assert code == 1 and "uniform: material.tint" in output and "1 event only in A" in output


def test_the_command_compares_two_frames_or_an_edit_of_one_file(poster, green, run):
    path = poster(tints=[WHITE, WHITE, YELLOW], name="\x1b[31m").path
    code, output, _ = run("diff", path, "--frame-a", 2, "--frame-b", 3)
    assert code == 1 and "B  frame 3" in output and "\x1b" not in output
    assert "shader: fragment shader" in run("diff", path, "--replace-shader", f"\x1b[31m.frag={green}")[1]
    code, _, errors = run("diff", path)
    assert code == 2 and "give a second capture" in errors


def test_an_incomplete_replay_of_either_side_exits_3(poster, run, tmp_path):
    path = poster().path
    code, _, errors = run("diff", with_omission(path, tmp_path / "sparse.vkcap", 1), path)
    assert code == 3 and "vkQueueBindSparse" in errors


def test_the_manuals_example_runs(poster, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    poster().path.rename("good.vkcap")
    poster(tints=[YELLOW]).path.rename("bad.vkcap")
    exec(example("diff.md", "From Python"), {})
    assert "material.tint" in capsys.readouterr().out
