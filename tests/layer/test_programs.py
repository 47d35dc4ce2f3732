"""Unmodified programs, on both drivers."""

import re
import struct
import subprocess

import numpy as np
import pytest
from PIL import Image

from tests.support.system import require
from vkcapture.format import CaptureReader

VALIDATION = {
    "VK_INSTANCE_LAYERS": "VK_LAYER_KHRONOS_validation",
    "VK_LAYER_ENABLES": "VK_VALIDATION_FEATURE_ENABLE_SYNCHRONIZATION_VALIDATION_EXT",
}


@pytest.mark.parametrize("driver", ["lavapipe", "swiftshader"])
@pytest.mark.parametrize("program", ["vkcube", "vkcubepp"])
def test_the_cube_has_a_picture_and_a_new_matrix_in_each_frame(record, request, program, driver):
    recorded = record(require(program), "--c", "8", env=request.getfixturevalue(f"{driver}_env"), reference=True)
    assert (recorded.status, recorded.messages, recorded.complete) == (0, (), True)
    assert [(end.frame, end.reason) for end in recorded.frame_ends()] == [(n, "present") for n in range(1, 9)]
    assert len({reference.data for reference in recorded.references("present")}) == 8
    sizes = [len(write.data) for write in recorded.memory_writes() if recorded.neighbour(write, 1) == "vkQueueSubmit"]
    assert len(sizes) == 8
    assert min(sizes) <= struct.calcsize("16f")
    assert recorded.notes("instance")[0]["application"] == program


def test_a_copy_that_is_cut_in_half_keeps_its_earlier_frames(record, tmp_path):
    whole = record(require("vkcube"), "--c", "12", reference=True).files[0].read_bytes()
    (tmp_path / "half.vkcap").write_bytes(whole[: len(whole) // 2])
    with CaptureReader(tmp_path / "half.vkcap") as half:
        assert not half.complete
        assert 3 <= half.frame_count < 12


def test_the_users_validation_layer_stays_and_finds_nothing_in_what_the_layer_adds(record, capfd):
    recorded = record(require("vkcube"), "--c", "5", env=VALIDATION | {"VK_LOADER_DEBUG": "layer"}, reference=True)
    output = "".join(capfd.readouterr())
    assert len(recorded.references("present")) == 5
    assert re.search("Insert instance layer .?VK_LAYER_KHRONOS_validation", output)
    assert "Validation Error" not in output


def test_no_reference_is_stored_unless_asked_for_and_no_variable_ever(record):
    recorded = record(require("vkcube"), "--c", "2", env={"PRIVATE_NOTE": "not for the file"})
    assert recorded.references("present") == []
    assert "not for the file" not in repr(recorded.records)


def test_all_that_vulkaninfo_asks_can_be_read_back(record, capfd):
    recorded = record(require("vulkaninfo"), filter=False)
    assert (recorded.status, recorded.complete) == (0, True)
    assert recorded.notes("device")[0]["name"] in capfd.readouterr().out
    assert recorded.calls("vkGetPhysicalDeviceProperties2")[0].args.pProperties.pNext


def test_a_reference_is_the_picture_that_gfxreconstruct_sees(record, lavapipe_env, tmp_path):
    capture, replay = tmp_path / "cube.gfxr", require("gfxrecon-replay")
    peer = {"VK_INSTANCE_LAYERS": "VK_LAYER_LUNARG_gfxreconstruct", "GFXRECON_CAPTURE_FILE": str(capture)}
    env = lavapipe_env | peer | {"GFXRECON_CAPTURE_FILE_TIMESTAMP": "false"}
    subprocess.run([require("vkcube"), "--c", "3"], env=env, check=True)
    subprocess.run([replay, "--screenshots", "3", "--screenshot-dir", tmp_path, capture], env=lavapipe_env, check=True)
    reference = record(replay, str(capture), reference=True).references("present")[2]
    ours = np.frombuffer(reference.data, np.uint8).reshape(reference.values["height"], -1, 4)[..., 2::-1]
    with Image.open(next(tmp_path.glob("*.bmp"))) as theirs:
        assert np.array_equal(ours, np.asarray(theirs.convert("RGB")))


def test_what_the_loader_lets_a_program_call_without_the_extension_is_passed_on(record, c_program, lavapipe_env):
    program = c_program("not_enabled")
    called = subprocess.check_output([program], env=lavapipe_env, text=True).split()
    recorded = record(program)
    assert (recorded.status, recorded.complete) == (0, True)
    assert [call.name for call in recorded.calls() if "DebugUtils" in call.name] == called != []
