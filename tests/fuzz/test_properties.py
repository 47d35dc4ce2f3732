"""Seeded changes to our own fixtures' files, shaders and calls. `make fuzz` searches further."""

import random
import struct

import pytest

from replayer.errors import InvalidError, ReplayError
from replayer.shader.module import Module
from replayer.shader.program import Shader, digest_of
from tests.fuzz import parsers, streams
from tests.support.captures import write


def _altered(seeds, count, unit):
    chance = random.Random(6)
    for _ in range(count):
        data = bytearray(chance.choice(seeds))
        at = chance.randrange(len(data) // unit) * unit
        word = chance.choice([bytes([chance.randrange(64)]).ljust(unit, b"\0"), chance.randbytes(unit)])
        data[at : at + unit] = chance.choice([word, word, word, b"", 2 * word])
        yield bytes(data)


def test_the_reader_takes_altered_records_that_have_good_checksums(tmp_path):
    for data in _altered(parsers.capture_seeds(tmp_path), 300, 1):
        parsers.read_capture(data, tmp_path / "a.vkcap")


def test_altered_spirv_is_parsed_and_reflected_or_refused():
    seeds = [seed for seed in parsers.spirv_seeds() if len(seed) < 4096]
    for code in _altered(seeds, 120, 4):
        parsers.parse_spirv(code)


def _module(*instructions):
    words = [word for opcode, *operands in instructions for word in ((len(operands) + 1) << 16 | opcode, *operands)]
    return struct.pack(f"<{5 + len(words)}I", 0x07230203, 0x10000, 0, 1000, 0, *words)


def _with_output(*types):
    """A vertex shader whose initialised output has the last of those types, which may use the float 10."""
    entry, float_, pointer = (15, 0, 1, ord("m")), (22, 10, 32), (32, 2, 3, types[-1][1])
    code = _module(entry, float_, *types, pointer, (59, 2, 3, 3, 4), (54, 10, 1, 0, 10), (248, 5), (253,), (56,))
    return Shader(digest_of(code), code, "Vertex", "m", (), 8)


def test_a_few_types_cannot_expand_into_an_endless_interface():
    assert len(_with_output((23, 11, 10, 4)).program.output_cells) == 4
    for first in [(30, 11), (30, 11, 10)]:
        with pytest.raises(InvalidError, match="more than 65536"):
            _ = _with_output(first, *((30, id + 1, id, id) for id in range(11, 60))).program
    with pytest.raises(ReplayError, match="OpTypeVector"):
        _ = _with_output((23, 11, 10, 2**32 - 1)).program


def test_an_instruction_that_lacks_operands_is_named():
    with pytest.raises(InvalidError, match="malformed OpTypeInt at word 5"):
        Module(_module((21, 1)))


@pytest.fixture(scope="module")
def captures(tmp_path_factory):
    return streams.originals(tmp_path_factory.mktemp("streams"), ["accumulate"])


@pytest.mark.parametrize("seed", range(4))
def test_no_command_meets_an_internal_error_in_mutated_calls(captures, seed, tmp_path):
    assert streams.trial(captures, seed, tmp_path) == []


@pytest.mark.parametrize("lost", ["vkCreateDevice", "vkGetDeviceQueue"])
def test_nor_when_an_object_is_never_made(captures, lost, tmp_path):
    original, _, records = captures[0]
    path = write(tmp_path / "a", [each for each in records if getattr(each, "name", "") != lost])
    assert streams.faults_of(path, original, tmp_path / "b") == []
