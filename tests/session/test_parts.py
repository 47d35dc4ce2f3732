"""A capture that is shared out by `--frames` gives what one whole run gives."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import replayer
from tests.session.captures import read_back_reference, record, rewrite
from tests.support.docs import example
from tui.cli import run
from vkcapture.api import kit
from vkcapture.format import FrameEnd

FRAMES = 9
PARTS = ("1", "2-5", "6-8", "9-")
RACY_FRAMES = (2, 5, 6)
DOUBLE = "layout(binding = 0) buffer Total { uint total; }; void main() { total = 2 * total + 1; }"


def _accumulating(gpu, racy):
    """Frame n leaves 2^n - 1, so each needs all before it."""
    total, result = kit.Buffer(gpu, 4), kit.Buffer(gpu, 4)
    pipeline = kit.compute_pipeline(gpu, DOUBLE, [kit.storage(total)])
    for frame in range(1, FRAMES + 1):
        with kit.Commands(gpu) as commands:
            commands.bind(pipeline)
            commands.vkCmdDispatch(1, 1, 1)
            if frame not in racy:
                commands.barrier()
            commands.vkCmdCopyBuffer(total.handle, result.handle, [(0, 0, 4)])
    return result.handle


def accumulating(path, racy=(), wrong=()):
    """Each reference comes after the end of its frame, as when the program waits for a submit."""
    result = record(plain := path.with_name("plain.vkcap"), _accumulating, racy)

    def with_reference(old):
        if not isinstance(old, FrameEnd):
            return [old]
        expected = np.uint32(0 if old.frame in wrong else 2**old.frame - 1)
        return [old, read_back_reference(plain, result, expected.tobytes(), old.frame)]

    return rewrite(plain, path, with_reference)


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    return accumulating(tmp_path_factory.mktemp("parts") / "faulty.vkcap", RACY_FRAMES, wrong=[7])


@pytest.fixture
def whole_and_parts(faulty, capsys):
    def results(command, *options):
        outputs = []
        for part in ([], *(["--frames", each] for each in PARTS)):
            code = run([command, str(faulty), "--json", *options, *part])
            outputs.append((code, json.loads(capsys.readouterr().out)))
        codes, values = zip(*outputs, strict=True)
        assert codes[0] == max(codes[1:])
        return values[0], values[1:]

    return results


def test_replay(whole_and_parts):
    whole, parts = whole_and_parts("replay")
    assert len({each["digest"] for each in whole["frames"]}) == FRAMES
    assert [each for part in parts for each in part["frames"]] == whole["frames"]


def test_verify(whole_and_parts):
    whole, parts = whole_and_parts("verify")
    assert [(each["frame"], each["matches"]) for each in whole["checks"]] == [(n, n != 7) for n in range(1, FRAMES + 1)]
    assert [each for part in parts for each in part["checks"]] == whole["checks"]
    assert [part["compared"] for part in parts] == [0, 4, 3, 2]


def test_check(whole_and_parts):
    def occurrences(findings):
        return Counter((each["rule"], *place) for each in findings for place in each["places"])

    whole, parts = whole_and_parts("check", "--severity", "warning")
    assert sorted(frame for _, frame, _ in occurrences(whole)) == list(RACY_FRAMES)
    assert sum(map(occurrences, parts), Counter()) == occurrences(whole)


def test_verify_names_a_frame_that_is_not_there(faulty):
    with replayer.open(faulty) as session, pytest.raises(replayer.UsageError, match="there is no frame 10"):
        session.verify(2, 10)


def test_the_manuals_example_fails_in_just_the_parts_with_faults(tmp_path):
    accumulating(tmp_path / "app.vkcap", racy=[1], wrong=[FRAMES])
    (tmp_path / "pytest.ini").touch()
    (tmp_path / "test_it.py").write_text(example("testing.md", "Share out a long capture"))
    command = [sys.executable, "-m", "pytest", "-n", "2", "-rf", "--tb=no", str(tmp_path)]
    env = {**os.environ, "PYTHONPATH": str(Path(replayer.__file__).parents[1])}
    output = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=env).stdout
    assert "2 failed, 2 passed" in output and "test_capture[0]" in output and "test_capture[3]" in output, output
