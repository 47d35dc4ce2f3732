import numpy as np
import pytest

import replayer
from fixtures.scenes import compute
from tests.support.scenes import gpu_with
from vkcapture.api import Recorder


@pytest.fixture
def replay(tmp_path):
    """`replay(scene, ...)` gives the words of the buffer that the scene returns, and what was left out."""

    def run(scene, *arguments, needed=(), **options):
        with Recorder(tmp_path / "scene.vkcap") as recorder, gpu_with(recorder, needed) as gpu:
            result = scene(gpu, *arguments, **options)
        with replayer.open(tmp_path / "scene.vkcap") as session:
            words = np.frombuffer(session.frames[-1].read(result.handle), np.uint32)
            return words, [omission for frame in session.frames for omission in frame.omissions]

    return run


@pytest.fixture
def dispatch(replay):
    return lambda *arguments, **options: replay(compute.dispatch, *arguments, **options)
