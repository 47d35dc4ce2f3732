import struct
from itertools import pairwise

import numpy as np
import pytest

import replayer
from fixtures.scenes import descriptors, memory, passes, synchronization
from fixtures.scenes.common import ADD, FULL_SCREEN, PUSHED_COLOR, cover
from tests.session.captures import DEMO, ending_early, expected_halves, record, rewrite, with_omission
from tests.support.scenes import SECOND_QUEUE, gpu_with
from vkcapture.api import Recorder, kit
from vkcapture.format import Blob, CaptureReader, FrameEnd, Snapshot
from vkcapture.schema.enums import Format


def commands_in(path):
    with CaptureReader(path) as reader:
        return reader.command_counts


def accumulating(gpu, frames=4, samples=1, format=Format.R8G8B8A8_UNORM):
    """Each frame adds a fifth to red. A buffer and a pipeline are never used."""
    image = kit.Image(gpu, format, (8, 8), "sum", samples=samples)
    kit.Buffer(gpu, bytes(range(256)) * 64, "unused")
    clearing, loading = (kit.Pass(gpu, [kit.Attachment(image, clear)]) for clear in ((0, 0, 0, 1), None))
    adding, _ = (kit.graphics_pipeline(gpu, loading, FULL_SCREEN, PUSHED_COLOR, blend=ADD) for _ in range(2))
    for frame in range(frames):
        with kit.Commands(gpu) as commands, commands.render(loading if frame else clearing):
            cover(commands, adding, (0.2, 0, 0, 0))


@pytest.mark.parametrize("samples", [1, 4])
def test_trimmed_frames_keep_their_numbers_and_what_earlier_frames_left(tmp_path, samples):
    record(tmp_path / "whole", accumulating, 4, samples)
    with replayer.open(tmp_path / "whole") as whole:
        assert whole.trim(tmp_path / "part", 2, 3) == range(2, 4)
    with replayer.open(tmp_path / "part") as part:
        assert [(each.number, each.output()[3, 3, 0]) for each in part.frames] == [(2, 102), (3, 153)]
        assert (part.info.snapshot, part.info.complete, part.omissions) == ("trim", True, [])
        part.trim(tmp_path / "less", 3)
    with replayer.open(tmp_path / "less") as less:
        assert less.frame(3).output()[3, 3, 0] == 153
    kept = commands_in(tmp_path / "part")
    assert (kept["vkCreateGraphicsPipelines"], kept.get("vkCreateBuffer")) == (1, None)


def test_a_cleared_attachment_is_not_saved(tmp_path, halves):
    with replayer.open(halves) as whole:
        whole.trim(tmp_path / "part", 3)
    with CaptureReader(tmp_path / "part") as reader:
        assert [each.kind for each in reader.records() if isinstance(each, Snapshot)] == ["start"]
    with replayer.open(tmp_path / "part") as part:
        assert np.array_equal(part.frame(3).output(), expected_halves(3))


@pytest.mark.parametrize(
    ("scene", "needs"),
    [
        (synchronization.wait_for_the_host, "VK_KHR_timeline_semaphore timelineSemaphore"),
        (synchronization.two_queues, f"timelineSemaphore synchronization2 VK_KHR_synchronization2 {SECOND_QUEUE}"),
        (synchronization.two_devices, ""),
        (descriptors.inline_block, "inlineUniformBlock"),
        (descriptors.unwritten_dynamic, ""),
        (lambda gpu: descriptors.overflowing(gpu, "template"), ""),
        (lambda gpu: descriptors.linked_list(gpu, [3, 4, 5]), "bufferDeviceAddress"),
        (memory.aliased_images, ""),
        (memory.mapped_in_part, ""),
    ],
)
def test_a_cut_at_any_frame_keeps_the_digests(tmp_path, scene, needs):
    """An added end of a frame puts the scene's set-up before a cut."""
    with Recorder(tmp_path / "recorded") as api, gpu_with(api, needs.split()) as gpu:
        scene(gpu)
    with CaptureReader(tmp_path / "recorded") as reader:
        first = next(call for call in reader.calls() if call.command.startswith("vkQueueSubmit"))
    end = FrameEnd(0, 0, "submit")
    rewrite(
        tmp_path / "recorded",
        tmp_path / "whole",
        lambda old: [end, old] if getattr(old, "index", -1) == first.index else [old],
    )
    with replayer.open(tmp_path / "whole") as whole:
        digests = [frame.digest() for frame in whole.frames]
        assert len(set(digests)) > 1
        for number in whole.frame_numbers[1:]:
            whole.trim(tmp_path / "part", number)
            with replayer.open(tmp_path / "part") as part:
                assert ([frame.digest() for frame in part.frames], part.omissions) == (digests[number - 1 :], [])


def test_one_draw_keeps_its_pass_up_to_there_and_nothing_else(tmp_path):
    with replayer.open(DEMO) as whole:
        frame = whole.frame(2)
        draw = frame.draws[2]
        number, wanted = frame.trim(tmp_path / "draw", draw.number), frame.read("color1", draw.number)
    with replayer.open(tmp_path / "draw") as part:
        assert [each.number for each in part.frame(2).draws] == [number - 2, number - 1, number]
        assert (part.frame(2).read("color1", number), part.omissions) == (wanted, [])
    kept = commands_in(tmp_path / "draw")
    assert (kept["vkCreateGraphicsPipelines"], kept.get("vkCreateComputePipelines")) == (1, None)


def test_one_execution_of_a_secondary_is_kept_apart_from_the_others(tmp_path):
    record(tmp_path / "whole", passes.secondaries, [(0.25, 0, 0, 0.5), (0, 0.5, 0, 0.5)], [0, 1, 0, 1], False)
    with replayer.open(tmp_path / "whole") as whole:
        frame = whole.frames[-1]
        pictures = [frame.read("color0", draw.number) for draw in frame.draws]
        assert all(one != other for one, other in pairwise(pictures))
        number = frame.trim(tmp_path / "draw", frame.draws[2].number)
    with replayer.open(tmp_path / "draw") as part:
        assert (len(part.frames[0].draws), part.frames[0].read("color0", number)) == (3, pictures[2])


def test_what_replay_left_out_before_the_cut_is_still_named(tmp_path, halves):
    with replayer.open(with_omission(halves, tmp_path / "whole", 1)) as whole:
        whole.trim(tmp_path / "part", 3)
    with replayer.open(tmp_path / "part") as part:
        assert "vkQueueBindSparse" in part.info.lacking[0]
        assert ["vkQueueBindSparse" in each.what for each in part.frame(3).omissions] == [True]


def test_a_refusal_leaves_an_older_file_as_it_is(tmp_path, halves):
    (older := tmp_path / "older").write_bytes(b"precious")
    with replayer.open(ending_early(halves, tmp_path / "cut", 3)) as session:
        for attempt, reason in (
            (lambda: session.trim(older, 2, 3), "frame 3 is not whole"),
            (lambda: session.trim(session.path), "the capture itself"),
            (lambda: session.frame(1).trim(older, session.frame(1).draws[0].number - 1), "choose a draw"),
        ):
            with pytest.raises(replayer.UsageError, match=reason):
                attempt()
    assert (older.read_bytes(), len(list(tmp_path.iterdir()))) == (b"precious", 2)


@pytest.mark.parametrize(("format", "stored"), [(Format.R8G8B8A8_UNORM, 51), (Format.R8G8B8A8_SRGB, 124)])
def test_samples_that_a_shader_read_are_stored_in_the_images_format(tmp_path, format, stored):
    def as_floats(old):
        if not (isinstance(old, Snapshot) and old.kind == "image"):
            return [old]
        texels = struct.pack("<4f", 0, 0.2 * (old.values["sample"] == 2), 0, 1) * 64
        return [Snapshot("image", {**old.values, "format": int(Format.R32G32B32A32_SFLOAT)}, Blob.of(texels))]

    record(tmp_path / "whole", accumulating, 2, 4, format)
    with replayer.open(tmp_path / "whole") as whole:
        whole.trim(tmp_path / "part", 2)
    with replayer.open(rewrite(tmp_path / "part", tmp_path / "floats", as_floats)) as part:
        greens = [part.frames[0].picture(sample=sample).texels[7, 7, 1] for sample in range(4)]
        assert (greens, part.omissions) == ([0, 0, stored, 0], [])
