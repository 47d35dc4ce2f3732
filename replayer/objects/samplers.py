"""Samplers."""

from dataclasses import dataclass
from struct import pack, unpack

from replayer.errors import UnsupportedError
from replayer.kernels.images.kinds import SamplerKind
from replayer.objects.table import DeviceFacts, Objects, creates, foreign_structures
from vkcapture.format import Struct
from vkcapture.schema.enums import (
    BorderColor,
    CompareOp,
    Filter,
    SamplerAddressMode,
    SamplerCreateFlags,
    SamplerMipmapMode,
    SamplerReductionMode,
)

_BORDERS = {"TRANSPARENT_BLACK": (0, 0, 0, 0), "OPAQUE_BLACK": (0, 0, 0, 1), "OPAQUE_WHITE": (1, 1, 1, 1)}


@dataclass(frozen=True, eq=False)
class Sampler:
    id: int = 0
    kind: SamplerKind = SamplerKind()  # noqa: RUF009
    lod_bias: float = 0.0
    min_lod: float = 0.0
    max_lod: float = 0.0
    max_anisotropy: float = 1.0
    border: tuple[int, ...] = (0, 0, 0, 0)
    """The bits of each component."""
    border_color: str | tuple[float, ...] = ""
    """The same for people: its name, or a custom one's numbers."""
    compare_enable: bool = False


def _border(info: Struct) -> tuple[int, ...]:
    numeric, name = BorderColor(info.borderColor).name.split("_", 1)
    custom = info.chained("VkSamplerCustomBorderColorCreateInfoEXT")
    if name not in _BORDERS and custom:
        return tuple(custom.customBorderColor.value)
    return unpack("<4I", pack("<4f" if numeric == "FLOAT" else "<4I", *_BORDERS[name]))


def _border_color(info: Struct, bits: tuple[int, ...]) -> str | tuple[float, ...]:
    name = BorderColor(info.borderColor).name
    return unpack("<4f" if name.startswith("FLOAT") else "<4i", pack("<4I", *bits)) if "CUSTOM" in name else name


@creates("vkCreateSampler")
def _sampler(objects: Objects, id: int, args: Struct) -> Sampler:
    info = args.pCreateInfo
    for foreign in foreign_structures(info):
        raise UnsupportedError(foreign)
    if info.chained("VkSamplerYcbcrConversionInfo") or max(info.magFilter, info.minFilter) > Filter.LINEAR:
        raise UnsupportedError("a sampler with a cubic filter or a YCbCr conversion")
    modes = tuple(map(SamplerAddressMode, (info.addressModeU, info.addressModeV, info.addressModeW)))
    reduction = info.chained("VkSamplerReductionModeCreateInfo")
    kind = SamplerKind(
        magnify_linear=info.magFilter == Filter.LINEAR,
        minify_linear=info.minFilter == Filter.LINEAR,
        mipmap_linear=info.mipmapMode == SamplerMipmapMode.LINEAR,
        address_modes=modes,
        compare_op=CompareOp(info.compareOp if info.compareEnable else 0),
        unnormalized=bool(info.unnormalizedCoordinates),
        anisotropic=bool(info.anisotropyEnable) and info.maxAnisotropy > 1,
        reduction=SamplerReductionMode(reduction.reductionMode if reduction else 0),
        seamless=not info.flags & SamplerCreateFlags.NON_SEAMLESS_CUBE_MAP_EXT,
        filters_bytes=objects.get(args.device, DeviceFacts).habits.filters_bytes,
    )
    bordered = SamplerAddressMode.CLAMP_TO_BORDER in modes
    border = _border(info) if bordered else Sampler.border
    color = _border_color(info, border) if bordered else ""
    lod = (info.mipLodBias, info.minLod, info.maxLod)
    return Sampler(id, kind, *lod, info.maxAnisotropy, border, color, bool(info.compareEnable))
