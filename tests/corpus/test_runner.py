"""The corpus runner on real programs, and on stand-ins for a folder of them."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from benchmarks.corpus import programs
from benchmarks.corpus.isolation import WorkError, isolated
from fixtures.hazards.commands import no_barrier
from fixtures.hazards.stage import Stage
from tests.support.captures import write
from tests.support.checking import recorded
from tests.support.system import require
from vkcapture.format import Blob, CaptureReader, Reference

ROOT = Path(__file__).parents[2]


def corpus(env, *arguments):
    """The exit status, and the lines printed with their padding taken out."""
    command = [sys.executable, "-m", "benchmarks.corpus", *map(str, arguments)]
    done = subprocess.run(command, env=env, cwd=ROOT, capture_output=True, text=True, check=False)
    return done.returncode, [" ".join(line.split()) for line in (done.stdout + done.stderr).splitlines()]


def script(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@pytest.fixture(scope="module")
def wgpu_run(lavapipe_env, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wgpu")
    arguments = ("run", "wgpu", "--size", "320x180", "--frames", 2, "--digests", "--captures", folder)
    return folder / "scene.vkcap", *corpus(lavapipe_env, *arguments)


def test_the_wgpu_scene_matches_and_its_digests_are_equal_everywhere(wgpu_run):
    _, status, lines = wgpu_run
    assert (status, "Of 1: 1 match" in lines) == (0, True), lines


def test_check_counts_findings_by_rule_and_fails_on_an_error(tmp_path):
    for name, faulty in (("faulty", True), ("twin", False)):
        recorded(tmp_path / f"{name}.vkcap", lambda gpu, faulty=faulty: no_barrier(Stage(gpu, faulty)))
    status, lines = corpus(os.environ, "check", tmp_path)
    assert (status, lines[:2]) == (1, ["faulty faulty: 1 error hazard-read-after-write", "no error twin"])
    assert "reads buffer 'data'" in (tmp_path / "faulty.check.log").read_text()


def test_glmark2_over_zink_still_validates_and_matches(lavapipe_env, tmp_path):
    require("glmark2")
    scenes = ("--scene", "texture:texture-filter=mipmap", "--scene", "buffer:update-method=map")
    arguments = ("run", "glmark2", *scenes, "--size", "320x240", "--frames", 2, "--captures", tmp_path)
    status, lines = corpus(lavapipe_env, *arguments)
    assert (status, "Of 3: 3 match" in lines) == (0, True), lines
    assert (tmp_path / "validation.log").read_text().count("Validation: Success") == 2


def test_a_mismatch_fails_the_run_and_its_picture_marks_the_wrong_pixels(wgpu_run, tmp_path):
    def with_white_top(record):
        if not isinstance(record, Reference) or len(record.data) != 320 * 180 * 4:
            return record
        return record._replace(data=Blob.of(b"\xff" * (320 * 10 * 4) + record.data.read()[320 * 10 * 4 :]))

    with CaptureReader(wgpu_run[0]) as reader:
        write(tmp_path / "scene.vkcap", map(with_white_top, reader.records(references=True)), reference=True)
    status, lines = corpus(os.environ, "verify", tmp_path)
    assert (status, lines[-1]) == (1, "Of 1: 1 mismatch")
    driver, replay, mask = np.split(np.asarray(Image.open(tmp_path / "scene.diff.png")) == 255, 3, axis=1)
    assert driver[:10].all() and mask[:10].all() and not replay[:10].any()
    assert mask[10:].mean() <= 0.005


def test_a_capture_that_cannot_be_read_is_a_row_and_the_rest_are_verified(wgpu_run, tmp_path):
    (tmp_path / "broken.vkcap").write_bytes(b"not a capture")
    (tmp_path / "scene.vkcap").write_bytes(wgpu_run[0].read_bytes())
    status, lines = corpus(os.environ, "verify", tmp_path)
    assert status == 1
    assert lines[1].startswith("error 0/0 broken: CaptureError")
    assert lines[-1] == "Of 2: 1 error, 1 match"


def test_programs_that_fail_under_the_layer_are_rows_that_verify_remembers(lavapipe_env, tmp_path):
    script(tmp_path / "programs" / "idle", "true")
    script(tmp_path / "programs" / "stuck", "exec sleep 1000")
    kept = tmp_path / "kept"
    corpus(lavapipe_env, "record", "samples", tmp_path / "programs", "--only", "idle", "--captures", kept)
    limited = ("--only", "stuck", "--time-limit", 0.2)
    corpus(lavapipe_env, "record", "samples", tmp_path / "programs", *limited, "--captures", kept)
    status, lines = corpus(lavapipe_env, "verify", kept)
    assert status == 1
    assert lines[1:3] == [
        "program failed 0/0 idle: the program never used Vulkan, so nothing was written",
        "program failed 0/0 stuck: still running after 0.2 s",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "samples"], "samples needs the folder of its programs"),
        (["run", "glmark2"], "glmark2 needs a screen: set DISPLAY, or use xvfb-run"),
        (["verify", "absent"], "absent does not exist"),
        (["verify", "docs"], "found no program"),
    ],
)
def test_wrong_usage_is_named(arguments, message):
    status, lines = corpus(os.environ, *arguments)
    assert (status, lines[-1]) == (2, message)


@pytest.mark.filterwarnings("ignore:.*use of fork")
def test_a_crash_is_reported_by_its_signal(tmp_path):
    with pytest.raises(WorkError, match="killed by SIGKILL"):
        isolated(lambda: os.kill(os.getpid(), signal.SIGKILL), tmp_path / "log", 60)


def test_the_piglit_draw_is_seeded_halved_and_has_only_tests_that_pass(tmp_path):
    script(tmp_path / "bin" / "shader_runner", """grep -q good "$1" && echo 'PIGLIT: {"result": "pass" }'""")
    for folder in ("tests/spec/execution", "tests/spec/linker", "generated_tests/spec"):
        (tmp_path / folder).mkdir(parents=True)
        for number in range(20):
            (tmp_path / folder / f"{number}.shader_test").write_text("probe bad" if number % 2 else "probe good")

    def draw(seed):
        return [each.name for each in programs.piglit(programs.Selection(tmp_path, count=8, seed=seed))]

    folders, numbers = zip(*(name.rsplit("_", 1) for name in draw(1)), strict=True)
    assert folders == ("tests_spec_execution",) * 4 + ("generated_tests_spec",) * 4
    assert all(int(number) % 2 == 0 for number in numbers)
    assert draw(1) == draw(1) != draw(2)
