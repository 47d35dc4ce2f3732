"""The layer builds without a warning, and is clean under the sanitizers."""

import pytest

from vkcapture import layer
from vkcapture.layer import compiler


def test_without_a_compiler_the_build_says_so_and_keeps_the_old_layer(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    (tmp_path / "layer.so").write_text("older")
    with pytest.raises(compiler.BuildError, match="needs Linux and a C compiler"):
        compiler.build(tmp_path / "layer.so")
    assert (tmp_path / "layer.so").read_text() == "older"


@pytest.mark.parametrize("sanitizers", ["address,undefined", "thread"])
def test_the_sanitizers_find_nothing(record, c_program, tmp_path, monkeypatch, capfd, sanitizers):
    flag = f"-fsanitize={sanitizers}"
    monkeypatch.setattr(layer, "LIBRARY", compiler.build(tmp_path / "layer.so", [flag, "-O0"]))
    # The driver is not instrumented, so what it leaks and how it synchronises cannot be judged.
    (tmp_path / "suppressions").write_text("race:libvulkan_lvp.so\ndeadlock:libvulkan_lvp.so\nmutex:libvulkan_lvp.so\n")
    env = {"ASAN_OPTIONS": "detect_leaks=0", "TSAN_OPTIONS": f"suppressions={tmp_path / 'suppressions'}"}
    runs = {
        (c_program("threads", flag),): 0,
        **{(c_program("lifetimes", flag), way): 7 for way in ("open_several", "free_while_mapped", "fill_disk")},
    }
    statuses = {command: record(*command, env=env, reference=True).status for command in runs}
    assert capfd.readouterr().err == ""
    assert statuses == runs
