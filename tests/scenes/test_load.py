"""The benchmark's own programs, made small."""

import pytest

import replayer
from fixtures.load.scenes import run
from vkcapture.api import Driver, Recorder

COUNTS = {"triangles": 200, "draws": 20, "overdraw": 3}
SIZE = (160, 96)


@pytest.mark.parametrize("name", COUNTS)
def test_a_scene_is_valid_and_no_two_frames_are_alike(name, tmp_path, lavapipe, screen):
    run(driver := Driver(validation=True), name, 2, SIZE, COUNTS[name])
    assert driver.messages == []
    with Recorder(tmp_path / "load.vkcap") as recorder:
        run(recorder, name, 3, SIZE, COUNTS[name])
    with replayer.open(tmp_path / "load.vkcap") as session:
        assert len({frame.digest() for frame in session.frames}) == 3 and session.omissions == []
