"""Each format's texels mean what the specification says, wherever they are used."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes import formats
from fixtures.scenes.formats import TEXELS
from tests.support.texels import linear_to_srgb, random_texels, shader_type
from vkcapture.schema.enums import Format


def named(names):
    return [Format[name] for name in names.split()]


SHARED = {
    "normalized": named("R8_UNORM R8G8_SNORM R8G8B8A8_UNORM B8G8R8A8_UNORM R16G16_UNORM R16G16B16A16_SNORM"),
    "float": named("R16_SFLOAT R16G16B16A16_SFLOAT R32_SFLOAT R32G32_SFLOAT R32G32B32A32_SFLOAT"),
    "integer": named("R8_UINT R8G8B8A8_SINT R16G16_SINT R16G16B16A16_UINT R32_UINT R32G32B32A32_SINT"),
}
ATTRIBUTES = {
    **SHARED,
    "other": named("R32G32B32_SFLOAT R8G8B8A8_USCALED R16G16_SSCALED A2B10G10R10_UNORM_PACK32 A8B8G8R8_SNORM_PACK32"),
}
IMAGES = {
    **SHARED,
    "packed": named("R5G6B5_UNORM_PACK16 A1R5G5B5_UNORM_PACK16 A2B10G10R10_UNORM_PACK32 B10G11R11_UFLOAT_PACK32"),
}


def assert_read_as_specified(run, scene, chosen):
    texels = {format: random_texels(format, TEXELS) for format in chosen}
    results = run(scene, {format: data for format, (data, _) in texels.items()})
    for (format, (_, values)), result in zip(texels.items(), results, strict=True):
        # Only normalized values are not exact: they come from a division.
        tolerance = 2.5 * 2**-23 if "NORM" in format.name else 0
        assert_allclose(result.view(shader_type(format)).reshape(-1, 4), values, rtol=tolerance, err_msg=format.name)


@pytest.mark.parametrize("family", ATTRIBUTES)
def test_vertex_attributes_are_converted_and_missing_components_filled(run, family):
    assert_read_as_specified(run, formats.fetch_attributes, ATTRIBUTES[family])


@pytest.mark.parametrize("family", IMAGES)
def test_texels_are_converted_and_missing_components_filled(run, family):
    assert_read_as_specified(run, formats.fetch_texels, IMAGES[family])


@pytest.mark.parametrize("family", IMAGES)
def test_a_colour_that_a_format_can_hold_is_stored_exactly(run, family):
    texels = {format: random_texels(format, TEXELS) for format in IMAGES[family]}
    colors = {format: values.astype(shader_type(format)) for format, (_, values) in texels.items()}
    for (format, (data, _)), result in zip(texels.items(), run(formats.write_texels, colors), strict=True):
        assert result.tobytes() == data, format.name


def test_colours_beyond_a_normalized_formats_range_are_clamped(run):
    color = np.float32([-3, 7, -np.inf, np.inf])
    unsigned, signed = run(formats.write_texels, {Format.R8G8B8A8_UNORM: color, Format.R8G8B8A8_SNORM: color})
    assert unsigned.tolist() == [0, 255, 0, 255]
    assert signed.view(np.int8).clip(-127).tolist() == [-127, 127, -127, 127]


def test_srgb_texels_are_decoded_but_for_alpha(run):
    data, values = random_texels(Format.B8G8R8A8_SRGB, TEXELS)
    (result,) = run(formats.fetch_texels, {Format.B8G8R8A8_SRGB: data})
    found = result.view(np.float32).reshape(-1, 4)
    assert_array_equal(np.rint(linear_to_srgb(found[:, :3]) * 255), np.rint(linear_to_srgb(values[:, :3]) * 255))
    assert_allclose(found[:, 3], values[:, 3], rtol=2.5 * 2**-23)


def test_srgb_attachments_encode_all_but_alpha(run):
    colors = np.float32(np.linspace(0, 1, 256).reshape(64, 4) ** 2)
    (result,) = run(formats.write_texels, {Format.R8G8B8A8_SRGB: colors})
    expected = np.hstack([linear_to_srgb(colors[:, :3]), colors[:, 3:]]) * 255
    # A conversion to fixed point may give either neighbour of the true value.
    assert_allclose(result.reshape(64, 4), expected, rtol=0, atol=1)
