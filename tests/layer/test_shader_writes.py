"""What shaders and transform feedback write to mapped memory is told from what the host writes."""

import pytest

from tests.layer.arena import FOREVER, Arena, let_device_read, submitted, timeline
from vkcapture.api import kit
from vkcapture.api import structs as vk
from vkcapture.schema.enums import (
    AccessFlags,
    BufferUsageFlags,
    DescriptorBindingFlags,
    DescriptorType,
    Format,
    PipelineStageFlags,
    PrimitiveTopology,
    ShaderStageFlags,
)

RESULT = b"\xd0" * 4
BUFFERS = """
    layout(binding = 0) buffer In { uint words[]; } source;
    layout(binding = 1) buffer Out { uint words[]; } target;
"""
COPY = BUFFERS + "void main() { target.words[0] = source.words[0]; }"
ACCUMULATE = BUFFERS + "void main() { atomicAdd(target.words[0], source.words[0]); }"


def storage_layout(gpu, count=2, type=DescriptorType.STORAGE_BUFFER, **members):
    bindings = [
        {"binding": n, "descriptorType": type, "descriptorCount": 1, "stageFlags": ShaderStageFlags.COMPUTE}
        for n in range(count)
    ]
    return gpu.create("DescriptorSetLayout", pBindings=bindings, **members)


def bare_pipeline(gpu, set_layout, shader=COPY):
    layout = gpu.create("PipelineLayout", pSetLayouts=[set_layout])
    module = gpu.create("ShaderModule", pCode=kit.compile_glsl(shader, "comp"))
    stage = {"stage": ShaderStageFlags.COMPUTE, "module": module, "pName": "main"}
    (handle,) = gpu.api.vkCreateComputePipelines(gpu.device, 0, [{"stage": stage, "layout": layout}])
    return kit.Pipeline(gpu.own("Pipeline", handle), 1, layout, [])


def allocate_set(gpu, layout, type=DescriptorType.STORAGE_BUFFER, flags=0):
    pool = gpu.create("DescriptorPool", flags=flags, maxSets=1, pPoolSizes=[(type, 2)])
    return gpu.api.vkAllocateDescriptorSets(gpu.device, {"descriptorPool": pool, "pSetLayouts": [layout]})[0]


def write_of(*buffers, type=DescriptorType.STORAGE_BUFFER, **members):
    return {"descriptorType": type, "pBufferInfo": [(buffer.handle, 0, 16) for buffer in buffers], **members}


def test_the_host_may_write_beside_a_running_shaders_results(record_function):
    def program(gpu):
        arena = Arena(gpu)
        source, target = arena.buffer(0), arena.buffer(256)
        pipeline = kit.compute_pipeline(gpu, ACCUMULATE, [kit.storage(source), kit.storage(target)])
        arena.write(b"\x11" * 4)
        for round in range(3):
            with submitted(gpu) as commands:
                commands.bind(pipeline)
                commands.dispatch()
            arena.write(b"ring", 384 + 8 * round)
        gpu.api.vkQueueWaitIdle(gpu.queue)
        arena.unmap()

    recorded = record_function(program, reference=True)
    assert recorded.writes() == [(0, b"\x11" * 4), (384, b"ring"), (392, b"ring"), (400, b"ring")]
    assert [(offset, data[:4]) for offset, data in recorded.readbacks()] == [
        (256, bytes([0x11 * total]) * 4) for total in (1, 2, 3)
    ]


def test_a_storage_buffer_that_is_only_read_is_no_readback(record_function):
    def program(gpu):
        arena = Arena(gpu, mapped=False)
        pipeline = kit.compute_pipeline(gpu, COPY, [kit.storage(arena.buffer(0)), kit.storage(arena.buffer(256))])
        arena.map()
        arena.write(RESULT)
        arena.unmap()
        with submitted(gpu) as commands:
            commands.bind(pipeline)
            commands.dispatch()
        arena.map()
        gpu.api.vkQueueWaitIdle(gpu.queue)
        arena.unmap()

    recorded = record_function(program, reference=True)
    assert (recorded.writes(), recorded.readbacks()) == ([(0, RESULT)], [(256, RESULT + bytes(252))])


@pytest.mark.parametrize("way", ["spilling write", "copy", "template", "push", "after bind", "secondary", "held"])
def test_descriptors_are_followed_however_they_reach_the_shader(record_function, swiftshader_env, way):
    def program(gpu, way):
        api, arena, late = gpu.api, Arena(gpu), way == "after bind"
        buffers = arena.buffer(0), arena.buffer(256)
        flags = vk.DescriptorSetLayoutBindingFlagsCreateInfo(
            pBindingFlags=[DescriptorBindingFlags.UPDATE_AFTER_BIND] * 2
        )
        layout = storage_layout(gpu, flags={"push": 1, "after bind": 2}.get(way, 0), pNext=flags if late else None)
        pipeline, gate = bare_pipeline(gpu, layout), timeline(gpu)
        written = used = 0 if way == "push" else allocate_set(gpu, layout, flags=2 * late)
        writes = [write_of(buffer, dstSet=written, dstBinding=n) for n, buffer in enumerate(buffers)]
        if way == "spilling write":
            api.vkUpdateDescriptorSets(gpu.device, [write_of(*buffers, dstSet=used)], [])
        elif way == "template":
            entries = [(n, 0, 1, DescriptorType.STORAGE_BUFFER, 8 + 40 * n, 24) for n in range(2)]
            template = gpu.create(
                "DescriptorUpdateTemplate", pDescriptorUpdateEntries=entries, descriptorSetLayout=layout
            )
            api.vkUpdateDescriptorSetWithTemplate(gpu.device, used, template, writes)
        elif way in ("copy", "secondary", "held"):
            used = allocate_set(gpu, layout) if way == "copy" else written
            copies = [{"srcSet": written, "dstSet": used, "descriptorCount": 2}] * (way == "copy")
            api.vkUpdateDescriptorSets(gpu.device, writes, copies)

        def dispatch(handle):
            api.vkCmdBindPipeline(handle, 1, pipeline.handle)
            if way == "push":
                api.vkCmdPushDescriptorSetKHR(handle, 1, pipeline.layout, 0, writes)
            else:
                api.vkCmdBindDescriptorSets(handle, 1, pipeline.layout, 0, [used], [])
            api.vkCmdDispatch(handle, 1, 1, 1)

        with submitted(gpu, wait=(gate, int(way == "held"))) as commands:
            if way == "secondary":
                info = {"commandPool": gpu.command_pool, "level": 1, "commandBufferCount": 1}
                (inner,) = api.vkAllocateCommandBuffers(gpu.device, info)
                api.vkBeginCommandBuffer(inner, {"pInheritanceInfo": {}})
                dispatch(inner)
                api.vkEndCommandBuffer(inner)
                commands.vkCmdExecuteCommands([inner])
            else:
                dispatch(commands.handle)
            if late:
                api.vkUpdateDescriptorSets(gpu.device, writes, [])
            arena.write(b"soon" if way == "held" else RESULT)
        arena.write(RESULT)
        api.vkSignalSemaphore(gpu.device, {"semaphore": gate, "value": 1})
        api.vkQueueWaitIdle(gpu.queue)
        arena.unmap()

    needs = {
        "push": {"extensions": ["VK_KHR_push_descriptor"]},
        # Not every lavapipe has it.
        "after bind": {
            "features": ["timelineSemaphore", "descriptorBindingStorageBufferUpdateAfterBind"],
            "env": swiftshader_env,
        },
    }
    recorded = record_function(
        program, way, reference=True, **{"features": ["timelineSemaphore"], **needs.get(way, {})}
    )
    assert recorded.writes() == [(0, b"soon")] * (way == "held") + [(0, RESULT)]
    assert recorded.readbacks() == [(256, RESULT + bytes(12))]


def test_dynamic_offsets_move_what_is_read_and_written(record_function):
    def program(gpu):
        arena, dynamic = Arena(gpu), DescriptorType.STORAGE_BUFFER_DYNAMIC
        layout = storage_layout(gpu, type=dynamic)
        pipeline = bare_pipeline(gpu, layout)._replace(sets=[allocate_set(gpu, layout, dynamic)])
        buffers = arena.buffer(0, 1024), arena.buffer(1024, 1024)
        gpu.api.vkUpdateDescriptorSets(gpu.device, [write_of(*buffers, type=dynamic, dstSet=pipeline.sets[0])], [])
        arena.write(RESULT, 512)
        with kit.Commands(gpu) as commands:
            commands.bind(pipeline, dynamic_offsets=[512, 512])
            commands.dispatch()
        arena.unmap()

    recorded = record_function(program, reference=True)
    assert (recorded.writes(), recorded.readbacks()) == ([(512, RESULT)], [(1536, RESULT + bytes(12))])
    assert recorded.neighbour(recorded.memory_writes()[0], 1) == "vkQueueSubmit"


def test_a_storage_texel_buffer_is_the_devices(record_function):
    def program(gpu):
        arena, texels = Arena(gpu), DescriptorType.STORAGE_TEXEL_BUFFER
        shader = """layout(binding = 0, r32ui) uniform uimageBuffer target;
            void main() { imageStore(target, 0, uvec4(0xd0d0d0d0u)); }"""
        layout = storage_layout(gpu, 1, texels)
        pipeline = bare_pipeline(gpu, layout, shader)._replace(sets=[allocate_set(gpu, layout, texels)])
        view = gpu.create("BufferView", buffer=arena.buffer(0).handle, format=Format.R32_UINT, offset=64, range=4)
        write = {"dstSet": pipeline.sets[0], "descriptorType": texels, "pTexelBufferView": [view]}
        gpu.api.vkUpdateDescriptorSets(gpu.device, [write], [])
        with kit.Commands(gpu) as commands:
            commands.bind(pipeline)
            commands.dispatch()
        arena.unmap()

    recorded = record_function(program, reference=True)
    assert (recorded.writes(), recorded.readbacks()) == ([], [(64, RESULT)])


def test_buffers_reached_through_device_addresses_are_read_and_written(record_function):
    def program(gpu):
        shader = """#extension GL_EXT_buffer_reference : require
            layout(buffer_reference) buffer Word { uint value; };
            layout(push_constant) uniform Push { Word source, target; };
            void main() { target.value = source.value; }"""
        arena, pipeline = Arena(gpu, addresses=True), kit.compute_pipeline(gpu, shader)
        buffers = [arena.buffer(offset, 16, BufferUsageFlags.SHADER_DEVICE_ADDRESS) for offset in (0, 256)]
        addresses = [gpu.api.vkGetBufferDeviceAddress(gpu.device, {"buffer": buffer.handle}) for buffer in buffers]
        arena.write(RESULT)
        with kit.Commands(gpu) as commands:
            commands.bind(pipeline)
            commands.push(pipeline, b"".join(address.to_bytes(8, "little") for address in addresses))
            commands.dispatch()
        arena.unmap()
        return addresses

    recorded = record_function(program, features=["bufferDeviceAddress"], reference=True)
    assert (recorded.writes(), recorded.readbacks()) == ([(0, RESULT)], [(256, RESULT + bytes(12))])
    assert recorded.neighbour(recorded.memory_writes()[0], 1) == "vkQueueSubmit"
    assert [call.result for call in recorded.calls("vkGetBufferDeviceAddress")] == recorded.returned


def test_transform_feedback_and_its_counter_are_the_devices(record_function):
    def program(gpu):
        shader = """layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out uint word;
            void main() { word = 0xd0d0d0d0u; gl_Position = vec4(0); gl_PointSize = 1; }"""
        arena = Arena(gpu)
        usage = BufferUsageFlags.TRANSFORM_FEEDBACK_BUFFER_EXT | BufferUsageFlags.TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT
        buffer = arena.buffer(0, usage=usage).handle
        canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, Format.R8G8B8A8_UNORM, (4, 4)))])
        pipeline = kit.graphics_pipeline(gpu, canvas, shader, None, topology=PrimitiveTopology.POINT_LIST)
        with kit.Commands(gpu) as commands, commands.render(canvas):
            commands.bind(pipeline)
            commands.vkCmdBindTransformFeedbackBuffersEXT(0, [buffer], [0], [8])
            commands.vkCmdBeginTransformFeedbackEXT(0, [], [])
            commands.vkCmdDraw(2, 1, 0, 0)
            commands.vkCmdEndTransformFeedbackEXT(0, [buffer], [128])
        arena.unmap()

    recorded = record_function(program, extensions=["VK_EXT_transform_feedback"], validation=False, reference=True)
    assert (recorded.writes(), recorded.readbacks()) == ([], [(0, RESULT * 2), (128, (8).to_bytes(4, "little"))])


def test_bytes_that_either_side_may_have_written_are_marked(record_function):
    def program(gpu):
        arena, event, fence = Arena(gpu), gpu.create("Event"), gpu.create("Fence")
        source, target = arena.buffer(0), arena.buffer(256)
        pipeline = kit.compute_pipeline(gpu, COPY, [kit.storage(source), kit.storage(target)])
        # The work cannot be waited for, so the host runs beside a shader that may write anywhere in the target.
        with submitted(gpu, fence=fence) as commands:
            barrier = {"srcAccessMask": AccessFlags.HOST_WRITE, "dstAccessMask": AccessFlags.SHADER_READ}
            commands.vkCmdWaitEvents(
                [event], PipelineStageFlags.HOST, PipelineStageFlags.ALL_COMMANDS, [barrier], [], []
            )
            commands.bind(pipeline)
            commands.dispatch()
        arena.write(RESULT)
        arena.write(b"mine", 384)
        gpu.api.vkSetEvent(gpu.device, event)
        gpu.api.vkWaitForFences(gpu.device, [fence], True, FOREVER)
        let_device_read(arena, target)

    recorded = record_function(program, validation=False)
    writes = [(write.offset, write.data, write.uncertain) for write in recorded.memory_writes()]
    assert writes == [(0, RESULT, False), (384, b"mine", True), (256, RESULT, True)]
    assert recorded.neighbour(recorded.memory_writes()[0], 1) == "vkSetEvent"
