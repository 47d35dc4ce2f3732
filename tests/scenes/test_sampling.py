"""Filtering, addressing and the choice of level. Points lie on quarter texels, so every weight is exact."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fixtures.scenes import sampling
from tests.support.raster import picture, pixel_centers
from tests.support.scenes import needs
from vkcapture.schema.enums import BorderColor, Filter, Format, SamplerAddressMode, SamplerMipmapMode

Mode = SamplerAddressMode
SIZE = (8, 4)
TEXELS = np.random.default_rng(11).integers(0, 64, (4, 8, 4)).astype(np.float32)
# Every texel of level n holds 16 n, so a result shows which levels were mixed, and how.
LEVELS = [np.full((32 >> level, 32 >> level, 4), 16 * level, np.float32) for level in range(6)]


def mirror(n):
    return np.where(n >= 0, n, -(1 + n))


WRAPS = {
    Mode.REPEAT: lambda i, size: i % size,
    Mode.MIRRORED_REPEAT: lambda i, size: size - 1 - mirror(i % (2 * size) - size),
    Mode.CLAMP_TO_EDGE: lambda i, size: i.clip(0, size - 1),
    Mode.CLAMP_TO_BORDER: lambda i, size: i.clip(-1, size),
    Mode.MIRROR_CLAMP_TO_EDGE: lambda i, size: mirror(i).clip(0, size - 1),
}


def sample(u, v, filter, modes):
    """At unnormalized coordinates, with a white border."""
    bordered = np.pad(TEXELS, ((1, 1), (1, 1), (0, 0)), constant_values=1)

    def texel(i, j):
        return bordered[WRAPS[modes[1]](np.int64(j), SIZE[1]) + 1, WRAPS[modes[0]](np.int64(i), SIZE[0]) + 1]

    if filter == Filter.NEAREST:
        return texel(np.floor(u), np.floor(v))
    (i, a), (j, b) = np.divmod(u - 0.5, 1), np.divmod(v - 0.5, 1)
    corners = [(0, 0, (1 - a) * (1 - b)), (1, 0, a * (1 - b)), (0, 1, (1 - a) * b), (1, 1, a * b)]
    return sum(weight[:, None] * texel(i + di, j + dj) for di, dj, weight in corners)


def points_at(s, t, lod=0):
    return np.float32(np.stack(np.broadcast_arrays(s, t, lod, 0), axis=-1))


def colors(result):
    return result.view(np.float32).reshape(-1, 4)


@needs("VK_KHR_sampler_mirror_clamp_to_edge samplerMirrorClampToEdge")
@pytest.mark.parametrize("filter", [Filter.NEAREST, Filter.LINEAR], ids=["nearest", "linear"])
def test_each_address_mode_wraps_its_own_axis(run, filter):
    u, v = (np.random.default_rng(12).integers(-2 * np.array(SIZE), 3 * np.array(SIZE), (200, 2)) + 0.25).T
    u[::2] += 0.5
    v[::3] += 0.5
    pairs = [(list(WRAPS)[n], list(WRAPS)[n - 1]) for n in range(len(WRAPS))]
    white = BorderColor.FLOAT_OPAQUE_WHITE
    samplers = [{"filter": filter, "addressModeU": a, "addressModeV": b, "borderColor": white} for a, b in pairs]
    results = run(sampling.at_points, [TEXELS], SIZE, points_at(u / SIZE[0], v / SIZE[1]), samplers)
    for modes, result in zip(pairs, results, strict=True):
        assert_array_equal(colors(result), sample(u, v, filter, modes), err_msg=str(modes))


def test_each_border_colour_has_its_value(run):
    borders = {
        BorderColor.FLOAT_TRANSPARENT_BLACK: [0, 0, 0, 0],
        BorderColor.FLOAT_OPAQUE_BLACK: [0, 0, 0, 1],
        BorderColor.FLOAT_OPAQUE_WHITE: [1, 1, 1, 1],
    }
    samplers = [{"address_mode": Mode.CLAMP_TO_BORDER, "borderColor": border} for border in borders]
    results = run(sampling.at_points, [TEXELS], SIZE, points_at([2], [0.5]), samplers)
    assert [colors(result)[0].tolist() for result in results] == list(borders.values())


def test_the_lod_chooses_between_the_magnifying_and_the_minifying_filter(run):
    u, v = np.full(2, 2.75), np.full(2, 1.25)
    samplers = [{"magFilter": Filter.LINEAR, "minFilter": Filter.NEAREST}]
    (result,) = run(sampling.at_points, [TEXELS], SIZE, points_at(u / 8, v / 4, [-1, 1]), samplers)
    expected = [sample(u, v, filter, [Mode.REPEAT] * 2)[0] for filter in (Filter.LINEAR, Filter.NEAREST)]
    assert_array_equal(colors(result), expected)


def test_levels_are_chosen_mixed_biased_and_clamped(run):
    lods = np.array([-1, 0, 0.25, 0.75, 1, 2.25, 3.75, 5, 9])
    linear = {"mipmapMode": SamplerMipmapMode.LINEAR}
    cases = [
        ({"mipmapMode": SamplerMipmapMode.NEAREST}, np.rint(lods).clip(0, 5)),
        (linear, lods.clip(0, 5)),
        ({**linear, "mipLodBias": 1.5}, (lods + 1.5).clip(0, 5)),
        ({**linear, "minLod": 0.5, "maxLod": 3}, lods.clip(0.5, 3)),
    ]
    results = run(sampling.at_points, LEVELS, (32, 32), points_at(0.3, 0.6, lods), [sampler for sampler, _ in cases])
    assert_array_equal([colors(result)[:, 0] / 16 for result in results], [levels for _, levels in cases])


def test_a_smaller_level_is_filtered_at_its_own_size(run):
    u, v = np.array([0.25, 3.75, 7.75]), np.array([3.75, 1.25, 0.25])
    levels = [np.zeros((8, 16, 4), np.float32), TEXELS]
    (result,) = run(sampling.at_points, levels, (16, 8), points_at(u / 8, v / 4, 1), [{"filter": Filter.LINEAR}])
    assert_array_equal(colors(result), sample(u, v, Filter.LINEAR, [Mode.REPEAT] * 2))


def test_the_level_follows_the_faster_of_the_two_derivatives(run):
    levels = {
        "texture(image, pixel / 128)": 0,
        "texture(image, pixel / 32)": 0,
        "texture(image, pixel / 16)": 1,
        "texture(image, pixel / vec2(4, 32))": 3,
        "texture(image, pixel.yx / vec2(8, -32))": 2,
        "texture(image, pixel / 16, 2)": 3,
        "texture(image, pixel * 4)": 5,
        "textureProj(image, vec3(pixel, 8))": 2,
        "textureGrad(image, pixel, vec2(0.5, 0), vec2(0, 0.125))": 4,
        "texelFetch(image, ivec2(1), 3)": 3,
        "vec4(16 * textureSize(image, 3).x)": 4,
        "vec4(16 * textureQueryLevels(image))": 6,
    }
    found = picture(run(sampling.across_pixels, LEVELS, (32, 32), list(levels)), 4).reshape(len(levels), -1)
    assert {text: set(row / 16) for text, row in zip(levels, found, strict=True)} == {
        text: {level} for text, level in levels.items()
    }


@pytest.mark.parametrize("format", [Format.R8G8B8A8_UNORM, Format.R8G8B8A8_SRGB], ids=["unorm", "srgb"])
def test_eight_bit_texels_are_filtered_after_they_are_decoded(run, format):
    black_and_white = np.uint8([[0] * 4, [255] * 4])
    points = points_at([0.375, 0.5, 0.625], 0.5)
    (result,) = run(sampling.at_points, [black_and_white], (2, 1), points, [{"filter": Filter.LINEAR}], format)
    # Filtering need be no more precise than the format.
    assert_allclose(colors(result), np.repeat([[0.25], [0.5], [0.75]], 4, axis=1), rtol=0, atol=1 / 255)


@pytest.mark.parametrize(
    ("format", "channels", "kind"),
    [(Format.R16_SFLOAT, 1, "f2"), (Format.R16G16_SFLOAT, 2, "f2"), (Format.R32G32_SFLOAT, 2, "f4")],
    ids=["two bytes", "four bytes", "eight bytes"],
)
def test_neighbouring_pixels_filter_texels_that_lie_close_together_or_far_apart(run, format, channels, kind):
    texels = np.random.default_rng(13).integers(0, 64, (16, 32, channels))
    maps = [(0.5, 0, 0, 0.5), (1, 0.5, -0.5, 1), (-2, 0, 0, 2), (2.5, 0, 0, 0.5), (0, 3, 5, 0)]
    x, y = pixel_centers((24, 24))
    for each, found in zip(maps, run(sampling.through_maps, texels.astype(kind), format, maps, 24), strict=True):
        (i, a), (j, b) = (np.divmod(each[axis] * x + each[2 + axis] * y - 0.5, 1) for axis in (0, 1))
        corners = [(0, 0, (1 - a) * (1 - b)), (1, 0, a * (1 - b)), (0, 1, (1 - a) * b), (1, 1, a * b)]
        expected = sum(w[..., None] * texels[np.int64(j + dj) % 16, np.int64(i + di) % 32] for di, dj, w in corners)
        assert_array_equal(picture(found, 24)[..., :channels], expected, err_msg=str(each))
