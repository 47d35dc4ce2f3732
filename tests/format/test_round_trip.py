"""What is written is read back, by our reader and by the one in the manual."""

import json
import subprocess
import sys
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.captures import call, plain, sample_records, write
from tests.support.docs import example
from vkcapture import schema
from vkcapture.api import structs as vk
from vkcapture.format import (
    Blob,
    Call,
    CaptureError,
    CaptureReader,
    CaptureWriter,
    Fact,
    FrameEnd,
    MemoryWrite,
    Note,
    Reference,
    Snapshot,
    Union,
    describe,
    limits,
)
from vkcapture.format.values import is_opaque, schema_class

numbers = st.integers(0, 2**64 - 1)
data = st.binary(max_size=20) | st.binary(min_size=1, max_size=3).map(lambda piece: piece * 4096)
maps = st.dictionaries(st.text(max_size=5), numbers | st.text(max_size=5), max_size=3)


def arbitrary(random, type_name, shape=0, name=""):
    """A value of any type of the schema."""
    if name == "pNext":
        return random.choice([None, (vk.ShaderModuleCreateInfo(pCode=random.randbytes(8)),)])
    if is_opaque(type_name):
        return None
    if shape:
        return tuple(arbitrary(random, type_name, shape - 1) for _ in range(random.randrange(3)))
    if type_name in schema.structs or type_name in schema.commands:
        cls = schema_class(type_name)
        if type_name in schema.structs and schema.structs[type_name].union:
            field = random.choice(cls.type_fields)
            return Union(field.name, arbitrary(random, field.type, field.shape))
        return cls(arbitrary(random, field.type, field.shape, field.name) for field in cls.type_fields)
    samples = {"bytes": random.randbytes(5), "char": "näme", "float": random.randrange(999) / 8, "double": 0.1}
    return samples.get(type_name, random.getrandbits(31))


other_records = st.one_of(
    st.builds(call, st.just("vkCmdPushConstants"), offset=st.integers(0, 99), pValues=data),
    st.builds(FrameEnd, numbers, numbers, st.text(max_size=5)),
    st.builds(MemoryWrite, numbers, numbers, data.map(Blob.of), st.booleans()),
    st.builds(Note, st.text(max_size=5), maps),
    st.builds(Fact, st.text(max_size=5), maps),
    st.builds(Reference, st.text(max_size=5), maps, data.map(Blob.of)),
    st.builds(Snapshot, st.text(max_size=5), maps, st.none() | data.map(Blob.of)),
)


@settings(max_examples=60)
@given(records=st.lists(other_records, max_size=12), chunk_bytes=st.sampled_from([1, 100, 100_000]))
def test_any_records_come_back_whatever_the_chunk_size(tmp_path, records, chunk_bytes):
    frames = iter(range(1, 99))
    records = [each._replace(frame=next(frames)) if isinstance(each, FrameEnd) else each for each in records]
    with CaptureReader(write(tmp_path / "a.vkcap", records, chunk_bytes=chunk_bytes)) as reader:
        assert list(map(plain, reader.records(references=True))) == list(map(plain, records))
        assert [found.index for found in reader.calls()] == list(range(reader.call_count))
        assert reader.frame_count == sum(isinstance(record, FrameEnd) for record in records)
        assert reader.damage is None


def test_every_command_of_the_schema_comes_back_and_can_be_described(tmp_path):
    random = Random(1)
    calls = [Call(0, name, row.canonical, 2, None, arbitrary(random, name)) for name, row in schema.commands.items()]
    with CaptureReader(write(tmp_path / "a.vkcap", calls)) as reader:
        found = list(reader.calls())
        assert reader.command_counts == dict.fromkeys(schema.commands, 1)
    assert list(map(plain, found)) == list(map(plain, calls))
    for one in found:
        assert len(json.loads(json.dumps(describe(one), allow_nan=False))) == len(one.args)


def test_members_are_attributes_even_where_a_tuple_has_a_method_of_that_name(tmp_path):
    mark = vk.FrameBoundaryEXT(frameID=9)
    records = [call("vkCmdEndQueryIndexedEXT", index=5), call("vkQueueSubmit", 0, pSubmits=[{"pNext": mark}])]
    with CaptureReader(write(tmp_path / "a.vkcap", records)) as reader:
        query, submit = reader.calls()
    assert query.args.index == 5
    assert submit.args.pSubmits[0].chained("VkFrameBoundaryEXT").frameID == 9
    assert submit.args.pSubmits[0].chained("VkProtectedSubmitInfo") is None


def test_a_frames_calls_are_found_without_reading_earlier_chunks(tmp_path):
    path = write(tmp_path / "a.vkcap", sample_records(6, first_frame=11), first_frame=11, chunk_bytes=64)
    with CaptureReader(path) as reader:
        everything = list(reader.calls())
        assert [list(reader.calls(11 + n)) for n in range(7)] == [everything[10 * n : 10 * n + 10] for n in range(7)]
        with pytest.raises(CaptureError, match=r"there is no frame 10: .* has frames 11 to 16"):
            reader.calls(10)
    path.write_bytes(path.read_bytes().replace(b"sample", b"simple", 1))
    with CaptureReader(path) as reader:
        assert list(reader.calls(15)) == everything[40:50]
        assert list(reader.calls()) == []


def test_iterators_do_not_disturb_each_other(tmp_path):
    with CaptureReader(write(tmp_path / "a.vkcap", sample_records(), chunk_bytes=64)) as reader:
        pairs = list(zip(reader.records(), reader.records(), strict=True))
        assert len(pairs) == 49
        assert all(plain(first) == plain(second) for first, second in pairs)


def test_the_drivers_results_appear_only_when_asked_for(tmp_path):
    with CaptureReader(write(tmp_path / "a.vkcap", sample_records())) as reader:
        assert sum(isinstance(record, Reference) for record in reader.records()) == 0
        assert sum(isinstance(record, Reference) for record in reader.records(references=True)) == 4


def test_equal_blobs_are_stored_once(tmp_path):
    noise = Blob.of(np.random.default_rng(1).bytes(50_000))
    assert write(tmp_path / "a.vkcap", [MemoryWrite(1, n, noise, False) for n in range(9)]).stat().st_size < 51_000


def test_a_blob_may_span_chunks(tmp_path):
    large = bytes(limits.CHUNK_BYTES) + b"rest"
    with CaptureReader(write(tmp_path / "a.vkcap", [MemoryWrite(1, 0, Blob.of(large), False)])) as reader:
        (record,) = reader.records()
        assert record.data.read() == large
    with pytest.raises(CaptureError, match="closed"):
        record.data.read()


def test_a_file_that_is_still_being_written_reads_up_to_its_last_flush(tmp_path):
    with CaptureWriter(tmp_path / "a.vkcap") as writer:
        writer.write(call("vkCmdDraw"))
        writer.flush()
        writer.write(call("vkCmdDispatch"))
        with CaptureReader(tmp_path / "a.vkcap") as reader:
            assert (reader.command_counts, reader.complete, reader.damage) == ({"vkCmdDraw": 1}, False, None)


def test_a_recording_that_says_it_ended_early_is_not_complete(tmp_path):
    with CaptureReader(write(tmp_path / "a.vkcap", [Note("end", {"reason": "the disk is full"})])) as reader:
        assert (reader.complete, reader.damage, reader.notes[0].values) == (False, None, {"reason": "the disk is full"})


def run_example(heading, folder):
    write(folder / "app.vkcap", sample_records())
    command = [sys.executable, "-c", example("format.md", heading), "app.vkcap"]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()


def test_the_manuals_stock_reader_lists_the_calls(tmp_path):
    lines = run_example("Without vkcapture", tmp_path)
    assert len(lines) == 40
    assert lines[-1] == (
        "vkCmdDraw {'commandBuffer': 0, 'vertexCount': 4, 'instanceCount': 0, 'firstVertex': 8, 'firstInstance': 0}"
    )


def test_the_manuals_example_of_the_reader_runs(tmp_path):
    usage = "['VK_BUFFER_USAGE_TRANSFER_DST_BIT', 'VK_BUFFER_USAGE_VERTEX_BUFFER_BIT']"
    assert run_example("Reading a capture", tmp_path) == ["4 True", f"1 100 {usage}"]
