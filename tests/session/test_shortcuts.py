"""Going straight to a frame leaves the memory that running every frame would, and runs only what it must."""

import random
import struct

import pytest

import replayer
from fixtures.scenes.common import ADD, FULL_SCREEN, PUSHED_COLOR, STORAGE_USAGE, cover
from replayer.device.device import Device
from replayer.objects.operations import Dispatch, Draw
from tests.session.captures import record
from vkcapture.api import kit
from vkcapture.schema.enums import AttachmentLoadOp, Format

FRAMES = 200
STORE = """
    layout(push_constant) uniform Push { float red; };
    layout(binding = 0, rgba8) writeonly uniform image2D image;
    void main() { imageStore(image, ivec2(gl_WorkGroupID), vec4(red, 0, 0, 1)); }"""


@pytest.fixture
def executed(monkeypatch):
    """The draws and dispatches that devices are given."""
    works, execute = [], Device.execute

    def noting(device, work, event):
        works.extend([work] * isinstance(work.operation, Draw | Dispatch))
        execute(device, work, event)

    monkeypatch.setattr(Device, "execute", noting)
    return works


def drawing(gpu, load_op, adds=False, shrinks_from=FRAMES):
    """Frame n draws a red of n, or adds 1; from some frame on, to the left half only."""
    image = kit.Image(gpu, Format.R8G8B8A8_UNORM, (8, 8), "picture")
    canvas = kit.Pass(gpu, [kit.Attachment(image, (0, 0, 0, 0), load=load_op)])
    blend = {"blend": ADD} if adds else {}
    whole, half = (
        kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, PUSHED_COLOR, pScissors=[((0, 0), (width, 8))], **blend)
        for width in (8, 4)
    )
    for frame in range(1, FRAMES + 1):
        with kit.Commands(gpu) as commands, commands.render(canvas):
            cover(commands, half if frame > shrinks_from else whole, ((1 if adds else frame) / 255, 0, 0, 0))


def storing(gpu, shrinks_from=FRAMES):
    image = kit.Image(gpu, Format.R8G8B8A8_UNORM, (8, 8), "picture", usage=STORAGE_USAGE)
    pipeline = kit.compute_pipeline(gpu, STORE, [kit.storage(image)])
    for frame in range(1, FRAMES + 1):
        with kit.Commands(gpu) as commands:
            commands.bind(pipeline)
            commands.push(pipeline, struct.pack("<f", frame / 255))
            commands.vkCmdDispatch(4 if frame > shrinks_from else 8, 8, 1)


@pytest.mark.parametrize(
    ("scene", "arguments", "reds", "most_work"),
    [
        (drawing, (AttachmentLoadOp.CLEAR,), (200, 200), 2),
        (drawing, (AttachmentLoadOp.CLEAR, False, 50), (200, 0), 2),
        (drawing, (AttachmentLoadOp.DONT_CARE,), (200, 200), 4),
        (storing, (), (200, 200), 4),
        (drawing, (AttachmentLoadOp.DONT_CARE, False, 50), (200, 50), FRAMES + 2),
        (storing, (150,), (200, 150), FRAMES + 2),
        (drawing, (AttachmentLoadOp.DONT_CARE, True), (200, 200), FRAMES),
        (drawing, (AttachmentLoadOp.LOAD, True), (200, 200), FRAMES),
    ],
)
def test_only_work_that_still_shows_is_run(tmp_path, executed, scene, arguments, reds, most_work):
    record(tmp_path / "capture", scene, *arguments)
    with replayer.open(tmp_path / "capture") as session:
        assert tuple(session.frame(FRAMES).output()[3, ::7, 0]) == reds
    assert len(executed) <= most_work


def test_replay_runs_every_event(tmp_path, executed):
    record(tmp_path / "capture", drawing, AttachmentLoadOp.CLEAR)
    with replayer.open(tmp_path / "capture") as session:
        assert len({frame.digest() for frame in session.whole_frames()}) == len(executed) == FRAMES


def shuffling(gpu, chance):
    """Fills, copies and the host's writes, on ranges that overlap at random."""
    buffers = [kit.Buffer(gpu, 32, f"buffer {number}") for number in range(3)]
    for frame in range(90):
        offset, other, size = (4 * chance.randrange(*limits) for limits in ((5,), (5,), (1, 5)))
        source, target = chance.sample(buffers, 2)
        chance.choice(buffers).write(chance.randbytes(chance.choice((1, 6, 16))), other)
        with kit.Commands(gpu) as commands:
            if chance.random() < 0.5:
                commands.vkCmdFillBuffer(source.handle, other, size, frame)
            commands.vkCmdCopyBuffer(source.handle, target.handle, [(other, offset, size)])


@pytest.mark.parametrize("seed", range(5))
def test_any_frame_is_the_same_however_it_is_reached(tmp_path, seed):
    def held(frame):
        return [frame.read(f"buffer {number}") for number in range(3)]

    record(tmp_path / "capture", shuffling, chance := random.Random(seed))
    with replayer.open(tmp_path / "capture") as session:
        wanted = list(map(held, session.frames))
    with replayer.open(tmp_path / "capture") as session:
        for index in (89, *chance.sample(range(90), 12)):
            assert held(session.frames[index]) == wanted[index]
