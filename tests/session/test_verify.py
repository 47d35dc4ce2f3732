"""The references here are made up, to stand just inside and just outside each rule."""

import numpy as np
import pytest

import replayer
from tests.session.captures import before_end, expected_halves, present_reference, read_back_reference, record, rewrite
from vkcapture.api import kit
from vkcapture.format import Call, MemoryWrite
from vkcapture.schema.enums import Format


def check_of(path, reference, frame=1):
    with replayer.open(before_end(path, path.with_name(f"{id(reference)}.vkcap"), frame, reference)) as session:
        (check,) = session.verify()
    return check


@pytest.mark.parametrize(("pixels", "by", "matches"), [(800, 4, True), (4, 255, True), (5, 5, False)])
def test_a_present_matches_while_half_a_percent_of_pixels_are_over_4_away(halves, pixels, by, matches):
    theirs = expected_halves(2)
    green = theirs.reshape(-1, 4)[:pixels, 1]
    green[:] = np.abs(green.astype(int) - by)
    with replayer.open(halves) as session:
        image = session.frame(2).event().attachments[0].image
    assert check_of(halves, present_reference(image, theirs, 2), 2).matches == matches


BLOCK = """
    struct Item { uint count; float weight; };
    layout(binding = 0) buffer Result { uint total; float sum; Item items[]; };
    void main() {
        total = 0x3F800000; sum = 1;
        for (int i = 0; i < 2; i++) items[i] = Item(0x40000000, 2);
        items[2].weight = uintBitsToFloat(items[2].count + 5);
    }"""
WORDS = np.uint32([0x3F800000, 0x3F800000, *[0x40000000] * 4, 0, 5])
AS_FLOATS = "layout(binding = 0) buffer Result { float all[]; }; void main() { all[1] = 1; }"


def _computed(gpu, shaders, staged):
    result, staging = kit.Buffer(gpu, WORDS.nbytes), kit.Buffer(gpu, WORDS.nbytes + 4)
    with kit.Commands(gpu) as commands:
        for shader in shaders:
            commands.bind(kit.compute_pipeline(gpu, shader, [kit.storage(result)]))
            commands.dispatch()
        commands.vkCmdCopyBuffer(result.handle, staging.handle, [(0, 4, WORDS.nbytes)])
    return (staging if staged else result).handle


def computed_check(tmp_path, word, by, shaders=(BLOCK,), staged=False):
    buffer, theirs = record(path := tmp_path / "block.vkcap", _computed, shaders, staged), WORDS.copy()
    theirs[word] += by
    return check_of(path, read_back_reference(path, buffer, bytes(4 * staged) + theirs.tobytes()))


@pytest.mark.parametrize("staged", [False, True])
@pytest.mark.parametrize(
    ("word", "by", "matches"),
    [(0, 0, True), (0, 1, False), (1, 4096, True), (1, 4200, False), (4, 1, False), (5, 3, True), (7, 1, False)],
)
def test_floats_may_be_a_little_off_but_integers_that_look_the_same_may_not(tmp_path, word, by, matches, staged):
    check = computed_check(tmp_path, word, by, staged=staged)
    assert check.matches == matches
    assert matches or f"at offset {4 * (word + staged)}" in check.detail


def test_an_integer_stays_one_under_a_later_shader_that_declares_floats(tmp_path):
    assert not computed_check(tmp_path, 0, 1, (BLOCK, AS_FLOATS)).matches
    assert computed_check(tmp_path, 1, 1, (BLOCK, AS_FLOATS)).matches


def _padded_copy(gpu, format):
    """Rows of 20 texels, all bytes 100, in rows of 24."""
    image, buffer = kit.Image(gpu, format, (20, 20), data=[bytes([100]) * 1600]), kit.Buffer(gpu, 24 * 20 * 4)
    region = {"bufferRowLength": 24, "imageSubresource": image.layers_of(), "imageExtent": image.extent}
    with kit.Commands(gpu) as commands:
        commands.vkCmdCopyImageToBuffer(image.handle, image.layout, buffer.handle, [region])
    return buffer.handle


@pytest.mark.parametrize(
    ("format", "place", "by", "matches"),
    [
        (Format.R8G8B8A8_UNORM, np.s_[:, :20], 4, True),
        (Format.R8G8B8A8_UNORM, np.s_[0, :2], 100, True),
        (Format.R8G8B8A8_UNORM, np.s_[0, :3], 5, False),
        (Format.R8G8B8A8_UNORM, np.s_[0, 21], 1, False),
        (Format.R8G8B8A8_UINT, np.s_[:, :20], 1, False),
    ],
)
def test_a_copied_image_is_judged_as_one_and_the_bytes_between_its_rows_exactly(tmp_path, format, place, by, matches):
    buffer, theirs = record(path := tmp_path / "copy.vkcap", _padded_copy, format), np.zeros((20, 24, 4), np.uint8)
    theirs[:, :20] = 100
    theirs[place] += by
    assert check_of(path, read_back_reference(path, buffer, theirs.tobytes())).matches == matches


def test_the_drivers_picture_of_a_read_back_is_the_drivers_and_the_output_is_ours(tmp_path):
    buffer = record(path := tmp_path / "copy.vkcap", _padded_copy, Format.R8G8B8A8_UNORM)
    theirs = np.random.default_rng(0).integers(0, 256, (20, 24, 4), np.uint8)
    reference = read_back_reference(path, buffer, theirs.tobytes())
    with replayer.open(before_end(path, tmp_path / "both.vkcap", 1, reference)) as session:
        assert np.array_equal(session.frame().reference().texels, theirs[:, :20])
        assert (session.frame().output() == 100).all()


@pytest.mark.parametrize(("pixels", "matches"), [(2, True), (3, False)])
def test_an_image_that_is_stored_row_by_row_is_one_picture(tmp_path, pixels, matches):
    buffer = record(path := tmp_path / "copy.vkcap", _padded_copy, Format.R8G8B8A8_UNORM)
    theirs = np.full((20, 20, 4), 100, np.uint8)
    theirs[7, :pixels] = 0
    rows = [read_back_reference(path, buffer, row.tobytes()) for row in theirs]
    for y, row in enumerate(rows):
        row.values["offset"] += y * 24 * 4
    with replayer.open(before_end(path, tmp_path / "rows.vkcap", 1, *rows)) as session:
        assert [check.matches for check in session.verify()] == [matches]
        assert np.array_equal(session.frame().reference().texels, theirs)


def _filled_twice(gpu):
    buffer = kit.Buffer(gpu, bytes([9]) * 4)
    for word in (1, 2):
        with kit.Commands(gpu) as commands:
            commands.vkCmdFillBuffer(buffer.handle, 0, 4, word)
    return buffer.handle


@pytest.mark.parametrize("uncertain", [False, True])
def test_each_reference_is_compared_where_it_stands_and_tells_of_uncertain_writes(tmp_path, uncertain):
    buffer = record(path := tmp_path / "fills.vkcap", _filled_twice)
    references = [read_back_reference(path, buffer, bytes([word, 0, 0, 0]), word) for word in (1, 2)]

    def change(record):
        if isinstance(record, MemoryWrite):
            return [record._replace(uncertain=uncertain)]
        return (
            [record, references.pop(0)] if isinstance(record, Call) and record.name == "vkQueueWaitIdle" else [record]
        )

    with replayer.open(rewrite(path, tmp_path / "both.vkcap", change)) as session:
        assert [(c.frame, c.matches, c.uncertain) for c in session.verify()] == [(n, True, uncertain) for n in (1, 2)]


def test_images_of_different_shapes_are_not_broadcast():
    with pytest.raises(replayer.UsageError, match="cannot compare"):
        replayer.compare_images(np.zeros((1, 1, 4), np.uint8), np.zeros((2, 2, 4), np.uint8))
