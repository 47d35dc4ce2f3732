"""`record` stands aside for the program, and names what is wrong before it starts."""

import os
import re
import signal
import subprocess
import sys

import pytest

from tests.support.system import require
from vkcapture import launch, layer
from vkcapture.launch import RecordError


def test_a_program_without_vulkan_keeps_its_status_its_output_and_an_older_file(record, tmp_path, capfd):
    (tmp_path / "out.vkcap").write_text("older")
    recorded = record("sh", "-c", "echo out; echo err >&2; exit 5")
    assert (recorded.status, recorded.files) == (5, ())
    assert recorded.messages == ("the program never used Vulkan, so nothing was written",)
    assert capfd.readouterr() == ("out\n", "err\n")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("out.vkcap", "older")]


def test_a_program_that_makes_only_an_instance_is_told_apart(record):
    recorded = record(sys.executable, "-c", "from vkcapture.api import Driver; Driver().vkCreateInstance({})")
    assert recorded.messages == ("the program made no Vulkan device, so nothing was written",)


def test_a_recording_replaces_an_older_file_under_any_name(lavapipe_env, c_program, tmp_path):
    output = tmp_path / "größe 100%s"
    output.write_text("older")
    recording = launch.record([c_program("lifetimes"), "use_at_exit"], output, env=lavapipe_env)
    assert recording.files == tuple(tmp_path.iterdir()) == (output,)
    assert output.read_bytes().startswith(b"\x94\xa9vkcapture")


@pytest.mark.pitfall(24)
def test_an_older_file_survives_a_disk_that_is_full_from_the_start(record, c_program, tmp_path):
    output = tmp_path / "out.vkcap"
    output.write_text("older")
    script = 'ulimit -f 64; exec "$0" use_at_exit'
    recorded = record("sh", "-c", script, c_program("lifetimes"), env={"MESA_SHADER_CACHE_DISABLE": "true"})
    assert (recorded.status, recorded.messages) == (7, (f"cannot write {output}: File too large",))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["older"]


@pytest.mark.parametrize(
    ("command", "output", "hide", "message"),
    [
        (["no-such-program"], "out", [], "no-such-program: program not found"),
        ([__file__], "out", [], "test_launch.py: Permission denied"),
        ([], "out", [], "there is no program to record"),
        (["true"], "missing/out", [], "missing/out: No such file or directory"),
        (["true"], ".", [], "it is a directory"),
        (["true"], "out", ["samplerAnisotropic"], "nor a feature; did you mean samplerAnisotropy?"),
    ],
)
@pytest.mark.pitfall(24)
def test_what_cannot_start_is_named(tmp_path, command, output, hide, message):
    with pytest.raises(RecordError, match=re.escape(message)):
        launch.record(command, tmp_path / output, hide=hide)
    assert list(tmp_path.iterdir()) == []


def test_a_missing_layer_or_another_system_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(layer, "LIBRARY", tmp_path / "absent.so")
    with pytest.raises(RecordError, match="no C compiler"):
        launch.record(["true"], tmp_path / "out")
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(RecordError, match="needs Linux"):
        launch.record(["true"], tmp_path / "out")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_standard_input_and_signals_reach_the_program(tmp_path, number):
    script = (
        "import signal, sys; from vkcapture.launch import record; signal.signal(signal.SIGINT, signal.SIG_DFL);"
        "sys.exit(record(sys.argv[2:], sys.argv[1]).status)"
    )
    command = [sys.executable, "-c", script, tmp_path / "out", "cat"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as recorder:
        os.write(recorder.stdin.fileno(), b"echoed\n")
        assert recorder.stdout.readline() == b"echoed\n"
        recorder.send_signal(number)
        assert recorder.wait(120) == 128 + number


def test_the_layer_loads_although_the_user_disabled_implicit_layers(record):
    assert record(require("vkcube"), "--c", "1", env={"VK_LOADER_LAYERS_DISABLE": "~implicit~"}).complete
