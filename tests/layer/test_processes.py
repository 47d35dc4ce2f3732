"""Recording survives whatever a process does: threads, forks, crashes, exits and a full disk."""

import os
import signal
import struct
from collections import Counter, defaultdict

import pytest

from tests.layer.recorded import Recorded
from tests.support.system import require
from vkcapture import schema
from vkcapture.format import Call, MemoryWrite

RAN_TO_THE_END = 7


def copied(recorded):
    """What replay has the device copy in each frame of `submit_frames`."""
    return [recorded.replayed(n, [n + 1])[0][1] for n in range(len(recorded.frame_ends()))]


@pytest.fixture
def lifetime(record, c_program):
    return lambda *arguments, **options: record(c_program("lifetimes"), *arguments, **options)


@pytest.fixture
def threads(record, c_program, capfd):
    # With one heap for all threads, what one frees is what another gets next.
    one_heap = {"GLIBC_TUNABLES": "glibc.malloc.arena_max=1:glibc.malloc.tcache_count=0"}
    recorded = record(c_program("threads"), env=one_heap, reference=True)
    assert (recorded.status, recorded.complete) == (0, True)
    recorded.output = capfd.readouterr().out
    return recorded


@pytest.mark.pitfall(9)
def test_reused_handle_values_are_distinct_objects_used_only_while_they_live(threads):
    uses = defaultdict(list)
    for thread, *handles in map(str.split, threads.output.splitlines()):
        for kind, handle in enumerate(handles):
            uses[handle].append((thread, kind))
    # Sanitizers and the validation layer see to it that no value comes back.
    assert any(len(set(each)) > 1 for each in uses.values()) or os.environ.get("VKCAPTURE_TEST_WATCHER")
    made, live = Counter(), set()
    for call in threads.calls():
        for param, value in zip(schema.commands[call.name].params, call.args, strict=True):
            if param.type not in ("VkBuffer", "VkFence", "VkDeviceMemory", "VkCommandPool"):
                continue
            if param.pointers and not param.const:
                made[value] += 1
                live.add(value)
            else:
                assert live.issuperset(value if param.pointers else [value])
                live -= {value} if call.name.startswith(("vkDestroy", "vkFree")) else set()
    assert (len(made), set(made.values()), live) == (4 * 4 * 50, {1}, set())
    assert threads.verified() == 4 * 50


@pytest.mark.pitfall(19)
def test_each_threads_writes_precede_its_submit_and_come_back_in_its_readback(threads):
    written, submitted, memory_of_thread = {}, {}, {}
    for record in threads.records:
        if isinstance(record, MemoryWrite):
            written[record.memory] = record.data
        elif isinstance(record, Call) and record.name == "vkMapMemory":
            memory_of_thread[record.thread] = record.args.memory
        elif isinstance(record, Call) and record.name == "vkQueueSubmit":
            submitted[memory_of_thread[record.thread]] = written[memory_of_thread[record.thread]]
    expected = [worker * 1000 + round for worker in range(4) for round in range(1, 51)]
    assert sorted(int.from_bytes(data, "little") for data in submitted.values()) == expected
    assert {r.values["memory"]: r.data[:4] for r in threads.references("readback")} == submitted
    assert threads.verified() == 4 * 50


@pytest.mark.pitfall(20)
def test_a_blocked_wait_holds_nothing_up_and_is_written_after_the_signal(threads):
    names = [call.name for call in threads.calls()]
    assert names.index("vkSignalSemaphore") < names.index("vkWaitSemaphores")
    assert threads.verified() == 4 * 50


@pytest.mark.pitfall(25)
@pytest.mark.unvalidated("passes a wild handle")
def test_a_fatal_call_is_the_last_in_the_file(lifetime):
    recorded = lifetime("crash_in_command")
    assert recorded.status == 128 + signal.SIGSEGV
    assert "killed by signal 11" in recorded.messages[0]
    assert (recorded.complete, recorded.damage, len(recorded.frame_ends())) == (False, None, 2)
    assert recorded.calls()[-1].name == "vkBindBufferMemory"
    assert copied(recorded) == [1, 2]


@pytest.mark.pitfall(25)
@pytest.mark.unvalidated("passes a wild handle")
def test_a_fatal_query_is_in_flight(lifetime):
    assert [call.name for call in lifetime("crash_in_query").in_flight] == ["vkGetBufferMemoryRequirements"]


@pytest.mark.parametrize("frames", [0, 1, 30])
def test_sigkill_loses_no_frame(lifetime, frames):
    recorded = lifetime("get_killed", str(frames))
    assert (recorded.status, recorded.complete, recorded.damage) == (128 + signal.SIGKILL, False, None)
    assert len(recorded.frame_ends()) == frames
    assert [len(data) for _, data in recorded.writes()] == [256 << 10] * frames


@pytest.mark.pitfall(24)
def test_on_a_full_disk_the_program_goes_on_and_the_file_says_why_it_ends(lifetime):
    recorded = lifetime("fill_disk")
    assert (recorded.status, recorded.complete, recorded.damage) == (RAN_TO_THE_END, False, None)
    assert recorded.messages == (f"the recording in {recorded.files[0]} ends early: File too large",)
    assert recorded.notes("end") == [{"reason": "File too large"}]
    assert 0 < len(recorded.frame_ends()) == len(recorded.writes()) < 40
    assert recorded.replayed()[-1][64 << 10 :] == list(memoryview(recorded.writes()[-1][1]).cast("I"))


def test_a_file_that_takes_the_captures_descriptor_is_left_alone(lifetime, swiftshader_env, tmp_path):
    (tmp_path / "own").touch()
    # Newer releases of lavapipe keep descriptors of their own.
    recorded = lifetime("reuse_descriptors", str(tmp_path / "own"), env=swiftshader_env)
    assert (recorded.status, (tmp_path / "own").read_bytes()) == (RAN_TO_THE_END, b"")
    assert recorded.notes("end") == [{"reason": "Bad file descriptor"}]


@pytest.mark.pitfall(28)
def test_calls_from_an_exit_handler_are_recorded(lifetime):
    recorded = lifetime("use_at_exit")
    assert (recorded.status, recorded.complete, len(recorded.frame_ends())) == (RAN_TO_THE_END, True, 1)
    assert recorded.calls()[-1].name == "vkDestroyInstance"
    assert copied(recorded) == [1]


@pytest.mark.pitfall(22)
def test_a_forked_child_that_makes_a_device_gets_its_own_file(lifetime, swiftshader_env, tmp_path):
    # With or without the layer, lavapipe hangs in a forked child.
    parent = lifetime("fork_children", env=swiftshader_env)
    child = Recorded(parent.recording, 1)
    assert set(parent.files) == set(tmp_path.glob("out*.vkcap"))
    assert (len(parent.files), copied(parent), copied(child)) == (2, [1, 2], [2, 3, 4])
    for recorded, application, frames in ((parent, "first", 2), (child, "child", 3)):
        assert (recorded.complete, len(recorded.frame_ends())) == (True, frames)
        assert [note["application"] for note in recorded.notes("instance")] == [application]


@pytest.mark.pitfall(22)
def test_the_first_process_to_make_a_device_writes_the_output(record, c_program, tmp_path):
    recorded = record("sh", "-c", '"$0" use_at_exit; "$0" open_several', c_program("lifetimes"))
    assert recorded.files[0] == tmp_path / "out.vkcap"
    assert [len(Recorded(recorded.recording, n).notes("device")) for n in range(len(recorded.files))] == [1, 3]
    assert [copied(Recorded(recorded.recording, n)) for n in range(2)] == [[1], [1, 2, 3]]


@pytest.mark.pitfall(23)
def test_several_instances_and_devices_share_one_file_even_after_all_have_gone(lifetime):
    recorded = lifetime("open_several")
    devices = [note["device"] for note in recorded.notes("device")]
    assert (recorded.complete, len(recorded.files), len(set(devices))) == (True, 1, 3)
    assert [end.device for end in recorded.frame_ends()] == devices
    assert recorded.counted == (len(recorded.calls()), 3)
    assert copied(recorded) == [1, 2, 3]


@pytest.mark.pitfall(7)
def test_a_fault_handler_and_the_kernels_writes_are_undisturbed(lifetime):
    recorded = lifetime("read_into_mapping")
    assert (recorded.status, recorded.writes()) == (RAN_TO_THE_END, [(0, b"from the kernel!")])
    assert struct.pack("4I", *recorded.replayed()[0][32:36]) == b"from the kernel!"


@pytest.mark.pitfall(7)
def test_under_a_debugger_the_layer_causes_no_stop(record, c_program, capfd):
    debugger = [require("gdb"), "-nx", "-batch", "-readnever", "-iex", "set debuginfod enabled off", "-ex", "run"]
    # A sanitizer's runtime is for the program alone, and cannot look for leaks under a debugger.
    script = 'exec env -u LD_PRELOAD "$@" --args env "LD_PRELOAD=$LD_PRELOAD" LSAN_OPTIONS=detect_leaks=0 "$0" 3'
    recorded = record("sh", "-c", script, c_program("counting"), *debugger)
    assert "exited normally" in capfd.readouterr().out
    assert (recorded.complete, [words[64 << 10] for words in recorded.replayed()]) == (True, [1, 2, 3])


@pytest.mark.pitfall(8)
def test_memory_freed_while_mapped_is_not_read_again(lifetime):
    recorded = lifetime("free_while_mapped")
    assert (recorded.status, recorded.complete, recorded.writes()) == (RAN_TO_THE_END, True, [(0, b"\5\0\0\0")])
    assert recorded.replayed(frames=[1])[0][32] == 5
