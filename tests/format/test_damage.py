"""A file that is foreign, cut or altered is refused in one line, or gives what came before the damage."""

import json
import zlib

import msgpack
import pytest
import zstandard
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.captures import packed, plain, raw_chunk, sample_records, unfinished, write
from vkcapture.format import Call, CaptureError, CaptureReader, CaptureWriter, describe, limits

RECORDS = [plain(record) for record in sample_records()]
DRAW = [0, 16, "vkCmdDraw", "void", [[name, "uint32_t", 0] for name in "abcde"]]
GOOD_DRAW = [16, 1, None, 1, 2, 3, 4, 5]


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    return write(tmp_path_factory.mktemp("format") / "a.vkcap", sample_records(), chunk_bytes=150).read_bytes()


def read_all(path):
    """Uses all of the reader. Gives the records that could be read, and the reader."""
    records = []
    with CaptureReader(path) as reader:
        try:
            for record in reader.records(references=True):
                records.append(plain(record))
                if isinstance(record, Call):
                    json.dumps(describe(record), allow_nan=False)
        except CaptureError:
            assert reader.damage
        assert all(isinstance(call, Call) for call in [*reader.in_flight, *reader.calls(reader.first_frame)])
    return records, reader


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "is empty"),
        (b"RDOC" + bytes(60), "is a RenderDoc capture"),
        (b"GFXR" + bytes(60), "is a GFXReconstruct capture"),
        (b"\x89PNG\r\n", "is not a vkcapture file"),
        (b"\x94\xa9vkcapture\x01", "has a damaged header"),
    ],
)
def test_another_kind_of_file_is_refused_by_name(tmp_path, contents, cause):
    (tmp_path / "a").write_bytes(contents)
    with pytest.raises(CaptureError, match=rf"\A.* {cause}.*\Z"):
        CaptureReader(tmp_path / "a")


def test_a_missing_file_a_directory_a_newer_version_and_an_unwritable_path_are_named(tmp_path):
    newer = unfinished(tmp_path / "newer", version=2)
    for path, cause in [(tmp_path / "none", "no such file"), (tmp_path, "is a directory"), (newer, "version 2, newer")]:
        with pytest.raises(CaptureError, match=cause):
            CaptureReader(path)
    with pytest.raises(CaptureError, match="cannot write"):
        CaptureWriter(tmp_path / "none" / "a.vkcap")


def test_a_file_cut_anywhere_gives_the_records_before_the_cut_and_says_so(intact, tmp_path):
    counts = []
    for size in range(intact.index(b"\x95"), len(intact), 5):
        (tmp_path / "a").write_bytes(intact[:size])
        records, reader = read_all(tmp_path / "a")
        assert records == RECORDS[: len(records)]
        assert (reader.damage, reader.complete) == (f"the file is cut short at byte {size}", False)
        counts.append(len(records))
    assert counts == sorted(counts)
    assert (counts[0], counts[-1]) == (0, len(RECORDS))


def test_a_cut_tail_gives_its_whole_records(tmp_path):
    path = unfinished(tmp_path / "a", tail=packed([DRAW, GOOD_DRAW, GOOD_DRAW]))
    path.write_bytes(path.read_bytes()[:-103])
    records, reader = read_all(path)
    assert len(records) == 1
    assert "cut short" in reader.damage


@settings(max_examples=400)
@given(data=st.data())
def test_an_altered_byte_never_gives_a_wrong_record_and_no_loss_is_silent(intact, tmp_path, data):
    altered = bytearray(intact)
    position = data.draw(st.integers(0, len(intact) - 1))
    altered[position] ^= data.draw(st.integers(1, 255))
    (tmp_path / "a").write_bytes(altered)
    try:
        records, reader = read_all(tmp_path / "a")
    except CaptureError:
        assert position < intact.index(b"\x95")
        return
    assert records == RECORDS[: len(records)]
    assert reader.damage or records == RECORDS


junk = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-2, 20)
    | st.floats()
    | st.sampled_from(["", "pNext", "bytes", "char", "float", "VkClearValue", "VkClearColorValue", "__class__", "\0"])
    | st.binary(max_size=3)
    | st.builds(msgpack.ExtType, st.integers(0, 2), st.sampled_from([b"", b"a", bytes(8), b"\xff" * 16])),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.just("key"), inner),
    max_leaves=6,
)


def places(value):
    for key, element in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(element, list | dict):
            yield from places(element)


@settings(max_examples=400)
@given(data=st.data())
def test_any_value_in_any_place_of_a_record_is_read_or_reported(tmp_path, data):
    link = [["sType", "VkStructureType", 0], ["pNext", "void", 0], ["clear", "VkClearColorValue", 1]]
    records = [
        [1, "VkClearColorValue", None, True, [["a", "float", 1], ["b", "int32_t", 1], ["c", "uint32_t", 1]]],
        [1, "VkLink", 5, False, link],
        [0, 16, "vkThing", "VkResult", [["info", "VkLink", 0], ["names", "char", 1], ["data", "bytes", 0]]],
        [16, 1, 0, [5, [[5, None, None], [6]], [[2, [1, 2, 3, 4]]]], ["name"], b"data"],
        [3, 1, -4],
        [5, 1, 0, b"data", False],
        [6, "change", {"text": "text"}],
        [9, "state", {}, None],
        [4, 1, 2, "submit"],
        [2, 16, 1, None, None, None, None],
    ]
    spots = list(places(records))
    owner, key = spots[data.draw(st.integers(0, len(spots) - 1))]
    owner[key] = data.draw(junk)
    found, reader = read_all(unfinished(tmp_path / "a", [raw_chunk(records)]))
    # A changed tag can turn one record into a kind that only serves the reader.
    assert reader.damage or len(found) >= 4


@pytest.mark.parametrize(
    "bad",
    [
        packed([[16, 1, None, 1, 2, "three", 4, 5]]),
        packed([[16, 1, None, 1, 2, None, 4, 5]]),
        packed([[16, 1, None, 1, 2, -3, 4, 5]]),
        packed([[16, 1, None, 1, 2, 1 << 32, 4, 5]]),
        packed([[9, "memory", {"memory": 1, "offset": None}, b""]]),
        packed([GOOD_DRAW[:-1]]),
        packed([[17, 1, None]]),
        packed([[12, 1, 2]]),
        b"\xdd\x00\xff\xff\xff" * 500,
        b"\x91" * 5000,
    ],
    ids=[
        "wrong type",
        "nil number",
        "negative",
        "too wide",
        "wrong key",
        "too few",
        "undefined command",
        "unknown record",
        "huge arrays",
        "deep nesting",
    ],
)
def test_a_malformed_record_with_a_good_checksum_ends_the_records(tmp_path, bad):
    chunks = [raw_chunk(packed([DRAW, GOOD_DRAW]) + bad), raw_chunk([GOOD_DRAW])]
    records, reader = read_all(unfinished(tmp_path / "a", chunks))
    assert len(records) == 1
    assert "malformed" in reader.damage


@pytest.mark.parametrize("claimed", [100, limits.CHUNK_BYTES + 1])
def test_a_chunk_that_expands_beyond_its_size_or_the_limit_is_damage(tmp_path, claimed):
    payload = zstandard.compress(bytes(limits.CHUNK_BYTES + 1))
    chunk = msgpack.packb(["calls", "zstd", claimed, zlib.crc32(payload), payload])
    records, reader = read_all(unfinished(tmp_path / "a", [raw_chunk([DRAW, GOOD_DRAW]), chunk]))
    assert len(records) == 1
    assert "damaged" in reader.damage
    assert ("--limit chunk=" in reader.damage) == (claimed > limits.CHUNK_BYTES)


def test_a_definition_cannot_change_the_type_of_a_known_parameter(tmp_path):
    lying = [0, 16, "vkCmdSetScissor", "void", [[name, "uint32_t", 0] for name in "abcd"]]
    records, reader = read_all(unfinished(tmp_path / "a", [raw_chunk([lying, [16, 1, None, 1, 0, 1, 7]])]))
    assert records == []
    assert "malformed" in reader.damage
