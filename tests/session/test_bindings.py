import struct

import numpy as np
import pytest

import replayer
from fixtures.scenes.common import glsl_extensions
from tests.session.captures import record
from tests.session.inspected import AWKWARD, two_passes  # noqa: F401
from vkcapture.api import Recorder, kit

_READER = (
    glsl_extensions("EXT_shader_explicit_arithmetic_types EXT_buffer_reference")
    + """
    struct Light { vec3 color; float power; };
    layout(buffer_reference) buffer Node;
    layout(buffer_reference, std430) buffer Node { Node next; int value; };
    layout(binding = 0, std140) uniform Scene {
        mat2x3 tall; layout(row_major) mat2x3 turned[2]; float steps[2];
    } scene;
    layout(binding = 1, std430) buffer Lights { uint count; Light lights[]; };
    layout(binding = 2, std430) readonly buffer Sized {
        int8_t tiny; float16_t halved; uint64_t wide; double exact;
    } sized;
    layout(binding = 3) uniform Inline { ivec2 pair; float beyond; } inlined;
    layout(binding = 4) uniform Each { float number; } each[2];
    layout(binding = 9) uniform Unbound { float number; } unbound;
    layout(push_constant) uniform Push { Node head; float odd; } push;
    void main() {
        count = uint(scene.steps[0] + sized.tiny + inlined.pair.x + each[1].number + unbound.number + push.head.value);
    }"""
)


def _reading(gpu):
    """The lights' count is filled with 7 before the dispatch, which overwrites it."""
    counting, node = kit.Buffer(gpu, np.arange(256, dtype="f4"), "counting"), kit.Buffer(gpu, 32, "nodes")
    lights = kit.Buffer(gpu, np.arange(4 + 4 * 100, dtype="f4"), "lights")
    sized = kit.Buffer(gpu, struct.pack("<bxe4xQd", -3, 1.5, 2**63 + 1, 0.1))
    bindings = [
        kit.uniform(counting, 256, 256, dynamic=True),
        kit.storage(lights),
        kit.storage(sized),
        kit.inline_block(struct.pack("<2i", -1, 2)),
        kit.array(kit.uniform(counting, 0, 16), kit.uniform(counting, 256, 16)),
    ]
    pipeline = kit.compute_pipeline(gpu, _READER, bindings)
    with kit.Commands(gpu) as commands:
        commands.vkCmdFillBuffer(lights.handle, 0, 4, 7)
        commands.vkCmdUpdateBuffer(node.handle, 0, struct.pack("<Qi4x", node.address() + 16, 5) * 2)
        commands.bind(pipeline, dynamic_offsets=[256])
        commands.push(pipeline, struct.pack("<Qf", node.address(), float("nan")))
        commands.dispatch()


@pytest.fixture(scope="module")
def bound(tmp_path_factory):
    path = tmp_path_factory.mktemp("bindings") / "reading.vkcap"
    with Recorder(path) as recorder, kit.Gpu(recorder, features=["bufferDeviceAddress"]) as gpu:
        _reading(gpu)
    with replayer.open(path) as session:
        return {binding.path: binding for binding in session.frames[-1].event(3).bindings()}


def test_std140_members_are_read_at_the_dynamic_offset_with_their_strides(bound):
    """The block starts at word 128. Columns, rows and array elements are four words apart."""
    values = bound["scene"].flat()
    assert (values["scene.tall[0]"], values["scene.tall[1]"]) == ([128, 129, 130], [132, 133, 134])
    assert (values["scene.turned[0][0]"], values["scene.turned[1][1]"]) == ([136, 140, 144], [149, 153, 157])
    assert (values["scene.steps[1]"], bound["scene"].data["steps"][1].offset) == (164, 144)
    assert bound["scene"].data["turned"].type == "row_major mat2x3[2]"


def test_data_is_as_the_event_finds_it(bound):
    assert (bound["Lights"].data["count"].value, bound["Lights"].writes, bound["sized"].writes) == (7, True, False)


def test_a_runtime_array_is_as_long_as_its_range_and_can_be_read_past_the_limit(bound):
    lights = bound["Lights"].data["lights"]
    assert (lights.length, lights[-1]["power"].value) == (100, 403)
    short = bound["Lights"].flat(2)
    assert ("Lights.lights[1].color" in short, "Lights.lights[2].color" in short) == (True, False)
    assert short["Lights.lights[2:]"].startswith("98 more")


def test_numbers_of_every_width_are_exact(bound):
    assert list(bound["sized"].flat().values()) == [-3, 1.5, 2**63 + 1, 0.1]


def test_what_lies_past_the_range_has_no_value(bound):
    assert bound["inlined"].flat() == {"inlined.pair": [-1, 2], "inlined.beyond": "out of range"}


def test_each_descriptor_of_an_array_has_its_own_data(bound):
    assert [bound[f"each[{index}]"].data["number"].value for index in (0, 1)] == [0, 64]


def test_a_variable_with_nothing_behind_it_says_so(bound):
    assert (bound["unbound"].problem, bound["unbound"].data) == ("nothing is bound", None)


def test_pointers_are_followed_and_a_cycle_ends(bound):
    push = bound["push"]
    assert (push.data["head"]["next"].shown, push.data["head"]["next"]["next"]["value"].value) == ("nodes + 16", 5)
    assert (push.flat()["push.head.value"], push.flat()["push.odd"]) == (5, "nan")


def test_a_difference_past_the_limit_shows_in_the_flat_form(tmp_path):
    def scene(gpu, last):
        shader = "layout(binding = 0) buffer Words { uint words[]; }; void main() { words[0] = 0; }"
        with kit.Commands(gpu) as commands:
            commands.bind(
                kit.compute_pipeline(gpu, shader, [kit.storage(kit.Buffer(gpu, np.uint32([0] * 999 + [last])))])
            )
            commands.dispatch()

    def flat(name, last):
        record(tmp_path / name, scene, last)
        with replayer.open(tmp_path / name) as session:
            return session.frames[-1].event(1).bindings()[0].flat()

    assert flat("a", 1) == flat("b", 1) != flat("c", 2)


def test_only_used_descriptors_are_followed_to_their_images_and_samplers(two_passes):  # noqa: F811
    with replayer.open(two_passes) as session:
        material, painted, push = session.frame(2).event(7).bindings()
        (update,) = (call.number for call in session.calls() if call.name == "vkUpdateDescriptorSets")
        assert session.frame(2).event(1).bindings() == []
    assert (material.stages, push.stages, push.flat()) == (("fragment",), ("vertex",), {"Push.depth": 0.25})
    assert (painted.place, painted.resource_name, painted.written_by) == ("set 0 binding 1", AWKWARD, update)
    assert painted.sampler == {
        "mag_filter": "LINEAR",
        "min_filter": "LINEAR",
        "mipmap_mode": "NEAREST",
        "address_modes": ["CLAMP_TO_BORDER"] * 3,
        "min_lod": 0,
        "max_lod": 2,
        "border_color": "FLOAT_OPAQUE_WHITE",
    }
