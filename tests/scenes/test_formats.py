"""Each format's texels mean what the specification says, wherever they are used."""

from itertools import groupby

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fixtures.scenes import formats
from fixtures.scenes.formats import TEXELS
from tests.support.scenes import needs, on_no_driver, wrong_on
from tests.support.texels import linear_to_srgb, random_texels, shader_type
from vkcapture import schema
from vkcapture.schema import support
from vkcapture.schema.enums import Format

COLOR_FORMATS = [
    Format(value)
    for value, row in schema.formats().items()
    if support.supports_format(value) and not row.compression and row.components[0][0] not in "DS"
]
DEPTH_FORMATS = [
    Format(value)
    for value, row in schema.formats().items()
    if support.supports_format(value) and row.components[0][0] in "DS"
]
NEEDS = {
    "nibbles": needs("VK_EXT_4444_formats formatA4R4G4B4 formatA4B4G4R4"),
    "alpha": needs("VK_KHR_maintenance5 maintenance5"),
}


def family_of(format):
    """Core formats go by their kind of number, and the others by their extension."""
    layout, numbers, *packing = format.name.lower().split("_")
    core = f"packed_{numbers}" if packing and numbers.endswith("norm") else numbers
    return {"a4r4g4b4": "nibbles", "a4b4g4r4": "nibbles", "a1b5g5r5": "alpha", "a8": "alpha"}.get(layout, core)


FAMILIES = {family: list(formats) for family, formats in groupby(sorted(COLOR_FORMATS, key=family_of), family_of)}


def every_family(**marks):
    return pytest.mark.parametrize(
        "family",
        [pytest.param(name, marks=[each[name] for each in (NEEDS, marks) if name in each]) for name in FAMILIES],
    )


def each_result(run, request, scene, family, given):
    """Each format that the device has, with its texels, their values and its result. Replay has all of them."""
    texels = {format: random_texels(format, TEXELS) for format in FAMILIES[family]}
    results = run(scene, {format: given(format, *pair) for format, pair in texels.items()})
    found = [
        (format, *texels[format], result) for format, result in zip(texels, results, strict=True) if result.size > 1
    ]
    assert len(found) == len(texels) or request.node.callspec.params["run"] != "replay"
    return found


def as_texels(format, data, values):
    return data


def as_colors(format, data, values):
    return values.astype(shader_type(format))


def assert_read_as_specified(found):
    for format, _, values, result in found:
        result = result.view(shader_type(format)).reshape(-1, 4)
        if "SRGB" in format.name:
            # The conversion has no stated precision, but it must tell each code from the next.
            result, values = (
                np.rint(np.hstack([linear_to_srgb(each[:, :3]), each[:, 3:]]) * 255) for each in (result, values)
            )
        # Only normalized values are not exact: they come from a division.
        assert_allclose(result, values, rtol=2.5 * 2**-23 if "NORM" in format.name else 0, err_msg=format.name)


@every_family(**dict.fromkeys(("packed_unorm", "alpha"), wrong_on("lavapipe", "misreads attributes of 16 packed bits")))
@needs("vertexPipelineStoresAndAtomics")
def test_vertex_attributes_are_converted_and_missing_components_filled(run, request, family):
    assert_read_as_specified(each_result(run, request, formats.fetch_attributes, family, as_texels))


@every_family()
def test_texels_are_converted_and_missing_components_filled(run, request, family):
    assert_read_as_specified(each_result(run, request, formats.fetch_texels, family, as_texels))


@every_family(packed_snorm=wrong_on("lavapipe", "is a step off in ten signed bits"))
def test_a_colour_that_an_attachment_can_hold_is_stored_exactly(run, request, family):
    for format, data, _, result in each_result(run, request, formats.write_texels, family, as_colors):
        assert result.tobytes() == data, format.name


@every_family()
@needs("shaderStorageImageExtendedFormats shaderStorageImageWriteWithoutFormat")
def test_a_colour_that_a_storage_image_can_hold_is_stored_exactly(run, request, family):
    for format, data, _, result in each_result(run, request, formats.store_texels, family, as_colors):
        assert result.tobytes() == data, format.name


@needs("shaderStorageImageReadWithoutFormat shaderStorageImageWriteWithoutFormat")
def test_a_storage_image_is_loaded_in_its_views_format_if_the_shader_names_none(run):
    colors = np.tile(np.float32([1 + 2**-12, 2, 3, 4]), TEXELS)
    (result,) = run(formats.store_texels, {Format.R16G16_SFLOAT: colors}, load=True)
    assert result.view(np.float32).tolist() == [1, 2, 0, 1] * TEXELS


@pytest.mark.parametrize(
    "format",
    [
        pytest.param(each, id=each.name, marks=on_no_driver("lacks the format") * (each == Format.D16_UNORM_S8_UINT))
        for each in DEPTH_FORMATS
    ],
)
def test_each_depth_and_stencil_format_is_drawn_copied_and_sampled_in_its_own_steps(run, format):
    # A third is a whole number of steps in 16 bits and in 24.
    found = run(formats.depth_and_stencil, format, 1 / 3, 200)
    aspects = [(letter, bits) for letter, bits, _ in schema.formats()[format].components]
    for (letter, bits), copied, sampled in zip(aspects, found[::2], found[1::2], strict=True):
        code = int(np.float32(1 / 3).view(np.uint32)) if bits == 32 else 2**bits // 3
        assert int.from_bytes(copied, "little") % 2**bits == (200 if letter == "S" else code)
        assert sampled.view(np.float32).item() == pytest.approx(200 if letter == "S" else 1 / 3, rel=2.5 * 2**-23)


def test_colours_beyond_a_normalized_formats_range_are_clamped(run):
    color = np.float32([-3, 7, -np.inf, np.inf])
    unsigned, signed = run(formats.write_texels, {Format.R8G8B8A8_UNORM: color, Format.R8G8B8A8_SNORM: color})
    assert unsigned.tolist() == [0, 255, 0, 255]
    assert signed.view(np.int8).clip(-127).tolist() == [-127, 127, -127, 127]


def test_srgb_attachments_encode_all_but_alpha(run):
    colors = np.float32(np.linspace(0, 1, 256).reshape(64, 4) ** 2)
    (result,) = run(formats.write_texels, {Format.R8G8B8A8_SRGB: colors})
    expected = np.hstack([linear_to_srgb(colors[:, :3]), colors[:, 3:]]) * 255
    # A conversion to fixed point may give either neighbour of the true value.
    assert_allclose(result.reshape(64, 4), expected, rtol=0, atol=1)
