"""How each format lays out a texel, from the registry's format table."""

from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from replayer.errors import UnsupportedError
from vkcapture import schema
from vkcapture.schema.enums import Format, ImageAspectFlags
from vkcapture.schema.model import FormatRow
from vkcapture.schema.support import supports_format

_CHANNELS = {"R": 0, "G": 1, "B": 2, "A": 3, "D": 0, "S": 0}
_DEPTH_PLANES = {16: Format.D16_UNORM, 24: Format.X8_D24_UNORM_PACK32, 32: Format.D32_SFLOAT}


class Field(NamedTuple):
    channel: int
    shift: int
    """From the lowest bit of the texel's first byte."""
    bits: int
    numeric: str


@dataclass(frozen=True)
class TexelFormat:
    format: Format
    block_bytes: int = field(repr=False, compare=False)
    block_extent: tuple[int, ...] = field(repr=False, compare=False)
    fields: tuple[Field, ...] = field(repr=False, compare=False)
    compression: str | None = field(repr=False, compare=False)

    @property
    def words(self) -> int:
        return (self.block_bytes + 3) // 4

    def blocks_in(self, width: int, height: int) -> tuple[int, int]:
        return -(-width // self.block_extent[0]), -(-height // self.block_extent[1])

    @property
    def numeric(self) -> str:
        """That of the red, depth or stencil component, or of the only one."""
        return min(self.fields).numeric

    @property
    def has_byte_channels(self) -> bool:
        """Such texels are shown as they are stored."""
        return not self.compression and all(f.bits == 8 and f.numeric in ("UNORM", "SRGB") for f in self.fields)

    @property
    def is_integer(self) -> bool:
        return self.numeric in ("UINT", "SINT")


def _row(format: int) -> FormatRow:
    if not supports_format(format):
        raise UnsupportedError(f"the format {schema.enumerations['VkFormat'].describe(format)}")
    return schema.formats()[format]


@cache
def texel_format(format: int) -> TexelFormat:
    """For a colour format, or one plane of a depth and stencil format."""
    row = _row(format)
    fields, shift = [], 0
    for letter, bits, numeric in reversed(row.components) if row.packed else row.components:
        fields.append(Field(_CHANNELS[letter], shift, bits, numeric))
        shift += bits
    return TexelFormat(Format(format), row.block_bytes, tuple(row.block_extent), tuple(fields), row.compression)


@cache
def planes_of(format: int) -> dict[ImageAspectFlags, TexelFormat]:
    """Depth and stencil are stored apart, each as copies to and from buffers lay it out."""
    bits = {letter: count for letter, count, _ in _row(format).components}
    planes = {}
    if "D" in bits:
        planes[ImageAspectFlags.DEPTH] = texel_format(_DEPTH_PLANES[bits["D"]])
    if "S" in bits:
        planes[ImageAspectFlags.STENCIL] = texel_format(Format.S8_UINT)
    return planes or {ImageAspectFlags.COLOR: texel_format(format)}
