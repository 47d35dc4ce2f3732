import struct
from contextlib import ExitStack, closing

from fixtures.bounds import programs
from fixtures.demo import renderer
from fixtures.scenes.common import BLACK, FLOATS, FULL_SCREEN, cover, glsl_extensions
from replayer.checks.witness import Witness
from replayer.device.device import Device
from replayer.objects.buffers import Span
from replayer.timeline.planner import plan_frames
from replayer.timeline.player import run_steps
from tests.support.checking import recorded
from vkcapture.api import kit
from vkcapture.format import CaptureReader
from vkcapture.schema.enums import ImageViewType


def described(plan, touch):
    part, access = touch.access.part, touch.access
    kind = "r" * access.reads + "w" * access.writes + " atomic" * touch.atomic + " elsewhere" * touch.non_local
    if isinstance(part, Span):
        start = part.offset - plan.resources[part.resource].offset
        return touch.descriptor or plan.names[part.resource], kind, start, part.size
    return touch.descriptor, kind, part.level, part.first_slice, part.slices


def witnessed(tmp_path, program, needs=""):
    """For each draw or dispatch: its touches, and the samples that passed."""
    with CaptureReader(recorded(tmp_path / "a.vkcap", program, needs.split())) as reader, closing(Device(2)) as device:
        witness = Witness(lambda: device)
        results = [
            ({described(plan, touch) for touch in seen.touches}, seen.samples_passed)
            for plan in filter(None, plan_frames(reader))
            for seen in witness.run(plan, lambda _: None).values()
        ]
        assert not witness.omissions
        return results


def test_a_buffer_is_touched_from_the_first_byte_to_the_last_and_only_where_a_lane_goes(tmp_path):
    declared = """
        layout(binding = 1) buffer Source { uint source[]; };
        layout(binding = 2) buffer Count { uint before, count; };
        layout(binding = 3) buffer Unused { uint unused; };"""
    body = "if (own > 1) result[own] = source[at]; atomicAdd(count, 1); if (at > 100) unused = 1"

    def program(gpu):
        programs.dispatch(gpu, 3, declared, body, *(kit.storage(kit.Buffer(gpu, 512), 256) for _ in range(3)))

    touches = {((0, 0, 0), "w", 8, 8), ((0, 1, 0), "r", 256 + 20, 8), ((0, 2, 0), "rw atomic", 256 + 4, 4)}
    assert witnessed(tmp_path, program) == [(touches, None)]


def test_each_element_of_a_bindless_array_is_seen(tmp_path):
    ((touches, _),) = witnessed(tmp_path, lambda gpu: programs.descriptor_index(gpu, 2), programs.BINDLESS)
    assert touches == {((0, 0, 0), "w", 0, 16), ((0, 1, 2), "r", 0, 4), ((0, 1, 3), "r", 0, 4)}


def test_a_pointer_is_followed_to_its_buffer(tmp_path):
    ((touches, _),) = witnessed(tmp_path, lambda gpu: programs.address(gpu, 1), "bufferDeviceAddress")
    assert touches == {((0, 1, 0), "r", 0, 8), ("target", "w", 4, 12)}


def draws(fragment, bindings, *colors):
    def program(gpu):
        canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, FLOATS, (131, 67)), clear=BLACK)])
        pipeline = kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, fragment, bindings(gpu))
        with kit.Commands(gpu) as commands, commands.render(canvas):
            for color in colors:
                cover(commands, pipeline, color)

    return program


def test_draws_of_one_batch_each_have_their_own_levels_layers_and_locality(tmp_path):
    fragment = """
        layout(push_constant) uniform Push { vec4 pushed; };
        layout(binding = 0) uniform sampler2DArray source;
        layout(location = 0) out vec4 result;
        void main() {
            result = textureLod(source, vec3((gl_FragCoord.xy + pushed.x) / vec2(131, 67), pushed.y), pushed.z);
        }"""

    def bindings(gpu):
        image = kit.Image(gpu, FLOATS, (131, 67), levels=4, layers=3, view_type=ImageViewType.TYPE_2D_ARRAY)
        return [kit.sampled(image, kit.sampler(gpu, mipmapMode=1))]

    first, second = witnessed(tmp_path, draws(fragment, bindings, (0, 1, 0, 0), (1, 9, 1.5, 0)))
    assert first == ({((0, 0, 0), "r", 0, 1, 1)}, 131 * 67)
    assert second == ({((0, 0, 0), "r elsewhere", level, 2, 1) for level in (1, 2)}, 131 * 67)


def test_a_lookup_in_one_dimension_is_seen(tmp_path):
    fragment = """
        layout(binding = 0) uniform sampler1D ramp;
        layout(location = 0) out vec4 result;
        void main() { result = texture(ramp, 0.5); }"""

    def bindings(gpu):
        return [kit.sampled(kit.Image(gpu, FLOATS, (8, 1), view_type=ImageViewType.TYPE_1D), kit.sampler(gpu))]

    assert witnessed(tmp_path, draws(fragment, bindings, BLACK)) == [({((0, 0, 0), "r elsewhere", 0, 0, 1)}, 131 * 67)]


def test_helper_invocations_touch_nothing(tmp_path):
    fragment = """
        layout(push_constant) uniform Push { vec4 pushed; };
        layout(binding = 0) readonly buffer Columns { float columns[]; };
        layout(binding = 1) uniform Limits { float early, late; };
        layout(location = 0) out vec4 result;
        void main() {
            if (gl_FragCoord.x > pushed.x + early) demote;
            result = vec4(columns[int(gl_FragCoord.x)] + late);
        }"""

    def bindings(gpu):
        return [kit.storage(kit.Buffer(gpu, 1024)), kit.uniform(kit.Buffer(gpu, struct.pack("<2f", 0, 0)))]

    program = draws(glsl_extensions("EXT_demote_to_helper_invocation") + fragment, bindings, (3, 0, 0, 0), BLACK)
    assert witnessed(tmp_path, program, "shaderDemoteToHelperInvocation") == [
        ({((0, 0, 0), "r", 0, 12), ((0, 1, 0), "r", 0, 8)}, 3 * 67),
        ({((0, 1, 0), "r", 0, 4)}, 0),
    ]


def test_witnessing_changes_no_byte_of_memory(tmp_path):
    renderer.record(tmp_path / "demo.vkcap", 1)
    with ExitStack() as stack:
        reader = stack.enter_context(CaptureReader(tmp_path / "demo.vkcap"))
        plain, probed = (stack.enter_context(closing(Device(2))) for _ in range(2))
        plan = next(filter(None, plan_frames(reader)))
        run_steps(plain, plan, range(len(plan.steps)), None)
        assert any(seen.touches for seen in Witness(lambda: probed).run(plan, lambda _: None).values())
        stores = plain.memory.checkpoint().stores
        assert sum(map(len, stores.values())) > 10
        assert probed.memory.checkpoint().stores == stores
