"""A capture in which every kind of input can be changed alone.

The picture is 16 by 8 and cleared to blue. The poster covers its left half, at depth 0.5, with `texel * tint + glow`.
Each stripe then covers one column, at depth 0.75.
"""

import struct
from typing import NamedTuple

import numpy as np

from fixtures.scenes.common import FULL_SCREEN, PUSHED_COLOR, cover
from tests.session.captures import record
from vkcapture.api import kit
from vkcapture.schema.enums import CompareOp, CullModeFlags, DynamicState, Format, IndexType

SIZE = (16, 8)
BLUE, RED, GREEN, WHITE = (0, 0, 255, 255), (255, 0, 0, 255), (0, 255, 0, 255), (255, 255, 255, 255)
VERTEX = "layout(location = 0) in vec2 corner;\nvoid main() { gl_Position = vec4(corner, 0.5, 1); }"
FRAGMENT = """#version 450
layout(binding = 0) uniform Material { float unused; vec4 tint; } material;
layout(binding = 1) uniform sampler2D albedo;
layout(push_constant) uniform Push { vec4 glow; } push;
layout(location = 0) out vec4 result;
void main() { result = texture(albedo, vec2(0.25)) * material.tint + push.glow; }
"""
ALL_GREEN = "#version 450\nlayout(location = 0) out vec4 result;\nvoid main() { result = vec4(0, 1, 0, 1); }\n"


class Poster(NamedTuple):
    clear: tuple = (0, 0, 1, 1)
    texel: tuple = WHITE
    tints: tuple = ((1, 0, 0, 1),)
    """One for each frame."""
    unused: float = 0
    glow: tuple = (0, 0, 0, 0)
    right: float = 0
    indices: tuple = (0, 1, 2, 2, 1, 3)
    filter: int = 0
    cull: CullModeFlags = CullModeFlags.NONE
    blend: dict | None = None
    fragment: str | bytes = FRAGMENT
    stripes: tuple = ((12, (1, 1, 1, 1)),)
    stripe_depth: float = 0.75
    format: Format = Format.R8G8B8A8_UNORM
    spare_objects: int = 0
    name: str = "poster"


def _scene(gpu, poster):
    for _ in range(poster.spare_objects):
        kit.Buffer(gpu, 16)
    image, depth = kit.Image(gpu, poster.format, SIZE, "picture"), kit.Image(gpu, Format.D32_SFLOAT, SIZE, "depth")
    canvas = kit.Pass(gpu, [kit.Attachment(image, poster.clear), kit.Attachment(depth, (1, 0))])
    texture = kit.Image(gpu, Format.R8G8B8A8_UNORM, (2, 2), "paper", data=[bytes([*poster.texel, *WHITE * 3])])
    material = kit.Buffer(gpu, 32)
    corners = kit.Buffer(gpu, np.array([(-1, -1), (poster.right, -1), (-1, 1), (poster.right, 1)], np.float32))
    indices = kit.Buffer(gpu, np.array(poster.indices, np.uint16))
    tested = {"depthTestEnable": True, "depthWriteEnable": True, "depthCompareOp": CompareOp.LESS}

    def named_module(info):
        gpu.name("ShaderModule", info["pStages"][1]["module"], f"{poster.name}.frag")
        return info

    quad = kit.graphics_pipeline(
        gpu,
        canvas,
        VERTEX,
        kit.compile_glsl(poster.fragment, "frag", name="poster.frag")
        if isinstance(poster.fragment, str)
        else poster.fragment,
        [kit.uniform(material), kit.sampled(texture, kit.sampler(gpu, poster.filter))],
        poster.name,
        edit=named_module,
        vertex_buffers=[kit.VertexBuffer(8, [(Format.R32G32_SFLOAT, 0)])],
        cullMode=poster.cull,
        blend=poster.blend,
        **tested,
    )
    stripe = kit.graphics_pipeline(
        gpu, canvas, FULL_SCREEN, PUSHED_COLOR, name="stripe", pDynamicStates=[DynamicState.SCISSOR], **tested
    )
    for tint in poster.tints:
        material.write(struct.pack("<f12x4f", poster.unused, *tint))
        with kit.Commands(gpu) as commands, commands.render(canvas):
            commands.bind(quad, corners)
            commands.vkCmdBindIndexBuffer(indices.handle, 0, IndexType.UINT16)
            commands.push(quad, struct.pack("<4f", *poster.glow))
            commands.vkCmdDrawIndexed(len(poster.indices), 1, 0, 0, 0)
            for column, color in poster.stripes:
                commands.vkCmdSetScissor(0, [((column, 0), (1, SIZE[1]))])
                cover(commands, stripe, color, poster.stripe_depth)


def record_poster(path, **changes):
    record(path, _scene, Poster(**changes))
    return path


def expected_poster(left=RED, stripes=(12,)):
    picture = np.full((SIZE[1], SIZE[0], 4), BLUE, np.uint8)
    picture[:, :8] = left
    picture[:, list(stripes)] = WHITE
    return picture
