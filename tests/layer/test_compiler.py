"""The layer builds without a warning, and is clean under the sanitizers."""

import pytest

from tests.support import watching
from vkcapture import layer
from vkcapture.layer import compiler


def test_without_a_compiler_the_build_says_so_and_keeps_the_old_layer(tmp_path, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    (tmp_path / "layer.so").write_text("older")
    with pytest.raises(compiler.BuildError, match="needs Linux and a C compiler"):
        compiler.build(tmp_path / "layer.so")
    assert (tmp_path / "layer.so").read_text() == "older"


def test_the_address_and_undefined_behaviour_sanitizers_find_nothing(record, c_program, tmp_path, monkeypatch, capfd):
    """`make sanitize` runs many more programs, and ThreadSanitizer too."""
    monkeypatch.setattr(layer, "LIBRARY", watching.build("address,undefined", tmp_path))
    env = watching.options(tmp_path) | {"LD_PRELOAD": watching.preloaded("address,undefined")}
    runs = {
        (c_program("threads"),): 0,
        **{(c_program("lifetimes"), way): 7 for way in ("open_several", "free_while_mapped", "fill_disk")},
    }
    statuses = {command: record(*command, env=env, reference=True).status for command in runs}
    assert (statuses, watching.take_reports(tmp_path, layer.LIBRARY)) == (runs, [])
    assert capfd.readouterr().err == ""
