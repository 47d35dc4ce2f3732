"""The kernel cache only ever saves time."""

import ctypes
from dataclasses import dataclass, field

import pytest

from replayer.jit.compiler import Compiler
from replayer.jit.control import ENTRY, define, leave
from replayer.jit.target import target_for
from replayer.jit.values import integer


@dataclass(frozen=True)
class Returns:
    number: int
    emitted: list = field(repr=False, compare=False)

    def emit(self, module):
        self.emitted.append(self.number)
        with define(module, ENTRY, []):
            leave(integer(self.number))


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VKCAPTURE_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def run(number, emitted, cpu="native"):
    compiler = Compiler(target_for(cpu))
    return ctypes.CFUNCTYPE(ctypes.c_int32)(compiler.address(Returns(number, emitted)))()


def test_a_kernel_is_compiled_once_for_each_description_and_processor(cache):
    emitted = []
    assert [run(5, emitted), run(5, emitted), run(6, emitted), run(5, emitted, "baseline")] == [5, 5, 6, 5]
    assert emitted == [5, 6, 5]


@pytest.mark.parametrize("damage", [lambda entry: entry[:-9], lambda entry: b"", lambda entry: entry[::-1]])
def test_a_damaged_entry_is_rebuilt(cache, damage):
    emitted = []
    run(5, emitted)
    (entry,) = cache.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [run(5, emitted), run(5, emitted)] == [5, 5]
    assert emitted == [5, 5]


def test_a_cache_that_cannot_be_written_is_done_without(cache):
    cache.write_text("a file in the folder's place")
    assert run(5, []) == 5
