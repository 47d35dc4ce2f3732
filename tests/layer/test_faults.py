"""However a recording ends, the file has all that came before, says why it ends, and shows the call in flight."""

import itertools
import os
import random
import select
import shutil
import signal
import subprocess
import sys
import tempfile

import pytest

import replayer
from tests.layer.recorded import Recorded
from vkcapture import launch, layer
from vkcapture.format import CaptureReader, finishing
from vkcapture.layer import environment

KILLS = int(os.environ.get("VKCAPTURE_TEST_KILLS", "4"))
SEGFAULT = "the program was killed by signal 11 (Segmentation fault)"
COMMAND = [sys.executable, "-m", "tui"]


def counted(recorded, frames=None):
    return [words[len(words) // 2] for words in recorded.replayed(frames=frames)]


def in_flight(path):
    with replayer.open(path) as session:
        calls = list(session.calls())
        assert len(calls) == session.info.calls
        assert [call.name for call in calls if call.in_flight] == session.info.in_flight
        return [call for call in calls if call.in_flight]


@pytest.mark.pitfall(25)
@pytest.mark.parametrize(("command", "frames"), [("vkCmdCopyBuffer", 2), ("vkQueueSubmit", 3), ("vkQueueWaitIdle", 3)])
def test_a_crash_in_the_driver_is_named_with_its_call(record, c_program, awkward_driver, command, frames):
    recorded = record(c_program("counting"), "5", env=awkward_driver(f"crash {command} 3"))
    (call,) = in_flight(recorded.path)
    assert (recorded.status, recorded.info.ends_early) == (128 + signal.SIGSEGV, SEGFAULT)
    assert (call.name, call.number) == (command, recorded.info.calls - 1)
    assert None not in call.args.values()
    assert counted(recorded) == [1, 2, 3][:frames]


@pytest.mark.pitfall(25)
@pytest.mark.unvalidated("passes a wild pointer")
def test_a_call_whose_arguments_cannot_be_read_is_still_named(record, c_program):
    recorded = record(c_program("lifetimes"), "crash_in_argument")
    (call,) = in_flight(recorded.path)
    assert (call.name, set(call.args.values())) == ("vkQueueSubmit", {None})
    assert (recorded.info.ends_early, recorded.info.frames) == (SEGFAULT, 2)


def test_a_call_that_returned_is_not_in_flight(record, c_program):
    recorded = record(c_program("lifetimes"), "get_killed", "2")
    assert (recorded.info.ends_early, in_flight(recorded.path)) == ("the program was killed by signal 9 (Killed)", [])


def test_a_wait_that_began_many_chunks_before_the_end_is_in_flight(record, c_program):
    recorded = record(c_program("lifetimes"), "get_killed_waiting")
    assert [call.name for call in in_flight(recorded.path)] == ["vkWaitForFences"]


def test_a_crash_in_a_capture_that_started_later_is_named(record, c_program, awkward_driver, capfd):
    recorded = record(c_program("counting"), "9", env=awkward_driver("crash vkQueueSubmit 7"), frames=(3, None))
    assert (recorded.info.ends_early, recorded.info.in_flight) == (SEGFAULT, ["vkQueueSubmit"])
    # The snapshot's own submits count too.
    fatal = len(capfd.readouterr().out.split()) + 1
    assert counted(recorded) == list(range(3, fatal + 1))


def test_a_launchers_status_is_not_taken_for_that_of_the_process_that_died(record, c_program):
    recorded = record("sh", "-c", '"$0" get_killed 1; exit 3', c_program("lifetimes"))
    assert recorded.info.ends_early.startswith("a process that the program started crashed")
    assert recorded.info.ends_early.endswith("the program ended with status 3")


@pytest.mark.parametrize("command", ["vkQueueSubmit", "vkQueueWaitIdle"])
def test_a_lost_device_is_named_with_the_call_that_told_of_it(record, c_program, awkward_driver, command):
    recorded = record(c_program("counting"), "5", env=awkward_driver(f"lose {command} 3"), reference=True)
    text = f"the device was lost: {command} said so, after 3 frames"
    assert (recorded.status, recorded.messages, recorded.info.device_lost) == (4, (text,), [text])
    assert [call.result for call in recorded.calls(command)] == [0, 0, -4]
    assert counted(recorded, [1, 2]) == [1, 2]
    assert text in subprocess.check_output([*COMMAND, "info", recorded.path], text=True)


def test_a_program_that_gives_up_on_a_lost_device_has_both_reasons(record, c_program, awkward_driver):
    recorded = record(c_program("lifetimes"), "get_killed", "5", env=awkward_driver("lose vkQueueSubmit 2"))
    lost, ended = recorded.info.ends_early.split("; ")
    assert lost == "the device was lost: vkQueueSubmit said so, after 2 frames"
    assert ended == "the program ended with status 99, through _exit or exec"


@pytest.mark.unsanitized("runs the command, which has the installed layer")
def test_ctrl_c_in_a_terminal_ends_a_hanging_submit_and_the_file_shows_it(
    c_program, awkward_driver, lavapipe_env, tmp_path
):
    output = tmp_path / "mein Ordner" / "größe 日本.vkcap"
    output.parent.mkdir()
    program = shutil.copy(c_program("counting"), output.with_name("zähl mal"))
    keyboard, terminal = os.openpty()

    def take_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.login_tty(terminal)

    command = [*COMMAND, "record", "-o", output, "--", program, "5"]
    env, shown = lavapipe_env | awkward_driver("hang vkQueueSubmit 3"), b""
    with subprocess.Popen(command, env=env, preexec_fn=take_terminal) as recorder:
        for awaited, typed in ((b"hanging", b"\3"), (b"(Interrupt)\r\n", b"")):
            while awaited not in shown and select.select([keyboard], [], [], 60)[0]:
                shown += os.read(keyboard, 4096)
            os.write(keyboard, typed)
        assert recorder.wait(60) == 128 + signal.SIGINT
    os.close(keyboard)
    os.close(terminal)
    lines = [line.split(None, 1) for line in subprocess.check_output([*COMMAND, "info", output], text=True).split("\n")]
    assert ["complete", "no: the program was killed by signal 2 (Interrupt)"] in lines
    assert ["in", "flight    vkQueueSubmit"] in lines
    assert ["frames", "3"] in lines


def test_a_file_that_is_still_being_written_is_left_to_its_writer(record, c_program, awkward_driver, tmp_path):
    os.mkfifo(tmp_path / "output")
    script = 'cd "$1"; "$0" 5 > output & echo $! > pid; grep -q hanging output'
    recorded = record("sh", "-c", script, c_program("counting"), tmp_path, env=awkward_driver("hang vkQueueSubmit 2"))
    os.kill(int((tmp_path / "pid").read_text()), signal.SIGKILL)
    assert recorded.messages == (f"{recorded.path} is still being written, by a process that the program started",)
    assert (recorded.notes("end"), recorded.info.in_flight) == ([], ["vkQueueSubmit"])


def test_no_room_for_the_layers_manifest_is_named_and_an_older_file_stays(tmp_path, monkeypatch):
    (tmp_path / "out").write_text("older")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(launch.RecordError, match=r"temporary folder.*No such file"):
        launch.record(["true"], tmp_path / "out")
    assert (tmp_path / "out").read_text() == "older"


@pytest.fixture
def killed(c_program, lavapipe_env, tmp_path):
    """Gives the file as the layer alone leaves it, and the number of frames that the program saw finished."""

    def run(microseconds):
        path = tmp_path / "killed.vkcap"
        env = environment.prepare(lavapipe_env, tmp_path, layer.LIBRARY, path, reference=False, hide=(), filtered=True)
        done = subprocess.run([c_program("counting"), "1000000", str(microseconds)], env=env, stdout=subprocess.PIPE)
        assert done.returncode == -signal.SIGKILL
        return path, len(done.stdout.split())

    return run


def contents(path):
    recorded = Recorded(launch.Recording(0, (path,), ()))
    assert recorded.damage is None
    return recorded, [each for each in recorded.records if getattr(each, "kind", "") != "end"], recorded.in_flight


@pytest.mark.parametrize("seed", range(KILLS))
def test_sigkill_at_any_moment_leaves_every_finished_frame(killed, seed):
    path, finished = killed(random.Random(seed).randrange(1, 80_000))
    recorded, *before = contents(path)
    frames = len(recorded.frame_ends())
    assert frames in (finished, finished + 1)
    assert not frames or counted(recorded) == list(range(1, frames + 1))
    finishing.finish(path, "killed")
    recorded, *after = contents(path)
    assert (after, recorded.counted[1], recorded.info.ends_early) == (before, frames, "killed")


@pytest.mark.parametrize("crowded", [False, True], ids=["tail far away", "tail in the way"])
def test_finishing_a_file_may_fail_at_any_step_and_lose_nothing(killed, tmp_path, monkeypatch, crowded):
    path, _ = killed(10_000)
    original, write = bytearray(path.read_bytes()), os.pwrite
    if crowded:
        tail, state = (int.from_bytes(original[at : at + 8], "little") for at in (16, 24))
        original[state >> 24 :] = original[tail:]
        original[16:24] = (state >> 24).to_bytes(8, "little")
    _, *before = contents(path)
    for allowed in itertools.count():
        left = iter(range(allowed))

        def write_or_fail(file, data, offset, left=left):
            if next(left, None) is not None:
                return write(file, data, offset)
            write(file, data[: len(data) // 2 * (len(data) > 8)], offset)
            raise OSError("full")

        path.write_bytes(original)
        monkeypatch.setattr(os, "pwrite", write_or_fail)
        try:
            finishing.finish(path, "killed")
            break
        except OSError:
            assert list(contents(path)[1:]) == before
    assert allowed == 6 + 2 * crowded
    with CaptureReader(path) as reader:
        assert reader.notes[-1].values == {"reason": "killed"}
    assert list(contents(path)[1:]) == before
