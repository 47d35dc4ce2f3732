"""The plugin as a project meets it: in a pytest of its own, with a real program on a real driver."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support.docs import example
from tests.support.posters import expected_poster, record_poster
from tests.support.system import require
from vkcapture.schema.enums import Format

_PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
_PLUGIN = _PROJECT["entry-points"]["pytest11"]["vkcapture"]
_OPENING = """
import pytest, replayer

@pytest.mark.parametrize("name", ["a/b", "a:b"])
def test_poster(assert_golden, name):
    with replayer.open("poster.vkcap") as session:
        assert_golden(session)
        assert_golden(session.frame().picture("depth", session.frame().draws[0].number))
"""


@pytest.fixture
def run_pytest(tmp_path):
    def run(source, *options, env=os.environ):
        (tmp_path / "pytest.ini").touch()
        (tmp_path / "test_it.py").write_text(source)
        command = [sys.executable, "-m", "pytest", "-p", _PLUGIN, "-p", "xdist", f"--basetemp={tmp_path / 'tmp'}"]
        env = {**env, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "COLUMNS": "200"}
        done = subprocess.run([*command, *options], cwd=tmp_path, env=env, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    return run


def test_a_project_that_does_not_use_it_imports_nothing_more(run_pytest):
    source = "import sys\ndef test_light(): assert not {'numpy', 'replayer', 'vkcapture', 'PIL'} & set(sys.modules)"
    assert run_pytest(source)[0] == 0


def test_goldens_are_written_on_request_and_one_step_of_difference_fails_with_images(run_pytest, tmp_path):
    record_poster(tmp_path / "poster.vkcap")
    assert run_pytest(_OPENING, "--vkcapture-update")[0] == 0
    colors, depths = (sorted((tmp_path / "golden" / "test_it").glob(f"*.{suffix}")) for suffix in ("png", "npy"))
    assert len(colors) == len(depths) == 2
    assert np.array_equal(Image.open(colors[0]), expected_poster()) and np.load(depths[0])[0, 0, 0] == 0.5
    nearly = expected_poster()
    nearly[3, 5, 0] = 254
    Image.fromarray(nearly).save(colors[0])
    code, output = run_pytest(_OPENING, "-n", "2")
    assert code == 1 and "1 failed, 1 passed" in output
    assert "1 of 128 pixels differ from the golden image; (5, 3) is [255, 0, 0, 255] instead of [254, 0" in output
    actual, difference = sorted((tmp_path / "vkcapture-failures").glob("*/*"))
    assert np.array_equal(Image.open(actual), expected_poster())
    assert np.argwhere((np.asarray(Image.open(difference)) == (255, 0, 255, 255)).all(axis=-1)).tolist() == [[3, 5]]


def test_the_manuals_example_records_a_program_in_two_workers(run_pytest, lavapipe_env, tmp_path):
    require("vkcube")
    source = example("testing.md", "Test a Vulkan program with pytest")
    code, output = run_pytest(source, "-n", "2", "--vkcapture-update", env=lavapipe_env)
    assert code == 0 and "2 passed" in output, output
    assert len({path.read_bytes() for path in (tmp_path / "golden").rglob("*.png")}) == 2


def test_what_cannot_be_recorded_or_compared_fails_with_the_reason(run_pytest, tmp_path):
    record_poster(tmp_path / "floats.vkcap", format=Format.R16G16B16A16_SFLOAT)
    source = """
import replayer
def test_missing(record_vulkan): record_vulkan("no-such-program --flag")
def test_silent(record_vulkan_shared): record_vulkan_shared(["false"])
def test_inexact(assert_golden): assert_golden(replayer.open("floats.vkcap"), "floats.png")
def test_new(assert_golden): assert_golden(replayer.open("floats.vkcap"))
"""
    code, output = run_pytest(source)
    assert code == 1 and "4 failed" in output
    assert "there is no golden image yet" in output and not (tmp_path / "golden").exists()
    assert "no-such-program: program not found" in output
    assert "`false` exited with status 1; the program never used Vulkan" in output
    assert "floats.png cannot hold R16G16B16A16_SFLOAT exactly: name it .npy" in output
