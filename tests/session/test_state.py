import json

import pytest

import replayer
from fixtures.scenes import draw_state, pipelines
from fixtures.scenes.common import FULL_SCREEN, PUSHED_COLOR, cover
from tests.cli.running import vkcapture
from tests.session.captures import record
from tests.session.inspected import two_passes  # noqa: F401
from vkcapture.api import kit
from vkcapture.schema.enums import Format


@pytest.fixture(scope="module")
def session(two_passes):  # noqa: F811
    with replayer.open(two_passes) as opened:
        yield opened


def numbers(session, name):
    return [call.number for call in session.calls() if call.name == name]


def test_static_state_comes_from_the_bind_of_its_pipeline(session):
    state, bind = session.frame(2).event(3).state, numbers(session, "vkCmdBindPipeline")[1]
    setting = state.setting("cull_mode")
    assert (setting.call, setting.dynamic, setting.origin) == (bind, False, f"pipeline 'turning', bound by call {bind}")
    assert [(part.role, part.call) for part in state.parts] == [
        ("pipeline", numbers(session, "vkCreateGraphicsPipelines")[1])
    ]


def test_dynamic_state_comes_from_the_last_setter_before_the_draw(session):
    setting, call = session.frame(2).event(3).state.setting("front_face"), numbers(session, "vkCmdSetFrontFace")[1]
    assert (setting.value, setting.dynamic, setting.origin) == ("CLOCKWISE", True, f"vkCmdSetFrontFace, call {call}")


def test_dynamic_state_that_no_command_set_is_said_to_be_left_over(session):
    assert (
        session.frame(2)
        .event(3)
        .state.setting("line_width")
        .origin.startswith("never set, but left over from pipeline 'fixed'")
    )


def test_sets_and_push_constants_name_their_calls(session):
    state = session.frame(2).event(7).state
    assert state.setting("set 0 binding 1").call == numbers(session, "vkCmdBindDescriptorSets")[0]
    assert state.setting("push_constants").call == numbers(session, "vkCmdPushConstants")[-1]


def test_changes_are_counted_from_the_previous_draw(session):
    first, second = (session.frame(2).event(number).state for number in (2, 3))
    assert (first.previous_event, first.changes, second.previous_event) == (None, [], 2)
    changes = {setting.name: setting.previous for setting in second.changes}
    assert changes.keys() == {
        "cull_mode",
        "front_face",
        "color_blend_enables",
        "color_blend_equations",
        "push_constants",
    }
    assert (changes["cull_mode"], changes["color_blend_enables"]) == ("NONE", [True])
    assert [stage.abbreviation for stage in second.stages if stage.changed] == ["RS", "CB"]


def test_stages_without_a_shader_or_a_test_are_not_active(session):
    active = [stage.name for stage in session.frame(2).event(2).state.stages if stage.active]
    assert active == ["vertex_input", "vertex", "rasterization", "fragment", "color_blending"]


def test_the_calls_behind_an_event_are_those_since_the_last(session):
    names = [call.name.removeprefix("vkCmd") for call in session.frame(2).event(3).calls]
    assert names == ["SetFrontFace", "SetFrontFace", "BindPipeline", "PushConstants", "Draw"]


def test_linked_state_is_traced_to_its_library(tmp_path):
    def scene(gpu):
        canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, Format.R8G8B8A8_UNORM, (4, 4)), (0, 0, 0, 0))])
        with kit.Commands(gpu) as commands, commands.render(canvas):
            draw_state._libraries(gpu, commands, canvas, {"vert": FULL_SCREEN, "frag": PUSHED_COLOR}, {})
            commands.vkCmdDraw(3, 1, 0, 0)

    record(tmp_path / "linked.vkcap", scene)
    with replayer.open(tmp_path / "linked.vkcap") as session:
        state = session.frames[-1].draws[0].state
    makers = {subset: part.id for part in state.parts if part.role == "library" for subset in part.subsets}
    for subset, field in (("PRE_RASTERIZATION_SHADERS", "cull_mode"), ("FRAGMENT_OUTPUT_INTERFACE", "logic_op")):
        assert state.setting(field).origin.startswith(f"library {makers[subset]} of pipeline {state.pipeline},")


def dispatched_states(path, scene):
    record(path, scene)
    with replayer.open(path) as session:
        return [event.state for frame in session.frames for event in frame.events if event.kind == "dispatch"]


def test_a_derivative_names_its_base(tmp_path):
    base, derived, _ = dispatched_states(tmp_path / "derived.vkcap", pipelines.derived_and_cached)
    assert [(part.role, part.id) for part in derived.parts] == [("pipeline", derived.pipeline), ("base", base.pipeline)]


def test_shader_objects_are_told_from_pipelines(tmp_path):
    states = dispatched_states(tmp_path / "objects.vkcap", pipelines.shader_objects)
    assert [state.shader_objects for state in states] == [True, False, True]
    assert states[2].setting("compute_shader").origin.startswith("vkCmdBindShadersEXT")


def test_the_command_gives_origins_changes_and_data(two_passes):  # noqa: F811
    asked = ("state", two_passes, "--frame", 2, "--event", 7, "--data", "--elements", 4)
    found = json.loads(vkcapture(*asked, "--json").stdout)
    assert (found["previous_event"], found["changed"]["cull_mode"]) == (3, "BACK")
    assert found["origins"]["cull_mode"]["text"].startswith("pipeline 'textured'")
    assert found["bindings"][0]["data"]["material.weights[3]"] == 3
    text = vkcapture(*asked, "--origins").stdout
    assert all(shown in text for shown in ("was BACK", "<- pipeline 'textured'", "36 more", r"[b]\x1b[2J"))


def _patch_size_without_tessellation(gpu):
    canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, Format.R8G8B8A8_UNORM, (4, 4)), (0, 0, 0, 0))])
    pipeline = kit.graphics_pipeline(gpu, canvas, FULL_SCREEN, PUSHED_COLOR, patchControlPoints=3)
    with kit.Commands(gpu) as commands, commands.render(canvas):
        cover(commands, pipeline)


def test_the_patch_size_is_not_notable_without_tessellation(tmp_path):
    record(tmp_path / "patches.vkcap", _patch_size_without_tessellation)
    with replayer.open(tmp_path / "patches.vkcap") as opened:
        setting = opened.frame().draws[0].state.setting("patch_control_points")
    assert (setting.value, setting.notable) == (3, False)
