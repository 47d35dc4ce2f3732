"""The capture of `fixtures.scenes.faults`, which has a frame for each case."""

import pytest

import replayer
from fixtures.scenes import faults
from vkcapture.api import Recorder, kit


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "faults.vkcap"
    with Recorder(path) as api, kit.Gpu(api, features=faults.FEATURES) as gpu:
        faults.play(gpu)
    with replayer.open(path, browsing=True) as opened:
        yield opened


def case(session, name):
    """Its frame, and the draw that it is about."""
    frame = session.frames[list(faults.CASES).index(name)]
    return frame, next(draw for draw in frame.draws if frame.event(draw.parent).label == faults.SUSPECT)
