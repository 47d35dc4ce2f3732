import json

import replayer
from fixtures.scenes import framebuffers, passes
from tests.cli.running import vkcapture
from tests.session.captures import record
from tests.session.inspected import two_passes  # noqa: F401


def passes_in(path, scene, *arguments):
    record(path, scene, *arguments)
    with replayer.open(path) as session:
        return [each for frame in session.frames for each in frame.passes]


def test_loads_come_at_the_first_use_and_stores_at_the_last(tmp_path):
    (chain,) = passes_in(tmp_path / "chain.vkcap", passes.subpass_chain, 0.5, (1, 2, 3, 4))
    grid = [{use.attachment: (use.role, use.load_op, use.store_op) for use in each.uses} for each in chain.subpasses]
    kept = ("preserve", None, None)
    assert grid[0] == {0: ("color0", "CLEAR", None), 1: ("color1", "CLEAR", None), 3: ("depth", "CLEAR", None)}
    assert grid[1] == {0: ("input0", None, "DONT_CARE"), 1: kept, 2: ("color0", "CLEAR", None), 3: kept}
    assert (grid[2][4], grid[2][3]) == (("color0", "CLEAR", "STORE"), ("input2", None, "DONT_CARE"))
    assert [(each.clear_value, each.initial_layout) for each in chain.attachments[3:4]] == [(1, "UNDEFINED")]
    assert (chain.attachments[4].clear_value, [each.draws for each in chain.subpasses]) == ([1, 2, 3, 4], [1, 1, 1])
    (between,) = (each for each in chain.dependencies if each[:2] == (0, 1))
    assert between.source_access == ("COLOR_ATTACHMENT_WRITE", "DEPTH_STENCIL_ATTACHMENT_WRITE")
    assert "FRAGMENT_SHADER" in between.destination_stages


def test_a_suspended_pass_loads_in_its_first_part_and_resolves_and_stores_in_its_last(tmp_path):
    parts = passes_in(tmp_path / "suspended.vkcap", framebuffers.suspended, [1, 2, 3])
    assert [(each.resumes, each.suspends) for each in parts] == [(False, True), (True, True), (True, False)]
    assert [[(use.role, use.load_op, use.store_op) for use in each.subpasses[0].uses] for each in parts] == [
        [("color0", "CLEAR", None)],
        [("color0", None, None)],
        [("color0", None, "STORE"), ("resolve0", None, "STORE")],
    ]


def test_a_cell_leads_to_the_picture_that_its_subpass_makes(two_passes):  # noqa: F811
    with replayer.open(two_passes) as session:
        frame = session.frame(2)
        drawn, resolved = frame.passes[0].subpasses[0].uses
        assert (resolved.resolve_mode, resolved.resolves, drawn.event, resolved.event) == ("AVERAGE", 0, 3, 4)
        assert frame.picture(resolved.target, resolved.event).texels[0, 0].tolist() == [0, 255, 0, 255]


def test_the_command_shows_render_passes_and_dynamic_rendering(two_passes):  # noqa: F811
    paint, dynamic = json.loads(vkcapture("passes", two_passes, "--frame", 2, "--json").stdout)
    assert (paint["name"], paint["first_event"], paint["last_event"], dynamic["render_pass"]) == ("paint", 1, 4, None)
    text = vkcapture("passes", two_passes, "--frame", 2).stdout
    assert all(shown in text for shown in ("AVERAGE of 0", "load CLEAR 0, 0, 1, 1", r"[b]\x1b[2J", "dynamic rendering"))
