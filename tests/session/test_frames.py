import shutil

import numpy as np
import pytest

import replayer
from fixtures.scenes import passes
from tests.session.captures import DEMO, ending_early, expected_halves, record, record_halves, with_omission
from tests.support.docs import example
from vkcapture.api import kit


def test_frames_count_from_one_and_can_be_visited_in_any_order(halves):
    with replayer.open(halves) as session:
        assert [frame.number for frame in session.frames] == [1, 2, 3]
        for index in (2, 0, 1, -1):
            assert np.array_equal(session.frames[index].output(), expected_halves(index % 3 + 1))


def test_an_attachment_is_seen_as_it_stands_after_each_event(halves):
    with replayer.open(halves) as session:
        frame = session.frame(2)
        first, second = frame.draws
        for event, draws in ((second.number, 2), (1, 0), (first.number, 1)):
            assert np.array_equal(frame.picture("color0", event).texels, expected_halves(2, draws))
        depth = frame.picture("depth", second.number).texels[..., 0]
        assert (depth[0, 0], depth[0, 39], depth[19, 39]) == (0.25, 0.5, 1)


def test_a_resource_is_found_by_name_or_id(halves):
    with replayer.open(halves) as session:
        frame = session.frame()
        id = frame.draws[0].attachments[1].image
        for target in ("depth buffer", id, str(id)):
            assert np.frombuffer(frame.read(target), "<f4")[[0, 39, -1]].tolist() == [0.25, 0.5, 1]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda session: session.frame(4), "no frame 4: .* has frames 1 to 3"),
        (lambda session: session.frame(2).picture(event=0), "no event 0: frame 2 has events 1 to"),
        (
            lambda session: session.frame(2).picture("color1", 1),
            "no resource 'color1', and that event has color0, depth",
        ),
        (lambda session: session.frame(2).reference(), "no picture from the driver"),
        (lambda session: session.verify(), "recorded without --reference"),
    ],
)
def test_asking_for_what_is_not_there_says_what_is(halves, ask, message):
    with replayer.open(halves) as session, pytest.raises(replayer.UsageError, match=message):
        ask(session)


def test_a_draw_has_its_state_and_attachments(halves):
    with replayer.open(halves) as session:
        draw = session.frames[-1].draws[1]
    assert (draw.state["depth_compare_op"], draw.state["vertexCount"]) == ("LESS", 3)
    assert draw.state["scissors"] == [{"x": 0, "y": 0, "width": 40, "height": 10}]
    assert "stencil_ops" not in [setting.name for group in draw.state.notable.values() for setting in group]
    assert [(each.target, each.format, each.load_op) for each in draw.attachments] == [
        ("color0", "B8G8R8A8_UNORM", "CLEAR"),
        ("depth", "D32_SFLOAT", "CLEAR"),
    ]


def test_subpasses_stand_side_by_side_and_offer_their_inputs(tmp_path):
    record(tmp_path / "chain.vkcap", passes.subpass_chain, 0.5, (0, 0, 0, 0))
    with replayer.open(tmp_path / "chain.vkcap") as session:
        frame = session.frame()
        inside = [(node.depth, node.title) for node in frame.outline if node.kind != "barrier" and node.depth]
        assert inside == [
            *(row for number in range(3) for row in ((1, f"Subpass {number}"), (2, "Draw"))),
            (1, "EndRenderPass"),
        ]
        last = frame.draws[2]
        assert [each.target for each in last.attachments] == ["color0", "input0", "input1", "input2"]
        assert frame.picture("input0", last.number).texels[1, 2].tolist() == [5, 3, 0, 0]


def _drawn_then_idle(gpu):
    passes.clear_rectangles(gpu, (1, 1, 1, 1), [((0, 0), (1, 1))])
    for _ in range(20):
        with kit.Commands(gpu):
            pass


def test_the_default_frame_is_the_last_with_an_output(tmp_path):
    record(tmp_path / "idle.vkcap", _drawn_then_idle)
    with replayer.open(tmp_path / "idle.vkcap") as session:
        assert (len(session.frames), session.frame().number) == (21, 1)
        with pytest.raises(replayer.UsageError, match="frame 21 has no output"):
            session.frames[-1].output()


def _filled(gpu, word):
    buffer = kit.Buffer(gpu, 16)
    with kit.Commands(gpu) as commands:
        commands.vkCmdFillBuffer(buffer.handle, 0, 16, word)


def test_a_digest_covers_the_output_and_the_read_backs(halves, tmp_path):
    digests = []
    for number, word in enumerate((1, 1, 2)):
        record(tmp_path / f"{number}.vkcap", _filled, word)
        with replayer.open(tmp_path / f"{number}.vkcap") as session:
            digests.append(session.frame().digest())
    assert digests[0] == digests[1] != digests[2]
    with replayer.open(halves) as session:
        assert len({frame.digest() for frame in session.frames}) == 3


def test_an_omission_belongs_to_its_frame_and_marks_what_follows(halves, tmp_path):
    with replayer.open(with_omission(halves, tmp_path / "sparse.vkcap", 2)) as session:
        first, second, third = session.frames
        omission = (2, len(second.events), "vkQueueBindSparse is not supported")
        assert (third.omissions, second.omissions, first.omissions) == ([], [omission], [])
        assert (third.omissions_through(1), second.omissions_through(1)) == ([omission], [])


def test_the_unfinished_frame_can_be_browsed_but_is_not_among_the_whole(halves, tmp_path):
    with replayer.open(ending_early(halves, tmp_path / "crashed.vkcap", 3)) as session:
        assert [frame.number for frame in session.whole_frames()] == [1, 2]
        assert (session.frame().number, session.unfinished_frame, session.frame(3).whole) == (2, 3, False)
        assert np.array_equal(session.frame(3).output(), expected_halves(3))


@pytest.mark.parametrize("activity", ["reading", "replaying"])
def test_cancelled_work_leaves_the_session_right(tmp_path, activity):
    def cancel(progress):
        if (progress.activity, progress.frame) == (activity, 25):
            raise InterruptedError

    with replayer.open(record_halves(tmp_path / "long.vkcap", 40)) as session:
        session.progress = cancel
        with pytest.raises(InterruptedError):
            session.frame(40).output()
        session.progress = None
        for number in (40, 3):
            assert np.array_equal(session.frame(number).output(), expected_halves(number))


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DEMO, "app.vkcap")
    exec(example("python.md", "Replay from Python"), {})
    assert capsys.readouterr().out.startswith("(360, 640, 4)")
    assert (tmp_path / "depth.png").exists()
