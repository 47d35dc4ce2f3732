"""The texels and samples from which a capture starts in mid-run."""

import struct
import subprocess

import numpy as np
import pytest

from fixtures.scenes.common import DEPTH_STENCIL, FULL_SCREEN, WRITE_DEPTH, cover, read_aspects, read_samples
from tests.layer.arena import Arena, clear_image
from tests.layer.late import ask, record_late
from tests.layer.snapshots import (
    COLOR,
    LAYERED,
    SAMPLED,
    assert_results,
    changes,
    on_each_driver,
    publish,
    snapshots,
    start,
    words,
)
from tests.support.system import require
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.layer.generator import sample_shaders
from vkcapture.schema.enums import (
    CompareOp,
    Format,
    ImageCreateFlags,
    ImageLayout,
    ImageTiling,
    ImageUsageFlags,
    ImageViewType,
    StencilOp,
)

# A format, a size, the words in each level, and what else describes the image.
IMAGES = {
    "layers": (Format.R8G8B8A8_UINT, (5, 3), [45, 6, 3], LAYERED),
    "volume": (Format.R32_UINT, (4, 3, 5), [60, 4], {"view_type": ImageViewType.TYPE_3D}),
    "blocks": (Format.BC1_RGBA_UNORM_BLOCK, (10, 6), [36, 12, 6], LAYERED),
    "linear": (Format.R8G8B8A8_UNORM, (5, 3), [15], {"tiling": ImageTiling.LINEAR}),
    "depth": (Format.D16_UNORM, (4, 4), [8, 2], {}),
    "wider than the staging buffer": (Format.R32G32B32A32_UINT, (1024, 1030), [4096 * 1030], {}),
}


@on_each_driver
@pytest.mark.parametrize("kind", IMAGES)
def test_every_level_and_layer_is_saved(tmp_path, driver, kind):
    format, size, counts, members = IMAGES[kind]
    levels = [words(count, 100 * level + 1) for level, count in enumerate(counts)]

    def scene(gpu):
        usage = ImageUsageFlags.TRANSFER_SRC | ImageUsageFlags.TRANSFER_DST | ImageUsageFlags.SAMPLED
        image = kit.Image(gpu, format, size, data=levels, levels=len(levels), layout=SAMPLED, usage=usage, **members)
        start(gpu)
        results = [kit.Buffer(gpu, len(level)) for level in levels]
        publish(gpu, results)
        with kit.Commands(gpu) as commands:
            image.transition(commands.handle, SAMPLED, ImageLayout.GENERAL)
            for level, result in enumerate(results):
                region = {"imageSubresource": image.layers_of(level), "imageExtent": image.level_extent(level)}
                commands.vkCmdCopyImageToBuffer(image.handle, ImageLayout.GENERAL, result.handle, [region])

    assert_results(record_late(tmp_path, scene, ["textureCompressionBC"], driver=driver), levels)


def draw_samples(gpu, commands, image, values):
    """Gives each sample its depth and stencil."""
    canvas = kit.Pass(gpu, [kit.Attachment(image, (0, 0))])
    with commands.render(canvas):
        for sample, (depth, stencil) in enumerate(values):
            face = {"passOp": StencilOp.REPLACE, "compareOp": CompareOp.ALWAYS, "writeMask": 255, "reference": stencil}
            state = {"stencilTestEnable": True, "front": face, "back": face, "pSampleMask": [1 << sample]}
            cover(commands, kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, None, **state, **WRITE_DEPTH), depth=depth)


@on_each_driver
@pytest.mark.parametrize("samples", [1, 4])
def test_depth_and_stencil_are_saved(tmp_path, driver, samples):
    values = [(n / 8, 50 * n) for n in range(1, samples + 1)]

    def scene(gpu):
        image = kit.Image(gpu, DEPTH_STENCIL, (4, 4), samples=samples)
        with kit.Commands(gpu) as commands:
            draw_samples(gpu, commands, image, values)
        ask(gpu)
        with kit.Commands(gpu) as commands:
            publish(gpu, read_aspects(gpu, commands, image))

    late = record_late(tmp_path, scene, driver=driver)
    if samples == 1:
        assert_results(late, [struct.pack("<f", 1 / 8) * 16, bytes([50] * 16)])
    else:
        assert_results(late, [np.float32([(each[n], 0, 0, 1) for each in values] * 16).tobytes() for n in (0, 1)])


@on_each_driver
@pytest.mark.parametrize(
    ("format", "vector", "sign"),
    [
        (Format.R16G16B16A16_SFLOAT, "vec4", -1),
        (Format.R8G8B8A8_UINT, "uvec4", 1),
        (Format.R16G16B16A16_SINT, "ivec4", -1),
    ],
)
def test_each_sample_of_a_colour_is_saved(tmp_path, driver, format, vector, sign):
    fragment = f"""layout(location = 0) out {vector} result;
        void main() {{ result = {vector}({sign} * ivec4(gl_FragCoord.xy, gl_SampleID, 7)); }}"""

    def scene(gpu):
        image = kit.Image(gpu, format, (70, 3), samples=4)
        canvas = kit.Pass(gpu, [kit.Attachment(image, (0, 0, 0, 0))])
        with kit.Commands(gpu) as commands, commands.render(canvas):
            cover(commands, kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, fragment))
        ask(gpu)
        with kit.Commands(gpu) as commands:
            publish(gpu, [read_samples(gpu, commands, image, COLOR)])

    expected = sign * np.array([(x, y, n, 7) for y in range(3) for x in range(70) for n in range(4)])
    late = record_late(tmp_path, scene, ["sampleRateShading"], driver=driver)
    assert_results(late, [np.float32(expected).tobytes()])


@on_each_driver
def test_an_attachment_is_given_usage_that_an_imageless_framebuffer_does_not_see(tmp_path, driver):
    format = Format.R8G8B8A8_UNORM
    usage, layout = ImageUsageFlags.COLOR_ATTACHMENT, ImageLayout.COLOR_ATTACHMENT_OPTIMAL

    def scene(gpu):
        listed = vk.ImageFormatListCreateInfo(pViewFormats=[format])
        image = kit.Image(gpu, format, (2, 2), samples=4, usage=usage, layout=layout, pNext=listed)
        target = kit.Image(gpu, format, (2, 2), pNext=listed)
        canvas = kit.Pass(gpu, [kit.Attachment(image, (1, 0, 1, 0.2))], imageless=True)
        with kit.Commands(gpu) as commands, commands.render(canvas):
            pass
        ask(gpu)
        with kit.Commands(gpu) as commands:
            with commands.render(kit.Pass(gpu, [kit.Attachment(image, resolve=target)], imageless=True)):
                pass
            publish(gpu, [commands.read(target)])

    late = record_late(tmp_path, scene, ["imagelessFramebuffer"], driver=driver)
    assert_results(late, [bytes([255, 0, 255, 51] * 4)])
    assert changes(late) == ["added VK_IMAGE_USAGE_SAMPLED_BIT to multisampled images, to save their contents"]
    assert late.read().calls("vkCreateImage")[0].args.pCreateInfo.usage == usage
    assert not any(call.args.pCreateInfo.pNext for call in late.read().calls("vkCreateImageView"))


@on_each_driver
def test_every_srgb_code_of_a_sample_survives_being_read_as_a_float(tmp_path, driver):
    fragment = "layout(location = 0) out uvec4 result; void main() { result = uvec4(gl_FragCoord.x); }"

    def scene(gpu):
        image = kit.Image(gpu, Format.R8G8B8A8_SRGB, (256, 1), samples=4, flags=ImageCreateFlags.MUTABLE_FORMAT)
        codes = image.viewed(format=Format.R8G8B8A8_UINT)
        canvas = kit.Pass(gpu, [kit.Attachment(codes, (0, 0, 0, 0))])
        with kit.Commands(gpu) as commands, commands.render(canvas):
            cover(commands, kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, fragment))
        ask(gpu)
        with kit.Commands(gpu) as commands:
            publish(gpu, [read_samples(gpu, commands, codes, COLOR)])

    assert_results(record_late(tmp_path, scene, driver=driver), [np.float32(np.arange(256).repeat(16)).tobytes()])


def test_nothing_is_added_if_no_capture_can_start_later(tmp_path):
    def scene(gpu):
        kit.Image(gpu, Format.R8_UNORM, (1, 1), usage=ImageUsageFlags.SAMPLED)
        start(gpu)

    assert changes(record_late(tmp_path, scene, frames=(1, 1))) == []


def test_of_two_images_in_the_same_memory_the_later_used_is_saved(tmp_path):
    def scene(gpu):
        arena = Arena(gpu, mapped=False)
        images = [gpu.own("Image", arena.image(0, ImageTiling.OPTIMAL)) for _ in range(2)]
        for image, byte in ((images[1], 9), (images[0], 5)):
            with kit.Commands(gpu) as commands:
                clear_image(commands, image, byte)
        ask(gpu)
        with kit.Commands(gpu) as commands:
            result = kit.Buffer(gpu, 4, "result 0")
            region = {"imageSubresource": (COLOR, 0, 0, 1), "imageExtent": (1, 1, 1)}
            commands.vkCmdCopyImageToBuffer(images[0], ImageLayout.GENERAL, result.handle, [region])

    late = record_late(tmp_path, scene)
    assert_results(late, [bytes([5] * 4)])
    assert len(snapshots(late, "image")) == 1


@pytest.mark.parametrize("variant", sample_shaders.VARIANTS.values())
def test_the_shaders_that_read_samples_are_valid(variant):
    command = [require("spirv-val"), "--target-env", "vulkan1.0", "-"]
    subprocess.run(command, input=sample_shaders.shader(*variant), check=True)
