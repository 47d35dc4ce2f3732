"""Labelled draws whose vertices follow from their constants."""

import struct
from array import array
from contextlib import contextmanager

from fixtures.scenes.common import glsl_extensions, layered
from tests.session.captures import record
from vkcapture.api import kit
from vkcapture.schema.enums import Format, IndexType, VertexInputRate
from vkcapture.schema.enums import PrimitiveTopology as Topology

POINTS = [(-0.5, -0.5), (0.5, -0.5), (-0.5, 0.5), (0.5, 0.5), (0, 0.75), (0.75, 0), (float("nan"), 0), (0.25, 0.25)]
INDICES = [0, 1, 2, 2, 1, 3, 0xFFFF, 4, 5, 3, 0, 1, 6]
INDIRECT = [(3, 1, 0, 0), (3, 0, 0, 0), (3, 2, 3, 4)]

PLAIN = """
    layout(location = 0) in vec2 place;
    layout(location = 1) in uvec2 tag;
    struct Pair { float half_x; int negated; };
    layout(location = 0) out Block { Pair pair; dvec2 wide; mat2 turn; } block;
    void main() {
        gl_Position = vec4(place, 0.125 * gl_InstanceIndex, 1);
        block.pair = Pair(place.x / 2, -gl_VertexIndex);
        block.wide = dvec2(tag) / 3;
        block.turn = mat2(1, 2, 3, 4);
    }"""
BARE = "layout(location = 0) in vec2 place; void main() { gl_Position = vec4(place, gl_InstanceIndex, 1); }"
BY_VIEW = glsl_extensions("EXT_multiview") + "void main() { gl_Position = vec4(gl_VertexIndex, gl_ViewIndex, 0, 1); }"
TESSELLATED = {
    "tesc": """
        layout(vertices = 2) out;
        layout(location = 0) out float doubled[];
        layout(location = 1) patch out int number;
        void main() {
            gl_out[gl_InvocationID].gl_Position = gl_in[2 * gl_InvocationID].gl_Position;
            doubled[gl_InvocationID] = 2 * gl_InvocationID;
            number = 10 + gl_PrimitiveID;
            gl_TessLevelOuter[0] = 1;
            gl_TessLevelOuter[1] = 2 + 2 * gl_in[0].gl_Position.z;
        }""",
    "tese": """
        layout(isolines) in;
        void main() { gl_Position = mix(gl_in[0].gl_Position, gl_in[1].gl_Position, gl_TessCoord.x); }""",
}
AMPLIFIED = {
    "geom": """
        layout(lines_adjacency, invocations = 2) in;
        layout(triangle_strip, max_vertices = 4) out;
        void main() {
            for (int n = 0; n < 4; n++) {
                gl_Position = gl_in[n].gl_Position + vec4(gl_InvocationID, 0, 0, 0);
                EmitVertex();
            }
        }"""
}
_MESH = """
    layout(local_size_x = 4) in;
    layout(triangles, max_vertices = 4, max_primitives = 2) out;
    void main() {
        uint n = gl_LocalInvocationIndex;
        SetMeshOutputsEXT(4, 2);
        gl_MeshVerticesEXT[n].gl_Position = vec4(n, gl_WorkGroupID.xy, 1);
        if (n < 2) { gl_PrimitiveTriangleIndicesEXT[n] = uvec3(n + 1, n, n + 2); %s }
    }"""


def _mesh_shader(more=""):
    return {"mesh": glsl_extensions("EXT_mesh_shader") + _MESH % more}


def _draws(gpu):
    canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, Format.R8G8B8A8_UNORM, (16, 8)), (0, 0, 0, 0))])
    views = kit.Pass(gpu, [kit.Attachment(layered(gpu, (8, 8), 3))], [kit.Subpass(colors=[0], view_mask=0b101)])
    buffers = [kit.Buffer(gpu, array("f", sum(POINTS, ()))), kit.Buffer(gpu, bytes(range(100, 116)))]
    layout = [
        kit.VertexBuffer(8, [(Format.R32G32_SFLOAT, 0)]),
        kit.VertexBuffer(2, [(Format.R8G8_UINT, 0)], VertexInputRate.INSTANCE),
    ]
    indirect = kit.Buffer(gpu, struct.pack("<12I", *sum(INDIRECT, ())))
    commands = kit.Commands(gpu)

    @contextmanager
    def drawing(name, vertex=PLAIN, target=canvas, **state):
        with commands.render(target), commands.label(name):
            commands.bind(kit.graphics_pipeline(gpu, target, vertex, None, vertex_buffers=layout, **state), *buffers)
            yield

    with commands:
        commands.vkCmdBindIndexBuffer(kit.Buffer(gpu, array("H", INDICES)).handle, 0, IndexType.UINT16)
        with drawing("indexed"):
            commands.vkCmdDrawIndexed(6, 2, 0, 1, 3)
        with drawing("restart", topology=Topology.TRIANGLE_STRIP, primitiveRestartEnable=True):
            commands.vkCmdDrawIndexed(8, 1, 2, 0, 0)
        with drawing("indirect"):
            commands.vkCmdDrawIndirect(indirect.handle, 0, 3, 16)
        with drawing("nan"):
            commands.vkCmdDrawIndexed(6, 1, 7, 0, 0)
        with drawing("empty"):
            commands.vkCmdDraw(0, 1, 0, 0)
        with drawing("many"):
            commands.vkCmdDraw(3, 1000, 0, 0)
        with drawing("named", kit.compile_glsl(BARE, "vert").replace(b"place\0\0\0", "[b]\x1b字\0".encode())):
            commands.vkCmdDraw(3, 1, 0, 0)
        with drawing("views", BY_VIEW, views):
            commands.vkCmdDraw(3, 1, 0, 0)
        with drawing("patches", BARE, stages=TESSELLATED, topology=Topology.PATCH_LIST, patchControlPoints=3):
            commands.vkCmdDraw(6, 2, 0, 0)
        with drawing("geometry", BARE, stages=AMPLIFIED, topology=Topology.LINE_STRIP_WITH_ADJACENCY):
            commands.vkCmdDraw(5, 2, 0, 0)
        with drawing("mesh", None, stages=_mesh_shader()):
            commands.vkCmdDrawMeshTasksEXT(2, 3, 1)
        with drawing("culling mesh", None, stages=_mesh_shader("gl_MeshPrimitivesEXT[n].gl_CullPrimitiveEXT = n > 0;")):
            commands.vkCmdDrawMeshTasksEXT(1, 1, 1)


def record_meshes(path):
    record(path, _draws, extensions=["VK_EXT_mesh_shader"])
    return path


def draws_by_label(session):
    frame = session.frame()
    return {frame.event(draw.parent).label: draw for draw in frame.draws}
