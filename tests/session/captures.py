"""Small captures whose pictures follow from their constants, and ways to alter a capture's records."""

from pathlib import Path

import numpy as np

import tui
from fixtures.scenes.common import FULL_SCREEN, PUSHED_COLOR, cover
from tests.support.captures import call, write
from vkcapture.api import Recorder, kit
from vkcapture.format import Blob, Call, CaptureReader, FrameEnd, Reference
from vkcapture.schema.enums import CompareOp, Format

DEMO = Path(tui.__file__).parent / "generated" / "demo.vkcap"
SIZE = (40, 20)
CLEAR, RED, GREEN = (0, 0, 255, 51), (255, 0, 0, 255), (0, 255, 0, 255)


def record(path, scene, *arguments, extensions=()):
    """Gives what the scene returns."""
    with Recorder(path) as recorder, kit.Gpu(recorder, "scene", extensions=extensions) as gpu:
        return scene(gpu, *arguments)


def halves(gpu, frames, label):
    """Each frame clears to translucent blue, draws the left half red at depth 0.25 and the top half green at 0.5,
    and presents. The red is darker by one in each later frame."""
    window = kit.Window(gpu, SIZE, Format.B8G8R8A8_UNORM)
    depth = kit.Image(gpu, Format.D32_SFLOAT, SIZE, "depth buffer")
    canvas = kit.Pass(gpu, [kit.Attachment(window.images[0], (0, 0, 1, 0.2)), kit.Attachment(depth, (1, 0))])
    tested = {"depthTestEnable": True, "depthWriteEnable": True, "depthCompareOp": CompareOp.LESS}
    left, top = (
        kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, PUSHED_COLOR, pScissors=[((0, 0), extent)], **tested)
        for extent in ((20, 20), (40, 10))
    )
    with kit.Commands(gpu):
        pass
    for frame in range(frames):
        with window.frame() as (commands, image), commands.render(canvas, target=image):
            with commands.label(label):
                cover(commands, left, (1 - frame % 256 / 255, 0, 0, 1), 0.25)
            cover(commands, top, (0, 1, 0, 1), 0.5)


def record_halves(path, frames=3, label="left"):
    record(path, halves, frames, label, extensions=["VK_KHR_swapchain"])
    return path


def rewrite(source, target, change):
    """`change` gives the records that take the place of each."""
    with CaptureReader(source) as reader:
        return write(target, [new for old in reader.records(references=True) for new in change(old)], reference=True)


def before_end(source, target, frame, *records):
    return rewrite(source, target, lambda old: [*records, old] if _ends(old, frame) else [old])


def _ends(record, frame):
    return isinstance(record, FrameEnd) and record.frame == frame


def with_omission(source, target, frame):
    """Sparse binding is an event that the device cannot run."""
    return before_end(source, target, frame, call("vkQueueBindSparse", 0))


def ending_early(source, target, frame):
    """As after a crash just before that frame's present."""
    with CaptureReader(source) as reader:
        records = list(reader.records())
        end = next(index for index, record in enumerate(records) if _ends(record, frame))
        assert isinstance(records[end - 1], Call) and records[end - 1].name == "vkQueuePresentKHR"
        data = bytearray(write(target, records[: end - 1]).read_bytes())
    data[32:40] = bytes(8)
    target.write_bytes(data)
    return target


def read_back_reference(path, buffer, data, frame=1):
    with CaptureReader(path) as reader:
        (memory,) = (
            c.args.memory for c in reader.calls() if c.name == "vkBindBufferMemory" and c.args.buffer == buffer
        )
    return Reference("readback", {"frame": frame, "resource": buffer, "memory": memory, "offset": 0}, Blob.of(data))


def present_reference(image, rgba, frame):
    values = {"frame": frame, "image": image, "format": int(Format.B8G8R8A8_UNORM), "width": SIZE[0], "height": SIZE[1]}
    return Reference("present", values, Blob.of(rgba[..., [2, 1, 0, 3]].tobytes()))


def expected_halves(frame=1, draws=2):
    picture = np.full((SIZE[1], SIZE[0], 4), CLEAR, np.uint8)
    if draws > 1:
        picture[:10] = GREEN
    if draws > 0:
        picture[:, :20] = (256 - frame, *RED[1:])
    return picture
