"""Scenes whose state, data and uses follow from their constants."""

import struct

import numpy as np
import pytest

from fixtures.scenes.common import ADD, FULL_SCREEN, PUSHED_COLOR, cover
from tests.session.captures import record
from vkcapture.api import kit
from vkcapture.schema.enums import (
    AttachmentStoreOp,
    BorderColor,
    CullModeFlags,
    DynamicState,
    Filter,
    Format,
    FrontFace,
    SamplerAddressMode,
)

AWKWARD = "[b]\x1b[2J色"
_TEXTURED = """
    layout(binding = 0) uniform Material { vec4 tint; float weights[40]; } material;
    layout(binding = 1) uniform sampler2D painted;
    layout(binding = 2) uniform sampler2D never_read;
    layout(location = 0) out vec4 result;
    void main() { result = material.tint * material.weights[3] * textureLod(painted, vec2(0.5), 0); }"""


def _two_passes(gpu):
    """Frame 1 uploads. Frame 2 paints a multisampled image twice (events 2, 3) and resolves it (4), then samples the
    result (7) with dynamic rendering (6 to 8). Frame 3 only copies the unused texture out."""
    rgba, size = Format.R8G8B8A8_UNORM, (8, 8)
    many, painted = kit.Image(gpu, rgba, size, "many", samples=4), kit.Image(gpu, rgba, size, AWKWARD)
    final, spare = kit.Image(gpu, rgba, size, "final"), kit.Image(gpu, rgba, size, "spare", data=[bytes(256)])
    material = kit.Buffer(gpu, np.float32([1, 0.5, 0, 1, *np.repeat(np.arange(40), 4)]), "material")
    first = kit.Pass(
        gpu, [kit.Attachment(many, (0, 0, 1, 1), AttachmentStoreOp.DONT_CARE, resolve=painted)], name="paint"
    )
    second = kit.Pass(gpu, [kit.Attachment(final, (0, 0, 0, 0))], dynamic=True)
    fixed = kit.graphics_pipeline(gpu, first, FULL_SCREEN, PUSHED_COLOR, name="fixed", blend=ADD)
    turning = kit.graphics_pipeline(
        gpu, first, FULL_SCREEN, PUSHED_COLOR, name="turning", cullMode=CullModeFlags.BACK,
        pDynamicStates=[DynamicState.FRONT_FACE, DynamicState.LINE_WIDTH],
    )  # fmt: skip
    bordered = {"borderColor": BorderColor.FLOAT_OPAQUE_WHITE, "maxLod": 2}
    sampler = kit.sampler(gpu, Filter.LINEAR, SamplerAddressMode.CLAMP_TO_BORDER, **bordered)
    bindings = [kit.uniform(material), kit.sampled(painted, sampler), kit.sampled(spare, sampler)]
    textured = kit.graphics_pipeline(gpu, second, FULL_SCREEN, _TEXTURED, bindings, "textured")
    with kit.Commands(gpu):
        pass
    with kit.Commands(gpu) as commands:
        with commands.render(first):
            cover(commands, fixed, (1, 0, 0, 0))
            commands.vkCmdSetFrontFace(FrontFace.COUNTER_CLOCKWISE)
            commands.vkCmdSetFrontFace(FrontFace.CLOCKWISE)
            cover(commands, turning, (0, 1, 0, 1))
            commands.vkCmdSetFrontFace(FrontFace.COUNTER_CLOCKWISE)
        with commands.render(second):
            commands.bind(textured)
            commands.push(textured, struct.pack("<f", 0.25), 16)
            commands.vkCmdDraw(3, 1, 0, 0)
    with kit.Commands(gpu) as commands:
        commands.read(spare)


@pytest.fixture(scope="session")
def two_passes(tmp_path_factory):
    path = tmp_path_factory.mktemp("inspected") / "passes.vkcap"
    record(path, _two_passes)
    return path
