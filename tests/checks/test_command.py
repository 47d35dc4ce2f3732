"""`vkcapture check`, and the choice of findings."""

import codecs
import json

import pytest

import replayer
from fixtures.bounds import programs
from fixtures.undefined import attachments, unwritten
from tests.cli.test_commands import run  # noqa: F401
from tests.session.captures import DEMO, rewrite
from tests.support.checking import recorded
from vkcapture.api import kit
from vkcapture.format import Snapshot
from vkcapture.schema.enums import AttachmentLoadOp, ImageAspectFlags, ImageLayout


def two_faults(gpu):
    image = attachments.picture(gpu)
    canvas = kit.Pass(gpu, [kit.Attachment(image, load=AttachmentLoadOp.DONT_CARE)])
    pipeline = attachments.painter(gpu, canvas)
    for _ in range(2):
        with kit.Commands(gpu) as commands:
            with commands.render(canvas):
                attachments.paint(commands, pipeline, attachments.LEFT)
            commands.read(image)
    programs.storage_buffer(gpu, 1)


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    return recorded(tmp_path_factory.mktemp("faulty") / "faulty.vkcap", two_faults)


@pytest.fixture
def errors(run, faulty):  # noqa: F811
    def rules(*options):
        code, output, _ = run("check", faulty, "--json", "--severity", "error", *options)
        found = json.loads(output)
        assert code == bool(found)
        return [each["rule"] for each in found]

    return rules


def test_a_fault_is_reported_once_with_its_pixels_and_a_fix(run, faulty):  # noqa: F811
    code, output, _ = run("check", faulty)
    assert (code, output.count("error undefined-load"), output.splitlines()[-1][:8]) == (1, 1, "2 errors")
    for words in ("192 pixels of", "12x16 at (20, 0)", "  fix  ", "2 times, up to frame 2", "--invocation 3 0 0"):
        assert words in output
    first = json.loads(run("check", faulty, "--json")[1])[0]
    assert [first[key] for key in ("rule", "severity", "frame", "count")] == ["undefined-load", "error", 1, 2]


def test_advice_is_no_failure(run):  # noqa: F811
    code, output, _ = run("check", DEMO, "--frames", "1", "--json")
    assert (code, {each["severity"] for each in json.loads(output)}) == (0, {"advice"})


@pytest.mark.parametrize(
    ("options", "left"),
    [
        (["--rule", "BOUNDS"], ["bounds-buffer"]),
        (["--rule", "*-load"], ["undefined-load"]),
        (["--rule", "bounds-buf"], []),
        (["--ignore", "undefined-*"], ["bounds-buffer"]),
        (["--ignore", "undefined-load picture", "--ignore", "bounds shadow"], ["bounds-buffer"]),
        (["--frames", "2"], ["undefined-load"]),
        (["--frames", "3-"], ["bounds-buffer"]),
    ],
)
def test_findings_are_chosen_by_rule_words_and_frame(errors, options, left):
    assert errors(*options) == left


@pytest.mark.parametrize(("mark", "encoding"), [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (b"", "utf-16")])
def test_suppressions_are_read_as_editors_save_them(errors, tmp_path, mark, encoding):
    (file := tmp_path / "known.txt").write_bytes(mark + "bounds-buffer  # déjà vu\r\n\r\n".encode(encoding))
    assert errors("--suppressions", file) == ["undefined-load"]


def test_a_suppression_that_names_no_rule_is_refused_with_its_line(run, faulty, tmp_path):  # noqa: F811
    (file := tmp_path / "known.txt").write_text("advice\nhazrd-feedback-loop\n")
    code, _, said = run("check", faulty, "--suppressions", file)
    assert (code, "known.txt, line 2: 'hazrd-feedback-loop' names no rule" in said) == (2, True)


def test_what_came_before_a_snapshot_is_defined_and_its_layouts_count(tmp_path):
    def program(gpu):
        image = attachments.picture(gpu)
        zeros = unwritten.DeviceBuffer(gpu, 16, "zeros")
        with kit.Commands(gpu) as commands:
            commands.vkCmdFillBuffer(zeros.handle, 0, 16, 0)
        with kit.Commands(gpu) as commands:
            commands.vkCmdCopyBuffer(zeros.handle, kit.Buffer(gpu, 16).handle, [(0, 0, 16)])
            commands.vkCmdClearColorImage(image.handle, ImageLayout.GENERAL, {"uint32": (0,) * 4}, [(1, 0, 1, 0, 1)])

    with replayer.open(recorded(tmp_path / "whole", program)) as session:
        session.trim(tmp_path / "part", 2)
    with replayer.open(tmp_path / "part") as session:
        assert session.check(ignore=["advice"]) == []
        image = session.frames[0].resource("picture").id
    ranges = [(int(ImageAspectFlags.COLOR), 0, 1, 0, 1, int(ImageLayout.TRANSFER_SRC_OPTIMAL))]
    layouts = Snapshot("layouts", {"image": image, "ranges": ranges}, None)
    rewrite(tmp_path / "part", tmp_path / "known", lambda old: [layouts, old] if isinstance(old, Snapshot) else [old])
    with replayer.open(tmp_path / "known") as session:
        assert [each.rule for each in session.check(ignore=["advice"])] == ["hazard-layout-mismatch"]
