"""The kernel that brings the decoded copy of a level up to date, and the format that each copy has."""

import ctypes
from collections.abc import Callable, Sequence
from ctypes import c_int32, c_void_p
from dataclasses import dataclass
from functools import partial

from replayer.jit import maths
from replayer.jit.control import ENTRY, Loop, define, set_float_mode, span, when
from replayer.jit.function import Module
from replayer.jit.memory import Record, advance, fetch_and_add, load, store
from replayer.jit.values import I64, POINTER, Value, integer
from replayer.kernels.compressed import astc, bc6h, bc7, etc2, s3tc
from replayer.kernels.compressed.blocks import I128, Bits, Block, Texels
from replayer.kernels.formats import TexelFormat, texel_format
from replayer.kernels.texels import write_words
from vkcapture.schema.enums import Format

_BYTES, _HALVES = Format.R8G8B8A8_UNORM, Format.R16G16B16A16_SFLOAT

# By how the names of its formats begin. sRGB formats are decoded to `R8G8B8A8_SRGB` instead.
_CODECS: dict[str, tuple[Callable[[Block], None], Format]] = {
    "BC1_": (s3tc.bc1, _BYTES),
    "BC2_": (s3tc.bc2, _BYTES),
    "BC3_": (s3tc.bc3, _BYTES),
    "BC4_UNORM": (partial(s3tc.rgtc, channels=1, signed=False), Format.R16_UNORM),
    "BC4_SNORM": (partial(s3tc.rgtc, channels=1, signed=True), Format.R16_SNORM),
    "BC5_UNORM": (partial(s3tc.rgtc, channels=2, signed=False), Format.R16G16_UNORM),
    "BC5_SNORM": (partial(s3tc.rgtc, channels=2, signed=True), Format.R16G16_SNORM),
    "BC6H_UFLOAT": (partial(bc6h.bc6h, signed=False), _HALVES),
    "BC6H_SFLOAT": (partial(bc6h.bc6h, signed=True), _HALVES),
    "BC7_": (bc7.bc7, _BYTES),
    "ETC2_R8G8B8_": (partial(etc2.etc2, punch_through=False), _BYTES),
    "ETC2_R8G8B8A1_": (partial(etc2.etc2, punch_through=True), _BYTES),
    "ETC2_R8G8B8A8_": (etc2.etc2_with_alpha, _BYTES),
    "EAC_R11_UNORM": (partial(etc2.eac, channels=1, signed=False), Format.R16_UNORM),
    "EAC_R11_SNORM": (partial(etc2.eac, channels=1, signed=True), Format.R16_SNORM),
    "EAC_R11G11_UNORM": (partial(etc2.eac, channels=2, signed=False), Format.R16G16_UNORM),
    "EAC_R11G11_SNORM": (partial(etc2.eac, channels=2, signed=True), Format.R16G16_SNORM),
    "ASTC_UNORM": (partial(astc.astc, srgb=False), _HALVES),
    "ASTC_SRGB": (partial(astc.astc, srgb=True), _BYTES),
}


def _codec_of(format: TexelFormat) -> str:
    name = format.format.name.replace("_{}x{}".format(*format.block_extent), "")
    return next(codec for codec in _CODECS if name.startswith(codec))


def decoded_format(format: TexelFormat) -> TexelFormat:
    """It may have an alpha component that the compressed format lacks."""
    return texel_format(Format.R8G8B8A8_SRGB if format.numeric == "SRGB" else _CODECS[_codec_of(format)][1])


class DecodeJob(ctypes.Structure):
    """Pitches are those of a row and of a slice."""

    _fields_ = (
        ("source", c_void_p),
        ("source_pitches", c_int32 * 2),
        ("target", c_void_p),
        ("target_pitches", c_int32 * 2),
        ("decoded_blocks", c_void_p),  # tight: the bits that the target was last decoded from
        ("is_first", c_int32),  # nothing has been decoded yet
        ("blocks", c_int32 * 3),
        ("footprint", c_int32 * 2),
        ("extent", c_int32 * 2),
        ("next_row", c_int32),
    )


@dataclass(frozen=True)
class Decode:
    """Only blocks that have changed are decoded. One kernel serves every footprint."""

    codec: str
    block_bytes: int

    @staticmethod
    def of(format: TexelFormat) -> "Decode":
        return Decode(_codec_of(format), format.block_bytes)

    def emit(self, module: Module) -> None:
        kind = I128 if self.block_bytes == 16 else I64
        with define(module, ENTRY, [POINTER] * 2) as (pointer, _):
            set_float_mode()
            job = Record(DecodeJob, pointer)
            across, down, slices = (job.get("blocks", axis) for axis in range(3))
            with Loop() as lines:
                line = fetch_and_add(job.address("next_row"), integer(1))
                lines.stop(line >= down * slices)
                row, slice = line % down, line // down
                source = row * job.get("source_pitches", 0) + slice * job.get("source_pitches", 1)
                with span(0, across) as column:
                    bits = load(advance(job.get("source"), source + column * self.block_bytes), kind)
                    previous = advance(job.get("decoded_blocks"), (line * across + column) * self.block_bytes)
                    with when(job.get("is_first").ne(0) | bits.ne(load(previous, kind))):
                        store(previous, bits)
                        put = partial(self._put, job, (column, row, slice))
                        footprint = job.get("footprint", 0), job.get("footprint", 1)
                        _CODECS[self.codec][0](Block(Bits(bits.resize(I128)), *footprint, put))

    def _put(self, job: Record, block: Sequence[Value], texels: Texels, components: Sequence[Value]) -> None:
        format = texel_format(_CODECS[self.codec][1])
        x, y = (block[axis] * job.get("footprint", axis) + place for axis, place in enumerate((texels.x, texels.y)))
        offset = x * format.block_bytes + y * job.get("target_pitches", 0) + block[2] * job.get("target_pitches", 1)
        fields = [(value, field.bits) for value, field in zip(components, format.fields, strict=True)]
        step = len(fields) // format.words
        words = [maths.pack_fields(fields[first : first + step]) for first in range(0, len(fields), step)]
        write_words(format, job.get("target"), offset, words, (x < job.get("extent", 0)) & (y < job.get("extent", 1)))
