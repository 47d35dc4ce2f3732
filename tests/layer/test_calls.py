"""Calls and their arguments reach the file as docs/format.md says."""

import pytest

from tests.layer.arena import Arena, submitted
from vkcapture import schema
from vkcapture.api import VulkanError, kit
from vkcapture.api import structs as vk
from vkcapture.format import FrameEnd
from vkcapture.layer.generator.declarations import recorded_commands
from vkcapture.schema.enums import DescriptorType, Format, ImageUsageFlags, Result, ShaderStageFlags

STORING = """
    layout(binding = 0) buffer Words { uint first, words[6]; };
    void main() { words[gl_VertexIndex] = first + gl_VertexIndex; gl_Position = vec4(0); }"""


def test_every_core_command_has_an_entry_point_unless_the_loader_answers_it():
    core = {name for name, row in schema.commands.items() if not row.extensions}
    assert core - {command.name for command in recorded_commands()} == {
        "vkGetInstanceProcAddr",
        "vkGetDeviceProcAddr",
        "vkEnumerateInstanceVersion",
        "vkEnumerateInstanceExtensionProperties",
        "vkEnumerateInstanceLayerProperties",
    }


@pytest.mark.pitfall(1)
@pytest.mark.unvalidated("the validation layer follows these pointers")
def test_ignored_pointers_are_stored_as_nil_and_never_followed(record, c_program, tmp_path):
    (tmp_path / "vertex.spv").write_bytes(kit.compile_glsl(STORING, "vert"))
    recorded = record(c_program("ignored_pointers"), str(tmp_path / "vertex.spv"))
    assert (recorded.status, recorded.complete) == (0, True)

    def first(command):
        return recorded.calls(command)[0].args

    (write,) = first("vkUpdateDescriptorSets").pDescriptorWrites
    discarding, dynamic, library, shaders = first("vkCreateGraphicsPipelines").pCreateInfos
    assert first("vkCreateBuffer").pCreateInfo.pQueueFamilyIndices is None
    assert first("vkCreateDescriptorSetLayout").pCreateInfo.pBindings[0].pImmutableSamplers is None
    assert first("vkCreateFramebuffer").pCreateInfo.pAttachments is None
    assert first("vkBeginCommandBuffer").pBeginInfo.pInheritanceInfo is None
    assert (write.pImageInfo, write.pBufferInfo[0].range, write.pTexelBufferView) == (None, 48, None)
    assert (discarding.pViewportState, discarding.pRasterizationState.rasterizerDiscardEnable) == (None, 1)
    assert (dynamic.pViewportState.viewportCount, dynamic.pViewportState.pViewports) == (1, None)
    assert (dynamic.pDepthStencilState, dynamic.pMultisampleState.rasterizationSamples) == (None, 1)
    assert (library.pStages, library.pRasterizationState, library.pInputAssemblyState.topology) == (None, None, 3)
    assert (shaders.pVertexInputState, shaders.pInputAssemblyState, len(shaders.pStages)) == (None, None, 1)
    assert recorded.replayed(buffer=1)[0][:7] == [40, 40, 41, 42, 43, 44, 45]


def test_numbers_strings_unions_chains_and_named_handles_keep_their_values(record_function):
    def program(gpu):
        image = kit.Image(gpu, Format.R32G32B32A32_SINT, (4, 4), "größe ✓")
        with kit.Commands(gpu) as commands:
            commands.vkCmdClearColorImage(image.handle, 1, {"int32": (-1, 2, 3, 4)}, [image.subresources()])
            commands.vkCmdSetBlendConstants((0.25, -1.5, 0, 2**-130))
            commands.vkCmdSetScissor(0, [((70000, 200), (300, 2**30))])

    recorded = record_function(program, features=["timelineSemaphore", "maintenance4"])
    image = recorded.calls("vkCreateImage")[0].args.pImage
    name = recorded.calls("vkSetDebugUtilsObjectNameEXT")[0].args.pNameInfo
    chain = recorded.calls("vkCreateDevice")[0].args.pCreateInfo.pNext
    assert (name.objectHandle, name.pObjectName) == (image, "größe ✓")
    assert recorded.calls("vkCmdClearColorImage")[0].args[1:4] == (image, 1, ("uint32", (2**32 - 1, 2, 3, 4)))
    assert recorded.calls("vkCmdSetBlendConstants")[0].args.blendConstants == (0.25, -1.5, 0, 2**-130)
    assert recorded.calls("vkCmdSetScissor")[0].args.pScissors == (((70000, 200), (300, 2**30)),)
    assert [(link.type_name[-16:], link.pNext) for link in chain] == [
        ("Vulkan12Features", None),
        ("Vulkan13Features", None),
    ]
    assert set(recorded.notes("device")[0]["features"]) == {"timelineSemaphore", "maintenance4"}
    assert recorded.facts() == [
        {"image": image, "size": recorded.calls("vkGetImageMemoryRequirements")[0].args[2].size}
    ]


def test_a_templates_data_is_stored_as_the_writes_that_it_stands_for(record_function):
    def program(gpu):
        uniform, inline = DescriptorType.UNIFORM_BUFFER, DescriptorType.INLINE_UNIFORM_BLOCK
        bindings = [(0, uniform, 2, ShaderStageFlags.ALL, None), (1, inline, 16, ShaderStageFlags.ALL, None)]
        layout, buffer = gpu.create("DescriptorSetLayout", pBindings=bindings), kit.Buffer(gpu, 512).handle
        room = vk.DescriptorPoolInlineUniformBlockCreateInfo(maxInlineUniformBlockBindings=1)
        pool = gpu.create("DescriptorPool", pNext=room, maxSets=1, pPoolSizes=[(uniform, 2), (inline, 16)])
        (made,) = gpu.api.vkAllocateDescriptorSets(gpu.device, {"descriptorPool": pool, "pSetLayouts": [layout]})
        entries = [(0, 0, 2, uniform, 16, 40), (1, 4, 8, inline, 0, 0)]
        template = gpu.create("DescriptorUpdateTemplate", pDescriptorUpdateEntries=entries, descriptorSetLayout=layout)
        block = vk.WriteDescriptorSetInlineUniformBlock(pData=b"in block")
        writes = [{"pBufferInfo": [(buffer, 0, 16), (buffer, 256, 32)]}, {"pNext": block, "descriptorCount": 8}]
        gpu.api.vkUpdateDescriptorSetWithTemplate(gpu.device, made, template, writes)

    recorded = record_function(program, features=["inlineUniformBlock"], validation=False)
    buffer, update = (
        recorded.calls("vkCreateBuffer")[0].args.pBuffer,
        recorded.calls("vkUpdateDescriptorSetWithTemplate")[0],
    )
    buffers, block = update.args.pData
    assert (buffers.dstSet, buffers.pImageInfo) == (update.args.descriptorSet, None)
    assert buffers.pBufferInfo == ((buffer, 0, 16), (buffer, 256, 32))
    assert (block.dstBinding, block.dstArrayElement, block.pNext[0].pData) == (1, 4, b"in block")


def test_results_other_than_success_are_recorded_and_failures_have_no_outputs(record_function):
    def program(gpu):
        gpu.api.vkGetFenceStatus(gpu.device, gpu.create("Fence"))
        with pytest.raises(VulkanError):
            gpu.api.vkGetPhysicalDeviceImageFormatProperties(gpu.physical_device, Format.R64G64B64_SFLOAT, 1, 0, 16, 0)

    recorded = record_function(program, validation=False)
    (query,) = recorded.calls("vkGetPhysicalDeviceImageFormatProperties")
    assert recorded.calls("vkGetFenceStatus")[0].result == Result.NOT_READY
    assert (query.result, query.args.pImageFormatProperties) == (Result.ERROR_FORMAT_NOT_SUPPORTED, None)


def test_a_host_image_copy_stores_the_rows_that_it_reads(record_function, swiftshader_env):
    def program(gpu):
        image = kit.Image(gpu, Format.R8G8B8A8_UNORM, (2, 2), usage=0x400000 | 4)
        region = {"pHostPointer": b"aaaabbbb....ccccdddd!!!!", "memoryRowLength": 3}
        region |= {"imageSubresource": image.layers_of(), "imageExtent": image.extent}
        gpu.api.vkCopyMemoryToImageEXT(
            gpu.device, {"dstImage": image.handle, "dstImageLayout": 1, "pRegions": [region]}
        )

    recorded = record_function(program, extensions=["VK_EXT_host_image_copy"], env=swiftshader_env, validation=False)
    (call,) = recorded.calls("vkCopyMemoryToImage")
    assert call.name == "vkCopyMemoryToImageEXT"
    assert call.args.pCopyMemoryToImageInfo.pRegions[0].pHostPointer == b"aaaabbbb....ccccdddd"


def test_many_calls_span_chunks_and_the_index_counts_them(record_function):
    def program(gpu):
        buffer = Arena(gpu).buffer(0, 4000)
        with submitted(gpu) as commands:
            for number in range(1500):
                commands.vkCmdUpdateBuffer(buffer.handle, 0, number.to_bytes(4, "little") * 1000)

    recorded = record_function(program, validation=False)
    stored = [call.args.pData for call in recorded.calls("vkCmdUpdateBuffer")]
    assert stored == [number.to_bytes(4, "little") * 1000 for number in range(1500)]
    assert recorded.counted == (len(recorded.calls()), 1)


@pytest.mark.pitfall(26)
def test_each_submit_ends_a_frame_if_there_is_no_swapchain(record_function):
    def program(gpu):
        with kit.Commands(gpu):
            pass
        gpu.api.vkQueueSubmit2(gpu.queue, [{}])

    recorded = record_function(program, features=["synchronization2"])
    device = recorded.notes("device")[0]["device"]
    assert recorded.frame_ends() == [FrameEnd(1, device, "submit"), FrameEnd(2, device, "submit")]
    assert [recorded.neighbour(end, -1) for end in recorded.frame_ends()] == ["vkQueueSubmit", "vkQueueSubmit2"]


def test_presents_marks_and_the_exit_end_frames_once_there_is_a_swapchain(record_function):
    def program(gpu):
        window = kit.Window(gpu, (8, 8), Format.B8G8R8A8_UNORM)
        with window.frame() as (commands, image):
            image.transition(commands.handle, 0, image.layout)
        for flags in (0, 1, 0):
            gpu.api.vkQueueSubmit(gpu.queue, [{"pNext": vk.FrameBoundaryEXT(flags=flags)}])

    recorded = record_function(program, extensions=["VK_KHR_swapchain"], validation=False)
    assert [(end.frame, end.reason) for end in recorded.frame_ends()] == [(1, "present"), (2, "boundary"), (3, "exit")]


def test_the_usage_that_references_need_is_not_seen_by_an_imageless_framebuffer(record_function):
    def program(gpu):
        format = Format.B8G8R8A8_UNORM
        listed = vk.ImageFormatListCreateInfo(pViewFormats=[format])
        window = kit.Window(gpu, (2, 2), format, imageUsage=ImageUsageFlags.COLOR_ATTACHMENT, pNext=listed)
        canvas = kit.Pass(gpu, [kit.Attachment(window.images[0], clear=(1, 0, 0, 1))], imageless=True)
        with window.frame() as (commands, image), commands.render(canvas, target=image):
            pass

    needs = {"extensions": ["VK_KHR_swapchain"], "features": ["imagelessFramebuffer"]}
    recorded = record_function(program, **needs, reference=True)
    assert [each.data for each in recorded.references("present")] == [bytes([0, 0, 255, 255]) * 4]
    assert any("to swapchain images" in note["text"] for note in recorded.notes("change"))


def test_each_presented_image_is_a_reference_of_its_own_size(record_function):
    def program(gpu):
        for size, color in (((8, 4), (1, 0, 0, 1)), ((5, 9), (0, 1, 1, 0))):
            window = kit.Window(gpu, size, Format.B8G8R8A8_UNORM)
            canvas = kit.Pass(gpu, [kit.Attachment(window.images[0], clear=color)])
            with window.frame() as (commands, image), commands.render(canvas, target=image):
                pass

    recorded = record_function(program, extensions=["VK_KHR_swapchain"], reference=True)
    found = [(r.values["frame"], r.values["width"], r.values["height"], r.data) for r in recorded.references("present")]
    assert found == [(1, 8, 4, bytes([0, 0, 255, 255]) * 32), (2, 5, 9, bytes([255, 255, 0, 0]) * 45)]
    for reference, images in zip(
        recorded.references("present"), recorded.calls("vkGetSwapchainImagesKHR")[1::2], strict=True
    ):
        assert reference.values["image"] in images.args.pSwapchainImages
