"""Of a large buffer, a submit compares what its draws read and little else."""

import struct

import pytest

from fixtures import programs
from tests.layer.arena import Arena
from vkcapture.api import kit
from vkcapture.api.kit.pipelines import VertexBuffer
from vkcapture.format import FrameEnd, MemoryWrite
from vkcapture.schema.enums import DynamicState, Format, IndexType, VertexInputRate

SIZE, BOUND_AT, INDICES_AT = 1 << 20, 1024, 2 << 20
STRIDE, INSTANCE_STRIDE, OTHER_STRIDE = 16, 8, 48
SHADER = """
    layout(location = 0) in vec2 a;
    layout(location = 1) in vec2 b;
    void main() { gl_Position = vec4(a, b); }"""
FEATURES = ["vertexInputDynamicState", "multiDraw"]
EXTENSIONS = ["VK_EXT_vertex_input_dynamic_state", "VK_EXT_multi_draw"]
PAIR = Format.R32G32_SFLOAT


def vertices(first, count, stride=STRIDE):
    """Each has 8 bytes at offset 4."""
    return BOUND_AT + first * stride + 4, BOUND_AT + (first + count - 1) * stride + 12


def instances(first, count):
    return SIZE // 2 + first * INSTANCE_STRIDE, SIZE // 2 + (first + count) * INSTANCE_STRIDE


READ = {
    "plain": [vertices(1000, 30), vertices(20000, 3), instances(5000, 40)],
    "multi": [vertices(1000, 30), vertices(20000, 3), instances(0, 1)],
    "secondary": [vertices(2700, 201), instances(0, 1)],
    "indexed": [vertices(2700, 201), instances(0, 1)],
    "highest index": [vertices(1, 2), vertices(65535 - 9000, 1), instances(0, 1)],
    "dynamic stride": [vertices(1000, 30, OTHER_STRIDE), instances(0, 1)],
    "dynamic input": [vertices(1000, 30, OTHER_STRIDE), instances(0, 1)],
    "indices from the device": [(BOUND_AT, SIZE)],
    "indirect": [(BOUND_AT, SIZE)],
}


def draw(commands, case, large, small):
    """Returns the contents of `small`."""
    commands.vkCmdBindVertexBuffers(0, [large.handle] * 2, [BOUND_AT, SIZE // 2])
    commands.vkCmdBindIndexBuffer(small.handle, 4, IndexType.UINT16)
    if case == "plain":
        commands.vkCmdDraw(30, 40, 1000, 5000)
        commands.vkCmdDraw(3, 1, 20000, 5000)
    elif case == "multi":
        commands.vkCmdDrawMultiEXT([(1000, 30), (20000, 3)], 1, 0, 8)
    elif case == "highest index":
        commands.vkCmdDrawIndexed(3, 1, 0, -9000, 0)
        return struct.pack("<4x3H", 9001, 65535, 9002)
    elif case == "indirect":
        commands.vkCmdDrawIndirect(small.handle, 0, 1, 16)
        return struct.pack("<4I", 3, 1, 0, 0)
    elif case.startswith("dynamic"):
        if case == "dynamic stride":
            strides = [OTHER_STRIDE, INSTANCE_STRIDE]
            commands.vkCmdBindVertexBuffers2(0, [large.handle] * 2, [BOUND_AT, SIZE // 2], None, strides)
        else:
            rates = enumerate([(OTHER_STRIDE, VertexInputRate.VERTEX), (INSTANCE_STRIDE, VertexInputRate.INSTANCE)])
            commands.vkCmdSetVertexInputEXT(
                [{"binding": n, "stride": stride, "inputRate": rate, "divisor": 1} for n, (stride, rate) in rates],
                [{"location": n, "binding": n, "format": PAIR, "offset": 4 - 4 * n} for n in range(2)],
            )
        commands.vkCmdDraw(30, 1, 1000, 0)
    else:
        commands.vkCmdDrawIndexed(3, 1, 1, -300, 0)
    return struct.pack("<4x4H", 7, 3100, 3000, 3200)


def draw_each_case(gpu):
    arena = Arena(gpu)
    large, small = arena.buffer(0, SIZE), arena.buffer(INDICES_AT)
    canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, Format.R8G8B8A8_UNORM, (4, 4)), clear=(0, 0, 0, 0))])
    inputs = [VertexBuffer(STRIDE, [(PAIR, 4)]), VertexBuffer(INSTANCE_STRIDE, [(PAIR, 0)], VertexInputRate.INSTANCE)]
    dynamic = {
        "dynamic stride": {"pDynamicStates": [DynamicState.VERTEX_INPUT_BINDING_STRIDE]},
        "dynamic input": {"pDynamicStates": [DynamicState.VERTEX_INPUT_EXT]},
    }
    for number, case in enumerate(READ, 1):
        pipeline = kit.graphics_pipeline(gpu, canvas, SHADER, None, vertex_buffers=inputs, **dynamic.get(case, {}))
        arena.write(bytes([number]) * SIZE, 0)
        with kit.Commands(gpu) as commands:
            if case == "indices from the device":
                commands.vkCmdFillBuffer(small.handle, 0, 16, 500 << 16 | 500)
                commands.barrier()
            with commands.render(canvas, secondaries=case == "secondary"):
                inner = kit.Commands(gpu, inside=canvas) if case == "secondary" else commands
                inner.bind(pipeline)
                arena.write(draw(inner, case, large, small), INDICES_AT)
                if inner is not commands:
                    inner.vkEndCommandBuffer()
                    commands.vkCmdExecuteCommands([inner.handle])


def test_draws_bring_the_vertices_that_they_read_and_no_others(record_function):
    recorded = record_function(draw_each_case, features=FEATURES, extensions=EXTENSIONS)
    frames = [[]]
    for each in recorded.records:
        if isinstance(each, FrameEnd):
            frames.append([])
        elif isinstance(each, MemoryWrite) and each.offset < SIZE:
            frames[-1].append((each.offset, each.offset + len(each.data)))
    for (case, read), found in zip(READ.items(), frames[:-1], strict=True):
        assert all(any(low <= begin and end <= high for low, high in found) for begin, end in read), (case, found)
        assert sum(high - low for low, high in found) <= sum(end - begin + 32 for begin, end in read), (case, found)


@pytest.mark.parametrize("use", ["uniforms", "vertices", "indexed"])
def test_a_kilobyte_that_changes_in_a_gigabyte_costs_a_kilobyte(record, c_program, tmp_path, monkeypatch, use):
    programs.compile_shaders(tmp_path)
    monkeypatch.chdir(tmp_path)
    recorded = record(c_program("large_mapping"), "20", use)
    assert (recorded.status, recorded.complete) == (0, True)
    sizes = [len(data) for _, data in recorded.writes()]
    assert sizes[-19:] == [1024] * 19
    assert sum(sizes) <= 22 * 1024


def test_dynamic_offsets_far_apart_bring_nothing_between_them(record_function):
    def program(gpu):
        arena = Arena(gpu)
        large = arena.buffer(0, SIZE)
        shader = "layout(binding = 0) uniform A { vec4 a; }; layout(binding = 1) uniform B { vec4 b; }; void main() {}"
        pipeline = kit.compute_pipeline(gpu, shader, [kit.uniform(large, 0, 16, dynamic=True)] * 2)
        arena.write(b"\1" * SIZE, 0)
        with kit.Commands(gpu) as commands:
            for offset in (500_736, 900_096, 500_992):
                commands.bind(pipeline, dynamic_offsets=[256, offset])
                commands.dispatch()

    found = [(offset, offset + len(data)) for offset, data in record_function(program).writes()]
    assert found == [(256, 272), (500_736, 501_008), (900_096, 900_112)]
