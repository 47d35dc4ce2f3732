import json

import pytest

import replayer
from tests.cli.running import vkcapture
from tests.session.captures import DEMO
from tests.session.inspected import AWKWARD, two_passes  # noqa: F401
from tests.support.docs import example


@pytest.fixture(scope="module")
def session(two_passes):  # noqa: F811
    with replayer.open(two_passes) as opened:
        yield opened


def uses(frame, name):
    return [(use.event, use.how, "r" * use.reads + "w" * use.writes) for use in frame.resource(name).uses]


def test_an_attachment_is_cleared_drawn_resolved_and_discarded(session):
    assert uses(session.frame(2), "many") == [
        (1, "clear", "w"),
        (2, "color attachment", "rw"),
        (3, "color attachment", "w"),
        (4, "resolve source", "r"),
        (4, "discard", ""),
    ]


def test_a_descriptor_counts_only_if_a_shader_uses_it(session):
    frame = session.frame(2)
    assert (frame.resource(AWKWARD).writers, frame.resource(AWKWARD).readers) == ([4], [7])
    assert (uses(frame, "material"), uses(frame, "spare")) == ([(7, "uniform buffer", "r")], [])


def test_the_last_writer_is_the_one_that_an_event_finds(session):
    many = session.frame(2).resource("many")
    assert [many.last_writer(before) and many.last_writer(before).event for before in (1, 2, 3, None)] == [
        None,
        1,
        2,
        3,
    ]


def test_the_last_write_is_found_in_an_earlier_frame(session):
    upload, host = (session.frame(3).last_write(name) for name in ("spare", "material"))
    assert (upload.frame, upload.command) == (1, "vkCmdCopyBufferToImage")
    assert (host.frame, host.how, host.command) == (1, "host write", "")


def test_depth_is_written_only_by_draws_that_have_depth_writes(halves):
    with replayer.open(halves) as session:
        frame = session.frames[-1]
        assert frame.resource("depth buffer").writers == [1, *(draw.number for draw in frame.draws)]
    with replayer.open(DEMO) as session:
        frame = session.frames[-1]
        glass, depth = frame.draws[-1].number, frame.resource("depth")
        assert (glass in depth.readers, glass in depth.writers) == (True, False)
        assert frame.resource("indices").readers == [each.number for each in frame.draws if "Indexed" in each.command]
        assert frame.last_write("indices").frame < frame.number - 4


def test_the_example_in_the_manual_runs(capsys):
    exec(example("inspecting.md", "Inspecting a frame").replace('"demo.vkcap"', repr(str(DEMO))), {})
    assert "color attachment" in capsys.readouterr().out


def test_the_command_lists_uses_and_refuses_an_unknown_name(two_passes):  # noqa: F811
    asked = ("resources", two_passes, "--frame", 2)
    (final,) = json.loads(vkcapture(*asked, "--target", "final", "--json").stdout)
    assert (final["extent"], [use["how"] for use in final["uses"]]) == ([8, 8], ["clear", "color attachment", "store"])
    text = vkcapture(*asked).stdout
    assert (r"[b]\x1b[2J" in text, "spare" in text) == (True, False)
    refused = vkcapture(*asked, "--target", "lost")
    assert (refused.returncode, "no buffer or image 'lost'" in refused.stderr) == (2, True)
