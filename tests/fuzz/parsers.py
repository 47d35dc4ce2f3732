"""Our two parsers as functions of bytes, which return or raise only on a fault of ours, and seeds for them."""

import json
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import msgpack
import zstandard

from fixtures.demo import renderer
from fixtures.scenes import common
from replayer.debug.listing import reading_of
from replayer.errors import ReplayError, attempt
from replayer.session.info import info_of
from replayer.shader.module import Module
from replayer.shader.program import Shader, digest_of
from tests.support.captures import HEADER_BYTES, plain, raw_chunk, sample_records, unfinished, write
from vkcapture.api import kit
from vkcapture.format import Call, CaptureError, CaptureReader, describe
from vkcapture.format.container import MAGIC, pack_header

_COMPUTE = """
    layout(local_size_x_id = 0) in;
    layout(constant_id = 1) const int size = 3;
    struct Pair { vec2 a[size + 1]; mat2 b; };
    layout(binding = 0) buffer Result { Pair pair; uint result[]; };
    layout(binding = 1, r32ui) uniform uimage2D image;
    shared uint total;
    uint twice(uint x) { return 2u * x; }
    void main() {
        for (uint i = 0u; i < result[0]; i++)
            switch (i) { case 1u: atomicAdd(total, twice(i)); default: imageAtomicOr(image, ivec2(i), 1u); }
        barrier();
        result[1] = total + uint(pair.a[total].x);
    }"""


def _as_file(data, path):
    """Checksums would stop nearly every change, so what is not a file becomes a well-sealed chunk of calls or index."""
    if data[:1] == MAGIC[:1] and data[:2] != b"\x94\x04":
        path.write_bytes(data)
    elif data[:1] == b"\x86":
        index = raw_chunk(data, "index")
        about, chunk = {"writer": "a test", "first_frame": 1}, raw_chunk([[4, 1, 1, "submit"]])
        end = HEADER_BYTES + len(chunk)
        path.write_bytes(pack_header(about, end + len(index), end) + chunk + index)
    else:
        unfinished(path, [raw_chunk(data)])


def read_capture(data, path):
    _as_file(data, path)
    with suppress(CaptureError), CaptureReader(path) as reader:
        json.dumps(info_of(reader))
        for record in reader.records(references=True):
            plain(record)
            if isinstance(record, Call):
                json.dumps(describe(record), allow_nan=False)
        list(reader.calls(reader.first_frame + reader.frame_count))


def parse_spirv(code):
    module = attempt(lambda: Module(code))
    for model, name in [] if isinstance(module, ReplayError) else list(module.entry_points)[:2]:
        shader = Shader(digest_of(code), code, model, name, (), 8)
        with suppress(ReplayError):
            reading_of(shader)
        with suppress(ReplayError):
            program = shader.program
            assert program.lanes >= 16
            assert program.written_slots <= set(program.slots)


def capture_seeds(folder):
    small = write(folder / "small.vkcap", sample_records(2), chunk_bytes=400).read_bytes()
    renderer.record(folder / "demo.vkcap", 1)
    with CaptureReader(folder / "demo.vkcap") as demo:
        calls = {call.name: call for call in demo.calls()}
        parts = [[call] for call in calls.values()] + [[note] for note in demo.notes]
    seeds = [small]
    for records in [*parts, list(sample_records(1))]:
        _, *chunks = msgpack.Unpacker(BytesIO(write(folder / "part.vkcap", records).read_bytes()))
        seeds += [_payload(*chunk) for chunk in chunks if chunk[0] == "calls" or len(records) > 1]
    return seeds


def _payload(kind, codec, size, checksum, payload):
    return zstandard.decompress(payload, size) if codec == "zstd" else payload


def spirv_seeds():
    compiled = sorted((Path(renderer.__file__).parent / "compiled").glob("*.spv"))
    sources = [(_COMPUTE, "comp"), (common.FULL_SCREEN, "vert"), (common.from_input("subpassLoad(source)"), "frag")]
    return [*(path.read_bytes() for path in compiled), *(kit.compile_glsl(*source) for source in sources)]
