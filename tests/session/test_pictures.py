import numpy as np
import OpenEXR
import pytest
from PIL import Image

import replayer
from tests.session.captures import expected_halves, record
from vkcapture.api import kit
from vkcapture.schema.enums import Format


def _uploaded(gpu, format, texels):
    kit.Image(gpu, format, (len(texels), 1), "row", data=[texels])
    with kit.Commands(gpu):
        pass


@pytest.fixture
def frame_with(tmp_path):
    """A frame with an image named "row"."""
    sessions = []

    def make(format, texels):
        record(tmp_path / "row.vkcap", _uploaded, format, texels)
        sessions.append(replayer.open(tmp_path / "row.vkcap"))
        return sessions[-1].frame()

    yield make
    sessions[0].close()


@pytest.mark.parametrize(
    ("format", "texels", "screen"),
    [
        (Format.B8G8R8A8_SRGB, np.uint8([[1, 2, 3, 4]]), [[3, 2, 1, 4]]),
        (Format.R8G8_UNORM, np.uint8([[9, 8]]), [[9, 8, 0, 255]]),
        (Format.R16G16B16A16_UNORM, np.uint16([[65535, 0, 257 * 7, 257]]), [[255, 0, 7, 1]]),
        # 0.5 is 188 in sRGB.
        (Format.R16G16B16A16_SFLOAT, np.float16([[0.5, 0, 1, 0]]), [[188, 0, 255, 255]]),
        (Format.R32_SFLOAT, np.float32([np.nan, 0, np.inf]), [[255, 0, 255, 255], [0, 0, 0, 255], [255] * 4]),
        (Format.R32G32_SFLOAT, np.float32([[-2, 2]]), [[0, 255, 128, 255]]),
        (Format.R32_UINT, np.uint32([0, 1, 5]), [[0, 0, 0, 255], [51, 51, 51, 255], [255] * 4]),
    ],
)
def test_each_kind_of_format_is_made_visible(frame_with, format, texels, screen):
    picture = frame_with(format, texels).picture("row")
    assert picture.screen[0].tolist() == screen
    assert picture.data == texels.tobytes()


def test_light_above_one_keeps_its_order_and_says_how(frame_with):
    picture = frame_with(Format.R32_SFLOAT, np.float32([0, 1, 2, 8, 50])).picture("row")
    greys = picture.screen[0, :, 0].tolist()
    assert greys == sorted(set(greys)) and greys[-1] == 255
    assert picture.mapping == "0 to 50, tone-mapped"


def test_depth_is_stretched_between_its_clear_values(halves):
    with replayer.open(halves) as session:
        picture = session.frame().picture("depth buffer")
    assert picture.screen[[0, 0, 19], [0, 39, 39], 0].tolist() == [26, 230, 255]
    assert picture.mapping == "0.25 to 0.5, stretched"


def test_a_png_of_a_present_is_opaque_and_the_other_files_are_exact(halves, tmp_path):
    with replayer.open(halves) as session:
        for suffix in ("png", "npy", "bin", "exr"):
            session.frame(1).export(tmp_path / f"out.{suffix}")
    expected = expected_halves()
    with Image.open(tmp_path / "out.png") as png:
        assert np.array_equal(np.asarray(png), expected | np.uint8([0, 0, 0, 255]))
    assert np.array_equal(np.load(tmp_path / "out.npy"), expected)
    assert (tmp_path / "out.bin").read_bytes() == expected[..., [2, 1, 0, 3]].tobytes()
    assert np.allclose(OpenEXR.File(str(tmp_path / "out.exr")).channels()["RGBA"].pixels, expected / 255)


@pytest.mark.parametrize(
    ("format", "texels", "red"),
    [
        (Format.R32_SFLOAT, np.float32([-3.5, 1e20]), [-3.5, 1e20]),
        (Format.R32_UINT, np.uint32([2**32 - 1]), [2**32 - 1]),
        (Format.R8G8B8A8_SRGB, np.uint8([[188, 0, 0, 0]]), [0.502886]),
    ],
)
def test_an_exr_holds_what_a_shader_would_read(frame_with, tmp_path, format, texels, red):
    frame_with(format, texels).export(tmp_path / "row.exr", "row")
    assert OpenEXR.File(str(tmp_path / "row.exr")).channels()["RGBA"].pixels[0, :, 0] == pytest.approx(red, rel=2e-6)
