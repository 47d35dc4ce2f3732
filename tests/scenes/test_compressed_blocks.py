"""What the bits of each compressed format mean: by the specification's arithmetic, and as drivers decode them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import replayer
from fixtures.scenes import compressed
from replayer.jit.target import IS_X86
from tests.support import scenes
from tests.support.blocks import ACROSS, random_image
from tests.support.scenes import needs, wrong_on
from tests.support.texels import linear_to_srgb
from vkcapture.schema import support
from vkcapture.schema.enums import Format

BC, ETC2, ASTC = FEATURES = ["textureCompressionBC", "textureCompressionETC2", "textureCompressionASTC_LDR"]
MAGENTA = [1, 0, 1, 1]
# Of a conversion to float, which is a division.
FLOAT_ERROR = 2.5 * 2**-23


def formats(*prefixes):
    return [format for format in Format if format.name.startswith(prefixes) and support.supports_format(format)]


def stored_values(format, result):
    """Rows of components, with the sRGB transfer function undone."""
    values = result.view(np.float32).reshape(-1, 4).astype(np.float64)
    if "SRGB" in format.name:
        values[:, :3] = np.rint(linear_to_srgb(values[:, :3]) * 255) / 255
    return values


@pytest.fixture
def decode(tmp_path):
    """The values of `random_image`, on replay or on a driver."""

    def decode_on(format, driver=None):
        def scene(gpu):
            return compressed.texels(gpu, {format: random_image(format)})

        if driver:
            return stored_values(
                format, *scenes.on_driver(scene, [BC] if "BC" in format.name else FEATURES, driver, False)
            )
        return stored_values(format, *scenes.on_replay(scene, FEATURES, tmp_path / "scene.vkcap", []))

    return decode_on


def each_format(*prefixes):
    return pytest.mark.parametrize("format", formats(*prefixes), ids=lambda format: format.name)


def unpack(data, bits):
    """Each row of bytes as little-endian fields."""
    return np.unpackbits(data, axis=1, bitorder="little").reshape(len(data), -1, bits) @ (1 << np.arange(bits))


def choose(palettes, codes):
    return np.stack(np.broadcast_arrays(*palettes), axis=1)[np.arange(len(codes))[:, None], codes]


def s3tc_color(data, always_four):
    packed = unpack(data[:, :4], 16)
    first, last = (np.stack([c >> 11, c >> 5 & 63, c & 31, c * 0 + 1], -1) / [31, 63, 31, 1] for c in packed.T)
    four = (packed[:, :1] > packed[:, 1:]) | always_four
    mixes = np.where(four, (2 * first + last) / 3, (first + last) / 2), np.where(four, (first + 2 * last) / 3, 0)
    return choose([first, last, *mixes], unpack(data[:, 4:], 2))


def rgtc_channel(data, signed=False):
    ends = data[:, :2].view(np.int8 if signed else np.uint8).T
    first, last = np.maximum(ends / (127 if signed else 255), -1)
    sevenths, fifths = ([first + (last - first) * step / count for step in range(1, count)] for count in (7, 5))
    mixes = [np.where(ends[0] > ends[1], *pair) for pair in zip(sevenths, [*fifths, -signed, 1], strict=True)]
    return choose([first, last, *mixes], unpack(data[:, 2:], 3))


def fractions(name, blocks):
    """BC1 to BC5, by block, texel and component."""
    if name.startswith(("BC4", "BC5")):
        values = np.tile([0.0, 0, 0, 1], (len(blocks), 16, 1))
        for channel in range(blocks.shape[1] // 8):
            values[..., channel] = rgtc_channel(blocks[:, 8 * channel : 8 * channel + 8], "SNORM" in name)
        return values
    values = s3tc_color(blocks[:, -8:], always_four=not name.startswith("BC1"))
    if not name.startswith("BC1_RGBA"):
        alpha = blocks[:, :8]
        values[..., 3] = {"BC1": 1, "BC2": unpack(alpha, 4) / 15, "BC3": rgtc_channel(alpha)}[name[:3]]
    return values


@each_format("BC1", "BC2", "BC3", "BC4", "BC5")
def test_bc1_to_bc5_are_their_fractions_rounded_to_the_nearest(decode, format):
    expected = fractions(format.name, random_image(format)[0]).reshape(-1, ACROSS, 4, 4, 4).swapaxes(1, 2)
    steps = 255 if format.name < "BC4" else 32767 if "SNORM" in format.name else 65535
    assert_allclose(decode(format), expected.reshape(-1, 4), rtol=0, atol=0.5 / steps + FLOAT_ERROR)


@pytest.mark.parametrize("driver", scenes.DRIVERS)
@each_format("BC6H", "BC7")
def test_bc6h_and_bc7_have_the_bits_that_drivers_give(decode, format, driver):
    assert_allclose(decode(format), decode(format, driver), rtol=FLOAT_ERROR)


@each_format("ETC2")
def test_etc2_has_the_bits_that_a_driver_gives(decode, format):
    assert_allclose(decode(format), decode(format, "swiftshader"), rtol=FLOAT_ERROR)


@each_format("EAC_R11_UNORM", "EAC_R11G11_UNORM")
def test_unsigned_eac_has_the_eleven_bits_that_a_driver_gives(decode, format):
    assert_array_equal(*(np.rint(decode(format, driver) * 65535) // 32 for driver in (None, "swiftshader")))


@each_format("ASTC")
def test_astc_has_the_eight_bits_that_a_driver_keeps(decode, format):
    """SwiftShader rounds each result to eight bits, where the specification keeps a half, or truncates for sRGB."""
    values = decode(format)
    assert 0.1 < (values != MAGENTA).any(axis=1).mean() < 0.9
    rounding = 1 / 255 if "SRGB" in format.name else 0.5 / 255
    assert_allclose(values, decode(format, "swiftshader"), rtol=0, atol=rounding + FLOAT_ERROR)


def block(size, *fields):
    """From values and their positions."""
    return sum(value << position for value, position in fields).to_bytes(size, "little")


def one_block(run, name, data):
    format = Format[f"{name}_BLOCK"]
    return stored_values(format, *run(compressed.texels, {format: (data, (4, 4))}))


@needs(BC)
def test_bc1_with_ascending_colours_has_a_black_that_only_alpha_formats_see_through(run):
    data = block(8, (0x001F, 0), (0xFFE0, 16), (0b11_01_00, 32))
    assert one_block(run, "BC1_RGBA_UNORM", data)[:3].tolist() == [[0, 0, 1, 1], [1, 1, 0, 1], [0, 0, 0, 0]]
    assert one_block(run, "BC1_RGB_UNORM", data)[2].tolist() == [0, 0, 0, 1]


@needs(BC)
def test_bc5_with_ascending_values_has_both_extremes(run):
    data = block(16, (0x81, 0), (0x7F, 8), (0o6701, 16), (5, 64), (6, 72), (0o7676, 80))
    assert one_block(run, "BC5_SNORM", data)[:4, :2].tolist() == [[1, -1], [-1, 1], [1, -1], [-1, 1]]


@needs(BC)
def test_bc6h_reaches_the_largest_half_and_minus_infinity(run):
    # The mode with sixteen bits for an endpoint, whose top six are stored in reverse.
    data = block(16, (15, 0), (0x3FF, 5), (0b111110, 39), (1, 49), (2, 25))
    assert one_block(run, "BC6H_SFLOAT", data)[0].tolist() == [65504, -np.inf, 2**-24, 1]


@needs(BC)
def test_reserved_modes_of_bptc_are_black(run):
    assert (one_block(run, "BC6H_UFLOAT", b"\x13" + b"\xff" * 15) == [0, 0, 0, 1]).all()
    assert not one_block(run, "BC7_UNORM", b"\0" + b"\xff" * 15)[:, :3].any()


@needs(ETC2)
def test_etc2_clamps_the_colours_of_its_t_mode(run):
    # Colours (13, 1, 8) and (4, 12, 15) at a distance of 32, with the four indices down the first column.
    data = bytes.fromhex("f9184cfb000c000a")
    colors = [[221, 17, 136], [100, 236, 255], [68, 204, 255], [36, 172, 223]]
    assert_array_equal(np.rint(one_block(run, "ETC2_R8G8B8_UNORM", data)[::4, :3] * 255), colors)


@needs(ETC2)
@wrong_on("swiftshader", "adds 4 to signed EAC values")
@pytest.mark.parametrize(
    ("base", "multiplier", "expected"),
    [(60, 2, [320, 624]), (60, 0, [470, 489]), (-128, 1, [-1023, -944]), (127, 15, [-184, 1023])],
    ids=["multiplied", "multiplier of zero", "lowest base", "clamped"],
)
def test_signed_eac_adds_its_modifier_to_eight_times_the_base(run, base, multiplier, expected):
    # In table 13, index 3 is -10 and index 7 is 9.
    half = block(8, (base & 0xFF, 56), (multiplier, 52), (13, 48), (0o37, 42))[::-1]
    for name, data, channel in (("R11", half, 0), ("R11G11", bytes(8) + half, 1)):
        assert np.rint(one_block(run, f"EAC_{name}_SNORM", data)[:8:4, channel] * 1023).tolist() == expected


def half_towards_zero(unorm16):
    unused = np.maximum(np.frexp(unorm16)[1] - 11, 0)
    return np.where(unorm16 == 0xFFFF, 1, (unorm16 >> unused << unused) / 65536)


@needs(ASTC)
@wrong_on("swiftshader", "rounds ASTC to eight bits")
def test_astc_interpolates_sixteen_bits_and_truncates_them(run):
    # A grid of 4 by 4 weights of two bits, which go 0, 1, 2, 3 along the first row, and direct RGBA endpoints.
    ends = np.array([[0, 255], [1, 130], [77, 78], [255, 3]])
    values = [(int(value), 17 + 8 * index) for index, value in enumerate(ends.ravel())]
    data, weights = block(16, (0x42, 0), (12, 13), *values, (0b00_10_01_11, 120)), np.array([0, 21, 43, 64])

    def mixed(wide):
        return np.stack([64 - weights, weights], 1) @ wide.T + 32 >> 6

    assert_array_equal(one_block(run, "ASTC_4x4_UNORM", data)[:4], half_towards_zero(mixed(ends * 257)))
    assert_array_equal(np.rint(one_block(run, "ASTC_4x4_SRGB", data)[:4] * 255), mixed(ends * 256 + 128) >> 8)


def void_extent(header, extent, color=(0xFFFF, 0, 0, 0xFFFF)):
    corners = [(value, 12 + 13 * index) for index, value in enumerate(extent)]
    return block(16, (header, 0), *corners, *((value, 64 + 16 * index) for index, value in enumerate(color)))


@needs(ASTC)
@wrong_on("swiftshader", "rounds ASTC to eight bits")
@pytest.mark.parametrize("extent", [[0x1FFF] * 4, [0, 0x1FFF, 7, 8]], ids=["none", "some"])
def test_a_void_extent_is_one_colour_of_sixteen_bits(run, extent):
    color = [3, 0x1237, 0xFFFE, 0xFFFF]
    data = void_extent(0xDFC, extent, color)
    assert (one_block(run, "ASTC_4x4_UNORM", data) == half_towards_zero(np.array(color))).all()
    assert (np.rint(one_block(run, "ASTC_4x4_SRGB", data) * 255) == np.array(color) >> 8).all()


ILLEGAL = {
    "reserved mode": bytes(16),
    "grid wider than the block": block(16, (0xC2, 0)),
    "too few bits of weights": block(16, (0x41, 0)),
    "too many bits of weights": block(16, (0x653, 0)),
    "two planes and four partitions": block(16, (0x441, 0), (3, 11)),
    "too many colour values": block(16, (0x42, 0), (2, 11), (12, 25)),
    "too few bits of colour": block(16, (0x253, 0), (1, 11), (12, 25)),
    "HDR endpoints": block(16, (0x42, 0), (11, 13)),
    "HDR void extent": void_extent(0xFFC, [0x1FFF] * 4),
    "void extent without its reserved bits": void_extent(0x5FC, [0x1FFF] * 4),
    "empty void extent": void_extent(0xDFC, [0, 1, 5, 5]),
}


@needs(ASTC)
@pytest.mark.parametrize("case", ILLEGAL)
def test_an_illegal_astc_block_is_magenta(run, case):
    assert (one_block(run, "ASTC_4x4_UNORM", ILLEGAL[case]) == MAGENTA).all()


def test_every_instruction_set_and_number_of_threads_decodes_the_same_bits(tmp_path):
    chosen = [each for each in formats("BC", "ETC2", "EAC") if "SRGB" not in each.name] + formats("ASTC_6x5")

    def scene(gpu):
        return compressed.texels(gpu, {format: random_image(format) for format in chosen})

    scenes.on_replay(scene, FEATURES, tmp_path / "scene.vkcap", [])
    digests = set()
    for threads, cpu in [(1, "native"), (3, "baseline"), (2, "avx2" if IS_X86 else "native")]:
        with replayer.open(tmp_path / "scene.vkcap", threads=threads, cpu=cpu) as session:
            digests.add(tuple(frame.digest() for frame in session.frames))
    assert len(digests) == 1
