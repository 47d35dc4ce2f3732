"""The demo is valid Vulkan, replays as lavapipe draws it, and gives the same bytes however it is replayed."""

import filecmp
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import replayer
from fixtures.demo import renderer, spirv, world
from vkcapture.api import Driver
from vkcapture.format import CaptureReader

FRAMES = 3
PRINT_DIGESTS = """
import json, sys, replayer
with replayer.open(sys.argv[1], **json.loads(sys.argv[2])) as session:
    print(json.dumps([frame.digest() for frame in session.frames]))
"""


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("demo") / "demo.vkcap"
    renderer.record(path, FRAMES)
    return path


@pytest.mark.parametrize("name", spirv.names())
def test_the_committed_spirv_was_made_from_the_present_source(name):
    assert spirv.source(name).encode() + b"\0" in spirv.load(name), "run `python -m fixtures.demo.spirv`"


def test_the_command_records_the_same_file_with_no_driver_and_no_tools(capture, tmp_path, pytestconfig):
    path = tmp_path / "again.vkcap"
    command = [sys.executable, "-m", "fixtures.demo", "-o", path, "--frames", str(FRAMES)]
    bare = {"PATH": str(tmp_path), "VK_ICD_FILENAMES": str(tmp_path / "none.json")}
    subprocess.run(command, check=True, cwd=pytestconfig.rootpath, env=bare)
    assert filecmp.cmp(path, capture, shallow=False)


def test_every_draw_has_a_label_of_its_own(capture):
    with CaptureReader(capture) as reader:
        calls = list(reader.calls(FRAMES))
    labels = [call.args.pLabelInfo.pLabelName for call in calls if call.name == "vkCmdBeginDebugUtilsLabelEXT"]
    work = [call for call in calls if call.name.startswith(("vkCmdDraw", "vkCmdDispatch"))]
    assert len(set(labels)) == len(work) > 12


@pytest.mark.usefixtures("lavapipe", "screen")
def test_the_demo_moves_and_is_clean_under_validation():
    with Driver(validation=True) as driver:
        pictures = renderer.run(driver, read_back=True)
    assert driver.messages == []
    *moving, before, faulty, after = pictures
    assert len({*moving, before, faulty}) == renderer.FRAMES - 1
    assert before == after


@pytest.mark.usefixtures("lavapipe", "screen")
def test_replay_of_the_demo_matches_lavapipe(capture):
    with Driver() as driver:
        pictures = renderer.run(driver, FRAMES, read_back=True)
    with replayer.open(capture) as session:
        for frame, bgra in zip(session.frames, pictures, strict=True):
            theirs = np.frombuffer(bgra, np.uint8).reshape(*world.SIZE[::-1], 4)[..., [2, 1, 0, 3]]
            assert replayer.compare_images(frame.output(), theirs).matches
            assert not frame.omissions


def test_replay_digests_depend_on_neither_threads_nor_instruction_set_nor_cache(capture, tmp_path):
    def digests(**options):
        command = [sys.executable, "-c", PRINT_DIGESTS, capture, json.dumps(options)]
        environment = {**os.environ, "VKCAPTURE_CACHE_DIR": str(tmp_path)}
        return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE, env=environment).stdout)

    cold = digests(threads=1, cpu="native")
    assert len(set(cold)) == FRAMES
    assert any(tmp_path.iterdir())
    for threads, cpu in [(1, "native"), (2, "native"), (7, "native"), (2, "baseline"), (2, "avx2")]:
        assert digests(threads=threads, cpu=cpu) == cold, (threads, cpu)
