"""One capture with a labelled draw or dispatch for each kind of shader that can be traced."""

import struct

import numpy as np
import pytest

import replayer
from fixtures.scenes.common import ADD, FLOATS, FULL_SCREEN, cover
from tests.session.captures import record
from vkcapture.api import kit
from vkcapture.api.kit.shaders import assemble, optimize
from vkcapture.schema.enums import ImageCreateFlags, ImageViewType, PrimitiveTopology, SamplerAddressMode
from vkcapture.shader_tools import run_tool

SIZE = (8, 8)
ODD_NAME = "[b]地\x1b[31m"

SHADE = """#version 450
#extension GL_EXT_debug_printf : require
layout(constant_id = 7) const int ROUNDS = 1;
layout(constant_id = 2) const float GAIN = 0.5;
layout(push_constant) uniform Push { vec4 pushed; };
layout(binding = 0) uniform sampler2D tiles;
layout(location = 0) out vec4 result;
float halved(float whole, inout int calls) {
    calls += 1;
    return whole * GAIN;
}
void main() {
    float sum = floor(gl_FragCoord.x);
    int count = 0;
    for (int round = 0; round < ROUNDS; round++) {
        float part = halved(sum, count);
        sum += part;
    }
    float root = sqrt(6.5 - gl_FragCoord.y);  // [b]\x1b[31m
    if (gl_FragCoord.x > 7)
        discard;
    vec4 texel = texelFetch(tiles, ivec2(gl_FragCoord.xy), 0);
    if (gl_FragCoord.xy == vec2(4.5, 2.5))
        debugPrintfEXT("[b]sum\\t%.1f", sum);
    result = vec4(sum, root, texel.x, pushed.x);
}
"""

# Each texel of these images holds its own x, y, layer and level.
LOOKUPS = """
    layout(binding = 0) uniform sampler2DArray repeating;
    layout(binding = 1) uniform sampler2DArray bordered;
    layout(binding = 2) uniform samplerCube sky;
    layout(binding = 3) uniform sampler2DArray smooth_part;
    layout(location = 0) out vec4 result;
    void main() {
        result = textureLod(repeating, vec3(1.3, -0.1, 1), 1.2);
        result += texture(repeating, vec3(gl_FragCoord.xy / 2, 0));
        result += texture(sky, vec3(0.3, -1, -0.6));
        result += textureLod(bordered, vec3(1.5, 0.5, 0), 0);
        result += texelFetch(repeating, ivec3(9, 0, 0), 0);
        result += textureLod(smooth_part, vec3(0.45, 0.55, 0), 0);
        result += textureGather(repeating, vec3(0.45, 0.55, 1));
    }"""

NEIGHBOURS = """
    #extension GL_EXT_debug_printf : require
    #extension GL_EXT_shader_explicit_arithmetic_types : require
    layout(local_size_x = 64) in;
    layout(binding = 0) buffer Result { uint ticket; uint sums[]; };
    shared uint squares[64];
    struct Pair { double wide; int16_t narrow; };
    void main() {
        uint own = gl_LocalInvocationID.x, table[40];
        squares[own] = own * own;
        barrier();
        table[own % 40] = squares[63 - own];
        Pair pair = Pair(own + 0.25lf, -int16_t(own));
        uint drawn = atomicAdd(ticket, 1);
        sums[gl_GlobalInvocationID.x] = table[own % 40] + drawn;
        if (gl_GlobalInvocationID.x == 70)
            debugPrintfEXT("%d %u %#06x %.2v2f %v3i %lu %e 100%% %s %f\\n",
                -3, own, 255, vec2(1, 2.5), ivec3(1, -2, 3), 1ul << 40, pair.wide);
    }"""

LONG = """
    #extension GL_EXT_debug_printf : require
    layout(push_constant) uniform Push { vec4 pushed; };
    layout(location = 0) out vec4 result;
    void main() {
        float sum = 0;
        for (int round = 0; round < pushed.x; round++) {
            sum += 1;
            debugPrintfEXT("%d", round);
        }
        result = vec4(sum);
    }"""

STAGES = {
    "vert": """
        layout(location = 0) out float number;
        void main() { number = 10 * gl_InstanceIndex + gl_VertexIndex; }""",
    "tesc": """
        layout(vertices = 3) out;
        layout(location = 0) in float number[];
        layout(location = 0) out float doubled[];
        void main() {
            doubled[gl_InvocationID] = 2 * number[gl_InvocationID];
            gl_TessLevelOuter = float[](1, 1, 1, 1);
            gl_TessLevelInner = float[](1, 1);
        }""",
    "tese": """
        layout(triangles) in;
        layout(location = 0) in float doubled[];
        layout(location = 0) out float mixed;
        void main() { mixed = dot(gl_TessCoord, vec3(doubled[0], doubled[1], doubled[2])); }""",
    "geom": """
        layout(triangles, invocations = 2) in;
        layout(points, max_vertices = 2) out;
        layout(location = 0) in float mixed[];
        layout(location = 0) out float total;
        void main() {
            total = mixed[0] + mixed[1] + mixed[2];
            EmitVertex();
            total = gl_InvocationID;
            EmitVertex();
        }""",
}

MESHES = {
    "task": """
        #extension GL_EXT_mesh_shader : require
        taskPayloadSharedEXT uint given;
        void main() { given = 5 + gl_WorkGroupID.x; EmitMeshTasksEXT(2, 1, 1); }""",
    "mesh": """
        #extension GL_EXT_mesh_shader : require
        layout(local_size_x = 3) in;
        layout(triangles, max_vertices = 3, max_primitives = 1) out;
        taskPayloadSharedEXT uint given;
        layout(location = 0) out uint marks[];
        void main() { SetMeshOutputsEXT(3, 0); marks[gl_LocalInvocationIndex] = given + gl_GlobalInvocationID.x; }""",
}

# Older versions of glslang describe no blocks, so this is written out: `inner` lives in a block on line 2.
SCOPED = """
    OpCapability Shader
    OpExtension "SPV_KHR_non_semantic_info"
    %info = OpExtInstImport "NonSemantic.Shader.DebugInfo.100"
    OpMemoryModel Logical GLSL450
    OpEntryPoint Fragment %main "main"
    OpExecutionMode %main OriginUpperLeft
    %file = OpString "src/scoped.hlsl"
    %start = OpString "// 地\n{ uint in"
    %rest = OpString "ner = 2; }\nreturn;"
    %name = OpString "inner"
    %title = OpString "Entry"
    %void = OpTypeVoid
    %type = OpTypeFunction %void
    %uint = OpTypeInt 32 0
    %pointer = OpTypePointer Function %uint
    %two = OpConstant %uint 2
    %three = OpConstant %uint 3
    %none = OpExtInst %void %info DebugInfoNone
    %source = OpExtInst %void %info DebugSource %file %start
    %more = OpExtInst %void %info DebugSourceContinued %rest
    %unit = OpExtInst %void %info DebugCompilationUnit %two %two %source %two
    %entry = OpExtInst %void %info DebugFunction %title %none %source %two %two %unit %title %two %two
    %block = OpExtInst %void %info DebugLexicalBlock %source %two %two %entry
    %local = OpExtInst %void %info DebugLocalVariable %name %none %source %two %two %block %two
    %plain = OpExtInst %void %info DebugExpression
    %main = OpFunction %void None %type
    %label = OpLabel
    %held = OpVariable %pointer Function
    %a = OpExtInst %void %info DebugScope %block
    %b = OpExtInst %void %info DebugLine %source %two %two %two %two
    %c = OpExtInst %void %info DebugDeclare %local %held %plain
    OpStore %held %two
    %d = OpExtInst %void %info DebugScope %entry
    %e = OpExtInst %void %info DebugLine %source %three %three %two %two
    OpReturn
    OpFunctionEnd"""

PER_SAMPLE = "layout(location = 0) out vec4 result; void main() { result = vec4(gl_SampleID); }"


def with_debug_info(source):
    return run_tool("glslangValidator", ["-V", "--target-env", "vulkan1.1", "-gVS"], "shade.frag", source.encode())


def _numbered(gpu, name, layers, **members):
    levels = []
    for level in range(4):
        layer, y, x = np.mgrid[:layers, : 8 >> level, : 8 >> level]
        levels.append(np.stack([x, y, layer, np.full_like(x, level)], axis=-1).astype(np.float32).tobytes())
    return kit.Image(gpu, FLOATS, SIZE, name, data=levels, levels=4, layers=layers, **members)


def _pipelines(gpu, canvas):
    def pipeline(fragment, bindings=(), **state):
        return kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, fragment, bindings, **state)

    nearest, tiles = kit.sampler(gpu), _numbered(gpu, ODD_NAME, 1)
    shading = {"bindings": [kit.sampled(tiles, nearest)], "constants": {7: 2}}
    array = _numbered(gpu, "array", 2, view_type=ImageViewType.TYPE_2D_ARRAY)
    sky = _numbered(gpu, "sky", 6, view_type=ImageViewType.CUBE, flags=ImageCreateFlags.CUBE_COMPATIBLE)
    lookups = [
        kit.sampled(array, nearest),
        kit.sampled(array, kit.sampler(gpu, 0, SamplerAddressMode.CLAMP_TO_BORDER)),
        kit.sampled(sky, nearest),
        kit.sampled(array.viewed(subresourceRange=(1, 1, 2, 1, 1)), kit.sampler(gpu, 1)),
    ]
    return {
        "lines": pipeline(kit.compile_glsl(SHADE, "frag", name="shade.frag"), **shading),
        "debug info": pipeline(with_debug_info(SHADE), **shading),
        "optimised": pipeline(optimize(with_debug_info(SHADE)), **shading),
        "bare": pipeline(optimize(kit.compile_glsl(SHADE, "frag")), **shading),
        "lookups": pipeline(LOOKUPS, lookups),
        "layers": pipeline(
            "layout(location = 0) out vec4 result; void main() { result = vec4(gl_PrimitiveID); }", blend=ADD
        ),
        "scoped": pipeline(assemble(SCOPED)),
        "long": pipeline(LONG, pScissors=[((0, 0), (1, 1))]),
    }


def _scene(gpu):
    canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, FLOATS, SIZE, "canvas"), (0, 0, 0, 0))])
    samples = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, FLOATS, SIZE, "samples", samples=4), (0, 0, 0, 0))])
    pipelines, unseen = _pipelines(gpu, canvas), {"rasterizerDiscardEnable": True}
    patches = {"topology": PrimitiveTopology.PATCH_LIST, "patchControlPoints": 3, **unseen}
    sums = kit.Buffer(gpu, struct.pack("<129I", *[0] * 129), "sums")
    with kit.Commands(gpu) as commands:
        with commands.label("compute"):
            commands.bind(kit.compute_pipeline(gpu, NEIGHBOURS, [kit.storage(sums)]))
            commands.dispatch(2)
        with commands.render(samples), commands.label("samples"):
            cover(commands, kit.graphics_pipeline(gpu, samples, FULL_SCREEN, PER_SAMPLE))
        with commands.render(canvas):
            for name, pipeline in pipelines.items():
                with commands.label(name):
                    commands.bind(pipeline)
                    commands.push(pipeline, struct.pack("<5f", 50_000 if name == "long" else 9, 0, 0, 0, 0))
                    commands.vkCmdDraw(3, 3 if name == "layers" else 1, 0, 0)
            with commands.label("stages"):
                commands.bind(kit.graphics_pipeline(gpu, canvas, None, None, stages=STAGES, **patches))
                commands.vkCmdDraw(6, 2, 3, 1)
            with commands.label("meshes"):
                commands.bind(kit.graphics_pipeline(gpu, canvas, None, None, stages=MESHES, **unseen))
                commands.vkCmdDrawMeshTasksEXT(2, 1, 1)


@pytest.fixture(scope="session")
def traced_capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("traced") / "traced.vkcap"
    record(path, _scene, extensions=["VK_EXT_mesh_shader", "VK_KHR_shader_non_semantic_info"])
    return path


def labelled(frame):
    """The draws and dispatches, by their labels."""
    return {frame.event(each.parent).label: each for each in frame.events if each.kind in ("draw", "dispatch")}


@pytest.fixture(scope="session")
def traced_numbers(traced_capture):
    with replayer.open(traced_capture) as session:
        return {label: event.number for label, event in labelled(session.frame(1)).items()}


@pytest.fixture(scope="module")
def traced_frame(traced_capture):
    with replayer.open(traced_capture) as session:
        yield session.frame(1)


@pytest.fixture(scope="module")
def work(traced_frame):
    return labelled(traced_frame)
