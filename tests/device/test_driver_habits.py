"""Where the specification leaves a choice that shows, replay makes the one that the recording driver made."""

import numpy as np
import pytest
from numpy import s_
from numpy.testing import assert_array_equal

import replayer
from fixtures.scenes import draw_state, sampling
from fixtures.scenes.common import vertex_passing
from tests.support import scenes
from tests.support.drawing import painted
from tests.support.raster import picture, vertices_at
from vkcapture.api import Recorder, kit
from vkcapture.schema.enums import Filter, Format, PointClippingBehavior, PrimitiveTopology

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


def outer_points(gpu):
    """Of size 4, about a viewport from 4 to 12: just inside it, just outside, far outside, and beyond the far plane."""
    places = np.array([(5, 5), (13, 10), (8, 15), (9, 7)])
    vertices = vertices_at(places - 4, z=[0.5, 0.5, 0.5, 1.5], size=(8, 8))
    state = {"topology": PrimitiveTopology.POINT_LIST, "pViewports": [(4, 4, 8, 8, 0, 1)]}
    shaders = {"vert": vertex_passing().replace("void main() {", "void main() { gl_PointSize = 4;")}
    return draw_state.pictures(gpu, [draw_state.Case(vertices, state, shaders)])[0][0]


@pytest.mark.parametrize("driver", scenes.DRIVERS)
def test_the_software_drivers_cut_points_at_the_edges_of_the_viewport(tmp_path, driver):
    expected = painted((s_[4:7], s_[4:7], 1), (s_[8:12], s_[11:12], 1))
    assert_array_equal(picture(scenes.on_driver(outer_points, ["largePoints"], driver)), expected)
    path = tmp_path / "points.vkcap"
    assert_array_equal(picture(scenes.through_layer(outer_points, ["largePoints"], driver, path, [])), expected)


@pytest.mark.parametrize("behavior", PointClippingBehavior)
def test_on_other_devices_a_point_is_whole_or_discarded_as_they_report(tmp_path, behavior):
    path = tmp_path / "points.vkcap"
    with Recorder(path, properties={"pointClippingBehavior": behavior}) as api, kit.Gpu(api) as gpu:
        result = outer_points(gpu).handle
    with replayer.open(path) as session:
        found = picture(np.frombuffer(session.frames[-1].read(result), np.uint8))
    outer = behavior == PointClippingBehavior.USER_CLIP_PLANES_ONLY
    assert_array_equal(found, painted((s_[3:7], s_[3:7], 1), (s_[8:12], s_[11:15], int(outer))))
