"""Compressed images of every shape, and what is read after they change. BC2 stores each texel's alpha exactly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import replayer
from fixtures.scenes import compressed, sampling
from replayer.device.decoded import DecodedCopies
from tests.support import scenes
from tests.support.scenes import needs, wrong_on
from tests.support.texels import srgb_to_linear
from vkcapture.api import Recorder, kit
from vkcapture.schema.enums import BorderColor, Filter, Format, ImageViewType, SamplerAddressMode

pytestmark = needs("textureCompressionBC")

VERSIONS = np.random.default_rng(31).integers(0, 16, (4, 1, 8, 8))
# The first is all zero bits, and the last differs from the one before in a single texel.
VERSIONS[0], VERSIONS[3] = 0, VERSIONS[2]
VERSIONS[3, 0, 7, 7] ^= 8


def bc2_blocks(alphas):
    """Black, with these fifteenths of alpha by slice, row and column."""
    padded = np.pad(alphas, [(0, 0), *((0, -size % 4) for size in alphas.shape[1:])])
    nibbles = padded.reshape(-1, 4, padded.shape[2] // 4, 4).swapaxes(1, 2).reshape(-1, 8, 2)
    return np.pad(np.uint8(nibbles @ [1, 16]), [(0, 0), (0, 8)]).tobytes()


def assert_alphas(results, expected):
    for result, alphas in zip(results, expected, strict=True):
        assert_array_equal(np.rint(result.view(np.float32)[3::4] * 255), alphas.ravel() * 17)


def random_levels(size, layers):
    rng = np.random.default_rng(32)
    extents = [[max(side >> level, 1) for side in (*size, 1)[:3]] for level in range(max(size).bit_length())]
    return [rng.integers(0, 16, (depth * layers, height, width)) for width, height, depth in extents]


@pytest.mark.parametrize(
    ("view_type", "size", "layers"),
    [("TYPE_2D", (21, 10), 1), ("TYPE_2D_ARRAY", (9, 14), 3), ("CUBE", (10, 10), 6), ("TYPE_3D", (13, 6, 5), 1)],
    ids=["2D", "array", "cube", "3D"],
)
def test_every_level_and_slice_has_its_own_texels_though_blocks_overhang(run, view_type, size, layers):
    levels = random_levels(size, layers)
    assert_alphas(run(compressed.levels, [*map(bc2_blocks, levels)], size, layers, ImageViewType[view_type]), levels)


def test_a_view_starts_at_its_first_level_and_layer(run):
    levels = random_levels((18, 12), 3)
    results = run(compressed.levels, [*map(bc2_blocks, levels)], (18, 12), 3, ImageViewType.TYPE_2D_ARRAY, skipped=1)
    assert_alphas(results, [level[1:] for level in levels[1:]])


def test_a_blit_reads_a_compressed_image(run):
    alphas = random_levels((7, 10), 1)[0]
    assert_alphas([run(compressed.blit, bc2_blocks(alphas), (7, 10))], [alphas.repeat(2, 1).repeat(2, 2)])


def test_a_blit_into_a_compressed_image_is_reported_and_changes_nothing(tmp_path):
    def scene(gpu):
        return compressed.blit(gpu, bc2_blocks(VERSIONS[1]), (8, 8), backwards=True)

    omissions = []
    assert_alphas([scenes.on_replay(scene, ["textureCompressionBC"], tmp_path / "a.vkcap", omissions)], VERSIONS[1:2])
    (omission,) = omissions
    assert "cannot be written in the compressed format BC2_UNORM_BLOCK" in str(omission)


def test_each_view_decodes_in_its_own_format(run):
    red = 17
    linear, srgb = run(compressed.in_both_encodings, (red << 11).to_bytes(8, "little"))
    assert_allclose(linear.view(np.float32)[::4], red / 31, atol=1 / 255)
    assert_allclose(srgb.view(np.float32)[::4], srgb_to_linear(np.float64(red / 31)), atol=1 / 255)


def test_filtering_crosses_the_edges_of_blocks(run):
    alphas = VERSIONS[1]
    points = np.float32([[0.5, 0.5, 0, 0]])
    samplers = [{"filter": Filter.LINEAR}]
    (result,) = run(sampling.at_points, [bc2_blocks(alphas)], (8, 8), points, samplers, Format.BC2_UNORM_BLOCK)
    assert_allclose(result.view(np.float32)[3], alphas[0, 3:5, 3:5].mean() / 15, atol=1 / 255)


@wrong_on("swiftshader", "takes alpha from the border")
def test_a_border_gives_no_alpha_to_a_format_that_has_none(run):
    border = {"address_mode": SamplerAddressMode.CLAMP_TO_BORDER, "borderColor": BorderColor.FLOAT_TRANSPARENT_BLACK}
    points = np.float32([[2, 2, 0, 0]])
    (result,) = run(sampling.at_points, [b"\xff" * 8], (4, 4), points, [border], Format.BC1_RGB_UNORM_BLOCK)
    assert result.view(np.float32).tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("writer", compressed.WRITERS)
def test_a_draw_sees_the_blocks_that_were_written_last(run, writer):
    assert_alphas(run(compressed.rewritten, [*map(bc2_blocks, VERSIONS)], writer), VERSIONS)


@pytest.mark.parametrize("by_host", [True, False], ids=["host", "aliased buffer"])
def test_a_draw_sees_what_was_written_to_the_images_memory(run, by_host):
    assert_alphas(run(compressed.through_memory, [*map(bc2_blocks, VERSIONS)], by_host=by_host), VERSIONS)


def test_copies_out_of_an_image_take_whole_blocks_at_its_edge(run):
    blocks = np.arange(144, dtype=np.uint8).reshape(3, 3, 16)
    buffer, image = run(compressed.copy_out, blocks)
    assert_array_equal(buffer.reshape(2, 3, 16)[:, :2], blocks[1:, 1:])
    assert_array_equal(image.reshape(2, 2, 16), blocks[1:, 1:])


def test_images_that_are_destroyed_leave_nothing_to_later_ones(run):
    assert_alphas(run(compressed.one_after_another, [*map(bc2_blocks, VERSIONS)]), VERSIONS)


@pytest.fixture
def rewriting_frame(tmp_path):
    """Each version is drawn into a named image's blocks, and then shown."""

    def scene(gpu):
        return compressed.rewritten(gpu, [*map(bc2_blocks, VERSIONS)], "draw")

    scenes.on_replay(scene, ["textureCompressionBC"], tmp_path / "a.vkcap", [])
    with replayer.open(tmp_path / "a.vkcap") as session:
        yield session.frames[-2]


def test_the_image_is_shown_as_it_was_at_any_event_in_any_order(rewriting_frame):
    writes = rewriting_frame.draws[::2]
    for version in (3, 1, 2, 0, 3):
        picture = rewriting_frame.picture("texture", writes[version].number)
        assert_array_equal(np.rint(picture.texels[..., 3] * 15), VERSIONS[version, 0])


def test_a_frame_that_is_run_again_from_a_checkpoint_draws_the_blocks_of_its_time(tmp_path):
    with Recorder(tmp_path / "a.vkcap") as recorder, kit.Gpu(recorder, features=["textureCompressionBC"]) as gpu:
        buffers = compressed.rewritten_between_frames(gpu, [*map(bc2_blocks, VERSIONS)])
    order = [3, 1, 2, 1, 3, 2]
    with replayer.open(tmp_path / "a.vkcap") as session:
        frames = [frame for frame in session.frames if frame.draws]
        results = [np.frombuffer(frames[version].read(buffers[version].handle), np.uint8) for version in order]
    assert_alphas(results, VERSIONS[order])


def test_an_image_is_not_looked_at_again_until_something_writes_to_it(tmp_path, monkeypatch):
    def scene(gpu):
        return compressed.levels(gpu, [*map(bc2_blocks, levels)], (16, 16), 1, ImageViewType.TYPE_2D)

    levels, decoded, decode = random_levels((16, 16), 1), [], DecodedCopies._decode
    monkeypatch.setattr(DecodedCopies, "_decode", lambda self, level: (decoded.append(level), decode(self, level)))
    assert_alphas(scenes.on_replay(scene, ["textureCompressionBC"], tmp_path / "a.vkcap", []), levels)
    assert sorted(level.source.level for level in decoded) == list(range(len(levels)))
