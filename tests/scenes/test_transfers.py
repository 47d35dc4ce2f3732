"""Copies, blits, clears and fills."""

import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes import transfers
from fixtures.scenes.common import FLOATS
from tests.support.raster import picture
from tests.support.texels import linear_to_srgb
from vkcapture.schema.enums import Filter, Format, ImageAspectFlags

BYTES = bytes(range(30))
WORDS = np.arange(1, 129, dtype=np.uint32)
TEXELS = np.random.default_rng(13).integers(0, 256, (8, 8, 4)).astype(np.float32)
WHOLE = ((0, 0), (8, 8))


@pytest.mark.parametrize(("size", "words"), [(8, 2), (2**64 - 1, 6)], ids=["part", "whole size"])
def test_a_fill_repeats_its_word_and_stops_at_the_last_whole_one(run, size, words):
    found = run(transfers.edit_buffer, BYTES, "vkCmdFillBuffer", 4, size, 0x64636261)
    assert found.tobytes() == BYTES[:4] + b"abcd" * words + BYTES[4 + 4 * words :]


def test_an_update_writes_its_bytes_at_its_offset(run):
    found = run(transfers.edit_buffer, BYTES, "vkCmdUpdateBuffer", 8, b"new data")
    assert found.tobytes() == BYTES[:8] + b"new data" + BYTES[16:]


def test_a_buffer_copy_moves_each_region(run):
    found = run(transfers.copy_buffer, BYTES, [(1, 20, 7), (27, 0, 3)])
    assert found.tobytes() == BYTES[27:] + bytes(17) + BYTES[1:8] + bytes(3)


def test_copies_between_buffers_and_images_follow_offsets_and_row_lengths(run):
    upload = {"bufferOffset": 12, "bufferRowLength": 7, "imageOffset": (2, 1, 0), "imageExtent": (5, 3, 1)}
    download = {"bufferOffset": 40, "bufferRowLength": 10, "imageOffset": (1, 2, 0), "imageExtent": (4, 4, 1)}
    image = np.zeros((8, 8))
    image[1:4, 2:7] = WORDS[3:24].reshape(3, 7)[:, :5]
    expected = np.zeros(128)
    expected[10:50].reshape(4, 10)[:, :4] = image[2:6, 1:5]
    assert_array_equal(run(transfers.through_image, WORDS, upload, download).view(np.uint32), expected)


def test_an_image_copy_keeps_bits_across_formats_and_reaches_one_level_and_layer(run):
    target = (ImageAspectFlags.COLOR, 1, 1, 1)
    region = {"srcOffset": (4, 5, 0), "dstSubresource": target, "dstOffset": (1, 2, 0), "extent": (3, 2, 1)}
    words = WORDS[:64].reshape(8, 8) * 0x01020304
    expected = np.zeros((2, 4, 4))
    expected[1, 2:, 1:] = words[5:7, 4:7]
    assert_array_equal(run(transfers.copy_image, words, region).view(np.uint32).reshape(2, 4, 4), expected)


def test_a_nearest_blit_scales_and_mirrors(run):
    found = run(transfers.blit, TEXELS, (FLOATS, FLOATS), ((1, 2), (4, 4)), ((7, 1), (1, 5)), Filter.NEAREST)
    expected = np.zeros((8, 8, 4))
    expected[1:5, 1:7] = TEXELS[2:4, 1:4].repeat(2, axis=0).repeat(2, axis=1)[:, ::-1]
    assert_array_equal(picture(found, 8), expected)


def test_a_linear_blit_clamps_at_the_images_edge_and_not_the_regions(run):
    found = run(transfers.blit, TEXELS, (FLOATS, FLOATS), ((0, 0), (4, 8)), WHOLE, Filter.LINEAR)
    column, weight = np.divmod((np.arange(8) + 0.5) / 2 - 0.5, 1)
    left, right = (TEXELS[:, np.int64(column + step).clip(0)] for step in (0, 1))
    assert_array_equal(picture(found, 8), left + (right - left) * weight[:, None])


def test_a_blit_converts_between_formats(run):
    formats = (Format.R8G8B8A8_UNORM, Format.B8G8R8A8_SRGB)
    found = run(transfers.blit, np.uint8(TEXELS), formats, WHOLE, WHOLE, Filter.NEAREST).reshape(8, 8, 4)
    # A conversion to fixed point may give either neighbour of the true value.
    assert_allclose(found[..., 2::-1], linear_to_srgb(TEXELS[..., :3] / 255) * 255, rtol=0, atol=1)
    assert_array_equal(found[..., 3], TEXELS[..., 3])


def test_blits_within_one_image_make_its_mip_chain(run):
    for side, found in zip((4, 2, 1), run(transfers.mip_chain, TEXELS), strict=True):
        assert_array_equal(picture(found, side), TEXELS.reshape(side, 8 // side, side, 8 // side, 4).mean(axis=(1, 3)))


@pytest.mark.parametrize(
    ("format", "color", "texel"),
    [
        ("B8G8R8A8_UNORM", (0.2, 2, -1, 0.6), bytes([0, 255, 51, 153])),
        ("R8G8B8A8_SRGB", (0.2158605, 0, 1, 0.2), bytes([128, 0, 255, 51])),
        ("R16G16_SFLOAT", (1.5, -0.25, 0, 0), struct.pack("<2e", 1.5, -0.25)),
        ("R16G16_SINT", (-300, 7, 0, 0), struct.pack("<2h", -300, 7)),
        ("R32_UINT", (0xFFC00001, 0, 0, 0), struct.pack("<I", 0xFFC00001)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_clear_converts_its_colour_and_keeps_to_its_range(run, format, color, texel):
    first_level, second_level = run(transfers.clear_color, Format[format], color)
    assert not first_level.any()
    assert second_level.tobytes() == bytes(4 * len(texel)) + texel * 4
