# ruff: noqa: F811
import hashlib

import pytest

from replayer import UsageError
from replayer.debug.shader_values import type_name
from replayer.debug.sources import DebugInfo
from replayer.shader.module import Module
from replayer.shader.scope import Scope
from tests.debug.traced import SHADE, traced_capture, traced_frame, work  # noqa: F401
from vkcapture.api import kit
from vkcapture.api.kit.shaders import assemble


def test_an_event_lists_its_shaders_in_the_order_of_the_pipeline(traced_frame, work):
    stages = {label: [each.stage for each in work[label].shaders] for label in ("stages", "meshes", "compute")}
    assert stages == {
        "stages": ["vertex", "tessellation_control", "tessellation_evaluation", "geometry"],
        "meshes": ["task", "mesh"],
        "compute": ["compute"],
    }
    assert traced_frame.event(1).shaders == []
    code, listing = kit.compile_glsl(SHADE, "frag", name="shade.frag"), work["lines"].shaders[1]
    assert (listing.spirv, listing.id) == (code, hashlib.sha256(code).hexdigest()[:12])


@pytest.mark.parametrize("form", ["lines", "debug info"])
def test_embedded_source_is_the_text_that_was_compiled(work, form):
    assert work[form].shaders[1].sources == (("shade.frag", SHADE),)


def test_specialization_constants_have_names_values_and_defaults(work):
    constants = work["lines"].shaders[1].specialization
    assert [
        (each.constant_id, each.name, each.type, each.value, each.default, each.specialized) for each in constants
    ] == [
        (2, "GAIN", "float", 0.5, 0.5, False),
        (7, "ROUNDS", "int", 2, 1, True),
    ]


def test_disassembly_has_names_types_constants_and_source_lines(work):
    lines = [line.strip() for line in work["lines"].shaders[1].disassembly.splitlines()]
    assert "%tiles = OpVariable sampler2D* UniformConstant  ; DescriptorSet 0, Binding 0" in lines
    assert "%GAIN = OpSpecConstant float 0.5  ; SpecId 2" in lines
    assert lines[lines.index("; line 14: int count = 0;") + 1] == "OpStore %count 0"


def test_a_shader_is_saved_as_spirv_or_text_but_never_over_a_capture(work, tmp_path):
    listing = work["lines"].shaders[1]
    listing.save(tmp_path / "a.spv"), listing.save(tmp_path / "a.frag")
    assert ((tmp_path / "a.spv").read_bytes(), (tmp_path / "a.frag").read_bytes()) == (listing.spirv, SHADE.encode())
    with pytest.raises(UsageError, match="name of a capture"):
        listing.save(tmp_path / "a.vkcap")


def test_continued_sources_are_joined_and_line_directives_are_undone():
    module = Module(
        assemble("""
            OpCapability Shader
            OpMemoryModel Logical GLSL450
            %main = OpString "main.frag"
            %other = OpString "other.glsl"
            OpSource GLSL 450 %main "one\n#line 40\nthree\nfo"
            OpSourceContinued "ur\n"
            OpSource GLSL 450 %other "included"
            OpLine %main 41 0
            %void = OpTypeVoid""")
    )
    info = DebugInfo(module)
    assert info.files == (("main.frag", "one\n#line 40\nthree\nfour\n"), ("other.glsl", "included"))
    assert info.origins[-1][:2] == ("main.frag", 4)


@pytest.mark.parametrize("form", ["lines", "optimised"])
def test_a_message_names_its_invocation_which_can_be_traced(work, form):
    (message,) = work[form].messages()
    assert (message.text, message.stage, message.line) == ("[b]sum\t9.0", "fragment", 24)
    assert message.invocation["pixel"] == (4, 2)
    assert [step.message for step in work[form].trace(**message.which).messages] == [message.text]


def test_formats_are_filled_in_as_in_c_and_with_vectors(work):
    (message,) = work["compute"].messages()
    assert message.text == f"-3 6 0x00ff 1.00, 2.50 1, -2, 3 {2**40} 6.250000e+00 100% %s %f"
    assert message.invocation == {"invocation": (70, 0, 0)}


def test_too_many_messages_are_cut_and_marked(work):
    messages = work["long"].messages()
    assert [each.text for each in messages] == list(map(str, range(10_000)))
    assert [each.truncated for each in messages[-2:]] == [False, True]


def test_an_event_that_cannot_print_is_not_replayed(traced_frame, work, monkeypatch):
    monkeypatch.setattr("replayer.timeline.replay.FrameReplay.detour", None)
    assert work["lookups"].messages() == traced_frame.event(1).messages() == []


def test_a_function_type_made_of_itself_has_a_short_name():
    code = assemble("OpCapability Shader\n%1 = OpTypeFunction %1 %1 %1 %1 %1")
    assert type_name(Scope(Module(code), {}), 1) == "function(function, function, function, function)"
