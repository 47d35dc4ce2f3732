"""For tests of the contents from which a capture starts in mid-run. A scene makes them, asks, and then reads them.

The driver's own read-backs show that the snapshot left them as they were, and the validation layer that it was legal.
"""

import numpy as np
import pytest

import replayer
from tests.layer.late import ask
from tests.support.scenes import DRIVERS
from vkcapture.api import kit
from vkcapture.format import Snapshot
from vkcapture.schema.enums import (
    ImageAspectFlags,
    ImageLayout,
    ImageViewType,
    PipelineStageFlags,
)

COLOR, DEPTH, STENCIL = ImageAspectFlags.COLOR, ImageAspectFlags.DEPTH, ImageAspectFlags.STENCIL
STAGES = PipelineStageFlags.ALL_COMMANDS
SAMPLED = ImageLayout.SHADER_READ_ONLY_OPTIMAL
LAYERED = {"layers": 3, "view_type": ImageViewType.TYPE_2D_ARRAY}
on_each_driver = pytest.mark.parametrize("driver", DRIVERS)


def words(count, seed=1):
    return (np.arange(seed, seed + count, dtype=np.uint32) * np.uint32(2654435761)).tobytes()


def start(gpu):
    """Submits what is pending, so that the next submit is the capture's first."""
    with kit.Commands(gpu):
        pass
    ask(gpu)


def publish(gpu, buffers):
    for number, buffer in enumerate(buffers):
        gpu.name("Buffer", buffer.handle, f"result {number}")


def assert_results(late, expected):
    recorded = late.read()
    assert recorded.notes("start")[0]["lacking"] == ()
    with replayer.open(late.recording.files[0]) as session:
        replayed = [bytes(session.frames[-1].read(f"result {number}")) for number in range(len(expected))]
    assert [found == wanted for found, wanted in zip(replayed, expected, strict=True)] == [True] * len(expected)
    assert {data for _, data in recorded.readbacks()} == set(expected)


def snapshots(late, kind):
    return [record.values for record in late.read().records if isinstance(record, Snapshot) and record.kind == kind]


def layouts(late):
    return [[tuple(each) for each in record["ranges"]] for record in snapshots(late, "layouts")]


def changes(late):
    return [note["text"] for note in late.read().notes("change") if note["text"].startswith("added")]


def barrier(image, old, new, subresources=None):
    ignored = 2**32 - 1
    return {
        "oldLayout": old, "newLayout": new, "srcQueueFamilyIndex": ignored, "dstQueueFamilyIndex": ignored,
        "image": image.handle, "subresourceRange": subresources or image.subresources(),
    }  # fmt: skip


def copied(gpu, commands, buffer, offset, size):
    result = kit.Buffer(gpu, size)
    commands.vkCmdCopyBuffer(buffer.handle, result.handle, [(offset, 0, size)])
    return result
