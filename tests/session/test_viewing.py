"""Levels, layers, samples, aspects and textures; exact values; channels, ranges and histograms."""

import numpy as np
import pytest
from PIL import Image

import replayer
from fixtures.scenes import multisampling
from tests.session.gallery import CUBE, RAMP, record_gallery
from tests.support.raster import vertices_at
from vkcapture.api import Recorder, kit


@pytest.fixture(scope="module")
def frame(tmp_path_factory):
    with replayer.open(record_gallery(tmp_path_factory.mktemp("gallery") / "gallery.vkcap")) as session:
        yield session.frame(1)


def test_a_level_and_a_face_of_a_cube_are_named_and_counted(frame):
    picture = frame.picture("sky", level=1, layer=3)
    assert (picture.width, picture.level, picture.levels, picture.layer, picture.layers) == (2, 1, 2, 3, 6)
    assert picture.layer_name == "face 3 (-Y)"
    assert np.array_equal(picture.texels, CUBE[1][3])


def test_a_volume_has_fewer_slices_at_each_level(frame):
    whole, half = frame.picture("volume", layer=3), frame.picture("volume", level=1, layer=1)
    assert (whole.layer_name, whole.layers, whole.texel(1, 2).value) == ("slice 3", 4, (3 * 16 + 2 * 4 + 1,))
    assert (half.layers, half.texel(0, 0).value) == (2, (104,))
    with pytest.raises(replayer.UsageError, match="has layers 0 to 1"):
        frame.picture("volume", level=1, layer=2)


def test_each_sample_can_be_seen_alone_or_resolved_in_linear_light(frame):
    draw = frame.draws[0].number
    seen = [frame.picture("color0", draw, sample=sample).texels[0, 0, 0] for sample in (0, 1, 2, 3, None)]
    # Half of white is 188 in sRGB.
    assert seen == [255, 0, 255, 0, 188]
    texel = frame.picture("color0", draw).texel(0, 0)
    assert texel.value == (0.5, 0, 0, 1)
    assert [sample.bits for sample in texel.samples] == [(255, 0, 0, 255), (0, 0, 0, 255)] * 2
    assert frame.picture("color0", draw, sample=2).data == bytes([0, 0, 255, 255]) * 64


def test_a_resource_has_its_stencil_after_a_colon(frame):
    depth, stencil = frame.picture("z"), frame.picture("z:stencil")
    assert (depth.channels, depth.texel(0, 0).value) == ("D", (0.75,))
    assert (stencil.channels, stencil.texel(0, 0).value) == ("S", (7,))
    assert frame.picture(f"{depth.image}:stencil").data == stencil.data
    with pytest.raises(replayer.UsageError, match="sky has no stencil aspect"):
        frame.picture("sky:stencil")


def test_the_textures_of_a_draw_are_targets(frame):
    textures = frame.draws[0].textures
    assert [(each.target, each.name, each.binding) for each in textures] == [
        ("texture0", "sky", "set 0, binding 0"),
        ("texture1", "ramp", "set 0, binding 1"),
    ]
    assert frame.picture("texture1", frame.draws[0].number).data == RAMP.tobytes()


def test_a_compressed_level_is_decoded_and_a_texel_names_its_block(frame):
    first, last = frame.picture("blocks"), frame.picture("blocks", level=2)
    assert first.screen[[0, 0], [3, 4]].tolist() == [[255, 0, 0, 255], [0, 0, 255, 255]]
    assert first.texel(5, 1).samples == (((0, 0, 1), (), bytes.fromhex("1f00000000000000")),)
    assert (last.width, last.height, last.texel(1, 0).value) == (2, 1, (0, 1, 0))


def test_a_texel_has_the_bits_of_packed_and_float_formats(frame):
    (packed,) = frame.picture("packed").texel(0, 0).samples
    assert (packed.bits, packed.value) == ((1023, 0, 0, 3), (1, 0, 0, 1))
    assert frame.picture("ramp").texel(2, 0).samples[0].bits == (0x3F80_0000,)
    with pytest.raises(replayer.UsageError, match="there is no texel 8, 0"):
        frame.picture("ramp").texel(8, 0)


def test_a_picture_stays_as_it_was_when_the_device_moves_on(frame):
    before = frame.picture_before("color0", frame.draws[0].number)
    assert frame.picture("color0", frame.draws[0].number).texels[..., 0].all()
    assert not before.texels[..., 0].any()


@pytest.mark.parametrize(
    ("channels", "pixel"),
    [("g", [2, 2, 2, 255]), ("A", [4, 4, 4, 255]), ("br", [1, 0, 3, 255]), ("RGBA", [1, 2, 3, 4])],
)
def test_a_lone_channel_is_grey_and_alpha_among_others_is_transparency(frame, channels, pixel):
    assert frame.picture("sky").adjusted(channels).screen[0, 0].tolist() == pixel


def test_a_range_sets_black_and_white(frame):
    narrow = frame.picture("volume").adjusted(range=(1, 3))
    assert (narrow.screen[0, :, 0].tolist(), narrow.mapping) == ([0, 0, 128, 255], "1 to 3")
    assert frame.picture("volume").adjusted(range=(3, 0)).screen[0, :, 0].tolist() == [255, 170, 85, 0]
    assert frame.picture("ramp").adjusted(range=(0, 2)).screen[0, 2, 0] == 188


@pytest.mark.parametrize("look", [{"channels": "x"}, {"channels": ""}, {"range": (1, 1)}, {"range": (0, np.inf)}])
def test_a_look_that_means_nothing_is_refused(frame, look):
    with pytest.raises(replayer.UsageError, match="give"):
        frame.picture("ramp").adjusted(**look)


def test_a_histogram_counts_every_value_once(frame):
    picture = frame.picture("ramp")
    assert picture.extremes() == (-1, 9)
    assert picture.adjusted(range=(0, 2)).histogram(2) == (0, 2, {"R": (1, 3)}, 1, 2, 1)


def test_saving_replaces_a_file_only_when_told_to(frame, tmp_path):
    path, picture = tmp_path / "green.png", frame.picture("sky").adjusted("G")
    path.write_text("mine")
    with pytest.raises(FileExistsError):
        picture.save(path)
    assert path.read_text() == "mine"
    picture.save(path, overwrite=True)
    with Image.open(path) as png:
        assert png.getpixel((0, 0)) == (2, 2, 2, 255)


@pytest.mark.parametrize("dynamic", [False, True])
def test_a_multisampled_stand_in_shows_at_its_draw_and_the_attachment_afterwards(tmp_path, dynamic):
    needs = {
        "extensions": ["VK_EXT_multisampled_render_to_single_sampled"],
        "features": ["multisampledRenderToSingleSampled"],
    }
    # It covers the left half of the first column.
    triangle = vertices_at(np.array([(0.5, -1), (0.5, 15), (-15, 0)]), [8] * 4)
    with Recorder(tmp_path / "a.vkcap") as recorder, kit.Gpu(recorder, **needs) as gpu:
        multisampling.render_to_single_sampled(gpu, np.full((16, 16, 4), 2, np.float32), triangle, dynamic)
    with replayer.open(tmp_path / "a.vkcap") as session:
        frame = session.frame(1)
        during, after = (frame.picture("color0", frame.draws[0].number + step) for step in (0, 1))
    assert [sample.value[0] for sample in during.texel(0, 1).samples] == [8, 2, 8, 2]
    assert (during.name, after.samples, after.texel(0, 1).value[0]) == ("multisampled stand-in", 1, 5)
