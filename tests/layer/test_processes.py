"""Recording survives whatever a process does: threads, forks, crashes, exits and a full disk."""

import signal
from collections import Counter

import pytest

from tests.layer.recorded import Recorded
from vkcapture import schema
from vkcapture.format import Call, MemoryWrite

RAN_TO_THE_END = 7


@pytest.fixture
def lifetime(record, c_program):
    return lambda *arguments, **options: record(c_program("lifetimes"), *arguments, **options)


@pytest.fixture
def threads(record, c_program):
    recorded = record(c_program("threads"), reference=True)
    assert (recorded.status, recorded.complete) == (0, True)
    return recorded


def test_reused_handle_values_are_distinct_objects_used_only_while_they_live(threads):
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


def test_a_blocked_wait_holds_nothing_up_and_is_written_after_the_signal(threads):
    names = [call.name for call in threads.calls()]
    assert names.index("vkSignalSemaphore") < names.index("vkWaitSemaphores")


def test_a_fatal_call_is_the_last_in_the_file(lifetime):
    recorded = lifetime("crash_in_command")
    assert recorded.status == 128 + signal.SIGSEGV
    assert "killed by signal 11" in recorded.messages[0]
    assert (recorded.complete, recorded.damage, len(recorded.frame_ends())) == (False, None, 2)
    assert recorded.calls()[-1].name == "vkBindBufferMemory"


def test_a_fatal_query_is_in_flight(lifetime):
    assert [call.name for call in lifetime("crash_in_query").in_flight] == ["vkGetBufferMemoryRequirements"]


@pytest.mark.parametrize("frames", [0, 1, 30])
def test_sigkill_loses_no_frame(lifetime, frames):
    recorded = lifetime("get_killed", str(frames))
    assert (recorded.status, recorded.complete, recorded.damage) == (128 + signal.SIGKILL, False, None)
    assert len(recorded.frame_ends()) == frames
    assert [len(data) for _, data in recorded.writes()] == [256 << 10] * frames


def test_on_a_full_disk_the_program_goes_on_and_the_file_says_why_it_ends(lifetime):
    recorded = lifetime("fill_disk")
    assert (recorded.status, recorded.complete, recorded.damage) == (RAN_TO_THE_END, False, None)
    assert recorded.messages == (f"the recording in {recorded.files[0]} ends early: File too large",)
    assert recorded.notes("end") == [{"reason": "File too large"}]
    assert 0 < len(recorded.frame_ends()) == len(recorded.writes()) < 40


def test_a_file_that_takes_the_captures_descriptor_is_left_alone(lifetime, swiftshader_env, tmp_path):
    (tmp_path / "own").touch()
    # Newer releases of lavapipe keep descriptors of their own.
    recorded = lifetime("reuse_descriptors", str(tmp_path / "own"), env=swiftshader_env)
    assert (recorded.status, (tmp_path / "own").read_bytes()) == (RAN_TO_THE_END, b"")
    assert recorded.notes("end") == [{"reason": "Bad file descriptor"}]


def test_calls_from_an_exit_handler_are_recorded(lifetime):
    recorded = lifetime("use_at_exit")
    assert (recorded.status, recorded.complete, len(recorded.frame_ends())) == (RAN_TO_THE_END, True, 1)
    assert recorded.calls()[-1].name == "vkDestroyInstance"


def test_a_forked_child_that_makes_a_device_gets_its_own_file(lifetime, swiftshader_env, tmp_path):
    # With or without the layer, lavapipe hangs in a forked child.
    parent = lifetime("fork_children", env=swiftshader_env)
    child = Recorded(parent.recording, 1)
    assert set(parent.files) == set(tmp_path.glob("out*.vkcap"))
    assert len(parent.files) == 2
    for recorded, application, frames in ((parent, "first", 2), (child, "child", 3)):
        assert (recorded.complete, len(recorded.frame_ends())) == (True, frames)
        assert [note["application"] for note in recorded.notes("instance")] == [application]


def test_the_first_process_to_make_a_device_writes_the_output(record, c_program, tmp_path):
    recorded = record("sh", "-c", '"$0" use_at_exit; "$0" open_several', c_program("lifetimes"))
    assert recorded.files[0] == tmp_path / "out.vkcap"
    assert [len(Recorded(recorded.recording, n).notes("device")) for n in range(len(recorded.files))] == [1, 3]


def test_several_instances_and_devices_share_one_file_even_after_all_have_gone(lifetime):
    recorded = lifetime("open_several")
    devices = [note["device"] for note in recorded.notes("device")]
    assert (recorded.complete, len(recorded.files), len(set(devices))) == (True, 1, 3)
    assert [end.device for end in recorded.frame_ends()] == devices
    assert recorded.counted == (len(recorded.calls()), 3)


def test_a_fault_handler_and_the_kernels_writes_are_undisturbed(lifetime):
    recorded = lifetime("read_into_mapping")
    assert (recorded.status, recorded.writes()) == (RAN_TO_THE_END, [(0, b"from the kernel!")])


def test_memory_freed_while_mapped_is_not_read_again(lifetime):
    recorded = lifetime("free_while_mapped")
    assert (recorded.status, recorded.complete, recorded.writes()) == (RAN_TO_THE_END, True, [])
