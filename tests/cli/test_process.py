"""What only a real process shows: imports, pipes, signals and terminals."""

import signal
import subprocess
import sys

import pytest

from tests.cli.running import COMMAND, in_terminal
from tests.session.captures import DEMO

# The command line, on a device whose first operation never ends. A test run may have inherited Ctrl-C as ignored.
STUCK_PROGRAM = """
import contextlib, signal, time, tui.cli
from replayer.device.device import Device
def execute(*_):
    while True:
        with contextlib.suppress(KeyboardInterrupt):  # As a kernel does not heed it.
            time.sleep(1)
Device.execute = execute
signal.signal(signal.SIGINT, signal.default_int_handler)
tui.cli.main()
"""
STUCK = [sys.executable, "-c", STUCK_PROGRAM]
SHOW_CURSOR = b"\x1b[?25h"


@pytest.mark.parametrize("arguments", [["--help"], ["info", DEMO], ["calls", DEMO]])
def test_what_does_not_replay_does_not_load_the_device(arguments):
    done = subprocess.run([COMMAND[0], "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, imported & {"typer", "numpy", "llvmlite", "textual"}) == (0, {"typer"})


@pytest.mark.parametrize("command", ["events", "passes", "state"])
def test_what_only_plans_loads_neither_llvm_nor_the_other_commands(command):
    done = subprocess.run([COMMAND[0], "-X", "importtime", *COMMAND[1:], command, DEMO], capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, imported & {"numpy", "llvmlite.binding", "tui.finding_text"}) == (0, {"numpy"})


def test_a_reader_that_leaves_early_causes_no_complaint():
    with subprocess.Popen([*COMMAND, "calls", DEMO], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"vk" in process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", -signal.SIGPIPE)


@pytest.mark.parametrize("variables", [{}, {"NO_COLOR": "1"}])
def test_a_terminal_gets_colour_unless_it_declines(variables):
    with in_terminal([*COMMAND, "info", DEMO], **variables) as terminal:
        assert terminal.wait_for_exit() == 0
        assert (b"\x1b[" in terminal.shown) == (not variables)


def test_long_work_has_a_progress_bar_and_ctrl_c_ends_it_cleanly():
    with in_terminal([*STUCK, "replay", DEMO]) as terminal:
        terminal.wait_for(b"replaying frame 1")
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.wait_for_exit() == 130
        assert (b"Traceback" in terminal.shown, SHOW_CURSOR in terminal.shown) == (False, True)


def test_q_leaves_the_ui_in_the_middle_of_a_replay_and_restores_the_terminal():
    with in_terminal([*STUCK, DEMO]) as terminal:
        terminal.wait_for(b"Subpass")
        terminal.type(b"q")
        assert terminal.wait_for_exit() == 0
        assert (b"Traceback" in terminal.shown, SHOW_CURSOR in terminal.shown) == (False, True)
