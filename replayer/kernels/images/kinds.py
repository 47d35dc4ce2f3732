"""What an image routine is specialised on. The rest of a view or sampler is read from its record."""

from typing import NamedTuple

from replayer.kernels.formats import TexelFormat
from vkcapture.schema.enums import CompareOp, SamplerAddressMode, SamplerReductionMode

ZERO, ONE = 4, 5
IDENTITY = (0, 1, 2, 3)


class ViewKind(NamedTuple):
    format: TexelFormat | None
    """None for a null descriptor, which reads as zeros."""
    dimensions: int = 2
    cube: bool = False
    mipmapped: bool = False
    swizzle: tuple[int, ...] = IDENTITY
    """For each component a channel, `ZERO` or `ONE`."""


class SamplerKind(NamedTuple):
    magnify_linear: bool = False
    minify_linear: bool = False
    mipmap_linear: bool = False
    address_modes: tuple[SamplerAddressMode, ...] = (SamplerAddressMode.CLAMP_TO_EDGE,) * 3
    compare_op: CompareOp = CompareOp.NEVER
    unnormalized: bool = False
    anisotropic: bool = False
    reduction: SamplerReductionMode = SamplerReductionMode.WEIGHTED_AVERAGE
    seamless: bool = True
    filters_bytes: bool = False
