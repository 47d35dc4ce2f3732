"""A capture of each format version, as the layer of that time wrote it: two frames of the demo, on lavapipe."""

from pathlib import Path

import pytest

import replayer
from vkcapture.format import VERSION

DATA = Path(__file__).parents[1] / "data"


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_an_old_file_opens_whole_and_gives_the_pictures_that_its_driver_drew(version):
    with replayer.open(DATA / f"version-{version}.vkcap") as session:
        assert (session.info.format_version, session.info.frames, session.info.complete) == (version, 2, True)
        assert len(list(session.calls())) == session.info.calls
        assert [(each.frame, each.matches) for each in session.verify() if each.kind == "present"] == [
            (1, True),
            (2, True),
        ]
        assert not session.omissions
