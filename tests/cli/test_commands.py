import io
import json

import msgpack
import numpy as np
import pytest
from PIL import Image

import replayer
from tests.session.captures import (
    before_end,
    ending_early,
    expected_halves,
    present_reference,
    record_halves,
    rewrite,
    with_omission,
)
from tui import cli
from vkcapture import __version__
from vkcapture.api import Recorder, kit
from vkcapture.schema.enums import Format


@pytest.fixture
def run(capsys):
    """Gives the exit code, standard output and standard error."""
    return lambda *arguments: (cli.run(list(map(str, arguments))), *capsys.readouterr())


@pytest.fixture
def ask(run):
    def parsed(*arguments):
        code, output, errors = run(*arguments, "--json")
        assert (code, errors) == (0, "")
        return json.loads(output)

    return parsed


def test_the_version_is_the_packages(run):
    assert run("--version") == (0, f"vkcapture {__version__}\n", "")


def test_info_and_calls_agree(run, ask, halves):
    info = ask("info", halves)
    expected = {"format_version": 1, "application": "scene", "frames": 3, "complete": True, "unsupported": []}
    assert {key: info[key] for key in expected} == expected
    assert info["device"] in run("info", halves)[1]
    assert len(run("calls", halves, "--json")[1].splitlines()) == info["calls"]


def test_calls_of_a_frame_have_enums_by_name(run, halves):
    calls = [json.loads(line) for line in run("calls", halves, "--frame", 2, "--json")[1].splitlines()]
    bound = [call["args"]["pipelineBindPoint"] for call in calls if call["name"] == "vkCmdBindPipeline"]
    assert (bound, calls[-1]["name"]) == (["VK_PIPELINE_BIND_POINT_GRAPHICS"] * 2, "vkQueuePresentKHR")


def test_events_are_a_flat_list_with_parents_or_a_tree(run, ask, halves):
    assert [(each["event"], each["parent"], each["command"], each["kind"]) for each in ask("events", halves)[:5]] == [
        (1, None, "vkCmdBeginRenderPass", "begin_pass"),
        (2, 1, "vkCmdBeginDebugUtilsLabelEXT", "label"),
        (3, 2, "vkCmdDraw", "draw"),
        (4, 1, "vkCmdDraw", "draw"),
        (5, 1, "vkCmdEndRenderPass", "end_pass"),
    ]
    assert "Subpass 0\n    2      left\n    3        Draw  3 vertices  → swapchain" in run("events", halves)[1]


def test_a_mesh_draw_is_listed_with_its_workgroups(run, tmp_path):
    with Recorder(tmp_path / "mesh.vkcap") as api, kit.Gpu(api, "mesh") as gpu:
        canvas = kit.Pass(gpu, [kit.Attachment(kit.Image(gpu, Format.R8G8B8A8_UNORM, (4, 4)))])
        pipeline = kit.graphics_pipeline(gpu, canvas, "void main() {}", "void main() {}")
        with kit.Commands(gpu) as commands, commands.render(canvas):
            commands.bind(pipeline)
            commands.vkCmdDrawMeshTasksEXT(4, 3, 2)
    assert "DrawMeshTasksEXT  4x3x2" in run("events", tmp_path / "mesh.vkcap")[1]


def test_state_leaves_out_what_is_off_unless_all_is_asked_for(run, ask, halves):
    state = ask("state", halves, "--event", 3)["state"]["fragment shader"]
    assert (state["depth_compare_op"], state["stencil_test_enable"]) == ("LESS", False)
    brief, full = (run("state", halves, "--event", 3, *more)[1] for more in ([], ["--all"]))
    assert ("LESS" in brief, "stencil_ops" in brief, "stencil_ops" in full) == (True, False, True)


@pytest.mark.parametrize(("frames", "numbers"), [("2-3", [2, 3]), ("2", [2]), ("2-", [2, 3])])
def test_a_range_of_frames_has_the_digests_of_the_whole_run(ask, halves, frames, numbers):
    everything = ask("replay", halves)["frames"]
    part = ask("replay", halves, "--frames", frames, "--threads", 3, "--cpu", "baseline", "--undefined", "keep")
    assert part["frames"] == [everything[number - 1] for number in numbers]
    assert [frame["frame"] for frame in part["frames"]] == numbers


def test_export_takes_the_last_frame_or_any_event_and_target(ask, halves, tmp_path):
    ask("export", halves, "-o", tmp_path / "last.png")
    with Image.open(tmp_path / "last.png") as png:
        assert np.array_equal(np.asarray(png)[..., :3], expected_halves(3)[..., :3])
    ask("export", halves, "-o", tmp_path / "early.npy", "--frame", 2, "--event", 3, "--target", "color0")
    assert np.array_equal(np.load(tmp_path / "early.npy"), expected_halves(2, draws=1))


@pytest.mark.parametrize(("shift", "code"), [(0, 0), (1, 1)])
def test_verify_fails_for_a_picture_that_is_one_pixel_aside(run, halves, tmp_path, shift, code):
    with replayer.open(halves) as session:
        image = session.frame(2).event().attachments[0].image
    theirs = np.roll(expected_halves(2), shift, axis=1)
    path = before_end(halves, tmp_path / "reference.vkcap", 2, present_reference(image, theirs, 2))
    status, output, _ = run("verify", path, "--json")
    assert (status, json.loads(output)["compared"], json.loads(output)["matched"]) == (code, 1, 1 - code)
    assert ("frame 2: present" in run("verify", path)[1]) == bool(code)
    run("export", path, "--frame", 2, "--reference", "-o", tmp_path / "theirs.npy")
    assert np.array_equal(np.load(tmp_path / "theirs.npy"), theirs)


def test_a_reference_capture_with_nothing_in_it_is_not_a_pass(run, halves, tmp_path):
    code, output, errors = run("verify", rewrite(halves, tmp_path / "none.vkcap", lambda record: [record]))
    assert (code, output, "nothing to compare" in errors) == (2, "", True)


def test_what_is_left_out_is_named_and_exits_3_with_the_result_still_given(run, halves, tmp_path):
    path = with_omission(halves, tmp_path / "sparse.vkcap", 2)
    code, output, errors = run("replay", path, "--json")
    (omission,) = json.loads(output)["omissions"]
    assert (code, len(json.loads(output)["frames"])) == (3, 3)
    assert f"frame 2, event {omission['event']}: vkQueueBindSparse is not supported" in errors
    assert run("export", path, "-o", tmp_path / "last.png")[0] == 3
    assert (tmp_path / "last.png").exists()
    assert run("replay", path, "--frames", 1)[0] == 0


def test_a_file_that_ends_early_gives_its_whole_frames_and_a_warning(run, ask, halves, tmp_path):
    path = ending_early(halves, tmp_path / "crashed.vkcap", 3)
    code, output, errors = run("replay", path, "--json")
    assert (code, json.loads(output)["frames"]) == (0, ask("replay", halves)["frames"][:2])
    assert "ends early" in errors
    assert ask("info", path)["complete"] is False
    assert "frame 3 (unfinished)" in run("events", path, "--frame", 3)[1]


def test_asking_for_what_a_cut_file_lost_names_the_cut(run, halves, tmp_path):
    path = ending_early(halves, tmp_path / "crashed.vkcap", 1)
    code, output, errors = run("export", path, "-o", tmp_path / "lost.png", "--frame", 3)
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert "no frame 3" in errors and "ends early" in errors


def test_a_frame_without_events_is_said_to_have_none(run, halves, tmp_path):
    whole = halves.read_bytes()
    header = msgpack.Unpacker(io.BytesIO(whole))
    header.skip()
    (path := tmp_path / "cut.vkcap").write_bytes(whole[: header.tell() + 1])
    code, _, errors = run("state", path)
    assert (code, errors.startswith("vkcapture: frame 1 has no events")) == (2, True)


def test_an_attachment_that_the_event_lacks_leads_to_a_draw_that_has_it(run, ask, halves, tmp_path):
    last_draw = max(event["event"] for event in ask("events", halves) if event["kind"] == "draw")
    code, _, errors = run("export", halves, "-o", tmp_path / "color.png", "--target", "color0")
    assert (code, errors.endswith(f"the last draw that has color0 is event {last_draw}\n")) == (2, True)


def test_a_frame_that_only_fills_a_buffer_says_how_to_export_it(run, tmp_path):
    path, out = tmp_path / "fill.vkcap", tmp_path / "out.bin"
    with Recorder(path) as api, kit.Gpu(api, "fill") as gpu:
        buffer = kit.Buffer(gpu, bytes(16), name="result")
        with kit.Commands(gpu) as commands:
            commands.vkCmdFillBuffer(buffer.handle, 0, 16, 0x07070707)
    code, _, errors = run("export", path, "-o", out)
    assert (code, "id or name as the target" in errors) == (2, True)
    assert (run("export", path, "-o", out, "--target", "result")[0], out.read_bytes()) == (0, b"\7" * 16)


@pytest.mark.parametrize("command", ["info", "calls", "replay", "verify", "events", "state", "view"])
@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b"RDOC" + bytes(60), "renderdoc"),
        (b"GFXR" + bytes(60), "gfxreconstruct"),
    ],
)
def test_an_unreadable_file_gets_one_line_and_exit_2(run, tmp_path, monkeypatch, command, contents, cause):
    monkeypatch.chdir(tmp_path)
    if contents is not None:
        (tmp_path / "input").write_bytes(contents)
    code, output, errors = run(command, "input")
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors.lower()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("replay FILE --frames 3-2", "not a range"),
        ("replay FILE --frames 2-9", "no frame 9"),
        ("replay FILE --threads 0", "number of threads"),
        ("replay FILE --cpu z80", "--cpu"),
        ("replay FILE --zzz", "--zzz. See"),
        ("state FILE --event 99", "no event 99"),
        ("view FILE --event 99", "no event 99"),
        ("view FILE --frame 9", "no frame 9"),
        ("export FILE", "--output"),
        ("export FILE -o out.jpg", ".png, .exr, .npy, .bin"),
        ("export FILE -o missing/out.exr", "cannot write missing/out.exr"),
        ("export FILE -o out.png --target nothing", "no resource 'nothing'"),
        ("verify FILE", "without --reference"),
        ("FILE", "needs a terminal"),
        ("demo", "needs a terminal"),
        ("inof FILE", "Did you mean 'info'"),
        ("record -o out.vkcap -- no-such-program", "program not found"),
    ],
)
def test_wrong_usage_gets_one_line_and_exit_2(run, halves, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    code, output, errors = run(*(halves if word == "FILE" else word for word in arguments.split()))
    assert (code, output, errors.count("\n"), list(tmp_path.iterdir())) == (2, "", 1, [])
    assert cause in errors


def test_record_exits_as_the_program_did_and_leaves_it_its_options(run, tmp_path):
    code, _, errors = run("record", "-o", tmp_path / "out.vkcap", "sh", "-c", "exit 7")
    assert (code, "never used Vulkan" in errors) == (7, True)


def test_text_from_a_capture_is_escaped(run, tmp_path):
    path = record_halves(tmp_path / "label.vkcap", 1, "[bold]\x1b[2J\x9b\n")
    with replayer.open(path) as session:
        (label,) = (event.number for event in session.frame().events if event.label.startswith("[bold]"))
    for arguments in (["events"], ["calls"], ["state", "--event", label]):
        output = run(*arguments, path)[1]
        assert r"[bold]\x1b[2J\x9b\n" in output
        assert output.replace("\n", "").isprintable()


def test_doctor_finds_a_cache_that_cannot_be_written(run, lavapipe, halves, monkeypatch):
    assert run("doctor")[0] == 0
    monkeypatch.setenv("VKCAPTURE_CACHE_DIR", str(halves / "inside a file"))
    code, output, _ = run("doctor", "--json")
    findings = {finding["name"]: finding["ok"] for finding in json.loads(output)["findings"]}
    assert (code, findings) == (
        1,
        dict.fromkeys(["loader", "driver", "layer", "compiler", "terminal"], True) | {"cache": False},
    )
