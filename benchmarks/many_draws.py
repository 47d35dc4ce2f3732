"""Records frames of many small draws, each with another pipeline and colour than the one before."""

from pathlib import Path

from fixtures.scenes.common import FULL_SCREEN, PUSHED_COLOR, cover
from vkcapture.api import Recorder, kit
from vkcapture.schema.enums import Format

DRAWS_IN_LABEL, PIPELINES = 100, 16


def record_many_draws(path: Path, frames: int, labels: int, size: tuple[int, int]) -> Path:
    tile = (size[0] // PIPELINES, size[1] // PIPELINES)
    with Recorder(path) as recorder, kit.Gpu(recorder, "many draws", extensions=["VK_KHR_swapchain"]) as gpu:
        window = kit.Window(gpu, size, Format.B8G8R8A8_UNORM)
        canvas = kit.Pass(gpu, [kit.Attachment(window.images[0], (0, 0, 0, 1))])
        tiles = [((tile[0] * index, tile[1] * index), tile) for index in range(PIPELINES)]
        pipelines = [kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, PUSHED_COLOR, pScissors=[each]) for each in tiles]
        for _ in range(frames):
            with window.frame() as (commands, image), commands.render(canvas, target=image):
                for label in range(labels):
                    with commands.label(f"group {label}"):
                        for draw in range(DRAWS_IN_LABEL):
                            color = (label / labels, draw / DRAWS_IN_LABEL, 0.5, 1)
                            cover(commands, pipelines[draw % PIPELINES], color)
    return path
