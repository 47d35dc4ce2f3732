"""Every kind of view and sampler. A texel's value is mostly its place: column, row, and layer or slice."""

import numpy as np
import pytest

from fixtures.scenes import lookups, sampling
from fixtures.scenes.common import STORAGE_USAGE, glsl_extensions
from fixtures.scenes.lookups import Texture
from tests.support.drawing import assert_values
from tests.support.raster import picture
from tests.support.scenes import needs, wrong_on
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import (
    BorderColor,
    CompareOp,
    Filter,
    Format,
    ImageAspectFlags,
    ImageCreateFlags,
    SamplerAddressMode,
    SamplerCreateFlags,
    SamplerReductionMode,
)
from vkcapture.schema.enums import ComponentSwizzle as Swizzle
from vkcapture.schema.enums import ImageViewType as View

LINEAR = {"filter": Filter.LINEAR, "address_mode": SamplerAddressMode.CLAMP_TO_EDGE}
BORDER = {"address_mode": SamplerAddressMode.CLAMP_TO_BORDER}
COLOR = ImageAspectFlags.COLOR


def places(slices, height, width, level=0):
    z, y, x = np.indices((slices, height, width))
    return np.stack([x, y, z, 0 * x + level], axis=-1).astype(np.float32)


def check(run, textures, expected, tolerance=0):
    assert_values(run(lookups.textures, textures, list(expected)), expected, tolerance)


def test_each_dimension_is_filtered_but_layers_are_rounded_and_clamped(run):
    textures = {
        "line": Texture("sampler1D", [places(1, 1, 8)], {"view_type": View.TYPE_1D}, sampler=LINEAR),
        "lines": Texture("sampler1DArray", [places(3, 1, 8)], {"view_type": View.TYPE_1D_ARRAY}, sampler=LINEAR),
        "planes": Texture("sampler2DArray", [places(4, 2, 8)], {"view_type": View.TYPE_2D_ARRAY}, sampler=LINEAR),
        "volume": Texture(
            "sampler3D", [places(4, 2, 8), places(2, 1, 4, 1)], {"view_type": View.TYPE_3D}, sampler=LINEAR
        ),
    }
    expected = {
        "textureLod(line, 2.75 / 8, 0)": (2.25, 0, 0, 0),
        "textureLod(lines, vec2(2.75 / 8, 1.25), 0)": (2.25, 0, 1, 0),
        "textureLod(planes, vec3(0.5, 0.5, 1.75), 0)": (3.5, 0.5, 2, 0),
        "textureLod(planes, vec3(0.5, 0.5, 9), 0).z, textureLod(planes, vec3(-3), 0).z, 0, 0": (3, 0, 0, 0),
        "textureLod(volume, vec3(0.5, 0.5, 1.75 / 4), 0)": (3.5, 0.5, 1.25, 0),
        "textureLod(volume, vec3(0.5), 1)": (1.5, 0, 0.5, 1),
        "texelFetch(lines, ivec2(5, 2), 0)": (5, 0, 2, 0),
        "texelFetch(volume, ivec3(3, 0, 1), 1)": (3, 0, 1, 1),
        "textureSize(line, 0), textureSize(volume, 1)": (8, 4, 1, 2),
        "textureSize(lines, 0), textureSize(planes, 0).yz": (8, 3, 2, 4),
    }
    check(run, textures, expected)


CUBE = {"view_type": View.CUBE}


@needs("imageCubeArray")
def test_a_direction_selects_its_face_and_place_as_the_table_says(run):
    textures = {
        "cube": Texture("samplerCube", [places(6, 4, 4)], CUBE),
        "cubes": Texture("samplerCubeArray", [places(12, 4, 4)], {"view_type": View.CUBE_ARRAY}),
    }
    # Each has sc = 3 and tc = -1, over a major axis of 4.
    directions = [(4, 1, -3), (-4, 1, 3), (3, 4, -1), (3, -4, 1), (3, 1, 4), (-3, 1, -4)]
    expected = {f"textureLod(cube, vec3{direction}, 0)": (3, 1, face, 0) for face, direction in enumerate(directions)}
    expected["textureLod(cubes, vec4(3, 4, -1, 1), 0)"] = (3, 1, 8, 0)
    expected["textureSize(cubes, 0), textureSize(cube, 0).x"] = (4, 4, 2, 4)
    check(run, textures, expected)


@needs("VK_EXT_non_seamless_cube_map nonSeamlessCubeMap")
def test_filtering_reaches_across_a_cubes_edges_unless_the_sampler_forbids_it(run):
    apart = {**LINEAR, "flags": SamplerCreateFlags.NON_SEAMLESS_CUBE_MAP_EXT}
    textures = {
        name: Texture("samplerCube", [places(6, 4, 4)], CUBE, sampler=each)
        for name, each in (("joined", LINEAR), ("apart", apart))
    }
    # A quarter of the weight lies beyond +X's left edge, on +Z's right; or beyond its top, on +Y's right.
    expected = {
        "textureLod(joined, vec3(8, 2, 7), 0)": (0.75, 1, 1, 0),
        "textureLod(joined, vec3(8, 7, 2), 0)": (1.5, 0.5, 0.5, 0),
        "textureLod(apart, vec3(8, 2, 7), 0)": (0, 1, 0, 0),
    }
    check(run, textures, expected)


@needs("VK_KHR_image_format_list VK_KHR_maintenance2")
def test_a_view_chooses_its_levels_layers_components_and_format(run):
    array, words = {"view_type": View.TYPE_2D_ARRAY}, np.uint32([[[0x0403_0201]]])
    formats = vk.ImageFormatListCreateInfo(pViewFormats=[Format.R32_UINT, Format.R8G8B8A8_UINT])
    mutable = {"format": Format.R32_UINT, "flags": ImageCreateFlags.MUTABLE_FORMAT, "pNext": formats}
    levels = [places(4, 8 >> level, 8 >> level, level) for level in range(3)]
    textures = {
        "part": Texture("sampler2DArray", levels, array, {"subresourceRange": (COLOR, 1, 2**32 - 1, 1, 2)}),
        "swizzled": Texture(
            "sampler2D", [places(1, 4, 4, 9)], view={"components": (Swizzle.A, Swizzle.ZERO, Swizzle.R, Swizzle.ONE)}
        ),
        "bytes": Texture(
            "usampler2D",
            [words],
            mutable,
            {"format": Format.R8G8B8A8_UINT, "components": (0, Swizzle.ONE, Swizzle.A, Swizzle.G)},
        ),
    }
    expected = {
        "textureLod(part, vec3(0.9, 0.1, 5), 0)": (3, 0, 2, 1),
        "texelFetch(part, ivec3(1, 1, 0), 1)": (1, 1, 1, 2),
        "textureSize(part, 0), textureQueryLevels(part)": (4, 4, 2, 2),
        "texelFetch(swizzled, ivec2(3, 2), 0)": (9, 0, 3, 1),
        "textureGather(swizzled, vec2(0.5), 2)": (1, 2, 2, 1),
        "texelFetch(bytes, ivec2(0), 0)": (1, 1, 4, 2),
    }
    check(run, textures, expected)


@needs("VK_EXT_image_2d_view_of_3d image2DViewOf3D sampler2DViewOf3D")
def test_one_slice_of_a_volume_can_be_viewed_as_a_plane(run):
    volume = {"view_type": View.TYPE_3D, "flags": ImageCreateFlags.CREATE_2D_VIEW_COMPATIBLE_EXT}
    plane = {"viewType": View.TYPE_2D, "subresourceRange": (COLOR, 0, 1, 2, 1)}
    textures = {
        "sampled": Texture("sampler2D", [places(4, 4, 4)], volume, plane),
        "stored": Texture("layout(rgba32f) image2D", [places(4, 4, 4)], {**volume, "usage": STORAGE_USAGE}, plane),
    }
    check(
        run,
        textures,
        {"textureLod(sampled, vec2(0.9, 0.3), 0)": (3, 1, 2, 0), "imageLoad(stored, ivec2(1, 3))": (1, 3, 2, 0)},
    )


@needs("VK_EXT_custom_border_color customBorderColors customBorderColorWithoutFormat")
def test_borders_can_be_integers_or_a_colour_of_ones_own(run):
    def custom(kind, color):
        own = vk.SamplerCustomBorderColorCreateInfoEXT(customBorderColor=color)
        return {**BORDER, "borderColor": BorderColor[f"{kind}_CUSTOM_EXT"], "pNext": own}

    integers = [np.zeros((1, 2, 2, 4), np.int32)], {"format": Format.R32G32B32A32_SINT}
    textures = {
        "floats": Texture(
            "sampler2D", [places(1, 2, 2)], sampler={**custom("FLOAT", {"float32": (2, 4, 6, 8)}), "filter": 1}
        ),
        "signed": Texture("isampler2D", *integers, sampler=custom("INT", {"int32": (-1, 2, -3, 4)})),
        "white": Texture("isampler2D", *integers, sampler={**BORDER, "borderColor": BorderColor.INT_OPAQUE_WHITE}),
    }
    expected = {
        "textureLod(floats, vec2(1, 0.75), 0)": (1.5, 2.5, 3, 4),
        "textureLod(signed, vec2(-1), 0)": (-1, 2, -3, 4),
        "textureLod(white, vec2(2), 0)": 1,
    }
    check(run, textures, expected)


@needs("shaderImageGatherExtended")
def test_offsets_move_the_texels_that_are_sampled_fetched_and_gathered(run):
    numbered = places(1, 8, 8) @ np.float32([[1, 0, 0, 0], [10, 1, 0, 0], [0] * 4, [0] * 4])
    textures = {
        "image": Texture("sampler2D", [numbered]),
        "texels": Texture("sampler2D", [numbered], sampler={**LINEAR, "unnormalizedCoordinates": True, "maxLod": 0}),
    }
    expected = {
        "textureLodOffset(image, vec2(0.3), 0, ivec2(-4, 3)).x": 56,
        "texelFetchOffset(image, ivec2(2, 3), 0, ivec2(1, -2)).x": 13,
        "textureGather(image, vec2(0.25, 0.5))": (41, 42, 32, 31),
        "textureGather(image, vec2(0.25, 0), 1)": (0, 0, 7, 7),
        "textureGatherOffset(image, vec2(0.25, 0.5), ivec2(3, gl_NumWorkGroups.x))": (54, 55, 45, 44),
        "textureGatherOffsets(image, vec2(0.5), ivec2[](ivec2(0), ivec2(1, 0), ivec2(0, 2), ivec2(-3)))": (
            33,
            34,
            53,
            0,
        ),
        "textureLod(texels, vec2(2.75, 5.5), 0).x": 52.25,
    }
    check(run, textures, expected)


def test_depth_is_compared_in_each_texel_before_it_is_filtered(run):
    depths = np.float32([[[0.25, 0.5], [0.75, 1]]])

    def shadow(op, kind="2D", levels=depths, **image):
        sampler = {**LINEAR, "compareEnable": True, "compareOp": op}
        return Texture(f"sampler{kind}Shadow", [levels], {"format": Format.D32_SFLOAT, **image}, sampler=sampler)

    faces = np.float32(np.broadcast_to(np.arange(6)[:, None, None] / 8, (6, 2, 2))).copy()
    textures = {op.name.lower() + "_": shadow(op) for op in CompareOp} | {
        "cube": shadow(CompareOp.EQUAL, "Cube", faces, **CUBE)
    }
    textures["clamped"] = shadow(CompareOp.LESS_OR_EQUAL, levels=np.uint16([[[0xFFFF]]]), format=Format.D16_UNORM)
    # The bits of an operation are less, equal and greater. The reference is above, at, and twice below a texel.
    expected = {
        f"textureGather({op.name.lower()}_, vec2(0.5), 0.5)": [op >> bit & 1 for bit in (0, 0, 1, 2)]
        for op in CompareOp
    }
    expected["textureLod(less_, vec3(0.375, 0.625, 0.375), 0)"] = 1 - 0.75 * 0.25
    expected["textureGather(cube, vec3(0, -1, 0), 0.375)"] = 1
    expected["textureLod(clamped, vec3(0.5, 0.5, 7), 0)"] = 1
    check(run, textures, expected)


@needs("VK_EXT_sampler_filter_minmax samplerFilterMinmax")
def test_minimum_and_maximum_filters_take_each_component_from_the_texels_that_have_weight(run):
    texels = [np.float32([[[(1, 8, 5, 0), (2, 7, 9, 0)], [(3, 6, 0, 0), (4, 5, 7, 0)]]])]
    textures = {
        name: Texture(
            "sampler2D", texels, sampler={**LINEAR, "pNext": vk.SamplerReductionModeCreateInfo(reductionMode=mode)}
        )
        for name, mode in (("least", SamplerReductionMode.MIN), ("most", SamplerReductionMode.MAX))
    }
    expected = {
        "textureLod(least, vec2(0.375), 0)": (1, 5, 0, 0),
        "textureLod(most, vec2(0.375), 0)": (4, 8, 9, 0),
        "textureLod(least, vec2(0.375, 0.25), 0)": (1, 7, 5, 0),
    }
    check(run, textures, expected)


# Every texel of level n holds n.
LEVELS = [np.full((32 >> level, 32 >> level, 4), level, np.float32) for level in range(6)]


def levels_chosen(run, expressions, **sampler):
    found = picture(run(sampling.across_pixels, LEVELS, (32, 32), expressions, **sampler), 4)
    return [set(np.round(row, 4).ravel().tolist()) for row in found.reshape(len(expressions), -1)]


@needs("samplerAnisotropy")
@pytest.mark.parametrize(
    ("steps", "level"),
    [((8, 2), 1), pytest.param((1, 16), 2, marks=wrong_on("lavapipe", "uses another scheme, as it may"))],
)
def test_anisotropy_takes_the_level_of_the_shorter_axis_up_to_its_maximum(run, steps, level):
    sampler = {"filter": Filter.LINEAR, "anisotropyEnable": True, "maxAnisotropy": 4}
    assert levels_chosen(run, [f"texture(image, pixel * vec2{steps} / 32)"], **sampler) == [{level}]


@needs("shaderResourceMinLod")
def test_a_shader_can_clamp_the_level_from_below(run):
    expressions = [f"textureClampARB(image, pixel / {side}, 2)" for side in (32, 4)]
    assert levels_chosen(run, expressions, extensions="ARB_sparse_texture2 ARB_sparse_texture_clamp") == [{2}, {3}]


def test_a_shader_can_ask_which_level_it_would_get(run):
    expressions = [f"vec4(textureQueryLod(image, pixel / 2).{part})" for part in "xy"]
    assert levels_chosen(run, expressions, maxLod=2) == [{2}, {4}]


@needs("shaderStorageImageExtendedFormats shaderStorageImageWriteWithoutFormat")
def test_storage_images_of_every_shape_are_stored_to_loaded_and_measured(run):
    def storage(kind, view_type, shape):
        image = {"view_type": view_type, "usage": STORAGE_USAGE, "format": Format.R16G16_SINT}
        return Texture(f"layout(rg16i) coherent iimage{kind}", [places(*shape)[..., ::2].astype(np.int16)], image)

    textures = {
        "lines": storage("1DArray", View.TYPE_1D_ARRAY, (3, 1, 4)),
        "volume": storage("3D", View.TYPE_3D, (3, 2, 4)),
        "cube": storage("Cube", View.CUBE, (6, 4, 4)),
    }
    expected = {"imageSize(lines), imageSize(cube)": (4, 3, 4, 4), "imageSize(volume), 0": (4, 2, 3, 0)}
    for name, at in (("lines", "ivec2(3, 2)"), ("volume", "ivec3(3, 1, 2)"), ("cube", "ivec3(3, 1, 2)")):
        expected[f"imageLoad({name}, {at})"] = (3, 2, 0, 1)
        expected[f"(imageStore({name}, {at}, ivec4(-5, 6, 7, 8)), imageLoad({name}, {at}))"] = (-5, 6, 0, 1)
    check(run, textures, expected)


@needs("VK_EXT_shader_atomic_float shaderImageFloat32Atomics shaderImageFloat32AtomicAdd")
def test_atomics_on_images_give_the_texel_as_it_was(run):
    header = f"""{glsl_extensions("EXT_shader_atomic_float")}
        layout(binding = 1, r32i) uniform iimage2D words;
        layout(binding = 2, r32f) uniform image2D floats;
        const ivec2 at = ivec2(1, 0);"""
    images = [(Format.R32_SINT, np.int32), (Format.R32_SFLOAT, np.float32)]
    textures = [
        Texture("image", [kind([[[0, 6]]])], {"format": format, "usage": STORAGE_USAGE}) for format, kind in images
    ]
    steps = {
        "Add": (-8, 6),
        "Max": (3, -2),
        "Min": (-1, 3),
        "And": (13, -1),
        "Or": (2, 13),
        "Xor": (5, 15),
        "CompSwap": ("10, 4", 10),
        "Exchange": (0, 4),
    }
    expected = {f"imageAtomic{name}(words, at, {operands})": before for name, (operands, before) in steps.items()}
    expected |= {"imageAtomicAdd(floats, at, 0.5)": 6, "imageAtomicExchange(floats, at, 1.0)": 6.5}
    assert_values(
        run(lookups.evaluate, header, lambda gpu: [each.binding(gpu) for each in textures], list(expected)), expected
    )


@needs("VK_EXT_texel_buffer_alignment texelBufferAlignment")
def test_texel_buffers_convert_the_texels_in_their_range(run):
    header = """
        layout(binding = 1) uniform samplerBuffer halves;
        layout(binding = 2, rgba8ui) coherent uniform uimageBuffer bytes;
        layout(binding = 3, r32ui) coherent uniform uimageBuffer words;"""

    def bindings(gpu):
        halves, stored = (
            kit.Buffer(gpu, np.arange(64, dtype=np.float16)),
            kit.Buffer(gpu, np.arange(128, dtype=np.uint8)),
        )
        views = [
            kit.texel_buffer(stored, format, 64, storage=True) for format in (Format.R8G8B8A8_UINT, Format.R32_UINT)
        ]
        return [kit.texel_buffer(halves, Format.R16G16_SFLOAT, 64, 20), *views]

    expected = {
        "textureSize(halves), imageSize(bytes), 0, 0": (5, 16, 0, 0),
        "texelFetch(halves, 4)": (40, 41, 0, 1),
        "imageLoad(bytes, 1)": (68, 69, 70, 71),
        "(imageStore(bytes, 2, uvec4(1, 2, 0, 0)), memoryBarrierImage(), imageAtomicAdd(words, 2, 1))": 0x201,
    }
    assert_values(run(lookups.evaluate, header, bindings, list(expected)), expected)


@pytest.mark.parametrize(
    "alpha",
    [
        pytest.param(None, marks=needs("VK_EXT_image_robustness robustImageAccess")),
        pytest.param(1, marks=needs("VK_EXT_robustness2 robustImageAccess2")),
    ],
)
def test_texels_outside_an_image_read_as_zero_and_cannot_be_written(run, alpha):
    texels, image = [np.full((1, 2, 2), 5, np.float32)], {"format": Format.R32_SFLOAT}
    textures = {
        "sampled": Texture("sampler2D", texels, image),
        "stored": Texture("layout(r32f) image2D", texels, {**image, "usage": STORAGE_USAGE}),
    }
    reads = [
        "texelFetch(sampled, ivec2(2, 0), 0)",
        "texelFetch(sampled, ivec2(0, -1), 0)",
        "imageLoad(stored, ivec2(0, 2))",
    ]
    # Only the second kind of robustness says what alpha is.
    expected = dict.fromkeys(reads, (0, 0, 0, 1)) if alpha else {f"{text}.rgb, 0": 0 for text in reads}
    expected["(imageStore(stored, ivec2(2, 0), vec4(9)), imageLoad(stored, ivec2(0, 1)).r)"] = 5
    check(run, textures, expected)
