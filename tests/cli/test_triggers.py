"""Captures on request, and recording through variables alone."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import replayer
from tests.cli.running import COMMAND, in_terminal, vkcapture
from tests.support.system import require

SMALL_CUBE = ["--width", "64", "--height", "64"]
# Takes the terminal as its own, as a shell does, runs a command, and says whether the modes are as they were.
SHELL = """
import fcntl, os, signal, subprocess, sys, termios
os.setsid()
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
signal.signal(signal.SIGINT, lambda *_: None)
before = termios.tcgetattr(0)
subprocess.run(sys.argv[1:])
print("modes kept:", termios.tcgetattr(0) == before)
"""


@pytest.fixture
def env(lavapipe_env, tmp_path):
    return lavapipe_env | dict.fromkeys(("XDG_RUNTIME_DIR", "XDG_DATA_HOME"), str(tmp_path))


def wait_until(done):
    deadline = time.monotonic() + 60
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def listeners(tmp_path):
    return [file.name for file in tmp_path.glob("vkcapture/*") if file.name.isdecimal()]


def frame_count(file):
    with replayer.open(file) as session:
        assert session.info.complete
        if session.info.reference:
            assert [check.matches for check in session.verify()] == [True] * session.info.frames
        return session.info.frames


@contextmanager
def running(command, env):
    with subprocess.Popen(list(map(str, command)), env=env, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def written(process):
    return next(line for line in process.stderr if "wrote" in line).split()[2].rstrip(":")


def test_another_shell_asks_for_captures_and_each_is_reported_at_once(env, tmp_path):
    options = ["-o", tmp_path / "cube.vkcap", "--trigger", "--reference"]
    with running([*COMMAND, "record", *options, require("vkcube"), *SMALL_CUBE], env) as process:
        wait_until(lambda: listeners(tmp_path))
        assert list(tmp_path.glob("*.vkcap")) == []
        asked = json.loads(vkcapture("trigger", "--frames", 2, "--json", env=env).stdout)
        assert (asked["program"], frame_count(written(process))) == ("vkcube", 2)
        assert vkcapture("trigger", asked["pid"], env=env).returncode == 0
        second = written(process)
        assert (frame_count(second), ".frame" in second) == (1, True)
    done = vkcapture("trigger", env=env)
    assert (done.returncode, "no program waits" in done.stderr, listeners(tmp_path)) == (2, True, [])


def test_a_key_asks_for_a_capture_and_the_terminal_is_left_as_it_was(env, tmp_path):
    command = [*COMMAND, "record", "-o", tmp_path / "cube.vkcap", "--trigger", require("vkcube"), *SMALL_CUBE]
    with in_terminal([sys.executable, "-c", SHELL, *command], **env) as terminal:
        terminal.wait_for(b"press Enter")
        wait_until(lambda: listeners(tmp_path))
        terminal.type(b"3")
        terminal.wait_for(b"cube.vkcap: 3 frames")
        terminal.type(b"\x03")
        terminal.wait_for_exit()
    assert b"modes kept: True" in terminal.shown


def test_input_that_is_no_terminal_stays_the_programs(env, tmp_path):
    command = [*COMMAND, "record", "-o", tmp_path / "none.vkcap", "--trigger", "--", "sh", "-c", "sleep 0.2; cat"]
    assert subprocess.run(command, env=env, input=b"c\n3", capture_output=True).stdout == b"c\n3"


def test_a_folder_that_others_can_write_is_not_used(env, tmp_path):
    (tmp_path / "vkcapture").mkdir()
    (tmp_path / "vkcapture").chmod(0o777)
    assert "not a folder for this user alone" in vkcapture("trigger", env=env).stderr
    done = vkcapture("record", "-o", tmp_path / "cube.vkcap", "--trigger", require("vkcube"), "--c", 1, env=env)
    assert (done.returncode, "only the program itself can trigger" in done.stderr) == (0, True)


def test_variables_alone_record_a_program_and_never_replace_a_file(env, tmp_path):
    output = tmp_path / "my cube.vkcap"
    variables = vkcapture("env", "-o", output, "--frames", "3-4", "--reference", env=env).stdout.strip()
    for _ in range(2):
        script = f"{variables} {require('vkcube')} --c 6 {' '.join(SMALL_CUBE)}"
        done = subprocess.run(["sh", "-c", script], env=env, cwd=os.sep, capture_output=True, text=True, check=True)
        assert "vkcapture: wrote" in done.stderr
    assert [frame_count(file) for file in tmp_path.glob("my cube*.vkcap")] == [2, 2]
    with replayer.open(output) as session:
        assert [frame.number for frame in session.frames] == [3, 4]
