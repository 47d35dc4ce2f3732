"""Where the specification leaves a choice that shows, replay makes the one that the recording driver made."""

import numpy as np
from numpy.testing import assert_array_equal

from fixtures.scenes import sampling
from tests.support import scenes
from vkcapture.schema.enums import Filter, Format

RANDOM = np.random.default_rng(5)
TEXELS = RANDOM.integers(0, 256, (4, 8, 4), np.uint8)
# On sixteenths of a texel, so that no weight is rounded.
POINTS = np.float32(RANDOM.integers(0, 128, (64, 4)) / 128 * (1, 2, 0, 0))


def filtered(gpu):
    sampler = {"magFilter": Filter.LINEAR, "minFilter": Filter.LINEAR}
    return sampling.at_points(gpu, [TEXELS], (8, 4), POINTS, [sampler], Format.R8G8B8A8_UNORM)[0]


def test_bytes_are_filtered_in_fixed_point_only_if_lavapipe_recorded(tmp_path):
    theirs = scenes.on_driver(filtered, [], "lavapipe", validation=True).view(np.float32) * 255
    ours = scenes.through_layer(filtered, [], "lavapipe", tmp_path / "lavapipe.vkcap", []).view(np.float32) * 255
    exact = scenes.on_replay(filtered, [], tmp_path / "recorder.vkcap", []).view(np.float32) * 255
    assert_array_equal(ours.round(3), theirs.round(3))
    assert np.abs(exact - exact.round()).max() > 0.4
