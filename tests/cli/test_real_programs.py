"""Records unmodified programs on real drivers, and replays them with no driver."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import replayer
from tests.cli.running import vkcapture, without_driver
from tests.support.system import require

FRAMES = 30
OFFSCREEN = """
from fixtures.scenes import passes
from vkcapture.api import Driver, kit
WAVE = '''layout(binding = 0) buffer Result { uint count; float wave[]; };
    void main() { count = 64; wave[gl_GlobalInvocationID.x] = sin(gl_GlobalInvocationID.x / 21.0); }'''
with Driver() as driver, kit.Gpu(driver) as gpu:
    passes.subpass_chain(gpu, 0.5, (0, 0, 0, 0)).read()
    result = kit.Buffer(gpu, 260)
    with kit.Commands(gpu) as commands:
        commands.bind(kit.compute_pipeline(gpu, WAVE, [kit.storage(result)]))
        commands.dispatch(64)
"""


def verified(capture):
    done = vkcapture("verify", capture, "--json", env=without_driver())
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    return json.loads(done.stdout)


@pytest.mark.parametrize("driver", ["lavapipe", "swiftshader"])
@pytest.mark.parametrize("program", ["vkcube", "vkcubepp"])
def test_every_frame_of_the_cube_matches_the_driver(request, tmp_path, program, driver):
    capture, env = tmp_path / "cube.vkcap", request.getfixturevalue(f"{driver}_env")
    done = vkcapture("record", "-o", capture, "--reference", "--", require(program), "--c", FRAMES, env=env)
    assert (done.returncode, f"{FRAMES} frames" in done.stderr) == (0, True), done.stderr
    checks = verified(capture)["checks"]
    assert [(c["frame"], c["kind"], c["matches"]) for c in checks] == [(n + 1, "present", True) for n in range(FRAMES)]


def test_the_read_backs_of_a_program_that_never_presents_match_the_driver(tmp_path, lavapipe_env):
    capture, env = tmp_path / "offscreen.vkcap", lavapipe_env | {"PYTHONPATH": str(Path(__file__).parents[2])}
    assert vkcapture("record", "-o", capture, "--reference", sys.executable, "-c", OFFSCREEN, env=env).returncode == 0
    checks = verified(capture)["checks"]
    assert [(c["frame"], c["kind"], c["matches"]) for c in checks] == [(1, "readback", True), (2, "readback", True)]


def test_a_recording_of_gfxreconstructs_replay_matches_its_screenshots(tmp_path, lavapipe_env):
    theirs, ours, replay = tmp_path / "cube.gfxr", tmp_path / "cube.vkcap", require("gfxrecon-replay")
    capturing = {
        "VK_INSTANCE_LAYERS": "VK_LAYER_LUNARG_gfxreconstruct",
        "GFXRECON_CAPTURE_FILE": str(theirs),
        "GFXRECON_CAPTURE_FILE_TIMESTAMP": "false",
    }
    subprocess.run([require("vkcube"), "--c", "12"], env=lavapipe_env | capturing, check=True)
    subprocess.run(
        [replay, "--screenshots", "1,12", "--screenshot-dir", tmp_path, theirs], env=lavapipe_env, check=True
    )
    assert vkcapture("record", "-o", ours, "--", replay, theirs, env=lavapipe_env).returncode == 0

    def pixels(name):
        with Image.open(tmp_path / name) as image:
            return np.asarray(image.convert("RGB"))

    for frame, other in ((1, 12), (12, 1)):
        done = vkcapture("export", ours, "--frame", frame, "-o", tmp_path / "ours.png", env=without_driver())
        assert (done.returncode, done.stderr) == (0, "")
        assert replayer.compare_images(pixels("ours.png"), pixels(f"screenshot_frame_{frame}.bmp")).matches
        assert not replayer.compare_images(pixels("ours.png"), pixels(f"screenshot_frame_{other}.bmp")).matches
