"""A capture with an image of each kind that a viewer must show."""

import numpy as np

from fixtures.scenes.common import DEPTH_STENCIL, FULL_SCREEN, cover
from tests.session.captures import record
from vkcapture.api import kit
from vkcapture.schema.enums import Format, ImageViewType

CUBE = [(np.arange(6 * side * side * 4) + 1).astype(np.uint8).reshape(6, side, side, 4) for side in (4, 2)]
RAMP = np.float32([-1, 0, 1, 1.5, 2, 9, np.inf, np.nan])

_RED_FROM_TEXTURES = """
    layout(binding = 0) uniform samplerCube sky;
    layout(binding = 1) uniform sampler2D ramp;
    layout(location = 0) out vec4 result;
    void main() { result = vec4(textureSize(sky, 0).x + textureSize(ramp, 0).x, 0, 0, 1); }"""


def _solid_blocks(*colors):
    """Of BC1, from colours of 5, 6 and 5 bits."""
    return np.uint64(colors)


def _gallery(gpu):
    """The draw makes samples 0 and 2 of a black attachment red."""
    cube = {"levels": 2, "layers": 6, "view_type": ImageViewType.CUBE}
    sky = kit.Image(gpu, Format.R8G8B8A8_UNORM, (4, 4), "sky", data=CUBE, **cube)
    ramp = kit.Image(gpu, Format.R32_SFLOAT, (8, 1), "ramp", data=[RAMP])
    slices = [np.arange(64, dtype=np.uint8), np.arange(100, 108, dtype=np.uint8)]
    kit.Image(gpu, Format.R8_UINT, (4, 4, 4), "volume", data=slices, levels=2, view_type=ImageViewType.TYPE_3D)
    blocks = [_solid_blocks(0xF800, 0x001F), _solid_blocks(0xFFFF), _solid_blocks(0x07E0)]
    kit.Image(gpu, Format.BC1_RGB_UNORM_BLOCK, (8, 4), "blocks", data=blocks, levels=3)
    kit.Image(gpu, Format.A2B10G10R10_UNORM_PACK32, (1, 1), "packed", data=[np.uint32([0xC000_03FF])])
    color = kit.Image(gpu, Format.B8G8R8A8_SRGB, (8, 8), "four [b]samples\x1b", samples=4)
    depth = kit.Image(gpu, DEPTH_STENCIL, (8, 8), "z", samples=4)
    canvas = kit.Pass(gpu, [kit.Attachment(color, (0, 0, 0, 1)), kit.Attachment(depth, (0.75, 7))])
    bindings = [kit.sampled(image, kit.sampler(gpu)) for image in (sky, ramp)]
    masked = {"rasterizationSamples": 4, "pSampleMask": [0b0101]}
    pipeline = kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, _RED_FROM_TEXTURES, bindings=bindings, **masked)
    with kit.Commands(gpu) as commands, commands.render(canvas):
        cover(commands, pipeline)


def record_gallery(path):
    record(path, _gallery)
    return path
