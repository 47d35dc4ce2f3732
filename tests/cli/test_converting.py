"""`trim` and `import`."""

import json
import os
import subprocess

import pytest

from tests.cli.running import vkcapture
from tests.support.system import require


def test_trim_keeps_the_digests_and_says_what_it_wrote(tmp_path, halves):
    part = tmp_path / "frames 2–3.vkcap"  # noqa: RUF001
    wrote = json.loads(vkcapture("trim", halves, "-o", part, "--frames", "2-", "--json").stdout)
    assert wrote == {"file": str(part), "first_frame": 2, "last_frame": 3, "event": None, "bytes": part.stat().st_size}
    assert vkcapture("replay", part).stdout.splitlines() == vkcapture("replay", halves).stdout.splitlines()[1:]
    assert "from a snapshot" in vkcapture("info", part).stdout
    assert "frame 3, where it is event 2" in vkcapture("trim", halves, "-o", part, "--event", 3).stdout


def test_a_capture_of_gfxreconstruct_is_converted(tmp_path, lavapipe_env):
    require("gfxrecon-replay")
    theirs = tmp_path / "cube.gfxr"
    capturing = {
        "VK_INSTANCE_LAYERS": "VK_LAYER_LUNARG_gfxreconstruct",
        "GFXRECON_CAPTURE_FILE": str(theirs),
        "GFXRECON_CAPTURE_FILE_TIMESTAMP": "false",
    }
    subprocess.run([require("vkcube"), "--c", "3"], env=lavapipe_env | capturing, check=True, capture_output=True)
    done = vkcapture("import", theirs, "--reference", env=lavapipe_env)
    assert (done.returncode, "cube.vkcap: 3 frames" in done.stderr) == (0, True), done.stderr
    verified = json.loads(vkcapture("verify", tmp_path / "cube.vkcap", "--json").stdout)
    assert verified["matched"] == verified["compared"] >= 3

    converted = (tmp_path / "cube.vkcap").read_bytes()
    failed = vkcapture("import", theirs, env={name: value for name, value in lavapipe_env.items() if name != "DISPLAY"})
    assert (failed.returncode, "xvfb-run" in failed.stderr) == (2, True), failed.stderr
    assert ((tmp_path / "cube.vkcap").read_bytes(), len(list(tmp_path.iterdir()))) == (converted, 2)


@pytest.mark.parametrize(("start", "reason"), [(b"GFXR", "package gfxreconstruct"), (b"RDOC", "renderdoccmd replay")])
def test_an_import_that_cannot_start_says_what_to_do(tmp_path, start, reason):
    (tmp_path / "theirs").write_bytes(start)
    done = vkcapture("import", tmp_path / "theirs", env=os.environ | {"PATH": str(tmp_path)})
    assert (done.returncode, reason in done.stderr) == (2, True)
