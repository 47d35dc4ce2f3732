"""Each limit refuses by name, and can be raised. Work that is under way can be stopped."""

import _thread
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import replayer
from fixtures.scenes import compute, faults
from fixtures.scenes.common import fragment_of
from tests.session.captures import expected_halves, record_halves, rewrite
from tests.support.captures import call
from tests.support.checking import recorded
from tui import cli
from vkcapture.api import kit
from vkcapture.format import Call, CaptureReader

COUNTING = """
    layout(binding = 0) buffer Result { uint result[]; };
    layout(binding = 1) buffer Given { uint given[]; };
    void main() { uint x = 0u; for (uint i = 0u; i < given[0]; i++) x = x * 3u + 1u; result[0] += x | 1u; }"""
SLOW = fragment_of("result = color; for (int i = 0; i < int(color.r); i++) result.g = sin(result.g);")


def counting(path, iterations, groups):
    return recorded(path, lambda gpu: compute.dispatch(gpu, COUNTING, 4, np.uint32([iterations]), groups=groups))


def squares(path, **suspect):
    """A square, one over everything with the given options, and a small green one."""

    def scene(gpu):
        with kit.Commands(gpu) as commands:
            before, after = {"points": faults.square()}, {"points": faults.square(0, 2)}
            faults.between(before, {"points": faults.square(0, 16), **suspect}, after)(faults.Stage(gpu, commands))

    return recorded(path, scene)


def left_out(path, **limits):
    with replayer.open(path, limits=limits) as session:
        try:
            for frame in session.whole_frames():
                frame.digest()
        except replayer.ReplayError as error:
            return str(error)
        return " ".join([*(each.what for each in session.omissions), session.info.ends_early or ""]).strip()


@pytest.mark.parametrize(
    "name", ["chunk", "contents", "shader", "instructions", "allocation", "memory", "commands", "loop", "work"]
)
def test_a_refusal_names_the_limit_and_the_flag(tmp_path, name):
    path = counting(tmp_path / "a", 1000, (1,))
    assert f"over the limit {name}=2; --limit {name}=VALUE raises it" in left_out(path, **{name: 2})
    assert left_out(path, **{name: "1M"}) == ""


@pytest.mark.parametrize("name", ["blob", "arguments"])
def test_so_does_that_of_large_data(tmp_path, name):
    update = call("vkCreateShaderModule", 0, pCreateInfo={"pCode": bytes(8192)}, pShaderModule=999)
    path = rewrite(counting(tmp_path / "a", 1, (1,)), tmp_path / "b", lambda old: [update, old])
    assert f"--limit {name}=" in left_out(path, **{name: "4K"})


def test_every_command_that_reads_takes_the_flag(tmp_path, capsys):
    path = str(record_halves(tmp_path / "a"))
    more = {"diff": [path], "pixel": ["0", "0"], "export": ["-o", "a.png"], "trim": ["-o", "b"]}
    more |= {"mesh": ["--event=1", "--limit=5"], "trace": ["--event=1", "--limit=5"]}
    for name in cli._NAMES.keys() - {"record", "demo", "import", "doctor", "trigger", "env"}:
        assert cli.run([name, path, *more.get(name, ()), "--limit", "work=much"]) == 2
        assert "the limit work cannot be 'much'" in capsys.readouterr().err, name
    with pytest.raises(replayer.UsageError, match="no limit 'image' to change: choose from chunk"):
        replayer.open(path, limits={"image": 1})


def test_work_counts_all_invocations_though_each_loop_is_within_its_budget(tmp_path):
    assert left_out(counting(tmp_path / "a", 100_000, (1,)), work="16M") == ""
    assert "--limit work=" in left_out(counting(tmp_path / "b", 100_000, (60_000,)), work="16M")


def test_work_that_is_plainly_too_much_is_refused_before_it_starts(tmp_path):
    assert "--limit work=" in left_out(counting(tmp_path / "a", 0, (65535, 65535, 65535)))
    assert "--limit work=" in left_out(squares(tmp_path / "b", counts=(6, 2**32 - 1)))


@pytest.mark.parametrize("suspect", [{"counts": (6, 100_000)}, {"fragment": SLOW, "color": (500_000, 0, 0, 1)}])
def test_a_draw_that_is_stopped_leaves_zeros_under_the_later_draws_on_any_number_of_threads(tmp_path, suspect):
    path = squares(tmp_path / "a", **suspect)
    expected = np.zeros((16, 16, 4), np.float32)
    expected[:2, :2] = faults.GREEN
    for threads in (1, 3):
        with replayer.open(path, threads=threads, limits={"work": "32M"}) as session:
            frame = session.frame()
            assert np.array_equal(frame.picture().texels, expected)
            assert [(each.event, "work=32M" in each.what) for each in session.omissions] == [
                (frame.draws[1].number, True)
            ]


def test_command_buffers_that_execute_themselves_twice_are_refused_at_once(tmp_path):
    def change(old):
        if not (isinstance(old, Call) and old.name == "vkEndCommandBuffer"):
            return [old]
        return [call("vkCmdExecuteCommands", commandBuffer=old.args[0], pCommandBuffers=[old.args[0]] * 2), old]

    assert "execute themselves" in left_out(rewrite(counting(tmp_path / "a", 1, (1,)), tmp_path / "b", change))


@pytest.fixture(params=["dispatch", "draw"])
def endless(request, tmp_path):
    """A session whose kernels are compiled, and would run for hours."""
    if request.param == "draw":
        path = squares(tmp_path / "a", fragment=SLOW, color=(500_000, 0, 0, 1), counts=(6, 100_000))
    else:
        path = counting(tmp_path / "a", 10_000_000, (60_000,))
    assert "work=" in left_out(path, work="32M")
    with replayer.open(path, threads=3, limits={"work": "1000T"}) as session:
        yield session


def test_ctrl_c_stops_a_kernel_and_leaves_the_session_usable(endless):
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    frame, sent = endless.frame(), []
    threading.Timer(0.3, lambda: (sent.append(time.monotonic()), _thread.interrupt_main())).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            frame.digest()
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert time.monotonic() - sent[0] < 1
    if frame.draws:
        picture = frame.picture(event=frame.draws[0].number).texels
        assert (tuple(picture[8, 8]), tuple(picture[0, 0])) == (faults.GREEN, faults.BACKGROUND)
    assert endless.omissions == []


def test_the_progress_function_can_cancel_a_kernel(endless):
    start = time.monotonic()

    def cancel(_):
        if time.monotonic() - start > 0.2:
            raise ValueError("enough")

    endless.progress = cancel
    with pytest.raises(ValueError, match="enough"):
        endless.frame().digest()
    assert time.monotonic() - start < 1.2


def test_a_cut_file_of_the_python_writer_replays_its_earlier_frames(tmp_path):
    path = record_halves(tmp_path / "a", 6)
    with CaptureReader(path) as reader:
        end = reader._index.chunks[4].offset + 20
    path.write_bytes(path.read_bytes()[:end])
    with replayer.open(path) as session:
        assert (len(session.frames), "cut short" in session.info.ends_early) == (4, True)
        assert np.array_equal(session.frame(4).picture().texels, expected_halves(4))


def test_an_altered_first_frame_does_not_renumber_the_pictures(tmp_path):
    path = record_halves(tmp_path / "a")
    path.write_bytes(path.read_bytes().replace(b"first_frame\x01", b"first_frame\x02"))
    with replayer.open(path) as session:
        assert list(session.whole_frames()) == []
        assert "the header is damaged" in session.info.ends_early


def test_two_processes_fill_one_cache_at_the_same_time(tmp_path, monkeypatch):
    monkeypatch.setenv("VKCAPTURE_CACHE_DIR", str(tmp_path / "cache"))
    command = [sys.executable, "-m", "tui", "replay", counting(tmp_path / "a", 3, (1,))]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) for _ in range(2)]
    first, second = ((each.communicate()[0], each.returncode) for each in processes)
    assert first == second == (first[0], 0)
    assert [each.suffix for each in (tmp_path / "cache").iterdir()] == [".kernel"]
