# ruff: noqa: F811
import json

import pytest

from tests.debug.traced import SHADE, traced_capture, traced_numbers  # noqa: F401
from tui.cli import run


@pytest.fixture
def command(traced_capture, traced_numbers, capsys):
    def invoke(name, label, *arguments, code=0):
        event = ["--event", str(traced_numbers[label])] if label else []
        assert run([name, str(traced_capture), *event, *map(str, arguments)]) == code
        printed = capsys.readouterr()
        assert "\x1b" not in printed.out
        return printed.err if code else json.loads(printed.out) if "--json" in arguments else printed.out

    return invoke


def test_trace_lists_lines_with_what_they_write(command):
    text = command("trace", "lines", "--pixel", 4, 7)
    lines = [line.strip() for line in text.splitlines()]
    assert lines[next(at for at, line in enumerate(lines) if line.endswith("sum += part;")) + 1] == "→ sum = 6.0"
    assert "vec4 result = (9.0, NaN, 4.0, 9.0)" in lines
    assert "shade.frag:19: %" in lines[-1]
    assert r"[b]地\x1b[31m (4, 7) gave (4.0, 7.0, 0.0, 0.0)" in text


def test_trace_as_json_writes_nan_as_a_string_and_pages_through_steps(command):
    found = command("trace", "lines", "--pixel", 4, 7, "--start", 5, "--limit", 3, "--json")
    assert (found["stage"], found["invocation"]["pixel"], found["discarded"]) == ("fragment", [4, 7], False)
    assert (found["outputs"][0]["value"], found["outputs"][0]["location"]) == ([9, "nan", 4, 9], 0)
    assert [step["number"] for step in found["steps"]] == [5, 6, 7]
    assert 7 < found["first_nan"] < found["step_count"]


def test_trace_takes_a_vertex_an_invocation_or_a_stage(command):
    assert "float number = 14.0" in command("trace", "stages", "--vertex", 4)
    assert "→ drawn = 65" in command("trace", "compute", "--invocation", 65, 0, 0)
    assert "emitted vertex 1\n  float total = 1.0" in command(
        "trace", "stages", "--stage", "geometry", "--invocation", 1, 0, 0
    )
    assert "never ran for vertex 99" in command("trace", "stages", "--vertex", 99, code=2)


def test_shader_prints_source_with_constants_or_saves_one_stage(command, tmp_path):
    text = command("shader", "lines", "--stage", "fragment")
    assert "constant 7: int ROUNDS = 2 (specialized; the default is 1)" in text
    assert "   17          sum += part;" in text
    assert "OpFunctionCall" in command("shader", "lines", "--disassembly")
    assert "choose one with --stage" in command("shader", "lines", "-o", tmp_path / "a", code=2)
    command("shader", "lines", "--stage", "fragment", "-o", tmp_path / "a")
    assert (tmp_path / "a").read_text() == SHADE
    assert [each["stage"] for each in command("shader", None, "--json")["shaders"]] == ["task", "mesh"]
    assert "has no geometry shader" in command("shader", "lines", "--stage", "geometry", code=2)


def test_messages_are_listed_by_event(command, traced_numbers):
    assert r"[b]sum\t9.0  [fragment: pixel (4, 2), primitive 0, shade.frag:24]" in command("messages", "lines")
    printing = {traced_numbers[label] for label in ("compute", "lines", "debug info", "optimised", "bare", "long")}
    assert {each["event"] for each in command("messages", None, "--json")} == printing
